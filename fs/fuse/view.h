/* One state of the pool, and the three ways in which /.lfsctl shows it. These functions are pure.
 */
#ifndef LFS_FUSE_VIEW_H
#define LFS_FUSE_VIEW_H

#include <coldlfs/stats.h>

#include <jansson.h>
#include <stdio.h>

struct lfs_view {
    const struct lfs_stats *stats;
    struct lfs_options options;
    uint64_t requests; /* from the kernel, since the mount */
    uint64_t waiting_requests;
    /* Without it, nothing that may hold a path is shown. */
    bool privileged;
    const struct lfs_lost_files *lost; /* may be NULL */
    const char *directory;
    const char *mountpoint;
};

/* A failure to write is left in the stream for the caller to find. */
typedef int (*lfs_render_fn)(const struct lfs_view *view, FILE *out);

int lfs_render_table(const struct lfs_view *view, FILE *out);
int lfs_render_json(const struct lfs_view *view, FILE *out);
int lfs_render_metrics(const struct lfs_view *view, FILE *out);

/* Says what is wrong, if anything is, and ends with the command to run next. */
void lfs_render_advice(const struct lfs_view *view, FILE *out);

/* Every option with its value as text. NULL if memory runs out. */
json_t *lfs_options_json(const struct lfs_options *options);

/* Each with its "path" and "why". NULL if memory runs out. */
json_t *lfs_lost_files_json(const struct lfs_lost_files *lost);

/* Estimates, summed over the disks. */
struct lfs_energy {
    double watts, joules, always_on_joules;
};
struct lfs_energy lfs_total_energy(const struct lfs_stats *stats);

const char *lfs_pool_health_name(enum lfs_pool_health health);
const char *lfs_loss_name(enum lfs_loss_kind kind);
const char *lfs_role_name(enum lfs_role role);
const char *lfs_class_name(enum lfs_class segment_class);

#endif
