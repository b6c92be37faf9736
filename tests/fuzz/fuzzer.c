/* libFuzzer's entry points. LFS_FUZZ_TARGET names the target. */
#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct fuzz_target *target;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    const char *name = getenv("LFS_FUZZ_TARGET");

    (void)argc, (void)argv;
    target = fuzz_target_named(name ? name : "");
    if (target)
        return 0;
    fputs("Set LFS_FUZZ_TARGET to one of:", stderr);
    for (target = fuzz_targets; target->name; target++)
        fprintf(stderr, " %s", target->name);
    fputc('\n', stderr);
    exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    target->accepts((struct lfs_bytes){data, size});
    return 0;
}
