#include "fs/cache/streams.h"

#include "fs/base/arith.h"

#define JOB_BYTES LFS_CHUNK_MAX_BYTES
/* The kernel sends several reads of one stream at once, and they arrive in any order. */
#define DISORDER_BYTES (4 * LFS_MIB)
#define SEQUENTIAL_BYTES (256 * LFS_KIB)
#define WINDOW_MAX_BYTES (16 * LFS_MIB)
#define NEIGHBOURS_MAX_BYTES (8 * LFS_MIB)
#define EARLY_WAKE_RUN_BYTES (8 * LFS_MIB)
/* About what a drive reads while another spins up. */
#define EARLY_WAKE_MAX_BYTES (2 * LFS_GIB)
#define CACHE_SHARE 4u

static bool has_job(const struct lfs_stream_state *stream)
{
    return stream->probe_bytes > stream->probed_bytes ||
           stream->fetch_from_bytes < stream->fetch_to_bytes || stream->neighbour_bytes;
}

static struct lfs_stream_state *find(struct lfs_streams *streams, lfs_ino_t ino,
                                     uint64_t offset_bytes)
{
    for (size_t i = 0; i < LFS_STREAMS; i++) {
        struct lfs_stream_state *stream = &streams->all[i];

        if (stream->ino == ino && offset_bytes <= stream->position_bytes + DISORDER_BYTES &&
            stream->position_bytes <= offset_bytes + DISORDER_BYTES)
            return stream;
    }
    return NULL;
}

static struct lfs_stream_state *begin(struct lfs_streams *streams, lfs_ino_t ino,
                                      uint64_t offset_bytes)
{
    struct lfs_stream_state *oldest = &streams->all[0];

    for (size_t i = 1; i < LFS_STREAMS; i++)
        if (streams->all[i].last_seen < oldest->last_seen)
            oldest = &streams->all[i];
    *oldest = (struct lfs_stream_state){
        .ino = ino, .start_bytes = offset_bytes, .position_bytes = offset_bytes};
    return oldest;
}

void lfs_streams_note_wake(struct lfs_streams *streams, lfs_ino_t ino, uint64_t offset_bytes)
{
    struct lfs_stream_state *stream = find(streams, ino, offset_bytes);

    if (!stream)
        stream = begin(streams, ino, offset_bytes);
    stream->woke = true;
    stream->last_seen = ++streams->reads_seen;
}

/* What one stream may have loaded and not yet read. */
static uint64_t share_of(const struct lfs_streams *streams, const struct lfs_stream_state *stream,
                         uint64_t cache_bytes)
{
    uint64_t busy = 1;

    for (size_t i = 0; i < LFS_STREAMS; i++) {
        const struct lfs_stream_state *other = &streams->all[i];
        const bool recent = streams->reads_seen - other->last_seen < 2 * (uint64_t)LFS_STREAMS;

        if (other != stream && recent &&
            (other->woke || other->fetch_to_bytes > other->position_bytes))
            busy++;
    }
    return cache_bytes / CACHE_SHARE / busy;
}

static void want(struct lfs_stream_state *stream, uint64_t window_bytes, uint64_t file_bytes)
{
    const uint64_t to_bytes = stream->position_bytes + window_bytes;

    /* Whole jobs only, so that small reads do not each rouse a thread. */
    stream->fetch_to_bytes =
        lfs_max(stream->fetch_to_bytes,
                to_bytes >= file_bytes ? file_bytes : lfs_round_down(to_bytes, JOB_BYTES));
}

static void use_the_wake(struct lfs_stream_state *stream, uint64_t share_bytes, uint64_t file_bytes)
{
    stream->woke = false;
    stream->neighbour_bytes = lfs_min(share_bytes / 4, NEIGHBOURS_MAX_BYTES);
    share_bytes -= stream->neighbour_bytes;
    if (file_bytes <= share_bytes)
        stream->fetch_from_bytes = 0;
    want(stream, share_bytes, file_bytes);
}

