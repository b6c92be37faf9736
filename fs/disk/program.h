/* Runs the user's control program, without a shell. */
#ifndef LFS_DISK_PROGRAM_H
#define LFS_DISK_PROGRAM_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

struct lfs_program_call {
    char *const *arguments; /* the first is the program's path */
    uint32_t timeout_seconds;
    const _Atomic bool *cancelled;
    char output[32]; /* the start of what it printed */
};

/* 0 if it exits with 0. On a timeout, or when cancelled, it is killed with its children. */
int lfs_program_run(struct lfs_program_call *call, struct lfs_error *error);

#endif
