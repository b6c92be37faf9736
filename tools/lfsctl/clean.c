#include "fs/base/text.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/job.h"

#include <inttypes.h>

enum {
    FLAG_DRY_RUN,
    FLAG_DISK
};

static void print_size(const char *heading, const json_t *report, const char *key)
{
    char size[LFS_SIZE_TEXT_BYTES];

    printf("%-24s%s\n", heading, lfs_size_text(client_number(report, key), size));
}

static void print_report(const json_t *report, bool dry_run)
{
    const uint64_t segments = client_number(report, "segments");

    if (!segments && !client_number(report, "damaged_chunks")) {
        puts("There is nothing to clean.");
        return;
    }
    printf("%s %" PRIu64 " segment%s.\n", dry_run ? "Would clean" : "Cleaned", segments,
           segments == 1 ? "" : "s");
    print_size("  Space freed:", report, "freed_bytes");
    print_size("  Stable data moved:", report, "stable_bytes");
    print_size("  Volatile data moved:", report, "volatile_bytes");
    job_print_disks("  Disks cleaned:", json_object_get(report, "cleans"));
    job_print_disks("  Disks woken:", json_object_get(report, "wakes"));
}

static int conclude(const struct invocation *invocation, const json_t *report,
                    struct lfs_error *error)
{
    const uint64_t damaged = client_number(report, "damaged_chunks");

    if (invocation->json)
        client_print_json(report);
    else
        print_report(report, invocation->values[FLAG_DRY_RUN]);
    if (!damaged)
        return 0;
    lfs_fail(error, -EIO, "damaged chunks were left in place: %" PRIu64, damaged);
    lfs_advise(error, "To name their files, run: lfsctl status MOUNTPOINT");
    return -EIO;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    static const struct job job = {"cleaning", "clean-status"};
    const bool dry_run = invocation->values[FLAG_DRY_RUN];
    struct location location;
    json_t *disk = NULL, *result = NULL;
    int err = locate(invocation->operands[0], &location, error);

    if (!err && invocation->values[FLAG_DISK])
        err = job_parse_disk(invocation->values[FLAG_DISK], &disk, error);
    if (!err)
        err = client_call(
            &location,
            json_pack("{ss so*}", "command", dry_run ? "clean-plan" : "clean", "disk", disk),
            &result, error);
    if (!err && !dry_run)
        err = job_follow(&location, &job, &result, error);
    if (!err)
        err = conclude(invocation, dry_run ? result : json_object_get(result, "report"), error);
    json_decref(result);
    return err;
}

const struct command clean_command = {
    .name = "clean",
    .operands = "MOUNTPOINT",
    .summary = "turn deleted data back into free segments now",
    .least_operands = 1,
    .most_operands = 1,
    .flags = {[FLAG_DRY_RUN] = {"dry-run", NULL, "only say what would move, be freed and wake"},
              [FLAG_DISK] = {"disk", "ID", "empty this disk, even of live data"}},
    .run = run,
};
