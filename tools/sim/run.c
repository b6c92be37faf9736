/* Sets up the pool, stores the files that exist beforehand, and plays the tape. */
#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/base/units.h"
#include "fs/log/batch.h"
#include "tools/sim/cleaner.h"
#include "tools/sim/dice.h"
#include "tools/sim/files.h"
#include "tools/sim/groups.h"
#include "tools/sim/log.h"
#include "tools/sim/parity.h"
#include "tools/sim/places.h"
#include "tools/sim/space.h"
#include "tools/sim/stage.h"
#include "tools/sim/stash.h"

#include <stdlib.h>

static int set_up_log(struct sim *sim)
{
    const struct sim_config *config = sim->config;

    sim->width = (uint32_t)lfs_max(config->code.data + config->code.parity, 1);
    sim->placer = (struct lfs_placer){config->options.placement, config->seed};
    sim->disks = calloc(config->disk_count + config->cache_drives, sizeof *sim->disks);
    sim->members = calloc(config->disk_count + sim->width, sizeof *sim->members);
    if (!sim->disks || !sim->members || sim_cleaner_create(sim))
        return -ENOMEM;
    sim_groups_start(sim);
    sim_log_start(sim);
    return sim->failure;
}

static int set_up(struct sim *sim, const struct sim_tape *tape, struct sim_result *result)
{
    const struct sim_tape_facts *facts = sim_tape_facts(tape);

    sim->counts = &result->counts;
    sim->commit_ns = sim->catch_up_ns = sim->drain_ns = LFS_NEVER;
    sim->lag = 1;
    sim->segment_bytes = sim_space_segment_bytes(sim->config);
    sim->files = calloc(facts->files + 1u, sizeof *sim->files);
    sim->file_count = sim->files ? facts->files : 0;
    if (!sim->files ||
        sim_drives_create(sim->config, facts->end_ns - facts->start_ns,
                          lfs_min(LFS_BATCH_TARGET_BYTES, sim->segment_bytes), result,
                          &sim->drives) ||
        sim_pages_create(sim->config, tape, sim->drives, &sim->pages) ||
        sim_stash_create(sim, sim->config->cache_profile.capacity_bytes - sim_stage_bytes(sim)))
        return -ENOMEM;
    return sim->config->layout == SIM_LAYOUT_LOG ? set_up_log(sim) : sim_places_create(sim);
}

static void tear_down(struct sim *sim)
{
    for (uint32_t file = 0; file < sim->file_count; file++)
        sim_ranges_free(&sim->files[file].pieces);
    for (uint32_t id = 0; sim->disks && id < sim->config->disk_count + sim->config->cache_drives;
         id++)
        free(sim->disks[id].segments);
    sim_cleaner_destroy(sim->cleaner);
    sim_stash_destroy(sim->stash);
    sim_pages_destroy(sim->pages);
    sim_drives_destroy(sim->drives);
    free(sim->places);
    free(sim->members);
    free(sim->disks);
    free(sim->files);
}

static void store_files(struct sim *sim, const struct sim_tape *tape)
{
    uint32_t *order = calloc(sim->file_count + 1u, sizeof *order);
    struct sim_dice dice = {.seed = sim->config->seed ^ UINT32_MAX};

    if (!order) {
        sim_fail(sim, -ENOMEM);
        return;
    }
    for (uint32_t file = 0; file < sim->file_count; file++) {
        const uint32_t place = sim->config->shuffle ? sim_below(&dice, file + 1) : file;

        order[file] = order[place];
        order[place] = file;
    }
    sim->storing = true;
    for (uint32_t i = 0; i < sim->file_count && !sim->failure; i++) {
        const uint64_t size_bytes = sim_tape_stored_bytes(tape, order[i]);

        if (size_bytes)
            sim_files_write(sim, (struct sim_extent){order[i], 0, size_bytes}, true);
    }
    sim_log_flush(sim, &sim->head);
    sim->storing = false;
    free(order);
}

static lfs_ns_t next_chore_ns(const struct sim *sim)
{
    return lfs_earlier(lfs_earlier(sim->commit_ns, sim->catch_up_ns),
                       lfs_earlier(sim->drain_ns, sim_cleaner_next_ns(sim)));
}

