/* A drive model's speed and power draw. */
#ifndef COLDLFS_PROFILE_H
#define COLDLFS_PROFILE_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#define LFS_DEFAULT_PROFILE "st3500630as"

struct lfs_profile {
    char name[64];
    uint64_t capacity_bytes;
    double bytes_per_second;
    double seek_seconds, rotation_seconds;
    double active_watts, idle_watts, standby_watts;
    double spin_up_seconds, spin_up_watts;
    double spin_down_seconds, spin_down_watts;
};

/* A built-in profile by name, or else a profile file. */
int lfs_profile_load(const char *name_or_path, struct lfs_profile *profile,
                     struct lfs_error *error);

/* The name of built-in profile number index, or NULL past the last. */
const char *lfs_profile_builtin(size_t index);

/* Reads the contents of a profile file. */
int lfs_profile_parse(struct lfs_bytes text, struct lfs_profile *profile, struct lfs_error *error);

/* The form that disks store and lfs_profile_parse() reads back; within LFS_PROFILE_MAX_BYTES. */
void lfs_profile_format(const struct lfs_profile *profile, char *text, size_t size);

#endif
