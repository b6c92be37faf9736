/* Gathering a pool's disks: opening them, and making sure that each is what it is taken for. */
#ifndef LFS_POOL_GATHER_H
#define LFS_POOL_GATHER_H

#include "fs/pool/roster.h"

#include <coldlfs/env.h>
#include <coldlfs/options.h>

struct lfs_gathering {
    const struct lfs_env *env;
    struct lfs_roster *roster;
    const struct lfs_options *options; /* for `control` and `poll`; may be NULL */
    enum lfs_access access;
    uint32_t listed; /* the disks that the roster had when it was first gathered */
    bool changed;    /* the roster needs saving */
    struct lfs_device *devices[LFS_DISKS_MAX]; /* NULL: missing */
    bool unverified[LFS_DISKS_MAX];            /* asleep, so taken on its serial number for now */
    struct lfs_uuid uuids[LFS_DISKS_MAX];      /* what each device was taken for */
    uint64_t views[LFS_DISKS_MAX];             /* lfs_super_view() of each that was read */
};

int lfs_open_device(const struct lfs_env *env, const char *path, enum lfs_access access,
                    struct lfs_device **device, struct lfs_error *error);

/* Opens the roster's disks, wherever they are now. Without `degraded`, a missing one is -ENODEV. */
int lfs_gather_roster(struct lfs_gathering *gathering, bool degraded, struct lfs_error *error);

/* Opens these disks, in any order, and fills in the roster from them. It may be empty before. */
int lfs_gather_paths(struct lfs_gathering *gathering, const char *const *paths, uint32_t count,
                     struct lfs_error *error);

/* Differs between two superblocks of one disk unless they describe the pool alike. */
uint64_t lfs_super_view(const struct lfs_super *super);

/* Closes the devices that nobody has taken. */
void lfs_gather_end(struct lfs_gathering *gathering);

/* Reads the superblock: 0 if the device is this member. */
int lfs_verify_member(const struct lfs_roster *roster, lfs_disk_id_t disk,
                      struct lfs_device *device, struct lfs_error *error);

#endif
