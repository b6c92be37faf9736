#include "tools/lfsctl/client.h"
#include "tools/lfsctl/command.h"

#include <inttypes.h>
#include <time.h>

static void print_wake(const json_t *wake)
{
    const time_t seconds = (time_t)json_number_value(json_object_get(wake, "time"));
    char when[32] = "-", process[128] = "-";
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(when, sizeof when, "%F %T", &local);
    if (client_number(wake, "pid"))
        snprintf(process, sizeof process, "%s[%" PRIu64 "]", client_text(wake, "process"),
                 client_number(wake, "pid"));
    printf("%-19s  %4" PRIu64 "  %-10s  %-22s  ", when, client_number(wake, "disk"),
           client_text(wake, "reason"), process);
    if (client_number(wake, "inode") && !json_is_string(json_object_get(wake, "file")))
        printf("(deleted, inode %" PRIu64 ")\n", client_number(wake, "inode"));
    else
        puts(client_text(wake, "file"));
}

static void print_table(const json_t *wakes)
{
    if (!json_array_size(wakes)) {
        puts("No disk has spun up since the pool was mounted.");
        return;
    }
    printf("%-19s  %4s  %-10s  %-22s  %s\n", "TIME", "DISK", "REASON", "PROCESS", "FILE");
    for (size_t i = 0; i < json_array_size(wakes); i++)
        print_wake(json_array_get(wakes, i));
}

static int run(const struct invocation *invocation, struct lfs_error *error)
{
    json_t *result;
    const int err = client_call_at(invocation->operands[0], json_pack("{ss}", "command", "wakes"),
                                   &result, error);

    if (err)
        return err;
    if (invocation->json)
        client_print_json(result);
    else
        print_table(json_object_get(result, "wakes"));
    json_decref(result);
    return 0;
}

const struct command wakes_command = {
    .name = "wakes",
    .operands = "MOUNTPOINT",
    .summary = "list recent spin-ups, and what caused each",
    .least_operands = 1,
    .most_operands = 1,
    .run = run,
};
