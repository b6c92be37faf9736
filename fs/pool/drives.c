#include "fs/pool/drives.h"

#include "fs/disk/port.h"

#include <string.h>

int lfs_drive_find(const struct lfs_env *env, const char *path, struct lfs_drive_name *name)
{
    struct lfs_port *port;
    const int err = lfs_port_find(env, path, &port);

    *name = (struct lfs_drive_name){0};
    if (!err && port) {
        memcpy(name->text, port->drive, sizeof name->text);
        port->ops->close(port);
    }
    return err;
}

bool lfs_drive_is_same(const struct lfs_drive_name *a, const struct lfs_drive_name *b)
{
    return *a->text && !strcmp(a->text, b->text);
}

int lfs_drives_check(const struct lfs_env *env, const struct lfs_format_request *request,
                     struct lfs_error *error)
{
    const uint32_t count = request->disk_count - request->cache_count;
    const uint32_t width = request->code.data + request->code.parity;
    struct lfs_drive_name names[LFS_GROUP_MAX];

    for (uint32_t i = 0; request->code.kind != LFS_CODE_NONE && i < count; i++) {
        const uint32_t position = i % width;
        const int err = lfs_drive_find(env, request->paths[i], &names[position]);

        if (err)
            return lfs_fail(error, err, "cannot find the drive under %s: %s", request->paths[i],
                            lfs_strerror(err));
        for (uint32_t other = 0; other < position; other++) {
            if (!lfs_drive_is_same(&names[other], &names[position]))
                continue;
            lfs_fail(error, -EINVAL, "%s and %s are on one drive, and would fail together",
                     request->paths[i - position + other], request->paths[i]);
            lfs_advise(error, "Give each disk of a group a drive of its own.");
            return -EINVAL;
        }
    }
    return 0;
}
