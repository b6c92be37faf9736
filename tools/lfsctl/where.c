#include "fs/base/text.h"
#include "fs/fuse/json.h"
#include "tools/common/report.h"
#include "tools/lfsctl/client.h"
#include "tools/lfsctl/command.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static int ask(const char *path, json_t **disks, struct lfs_error *error)
{
    struct location location;
    struct stat status;
    int err = locate(path, &location, error);

    if (err)
        return err;
    if (stat(path, &status))
        return lfs_fail(error, -errno, "%s: %s", path, lfs_strerror(-errno));
    err = client_call(&location,
                      json_pack("{ss sI}", "command", "where", "inode", (json_int_t)status.st_ino),
                      disks, error);
    if (err && !error->advice[0])
        lfs_fail(error, err, "%s: %s", path, error->cause);
    return err;
}

static void print_file(const json_t *file)
{
    const json_t *disks = json_object_get(file, "disks");
    const char *path = client_text(file, "path");

    if (!json_array_size(disks))
        printf("%s: in the index alone\n", path);
    for (size_t i = 0; i < json_array_size(disks); i++) {
        const json_t *disk = json_array_get(disks, i);
        const bool healthy = !strcmp(client_text(disk, "health"), "ok");
        char size[LFS_SIZE_TEXT_BYTES];

        printf("%s: disk %" PRIu64 " (%s), %s, %s\n", path, client_number(disk, "id"),
               client_text(disk, "path"), client_text(disk, healthy ? "power" : "health"),
               lfs_size_text(client_number(disk, "bytes"), size));
    }
}

static int report(const char *path, json_t *files, struct lfs_error *error)
{
    json_t *disks = NULL;
    const int err = ask(path, &disks, error);

    if (err)
        return err;

    json_t *file = json_pack("{so so}", "path", lfs_json_text(path), "disks", disks);
    if (!file || (files && json_array_append_new(files, file)))
        return lfs_fail(error, -ENOMEM, "out of memory");
    if (!files) {
        print_file(file);
        json_decref(file);
    }
    return 0;
}

/* Like ls, it goes on after a file that fails. */
static int run(const struct invocation *invocation, struct lfs_error *error)
{
    json_t *whole = json_pack("{s[]}", "files");
    json_t *files = invocation->json ? json_object_get(whole, "files") : NULL;
    int status = EXIT_SUCCESS;

    if (!whole)
        return lfs_fail(error, -ENOMEM, "out of memory");
    for (int i = 0; i < invocation->operand_count; i++) {
        if (report(invocation->operands[i], files, error)) {
            tool_print_error(PROGRAM, error);
            status = EXIT_FAILURE;
        }
    }
    if (files)
        client_print_json(whole);
    json_decref(whole);
    return status;
}

const struct command where_command = {
    .name = "where",
    .operands = "FILE...",
    .summary = "name a file's disks, and say if they are awake",
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run,
};
