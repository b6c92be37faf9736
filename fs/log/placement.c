#include "fs/log/placement.h"

#include "fs/base/arith.h"
#include "fs/base/hash.h"

enum {
    CRITERIA = 6
};

/* Compared in order; more is better. */
struct merit {
    double by[CRITERIA];
};

static double space_per_watt(const struct lfs_candidate *disk)
{
    return (double)disk->size_bytes / disk->profile->active_watts;
}

static double lot(uint64_t seed, lfs_disk_id_t id)
{
    const uint8_t bytes[] = {(uint8_t)id, (uint8_t)(id >> 8), (uint8_t)(id >> 16),
                             (uint8_t)(id >> 24)};

    return (double)(lfs_hash_seeded(bytes, sizeof bytes, seed) >> 11);
}

double lfs_placement_score(const struct lfs_placer *placer, const struct lfs_candidate *disk)
{
    switch (placer->policy) {
    case LFS_PLACEMENT_BANDWIDTH:
        return disk->profile->bytes_per_second;
    case LFS_PLACEMENT_COMBO:
        return space_per_watt(disk) * disk->profile->bytes_per_second;
    case LFS_PLACEMENT_POWER:
        return disk->profile->active_watts;
    case LFS_PLACEMENT_RANDOM:
        return lot(placer->seed, disk->id);
    default:
        return space_per_watt(disk);
    }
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

static struct merit merit_of(const struct lfs_placer *placer, enum lfs_stream stream,
                             const struct lfs_candidate *disk)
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
        lfs_placement_score(placer, disk),
    }};
}

static int compare_merits(const struct merit *a, const struct merit *b)
{
    for (size_t i = 0; i < CRITERIA; i++)
        if (a->by[i] != b->by[i])
            return a->by[i] > b->by[i] ? 1 : -1;
    return 0;
}

lfs_disk_id_t lfs_place_stream(const struct lfs_placer *placer, enum lfs_stream stream,
                               const struct lfs_candidate *candidates, size_t count)
{
    lfs_disk_id_t best = LFS_NO_DISK;
    struct merit best_merit = {0};

    for (size_t i = 0; i < count; i++) {
        const struct merit merit = merit_of(placer, stream, &candidates[i]);
        const int order = best == LFS_NO_DISK ? 1 : compare_merits(&merit, &best_merit);

        if (order > 0 || (!order && candidates[i].id < best)) {
            best = candidates[i].id;
            best_merit = merit;
        }
    }
    return best;
}
