#include "cleaner/job.h"

#include "fs/base/arith.h"
#include "fs/base/file.h"
#include "fs/base/text.h"
#include "fs/log/geometry.h"
#include "fs/log/space.h"

#include <inttypes.h>
#include <stdlib.h>

#define JOB_FILE "clean.job"
#define FUTILE_ROUNDS_MAX 4u

/* Whether the other disks could take its data, if they were cleaned as well. */
static int check_room(const struct lfs_inventory *inventory, struct lfs_log *log,
                      lfs_disk_id_t disk, struct lfs_error *error)
{
    char needed[LFS_SIZE_TEXT_BYTES], there[LFS_SIZE_TEXT_BYTES];
    const uint64_t used_bytes = lfs_space_used_bytes(log);
    const uint64_t own_bytes =
        inventory->disks[disk].slots
            ? inventory->disks[disk].slots * lfs_segment_payload_bytes(log->pool.segment_bytes)
            : inventory->disks[disk].live_bytes;
    const uint64_t capacity_bytes = lfs_excess(log->capacity_bytes, own_bytes);

    if (used_bytes <= capacity_bytes)
        return 0;
    lfs_fail(error, -ENOSPC,
             "disk %" PRIu32 " cannot be emptied: the pool holds %s, and the other "
             "disks can take %s",
             disk, lfs_size_text(used_bytes, needed), lfs_size_text(capacity_bytes, there));
    lfs_advise(error, "Delete some files, or add a disk.");
    return -ENOSPC;
}

static int check_request(const struct lfs_inventory *inventory, struct lfs_log *log,
                         lfs_disk_id_t disk, struct lfs_error *error)
{
    if (log->mode != LFS_LOG_WRITE || log->failure)
        return lfs_fail(error, -EROFS, "the pool is read-only");
    if (disk == LFS_NO_DISK)
        return 0;
    if (disk >= log->disk_count)
        return lfs_fail(error, -EINVAL, "there is no disk %" PRIu32 ": the disks are 0 to %" PRIu32,
                        disk, log->disk_count - 1);
    if (log->disks[disk]->barred) /* whoever barred it has seen to the rest */
        return 0;
    if (log->disks[disk]->member.flags & LFS_MEMBER_RETIRED)
        return lfs_fail(error, -EINVAL, "disk %" PRIu32 " has been retired", disk);
    if (!lfs_shelf_is_usable(log->shelf, disk))
        return lfs_fail(error, -ENODEV, "disk %" PRIu32 " is missing or has failed", disk);
    return check_room(inventory, log, disk, error);
}

int lfs_job_plan(struct lfs_inventory *inventory, struct lfs_log *log, lfs_disk_id_t disk,
                 struct lfs_clean_report *report, struct lfs_error *error)
{
    int err = lfs_inventory_take(inventory, log);
    const int refusal = err ? 0 : check_request(inventory, log, disk, error);

    *report = (struct lfs_clean_report){0};
    if (refusal)
        return refusal;
    for (lfs_disk_id_t id = 0; id < log->disk_count && !err; id++) {
        struct lfs_round round = {.kind = id == disk ? LFS_ROUND_EMPTY : LFS_ROUND_NONE,
                                  .disk = id};

        if (disk == LFS_NO_DISK)
            round = lfs_clean_decide_asked(&inventory->view, id);
        if (round.kind != LFS_ROUND_NONE)
            err = lfs_inventory_forecast(inventory, log, &round, report);
    }
    return err ? lfs_fail(error, err, "cannot plan the cleaning: %s", lfs_strerror(err)) : 0;
}

static void set_draining(struct lfs_job *job, struct lfs_log *log, lfs_disk_id_t disk,
                         bool draining)
{
    log->disks[disk]->draining += (uint32_t)draining - (uint32_t)job->draining[disk];
    job->draining[disk] = draining;
}