/* Does the background work that falls due on the way. */
static void advance(struct sim *sim, lfs_ns_t until_ns)
{
    for (lfs_ns_t next_ns; !sim->failure && (next_ns = next_chore_ns(sim)) <= until_ns;) {
        sim_drives_advance(sim->drives, next_ns);
        if (next_ns == sim->commit_ns || (next_ns == sim->drain_ns && sim->head.unwritten_bytes))
            sim_log_flush(sim, &sim->head);
        else if (next_ns == sim->drain_ns)
            sim_stage_drain(sim);
        else if (next_ns == sim->catch_up_ns)
            sim_parity_catch_up(sim);
        else
            sim_cleaner_step(sim);
    }
    if (!sim->failure)
        sim_drives_advance(sim->drives, until_ns);
}

static void serve(struct sim *sim, const struct sim_request *request, struct sim_result *result)
{
    const lfs_ns_t now_ns = sim_drives_now_ns(sim->drives);
    const struct sim_extent extent = {request->file, request->offset_bytes,
                                      request->offset_bytes + request->size_bytes};

    if (request->op == SIM_READ) {
        result->counts.reads++;
        sim_latency_add(&result->read_latency, lfs_seconds(sim_files_read(sim, extent) - now_ns));
    } else if (request->op == SIM_DELETE) {
        result->counts.deletes++;
        sim_files_write(sim, (struct sim_extent){request->file, 0, 0}, true);
    } else {
        const lfs_ns_t done_ns = sim_files_write(sim, extent, request->op == SIM_REPLACE);

        result->counts.writes++;
        result->counts.written_bytes += request->size_bytes;
        sim_latency_add(&result->write_latency, lfs_seconds(done_ns - now_ns));
    }
    sim_pages_settle(sim->pages, request);
    sim_stage_watch(sim);
}

static int play(struct sim *sim, const struct sim_tape *tape, struct sim_result *result)
{
    const struct sim_tape_facts *facts = sim_tape_facts(tape);
    const struct sim_request *request;
    struct sim_cursor cursor;
    int err = 0;

    store_files(sim, tape);
    sim_tape_rewind(tape, &cursor);
    while (!sim->failure && !(err = sim_cursor_next(&cursor, &request)) && request) {
        advance(sim, request->time_ns - facts->start_ns);
        if (!sim->failure)
            serve(sim, request, result);
    }
    advance(sim, facts->end_ns - facts->start_ns);
    if (err || sim->failure)
        return err ? err : sim->failure;
    sim_log_flush(sim, &sim->head);
    if (sim->disks)
        sim_groups_report(sim, result);
    return sim_drives_finish(sim->drives);
}

static int explain(const struct sim *sim, int err, struct lfs_error *error)
{
    char live[LFS_SIZE_TEXT_BYTES];

    if (err == -ERANGE)
        return lfs_fail(error, err, "the disks would take centuries to serve these requests");
    if (err != -ENOSPC)
        return sim_tape_fail(error, err);
    lfs_fail(error, err,
             "the pool is too small: after %.0f s it holds %s, and cannot take the rest",
             lfs_seconds(sim_drives_now_ns(sim->drives)), lfs_size_text(sim->live_bytes, live));
    lfs_advise(error, "Simulate more disks or larger ones%s.",
               sim->config->migrate_percent > 0 ? ", or migrate from fewer" : "");
    return err;
}

int sim_run(const struct sim_config *config, const struct sim_tape *tape,
            struct sim_result **result, struct lfs_error *error)
{
    const uint32_t disk_count = config->disk_count + config->cache_drives;
    struct sim sim = {.config = config};
    int err = sim_config_check(config, error);

    *result = NULL;
    if (err)
        return err;

    struct sim_result *made = calloc(1, sizeof *made + disk_count * sizeof made->disks[0]);
    if (!made)
        return sim_tape_fail(error, -ENOMEM);
    made->disk_count = disk_count;
    err = set_up(&sim, tape, made);
    if (!err)
        err = play(&sim, tape, made);
    if (err)
        explain(&sim, err, error);
    tear_down(&sim);
    if (err)
        free(made);
    else
        *result = made;
    return err;
}
