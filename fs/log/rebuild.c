#include "fs/log/rebuild.h"

#include "fs/base/arith.h"
#include "fs/log/revise.h"
#include "fs/log/salvage.h"

#include <stdlib.h>

/* After a gap, ids go on from here above the last known: the lost part may have used some. */
#define ID_GAP (UINT64_C(1) << 32)

struct reporter {
    const struct lfs_log *log;
    const struct lfs_survey *survey;
    const struct lfs_rebuild_progress *progress;
};

static void report_batch(void *context, uint64_t batches)
{
    const struct reporter *reporter = context;
    const lfs_seq_t base_seq = reporter->survey->base.seq;
    const uint64_t total = lfs_excess(reporter->survey->segment_seq, base_seq) + 1;

    (void)batches;
    reporter->progress->report(
        reporter->progress->context, "replaying the log",
        lfs_min(lfs_excess(reporter->log->mark.next.segment_seq, base_seq), total), total);
}

static int salvage(struct lfs_log *log, const struct lfs_survey *survey, struct lfs_replay *replay)
{
    struct lfs_mark *mark = &log->mark;
    const bool has_snapshot = mark->base.seq != 0;

    /* Without a whole snapshot older records are worth having, and the newer go over them again. */
    if (!has_snapshot)
        *mark = (struct lfs_mark){.next_ino = mark->next_ino, .next_chunk = mark->next_chunk};

    int err = lfs_salvage_log(log, survey, has_snapshot ? survey->base.seq : 0, replay);
    if (!err)
        err = lfs_salvage_stable(log, survey, !has_snapshot);
    mark->next.segment_seq =
        lfs_max(lfs_max(mark->next.segment_seq, survey->segment_seq), survey->base.seq);
    mark->next.batch_seq = lfs_max(mark->next.batch_seq, survey->batch_seq);
    mark->next_ino += ID_GAP;
    mark->next_chunk += ID_GAP;
    mark->diverged = true;
    return err;
}

static int replay_all(struct lfs_log *log, const struct lfs_survey *survey,
                      struct lfs_replay *replay, bool *exact)
{
    const struct lfs_link *base = &survey->base;
    int err = -ENODEV;

    log->mark.next = (struct lfs_position){{base->disk, base->slot, 0}, base->seq, 0, 0};
    if (base->seq)
        err = lfs_replay(log, replay);
    *exact = !err && log->mark.base.seq >= base->seq;
    if (err && err != -ENODEV && err != -EIO && err != -LFS_ECORRUPT)
        return err;
    if (!*exact)
        err = salvage(log, survey, replay);
    log->mark.replayed = log->parity;
    lfs_log_touch(log);
    return err;
}

int lfs_log_rebuild(struct lfs_log *log, const struct lfs_rebuild_progress *progress, bool *exact)
{
    struct lfs_survey survey = {0};
    struct reporter reporter = {log, &survey, progress};
    int err = lfs_groups_agree(log);

    if (!err)
        err = lfs_survey(log, &survey, progress->report, progress->context);

    struct lfs_replay replay = {
        .whole = true,
        .vouched_seq = survey.vouched_seq,
        .progress = progress->report ? report_batch : NULL,
        .context = &reporter,
    };

    lfs_log_lock(log);
    if (!err)
        err = replay_all(log, &survey, &replay, exact);
    lfs_log_unlock(log);
    free(survey.segments);
    return err;
}
