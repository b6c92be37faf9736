/* The request handlers, by subject. Each function fills in its part of libfuse's table. */
#ifndef LFS_FUSE_HANDLERS_H
#define LFS_FUSE_HANDLERS_H

#include "fs/fuse/parking.h"

void lfs_handle_names(struct fuse_lowlevel_ops *handlers);
void lfs_handle_listings(struct fuse_lowlevel_ops *handlers);
void lfs_handle_inodes(struct fuse_lowlevel_ops *handlers);
void lfs_handle_xattrs(struct fuse_lowlevel_ops *handlers);
void lfs_handle_contents(struct fuse_lowlevel_ops *handlers);
void lfs_handle_session(struct fuse_lowlevel_ops *handlers);

#endif
