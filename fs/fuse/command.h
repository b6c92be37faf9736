/* The commands that lfsctl can give. A program adds those that need the layers above this one. */
#ifndef LFS_FUSE_COMMAND_H
#define LFS_FUSE_COMMAND_H

#include <coldlfs/pool.h>

#include <jansson.h>

/*
 * Sets *result, or fails. Leaving it NULL means that memory ran out. Commands run one at a time,
 * so a long job is started by one and watched by another. After -LFS_EWAIT it is run again.
 */
typedef int (*lfs_command_fn)(void *context, const json_t *request, json_t **result,
                              struct lfs_error *error);

struct lfs_command {
    const char *name;
    lfs_command_fn run;
};

struct lfs_commands {
    const struct lfs_command *table;
    size_t count;
    void *context;
};

/* Those that need only the pool: where, wakes and set. */
struct lfs_commands lfs_pool_commands(struct lfs_pool *pool);

/*
 * Runs a request as protocol.h describes it, by the first set that has its command. The answer,
 * for free(), tells of the command's failure too: this fails only with -ENOMEM or -LFS_EWAIT.
 */
int lfs_command_run(const struct lfs_commands *sets, size_t set_count, struct lfs_bytes request,
                    char **answer);

#endif
