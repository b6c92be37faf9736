#include "fs/tree/map.h"

#include "fs/base/arith.h"
#include "fs/tree/extents.h"
#include "fs/tree/node.h"

#include <unistd.h>

/* Gets each extent, clipped to the range, with the lock held. Returns as lfs_row_fn does. */
typedef int (*extent_fn)(void *context, const struct lfs_extent *extent);

struct walk {
    struct lfs_tree *tree;
    struct lfs_node node; /* as last seen */
    uint64_t from_bytes, to_bytes;
    extent_fn visit;
    void *context;
};

static int walk_step(struct walk *walk)
{
    struct lfs_extent_run run;
    int err = lfs_node_load(walk->tree, walk->node.ino, &walk->node);

    if (err)
        return err;
    walk->to_bytes = lfs_min(walk->to_bytes, walk->node.inode.size_bytes);
    err = lfs_extents_find(walk->tree->index, &walk->node, walk->from_bytes, walk->to_bytes, &run);
    for (size_t i = 0; i < run.count && !err; i++) {
        const struct lfs_extent part =
            lfs_extent_clip(&run.extents[i], run.from_bytes, run.to_bytes);

        err = walk->visit(walk->context, &part);
    }
    walk->from_bytes = run.to_bytes;
    return err;
}

static int walk_extents(struct walk *walk)
{
    int err;

    do {
        lfs_log_lock(walk->tree->log);
        err = walk_step(walk);
        lfs_log_unlock(walk->tree->log);
    } while (!err && walk->from_bytes < walk->to_bytes);
    return err;
}

static int add_size(void *context, const struct lfs_extent *extent)
{
    *(uint64_t *)context += extent->size_bytes;
    return 0;
}

int lfs_map_stored_bytes(struct lfs_tree *tree, lfs_ino_t ino, uint64_t from_bytes,
                         uint64_t to_bytes, uint64_t *stored_bytes)
{
    struct walk walk = {tree, {.ino = ino}, from_bytes, to_bytes, add_size, stored_bytes};

    *stored_bytes = 0;
    return walk_extents(&walk);
}

static int stop_at_data(void *context, const struct lfs_extent *extent)
{
    *(uint64_t *)context = extent->offset_bytes;
    return LFS_SCAN_STOP;
}

static int stop_at_hole(void *context, const struct lfs_extent *extent)
{
    uint64_t *position_bytes = context;

    if (extent->offset_bytes > *position_bytes)
        return LFS_SCAN_STOP;
    *position_bytes = lfs_extent_end(extent);
    return 0;
}

int lfs_tree_seek(struct lfs_tree *tree, lfs_ino_t ino, uint64_t offset_bytes, int whence,
                  uint64_t *found_bytes)
{
    const extent_fn visit = whence == SEEK_DATA ? stop_at_data : stop_at_hole;
    struct walk walk = {tree, {.ino = ino}, offset_bytes, LFS_FILE_MAX_BYTES, visit, found_bytes};

    if (whence != SEEK_DATA && whence != SEEK_HOLE)
        return -EINVAL;
    *found_bytes = offset_bytes;

    const int result = walk_extents(&walk);
    if (result < 0)
        return result;
    if (!S_ISREG(walk.node.inode.mode))
        return -EINVAL;
    /* Lost extents look like holes, and a sparse copy would turn them into zeros. */
    if (walk.node.inode.flags & LFS_INODE_DAMAGED)
        return -EIO;
    if (offset_bytes >= walk.to_bytes || (whence == SEEK_DATA && result != LFS_SCAN_STOP))
        return -ENXIO;
    *found_bytes = lfs_min(*found_bytes, walk.to_bytes);
    return 0;
}

struct tally {
    struct lfs_index *index;
    uint64_t *bytes_by_disk;
};

static int add_to_disk(void *context, const struct lfs_extent *extent)
{
    const struct tally *tally = context;
    struct lfs_chunk chunk;
    const int err = lfs_index_chunk(tally->index, extent->chunk, &chunk);

    if (err)
        return err == -ENOENT ? -LFS_ECORRUPT : err;
    if (chunk.place.disk >= LFS_DISKS_MAX)
        return -LFS_ECORRUPT;
    tally->bytes_by_disk[chunk.place.disk] += extent->size_bytes;
    return 0;
}

int lfs_tree_where(struct lfs_tree *tree, lfs_ino_t ino, uint64_t bytes_by_disk[LFS_DISKS_MAX])
{
    struct tally tally = {.index = tree->index};
    struct walk walk = {tree, {.ino = ino}, 0, LFS_FILE_MAX_BYTES, add_to_disk, &tally};

    tally.bytes_by_disk = bytes_by_disk;
    return walk_extents(&walk);
}
