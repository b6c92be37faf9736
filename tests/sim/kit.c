#include "tests/sim/kit.h"

#include "fs/base/units.h"
#include "tools/sim/workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(const struct kit *kit, int err)
{
    if (err)
        fail_msg("%s", kit->error.cause);
}

struct kit *kit_create(uint32_t disks, uint64_t disk_bytes, const char *options)
{
    struct kit *kit = calloc(1, sizeof *kit);

    assert_non_null(kit);
    assert_in_range(disks, 1, KIT_DISKS_MAX);
    kit->config = (struct sim_config){.disk_count = disks, .profiles = kit->profiles, .seed = 1};
    require(kit, lfs_profile_load(LFS_DEFAULT_PROFILE, &kit->profiles[0], &kit->error));
    if (disk_bytes)
        kit->profiles[0].capacity_bytes = disk_bytes;
    for (uint32_t id = 1; id < disks; id++)
        kit->profiles[id] = kit->profiles[0];
    kit->config.cache_profile = kit->profiles[0];
    lfs_options_default(&kit->config.options);
    kit_set(kit, options);
    require(kit, sim_tape_create(&kit->tape, &kit->error));
    return kit;
}

void kit_destroy(struct kit *kit)
{
    sim_tape_destroy(kit->tape);
    free(kit->result);
    free(kit);
}

void kit_set(struct kit *kit, const char *options)
{
    char copy[256], *rest = copy;

    snprintf(copy, sizeof copy, "%s", options);
    for (const char *option; *options && (option = strsep(&rest, ","));)
        require(kit, lfs_options_set(&kit->config.options, option, false, &kit->error));
}

void kit_code(struct kit *kit, const char *code)
{
    require(kit, lfs_code_parse(code, &kit->config.code, &kit->error));
}

void kit_store(struct kit *kit, uint32_t file, uint64_t size_bytes)
{
    require(kit, sim_tape_store(kit->tape, file, size_bytes, &kit->error));
}

void kit_add_at(struct kit *kit, double seconds, enum sim_op op, uint32_t file,
                uint64_t offset_bytes, uint64_t size_bytes)
{
    const struct sim_request request = {lfs_ns_of(seconds), offset_bytes, size_bytes, file, 0, op};

    require(kit, sim_tape_add(kit->tape, &request, &kit->error));
}

void kit_add(struct kit *kit, double seconds, enum sim_op op, uint32_t file, uint64_t size_bytes)
{
    kit_add_at(kit, seconds, op, file, 0, size_bytes);
}

void kit_workload(struct kit *kit, const char *text)
{
    struct sim_workload workload;

    require(kit, sim_workload_parse(text, sim_config_capacity_bytes(&kit->config), &workload,
                                    &kit->error));
    require(kit, sim_workload_generate(&workload, kit->config.seed, kit->tape, &kit->error));
    kit->finished = true;
}

void kit_last(struct kit *kit, double seconds)
{
    sim_tape_reach(kit->tape, 0);
    sim_tape_reach(kit->tape, lfs_ns_of(seconds));
}

int kit_try_run(struct kit *kit)
{
    if (!kit->finished)
        require(kit, sim_tape_finish(kit->tape, &kit->error));
    kit->finished = true;
    free(kit->result);
    return sim_run(&kit->config, kit->tape, &kit->result, &kit->error);
}

const struct sim_result *kit_run(struct kit *kit)
{
    require(kit, kit_try_run(kit));
    return kit->result;
}

uint64_t kit_woken(const struct kit *kit)
{
    uint64_t woken = 0;

    assert_in_range(kit->result->disk_count, 1, 64);
    for (uint32_t id = 0; id < kit->result->disk_count; id++)
        woken |= (uint64_t)(kit->result->disks[id].spin_ups > 0) << id;
    return woken;
}
