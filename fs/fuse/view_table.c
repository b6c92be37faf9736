/* /.lfsctl/stats: a summary, one row for each disk, and advice if something is wrong. */
#include "fs/base/text.h"
#include "fs/fuse/view.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>

#define JOULES_PER_KWH 3.6e6
#define CELL_BYTES 64u
#define ROW_FORMAT "%4s  %-6s  %-8s  %-7s  %4s  %6s  %8s  %5s  %10s  %20s  %-7s"

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

static void print_identity(const struct lfs_stats *stats, FILE *out)
{
    char label[LFS_ESCAPED_BYTES(LFS_LABEL_MAX_BYTES)], uuid[LFS_UUID_TEXT_BYTES];

    fprintf(out, "Pool:    %s%s%s\n", lfs_escape(stats->label, label, sizeof label),
            stats->label[0] ? ", " : "", lfs_uuid_text(&stats->uuid, uuid));
    fprintf(out, "Health:  %s%s\n", lfs_pool_health_name(stats->health),
            stats->read_only ? ", read-only" : "");
}

static void print_usage(const struct lfs_stats *stats, FILE *out)
{
    char sizes[4][LFS_SIZE_TEXT_BYTES];

    fprintf(out, "Space:   %s used of %s, %s available; %s has no redundancy\n",
            lfs_size_text(stats->space.used_bytes, sizes[0]),
            lfs_size_text(stats->space.capacity_bytes, sizes[1]),
            lfs_size_text(stats->space.available_bytes, sizes[2]),
            lfs_size_text(stats->unprotected_bytes, sizes[3]));
    fprintf(out, "Cache:   %s used of %s; %" PRIu64 " hits, %" PRIu64 " misses\n",
            lfs_size_text(stats->cache.used_bytes, sizes[0]),
            lfs_size_text(stats->cache.limit_bytes, sizes[1]), stats->cache.hits,
            stats->cache.misses);
}

static void print_writers(const struct lfs_stats *stats, bool next, FILE *out)
{
    uint32_t count = 0;

    for (uint32_t i = 0; i < stats->disk_count; i++)
        if (next ? stats->disks[i].writes_next : stats->disks[i].writes)
            fprintf(out, "%s%" PRIu32, count++ ? ", " : "", stats->disks[i].id);
    fputs(count ? "" : "none", out);
}

static void print_group(const struct lfs_stats *stats, uint32_t group, FILE *out)
{
    uint32_t count = 0;

    for (uint32_t i = 0; i < stats->disk_count; i++) {
        if (!stats->disks[i].grouped || stats->disks[i].group != group)
            continue;
        if (!count++)
            fprintf(out, "         group %" PRIu32 ": disks", group);
        fprintf(out, "%s %" PRIu32, count > 1 ? "," : "", stats->disks[i].id);
    }
    fputs(count ? "\n" : "", out);
}

static void print_parity(const struct lfs_view *view, FILE *out)
{
    const struct lfs_stats *stats = view->stats;
    char code[LFS_CODE_TEXT_BYTES];

    if (stats->code.kind == LFS_CODE_NONE)
        return;
    fprintf(out, "Parity:  %s, %s; wakes avoided: %" PRIu64 ", repairs: %" PRIu64 "\n",
            lfs_code_text(&stats->code, code),
            view->options.parity == LFS_PARITY_LIVE ? "live" : "deferred", stats->wakes_avoided,
            stats->healed);
    for (uint32_t group = 0; group < stats->disk_count; group++)
        print_group(stats, group, out);
    fputs("Writes:  go to disks ", out);
    print_writers(stats, false, out);
    fputs("; next to ", out);
    print_writers(stats, true, out);
    fputc('\n', out);
}

static void print_cache_drive(const struct lfs_stats *stats, FILE *out)
{
    const struct lfs_stash_stats *stash = &stats->cache.stash;
    char sizes[4][LFS_SIZE_TEXT_BYTES];

    if (stats->stage.drives)
        fprintf(out,
                "         cache drive: %s used of %s; %" PRIu64 " hits, %" PRIu64
                " misses; %s staged of %s\n",
                lfs_size_text(stash->used_bytes, sizes[0]),
                lfs_size_text(stash->limit_bytes, sizes[1]), stash->hits, stash->misses,
                lfs_size_text(stats->stage.staged_bytes, sizes[2]),
                lfs_size_text(stats->stage.limit_bytes, sizes[3]));
}

