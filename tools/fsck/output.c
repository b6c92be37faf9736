#include "tools/fsck/output.h"

#include "cleaner/findings.h"
#include "fs/base/text.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A path may be deeper than PATH_MAX, and is cut only if memory runs out. */
static void print_escaped(const char *raw)
{
    const size_t size = LFS_ESCAPED_BYTES(strlen(raw));
    char *whole = malloc(size);
    char part[PATH_MAX];

    fputs(whole ? lfs_escape(raw, whole, size) : lfs_escape(raw, part, sizeof part), stdout);
    free(whole);
}

static void print_finding(void *context, const struct lfs_finding *finding)
{
    struct fsck_output *output = context;
    const bool is_missing = finding->number == LFS_FINDING_DISK_MISSING;

    output->disk_missing |= is_missing;
    output->repairable |= !finding->repaired && !finding->path && !is_missing;
    tool_progress_clear(&output->progress);
    printf("F%02" PRIu32 " %s: ", finding->number, finding->name);
    if (finding->path) {
        print_escaped(finding->path);
        fputs(": ", stdout);
    }
    print_escaped(finding->detail);
    puts(finding->repaired ? " (repaired)" : "");
}

static void show_progress(void *context, const char *phase, uint64_t done, uint64_t total)
{
    struct fsck_output *output = context;

    tool_progress_update(&output->progress, phase, done, total);
}

struct lfs_check_observer fsck_output_start(struct fsck_output *output)
{
    *output = (struct fsck_output){0};
    tool_progress_init(&output->progress);
    return (struct lfs_check_observer){output, print_finding, show_progress};
}

static void print_advice(const struct fsck_output *output, const struct fsck_arguments *arguments,
                         const struct lfs_check_summary *summary)
{
    if (output->disk_missing)
        printf("  Attach the missing disks and %s again, or mount with -o degraded.\n",
               arguments->action == FSCK_REBUILD ? "rebuild" : "check");
    if (output->repairable && !(arguments->repair && arguments->action == FSCK_CHECK)) {
        fputs("  To repair, run: " FSCK_PROGRAM " -y ", stdout);
        print_escaped(arguments->pool);
        putchar('\n');
    }
    if (summary->damaged_files)
        puts(
            "  The files named above give I/O errors. If a disk's return cannot help, delete them\n"
            "  and restore them from a backup.");
}

void fsck_output_summary(const struct fsck_output *output, const struct fsck_arguments *arguments,
                         const struct lfs_check_summary *summary)
{
    char size[LFS_SIZE_TEXT_BYTES];

    print_escaped(arguments->pool);
    fputs(arguments->action == FSCK_REBUILD ? ": rebuilt, " : ": ", stdout);
    if (summary->repaired || summary->remaining)
        printf("%" PRIu64 " repaired, %" PRIu64 " remaining, %" PRIu64 " damaged file%s",
               summary->repaired, summary->remaining, summary->damaged_files,
               summary->damaged_files == 1 ? "" : "s");
    else
        fputs("clean", stdout);
    if (summary->inodes)
        printf(", %" PRIu64 " inode%s", summary->inodes, summary->inodes == 1 ? "" : "s");
    if (arguments->data)
        printf(", %s of data verified", lfs_size_text(summary->verified_bytes, size));
    putchar('\n');
    print_advice(output, arguments, summary);
}

void fsck_output_glance(const char *pool, const struct lfs_attendance *attendance,
                        bool index_usable)
{
    print_escaped(pool);
    printf(": %s; %" PRIu32 " of %" PRIu32 " disks are in their places, and none was read\n",
           index_usable ? "the index opens" : "the index is unusable, and mounting will rebuild it",
           attendance->disks - attendance->absent, attendance->disks);
}
