/*
 * A small request is served in less time than it takes to wake a thread. So one thread, the
 * leader, both receives and serves, and after each request polls briefly for the next: a program
 * that works through many files then never waits for a wake-up here. An idle leader sleeps.
 *
 * A handler may still take long, on a disk that is spinning. One thread stands by, and becomes the
 * leader when the same request has been in hand for a whole tick, or at once if the leader asks
 * for relief, as it does for reads that can overlap. The rest queue for the standby's place.
 *
 * `serving` holds the number of the request in the leader's hands, or 0. The leader when it has
 * finished and the standby when it takes over both try to clear it; whoever succeeds leads.
 */
#include "fs/fuse/loop.h"

#include "fs/base/env.h"
#include "fs/base/event.h"
#include "fs/base/worker.h"
#include "fs/fuse/polling.h"

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define THREADS 16u
#define BUFFER_BYTES (LFS_WRITE_MAX_BYTES + 4096)
#define TICK_NS (2 * LFS_MILLISECOND)
#define LARGE_READ_BYTES (256 * LFS_KIB)
#define WANTS_RELIEF (UINT64_C(1) << 63)
#define NO_LEADER_YET UINT64_MAX

struct thread {
    struct lfs_loop *loop;
    struct lfs_worker *worker;
    struct fuse_buf buffer;
};

struct lfs_loop {
    struct fuse_session *session;
    int device_fd;
    int ended_fd; /* readable once `ended` is set */
    _Atomic bool ended;
    _Atomic int failure;
    struct lfs_polling polling; /* the leader's */

    _Atomic uint64_t *received;
    _Atomic uint64_t serving;
    pthread_mutex_t standby_place;
    struct lfs_event standby_alarm;
    _Atomic bool standby_sleeps; /* it has stopped ticking */
    struct thread threads[THREADS];
};

static lfs_ns_t now_ns(void)
{
    return lfs_monotonic_ns(&(struct lfs_env){0});
}

static void end(struct lfs_loop *loop, int failure)
{
    if (failure)
        loop->failure = failure;
    loop->ended = true;
    eventfd_write(loop->ended_fd, 1);
    lfs_event_signal(&loop->standby_alarm);
}

/* Returns at once if a signal comes. */
static bool await_either(int first_fd, int second_fd)
{
    struct pollfd fds[] = {{.fd = first_fd, .events = POLLIN}, {.fd = second_fd, .events = POLLIN}};

    return poll(fds, 2, -1) > 0;
}

/* False once the loop has ended. */
static bool receive(struct lfs_loop *loop, struct fuse_buf *buffer)
{
    if (loop->ended)
        return false;

    const lfs_ns_t start_ns = now_ns();
    const lfs_ns_t allowance_ns = lfs_polling_allowance_ns(&loop->polling, start_ns);
    while (!loop->ended) {
        if (now_ns() - start_ns >= allowance_ns)
            await_either(loop->device_fd, loop->ended_fd);

        const ssize_t size_bytes = read(loop->device_fd, buffer->mem, BUFFER_BYTES);

        if (size_bytes > 0) {
            buffer->size = (size_t)size_bytes;
            return true;
        }
        /* ENODEV is the unmount; ENOENT, a request that was withdrawn. */
        if (errno != EAGAIN && errno != EINTR && errno != ENOENT)
            end(loop, errno == ENODEV ? 0 : -errno);
        else
            sched_yield(); /* in case the caller is waiting for this very processor */
    }
    return false;
}

static bool wants_relief(const struct lfs_loop *loop, const struct fuse_in_header *header)
{
    const struct fuse_read_in *arguments = (const void *)(header + 1);
    struct pollfd others = {.fd = loop->device_fd, .events = POLLIN};

    return header->opcode == FUSE_READ &&
           (arguments->size >= LARGE_READ_BYTES || poll(&others, 1, 0) > 0);
}

