/* /.lfsctl/metrics, in Prometheus's text format. Every sample is labelled with the pool's UUID. */
#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/fuse/view.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

#define DISK_METRIC_COUNT 16u

struct page {
    const struct lfs_view *view;
    FILE *out;
    char uuid[LFS_UUID_TEXT_BYTES];
    const char *family; /* whose samples are being printed */
};

struct metric {
    const char *name;
    const char *help;
    double value;
};

static void begin_family(struct page *page, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');
    const bool counter = suffix && !strcmp(suffix, "_total");

    page->family = name;
    fprintf(page->out, "# HELP coldlfs_%s %s\n", name, help);
    fprintf(page->out, "# TYPE coldlfs_%s %s\n", name, counter ? "counter" : "gauge");
}

static void begin_sample(const struct page *page, const struct lfs_disk_stats *disk)
{
    fprintf(page->out, "coldlfs_%s{pool=\"%s\"", page->family, page->uuid);
    if (disk)
        fprintf(page->out, ",disk=\"%" PRIu32 "\"", disk->id);
}

static void add_label(const struct page *page, const char *name, const char *raw)
{
    char escaped[LFS_ESCAPED_BYTES(PATH_MAX)];

    fprintf(page->out, ",%s=\"", name);
    for (const char *at = lfs_escape(raw, escaped, sizeof escaped); *at; at++) {
        if (*at == '"' || *at == '\\')
            fputc('\\', page->out);
        fputc(*at, page->out);
    }
    fputc('"', page->out);
}

static void end_sample(const struct page *page, double value)
{
    fprintf(page->out, "} %.16g\n", value);
}

static void print_labelled(const struct page *page, const struct lfs_disk_stats *disk,
                           const char *label, const char *text, double value)
{
    begin_sample(page, disk);
    add_label(page, label, text);
    end_sample(page, value);
}

static void print_pool_numbers(struct page *page)
{
    const struct lfs_stats *stats = page->view->stats;
    const struct lfs_traffic *traffic = &stats->traffic;
    const struct lfs_stash_stats *stash = &stats->cache.stash;
    const struct metric metrics[] = {
        {"read_only", "1 if the pool takes no writes.", stats->read_only},
        {"capacity_bytes", "What the pool can hold.", (double)stats->space.capacity_bytes},
        {"used_bytes", "Live data and metadata.", (double)stats->space.used_bytes},
        {"available_bytes", "What can still be written.", (double)stats->space.available_bytes},
        {"unprotected_bytes", "Data with no redundancy.", (double)stats->unprotected_bytes},
        {"segment_bytes", "The size of a segment.", (double)stats->segment_bytes},
        {"inodes", "Files of every type.", (double)stats->space.inodes},
        {"cache_hits_total", "Reads served by the cache.", (double)stats->cache.hits},
        {"cache_misses_total", "Reads that needed a disk.", (double)stats->cache.misses},
        {"cache_used_bytes", "What the cache holds.", (double)stats->cache.used_bytes},
        {"cache_limit_bytes", "The option cache_size.", (double)stats->cache.limit_bytes},
        {"cache_drive_hits_total", "Reads served by a cache drive.", (double)stash->hits},
        {"cache_drive_misses_total", "Reads that it could not serve.", (double)stash->misses},
        {"cache_drive_errors_total", "Bad copies found on it.", (double)stash->errors},
        {"cache_drive_used_bytes", "What its read cache holds.", (double)stash->used_bytes},
        {"cache_drive_limit_bytes", "What that can hold.", (double)stash->limit_bytes},
        {"staged_bytes", "Data that is only on a cache drive.", (double)stats->stage.staged_bytes},
        {"stage_limit_bytes", "The room for staged writes.", (double)stats->stage.limit_bytes},
        {"drains_total", "Times that the stage was emptied.", (double)stats->stage.drains},
        {"user_bytes_total", "File data accepted.", (double)traffic->user_bytes},
        {"written_bytes_total", "All that was sent to disks.", (double)traffic->written_bytes},
        {"moved_bytes_total", "File data that the cleaner copied.", (double)traffic->moved_bytes},
        {"snapshots_total", "Index snapshots written.", (double)traffic->snapshots},
        {"checksum_errors_total", "Reads that found damage.", (double)traffic->checksum_errors},
        {"wakes_avoided_total", "By reading from parity.", (double)stats->wakes_avoided},
        {"repairs_total", "Faults that parity repaired.", (double)stats->healed},
        {"lost_files", "Files known not to read in full.", (double)stats->lost_files},
        {"requests_total", "Requests from the kernel.", (double)page->view->requests},
        {"waiting_requests", "Requests that are parked.", (double)page->view->waiting_requests},
        {"spin_up_budget", "The option max_spinups; 0 if off.", page->view->options.max_spinups},
    };

    for (size_t i = 0; i < LFS_COUNT_OF(metrics); i++) {
        begin_family(page, metrics[i].name, metrics[i].help);
        begin_sample(page, NULL);
        end_sample(page, metrics[i].value);
    }
}

