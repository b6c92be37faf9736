/* Read-ahead: the threads that do the jobs of streams.h. Any thread may call, with no lock held. */
#ifndef LFS_CACHE_AHEAD_H
#define LFS_CACHE_AHEAD_H

#include "fs/cache/load.h"
#include "fs/cache/streams.h"

struct lfs_ahead;

int lfs_ahead_create(struct lfs_log *log, struct lfs_pages *pages, struct lfs_loader *loader,
                     struct lfs_ahead **ahead);
int lfs_ahead_start(struct lfs_ahead *ahead);

/* Ends the threads. Takes NULL. */
void lfs_ahead_destroy(struct lfs_ahead *ahead);

/* Does one job. False if there was none. */
bool lfs_ahead_step(struct lfs_ahead *ahead);

void lfs_ahead_note_wake(struct lfs_ahead *ahead, lfs_ino_t ino, uint64_t offset_bytes);
void lfs_ahead_note_read(struct lfs_ahead *ahead, const struct lfs_served_read *read);

#endif
