#include "tools/sim/log.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tools/sim/parity.h"
#include "tools/sim/space.h"
#include "tools/sim/stage.h"

#include <coldlfs/device.h>

#include <stdlib.h>

/* The part of a segment that headers, records and padding take. */
#define OVERHEAD_SHARE 200u

static uint32_t room_bytes(const struct sim *sim, const struct sim_segment *segment)
{
    return sim->segment_bytes - sim->segment_bytes / OVERHEAD_SHARE - segment->row.end_bytes;
}

static struct sim_piece *find(const struct sim *sim, struct sim_extent extent)
{
    return (struct sim_piece *)sim_ranges_find(&sim->files[extent.file].pieces, extent.from_bytes,
                                               extent.to_bytes);
}

/* After `before` in its segment, or last if that is NULL. */
static void add_piece(struct sim *sim, const struct sim_piece *like, struct sim_piece *before)
{
    struct sim_piece *piece = malloc(sizeof *piece);

    if (!piece) {
        sim_fail(sim, -ENOMEM);
        return;
    }
    *piece = *like;
    sim_ranges_insert(&sim->files[piece->file].pieces, &piece->range);
    if (before)
        TAILQ_INSERT_AFTER(&piece->segment->pieces, before, piece, link);
    else
        TAILQ_INSERT_TAIL(&piece->segment->pieces, piece, link);
}

static void cut(struct sim *sim, struct sim_piece *piece, uint64_t from_bytes, uint64_t to_bytes)
{
    struct sim_piece rest = *piece;

    rest.range.from_bytes = to_bytes;
    if (from_bytes > piece->range.from_bytes) {
        piece->range.to_bytes = from_bytes;
        if (sim_piece_bytes(&rest))
            add_piece(sim, &rest, piece);
    } else if (sim_piece_bytes(&rest)) {
        piece->range.from_bytes = to_bytes;
    } else {
        sim_ranges_remove(&sim->files[piece->file].pieces, &piece->range);
        TAILQ_REMOVE(&piece->segment->pieces, piece, link);
        free(piece);
    }
}

void sim_log_punch(struct sim *sim, struct sim_extent extent)
{
    for (struct sim_piece *piece; (piece = find(sim, extent));) {
        const uint64_t from_bytes = lfs_max(extent.from_bytes, piece->range.from_bytes);
        const uint64_t size_bytes = lfs_min(extent.to_bytes, piece->range.to_bytes) - from_bytes;
        struct sim_segment *segment = piece->segment;

        cut(sim, piece, from_bytes, from_bytes + size_bytes);
        segment->row.live_bytes -= size_bytes;
        segment->row.last_death = sim->seq;
        sim->disks[segment->disk].live_bytes -= size_bytes;
        sim->disks[segment->disk].changes++;
        sim->live_bytes -= size_bytes;
        sim->has_deaths = true;
        sim_space_reap(sim, segment);
    }
}

lfs_ns_t sim_log_flush(struct sim *sim, struct sim_stream *stream)
{
    const struct sim_transfer write = {.disk = stream->disk,
                                       .size_bytes = stream->unwritten_bytes,
                                       .write = true,
                                       .upkeep = !stream->foreground};

    stream->unwritten_bytes = 0;
    stream->foreground = false;
    if (stream == &sim->head)
        sim->commit_ns = LFS_NEVER;
    if (!write.size_bytes || sim->storing)
        return sim_drives_now_ns(sim->drives);
    if (stream == &sim->head && sim_stage_is_on(sim))
        return sim_stage_write(sim, &write);
    return sim_parity_write(sim, &write, sim->disks[stream->disk].rotor);
}

void sim_log_seal(struct sim *sim, struct sim_stream *stream)
{
    struct sim_segment *sealed = stream->open;

    stream->open = NULL;
    if (sealed)
        sim_space_reap(sim, sealed);
}

static void move_stream(struct sim *sim, struct sim_stream *stream, lfs_disk_id_t disk)
{
    const bool kept = stream == &sim->head && !sim_stage_is_on(sim);

    sim_log_flush(sim, stream);
    if (kept && stream->disk != LFS_NO_DISK)
        sim_parity_set_head(sim, stream->disk, false);
    if (kept)
        sim_parity_set_head(sim, disk, true);
    stream->disk = disk;
}

static void open_segment(struct sim *sim, struct sim_stream *stream)
{
    sim_log_seal(sim, stream);

    const lfs_disk_id_t disk = sim_space_choose(sim, stream);
    if (disk == LFS_NO_DISK)
        return;
    if (disk != stream->disk)
        move_stream(sim, stream, disk);
    stream->open = sim_space_claim(sim, disk);
    sim->seq += stream == &sim->head;
}

