#include "fs/log/placement.h"

#include "fs/base/arith.h"

enum {
    CRITERIA = 6
};

/* Compared in order; more is better. */
struct merit {
    double by[CRITERIA];
};

static double space_per_watt(const struct lfs_candidate *disk)
{
    return (double)disk->size_bytes / disk->profile->idle_watts;
}

/* Each stream keeps to its own kind of disk, so that stable disks can go on sleeping. */
static double affinity(enum lfs_stream stream, const struct lfs_candidate *disk, bool roomy)
{
    if (stream == LFS_STREAM_LOG)
        return disk->disk_class != LFS_CLASS_STABLE;
    if (disk->disk_class == LFS_CLASS_STABLE)
        return roomy || disk->awake ? 3 : 1;
    return disk->disk_class == LFS_CLASS_FREE ? 2 : 0;
}

static struct merit merit_of(enum lfs_stream stream, const struct lfs_candidate *disk)
{
    /* A disk with only a few free segments is not worth a wake while another has many. */
    const bool roomy = disk->free_bytes >= disk->size_bytes / 16;
    /* A disk in use that spins anyway saves a wake. An empty one spins only by chance. */
    const bool handy = disk->awake && disk->disk_class != LFS_CLASS_FREE;

    return (struct merit){{
        !disk->draining,
        stream == LFS_STREAM_LOG || !disk->head,
        affinity(stream, disk, roomy),
        roomy ? 1 : (double)disk->free_bytes / (double)disk->size_bytes,
        handy,
        space_per_watt(disk),
    }};
}

static int compare_merits(const struct merit *a, const struct merit *b)
{
    for (size_t i = 0; i < CRITERIA; i++)
        if (a->by[i] != b->by[i])
            return a->by[i] > b->by[i] ? 1 : -1;
    return 0;
}

lfs_disk_id_t lfs_place_stream(enum lfs_stream stream, const struct lfs_candidate *candidates,
                               size_t count)
{
    lfs_disk_id_t best = LFS_NO_DISK;
    struct merit best_merit = {0};

    for (size_t i = 0; i < count; i++) {
        const struct merit merit = merit_of(stream, &candidates[i]);
        const int order = best == LFS_NO_DISK ? 1 : compare_merits(&merit, &best_merit);

        if (order > 0 || (!order && candidates[i].id < best)) {
            best = candidates[i].id;
            best_merit = merit;
        }
    }
    return best;
}
