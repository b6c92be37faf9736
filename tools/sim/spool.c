#include "tools/sim/spool.h"

#include "fs/base/arith.h"
#include "fs/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Sorted in memory at once: 5 MiB. */
#define RUN_REQUESTS (UINT64_C(1) << 17)

int sim_spool_open(void)
{
    const char *directory = getenv("TMPDIR");
    char path[PATH_MAX];
    const int err =
        lfs_path_join(path, directory && *directory ? directory : "/tmp", "lfsctl-XXXXXX");

    if (err)
        return err;

    const int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0)
        return -errno;
    unlink(path);
    return fd;
}

static int transfer(int fd, uint64_t at, char *bytes, size_t count, bool writes)
{
    off_t offset = (off_t)(at * sizeof(struct sim_request));

    for (size_t left = count * sizeof(struct sim_request); left;) {
        const ssize_t done =
            writes ? pwrite(fd, bytes, left, offset) : pread(fd, bytes, left, offset);

        if (done < 0 && errno == EINTR)
            continue;
        if (done <= 0)
            return done ? -errno : -EIO;
        bytes += done;
        offset += done;
        left -= (size_t)done;
    }
    return 0;
}

int sim_spool_read(int fd, uint64_t at, struct sim_request *requests, size_t count)
{
    return transfer(fd, at, (char *)requests, count, false);
}

int sim_spool_write(int fd, uint64_t at, const struct sim_request *requests, size_t count)
{
    return transfer(fd, at, (char *)requests, count, true);
}

int sim_cursor_next(struct sim_cursor *cursor, const struct sim_request **request)
{
    int err = 0;

    if (cursor->used == cursor->held) {
        cursor->used = 0;
        cursor->held = lfs_min(lfs_excess(cursor->end, cursor->at), SIM_BLOCK_REQUESTS);
        err = sim_spool_read(cursor->fd, cursor->at, cursor->block, cursor->held);
        cursor->at += cursor->held;
    }
    *request = !err && cursor->held ? &cursor->block[cursor->used++] : NULL;
    return err;
}

int sim_cursor_flush(struct sim_cursor *cursor)
{
    const int err = sim_spool_write(cursor->fd, cursor->at, cursor->block, cursor->held);

    cursor->at += cursor->held;
    cursor->held = 0;
    return err;
}

int sim_cursor_put(struct sim_cursor *cursor, const struct sim_request *request)
{
    cursor->block[cursor->held++] = *request;
    return cursor->held == SIM_BLOCK_REQUESTS ? sim_cursor_flush(cursor) : 0;
}

static int compare_requests(const void *left, const void *right)
{
    const struct sim_request *a = left, *b = right;

    if (a->time_ns != b->time_ns)
        return a->time_ns < b->time_ns ? -1 : 1;
    return (a->next_read > b->next_read) - (a->next_read < b->next_read);
}

static int sort_runs(int fd, uint64_t count)
{
    struct sim_request *run = malloc(RUN_REQUESTS * sizeof *run);
    int err = run ? 0 : -ENOMEM;

    for (uint64_t at = 0; at < count && !err; at += RUN_REQUESTS) {
        const size_t size = lfs_min(count - at, RUN_REQUESTS);

        err = sim_spool_read(fd, at, run, size);
        if (err)
            break;
        for (uint32_t i = 0; i < size; i++)
            run[i].next_read = i;
        qsort(run, size, sizeof *run, compare_requests);
        err = sim_spool_write(fd, at, run, size);
    }
    free(run);
    return err;
}

static int merge(struct sim_cursor *early, struct sim_cursor *late, struct sim_cursor *out)
{
    const struct sim_request *a, *b = NULL;
    int err = sim_cursor_next(early, &a);

    if (!err)
        err = sim_cursor_next(late, &b);
    while (!err && (a || b)) {
        const bool first = !b || (a && a->time_ns <= b->time_ns);

        err = sim_cursor_put(out, first ? a : b);
        if (!err)
            err = first ? sim_cursor_next(early, &a) : sim_cursor_next(late, &b);
    }
    return err;
}

static int merge_pairs(int *fd, uint64_t count, uint64_t run)
{
    struct sim_cursor out = {.fd = sim_spool_open()};
    int err = 0;

    if (out.fd < 0)
        return out.fd;
    for (uint64_t at = 0; at < count && !err; at += 2 * run) {
        struct sim_cursor early = {.fd = *fd, .at = at, .end = lfs_min(at + run, count)};
        struct sim_cursor late = {.fd = *fd, .at = early.end, .end = lfs_min(at + 2 * run, count)};

        err = merge(&early, &late, &out);
    }
    close(*fd);
    *fd = out.fd;
    return err ? err : sim_cursor_flush(&out);
}

int sim_spool_sort(int *fd, uint64_t count)
{
    int err = sort_runs(*fd, count);

    for (uint64_t run = RUN_REQUESTS; run < count && !err; run *= 2)
        err = merge_pairs(fd, count, run);
    return err;
}
