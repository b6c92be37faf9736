/* /.lfsctl/stats.json. Scripts rely on these names: add to them, and change none. */
#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "fs/fuse/view.h"

/* Some options have a term for each disk. */
#define OPTION_VALUE_BYTES (16 * LFS_DISKS_MAX)

/* The tables below are laid out as the JSON is. */
/* clang-format off */

static json_t *private_text(const struct lfs_view *view, const char *raw)
{
    return lfs_json_text(view->privileged ? raw : NULL);
}

static json_t *describe_pool(const struct lfs_view *view)
{
    const struct lfs_stats *stats = view->stats;
    char uuid[LFS_UUID_TEXT_BYTES];

    return json_pack("{ss so ss sb so so so sI sI sI sI sI sI}",
                     "uuid", lfs_uuid_text(&stats->uuid, uuid),
                     "label", lfs_json_text(stats->label),
                     "health", lfs_pool_health_name(stats->health),
                     "read_only", stats->read_only,
                     "failure", private_text(view, stats->failure[0] ? stats->failure : NULL),
                     "directory", private_text(view, view->directory),
                     "mountpoint", private_text(view, view->mountpoint),
                     "capacity_bytes", (json_int_t)stats->space.capacity_bytes,
                     "used_bytes", (json_int_t)stats->space.used_bytes,
                     "available_bytes", (json_int_t)stats->space.available_bytes,
                     "unprotected_bytes", (json_int_t)stats->unprotected_bytes,
                     "segment_bytes", (json_int_t)stats->segment_bytes,
                     "inodes", (json_int_t)stats->space.inodes);
}

static json_t *list_writers(const struct lfs_stats *stats, bool next)
{
    json_t *disks = json_array();

    for (uint32_t i = 0; i < stats->disk_count; i++)
        if (next ? stats->disks[i].writes_next : stats->disks[i].writes)
            disks = lfs_json_append(disks, json_integer(stats->disks[i].id));
    return disks;
}

static json_t *describe_parity(const struct lfs_stats *stats)
{
    char code[LFS_CODE_TEXT_BYTES];

    return json_pack("{ss so so sI sI}",
                     "code", lfs_code_text(&stats->code, code),
                     "write_group", list_writers(stats, false),
                     "next_write_group", list_writers(stats, true),
                     "wakes_avoided", (json_int_t)stats->wakes_avoided,
                     "repairs", (json_int_t)stats->healed);
}

static json_t *describe_losses(const struct lfs_view *view)
{
    return json_pack("{sI sb so}",
                     "count", (json_int_t)view->stats->lost_files,
                     "complete", view->stats->lost_files_complete,
                     "files", view->privileged ? lfs_lost_files_json(view->lost) : json_null());
}

static json_t *describe_cache(const struct lfs_cache_stats *cache)
{
    return json_pack("{sI sI sI sI}",
                     "hits", (json_int_t)cache->hits,
                     "misses", (json_int_t)cache->misses,
                     "used_bytes", (json_int_t)cache->used_bytes,
                     "limit_bytes", (json_int_t)cache->limit_bytes);
}

static json_t *describe_cache_drive(const struct lfs_stats *stats)
{
    const struct lfs_stash_stats *stash = &stats->cache.stash;

    return json_pack("{sI sI sI sI sI sI sb sI sI sI}",
                     "drives", (json_int_t)stats->stage.drives,
                     "hits", (json_int_t)stash->hits,
                     "misses", (json_int_t)stash->misses,
                     "errors", (json_int_t)stash->errors,
                     "used_bytes", (json_int_t)stash->used_bytes,
                     "limit_bytes", (json_int_t)stash->limit_bytes,
                     "staging", stats->stage.active,
                     "staged_bytes", (json_int_t)stats->stage.staged_bytes,
                     "stage_limit_bytes", (json_int_t)stats->stage.limit_bytes,
                     "drains", (json_int_t)stats->stage.drains);
}

static json_t *describe_energy(struct lfs_energy energy)
{
    return json_pack("{sb sf sf sf}",
                     "estimate", true,
                     "watts", energy.watts,
                     "joules", energy.joules,
                     "always_on_joules", energy.always_on_joules);
}

static json_t *describe_traffic(const struct lfs_view *view)
{
    const struct lfs_traffic *traffic = &view->stats->traffic;

    return json_pack("{sI sI sI sI sI sI sI}",
                     "user_bytes", (json_int_t)traffic->user_bytes,
                     "written_bytes", (json_int_t)traffic->written_bytes,
                     "moved_bytes", (json_int_t)traffic->moved_bytes,
                     "snapshots", (json_int_t)traffic->snapshots,
                     "checksum_errors", (json_int_t)traffic->checksum_errors,
                     "requests", (json_int_t)view->requests,
                     "waiting_requests", (json_int_t)view->waiting_requests);
}

