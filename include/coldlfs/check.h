/* Checking, repairing and rebuilding a pool that is not mounted. These calls wait for disks. */
#ifndef COLDLFS_CHECK_H
#define COLDLFS_CHECK_H

#include <coldlfs/pool.h>

struct lfs_finding {
    uint32_t number;  /* its row in fsck.coldlfs(8) */
    const char *name; /* such as "chunk-checksum" */
    const char *detail;
    const char *path; /* of the file concerned, or NULL */
    bool repaired;
};

/* Both functions may be NULL. */
struct lfs_check_observer {
    void *context;
    void (*finding)(void *context, const struct lfs_finding *finding);
    void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total);
};

struct lfs_check_summary {
    uint64_t inodes;
    uint64_t verified_bytes;
    uint64_t repaired;
    uint64_t remaining;
    uint64_t damaged_files;
};

struct lfs_check_request {
    const char *directory;
    bool repair; /* without it, nothing is written */
    bool data;   /* read every chunk too */
    struct lfs_check_observer observer;
};

/* Returns 0 when the check ran, whatever it found. */
int lfs_check(const struct lfs_env *env, const struct lfs_check_request *request,
              struct lfs_check_summary *summary, struct lfs_error *error);

struct lfs_rebuild_request {
    const char *directory;
    const char *const *paths; /* absolute, in any order; NULL takes the list in the directory */
    uint32_t disk_count;
    struct lfs_check_observer observer;
};

/* Makes the pool's directory anew from as many disks as survive. Writes to no disk. */
int lfs_rebuild(const struct lfs_env *env, const struct lfs_rebuild_request *request,
                struct lfs_check_summary *summary, struct lfs_error *error);

/* lfs_pool_open(), which first rebuilds an index that is missing, damaged or stale. */
int lfs_pool_recover(const struct lfs_env *env, const struct lfs_open_request *request,
                     struct lfs_pool **pool, struct lfs_error *error);

#endif
