/*
 * Naming the files that give EIO: those flagged as damaged, those with data on a missing disk, and
 * those with a bad chunk. Bad chunks are gathered first, because a chunk may belong to many files
 * and a file is named once. Only if they overflow the window is a file named once for each filling.
 */
#include "cleaner/check_passes.h"

#include "cleaner/check_stripes.h"
#include "cleaner/check_tally.h"

#include <coldlfs/tree.h>

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

struct survey {
    struct lfs_tally bad_chunks; /* the amount is the error number */
    bool disk_missing;
    bool last_round;
};

struct file {
    const struct survey *survey;
    uint64_t size_bytes;
    enum lfs_finding_number fault; /* 0 if none */
    char detail[160];
};

static int examine_extent(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct file *file = context;
    struct lfs_extent extent;
    struct lfs_chunk chunk;
    int err = lfs_extent_unpack(row->key, row->value, &extent);

    if (!err)
        err = lfs_index_chunk(checker->index, extent.chunk, &chunk);
    if (err || extent.offset_bytes >= file->size_bytes || !lfs_chunk_is_in_pool(checker, &chunk))
        return err == -ENOENT ? 0 : err;

    const struct lfs_sum *bad = lfs_tally_find(&file->survey->bad_chunks, extent.chunk);
    const char *what = "is missing";
    if (bad) {
        file->fault = LFS_FINDING_CHUNK_CHECKSUM;
        what = bad->amount == LFS_ECORRUPT ? "gives wrong bytes" : "cannot read it";
    } else if (file->survey->last_round && lfs_log_is_lost(checker->log, &chunk)) {
        file->fault = LFS_FINDING_FILE_UNAVAILABLE;
    } else {
        return 0;
    }
    snprintf(file->detail, sizeof file->detail,
             "the data at offset %" PRIu64 " is on disk %" PRIu32 ", which %s", extent.offset_bytes,
             chunk.place.disk, what);
    return LFS_SCAN_STOP;
}

static int name_file(struct lfs_checker *checker, lfs_ino_t ino, const struct file *file)
{
    char *path = NULL, number[32];

    lfs_log_unlock(checker->log);
    const int err = lfs_tree_path(lfs_pool_tree(checker->pool), ino, &path);
    lfs_log_lock(checker->log);
    if (err == -ENOMEM)
        return err;
    snprintf(number, sizeof number, "inode %" PRIu64, ino);
    checker->verdict->summary.damaged_files++;
    lfs_verdict_add(checker->verdict, file->fault, file->detail, err ? number : path, false);
    if (!err)
        free(path);
    return 0;
}

static int examine_file(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const lfs_ino_t ino = row->parts.number[0];
    const struct survey *survey = context;
    struct lfs_inode inode;
    int err = lfs_inode_unpack(row->value, &inode);

    if (err || !inode.links)
        return err;
    checker->verdict->summary.inodes += survey->last_round;

    struct file file = {.survey = survey, .size_bytes = inode.size_bytes};
    if (inode.flags & LFS_INODE_DAMAGED) {
        file.fault = survey->last_round ? LFS_FINDING_FILE_DAMAGED : 0;
        snprintf(file.detail, sizeof file.detail, "some of its records were lost");
    } else if (survey->disk_missing || survey->bad_chunks.count) {
        err = lfs_walk_range(checker, LFS_TABLE_EXTENT, ino, ino + 1, examine_extent, &file);
    }
    return err || !file.fault ? err : name_file(checker, ino, &file);
}

static int name_files(struct lfs_checker *checker, struct survey *survey)
{
    lfs_tally_sort(&survey->bad_chunks);
    const int err = lfs_walk(checker, LFS_TABLE_INODE, examine_file, survey);
    survey->bad_chunks.count = 0;
    return err;
}

static int note_bad_chunk(struct lfs_checker *checker, lfs_chunk_id_t id, int reason, void *context)
{
    struct survey *survey = context;
    const int err = survey->bad_chunks.count == checker->window ? name_files(checker, survey) : 0;

    return err ? err : lfs_tally_append(&survey->bad_chunks, id, (uint64_t)-reason);
}

int lfs_check_damage(struct lfs_checker *checker, bool data)
{
    struct survey survey = {0};

    lfs_log_lock(checker->log);
    int err = 0;
    if (data && lfs_log_has_parity(checker->log))
        err = lfs_verify_all_stripes(checker, note_bad_chunk, &survey);
    else if (data)
        err = lfs_verify_all_chunks(checker, note_bad_chunk, &survey);
    for (lfs_disk_id_t disk = 0; disk < lfs_log_disk_count(checker->log); disk++)
        survey.disk_missing |= lfs_log_lacks_disk(checker->log, disk);
    survey.last_round = true;
    if (!err)
        err = name_files(checker, &survey);
    lfs_log_unlock(checker->log);
    lfs_tally_free(&survey.bad_chunks);
    return err;
}
