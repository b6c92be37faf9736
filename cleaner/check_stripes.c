#include "cleaner/check_stripes.h"

#include "cleaner/scrub_stripe.h"
#include "fs/base/arith.h"

#include <stdio.h>

struct reading {
    struct lfs_checker *checker;
    lfs_bad_chunk_fn bad;
    void *context;
    struct lfs_stripe_scrub *scrub;
    uint64_t done_bytes, total_bytes;
};

static int note_chunk(void *context, const struct lfs_placed_chunk *placed,
                      enum lfs_chunk_fate fate)
{
    struct reading *reading = context;
    struct lfs_checker *checker = reading->checker;
    const struct lfs_chunk *chunk = &placed->chunk;
    char detail[160];
    int err = 0;

    lfs_log_lock(checker->log);
    reading->done_bytes += lfs_chunk_live_bytes(chunk);
    if (fate <= LFS_CHUNK_REPAIRED)
        checker->verdict->summary.verified_bytes += chunk->size_bytes;
    if (fate == LFS_CHUNK_REPAIRED || fate == LFS_CHUNK_REPAIRABLE) {
        snprintf(detail, sizeof detail,
                 "disk %" PRIu32 ": data of inode %" PRIu64 " at byte %" PRIu64
                 " is damaged, and parity has it intact",
                 chunk->place.disk, chunk->owner,
                 lfs_place_offset(&chunk->place, lfs_log_segment_bytes(checker->log)));
        lfs_verdict_add(checker->verdict, LFS_FINDING_CHUNK_REPAIRABLE, detail, NULL,
                        fate == LFS_CHUNK_REPAIRED);
    } else if (fate != LFS_CHUNK_SOUND && !lfs_log_is_lost(checker->log, chunk)) {
        err = reading->bad(checker, placed->id, fate == LFS_CHUNK_WRONG ? -LFS_ECORRUPT : -EIO,
                           reading->context);
    }
    lfs_log_unlock(checker->log);
    return err;
}

static void note_flaw(void *context, lfs_disk_id_t disk, const char *detail, bool repaired)
{
    const struct reading *reading = context;

    (void)disk;
    lfs_verdict_add(reading->checker->verdict, LFS_FINDING_STRIPE, detail, NULL, repaired);
}

/* The disk's whole group, unless an earlier disk has stood for it. */
static int read_group(struct reading *reading, lfs_disk_id_t disk)
{
    struct lfs_log *log = reading->checker->log;
    struct lfs_group *group = lfs_group_of(log, disk);
    struct lfs_subject subject = {.disk = disk,
                                  .group = group,
                                  .chunks_of = UINT64_MAX,
                                  .cause = {.reason = LFS_WAKE_CHECK, .may_block = true}};
    uint64_t read_bytes = 0, stripes = 0;
    int more = 0;

    for (lfs_disk_id_t id = 0; id < log->disk_count; id++) {
        if (id != disk && (!group || lfs_group_of(log, id) != group))
            continue;
        if (id < disk)
            return 0;
        subject.positions |= lfs_bit((uint32_t)lfs_scrub_position(log, id));
        stripes = lfs_max(stripes, lfs_scrub_stripes(log, id));
    }
    if (group &&
        lfs_group_load(log, group, lfs_group_usable(log, group), &subject.cause) == -ENOMEM)
        return -ENOMEM;
    for (; subject.number < stripes && !more; subject.number++) {
        lfs_stripe_scrub_begin(reading->scrub, &subject);
        while ((more = lfs_stripe_scrub_step(reading->scrub, &read_bytes)) > 0)
            continue;
        lfs_verdict_progress(reading->checker->verdict, "reading the data", reading->done_bytes,
                             reading->total_bytes);
    }
    return more;
}

int lfs_verify_all_stripes(struct lfs_checker *checker, lfs_bad_chunk_fn bad, void *context)
{
    struct reading reading = {checker, bad, context,
                              NULL,    0,   lfs_index_totals(checker->index)->live_bytes};
    const struct lfs_scrub_observer observer = {&reading, note_chunk, note_flaw};

    reading.scrub = lfs_stripe_scrub_create(checker->log, checker->repair, &observer);

    int err = reading.scrub ? 0 : -ENOMEM;
    lfs_log_unlock(checker->log);
    for (lfs_disk_id_t disk = 0; disk < checker->log->disk_count && !err; disk++)
        err = read_group(&reading, disk);
    lfs_log_lock(checker->log);
    lfs_stripe_scrub_destroy(reading.scrub);
    return err;
}
