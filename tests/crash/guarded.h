/*
 * A trial with parity. Beside what fsync has acknowledged it follows what was last protected: the
 * state when unprotected_bytes was 0, and the operations since. That is what a loss of disks may
 * go back to, and no further.
 */
#ifndef TESTS_CRASH_GUARDED_H
#define TESTS_CRASH_GUARDED_H

#include "tests/crash/trial.h"

/* The shape has a code. With `churned`, every slot has been used, so each write reuses one. */
struct trial *guarded_create(const struct shape *shape, uint64_t seed, bool churned,
                             struct coverage *coverage);
void guarded_destroy(struct trial *trial);

/* As trial_work(). */
bool guarded_work(struct trial *trial, uint64_t actions);

/* Lets time pass until all is protected. False if the power goes or a lost disk forbids it. */
bool guarded_await(struct trial *trial);

/*
 * For the rig's watcher. The pool runs on after a cut, and would note in its directory that its
 * parity disks have failed: so the trial goes on from a copy made at this moment.
 */
void guarded_note_cut(struct trial *trial);

/* A random set of disks, to which no other could be added without the code giving way. */
uint32_t guarded_draw_losses(struct trial *trial);

/* Mounts a copy of the closed pool's directory without these disks, and checks what it holds. */
bool guarded_survives(struct trial *trial, uint32_t lost);

#endif
