#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "tools/lfsctl/command.h"
#include "tools/lfsctl/newcomers.h"

#include <coldlfs/profile.h>

#include <inttypes.h>

enum {
    FLAG_FORCE,
    FLAG_PROFILE,
    FLAG_CACHE,
    FLAG_DRY_RUN
};

static void print_added(const json_t *disk, bool cache, bool dry_run)
{
    char size[LFS_SIZE_TEXT_BYTES], usable[LFS_SIZE_TEXT_BYTES];

    printf("%s %s as disk %" PRIu64 ": %s", dry_run ? "Would add" : "Added",
           client_text(disk, "path"), client_number(disk, "id"),
           lfs_size_text(client_number(disk, "size_bytes"), size));
    if (cache)
        fputs(", a cache drive", stdout);
    else if (json_is_true(json_object_get(disk, "spare")))
        fputs(", a spare until the pool needs it", stdout);
    else if (json_is_integer(json_object_get(disk, "group")))
        printf(", in group %" PRIu64 ", whose parity covers %s of it", client_number(disk, "group"),
               lfs_size_text(client_number(disk, "usable_bytes"), usable));
    putchar('\n');
}

static void print_result(const struct invocation *invocation, const json_t *result)
{
    const json_t *disks = json_object_get(result, "disks");

    if (invocation->json)
        client_print_json(result);
    for (size_t i = 0; !invocation->json && i < json_array_size(disks); i++)
        print_added(json_array_get(disks, i), invocation->values[FLAG_CACHE],
                    invocation->values[FLAG_DRY_RUN]);
}

static int ask(const struct location *location, const struct newcomers *disks, json_t *profile,
               bool cache, bool dry_run, json_t **result, struct lfs_error *error)
{
    json_t *paths = json_array();

    for (uint32_t i = 0; i < disks->count; i++)
        paths = lfs_json_append(paths, lfs_json_text(disks->paths[i]));
    json_decref(*result);
    *result = NULL;
    return client_call(location,
                       json_pack("{ss so sO sb sb}", "command", "add", "paths", paths, "profile",
                                 profile, "cache", cache, "dry_run", dry_run),
                       result, error);
}

/* The daemon has its say before -f destroys anything. */
static int add(const struct invocation *invocation, const struct location *location,
               struct newcomers *disks, struct lfs_error *error)
{
    const char *name = invocation->values[FLAG_PROFILE];
    const bool dry_run = invocation->values[FLAG_DRY_RUN], force = invocation->values[FLAG_FORCE];
    const bool cache = invocation->values[FLAG_CACHE];
    json_t *profile = NULL, *result = NULL;
    int err = newcomers_profile(name ? name : LFS_DEFAULT_PROFILE, &profile, error);

    if (!err)
        err = newcomers_check_unused(disks, error);
    if (!err)
        err = ask(location, disks, profile, cache, true, &result, error);
    if (!err && !(dry_run && force))
        err = newcomers_clear(disks, force, error);
    if (!err && !dry_run)
        err = ask(location, disks, profile, cache, false, &result, error);
    if (!err)
        print_result(invocation, result);
    json_decref(profile);
    json_decref(result);
    return err;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    struct location location;
    struct newcomers disks = {0};
    int err = locate(invocation->operands[0], &location, error);

    if (!err)
        err = newcomers_find(&location, invocation->operands + 1,
                             (uint32_t)invocation->operand_count - 1, &disks, error);
    if (!err)
        err = add(invocation, &location, &disks, error);
    newcomers_free(&disks);
    return err;
}

const struct command add_command = {
    .name = "add",
    .operands = "MOUNTPOINT DISK...",
    .summary = "give the pool more disks",
    .least_operands = 2,
    .most_operands = ANY_NUMBER,
    .flags = {[FLAG_FORCE] = {"force", NULL, "destroy what the disks hold"},
              [FLAG_PROFILE] = {"profile", "NAME|FILE", "their speed and power draw"},
              [FLAG_CACHE] = {"cache", NULL, "use them as always-on cache drives"},
              [FLAG_DRY_RUN] = {"dry-run", NULL, "only say what would become of each"}},
    .takes_force = true,
    .run = run,
};
