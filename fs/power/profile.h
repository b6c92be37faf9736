/* What follows from a drive's profile. */
#ifndef LFS_POWER_PROFILE_H
#define LFS_POWER_PROFILE_H

#include "fs/base/lines.h"

#include <coldlfs/profile.h>

/* Destroys the reader; NULL stands for one that could not be made. */
int lfs_profile_read(struct lfs_lines *lines, struct lfs_profile *profile, struct lfs_error *error);

/* How long idling takes to cost as much, beyond standby, as a stop and a start. */
double lfs_profile_break_even_seconds(const struct lfs_profile *profile);

/* How long the drive works to transfer this much, after moving its arm or not. */
double lfs_profile_service_seconds(const struct lfs_profile *profile, uint64_t size_bytes,
                                   bool seeks);

#endif
