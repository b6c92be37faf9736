/* The built-in profiles, and the one place in this folder that opens a file. */
#include <coldlfs/profile.h>

#include "fs/base/arith.h"
#include "fs/base/names.h"
#include "fs/power/profile.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* docs/power.md says which figures are published and which are assumed. */
static const struct lfs_profile builtins[] = {
    /* name, bytes, bytes/s, seek, rotation, active, idle, standby, up s and W, down s and W */
    {"st3500630as", 500000000000, 72e6, 0.0085, 0.00416, 13, 9.3, 0.8, 15, 24, 10, 9.3},
    {"ultrastar36z15", 36000000000, 55e6, 0, 0.002, 13.5, 10.2, 2.5, 10.9, 13.5, 0, 0},
    {"maid-ide", 60000000000, 40e6, 0.0085, 0.00416, 6.6, 6.6, 1.03, 8, 24, 0, 0},
    {"logsim", 500000000000, 40e6, 0.0115, 0, 12.8, 12.8, 7.2, 6, 13.2, 6, 13.2},
};

const char *lfs_profile_builtin(size_t index)
{
    return index < LFS_COUNT_OF(builtins) ? builtins[index].name : NULL;
}

static int load_file(const char *path, struct lfs_profile *profile, struct lfs_error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct lfs_error why = {0};

    if (fd < 0)
        return lfs_fail(error, -errno, "cannot open profile %s: %s", path, lfs_strerror(-errno));

    const int err = lfs_profile_read(lfs_lines_of_file(fd), profile, &why);
    close(fd);
    if (err) {
        lfs_fail(error, err, "profile %s: %s", path, why.cause);
        lfs_advise(error, "%s", why.advice);
    }
    return err;
}

int lfs_profile_load(const char *name_or_path, struct lfs_profile *profile, struct lfs_error *error)
{
    for (size_t i = 0; i < LFS_COUNT_OF(builtins); i++) {
        if (!strcasecmp(name_or_path, builtins[i].name)) {
            *profile = builtins[i];
            return 0;
        }
    }

    const int err = load_file(name_or_path, profile, error);
    if (err == -ENOENT && !strchr(name_or_path, '/')) {
        lfs_fail(error, err, "unknown profile '%s': it is neither built in nor a file",
                 name_or_path);
        lfs_names_advise(error, lfs_profile_builtin, name_or_path, "built-in profiles");
    }
    return err;
}
