#include "tools/common/paths.h"

#include "fs/base/file.h"

#include <string.h>
#include <unistd.h>

int tool_make_absolute(const char *path, char **absolute, struct lfs_error *error)
{
    char directory[PATH_MAX];
    char joined[PATH_MAX];

    if (!path[0])
        return lfs_fail(error, -EINVAL, "a path is empty");
    if (path[0] != '/') {
        if (!getcwd(directory, sizeof directory))
            return lfs_fail(error, -errno, "cannot find the current directory: %s",
                            lfs_strerror(-errno));
        if (!strncmp(path, "./", 2))
            path += 2;
        if (lfs_path_join(joined, directory[1] ? directory : "", path))
            return lfs_fail(error, -ENAMETOOLONG, "a path is too long: %s", path);
        path = joined;
    }
    *absolute = strdup(path);
    return *absolute ? 0 : lfs_fail(error, -ENOMEM, "out of memory");
}