static void print_energy(struct lfs_energy energy, FILE *out)
{
    const double saved = energy.always_on_joules - energy.joules;

    fprintf(out, "Energy:  an estimate: %.1f W now; %.3f kWh used, %.3f kWh (%.0f%%) %s\n",
            energy.watts, energy.joules / JOULES_PER_KWH, fabs(saved) / JOULES_PER_KWH,
            percent(fabs(saved), energy.always_on_joules),
            saved < 0 ? "lost to spin-ups" : "saved");
}

static const char *age_text(lfs_ns_t age_ns, char text[CELL_BYTES])
{
    static const struct {
        int64_t seconds;
        char letter;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    const int64_t seconds = age_ns / LFS_SECOND;
    size_t unit = 0;

    while (units[unit].seconds > 1 && seconds < 2 * units[unit].seconds)
        unit++;
    snprintf(text, CELL_BYTES, "%" PRId64 "%c", seconds / units[unit].seconds, units[unit].letter);
    return text;
}

static const char *budget_text(uint32_t today, uint32_t budget, char text[CELL_BYTES])
{
    if (budget)
        snprintf(text, CELL_BYTES, "%" PRIu32 "/%" PRIu32, today, budget);
    else
        snprintf(text, CELL_BYTES, "%" PRIu32, today);
    return text;
}

static const char *note(const struct lfs_disk_stats *disk)
{
    if (disk->stale && disk->power.health == LFS_DISK_FAILED)
        return "stale";
    if (disk->power.health != LFS_DISK_OK)
        return lfs_disk_health_name(disk->power.health);
    if (disk->spare)
        return "spare";
    if (disk->head)
        return "head";
    return disk->power.kept ? "kept" : "-";
}

static void print_disk(const struct lfs_view *view, const struct lfs_disk_stats *disk, FILE *out)
{
    const struct lfs_disk_power *power = &disk->power;
    char id[CELL_BYTES], age[CELL_BYTES], access[CELL_BYTES], budget[CELL_BYTES];
    char watts[CELL_BYTES], live[LFS_SIZE_TEXT_BYTES], segments[CELL_BYTES];
    char path[LFS_ESCAPED_BYTES(PATH_MAX)];

    snprintf(id, sizeof id, "%" PRIu32, disk->id);
    snprintf(access, sizeof access, "%.*f", power->access_count < 1000, power->access_count);
    snprintf(watts, sizeof watts, "%.1f", power->watts);
    snprintf(segments, sizeof segments, "%" PRIu64 "/%" PRIu64 "/%" PRIu64,
             disk->segments[LFS_CLASS_FREE], disk->segments[LFS_CLASS_VOLATILE],
             disk->segments[LFS_CLASS_STABLE]);
    fprintf(out, ROW_FORMAT, id, lfs_role_name(disk->role), lfs_class_name(disk->disk_class),
            lfs_power_state_name(power->state), age_text(power->in_state_ns, age), access,
            budget_text(power->spin_ups_today, view->options.max_spinups, budget), watts,
            lfs_size_text(disk->live_bytes, live), segments, note(disk));
    fprintf(out, "  %s\n",
            view->privileged && disk->path[0] ? lfs_escape(disk->path, path, sizeof path) : "-");
}

int lfs_render_table(const struct lfs_view *view, FILE *out)
{
    print_identity(view->stats, out);
    print_usage(view->stats, out);
    print_cache_drive(view->stats, out);
    print_parity(view, out);
    print_energy(lfs_total_energy(view->stats), out);
    fprintf(out, "\n" ROW_FORMAT "  PATH\n", "DISK", "ROLE", "CLASS", "POWER", "FOR", "ACCESS",
            "SPIN-UPS", "WATTS", "LIVE", "FREE/VOLATILE/STABLE", "NOTE");
    for (uint32_t i = 0; i < view->stats->disk_count; i++)
        print_disk(view, &view->stats->disks[i], out);
    lfs_render_advice(view, out);
    return 0;
}
