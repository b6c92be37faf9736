#include "tests/crash/moments.h"

#include "fs/index/record.h"
#include "fs/log/header.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool holds_range(const uint8_t *batch, const struct lfs_header *header)
{
    struct lfs_unpacker in = {
        .rest = {batch + LFS_BATCH_HEADER_BYTES + header->data_bytes, header->record_bytes}};
    struct lfs_record record;

    while (in.rest.size && !lfs_record_unpack(&in, &record)) {
        if (record.kind == LFS_RECORD_RANGE)
            return true;
    }
    return false;
}

static uint32_t moments_of_write(struct trial *trial, const struct rig_event *event)
{
    struct lfs_header header;

    if (!memcmp(event->data.data, LFS_STAMP_MAGIC, LFS_MAGIC_BYTES))
        return 1u << MOMENT_STAMP;
    if (lfs_header_unpack(event->data.data, &trial->identity, &header) ||
        header.stream != LFS_STREAM_LOG)
        return 0;

    /* The last batch on the old disk, or the first on the new. */
    const bool moves = event->disk != trial->head_disk ||
                       (header.next_disk != LFS_NO_DISK && header.next_disk != event->disk);
    trial->head_disk = event->disk;
    return (header.flags & LFS_BATCH_TENTATIVE ? 1u << MOMENT_RESTART : 0) |
           (uint32_t)moves << MOMENT_HEAD_MOVE |
           (uint32_t)holds_range(event->data.data, &header) << MOMENT_SNAPSHOT;
}

static void trace(const struct trial *trial, const struct rig_event *event)
{
    struct lfs_header header;

    fprintf(stderr, "disk %u: ", event->disk);
    if (event->kind == RIG_FLUSH)
        fputs("flush", stderr);
    else if (lfs_header_unpack(event->data.data, &trial->identity, &header))
        fputs("label", stderr);
    else
        fprintf(stderr, "slot %u at %u: stream %d, segment %#jx, batch %#jx, base %#jx",
                header.at.place.slot, header.at.place.offset_bytes, (int)header.stream,
                header.at.segment_seq, header.at.batch_seq, header.base.seq);
    fputs(event->cut ? ": CUT\n" : "\n", stderr);
}

static void watch(void *context, struct rig_event *event)
{
    struct trial *trial = context;
    uint32_t *unflushed = &trial->unflushed[event->disk];

    /* Until a write is flushed, a cut can still undo it. */
    if (event->kind == RIG_WRITE)
        *unflushed |= moments_of_write(trial, event);

    const uint32_t moments =
        *unflushed | trial->doing | 1u << (event->kind == RIG_WRITE ? MOMENT_WRITE : MOMENT_FLUSH);
    if (moments & trial->aim && !trial->aim_skips--)
        event->cut = true;
    if (getenv("LFS_TEST_VERBOSE"))
        trace(trial, event);
    if (event->cut)
        trial->cut_moments = moments;
    else if (event->kind == RIG_FLUSH)
        *unflushed = 0;
}

void moments_count(struct trial *trial)
{
    for (enum moment moment = 0; moment < MOMENTS; moment++)
        trial->coverage->moments[moment] += trial->cut_moments >> moment & 1;
    trial->cut_moments = 0;
    memset(trial->unflushed, 0, sizeof trial->unflushed);
}

void moments_watch(struct trial *trial)
{
    struct lfs_super super;

    assert_int_equal(lfs_super_unpack(rig_bytes(trial->fixture->rig, 0), &super), 0);
    trial->identity = super.pool;
    rig_watch(trial->fixture->rig, watch, trial);
}

void moments_report(const struct coverage *coverage)
{
    static const char *const names[MOMENTS] = {"a write",  "a flush",    "recovery",
                                               "cleaning", "a snapshot", "a head move",
                                               "a stamp",  "a restart",  "unmount"};

    print_message("%ju cuts in %ju operations (%ju refused for space)\n", coverage->cuts,
                  coverage->operations, coverage->refusals);
    for (enum moment moment = 0; moment < MOMENTS; moment++)
        print_message("  %8ju during %s\n", coverage->moments[moment], names[moment]);
    print_message("  %ju kills besides; %ju old indexes, %ju deleted ones, %ju rebuilds\n",
                  coverage->kills, coverage->old_indexes, coverage->lost_indexes,
                  coverage->rebuilds);
    print_message(
        "  of the unsynced work, all survived %ju times, less %ju, a part of a call %ju\n",
        coverage->survivals[SURVIVED_ALL], coverage->survivals[SURVIVED_SOME],
        coverage->survivals[SURVIVED_PART]);
}

void moments_require_all(const struct coverage *coverage)
{
    for (enum moment moment = 0; moment < MOMENTS; moment++)
        assert_true(coverage->moments[moment] > 0);
    for (enum survival survival = SURVIVED_ALL; survival <= SURVIVED_PART; survival++)
        assert_true(coverage->survivals[survival] > 0);
    assert_true(coverage->kills && coverage->old_indexes && coverage->lost_indexes &&
                coverage->rebuilds);
}
