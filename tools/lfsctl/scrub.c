#include "fs/base/text.h"
#include "tools/common/report.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/job.h"

#include <inttypes.h>

enum {
    FLAG_DISK,
    FLAG_DUE,
    FLAG_STOP
};

/* As fsck(8) has them, so that a failure cannot pass for a repair. */
enum {
    EXIT_CLEAN = 0,
    EXIT_REPAIRED = 1,
    EXIT_USAGE = 2,
    EXIT_DAMAGE_REMAINS = 4,
    EXIT_FAILED = 8,
};

static int verdict_of(const json_t *report)
{
    if (client_number(report, "unrepaired") || client_number(report, "absent_disks") ||
        client_number(report, "lost_files"))
        return EXIT_DAMAGE_REMAINS;
    return client_number(report, "repaired") ? EXIT_REPAIRED : EXIT_CLEAN;
}

static void print_count(const char *heading, const json_t *report, const char *key)
{
    if (client_number(report, key))
        printf("%-28s%" PRIu64 "\n", heading, client_number(report, key));
}

static void print_report(const json_t *report)
{
    const json_t *lost = json_object_get(report, "lost");
    const uint64_t disks = client_number(report, "disks");
    char size[LFS_SIZE_TEXT_BYTES];

    printf("Scrubbed %" PRIu64 " disk%s and read %s%s.\n", disks, disks == 1 ? "" : "s",
           lfs_size_text(client_number(report, "read_bytes"), size),
           verdict_of(report) == EXIT_CLEAN ? ": nothing is damaged" : "");
    print_count("  Faults repaired:", report, "repaired");
    print_count("  Faults that remain:", report, "unrepaired");
    print_count("  Disks missing or failed:", report, "absent_disks");
    print_count("  Files that are lost:", report, "lost_files");
    for (size_t i = 0; i < json_array_size(lost); i++)
        printf("    %-11s  %s\n", client_text(json_array_get(lost, i), "why"),
               client_text(json_array_get(lost, i), "path"));
    if (client_number(report, "lost_files") > json_array_size(lost))
        puts("    and more; fsck.coldlfs --data names them all");
    if (verdict_of(report) == EXIT_DAMAGE_REMAINS)
        puts("For the next step, run: lfsctl status MOUNTPOINT");
}

static int stop(const struct invocation *invocation, const struct location *location,
                struct lfs_error *error)
{
    json_t *result;
    const int err =
        client_call(location, json_pack("{ss}", "command", "scrub-stop"), &result, error);

    if (err)
        return err;
    if (invocation->json)
        client_print_json(result);
    else
        puts(json_is_true(json_object_get(result, "stopped"))
                 ? "The scrub has been stopped."
                 : "No scrub had been asked for. Background scrubbing rests for a day.");
    json_decref(result);
    return EXIT_CLEAN;
}

static int scrub(const struct invocation *invocation, const struct location *location,
                 struct lfs_error *error)
{
    static const struct job job = {"scrubbing", "scrub-status"};
    json_t *disk = NULL, *result = NULL;
    int err = invocation->values[FLAG_DISK]
                  ? job_parse_disk(invocation->values[FLAG_DISK], &disk, error)
                  : 0;

    if (!err)
        err = client_call(location,
                          json_pack("{ss so* sb}", "command", "scrub", "disk", disk, "due",
                                    invocation->values[FLAG_DUE] != NULL),
                          &result, error);
    if (!err)
        err = job_follow(location, &job, &result, error);

    const json_t *report = json_object_get(result, "report");
    const int status = err ? err : verdict_of(report);
    if (!err && invocation->json)
        client_print_json(report);
    else if (!err)
        print_report(report);
    json_decref(result);
    return status;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    const char *const *values = invocation->values;
    struct location location;

    if (!!values[FLAG_DISK] + !!values[FLAG_DUE] + !!values[FLAG_STOP] > 1) {
        lfs_fail(error, -EINVAL, "--disk, --due and --stop exclude each other");
        lfs_advise(error, "Give at most one of them.");
        tool_print_error(PROGRAM, error);
        return EXIT_USAGE;
    }

    int status = locate(invocation->operands[0], &location, error);
    if (!status)
        status = (values[FLAG_STOP] ? stop : scrub)(invocation, &location, error);
    if (status < 0)
        tool_print_error(PROGRAM, error);
    return status < 0 || !tool_finish_output(PROGRAM) ? EXIT_FAILED : status;
}

const struct command scrub_command = {
    .name = "scrub",
    .operands = "MOUNTPOINT",
    .summary = "verify data and parity, and repair what it can",
    .least_operands = 1,
    .most_operands = 1,
    .flags = {[FLAG_DISK] = {"disk", "ID", "only this disk"},
              [FLAG_DUE] = {"due", NULL, "only the disks that are past half of their deadline"},
              [FLAG_STOP] = {"stop", NULL, "end the scrub that is running"}},
    .run = run,
};
