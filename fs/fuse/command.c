#include "fs/fuse/command.h"

#include "fs/fuse/json.h"

#include <string.h>

static int dispatch(const struct lfs_commands *sets, size_t set_count, const json_t *request,
                    json_t **result, struct lfs_error *error)
{
    const char *name = json_string_value(json_object_get(request, "command"));

    if (!name)
        return lfs_fail(error, -EINVAL, "the request is not a JSON object with a command");
    for (const struct lfs_commands *set = sets; set < sets + set_count; set++) {
        for (size_t i = 0; i < set->count; i++) {
            if (!strcmp(set->table[i].name, name))
                return set->table[i].run(set->context, request, result, error);
        }
    }
    lfs_fail(error, -EOPNOTSUPP, "the daemon, version %s, has no command %s", LFS_VERSION, name);
    lfs_advise(error, "If coldlfs was upgraded, unmount the pool and mount it again.");
    return -EOPNOTSUPP;
}

static json_t *describe_failure(int code, const struct lfs_error *error)
{
    return json_pack("{s:{s:i, s:o, s:o}}", "error", "code", -code, "cause",
                     lfs_json_text(error->cause[0] ? error->cause : lfs_strerror(code)), "advice",
                     lfs_json_text(error->advice));
}

int lfs_command_run(const struct lfs_commands *sets, size_t set_count, struct lfs_bytes request,
                    char **answer)
{
    json_t *parsed = json_loadb((const char *)request.data, request.size, 0, NULL);
    json_t *result = NULL;
    struct lfs_error error = {0};
    const int err = dispatch(sets, set_count, parsed, &result, &error);

    json_decref(parsed);
    if (err)
        json_decref(result);
    if (err == -LFS_EWAIT)
        return err;

    json_t *whole = err ? describe_failure(err, &error) : json_pack("{s:o}", "result", result);
    *answer = whole ? json_dumps(whole, JSON_COMPACT) : NULL;
    json_decref(whole);
    return *answer ? 0 : -ENOMEM;
}
