/* Where requests wait for a disk, a flush or the cleaner, without holding a thread. */
#ifndef LFS_FUSE_PARKING_H
#define LFS_FUSE_PARKING_H

#include "fs/fuse/call.h"

/* Sets server->parking. */
int lfs_parking_start(struct lfs_server *server);

/* Fails every call that still waits. Nothing may be submitted any more. Takes NULL. */
void lfs_parking_stop(struct lfs_parking *parking);

/* Answers the request by this call, now or later. */
void lfs_submit(fuse_req_t request, const struct lfs_operation *operation, struct lfs_call *call);

#endif
