/* The two commands that move data off disks: retire and migrate. */
#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/job.h"

#include <inttypes.h>
#include <stdlib.h>

#define DEFAULT_WORST_PERCENT 10.0

enum {
    FLAG_DRY_RUN,
    FLAG_POLICY,
    FLAG_WORST
};

static double real(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void print_time(const char *heading, double seconds)
{
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{86400, "days"}, {3600, "hours"}, {60, "minutes"}, {1, "seconds"}};
    size_t unit = 0;

    while (units[unit].seconds > 1 && seconds < 2 * units[unit].seconds)
        unit++;
    printf("%-24s%.1f %s\n", heading, seconds / units[unit].seconds, units[unit].name);
}

static void print_cost(const json_t *forecast)
{
    puts("Modelled from the drives' profiles:");
    print_time("  Time:", real(forecast, "seconds"));
    printf("%-24s%.3g Wh\n", "  Energy:", real(forecast, "joules") / 3600);
    printf("%-24s%.2f W\n", "  Saved from then on:", real(forecast, "saved_watts"));
    if (json_is_null(json_object_get(forecast, "payback_seconds")))
        printf("%-24s%s\n", "  Pays back after:", "never");
    else
        print_time("  Pays back after:", real(forecast, "payback_seconds"));
}

static void print_forecast(const json_t *forecast, bool dry_run)
{
    char size[LFS_SIZE_TEXT_BYTES];

    if (!client_number(forecast, "bytes")) {
        puts(dry_run ? "There is no data to move." : "There was no data to move.");
    } else {
        printf("%s %s.\n", dry_run ? "Would move" : "Moved",
               lfs_size_text(client_number(forecast, "bytes"), size));
        job_print_disks("  From disks:", json_object_get(forecast, "sources"));
    }
    if (dry_run && client_number(forecast, "bytes")) {
        job_print_disks("  To disks:", json_object_get(forecast, "targets"));
        print_cost(forecast);
    }
    if (json_is_true(json_object_get(forecast, "grows")))
        printf("Spares %s to make room.\n", dry_run ? "would join" : "joined");
    if (json_is_integer(json_object_get(forecast, "heir")))
        printf("The spare disk %" PRIu64 " %s over the parity.\n", client_number(forecast, "heir"),
               dry_run ? "would take" : "has taken");
    if (json_is_true(json_object_get(forecast, "dissolves")))
        printf("The other disks of its group %s spares.\n", dry_run ? "would become" : "are now");
}

/* Frees the request. */
static int move(const struct invocation *invocation, const char *phase, json_t *request,
                struct lfs_error *error)
{
    const bool dry_run = invocation->values[FLAG_DRY_RUN];
    struct location location;
    json_t *forecast = NULL, *status = NULL;
    int err = locate(invocation->operands[0], &location, error);

    if (err)
        json_decref(request);
    else
        err = client_call(&location, request, &forecast, error);
    if (!err && !dry_run)
        err = job_follow_steward(&location, phase, &status, error);
    if (!err && invocation->json)
        client_print_json(forecast);
    else if (!err)
        print_forecast(forecast, dry_run);
    json_decref(forecast);
    json_decref(status);
    return err;
}

static int run_retire(const struct invocation *invocation, struct lfs_error *error)
{
    const bool dry_run = invocation->values[FLAG_DRY_RUN];
    json_t *disk;
    int err = job_parse_disk(invocation->operands[1], &disk, error);

    if (err)
        return err;

    const json_int_t id = json_integer_value(disk);
    err =
        move(invocation, "retiring",
             json_pack("{ss so sb}", "command", "retire", "disk", disk, "dry_run", dry_run), error);
    if (!err && !dry_run && !invocation->json)
        printf("Disk %" JSON_INTEGER_FORMAT " is retired, and can be unplugged.\n", id);
    return err;
}

static int parse_percent(const char *text, double *percent, struct lfs_error *error)
{
    char *end;

    *percent = strtod(text, &end);
    end += end != text && *end == '%';
    if (!*end && *percent > 0 && *percent <= 100)
        return 0;
    return lfs_fail(error, -EINVAL, "--worst takes a number above 0 and up to 100, not '%s'", text);
}

static int run_migrate(const struct invocation *invocation, struct lfs_error *error)
{
    const char *policy = invocation->values[FLAG_POLICY], *worst = invocation->values[FLAG_WORST];
    double percent = DEFAULT_WORST_PERCENT;
    const int err = worst ? parse_percent(worst, &percent, error) : 0;

    return err ? err
               : move(invocation, "migrating",
                      json_pack("{ss so sf sb}", "command", "migrate", "policy",
                                lfs_json_text(policy), "worst", percent, "dry_run",
                                invocation->values[FLAG_DRY_RUN] != NULL),
                      error);
}

const struct command retire_command = {
    .name = "retire",
    .operands = "MOUNTPOINT ID",
    .summary = "empty a disk, and take it out of the pool",
    .least_operands = 2,
    .most_operands = 2,
    .flags = {[FLAG_DRY_RUN] = {"dry-run", NULL, "only say what would move, and at what cost"}},
    .run = run_retire,
};

const struct command migrate_command = {
    .name = "migrate",
    .operands = "MOUNTPOINT",
    .summary = "move the data off the least efficient disks",
    .least_operands = 1,
    .most_operands = 1,
    .flags = {[FLAG_DRY_RUN] = {"dry-run", NULL, "only say what would move, and at what cost"},
              [FLAG_POLICY] = {"policy", "NAME", "choose the targets by this, not by placement"},
              [FLAG_WORST] = {"worst", "PERCENT", "of the disks that hold data (default 10)"}},
    .run = run_migrate,
};