void lfs_job_begin(struct lfs_job *job, const struct lfs_inventory *inventory, struct lfs_log *log,
                   lfs_disk_id_t disk, uint64_t planned_segments)
{
    *job = (struct lfs_job){
        .status = {.running = true, .planned_segments = planned_segments},
        .disk = disk,
        .least_used_slots = UINT64_MAX,
    };
    /* So that no data is moved to a disk whose own turn is still to come. */
    for (lfs_disk_id_t id = 0; id < inventory->view.disk_count; id++)
        set_draining(job, log, id,
                     disk == LFS_NO_DISK
                         ? lfs_clean_decide_asked(&inventory->view, id).kind == LFS_ROUND_EMPTY
                         : id == disk);
}

void lfs_job_end(struct lfs_job *job, struct lfs_log *log, int result)
{
    for (lfs_disk_id_t id = 0; id < log->disk_count; id++)
        set_draining(job, log, id, false);
    job->status.running = false;
    job->status.result = result;
}

static struct lfs_round next_for_pool(struct lfs_job *job, const struct lfs_inventory *inventory,
                                      struct lfs_log *log)
{
    struct lfs_round round = {.kind = LFS_ROUND_NONE};

    while (round.kind == LFS_ROUND_NONE && job->next < inventory->view.disk_count) {
        set_draining(job, log, job->next, false);
        round = lfs_clean_decide_asked(&inventory->view, job->next++);
    }
    return round;
}

/* Where the other disks lack free segments for the rest, they are cleaned in between. */
static struct lfs_round next_for_disk(struct lfs_job *job, const struct lfs_inventory *inventory,
                                      struct lfs_log *log, int *result)
{
    const struct lfs_clean_view *view = &inventory->view;
    const struct lfs_clean_disk *disk = &inventory->disks[job->disk];
    const uint64_t used_slots = log->disks[job->disk]->used_slots;
    const uint64_t needed_slots =
        disk->live_bytes / lfs_segment_payload_bytes(view->segment_bytes) + view->reserve_slots;

    if (!used_slots || job->futile_rounds == FUTILE_ROUNDS_MAX) {
        *result = !used_slots ? 0 : job->status.done.damaged_chunks ? -EIO : -ENOSPC;
        return (struct lfs_round){.kind = LFS_ROUND_NONE};
    }
    if (view->free_slots - disk->free_slots < needed_slots && view->free_slots > job->free_slots) {
        job->free_slots = view->free_slots;
        return (struct lfs_round){.kind = LFS_ROUND_GREEDY,
                                  .disk = job->disk,
                                  .least_gain_bytes = 1,
                                  .goal_slots = disk->free_slots + needed_slots};
    }
    job->futile_rounds = used_slots < job->least_used_slots ? 0 : job->futile_rounds + 1;
    job->least_used_slots = lfs_min(job->least_used_slots, used_slots);
    job->free_slots = 0;
    return (struct lfs_round){.kind = LFS_ROUND_EMPTY, .disk = job->disk};
}

struct lfs_round lfs_job_next(struct lfs_job *job, const struct lfs_inventory *inventory,
                              struct lfs_log *log, int *result)
{
    *result = 0;
    return job->disk == LFS_NO_DISK ? next_for_pool(job, inventory, log)
                                    : next_for_disk(job, inventory, log, result);
}

int lfs_job_remember(const char *directory, lfs_disk_id_t disk)
{
    uint8_t packed[4];
    struct lfs_packer out = {.data = packed, .capacity = sizeof packed};

    lfs_pack_fixed(&out, disk, sizeof packed);
    return lfs_file_replace(directory, JOB_FILE, LFS_BYTES_OF(out));
}

bool lfs_job_recall(const char *directory, lfs_disk_id_t *disk)
{
    struct lfs_unpacker in = {0};
    uint8_t *packed;

    if (lfs_file_load(directory, JOB_FILE, 4, &packed, &in.rest.size))
        return false;
    in.rest.data = packed;
    *disk = (lfs_disk_id_t)lfs_unpack_fixed(&in, 4);
    free(packed);
    return !in.failed;
}

void lfs_job_forget(const char *directory)
{
    lfs_file_remove(directory, JOB_FILE); /* if it stays, the next mount finds nothing to do */
}
