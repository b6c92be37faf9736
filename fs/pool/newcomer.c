#include "fs/pool/newcomer.h"

#include "fs/base/text.h"
#include "fs/pool/layout.h"

#include <inttypes.h>

static int check_outsider(struct lfs_pool *pool, const char *path, const struct lfs_super *super,
                          struct lfs_error *error)
{
    if (super->disk >= pool->log->disk_count)
        return 0;

    const struct lfs_member member = lfs_pool_member(pool, super->disk);
    if (member.flags & LFS_MEMBER_RETIRED || !lfs_uuid_equal(&member.uuid, &super->member.uuid))
        return 0;
    lfs_fail(error, -EEXIST, "%s is disk %" PRIu32 " of this pool", path, super->disk);
    lfs_advise(error, "If the pool lacks it, unmount and mount again to take it back.");
    return -EEXIST;
}

int lfs_pool_open_newcomer(struct lfs_pool *pool, const char *path, lfs_disk_id_t except,
                           enum lfs_role role, struct lfs_device **device, struct lfs_super *super,
                           struct lfs_error *error)
{
    const struct lfs_identity *identity = &pool->log->pool;
    struct lfs_device *opened;
    int err = lfs_open_device(pool->env, path, LFS_ACCESS_WRITE, &opened, error);

    *device = NULL;
    if (err)
        return err;

    const int unread = lfs_super_read(opened, super);
    err = unread == -ENOMEM ? unread
                            : lfs_layout_check_size(path, opened->size_bytes,
                                                    identity->segment_bytes, role, error);
    if (unread || !lfs_uuid_equal(&super->pool.uuid, &identity->uuid))
        *super = (struct lfs_super){0};
    else if (!err && super->disk != except)
        err = check_outsider(pool, path, super, error);
    if (err)
        opened->ops->close(opened);
    else
        *device = opened;
    return err;
}

int lfs_pool_brand(struct lfs_pool *pool, const struct lfs_change *change, struct lfs_error *error)
{
    struct lfs_super super;

    pthread_mutex_lock(&pool->roster_lock);
    lfs_roster_super(pool->roster, 0, &super);
    pthread_mutex_unlock(&pool->roster_lock);
    super.disk = change->id;
    super.disk_count = change->id + 1;
    super.member = change->member;
    super.member.flags = LFS_MEMBER_UNFINISHED;
    super.member.grouped = false;
    super.member.edition = 0;

    const int err = lfs_label_write(change->device, &super);
    return err ? lfs_fail(error, err, "cannot write to %s: %s", change->path, lfs_strerror(err))
               : 0;
}
