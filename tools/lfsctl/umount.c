/* lfsctl umount: succeeds only if the daemon has committed and is gone. */
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/ending.h"

static int check_place(const char *path, const struct location *location, struct lfs_error *error)
{
    if (!location->is_mountpoint) {
        lfs_fail(error, -EINVAL, "%s is inside a pool, but is not its mount point", path);
        lfs_advise(error, "Run: lfsctl umount %s", location->mountpoint);
        return -EINVAL;
    }
    if (location->elsewhere[0]) {
        lfs_fail(error, -EBUSY, "the pool is also mounted on %s", location->elsewhere);
        lfs_advise(error, "First run: umount %s", location->elsewhere);
        return -EBUSY;
    }
    return 0;
}

static int end_mount(const struct location *location, struct lfs_error *error)
{
    struct ending ending;
    int err = ending_watch(location, &ending, error);

    if (!err || err == -ENOTCONN)
        err = ending_unmount(location->mountpoint, 0, error);
    if (!err)
        err = ending_await(location->mountpoint, &ending, error);
    ending_close(&ending);
    return err;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct location location;
    int err = locate(invocation->operands[0], &location, error);

    if (!err)
        err = check_place(invocation->operands[0], &location, error);
    if (!err)
        err = end_mount(&location, error);
    if (invocation->json)
        printf("{\"committed\": %s}\n", err ? "false" : "true");
    return err;
}

const struct command umount_command = {
    .name = "umount",
    .operands = "MOUNTPOINT",
    .summary = "unmount, and wait for the last commit",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
