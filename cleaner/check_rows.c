/*
 * The order of the passes over the index.
 *
 * After a part of the log is lost, the rows are any mixture of old and new versions. Each pass
 * repairs one kind of contradiction and leaves only kinds that later passes repair, so one run ends
 * consistent. Each repair is atomic and may be repeated, so a run that is cut short loses nothing.
 */
#include "cleaner/check_passes.h"

#include "fs/base/arith.h"

int lfs_check_rows(struct lfs_checker *checker)
{
    static int (*const passes[])(struct lfs_checker *) = {
        lfs_check_chunk_places,     /* may drop chunks */
        lfs_check_names,            /* may make inodes and drop names */
        lfs_check_stray_rows,       /* may make inodes */
        lfs_check_files,            /* may drop extents */
        lfs_check_chunk_references, /* drops only chunks that no extent names */
        lfs_check_directory_names,  /* leaves each directory one name at most */
        lfs_check_links,            /* gives every live inode a name */
        lfs_check_directories,      /* breaks cycles, then counts */
        lfs_check_segments,
    };
    int err = 0;

    lfs_log_lock(checker->log);
    for (size_t i = 0; i < LFS_COUNT_OF(passes) && !err; i++) {
        lfs_verdict_progress(checker->verdict, "checking the index", i, LFS_COUNT_OF(passes));
        err = passes[i](checker);
    }
    lfs_log_unlock(checker->log);
    return err;
}
