#include "tools/mount/verdict.h"

#include "fs/fuse/protocol.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

int verdict_create(void)
{
    const int fd = memfd_create("coldlfs-verdict", MFD_CLOEXEC);

    return fd < 0 ? -errno : fd;
}

/* If this fails, lfsctl finds no final verdict and reports a failure: the safe side. */
static void record(int fd, const char *word, const char *detail)
{
    lseek(fd, 0, SEEK_SET);
    dprintf(fd, "%s%s%c", word, detail, '\0');
}

void verdict_closing(int fd)
{
    record(fd, LFS_VERDICT_CLOSING, "");
}

void verdict_final(int fd, const struct lfs_error *failure)
{
    record(fd, failure ? LFS_VERDICT_FAILED : LFS_VERDICT_COMMITTED, failure ? failure->cause : "");
}