static void look_for_next_disk(struct lfs_stream_state *stream, uint64_t file_bytes)
{
    const uint64_t distance_bytes = lfs_min(stream->run_bytes / 4, EARLY_WAKE_MAX_BYTES);
    const uint64_t at_bytes = stream->position_bytes + distance_bytes;

    if (stream->run_bytes >= EARLY_WAKE_RUN_BYTES)
        stream->probe_bytes = lfs_min(lfs_round_down(at_bytes, JOB_BYTES), file_bytes - 1);
}

static void plan(struct lfs_stream_state *stream, const struct lfs_served_read *read,
                 uint64_t share_bytes)
{
    stream->pid = read->pid;
    stream->place = read->place;
    stream->fetch_from_bytes = lfs_max(stream->fetch_from_bytes, stream->position_bytes);
    if (stream->woke)
        use_the_wake(stream, share_bytes, read->file_bytes);
    if (stream->run_bytes >= SEQUENTIAL_BYTES && share_bytes >= JOB_BYTES)
        want(stream, lfs_min(lfs_min(stream->run_bytes * 4, WINDOW_MAX_BYTES), share_bytes),
             read->file_bytes);
    look_for_next_disk(stream, read->file_bytes);
}

bool lfs_streams_note_read(struct lfs_streams *streams, const struct lfs_served_read *read,
                           uint64_t cache_bytes)
{
    const uint64_t end_bytes = read->offset_bytes + read->size_bytes;
    struct lfs_stream_state *stream = find(streams, read->ino, read->offset_bytes);

    if (!stream && end_bytes >= read->file_bytes)
        return false;
    if (!stream)
        stream = begin(streams, read->ino, read->offset_bytes);
    stream->last_seen = ++streams->reads_seen;
    stream->position_bytes = lfs_max(stream->position_bytes, end_bytes);
    /* Reading cached bytes again must not set a disk to work. */
    if (!read->fresh)
        return false;
    /* Rereading the same bytes, as happens without a cache, is no run. */
    stream->run_bytes =
        lfs_min(stream->run_bytes + read->size_bytes, stream->position_bytes - stream->start_bytes);
    plan(stream, read, share_of(streams, stream, cache_bytes));
    return has_job(stream);
}

static void take_job(struct lfs_stream_state *stream, struct lfs_ahead_job *job)
{
    if (stream->probe_bytes > stream->probed_bytes) {
        job->kind = LFS_AHEAD_WAKE;
        job->offset_bytes = stream->probed_bytes = stream->probe_bytes;
        job->size_bytes = 1;
    } else if (stream->fetch_from_bytes < stream->fetch_to_bytes) {
        job->kind = LFS_AHEAD_FILE;
        job->offset_bytes = stream->fetch_from_bytes;
        job->size_bytes = lfs_min(JOB_BYTES - job->offset_bytes % JOB_BYTES,
                                  stream->fetch_to_bytes - job->offset_bytes);
        stream->fetch_from_bytes += job->size_bytes;
    } else {
        job->kind = LFS_AHEAD_NEIGHBOURS;
        job->size_bytes = stream->neighbour_bytes;
        stream->neighbour_bytes = 0;
    }
}

bool lfs_streams_next_job(struct lfs_streams *streams, struct lfs_ahead_job *job)
{
    /* A stream keeps its turn for up to a window: taking turns by the job would seek. */
    for (size_t i = 0; i < LFS_STREAMS; i++) {
        const size_t at = (streams->turn + i) % LFS_STREAMS;
        struct lfs_stream_state *stream = &streams->all[at];

        if (!has_job(stream))
            continue;
        *job = (struct lfs_ahead_job){
            .stream = at, .ino = stream->ino, .pid = stream->pid, .place = stream->place};
        take_job(stream, job);
        streams->turn = stream->fetch_from_bytes % WINDOW_MAX_BYTES ? at : at + 1;
        return true;
    }
    return false;
}

void lfs_streams_pause(struct lfs_streams *streams, const struct lfs_ahead_job *job)
{
    struct lfs_stream_state *stream = &streams->all[job->stream];

    if (stream->ino != job->ino)
        return;
    stream->fetch_from_bytes = lfs_min(stream->fetch_from_bytes, job->offset_bytes);
    stream->fetch_to_bytes = stream->fetch_from_bytes;
}
