/*
 * Clearing the set-user-id and set-group-id bits when a file changes hands or contents.
 *
 * Left to itself the kernel spends a round trip on this before every write and chown. It can be
 * told that the daemon does it (HANDLE_KILLPRIV_V2), and then removes only file capabilities. It
 * holds the inode's lock through each of these requests, so reading the mode and then setting it
 * is safe. On an older kernel, which has cleared the bits already, all this finds nothing to do.
 */
#ifndef LFS_FUSE_SETID_H
#define LFS_FUSE_SETID_H

#include "fs/fuse/call.h"

/* After mounting, and before INIT is answered. */
int lfs_setid_take_over(struct lfs_server *server);

/* Before write, fallocate and copy_file_range. */
int lfs_setid_before_change(const struct lfs_call *call);

/* For a setattr: adds a new mode to call->flags and call->wanted if bits must go. */
int lfs_setid_amend(struct lfs_call *call);

#endif
