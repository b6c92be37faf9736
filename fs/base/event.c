#include "fs/base/event.h"

#include <time.h>

void lfs_event_init(struct lfs_event *event)
{
    pthread_condattr_t attributes;

    pthread_mutex_init(&event->lock, NULL);
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&event->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    event->count = 0;
}

void lfs_event_destroy(struct lfs_event *event)
{
    pthread_cond_destroy(&event->changed);
    pthread_mutex_destroy(&event->lock);
}

uint64_t lfs_event_ticket(const struct lfs_event *event)
{
    return event->count;
}

void lfs_event_signal(struct lfs_event *event)
{
    pthread_mutex_lock(&event->lock);
    event->count++;
    pthread_cond_broadcast(&event->changed);
    pthread_mutex_unlock(&event->lock);
}

static struct timespec deadline_after(lfs_ns_t timeout_ns)
{
    struct timespec deadline;

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    const lfs_ns_t fraction_ns = deadline.tv_nsec + timeout_ns % LFS_SECOND;
    deadline.tv_sec += timeout_ns / LFS_SECOND + fraction_ns / LFS_SECOND;
    deadline.tv_nsec = fraction_ns % LFS_SECOND;
    return deadline;
}

void lfs_event_wait(struct lfs_event *event, uint64_t ticket, lfs_ns_t timeout_ns)
{
    if (timeout_ns <= 0)
        return;

    const struct timespec deadline = deadline_after(timeout_ns);
    int expired = 0;

    pthread_mutex_lock(&event->lock);
    while (event->count == ticket && !expired) {
        if (timeout_ns == LFS_NEVER)
            pthread_cond_wait(&event->changed, &event->lock);
        else
            expired = pthread_cond_timedwait(&event->changed, &event->lock, &deadline);
    }
    pthread_mutex_unlock(&event->lock);
}
