#include "fs/pool/glance.h"

#include "fs/index/index.h"
#include "fs/pool/lock.h"
#include "fs/pool/roster.h"

#include <unistd.h>

int lfs_pool_attendance(const char *directory, struct lfs_attendance *attendance,
                        struct lfs_error *error)
{
    struct lfs_roster *roster = lfs_roster_create();

    *attendance = (struct lfs_attendance){0};
    if (!roster)
        return lfs_fail(error, -ENOMEM, "out of memory");

    const int err = lfs_roster_load(roster, directory, error);
    for (lfs_disk_id_t disk = 0; !err && disk < roster->count; disk++) {
        if (roster->disks[disk]->member.flags & LFS_MEMBER_RETIRED)
            continue;
        attendance->disks++;
        attendance->absent += access(lfs_roster_path(roster, disk), F_OK) != 0;
    }
    lfs_roster_destroy(roster);
    return err;
}

static int try_index(const char *directory, struct lfs_error *error)
{
    struct lfs_index *index;
    const int err = lfs_index_open(directory, LFS_INDEX_INSPECT, false, &index);

    if (err)
        return lfs_fail(error, err, "cannot open the index in %s: %s", directory,
                        lfs_strerror(err));
    return lfs_index_close(index, LFS_INDEX_DROP);
}

int lfs_pool_glance(const struct lfs_env *env, const char *directory,
                    struct lfs_attendance *attendance, struct lfs_error *error)
{
    const int lock_fd = lfs_pool_lock(env, directory, error);

    if (lock_fd < 0)
        return lock_fd;

    int err = lfs_pool_attendance(directory, attendance, error);
    if (!err)
        err = try_index(directory, error);
    close(lock_fd);
    return err;
}
