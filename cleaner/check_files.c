/*
 * Each inode against its extents and its link target.
 *
 * A file whose extents are not exactly those that its inode last had would read as a mixture of
 * versions, or with false holes. It is flagged as damaged in the same transaction that drops an
 * extent or corrects the digest, so no crash can leave it looking sound.
 */
#include "cleaner/check_passes.h"

#include <sys/stat.h>

struct file {
    lfs_ino_t ino;
    struct lfs_inode inode;
    /* Of the extents seen so far. */
    uint64_t stored_bytes, end_bytes;
    uint32_t digest;
};

static void mend_as_damaged(struct lfs_mend *mend, struct file *file)
{
    if (S_ISREG(file->inode.mode))
        file->inode.flags |= LFS_INODE_DAMAGED;
    lfs_mend_inode(mend, file->ino, &file->inode);
}

static void count_extent(struct file *file, const struct lfs_extent *extent)
{
    file->stored_bytes += extent->size_bytes;
    file->digest += lfs_extent_digest(extent);
    file->end_bytes = extent->offset_bytes + extent->size_bytes;
}

/* The chunk is NULL if there is none. */
static const char *fault_of(const struct file *file, const struct lfs_extent *extent,
                            const struct lfs_chunk *chunk)
{
    if (!S_ISREG(file->inode.mode))
        return "is not part of a regular file";
    if (!chunk)
        return "names a chunk that is gone";
    if ((uint64_t)extent->skip_bytes + extent->size_bytes > chunk->size_bytes)
        return "reaches past its chunk";
    return extent->offset_bytes < file->end_bytes ? "overlaps another" : NULL;
}

static int check_owner(struct lfs_checker *checker, const struct file *file,
                       const struct lfs_extent *extent, struct lfs_chunk *chunk)
{
    if (chunk->flags & LFS_CHUNK_SHARED ||
        (chunk->owner == file->ino &&
         chunk->owner_offset_bytes + extent->skip_bytes == extent->offset_bytes))
        return 0;

    struct lfs_mend mend = {0};
    chunk->flags |= LFS_CHUNK_SHARED;
    lfs_mend_chunk(&mend, extent->chunk, chunk);
    return lfs_checker_found(checker, LFS_FINDING_CHUNK_OWNER, &mend,
                             "inode %" PRIu64 " shares chunk %" PRIu64 ", which is not marked so",
                             file->ino, extent->chunk);
}

static int check_extent(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct file *file = context;
    struct lfs_extent extent;
    struct lfs_chunk chunk;
    int err = lfs_extent_unpack(row->key, row->value, &extent);

    if (!err)
        err = lfs_index_chunk(checker->index, extent.chunk, &chunk);
    if (err && err != -ENOENT)
        return err;

    const char *fault = fault_of(file, &extent, err ? NULL : &chunk);
    if (!fault || !checker->repair)
        count_extent(file, &extent);
    if (!fault)
        return check_owner(checker, file, &extent, &chunk);

    struct lfs_mend mend = {0};
    mend_as_damaged(&mend, file);
    lfs_mend_remove(&mend, LFS_TABLE_EXTENT, row->key);
    return lfs_checker_found(checker, LFS_FINDING_EXTENT_INVALID, &mend,
                             "inode %" PRIu64 ": the extent at %" PRIu64 " %s", file->ino,
                             extent.offset_bytes, fault);
}

static int check_digest(struct lfs_checker *checker, struct file *file)
{
    if (file->inode.stored_bytes == file->stored_bytes && file->inode.extent_digest == file->digest)
        return 0;

    struct lfs_mend mend = {0};
    file->inode.stored_bytes = file->stored_bytes;
    file->inode.extent_digest = file->digest;
    mend_as_damaged(&mend, file);
    return lfs_checker_found(checker, LFS_FINDING_EXTENT_DIGEST, &mend,
                             "inode %" PRIu64 " does not have the extents that it last had",
                             file->ino);
}

static int check_orphan_row(struct lfs_checker *checker, const struct file *file)
{
    if (file->end_bytes <= file->inode.size_bytes)
        return 0;

    const int listed = lfs_checker_has(checker, LFS_TABLE_ORPHAN, file->ino);
    if (listed)
        return listed < 0 ? listed : 0;

    struct lfs_mend mend = {0};
    lfs_mend_orphan(&mend, file->ino);
    return lfs_checker_found(checker, LFS_FINDING_ORPHAN_UNLISTED, &mend,
                             "inode %" PRIu64 " has extents past its end that would never be freed",
                             file->ino);
}

/* The name stays, so that its owner learns of the loss: it points to something that says so. */
static int put_lost_target(struct lfs_txn *txn, void *context)
{
    static const char target[] = "/.lfsctl/lost-target";
    struct file *file = context;
    struct lfs_key key;

    lfs_key_id(&key, file->ino);
    file->inode.size_bytes = sizeof target - 1;
    const int err = lfs_txn_put(txn, LFS_TABLE_TARGET, &key,
                                (struct lfs_bytes){(const uint8_t *)target, sizeof target - 1});
    return err ? err : lfs_txn_put_inode(txn, file->ino, &file->inode);
}

static int check_target(struct lfs_checker *checker, struct file *file)
{
    if (!S_ISLNK(file->inode.mode) || !file->inode.links)
        return 0;

    int err = lfs_checker_has(checker, LFS_TABLE_TARGET, file->ino);
    if (err)
        return err < 0 ? err : 0;
    if (checker->repair)
        err = lfs_checker_run(checker, put_lost_target, file);
    return err ? err
               : lfs_checker_found(checker, LFS_FINDING_TARGET_MISSING, &(struct lfs_mend){0},
                                   "symbolic link %" PRIu64 " has no target", file->ino);
}

static int check_file(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct file file = {.ino = row->parts.number[0]};
    int err = lfs_inode_unpack(row->value, &file.inode);

    (void)context;
    if (!err)
        err =
            lfs_walk_range(checker, LFS_TABLE_EXTENT, file.ino, file.ino + 1, check_extent, &file);
    if (!err)
        err = check_digest(checker, &file);
    if (!err)
        err = check_orphan_row(checker, &file);
    return err ? err : check_target(checker, &file);
}

int lfs_check_files(struct lfs_checker *checker)
{
    return lfs_walk(checker, LFS_TABLE_INODE, check_file, NULL);
}
