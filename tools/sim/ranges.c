#include "tools/sim/ranges.h"

#include <stdlib.h>

static int compare_ranges(const struct sim_range *a, const struct sim_range *b)
{
    return (a->from_bytes > b->from_bytes) - (a->from_bytes < b->from_bytes);
}

RB_GENERATE_INTERNAL(sim_ranges, sim_range, link, compare_ranges, __attribute__((unused)) static)

void sim_ranges_insert(struct sim_ranges *ranges, struct sim_range *range)
{
    RB_INSERT(sim_ranges, ranges, range);
}

void sim_ranges_remove(struct sim_ranges *ranges, struct sim_range *range)
{
    RB_REMOVE(sim_ranges, ranges, range);
}

struct sim_range *sim_ranges_find(const struct sim_ranges *ranges, uint64_t from_bytes,
                                  uint64_t to_bytes)
{
    struct sim_range *first = NULL;

    for (struct sim_range *at = RB_ROOT(ranges); at;) {
        if (at->to_bytes > from_bytes) {
            first = at;
            at = RB_LEFT(at, link);
        } else {
            at = RB_RIGHT(at, link);
        }
    }
    return first && first->from_bytes < to_bytes && from_bytes < to_bytes ? first : NULL;
}

static void free_below(struct sim_range *range)
{
    if (!range)
        return;
    free_below(RB_LEFT(range, link));
    free_below(RB_RIGHT(range, link));
    free(range);
}

void sim_ranges_free(struct sim_ranges *ranges)
{
    free_below(RB_ROOT(ranges));
    RB_INIT(ranges);
}
