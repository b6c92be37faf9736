/* The simulated pool, for the files of this folder. */
#ifndef TOOLS_SIM_STATE_H
#define TOOLS_SIM_STATE_H

#include "fs/log/classify.h"
#include "fs/log/growth.h"
#include "tools/sim/pages.h"

#include <bsd/sys/queue.h>

#define SIM_SPARE UINT32_MAX

struct sim_segment;

/* Live bytes of one file that lie together in one segment. */
struct sim_piece {
    struct sim_range range;
    TAILQ_ENTRY(sim_piece) link;
    struct sim_segment *segment;
    uint32_t file;
    uint32_t born;  /* the head's segment when they were written */
    uint32_t drain; /* they lie on the stage until this many drains are done */
};

struct sim_segment {
    struct lfs_segment row;
    TAILQ_HEAD(sim_pieces, sim_piece) pieces; /* in order on the disk */
    lfs_disk_id_t disk;
    uint32_t lag; /* the lag of deferred parity in which it was last written, or 0 */
    bool used;
};

struct sim_census {
    lfs_seq_t now; /* 0: never taken */
    lfs_seq_t youngest;
    uint64_t segments[LFS_CLASS_COUNT];
    uint64_t settled_slots, gain_bytes;
    double aged_gain_bytes;
};

struct sim_disk {
    const struct lfs_profile *profile;
    uint32_t group, position; /* the group is SIM_SPARE until it joins one */
    bool draining;            /* the last choice for new segments */
    bool retired;             /* migration has culled it: its slots no longer count */
    lfs_slot_t slots;         /* 0 unless it is a data disk */
    lfs_slot_t used_slots, rotor;
    struct sim_segment *segments; /* NULL until the first is taken */
    uint64_t live_bytes;
    uint64_t changes; /* since the census */
    struct sim_census census;
    uint64_t staged_bytes; /* that the next drain brings it */
    uint64_t lag_bytes;    /* that deferred parity has yet to cover */
    uint64_t detour_bytes; /* rebuilt from other disks since the last pause, */
    lfs_ns_t detour_ns;    /* and when the last were */
};

struct sim_stream {
    enum lfs_stream kind;
    lfs_disk_id_t disk;       /* or LFS_NO_DISK */
    struct sim_segment *open; /* or NULL */
    uint64_t unwritten_bytes; /* appended, and not yet sent to the disk */
    bool foreground;          /* some of them are not the cleaner's */
};

struct sim_file {
    struct sim_ranges pieces;
    uint64_t size_bytes;
};

/* What reading from the disks came to. */
struct sim_fetched {
    lfs_ns_t done_ns;
    lfs_disk_id_t disk;           /* the last one used, or LFS_NO_DISK if nothing was there */
    bool woke;                    /* that disk */
    const struct sim_piece *last; /* in the log, unless it was rebuilt from parity */
};

struct sim_cleaner;
struct sim_places;
struct sim_stash;

struct sim {
    const struct sim_config *config;
    struct sim_counts *counts;
    struct sim_drives *drives;
    struct sim_pages *pages;
    struct sim_stash *stash;
    struct sim_cleaner *cleaner; /* with the log */
    struct sim_places *places;   /* with any other layout */
    struct sim_file *files;
    uint32_t file_count;
    bool storing; /* before the run: nothing costs a transfer */
    int failure;  /* the first; whatever follows it is void */

    uint32_t segment_bytes;
    struct sim_disk *disks;
    uint32_t width, group_count; /* without a code, each disk is a group */
    lfs_disk_id_t *members;      /* `width` for each group, by position; LFS_NO_DISK for a gap */
    struct lfs_placer placer;
    uint64_t slots, free_slots;
    uint64_t live_bytes;
    bool has_deaths; /* until then the cleaner can gain nothing */

    lfs_seq_t seq; /* of the head's segment */
    struct sim_stream head, stable;
    lfs_ns_t commit_ns; /* when the head's unwritten bytes are due, or LFS_NEVER */

    uint32_t lag; /* counts the times that deferred parity has caught up, from 1 */
    uint64_t lag_bytes;
    lfs_ns_t catch_up_ns; /* or LFS_NEVER */

    uint32_t drains;
    uint64_t staged_bytes;
    lfs_ns_t drained_ns, drain_ns; /* the last, and the next or LFS_NEVER */
};

static inline void sim_fail(struct sim *sim, int err)
{
    if (!sim->failure)
        sim->failure = err;
}

static inline lfs_disk_id_t sim_member(const struct sim *sim, lfs_disk_id_t of, uint32_t position)
{
    return sim->members[sim->disks[of].group * sim->width + position];
}

static inline lfs_slot_t sim_slot_of(const struct sim *sim, const struct sim_segment *segment)
{
    return (lfs_slot_t)(segment - sim->disks[segment->disk].segments);
}

static inline uint64_t sim_piece_bytes(const struct sim_piece *piece)
{
    return piece->range.to_bytes - piece->range.from_bytes;
}

#endif
