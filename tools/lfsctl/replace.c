#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/job.h"
#include "tools/lfsctl/newcomers.h"

#include <inttypes.h>

enum {
    FLAG_FORCE,
    FLAG_PROFILE
};

struct replacement {
    struct location location;
    struct newcomers disks;
    json_t *id, *profile;
};

static int ask(const struct replacement *replacement, bool dry_run, bool *ours,
               struct lfs_error *error)
{
    json_t *result = NULL;
    const int err =
        client_call(&replacement->location,
                    json_pack("{ss sO so sO* sb}", "command", "replace", "disk", replacement->id,
                              "path", lfs_json_text(replacement->disks.paths[0]), "profile",
                              replacement->profile, "dry_run", dry_run),
                    &result, error);

    *ours = json_is_true(json_object_get(result, "ours"));
    json_decref(result);
    return err;
}

/* The daemon has its say before -f destroys anything. */
static int start(struct replacement *replacement, bool force, struct lfs_error *error)
{
    bool ours;
    int err = ask(replacement, true, &ours, error);

    if (!err && !ours)
        err = newcomers_check_unused(&replacement->disks, error);
    if (!err && !ours)
        err = newcomers_clear(&replacement->disks, force, error);
    return err ? err : ask(replacement, false, &ours, error);
}

static int conclude(const struct invocation *invocation, const struct replacement *replacement,
                    const json_t *status, struct lfs_error *error)
{
    const uint64_t written_bytes = client_number(status, "written_bytes");
    const uint64_t damaged = client_number(status, "damaged_segments");
    char path[LFS_ESCAPED_BYTES(PATH_MAX)], size[LFS_SIZE_TEXT_BYTES];
    json_t *report = json_pack("{sO so sI sI}", "id", replacement->id, "path",
                               lfs_json_text(replacement->disks.paths[0]), "written_bytes",
                               (json_int_t)written_bytes, "damaged_segments", (json_int_t)damaged);

    if (!report)
        return lfs_fail(error, -ENOMEM, "out of memory");
    if (invocation->json)
        client_print_json(report);
    else
        printf("Disk %" PRIu64 " is now %s; %s was written to it.\n", client_number(report, "id"),
               lfs_escape(replacement->disks.paths[0], path, sizeof path),
               lfs_size_text(written_bytes, size));
    json_decref(report);
    if (!damaged)
        return 0;
    lfs_fail(error, -EIO, "segments that could not be reproduced whole: %" PRIu64, damaged);
    lfs_advise(error, "To name the files and mend the parity, run: lfsctl scrub %s",
               replacement->location.mountpoint);
    return -EIO;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    const char *profile = invocation->values[FLAG_PROFILE];
    struct replacement replacement = {0};
    json_t *status = NULL;
    int err = locate(invocation->operands[0], &replacement.location, error);

    if (!err)
        err = job_parse_disk(invocation->operands[1], &replacement.id, error);
    if (!err && profile)
        err = newcomers_profile(profile, &replacement.profile, error);
    if (!err)
        err = newcomers_find(&replacement.location, invocation->operands + 2, 1, &replacement.disks,
                             error);
    if (!err)
        err = start(&replacement, invocation->values[FLAG_FORCE], error);
    if (!err)
        err = job_follow_steward(&replacement.location, "replacing", &status, error);
    if (!err)
        err = conclude(invocation, &replacement, status, error);
    json_decref(status);
    json_decref(replacement.id);
    json_decref(replacement.profile);
    newcomers_free(&replacement.disks);
    return err;
}

const struct command replace_command = {
    .name = "replace",
    .operands = "MOUNTPOINT ID DISK",
    .summary = "put a disk in the place of a lost or ageing one",
    .least_operands = 3,
    .most_operands = 3,
    .flags = {[FLAG_FORCE] = {"force", NULL, "destroy what the new disk holds"},
              [FLAG_PROFILE] = {"profile", "NAME|FILE", "its profile, if not the old disk's"}},
    .takes_force = true,
    .run = run,
};
