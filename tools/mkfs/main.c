/* mkfs.coldlfs: survey everything, and only then create images, wipe and format. */
#include "fs/base/file.h"
#include "fs/base/text.h"
#include "tools/common/place.h"
#include "tools/common/report.h"
#include "tools/common/signature.h"
#include "tools/mkfs/survey.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define EXIT_USAGE 2

/* Sets *created as soon as there is a file that a failure must remove. */
static int create_image(const char *path, uint64_t size_bytes, bool *created,
                        struct lfs_error *error)
{
    char parent[PATH_MAX];
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    int err = fd < 0 || ftruncate(fd, (off_t)size_bytes) || fsync(fd) ? -errno : 0;

    *created = fd >= 0;
    if (fd >= 0)
        close(fd);
    if (!err)
        err = lfs_directory_sync(tool_parent(path, parent));
    if (err) {
        lfs_fail(error, err, "cannot create the image %s: %s", path, lfs_strerror(err));
        lfs_advise(error, "Choose a smaller --size, or another directory.");
    }
    return err;
}

/* Images come before wiping, so that failing to create one destroys nothing. */
static int make_pool(const struct mkfs_plan *plan, bool wipe, struct lfs_uuid *uuid,
                     struct lfs_error *error)
{
    const struct lfs_env env = tool_stderr_env(MKFS_PROGRAM);
    const char *const *paths = plan->request.paths;
    const uint32_t count = plan->request.disk_count;
    bool created[LFS_DISKS_MAX] = {false};
    int err = 0;

    for (uint32_t i = 0; i < count && !err; i++)
        if (plan->missing[i])
            err = create_image(paths[i], plan->sizes_bytes[i], &created[i], error);
    for (uint32_t i = 0; i < count && !err && wipe; i++)
        if (!plan->missing[i])
            err = tool_wipe_signatures(paths[i], error);
    if (!err)
        err = lfs_pool_format(&env, &plan->request, uuid, error);
    for (uint32_t i = 0; i < count && err; i++)
        if (created[i])
            unlink(paths[i]);
    return err;
}

static void print_protection(const struct mkfs_plan *plan)
{
    const struct lfs_code *code = &plan->request.code;
    char text[256];

    if (code->kind == LFS_CODE_NONE) {
        puts(", with no parity");
        return;
    }
    printf(", with %s\n", lfs_code_text(code, text));
    lfs_code_describe(code, text, sizeof text);
    printf("  survives  in each group, the loss of %s\n", text);
    if (plan->geometry.idle_bytes > plan->geometry.capacity_bytes / 10)
        printf("  unused    %s of the data disks, beyond what the parity disks can cover\n",
               lfs_size_text(plan->geometry.idle_bytes, text));
}

static void print_pool(const struct mkfs_plan *plan, const struct lfs_uuid *uuid)
{
    static const char *const roles[] = {
        [LFS_ROLE_DATA] = "", [LFS_ROLE_PARITY] = ", parity", [LFS_ROLE_CACHE] = ", cache"};
    const struct lfs_format_request *request = &plan->request;
    char text[LFS_ESCAPED_BYTES(PATH_MAX)];
    char size[LFS_SIZE_TEXT_BYTES];

    printf("Made pool %s\n", lfs_uuid_text(uuid, text));
    if (request->label)
        printf("  label     %s\n", lfs_escape(request->label, text, sizeof text));
    for (uint32_t i = 0; i < request->disk_count; i++)
        printf("  disk %-4" PRIu32 " %s  %s%s%s\n", i,
               lfs_escape(request->paths[i], text, sizeof text),
               lfs_size_text(plan->sizes_bytes[i], size), plan->missing[i] ? ", a new image" : "",
               roles[plan->geometry.roles[i]]);
    printf("  profile   %s\n", lfs_escape(request->profile->name, text, sizeof text));
    printf("  segments  %s\n", lfs_size_text(plan->geometry.segment_bytes, size));
    printf("  usable    %s of %s", lfs_size_text(plan->geometry.capacity_bytes, size),
           lfs_size_text(plan->geometry.raw_bytes, text));
    print_protection(plan);
    printf("Next: mount.coldlfs %s MOUNTPOINT\n",
           lfs_escape(request->directory, text, sizeof text));
}

/* Formatting holds every disk open, and the usual limit is 1024 files. */
static void allow_many_files(void)
{
    struct rlimit limit;

    if (!getrlimit(RLIMIT_NOFILE, &limit)) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static int format(const struct mkfs_arguments *arguments, struct lfs_error *error)
{
    struct mkfs_plan plan;
    struct lfs_uuid uuid;

    allow_many_files();
    int err = mkfs_survey(arguments, &plan, error);
    if (!err)
        err = make_pool(&plan, arguments->force, &uuid, error);
    if (!err)
        print_pool(&plan, &uuid);
    return err;
}

int main(int argc, char **argv)
{
    struct mkfs_arguments arguments;
    struct lfs_error error = {0};
    int status = EXIT_SUCCESS;

    if (mkfs_arguments_parse(argc, argv, &arguments, &error))
        status = EXIT_USAGE;
    else if (arguments.action == MKFS_HELP)
        mkfs_print_help();
    else if (arguments.action == MKFS_VERSION)
        tool_print_version(MKFS_PROGRAM);
    else if (format(&arguments, &error))
        status = EXIT_FAILURE;
    mkfs_arguments_free(&arguments);
    if (status != EXIT_SUCCESS && !error.advice[0])
        lfs_advise(&error, "See " MKFS_PROGRAM "(8), or run: " MKFS_PROGRAM " --help");
    if (status != EXIT_SUCCESS)
        tool_print_error(MKFS_PROGRAM, &error);
    return tool_finish_output(MKFS_PROGRAM) ? status : EXIT_FAILURE;
}
