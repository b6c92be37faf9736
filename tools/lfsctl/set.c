#include "fs/fuse/json.h"
#include "tools/lfsctl/client.h"
#include "tools/lfsctl/command.h"

#include <string.h>

/* As after -o, one argument may hold several options. */
static json_t *list_assignments(const struct invocation *invocation)
{
    json_t *assignments = json_array();

    for (int i = 1; i < invocation->operand_count; i++) {
        for (char *rest = invocation->operands[i]; rest;)
            assignments = lfs_json_append(assignments, lfs_json_text(strsep(&rest, ",")));
    }
    return assignments;
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    json_t *request =
        json_pack("{ss so}", "command", "set", "options", list_assignments(invocation));
    json_t *options;
    const int err = client_call_at(invocation->operands[0], request, &options, error);

    if (err)
        return err;
    if (invocation->json)
        client_print_json(options);
    json_decref(options);
    return 0;
}

const struct command set_command = {
    .name = "set",
    .operands = "MOUNTPOINT OPTION=VALUE...",
    .summary = "change power or cache options while mounted",
    .least_operands = 2,
    .most_operands = ANY_NUMBER,
    .run = run,
};
