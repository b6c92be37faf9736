#include "fs/fuse/recorder.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/base/file.h"
#include "fs/base/hash.h"

#include <coldlfs/stats.h>
#include <coldlfs/tree.h>

#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEADER "time,op,path,size,offset\n"
#define ROW_MAX_BYTES 128u
#define BUFFER_BYTES (LFS_TRACE_MIN_BYTES / 4)
/* Transfers that go on where the last ended share its row for this long. */
#define JOIN_NS (100 * LFS_MILLISECOND)
#define FLUSH_NS (5 * LFS_SECOND)

struct row {
    const char *op; /* NULL if there is none */
    lfs_ns_t time_ns;
    lfs_ino_t ino;
    uint64_t offset_bytes, size_bytes;
};

struct lfs_recorder {
    struct lfs_tree *tree;
    struct lfs_env env; /* the real clocks */
    uint64_t seed, most_bytes;
    lfs_ns_t
        epoch_ns; /* the wall clock less the monotonic one, so that setting it reorders nothing */
    char path[PATH_MAX], old_path[PATH_MAX];
    pthread_mutex_t lock; /* guards the rest; a leaf */
    int fd;               /* or -1 */
    uint64_t file_bytes;
    lfs_ns_t flushed_ns;
    struct row last;
    size_t used;
    char buffer[BUFFER_BYTES];
};

/* All of it or nothing, so that a full disk leaves no half row. */
static int append(struct lfs_recorder *recorder, const char *text, size_t size)
{
    const ssize_t done = pwrite(recorder->fd, text, size, (off_t)recorder->file_bytes);
    const int err = done < 0 ? -errno : -ENOSPC;

    if (done == (ssize_t)size) {
        recorder->file_bytes += size;
        return 0;
    }
    return ftruncate(recorder->fd, (off_t)recorder->file_bytes) ? -errno : err;
}

/* Goes on after the last whole row: a crash may have left part of one, or zeros. */
static int open_file(struct lfs_recorder *recorder)
{
    char last = '\0';

    recorder->fd = open(recorder->path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);

    off_t end = recorder->fd < 0 ? -1 : lseek(recorder->fd, 0, SEEK_END);
    while (end > 0 && pread(recorder->fd, &last, 1, end - 1) == 1 && last != '\n')
        end--;
    if (end < 0 || ftruncate(recorder->fd, end))
        return -errno;
    recorder->file_bytes = (uint64_t)end;
    return end ? 0 : append(recorder, HEADER, strlen(HEADER));
}

static void close_file(struct lfs_recorder *recorder)
{
    if (recorder->fd >= 0)
        close(recorder->fd);
    recorder->fd = -1;
}

static void flush(struct lfs_recorder *recorder)
{
    if (recorder->used && recorder->file_bytes + recorder->used > recorder->most_bytes) {
        close_file(recorder);
        rename(recorder->path, recorder->old_path);
    }
    if (recorder->used && recorder->fd < 0 && open_file(recorder))
        close_file(recorder);
    if (recorder->used && recorder->fd >= 0 &&
        recorder->file_bytes + recorder->used <= recorder->most_bytes)
        append(recorder, recorder->buffer, recorder->used);
    recorder->used = 0;
}

static void end_row(struct lfs_recorder *recorder)
{
    const struct row *row = &recorder->last;

    if (!row->op)
        return;
    recorder->used +=
        (size_t)snprintf(recorder->buffer + recorder->used, ROW_MAX_BYTES,
                         "%" PRId64 ".%03" PRId64 ",%s,f%016" PRIx64 ",%" PRIu64 ",%" PRIu64 "\n",
                         row->time_ns / LFS_SECOND, row->time_ns % LFS_SECOND / LFS_MILLISECOND,
                         row->op, lfs_hash_seeded(&row->ino, sizeof row->ino, recorder->seed),
                         row->size_bytes, row->offset_bytes);
}

