/* Parts of one file that do not overlap, in order. Each is the first member of what it describes.
 */
#ifndef TOOLS_SIM_RANGES_H
#define TOOLS_SIM_RANGES_H

#include <coldlfs/types.h>

#include <bsd/sys/tree.h>

/* Its ends may be moved in place, as long as it overlaps no other. */
struct sim_range {
    RB_ENTRY(sim_range) link;
    uint64_t from_bytes, to_bytes;
};

/* Start it zeroed. */
RB_HEAD(sim_ranges, sim_range);

/* Bytes of a file, by its number. */
struct sim_extent {
    uint32_t file;
    uint64_t from_bytes, to_bytes;
};

void sim_ranges_insert(struct sim_ranges *ranges, struct sim_range *range);
void sim_ranges_remove(struct sim_ranges *ranges, struct sim_range *range);

/* The first that overlaps [from_bytes, to_bytes), or NULL. */
struct sim_range *sim_ranges_find(const struct sim_ranges *ranges, uint64_t from_bytes,
                                  uint64_t to_bytes);

/* Calls free() on each. */
void sim_ranges_free(struct sim_ranges *ranges);

#endif
