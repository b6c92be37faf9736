/* Changing which disks make up a pool, while it is open. */
#ifndef COLDLFS_MEMBERS_H
#define COLDLFS_MEMBERS_H

#include <coldlfs/cleaner.h>

struct lfs_add_request {
    const char *const *paths; /* absolute */
    uint32_t disk_count;
    const struct lfs_profile *profile;
    bool cache;   /* as cache drives */
    bool dry_run; /* reads their labels, and writes nothing */
};

/* What became of one of them. */
struct lfs_added {
    lfs_disk_id_t id;
    uint64_t size_bytes;
    uint64_t usable_bytes; /* in segments that the log may fill */
    bool spare;
    bool grouped;
    uint32_t group;
};

/*
 * Adds all of the disks or none, and looks for no foreign signature. With a code, each takes a
 * vacant seat of a group or else waits as a spare. -LFS_EWAIT while that group's disks wake.
 */
int lfs_pool_add(struct lfs_pool *pool, const struct lfs_add_request *request,
                 struct lfs_added *added, struct lfs_error *error);

/*
 * The steward: puts spares to work when the pool fills, and replaces, retires and migrates, one job
 * at a time. A job outlives a remount. Asking for the running job again joins it; another is
 * -EBUSY.
 */
struct lfs_steward;

/* Starts its thread, unless env->manual. Stop it before the cleaner. */
int lfs_steward_start(struct lfs_pool *pool, struct lfs_cleaner *cleaner,
                      struct lfs_steward **steward);
void lfs_steward_stop(struct lfs_steward *steward);

/* With env->manual: does a bounded piece of work. False if there was none that it could do. */
bool lfs_steward_step(struct lfs_steward *steward);

struct lfs_replace_request {
    lfs_disk_id_t disk;
    const char *path;                  /* absolute */
    const struct lfs_profile *profile; /* NULL keeps the old disk's */
    bool dry_run;
};

/* *ours: the device is that disk itself, or was to replace one, so it holds nobody else's data. */
int lfs_steward_replace(struct lfs_steward *steward, const struct lfs_replace_request *request,
                        bool *ours, struct lfs_error *error);

/* What a move does. Time and energy are modelled from the profiles. */
struct lfs_forecast {
    uint64_t bytes;
    double seconds;
    double joules;          /* beyond leaving the disks asleep */
    double saved_watts;     /* from then on; negative for a loss */
    double payback_seconds; /* or INFINITY */
    bool sources[LFS_DISKS_MAX];
    bool targets[LFS_DISKS_MAX];
    bool grows;         /* spares must join for it to fit */
    bool dissolves;     /* a parity disk has no heir, so the rest of its group become spares */
    lfs_disk_id_t heir; /* the spare that takes a parity disk's seat; or LFS_NO_DISK */
};

int lfs_steward_retire(struct lfs_steward *steward, lfs_disk_id_t disk, bool dry_run,
                       struct lfs_forecast *forecast, struct lfs_error *error);

struct lfs_migrate_request {
    enum lfs_placement policy; /* chooses the targets */
    double worst_percent;      /* of the disks that hold data, rounded up */
    bool dry_run;
};

int lfs_steward_migrate(struct lfs_steward *steward, const struct lfs_migrate_request *request,
                        struct lfs_forecast *forecast, struct lfs_error *error);

enum lfs_task {
    LFS_TASK_NONE,
    LFS_TASK_REPLACE,
    LFS_TASK_RETIRE,
    LFS_TASK_MIGRATE,
};

struct lfs_steward_status {
    enum lfs_task task;
    lfs_disk_id_t disk; /* LFS_NO_DISK for a migration */
    bool running;
    int result; /* once it has ended */
    struct lfs_error error;
    uint64_t done, total;      /* segments and stripes */
    uint64_t written_bytes;    /* to a disk that takes another's place */
    uint64_t damaged_segments; /* that could not be reproduced whole */
};

/* Of the job last asked for. */
void lfs_steward_status(struct lfs_steward *steward, struct lfs_steward_status *status);

#endif
