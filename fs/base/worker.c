#include "fs/base/worker.h"

#include "fs/base/event.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

struct lfs_worker {
    pthread_t thread;
    struct lfs_event kick;
    _Atomic bool stopping;
    lfs_step_fn step;
    void *context;
};

static void *run(void *argument)
{
    struct lfs_worker *worker = argument;

    for (;;) {
        const uint64_t ticket = lfs_event_ticket(&worker->kick);

        if (worker->stopping)
            return NULL;
        lfs_event_wait(&worker->kick, ticket, worker->step(worker->context));
    }
}

int lfs_worker_start(const char *name, lfs_step_fn step, void *context, struct lfs_worker **worker)
{
    struct lfs_worker *made = calloc(1, sizeof *made);
    sigset_t all, before;

    if (!made)
        return -ENOMEM;
    made->step = step;
    made->context = context;
    lfs_event_init(&made->kick);

    *worker = made; /* before the first step, which may kick it */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int failure = pthread_create(&made->thread, NULL, run, made);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        *worker = NULL;
        lfs_event_destroy(&made->kick);
        free(made);
        return -failure;
    }
    pthread_setname_np(made->thread, name);
    return 0;
}

void lfs_worker_kick(struct lfs_worker *worker)
{
    if (worker)
        lfs_event_signal(&worker->kick);
}

void lfs_worker_stop(struct lfs_worker *worker)
{
    if (!worker)
        return;
    worker->stopping = true;
    lfs_event_signal(&worker->kick);
    pthread_join(worker->thread, NULL);
    lfs_event_destroy(&worker->kick);
    free(worker);
}
