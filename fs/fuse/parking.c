/*
 * A parked call keeps the ticket that it took before its last attempt, and is due again once the
 * pool's ticket differs. A few threads retry due calls; while any are parked, one idle thread
 * watches the pool. Reads come last, so that an fsync does not queue behind all the readers of a
 * disk that has just woken.
 *
 * The kernel reports any signal to a waiting caller as an interrupt, and then waits for the answer
 * even if the caller is killed. EINTR from fsync, or SIGBUS from a mapping, would break programs
 * that merely handle SIGCHLD or a timer. So, as on a local disk, only a fatal signal ends the
 * wait. One may follow a harmless one with no second interrupt, hence the sweeper polls, but only
 * while calls are parked.
 *
 * Locking: `lock` guards the queues. A call belongs to whoever took it out of its queue, and is
 * attempted and answered without the lock.
 */
#include "fs/fuse/parking.h"

#include "fs/base/arith.h"
#include "fs/base/worker.h"
#include "fs/fuse/process.h"

#include <pthread.h>
#include <stdlib.h>

#define RETRY_THREADS 4u
#define SWEEP_NS (50 * LFS_MILLISECOND)

TAILQ_HEAD(queue, lfs_call);

struct lfs_parking {
    struct lfs_server *server;
    pthread_mutex_t lock;
    pthread_cond_t work;
    struct queue queues[2]; /* the second holds the reads */
    bool watching, sweeping, stopping;
    struct lfs_worker *retriers[RETRY_THREADS];
    struct lfs_worker *sweeper;
};

static bool is_empty(const struct lfs_parking *parking)
{
    return TAILQ_EMPTY(&parking->queues[0]) && TAILQ_EMPTY(&parking->queues[1]);
}

static void enqueue(struct lfs_parking *parking, struct lfs_call *call)
{
    struct queue *queue = &parking->queues[call->operation->effect == LFS_EFFECT_READ];

    pthread_mutex_lock(&parking->lock);
    TAILQ_INSERT_TAIL(queue, call, link);
    if (!parking->watching || call->ticket != lfs_pool_ticket(parking->server->config.pool))
        pthread_cond_signal(&parking->work);
    if (!parking->sweeping)
        lfs_worker_kick(parking->sweeper);
    parking->sweeping = true;
    pthread_mutex_unlock(&parking->lock);
}

static void release(struct lfs_call *call)
{
    call->server->counts.waiting--;
    free(call);
}

void lfs_submit(fuse_req_t request, const struct lfs_operation *operation, struct lfs_call *call)
{
    call->operation = operation;
    call->request = request;
    call->server = fuse_req_userdata(request);
    if (lfs_call_try(call))
        return;

    struct lfs_call *copy = lfs_call_copy(call);
    if (!copy) {
        lfs_call_fail(call, -ENOMEM);
        return;
    }
    call->server->counts.waiting++;
    enqueue(call->server->parking, copy);
}

static struct lfs_call *take_due(struct lfs_parking *parking, uint64_t ticket)
{
    for (size_t i = 0; i < LFS_COUNT_OF(parking->queues); i++) {
        struct lfs_call *call;

        TAILQ_FOREACH(call, &parking->queues[i], link) {
            if (call->ticket != ticket) {
                TAILQ_REMOVE(&parking->queues[i], call, link);
                return call;
            }
        }
    }
    return NULL;
}

/* With the lock, which it drops meanwhile. */
static void idle(struct lfs_parking *parking, uint64_t ticket)
{
    if (parking->watching || is_empty(parking)) {
        pthread_cond_wait(&parking->work, &parking->lock);
        return;
    }
    parking->watching = true;
    pthread_mutex_unlock(&parking->lock);
    lfs_pool_wait(parking->server->config.pool, ticket);
    pthread_mutex_lock(&parking->lock);
    parking->watching = false;
}

/* NULL when it is time to stop. */
static struct lfs_call *await_due(struct lfs_parking *parking)
{
    struct lfs_call *call = NULL;

    pthread_mutex_lock(&parking->lock);
    while (!call && !parking->stopping) {
        const uint64_t ticket = lfs_pool_ticket(parking->server->config.pool);

        call = take_due(parking, ticket);
        if (!call)
            idle(parking, ticket);
    }
    if (!is_empty(parking))
        pthread_cond_signal(&parking->work);
    pthread_mutex_unlock(&parking->lock);
    return call;
}

static lfs_ns_t retry(void *context)
{
    struct lfs_call *call = await_due(context);

    if (!call)
        return LFS_NEVER;
    if (lfs_call_try(call))
        release(call);
    else
        enqueue(context, call);
    return 0;
}

static void fail_all(struct queue *queue, int err)
{
    for (struct lfs_call *call = TAILQ_FIRST(queue), *next; call; call = next) {
        next = TAILQ_NEXT(call, link);
        lfs_call_fail(call, err);
        release(call);
    }
}

static void move_abandoned(struct queue *from, struct queue *to)
{
    struct lfs_call *call, *next;

    TAILQ_FOREACH_SAFE(call, from, link, next) {
        if (fuse_req_interrupted(call->request) &&
            lfs_process_is_dying(lfs_call_caller(call).pid)) {
            TAILQ_REMOVE(from, call, link);
            TAILQ_INSERT_TAIL(to, call, link);
        }
    }
}

static lfs_ns_t sweep(void *context)
{
    struct lfs_parking *parking = context;
    struct queue abandoned = TAILQ_HEAD_INITIALIZER(abandoned);

    pthread_mutex_lock(&parking->lock);
    for (size_t i = 0; i < LFS_COUNT_OF(parking->queues); i++)
        move_abandoned(&parking->queues[i], &abandoned);
    const bool again = parking->sweeping = !is_empty(parking);
    pthread_mutex_unlock(&parking->lock);
    fail_all(&abandoned, -EINTR);
    return again ? SWEEP_NS : LFS_NEVER;
}

int lfs_parking_start(struct lfs_server *server)
{
    struct lfs_parking *parking = calloc(1, sizeof *parking);

    if (!parking)
        return -ENOMEM;
    parking->server = server;
    pthread_mutex_init(&parking->lock, NULL);
    pthread_cond_init(&parking->work, NULL);
    TAILQ_INIT(&parking->queues[0]);
    TAILQ_INIT(&parking->queues[1]);

    int err = lfs_worker_start("lfs-sweep", sweep, parking, &parking->sweeper);
    for (size_t i = 0; !err && i < RETRY_THREADS; i++)
        err = lfs_worker_start("lfs-retry", retry, parking, &parking->retriers[i]);
    if (err)
        lfs_parking_stop(parking);
    else
        server->parking = parking;
    return err;
}

void lfs_parking_stop(struct lfs_parking *parking)
{
    if (!parking)
        return;
    pthread_mutex_lock(&parking->lock);
    parking->stopping = true;
    pthread_cond_broadcast(&parking->work);
    pthread_mutex_unlock(&parking->lock);
    lfs_pool_interrupt(parking->server->config.pool);
    for (size_t i = 0; i < RETRY_THREADS; i++)
        lfs_worker_stop(parking->retriers[i]);
    lfs_worker_stop(parking->sweeper);
    for (size_t i = 0; i < LFS_COUNT_OF(parking->queues); i++)
        fail_all(&parking->queues[i], -ENOTCONN);
    pthread_cond_destroy(&parking->work);
    pthread_mutex_destroy(&parking->lock);
    free(parking);
}