void sim_log_start(struct sim *sim)
{
    sim->head = (struct sim_stream){.kind = LFS_STREAM_LOG, .disk = LFS_NO_DISK};
    sim->stable = (struct sim_stream){.kind = LFS_STREAM_STABLE, .disk = LFS_NO_DISK};
    open_segment(sim, &sim->head);
}

static void note_unwritten(struct sim *sim, struct sim_stream *stream, uint64_t size_bytes,
                           bool foreground)
{
    stream->unwritten_bytes += size_bytes;
    stream->foreground |= foreground;
    if (stream == &sim->head && sim->commit_ns == LFS_NEVER)
        sim->commit_ns = lfs_after(sim_drives_now_ns(sim->drives), sim->config->options.commit_ns);
}

void sim_log_record(struct sim *sim)
{
    if (!sim->head.open)
        open_segment(sim, &sim->head);
    note_unwritten(sim, &sim->head, sim->head.unwritten_bytes ? 0 : LFS_BLOCK_BYTES, true);
}

static void place(struct sim *sim, struct sim_segment *segment, struct sim_extent extent,
                  uint32_t born)
{
    const bool staged = segment == sim->head.open && !sim->storing && sim_stage_is_on(sim);
    struct sim_piece *last = TAILQ_LAST(&segment->pieces, sim_pieces);
    const struct sim_piece piece = {
        .range = {.from_bytes = extent.from_bytes, .to_bytes = extent.to_bytes},
        .segment = segment,
        .file = extent.file,
        .born = born,
        .drain = staged ? sim->drains + 1 : 0};
    const uint64_t size_bytes = sim_piece_bytes(&piece);

    if (last && last->file == extent.file && last->range.to_bytes == extent.from_bytes &&
        last->born == born && last->drain == piece.drain)
        last->range.to_bytes = extent.to_bytes;
    else
        add_piece(sim, &piece, NULL);
    segment->row.live_bytes += size_bytes;
    segment->row.filled_bytes += size_bytes;
    segment->row.end_bytes += (uint32_t)size_bytes;
    segment->row.youngest = lfs_max(segment->row.youngest, born);
    sim->disks[segment->disk].live_bytes += size_bytes;
    sim->disks[segment->disk].changes++;
    sim->live_bytes += size_bytes;
}

uint64_t sim_log_append(struct sim *sim, struct sim_stream *stream, struct sim_extent extent,
                        uint32_t born)
{
    if (!stream->open || !room_bytes(sim, stream->open))
        open_segment(sim, stream);
    if (!stream->open)
        return 0;

    const uint64_t size_bytes =
        lfs_min(extent.to_bytes - extent.from_bytes, room_bytes(sim, stream->open));
    extent.to_bytes = extent.from_bytes + size_bytes;
    place(sim, stream->open, extent, born ? born : (uint32_t)sim->seq);
    if (!born && !sim->storing && sim->config->options.parity == LFS_PARITY_DEFERRED)
        stream->open->lag = sim->lag;
    note_unwritten(sim, stream, size_bytes, !born);
    return size_bytes;
}

static bool follows(const struct sim_piece *piece, const struct sim_piece *before)
{
    const struct sim_piece *next = TAILQ_NEXT(before, link);

    return next ? next == piece
                : piece->segment == before->segment + 1 &&
                      piece == TAILQ_FIRST(&piece->segment->pieces);
}

static lfs_disk_id_t disk_of(const struct sim *sim, const struct sim_piece *piece)
{
    return piece->drain > sim->drains ? sim->config->disk_count : piece->segment->disk;
}

/* One transfer for each run of pieces on one disk. */
void sim_log_read(struct sim *sim, struct sim_extent extent, struct sim_fetched *fetched)
{
    for (const struct sim_piece *piece = find(sim, extent); piece;) {
        struct sim_transfer read = {.disk = disk_of(sim, piece)};
        const lfs_slot_t slot = sim_slot_of(sim, piece->segment);
        const struct sim_piece *last = NULL;

        for (; piece && disk_of(sim, piece) == read.disk; piece = find(sim, extent)) {
            read.size_bytes += lfs_min(extent.to_bytes, piece->range.to_bytes) -
                               lfs_max(extent.from_bytes, piece->range.from_bytes);
            read.seeks += !last || !follows(piece, last);
            extent.from_bytes = piece->range.to_bytes;
            last = piece;
        }

        const bool rebuilt = sim_parity_read(sim, &read, slot, fetched);
        sim->counts->fetched_bytes += read.size_bytes;
        sim->counts->rebuilt_reads += rebuilt;
        fetched->last = rebuilt || read.disk != last->segment->disk ? NULL : last;
    }
}
