/* The end of /.lfsctl/stats: what is wrong, and then a command that can be pasted into a shell. */
#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/fuse/view.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

#define NAMES_MAX 20u
#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+,:@"

/* The shell's $'...' undoes what lfs_escape() does. */
static void print_quoted(const char *raw, FILE *out)
{
    char escaped[LFS_ESCAPED_BYTES(PATH_MAX)];

    if (!raw[strspn(raw, PLAIN_CHARACTERS)]) {
        fputs(raw, out);
        return;
    }
    fputs("$'", out);
    for (const char *at = lfs_escape(raw, escaped, sizeof escaped); *at; at++) {
        if (*at == '\'')
            fputc('\\', out);
        fputc(*at, out);
    }
    fputc('\'', out);
}

static void print_step(const struct lfs_view *view, const char *program, FILE *out)
{
    fputs("  lfsctl umount ", out);
    print_quoted(view->privileged ? view->mountpoint : "MOUNTPOINT", out);
    fprintf(out, "; %s ", program);
    print_quoted(view->privileged ? view->directory : "POOL", out);
    fputc('\n', out);
}

static void print_command(const struct lfs_view *view, const char *command, FILE *out)
{
    fprintf(out, "  lfsctl %s ", command);
    print_quoted(view->privileged ? view->mountpoint : "MOUNTPOINT", out);
}

static void print_absent_disk(const struct lfs_disk_stats *disk, FILE *out)
{
    char live[LFS_SIZE_TEXT_BYTES];

    fprintf(out, "Disk %" PRIu32 " %s: ", disk->id,
            disk->power.health == LFS_DISK_MISSING ? "is missing"
            : disk->stale                          ? "is stale, having missed writes"
                                                   : "has failed");
    if (disk->role == LFS_ROLE_PARITY)
        fputs("its parity protects nothing now.\n", out);
    else
        fprintf(out, "the %s of data that it holds %s.\n", lfs_size_text(disk->live_bytes, live),
                disk->covered   ? "is read from parity"
                : disk->grouped ? "may be beyond its parity"
                                : "cannot be read");
}

static void print_disks(const struct lfs_stats *stats, FILE *out)
{
    for (uint32_t i = 0; i < stats->disk_count; i++) {
        const struct lfs_disk_stats *disk = &stats->disks[i];

        if (disk->power.health != LFS_DISK_OK && disk->role == LFS_ROLE_CACHE && !disk->live_bytes)
            fprintf(out, "Disk %" PRIu32 ", a cache drive, is out of use. No data is lost.\n",
                    disk->id);
        else if (disk->power.health != LFS_DISK_OK && disk->spare)
            fprintf(out, "Disk %" PRIu32 ", a spare, is out of use. No data is lost; retire it.\n",
                    disk->id);
        else if (disk->power.health != LFS_DISK_OK)
            print_absent_disk(disk, out);
        else if (disk->scrubbed.flaws)
            fprintf(out,
                    "Disk %" PRIu32 " has faults that its last scrub did not repair: %" PRIu64
                    ".\n",
                    disk->id, disk->scrubbed.flaws);
    }
}

static void print_lost_files(const struct lfs_view *view, FILE *out)
{
    const size_t named = view->privileged && view->lost ? lfs_min(view->lost->count, NAMES_MAX) : 0;
    const uint64_t count = view->stats->lost_files;
    char path[LFS_ESCAPED_BYTES(PATH_MAX)];

    if (!view->stats->lost_files_complete)
        fputs("The search for lost files has not ended yet.\n", out);
    if (count)
        fprintf(out, "Files that cannot be read in full: %" PRIu64 ".\n", count);
    for (size_t i = 0; i < named; i++)
        fprintf(out, "  %-11s  %s\n", lfs_loss_name(view->lost->files[i].kind),
                lfs_escape(view->lost->files[i].path, path, sizeof path));
    if (named && count > named)
        fprintf(out, "  and more; lfsctl status --json names up to %u\n", LFS_LOST_FILES_MAX);
}

/* The first that parity can rebuild, or NULL. */
static const struct lfs_disk_stats *disk_to_replace(const struct lfs_stats *stats)
{
    for (uint32_t i = 0; i < stats->disk_count; i++)
        if (stats->disks[i].power.health != LFS_DISK_OK && stats->disks[i].covered)
            return &stats->disks[i];
    return NULL;
}

static void print_failure(const struct lfs_view *view, FILE *out)
{
    char failure[LFS_ESCAPED_BYTES(sizeof view->stats->failure)];

    if (view->privileged)
        fprintf(out, "The pool turned read-only: %s\n",
                lfs_escape(view->stats->failure, failure, sizeof failure));
    else
        fputs("The pool turned read-only; its owner can see why.\n", out);
}

static void print_next_step(const struct lfs_view *view, FILE *out)
{
    const struct lfs_stats *stats = view->stats;
    const struct lfs_disk_stats *replaceable = disk_to_replace(stats);

    if (stats->failure[0]) {
        print_failure(view, out);
        fputs("Put the cause right, then check the pool before you mount it again:\n", out);
        print_step(view, "fsck.coldlfs", out);
    } else if (replaceable) {
        fputs("Parity covers the loss. To rebuild the disk, run:\n", out);
        print_command(view, "replace", out);
        fprintf(out, " %" PRIu32 " NEW-DISK\n", replaceable->id);
    } else if (stats->health == LFS_POOL_DAMAGED) {
        if (stats->lost_files)
            fputs("Delete the damaged files, and restore them from a backup.\n", out);
        fputs("To verify everything, which reads every disk, run:\n", out);
        print_command(view, "scrub", out);
        fputc('\n', out);
    } else {
        fputs("Reconnect what you can. To name the files that are still affected, run:\n", out);
        print_step(view, "fsck.coldlfs -n", out);
    }
}

void lfs_render_advice(const struct lfs_view *view, FILE *out)
{
    const struct lfs_stats *stats = view->stats;

    if (stats->health == LFS_POOL_OK)
        return;
    fputc('\n', out);
    print_disks(stats, out);
    if (stats->traffic.checksum_errors)
        fprintf(out, "Reads that found damaged data: %" PRIu64 ".\n",
                stats->traffic.checksum_errors);
    print_lost_files(view, out);
    print_next_step(view, out);
}