static json_t *describe_disk(const struct lfs_view *view, const struct lfs_disk_stats *disk)
{
    const struct lfs_disk_power *power = &disk->power;

    return json_pack("{sI so ss ss sb ss ss ss sb sf sf sI sI sI sI s{sI sI sI} s{sf sI sf sf} so}",
                     "id", (json_int_t)disk->id,
                     "path", private_text(view, disk->path),
                     "role", lfs_role_name(disk->role),
                     "class", lfs_class_name(disk->disk_class),
                     "head", disk->head,
                     "power", lfs_power_state_name(power->state),
                     "control", lfs_control_name(power->control),
                     "health", lfs_disk_health_name(power->health),
                     "kept", power->kept,
                     "seconds_in_state", (double)power->in_state_ns / LFS_SECOND,
                     "access_count", power->access_count,
                     "spin_ups", (json_int_t)power->spin_ups,
                     "spin_ups_today", (json_int_t)power->spin_ups_today,
                     "size_bytes", (json_int_t)disk->size_bytes,
                     "live_bytes", (json_int_t)disk->live_bytes,
                     "segments",
                         "free", (json_int_t)disk->segments[LFS_CLASS_FREE],
                         "volatile", (json_int_t)disk->segments[LFS_CLASS_VOLATILE],
                         "stable", (json_int_t)disk->segments[LFS_CLASS_STABLE],
                     "demand",
                         "seconds", power->demand.seconds,
                         "requests", (json_int_t)power->demand.requests,
                         "service_seconds", power->demand.service_seconds,
                         "service_squares", power->demand.service_squares,
                     "energy", describe_energy((struct lfs_energy){power->watts, power->joules,
                                                                   power->always_on_joules}));
}

static json_t *describe_safety(const struct lfs_disk_stats *disk)
{
    const lfs_ns_t scrubbed_ns = disk->scrubbed.wall_ns;

    return json_pack("{so sb sb sb so sI}",
                     "group", disk->grouped ? json_integer(disk->group) : json_null(),
                     "spare", disk->spare,
                     "stale", disk->stale,
                     "covered", disk->covered,
                     "scrubbed", scrubbed_ns ? json_integer(scrubbed_ns / LFS_SECOND) : json_null(),
                     "flaws", (json_int_t)disk->scrubbed.flaws);
}

/* Takes both. If either is NULL or memory runs out, frees them and returns NULL. */
static json_t *merge(json_t *object, json_t *more)
{
    if (!json_object_update_new(object, more))
        return object;
    json_decref(object);
    return NULL;
}

static json_t *describe(const struct lfs_view *view)
{
    json_t *disks = json_array();

    for (uint32_t i = 0; i < view->stats->disk_count; i++)
        disks = lfs_json_append(disks, merge(describe_disk(view, &view->stats->disks[i]),
                                             describe_safety(&view->stats->disks[i])));
    return json_pack("{si so so so so so so so so so}",
                     "version", 1,
                     "pool", describe_pool(view),
                     "parity", describe_parity(view->stats),
                     "lost", describe_losses(view),
                     "cache", describe_cache(&view->stats->cache),
                     "cache_drive", describe_cache_drive(view->stats),
                     "energy", describe_energy(lfs_total_energy(view->stats)),
                     "traffic", describe_traffic(view),
                     "options", view->privileged ? lfs_options_json(&view->options) : json_null(),
                     "disks", disks);
}

/* clang-format on */

json_t *lfs_options_json(const struct lfs_options *options)
{
    json_t *object = json_object();

    for (size_t i = 0; lfs_options_name(i); i++) {
        char value[OPTION_VALUE_BYTES];

        lfs_options_value(options, i, value, sizeof value);
        if (json_object_set_new(object, lfs_options_name(i), lfs_json_text(value))) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

json_t *lfs_lost_files_json(const struct lfs_lost_files *lost)
{
    json_t *files = json_array();

    for (size_t i = 0; lost && i < lost->count; i++)
        files =
            lfs_json_append(files, json_pack("{so ss}", "path", lfs_json_text(lost->files[i].path),
                                             "why", lfs_loss_name(lost->files[i].kind)));
    return files;
}

int lfs_render_json(const struct lfs_view *view, FILE *out)
{
    json_t *whole = describe(view);
    const bool failed = !whole || json_dumpf(whole, out, JSON_INDENT(2) | JSON_REAL_PRECISION(15));

    json_decref(whole);
    fputc('\n', out);
    return failed ? -ENOMEM : 0;
}
