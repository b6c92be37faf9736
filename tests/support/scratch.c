#include "tests/support/scratch.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char root[64];
static pid_t owner;

static int remove_one(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static void remove_root(void)
{
    if (getpid() == owner)
        nftw(root, remove_one, 16, FTW_DEPTH | FTW_PHYS);
}

char *scratch_create(void)
{
    char *path;

    if (owner != getpid()) {
        snprintf(root, sizeof root, "%s/coldlfs-test-XXXXXX",
                 access("/dev/shm", W_OK) ? "/tmp" : "/dev/shm");
        assert_non_null(mkdtemp(root));
        owner = getpid();
        atexit(remove_root);
    }
    assert_true(asprintf(&path, "%s/XXXXXX", root) > 0);
    assert_non_null(mkdtemp(path));
    return path;
}

void scratch_destroy(char *path)
{
    nftw(path, remove_one, 16, FTW_DEPTH | FTW_PHYS);
    free(path);
}
