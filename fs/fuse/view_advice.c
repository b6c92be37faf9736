/* The end of /.lfsctl/stats: what is wrong, and then a command that can be pasted into a shell. */
#include "fs/base/text.h"
#include "fs/fuse/view.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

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

static void print_absent_disks(const struct lfs_stats *stats, FILE *out)
{
    for (uint32_t i = 0; i < stats->disk_count; i++) {
        const struct lfs_disk_stats *disk = &stats->disks[i];
        char live[LFS_SIZE_TEXT_BYTES];

        if (disk->power.health == LFS_DISK_OK)
            continue;
        fprintf(out, "Disk %" PRIu32 " %s: the %s of data that it holds cannot be read.\n",
                disk->id, disk->power.health == LFS_DISK_MISSING ? "is missing" : "has failed",
                lfs_size_text(disk->live_bytes, live));
    }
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

void lfs_render_advice(const struct lfs_view *view, FILE *out)
{
    const struct lfs_stats *stats = view->stats;

    if (stats->health == LFS_POOL_OK)
        return;
    fputc('\n', out);
    print_absent_disks(stats, out);
    if (stats->traffic.checksum_errors)
        fprintf(out, "Reads that found damaged data: %" PRIu64 ".\n",
                stats->traffic.checksum_errors);
    if (stats->failure[0]) {
        print_failure(view, out);
        fputs("Put the cause right, then check the pool before you mount it again:\n", out);
        print_step(view, "fsck.coldlfs", out);
    } else if (stats->health == LFS_POOL_DAMAGED) {
        fputs("To name the damaged files, which reads every disk, run:\n", out);
        print_step(view, "fsck.coldlfs --data", out);
    } else {
        fputs("Reconnect what you can. To name the files that are still affected, run:\n", out);
        print_step(view, "fsck.coldlfs -n", out);
    }
}
