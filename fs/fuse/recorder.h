/*
 * A mount's own trace, in the form that `lfsctl simulate` plays.
 *
 * It lies in the pool's directory. When trace.csv reaches half of trace_size it becomes
 * trace.old.csv, so the two hold the latest requests and never exceed the bound. A file appears
 * only as a hash of its inode number. Rows wait in memory until later requests or the unmount push
 * them out, so an idle mount does no I/O; and rows that cannot be written are lost in silence,
 * since a trace is never worth failing a request.
 */
#ifndef LFS_FUSE_RECORDER_H
#define LFS_FUSE_RECORDER_H

#include <coldlfs/pool.h>

/* Every call takes NULL, which records nothing. */
struct lfs_recorder;

/* Sets *recorder to NULL if the pool's trace_size is 0. */
int lfs_recorder_open(struct lfs_pool *pool, const char *directory, struct lfs_recorder **recorder,
                      struct lfs_error *error);
void lfs_recorder_close(struct lfs_recorder *recorder);

/* As the requests arrive, so that no wait for a disk is in their times. */
void lfs_recorder_read(struct lfs_recorder *recorder, lfs_ino_t ino, uint64_t offset_bytes,
                       uint64_t size_bytes);
void lfs_recorder_write(struct lfs_recorder *recorder, lfs_ino_t ino, uint64_t offset_bytes,
                        uint64_t size_bytes);

/* The file that removing this name would delete, or 0. */
lfs_ino_t lfs_recorder_doomed(struct lfs_recorder *recorder, lfs_ino_t directory, const char *name);

/* The file has lost all its contents. Takes 0. */
void lfs_recorder_delete(struct lfs_recorder *recorder, lfs_ino_t ino);

#endif
