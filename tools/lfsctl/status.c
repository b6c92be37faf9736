#include "tools/lfsctl/client.h"
#include "tools/lfsctl/command.h"

#include <unistd.h>

static int copy_to_stdout(int fd, struct lfs_error *error)
{
    char buffer[BUFSIZ];
    ssize_t count;

    while ((count = read(fd, buffer, sizeof buffer)) > 0)
        fwrite(buffer, 1, (size_t)count, stdout);
    return count ? lfs_fail(error, -errno, "cannot read the statistics: %s", lfs_strerror(-errno))
                 : 0;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct location location;
    int err = locate(invocation->operands[0], &location, error);
    const int fd =
        err ? err : client_open(&location, invocation->json ? "stats.json" : "stats", error);

    if (fd < 0)
        return fd;
    err = copy_to_stdout(fd, error);
    close(fd);
    return err;
}

const struct command status_command = {
    .name = "status",
    .operands = "MOUNTPOINT",
    .summary = "show health, space, and each disk's state",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