static void print_pool_states(struct page *page)
{
    const struct lfs_stats *stats = page->view->stats;
    char code[LFS_CODE_TEXT_BYTES];

    begin_family(page, "code_info", "The pool's erasure code.");
    print_labelled(page, NULL, "code", lfs_code_text(&stats->code, code), 1);
    begin_family(page, "info", "The pool's label.");
    print_labelled(page, NULL, "label", stats->label, 1);
    begin_family(page, "health", "1 for the pool's present health.");
    for (enum lfs_pool_health health = LFS_POOL_OK; health <= LFS_POOL_DAMAGED; health++)
        print_labelled(page, NULL, "health", lfs_pool_health_name(health), stats->health == health);
}

static struct metric disk_metric(const struct lfs_disk_stats *disk, size_t index)
{
    const struct lfs_disk_power *power = &disk->power;
    const struct metric metrics[DISK_METRIC_COUNT] = {
        {"disk_head", "1 for the disk that takes the writes.", disk->head},
        {"disk_in_write_group", "1 if a write needs it.", disk->writes},
        {"disk_in_next_write_group", "1 if a write will once the head moves.", disk->writes_next},
        {"disk_stale", "1 for a parity disk that missed writes.", disk->stale},
        {"disk_scrub_timestamp_seconds", "When its last scrub ended; 0 if none has.",
         (double)disk->scrubbed.wall_ns / LFS_SECOND},
        {"disk_scrub_flaws", "Faults that this scrub left.", (double)disk->scrubbed.flaws},
        {"disk_kept", "1 if the disk check keeps it spinning.", power->kept},
        {"disk_size_bytes", "The size of the disk.", (double)disk->size_bytes},
        {"disk_live_bytes", "Live data that it holds.", (double)disk->live_bytes},
        {"disk_state_seconds", "Time in its power state.", (double)power->in_state_ns / LFS_SECOND},
        {"disk_accesses", "Its access count, an exponential average.", power->access_count},
        {"disk_spin_ups_total", "Spin-ups.", (double)power->spin_ups},
        {"disk_recent_spin_ups", "Spin-ups in the last 24 hours.", power->spin_ups_today},
        {"disk_power_watts", "An estimate of its present draw.", power->watts},
        {"disk_energy_joules_total", "An estimate of the energy used.", power->joules},
        {"disk_always_on_joules_total", "An estimate of the energy had it never stopped.",
         power->always_on_joules},
    };

    return metrics[index];
}

static void print_disk_numbers(struct page *page)
{
    const struct lfs_stats *stats = page->view->stats;

    for (size_t index = 0; index < DISK_METRIC_COUNT; index++) {
        for (uint32_t i = 0; i < stats->disk_count; i++) {
            const struct metric metric = disk_metric(&stats->disks[i], index);

            if (!i)
                begin_family(page, metric.name, metric.help);
            begin_sample(page, &stats->disks[i]);
            end_sample(page, metric.value);
        }
    }
}

static void print_info(const struct page *page, const struct lfs_disk_stats *disk)
{
    begin_sample(page, disk);
    if (disk->grouped)
        fprintf(page->out, ",group=\"%" PRIu32 "\"", disk->group);
    add_label(page, "role", lfs_role_name(disk->role));
    add_label(page, "class", lfs_class_name(disk->disk_class));
    add_label(page, "control", lfs_control_name(disk->power.control));
    if (page->view->privileged)
        add_label(page, "path", disk->path);
    end_sample(page, 1);
}

static void print_power(const struct page *page, const struct lfs_disk_stats *disk)
{
    for (enum lfs_power_state state = LFS_POWER_ON; state <= LFS_POWER_UNKNOWN; state++)
        print_labelled(page, disk, "state", lfs_power_state_name(state),
                       disk->power.state == state);
}

static void print_health(const struct page *page, const struct lfs_disk_stats *disk)
{
    for (enum lfs_disk_health health = LFS_DISK_OK; health <= LFS_DISK_FAILED; health++)
        print_labelled(page, disk, "health", lfs_disk_health_name(health),
                       disk->power.health == health);
}

static void print_segments(const struct page *page, const struct lfs_disk_stats *disk)
{
    for (enum lfs_class each = LFS_CLASS_FREE; each < LFS_CLASS_COUNT; each++)
        print_labelled(page, disk, "class", lfs_class_name(each), (double)disk->segments[each]);
}

static void print_disk_states(struct page *page)
{
    static const struct {
        const char *name, *help;
        void (*print)(const struct page *page, const struct lfs_disk_stats *disk);
    } families[] = {
        {"disk_info", "What the disk is.", print_info},
        {"disk_power_state", "1 for its present power state.", print_power},
        {"disk_health", "1 for its present health.", print_health},
        {"disk_segments", "Its segments of each class.", print_segments},
    };

    for (size_t family = 0; family < LFS_COUNT_OF(families); family++) {
        begin_family(page, families[family].name, families[family].help);
        for (uint32_t i = 0; i < page->view->stats->disk_count; i++)
            families[family].print(page, &page->view->stats->disks[i]);
    }
}

int lfs_render_metrics(const struct lfs_view *view, FILE *out)
{
    struct page page = {.view = view, .out = out};

    lfs_uuid_text(&view->stats->uuid, page.uuid);
    print_pool_states(&page);
    print_pool_numbers(&page);
    print_disk_states(&page);
    print_disk_numbers(&page);
    return 0;
}
