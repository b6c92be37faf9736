#include "fs/power/wear.h"

#include "fs/base/units.h"

#include <string.h>

#define MARK_NS (900 * LFS_SECOND)

static uint32_t first_live(const struct lfs_wear *wear, lfs_ns_t now_ns)
{
    uint32_t first = 0;

    while (first < wear->count && now_ns - wear->marks[first].last_ns > LFS_DAY_NS)
        first++;
    return first;
}

void lfs_wear_record(struct lfs_wear *wear, lfs_ns_t now_ns)
{
    const uint32_t first = first_live(wear, now_ns);

    wear->count -= first;
    memmove(wear->marks, wear->marks + first, wear->count * sizeof *wear->marks);
    if (!wear->count || (now_ns - wear->opened_ns >= MARK_NS && wear->count < LFS_WEAR_MARKS)) {
        wear->marks[wear->count++].starts = 0;
        wear->opened_ns = now_ns;
    }
    wear->marks[wear->count - 1].starts++;
    wear->marks[wear->count - 1].last_ns = now_ns;
    wear->total++;
}

uint32_t lfs_wear_today(const struct lfs_wear *wear, lfs_ns_t now_ns)
{
    uint32_t starts = 0;

    for (uint32_t i = first_live(wear, now_ns); i < wear->count; i++)
        starts += wear->marks[i].starts;
    return starts;
}

/* Half the budget is free. Then the time grows towards the pace that spends it evenly. */
lfs_ns_t lfs_wear_idle_ns(uint32_t used, uint32_t budget)
{
    if (!budget || used <= budget / 2)
        return 0;
    if (used >= budget)
        return LFS_NEVER;

    const double share = 2.0 * used / budget - 1;
    return lfs_ns_of(share * share * lfs_seconds(LFS_DAY_NS) / budget);
}

lfs_ns_t lfs_wear_stop_ns(const struct lfs_wear *wear, uint32_t budget, lfs_ns_t idle_since_ns,
                          lfs_ns_t now_ns)
{
    if (!budget)
        return now_ns;

    uint32_t used = lfs_wear_today(wear, now_ns);
    /* Each mark that leaves the day shortens the wait. */
    for (uint32_t i = first_live(wear, now_ns); i < wear->count; i++) {
        const lfs_ns_t stop_ns = lfs_after(idle_since_ns, lfs_wear_idle_ns(used, budget));
        const lfs_ns_t leaves_ns = wear->marks[i].last_ns + LFS_DAY_NS + 1;

        if (stop_ns < leaves_ns)
            return lfs_later(stop_ns, now_ns);
        now_ns = leaves_ns;
        used -= wear->marks[i].starts;
    }
    return now_ns;
}