/* False if another thread has become the leader meanwhile. */
static bool serve(struct lfs_loop *loop, const struct fuse_buf *buffer)
{
    const bool relief = wants_relief(loop, buffer->mem);
    uint64_t mark = ++*loop->received | (relief ? WANTS_RELIEF : 0);

    loop->serving = mark;
    if (relief || loop->standby_sleeps) {
        loop->standby_sleeps = false;
        lfs_event_signal(&loop->standby_alarm);
    }
    fuse_session_process_buf(loop->session, buffer);
    return atomic_compare_exchange_strong(&loop->serving, &mark, 0);
}

/* Returns as the leader, or when the loop has ended. */
static void stand_by(struct lfs_loop *loop)
{
    uint64_t last_mark = 0, last_received = 0;

    for (;;) {
        const uint64_t ticket = lfs_event_ticket(&loop->standby_alarm);
        uint64_t mark = loop->serving;
        const bool due = mark && (mark == last_mark || (mark & WANTS_RELIEF));

        if (loop->ended || (due && atomic_compare_exchange_strong(&loop->serving, &mark, 0)))
            return;
        /* Said before looking, so that a request that comes just now sounds the alarm. */
        loop->standby_sleeps = !mark && *loop->received == last_received;
        const bool quiet = !mark && *loop->received == last_received && !loop->serving;
        last_mark = mark;
        last_received = *loop->received;
        lfs_event_wait(&loop->standby_alarm, ticket, quiet ? LFS_NEVER : TICK_NS);
    }
}

static lfs_ns_t take_a_turn(void *context)
{
    struct thread *thread = context;
    struct lfs_loop *loop = thread->loop;

    pthread_mutex_lock(&loop->standby_place);
    stand_by(loop);
    pthread_mutex_unlock(&loop->standby_place);
    while (receive(loop, &thread->buffer) && serve(loop, &thread->buffer))
        continue;
    return loop->ended ? LFS_NEVER : 0;
}

static int prepare(struct lfs_loop *loop)
{
    loop->ended_fd = eventfd(0, EFD_CLOEXEC);
    if (loop->ended_fd < 0 || fcntl(loop->device_fd, F_SETFL, O_NONBLOCK))
        return -errno;
    for (size_t i = 0; i < THREADS; i++) {
        loop->threads[i] = (struct thread){.loop = loop, .buffer.mem = malloc(BUFFER_BYTES)};
        if (!loop->threads[i].buffer.mem)
            return -ENOMEM;
    }
    return 0;
}

static int answer_init(struct lfs_loop *loop)
{
    if (!receive(loop, &loop->threads[0].buffer))
        return loop->failure ? loop->failure : -ENODEV;
    fuse_session_process_buf(loop->session, &loop->threads[0].buffer);
    return fuse_session_exited(loop->session) ? -EPROTO : 0;
}

int lfs_loop_start(struct fuse_session *session, _Atomic uint64_t *received, struct lfs_loop **loop)
{
    struct lfs_loop *made = calloc(1, sizeof *made);

    if (!made)
        return -ENOMEM;
    made->session = session;
    made->device_fd = fuse_session_fd(session);
    made->received = received;
    made->serving = NO_LEADER_YET;
    lfs_polling_init(&made->polling);
    pthread_mutex_init(&made->standby_place, NULL);
    lfs_event_init(&made->standby_alarm);

    int err = prepare(made);
    if (!err)
        err = answer_init(made);
    for (struct thread *thread = made->threads; !err && thread < made->threads + THREADS; thread++)
        err = lfs_worker_start("lfs-fuse", take_a_turn, thread, &thread->worker);
    if (err)
        lfs_loop_stop(made);
    else
        *loop = made;
    return err;
}

int lfs_loop_wait(struct lfs_loop *loop, int stop_fd)
{
    while (!await_either(loop->ended_fd, stop_fd))
        continue;
    return loop->failure;
}

void lfs_loop_stop(struct lfs_loop *loop)
{
    if (!loop)
        return;
    end(loop, 0);
    for (size_t i = 0; i < THREADS; i++) {
        lfs_worker_stop(loop->threads[i].worker);
        free(loop->threads[i].buffer.mem);
    }
    if (loop->ended_fd >= 0)
        close(loop->ended_fd);
    lfs_polling_destroy(&loop->polling);
    lfs_event_destroy(&loop->standby_alarm);
    pthread_mutex_destroy(&loop->standby_place);
    free(loop);
}
