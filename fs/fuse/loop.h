/* The threads that take requests from the kernel and run their handlers. */
#ifndef LFS_FUSE_LOOP_H
#define LFS_FUSE_LOOP_H

#include <coldlfs/types.h>

#define LFS_WRITE_MAX_BYTES LFS_MIB

struct fuse_session;
struct lfs_loop;

/* Answers the kernel's INIT, then starts the threads. They count each request in *received. */
int lfs_loop_start(struct fuse_session *session, _Atomic uint64_t *received,
                   struct lfs_loop **loop);

/* As lfs_mount_wait(). */
int lfs_loop_wait(struct lfs_loop *loop, int stop_fd);

/* Waits for the handlers that are running, and frees it. Takes NULL. */
void lfs_loop_stop(struct lfs_loop *loop);

#endif
