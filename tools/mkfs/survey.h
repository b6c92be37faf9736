/* Every reason to refuse a new pool. The survey writes and creates nothing. */
#ifndef TOOLS_MKFS_SURVEY_H
#define TOOLS_MKFS_SURVEY_H

#include "tools/mkfs/arguments.h"

#include <coldlfs/format.h>
#include <coldlfs/pool.h>

struct mkfs_plan {
    struct lfs_format_request request; /* points into the arguments */
    struct lfs_geometry geometry;
    uint64_t sizes_bytes[LFS_DISKS_MAX];
    bool missing[LFS_DISKS_MAX]; /* an image that is still to be created */
};

int mkfs_survey(const struct mkfs_arguments *arguments, struct mkfs_plan *plan,
                struct lfs_error *error);

#endif
