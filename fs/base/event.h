/*
 * An event count. Take a ticket, test the condition, then wait with the ticket: a signal in
 * between is not lost. Its lock is a leaf, so it may be signalled under any other.
 */
#ifndef LFS_BASE_EVENT_H
#define LFS_BASE_EVENT_H

#include <coldlfs/types.h>

#include <pthread.h>

struct lfs_event {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    _Atomic uint64_t count;
};

void lfs_event_init(struct lfs_event *event);
void lfs_event_destroy(struct lfs_event *event);
uint64_t lfs_event_ticket(const struct lfs_event *event);
void lfs_event_signal(struct lfs_event *event);

/* The timeout is in real time, and may be LFS_NEVER. */
void lfs_event_wait(struct lfs_event *event, uint64_t ticket, lfs_ns_t timeout_ns);

#endif
