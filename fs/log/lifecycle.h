/* Making, running and ending a log, for the pool. These calls take the lock themselves. */
#ifndef LFS_LOG_LIFECYCLE_H
#define LFS_LOG_LIFECYCLE_H

#include "fs/log/state.h"

struct lfs_log_config {
    const struct lfs_env *env;
    struct lfs_event *progress;
    struct lfs_shelf *shelf;
    struct lfs_index *index;
    const struct lfs_identity *pool;
    const struct lfs_options *options;
    enum lfs_log_mode mode;
    int (*note_stale)(void *context, lfs_disk_id_t disk); /* see struct lfs_log */
    void *context;
};

/* Then add the disks, and recover, rebuild or begin it. Destroy it even on failure. */
int lfs_log_create(const struct lfs_log_config *config, struct lfs_log **log);

/* Describes a disk that the shelf has: the next one, or one that has changed.
 * With parity->work once the pool is open. */
int lfs_log_set_disk(struct lfs_log *log, lfs_disk_id_t id, const struct lfs_member *member);

/* Starts the log of a new pool. */
int lfs_log_begin(struct lfs_log *log);

/* Starts its threads, unless env->manual. */
int lfs_log_start(struct lfs_log *log);

/* Does what those threads would do now, a bounded amount of it. */
void lfs_log_step(struct lfs_log *log);

/* Does what a waiting transaction needs of those threads. */
int lfs_log_make_way(struct lfs_log *log);

/* Ends the threads, commits and checkpoints. */
int lfs_log_finish(struct lfs_log *log, struct lfs_error *error);

/* Ends the threads and frees it; not the shelf or the index. Takes NULL. */
void lfs_log_destroy(struct lfs_log *log);

void lfs_log_configure(struct lfs_log *log, const struct lfs_options *options);

/* A member's profile; the default one if its text is not understood. */
void lfs_member_profile(const struct lfs_member *member, struct lfs_profile *profile);

#endif
