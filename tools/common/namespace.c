#include "tools/common/namespace.h"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

int tool_enter_namespace(const char *path, struct lfs_error *error)
{
    if (!path)
        return 0;

    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const int err = fd < 0 || setns(fd, CLONE_NEWNS) ? -errno : 0;

    if (fd >= 0)
        close(fd);
    if (err)
        lfs_fail(error, err, "cannot enter the mount namespace %s: %s", path, lfs_strerror(err));
    return err;
}
