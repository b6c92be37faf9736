#include "fs/log/survey.h"

#include "fs/base/arith.h"
#include "fs/log/chain.h"
#include "fs/log/io.h"
#include "fs/log/read.h"

#include <stdlib.h>

#define THREADS_MAX 32u

struct job {
    struct lfs_log *log;
    pthread_mutex_t lock; /* guards the rest */
    struct lfs_survey *survey;
    size_t capacity;
    lfs_disk_id_t next_disk;
    uint64_t done, total;
    void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total);
    void *context;
    int err;
};

static void note_base(struct lfs_survey *survey, const struct lfs_link *base)
{
    if (base->seq > survey->base.seq)
        survey->base = *base;
}

static int note_header(struct job *job, const struct lfs_header *header)
{
    struct lfs_survey *survey = job->survey;
    const bool tentative = header->flags & LFS_BATCH_TENTATIVE;

    if (survey->count == job->capacity) {
        const size_t capacity = lfs_max(2 * job->capacity, 256);
        struct lfs_sighting *grown = realloc(survey->segments, capacity * sizeof *grown);

        if (!grown)
            return -ENOMEM;
        survey->segments = grown;
        job->capacity = capacity;
    }
    survey->segments[survey->count++] = (struct lfs_sighting){
        {header->at.place.disk, header->at.place.slot, header->at.segment_seq},
        header->epoch,
        header->stream,
        tentative};
    note_base(survey, &header->base);
    survey->segment_seq = lfs_max(survey->segment_seq, header->at.segment_seq);
    survey->batch_seq = lfs_max(survey->batch_seq, header->at.batch_seq);
    if (!tentative)
        survey->vouched_seq = lfs_max(survey->vouched_seq, header->flushed_seq);
    return 0;
}

static int survey_disk(struct job *job, lfs_disk_id_t disk, uint8_t *block)
{
    struct lfs_link stamp = {0};
    int err = lfs_io_read_stamp(job->log, disk, &stamp) == -ENOMEM ? -ENOMEM : 0;

    pthread_mutex_lock(&job->lock);
    note_base(job->survey, &stamp);
    pthread_mutex_unlock(&job->lock);
    for (lfs_slot_t slot = 0; slot < job->log->disks[disk]->slots && !err; slot++) {
        struct lfs_header header;
        const int found =
            lfs_chain_peek(job->log, &(struct lfs_place){disk, slot, 0}, block, &header);

        pthread_mutex_lock(&job->lock);
        err = !found ? note_header(job, &header) : found == -ENOMEM ? found : job->err;
        if (job->progress)
            job->progress(job->context, "finding the log", ++job->done, job->total);
        pthread_mutex_unlock(&job->lock);
    }
    return err;
}

static bool holds_segments(struct lfs_log *log, lfs_disk_id_t disk)
{
    return lfs_log_can_read(log, &(struct lfs_place){.disk = disk});
}

static void *work(void *context)
{
    struct job *job = context;
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    int err = block ? 0 : -ENOMEM;

    for (;;) {
        pthread_mutex_lock(&job->lock);
        job->err = job->err ? job->err : err;
        const lfs_disk_id_t disk = job->err ? LFS_NO_DISK : job->next_disk++;
        pthread_mutex_unlock(&job->lock);

        if (disk >= job->log->disk_count)
            break;
        if (holds_segments(job->log, disk) || lfs_shelf_is_usable(job->log->shelf, disk))
            err = survey_disk(job, disk, block);
    }
    free(block);
    return NULL;
}

static int compare_sightings(const void *left, const void *right)
{
    const struct lfs_sighting *a = left;
    const struct lfs_sighting *b = right;

    if (a->link.seq != b->link.seq)
        return a->link.seq < b->link.seq ? -1 : 1;
    return (a->epoch > b->epoch) - (a->epoch < b->epoch);
}

int lfs_survey(struct lfs_log *log, struct lfs_survey *survey,
               void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total),
               void *context)
{
    struct job job = {.log = log, .survey = survey, .progress = progress, .context = context};
    const uint64_t helpers = log->env->manual ? 0 : lfs_min(log->disk_count, THREADS_MAX) - 1;
    pthread_t threads[THREADS_MAX];
    size_t started = 0;

    *survey = (struct lfs_survey){0};
    for (lfs_disk_id_t disk = 0; disk < log->disk_count; disk++)
        job.total += holds_segments(log, disk) ? log->disks[disk]->slots : 0;
    pthread_mutex_init(&job.lock, NULL);
    while (started < helpers && !pthread_create(&threads[started], NULL, work, &job))
        started++;
    work(&job);
    while (started)
        pthread_join(threads[--started], NULL);
    pthread_mutex_destroy(&job.lock);
    if (survey->count)
        qsort(survey->segments, survey->count, sizeof *survey->segments, compare_sightings);
    return job.err;
}
