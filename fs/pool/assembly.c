#include "fs/pool/assembly.h"

#include "fs/base/env.h"
#include "fs/base/file.h"
#include "fs/pool/lock.h"
#include "fs/tree/lifecycle.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int make_directory(struct lfs_pool *pool, struct lfs_error *error)
{
    char parent[PATH_MAX];

    pool->made_directory = !mkdir(pool->directory, 0700);
    if (!pool->made_directory && errno != EEXIST)
        return lfs_fail(error, -errno, "cannot make the pool directory %s: %s", pool->directory,
                        lfs_strerror(-errno));
    if (pool->made_directory && !lfs_path_join(parent, pool->directory, ".."))
        lfs_directory_sync(parent); /* if it is lost after all, a rebuild brings it back */
    return 0;
}

int lfs_pool_begin(const struct lfs_env *env, const char *directory, bool create,
                   struct lfs_pool **pool, struct lfs_error *error)
{
    const size_t directory_size = strlen(directory) + 1;
    struct lfs_pool *made = calloc(1, sizeof *made + directory_size);

    *pool = made;
    if (!made)
        return -ENOMEM;
    memcpy(made->directory, directory, directory_size);
    made->env = env;
    made->lock_fd = -1;
    lfs_event_init(&made->progress);
    pthread_mutex_init(&made->change_lock, NULL);
    pthread_mutex_init(&made->roster_lock, NULL);
    made->roster = lfs_roster_create();
    made->gathering = (struct lfs_gathering){.env = env, .roster = made->roster};

    const int err = !made->roster ? -ENOMEM : create ? make_directory(made, error) : 0;
    if (err)
        return err;
    made->lock_fd = lfs_pool_lock(env, directory, error);
    return made->lock_fd < 0 ? made->lock_fd : 0;
}

static int verify_disk(void *context, lfs_disk_id_t disk, struct lfs_device *device)
{
    struct lfs_pool *pool = context;
    struct lfs_error why;

    pthread_mutex_lock(&pool->roster_lock);
    const int err = lfs_verify_member(pool->roster, disk, device, &why);
    pthread_mutex_unlock(&pool->roster_lock);
    if (err)
        lfs_say(pool->env, LFS_LEVEL_ERROR, "disk %" PRIu32 " (%s) cannot be used: %s", disk,
                lfs_roster_path(pool->roster, disk), why.cause);
    return err;
}

static int note_stale(void *context, lfs_disk_id_t disk)
{
    struct lfs_pool *pool = context;

    pthread_mutex_lock(&pool->roster_lock);
    pool->roster->disks[disk]->member.flags |= LFS_MEMBER_STALE;
    const int err = lfs_roster_save(pool->roster, pool->directory, NULL);
    pthread_mutex_unlock(&pool->roster_lock);
    return err;
}

int lfs_pool_shelve(struct lfs_pool *pool, lfs_disk_id_t id, struct lfs_device *device,
                    bool verified)
{
    const struct lfs_member *member = &pool->roster->disks[id]->member;
    struct lfs_shelf_disk disk = {
        .uuid = member->uuid,
        .path = lfs_roster_path(pool->roster, id),
        .role = member->role,
        .device = device,
        .verified = verified,
    };

    pthread_mutex_lock(&pool->roster_lock);
    disk.retired = member->flags & LFS_MEMBER_RETIRED;
    pthread_mutex_unlock(&pool->roster_lock);
    lfs_member_profile(member, &disk.profile);
    return lfs_shelf_exchange(pool->shelf, id, &disk);
}

static int attach_disk(struct lfs_pool *pool, lfs_disk_id_t id)
{
    struct lfs_device *device = pool->gathering.devices[id];

    pool->gathering.devices[id] = NULL;

    const int err = lfs_pool_shelve(pool, id, device, !pool->gathering.unverified[id]);
    return err ? err : lfs_log_set_disk(pool->log, id, &pool->roster->disks[id]->member);
}

int lfs_pool_assemble(struct lfs_pool *pool, const struct lfs_options *options,
                      enum lfs_log_mode mode, bool persist)
{
    const struct lfs_shelf_config shelf = {
        .env = pool->env,
        .options = options,
        .progress = &pool->progress,
        .directory = pool->directory,
        .persist = persist,
        .verify = verify_disk,
        .context = pool,
    };
    int err = lfs_shelf_create(&shelf, &pool->shelf);
    const struct lfs_log_config log = {
        .env = pool->env,
        .progress = &pool->progress,
        .shelf = pool->shelf,
        .index = pool->index,
        .pool = &pool->roster->pool,
        .options = options,
        .mode = mode,
        .note_stale = note_stale,
        .context = pool,
    };

    if (!err)
        err = lfs_log_create(&log, &pool->log);
    for (lfs_disk_id_t id = 0; id < pool->roster->count && !err; id++)
        err = attach_disk(pool, id);
    return err ? err : lfs_tree_open(pool->log, options, &pool->tree);
}

static int take_apart(struct lfs_pool *pool, enum lfs_index_ending ending)
{
    lfs_tree_close(pool->tree);
    lfs_log_destroy(pool->log);
    lfs_shelf_destroy(pool->shelf);
    lfs_gather_end(&pool->gathering);
    return lfs_index_close(pool->index, ending);
}

void lfs_pool_disassemble(struct lfs_pool *pool)
{
    take_apart(pool, LFS_INDEX_DROP);
    pool->tree = NULL;
    pool->log = NULL;
    pool->shelf = NULL;
    pool->index = NULL;
}

int lfs_pool_free(struct lfs_pool *pool, enum lfs_index_ending ending)
{
    if (!pool)
        return 0;

    const int err = take_apart(pool, ending);
    if (pool->made_directory && ending == LFS_INDEX_DROP)
        rmdir(pool->directory);
    if (pool->lock_fd >= 0)
        close(pool->lock_fd);
    lfs_roster_destroy(pool->roster);
    lfs_event_destroy(&pool->progress);
    pthread_mutex_destroy(&pool->roster_lock);
    pthread_mutex_destroy(&pool->change_lock);
    free(pool);
    return err;
}

int lfs_pool_give_up(struct lfs_pool *pool, int err, struct lfs_error *why, struct lfs_error *error)
{
    if (err == -ENOMEM || !*why->cause)
        lfs_fail(why, err, "cannot open the pool: %s", lfs_strerror(err));
    if (error)
        *error = *why;
    lfs_pool_free(pool, LFS_INDEX_DROP);
    return err;
}
