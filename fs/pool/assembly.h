/* A pool's parts, and putting them together, for the files of this folder. */
#ifndef LFS_POOL_ASSEMBLY_H
#define LFS_POOL_ASSEMBLY_H

#include "fs/log/lifecycle.h"
#include "fs/pool/gather.h"

struct lfs_pool {
    const struct lfs_env *env;
    int lock_fd;
    bool made_directory; /* and removes it again unless the pool is closed well */
    bool roster_pending; /* it is saved when the pool is closed well */
    bool inexact;
    struct lfs_event progress;
    pthread_mutex_t change_lock; /* for deciding on and amending the membership; outermost */
    pthread_mutex_t roster_lock; /* for changing it once the pool is open; inside parity->work */
    struct lfs_roster *roster;
    struct lfs_gathering gathering;
    struct lfs_shelf *shelf;
    struct lfs_index *index;
    struct lfs_log *log;
    struct lfs_tree *tree;
    char directory[];
};

/* Takes the lock, with `create` on a directory that it may make. End it with lfs_pool_free(). */
int lfs_pool_begin(const struct lfs_env *env, const char *directory, bool create,
                   struct lfs_pool **pool, struct lfs_error *error);

/* With the disks gathered and the index open: makes the shelf, the log and the tree. */
int lfs_pool_assemble(struct lfs_pool *pool, const struct lfs_options *options,
                      enum lfs_log_mode mode, bool persist);

/* Puts a disk on the shelf as the roster has it: the next, or in place of one. Takes the device. */
int lfs_pool_shelve(struct lfs_pool *pool, lfs_disk_id_t id, struct lfs_device *device,
                    bool verified);

/* Undoes all but lfs_pool_begin(), and keeps the roster, so that the disks can be gathered anew. */
void lfs_pool_disassemble(struct lfs_pool *pool);

/* Returns what closing the index gave. */
int lfs_pool_free(struct lfs_pool *pool, enum lfs_index_ending ending);

/* Frees the pool after a failed open. Gives err a cause if it has none yet, and returns it. */
int lfs_pool_give_up(struct lfs_pool *pool, int err, struct lfs_error *why,
                     struct lfs_error *error);

#endif