static void note(struct lfs_recorder *recorder, struct row row)
{
    struct row *last = &recorder->last;

    pthread_mutex_lock(&recorder->lock);
    row.time_ns = recorder->epoch_ns + lfs_monotonic_ns(&recorder->env);
    if (last->op && !strcmp(last->op, row.op) && last->ino == row.ino &&
        last->offset_bytes + last->size_bytes == row.offset_bytes &&
        row.time_ns - last->time_ns < JOIN_NS) {
        last->size_bytes += row.size_bytes;
    } else {
        end_row(recorder);
        *last = row;
    }
    if (recorder->used > BUFFER_BYTES - ROW_MAX_BYTES ||
        row.time_ns - recorder->flushed_ns >= FLUSH_NS) {
        flush(recorder);
        recorder->flushed_ns = row.time_ns;
    }
    pthread_mutex_unlock(&recorder->lock);
}

static int set_up(struct lfs_recorder *recorder, struct lfs_pool *pool, const char *directory)
{
    struct lfs_stats *stats;
    int err = lfs_pool_stats(pool, &stats);

    if (err)
        return err;
    recorder->seed = lfs_hash(&stats->uuid, sizeof stats->uuid);
    free(stats);
    recorder->tree = lfs_pool_tree(pool);
    recorder->epoch_ns = lfs_wall_ns(&recorder->env) - lfs_monotonic_ns(&recorder->env);
    err = lfs_path_join(recorder->path, directory, "trace.csv");
    if (!err)
        err = lfs_path_join(recorder->old_path, directory, "trace.old.csv");
    return err ? err : open_file(recorder);
}

int lfs_recorder_open(struct lfs_pool *pool, const char *directory, struct lfs_recorder **recorder,
                      struct lfs_error *error)
{
    struct lfs_options options;

    *recorder = NULL;
    lfs_pool_options(pool, &options);
    if (!options.trace_bytes)
        return 0;

    struct lfs_recorder *made = calloc(1, sizeof *made);
    if (!made)
        return lfs_fail(error, -ENOMEM, "out of memory");
    pthread_mutex_init(&made->lock, NULL);
    made->fd = -1;
    made->most_bytes = options.trace_bytes / 2;

    const int err = set_up(made, pool, directory);
    if (!err) {
        *recorder = made;
        return 0;
    }
    lfs_recorder_close(made);
    lfs_fail(error, err, "cannot record a trace in %s: %s", directory, lfs_strerror(err));
    lfs_advise(error, "Mount without trace_size.");
    return err;
}

void lfs_recorder_close(struct lfs_recorder *recorder)
{
    if (!recorder)
        return;
    end_row(recorder);
    flush(recorder);
    close_file(recorder);
    pthread_mutex_destroy(&recorder->lock);
    free(recorder);
}

void lfs_recorder_read(struct lfs_recorder *recorder, lfs_ino_t ino, uint64_t offset_bytes,
                       uint64_t size_bytes)
{
    struct lfs_attr attr;

    if (recorder && ino < LFS_ID_LIMIT && !lfs_tree_getattr(recorder->tree, ino, &attr) &&
        offset_bytes < attr.size_bytes)
        note(recorder, (struct row){"read", 0, ino, offset_bytes,
                                    lfs_min(size_bytes, attr.size_bytes - offset_bytes)});
}

void lfs_recorder_write(struct lfs_recorder *recorder, lfs_ino_t ino, uint64_t offset_bytes,
                        uint64_t size_bytes)
{
    if (recorder && ino < LFS_ID_LIMIT)
        note(recorder, (struct row){"write", 0, ino, offset_bytes, size_bytes});
}

lfs_ino_t lfs_recorder_doomed(struct lfs_recorder *recorder, lfs_ino_t directory, const char *name)
{
    struct lfs_attr attr;

    if (!recorder || lfs_tree_lookup(recorder->tree, directory, name, &attr))
        return 0;
    lfs_tree_forget(recorder->tree, attr.ino, 1);
    return S_ISREG(attr.mode) && attr.links == 1 ? attr.ino : 0;
}

void lfs_recorder_delete(struct lfs_recorder *recorder, lfs_ino_t ino)
{
    if (recorder && ino)
        note(recorder, (struct row){.op = "delete", .ino = ino});
}
