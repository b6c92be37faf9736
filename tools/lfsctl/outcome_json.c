/* Scripts rely on these names: add to them, and change none. */
#include "fs/fuse/json.h"
#include "fs/fuse/view.h"
#include "tools/lfsctl/client.h"
#include "tools/lfsctl/outcome.h"

/* The tables below are laid out as the JSON is. */
/* clang-format off */

static json_t *describe_latency(const struct sim_latency *latency)
{
    return json_pack("{sf sf sf sf sf sf}",
                     "mean", sim_latency_mean(latency),
                     "p50", sim_latency_percentile(latency, 50),
                     "p90", sim_latency_percentile(latency, 90),
                     "p99", sim_latency_percentile(latency, 99),
                     "p99_9", sim_latency_percentile(latency, 99.9),
                     "max", latency->most_seconds);
}

static json_t *describe_counts(const struct sim_counts *counts)
{
    return json_pack("{sI sI sI sI sI sI sI sI sI sI sI}",
                     "reads", (json_int_t)counts->reads,
                     "writes", (json_int_t)counts->writes,
                     "deletes", (json_int_t)counts->deletes,
                     "cache_hits", (json_int_t)counts->cache_hits,
                     "cache_drive_hits", (json_int_t)counts->cache_drive_hits,
                     "rebuilt_reads", (json_int_t)counts->rebuilt_reads,
                     "empty_reads", (json_int_t)counts->empty_reads,
                     "fetched_bytes", (json_int_t)counts->fetched_bytes,
                     "written_bytes", (json_int_t)counts->written_bytes,
                     "cleaned_bytes", (json_int_t)counts->cleaned_bytes,
                     "migrated_bytes", (json_int_t)counts->migrated_bytes);
}

static json_t *describe_trial(const struct sim_trial *trial)
{
    const struct sim_result *result = trial->result;

    return json_pack("{so sf sf sf sf sf sf sf sI sI sf so so so}",
                     "name", lfs_json_text(trial->name),
                     "seconds", result->seconds,
                     "watts", outcome_watts(result, result->joules),
                     "joules", result->joules,
                     "always_on_joules", result->always_on_joules,
                     "optimal_joules", result->optimal_joules,
                     "floor_joules", result->floor_joules,
                     "spinning_joules", result->spinning_joules,
                     "spin_ups", (json_int_t)result->spin_ups,
                     "most_spin_ups_a_day", (json_int_t)result->most_spin_ups_a_day,
                     "cache_hit_ratio", outcome_hit_ratio(&result->counts),
                     "latency", describe_latency(&result->read_latency),
                     "write_latency", describe_latency(&result->write_latency),
                     "counts", describe_counts(&result->counts));
}

static json_t *describe_disks(const struct sim_result *result)
{
    json_t *disks = json_array();

    for (uint32_t id = 0; id < result->disk_count; id++) {
        const struct sim_disk_result *disk = &result->disks[id];

        disks = lfs_json_append(disks, json_pack("{sI ss sf sf sI}",
                     "id", (json_int_t)id,
                     "role", disk->member ? lfs_role_name(disk->role) : "spare",
                     "joules", disk->joules,
                     "spinning_seconds", disk->spinning_seconds,
                     "spin_ups", (json_int_t)disk->spin_ups));
    }
    return disks;
}

static json_t *describe_trials(const struct sim_trial *trials, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++)
        list = lfs_json_append(list, describe_trial(&trials[i]));
    return list;
}

static json_t *describe_study(const struct outcome *outcome)
{
    const struct sim_study *study = &outcome->study;

    return json_pack("{sb so sI so so so so so}",
                     "estimate", true,
                     "workload", lfs_json_text(outcome->workload),
                     "files", (json_int_t)outcome->facts->files,
                     "options", lfs_options_json(&outcome->config->options),
                     "sweep", describe_trials(study->sweep, study->sweep_count),
                     "recommended",
                         lfs_json_text(outcome->recommended ? outcome->recommended->name : NULL),
                     "baselines", describe_trials(study->baselines, study->baseline_count),
                     "disks", describe_disks(study->given.result));
}

/* clang-format on */

int outcome_print_json(const struct outcome *outcome)
{
    json_t *whole = describe_trial(&outcome->study.given);
    const bool failed = json_object_update_new(whole, describe_study(outcome));

    if (!failed)
        client_print_json(whole);
    json_decref(whole);
    return failed ? -ENOMEM : 0;
}
