#include "tools/sim/sim.h"

#include "fs/base/arith.h"

const char *sim_layout_name(size_t index)
{
    static const char *const names[] = {"log", "linear", "striped", "scatter"};

    return index < LFS_COUNT_OF(names) ? names[index] : NULL;
}

static int check_size(const struct lfs_profile *profile, struct lfs_error *error)
{
    if (profile->capacity_bytes >= SIM_DISK_MIN_BYTES &&
        profile->capacity_bytes <= SIM_DISK_MAX_BYTES)
        return 0;
    if (profile->capacity_bytes)
        return lfs_fail(error, -EINVAL, "a disk's size must be from 1M to 1P");
    lfs_fail(error, -EINVAL, "profile %s gives no capacity", profile->name);
    lfs_advise(error, "Add one to it, or give the size on the command line.");
    return -EINVAL;
}

int sim_config_check(const struct sim_config *config, struct lfs_error *error)
{
    const uint32_t width = config->code.data + config->code.parity;
    const uint32_t least = config->grow_percent > 0 ? width : config->code.parity + 1;
    char code[LFS_CODE_TEXT_BYTES];
    int err = lfs_options_check(&config->options, error);

    if (!config->disk_count || (uint64_t)config->disk_count + config->cache_drives > SIM_DISKS_MAX)
        return lfs_fail(error, -EINVAL, "a simulation takes 1 to %u disks", SIM_DISKS_MAX);
    if (config->disk_count < least)
        return lfs_fail(error, -EINVAL, "code %s needs %u disks, and there are %u",
                        lfs_code_text(&config->code, code), least, config->disk_count);
    if (config->layout != SIM_LAYOUT_LOG &&
        (width || config->grow_percent > 0 || config->migrate_percent > 0))
        return lfs_fail(error, -EINVAL, "layout %s has no parity, growth or migration",
                        sim_layout_name(config->layout));
    if (config->options.stage_writes && (!config->cache_drives || config->layout != SIM_LAYOUT_LOG))
        return lfs_fail(error, -EINVAL, "stage_writes needs a cache drive, and the log as layout");
    for (uint32_t id = 0; id < config->disk_count && !err; id++)
        err = check_size(&config->profiles[id], error);
    return !err && config->cache_drives ? check_size(&config->cache_profile, error) : err;
}

uint64_t sim_config_capacity_bytes(const struct sim_config *config)
{
    const uint32_t parity = config->code.parity,
                   width = (uint32_t)lfs_max(config->code.data + parity, 1);
    const uint32_t least = config->grow_percent > 0 ? width : parity + 1;
    uint64_t bytes = 0;

    for (uint32_t first = 0; first + least <= config->disk_count; first += width) {
        const uint32_t end = (uint32_t)lfs_min(first + width, config->disk_count);
        uint64_t most_bytes = UINT64_MAX;

        for (uint32_t id = end - parity; id < end; id++)
            most_bytes = lfs_min(most_bytes, config->profiles[id].capacity_bytes);
        for (uint32_t id = first; id < end - parity; id++)
            bytes += lfs_min(most_bytes, config->profiles[id].capacity_bytes);
    }
    return bytes;
}
