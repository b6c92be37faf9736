#include "tests/crash/verdict.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void keep_finding(void *context, const struct lfs_finding *finding)
{
    struct verdict *verdict = context;
    const size_t used = strlen(verdict->paths);

    if (getenv("LFS_TEST_VERBOSE"))
        print_message("%s: %s %s%s\n", finding->name, finding->path ? finding->path : "",
                      finding->detail, finding->repaired ? " (repaired)" : "");
    *(finding->repaired ? &verdict->repaired : &verdict->remaining) |= UINT64_C(1)
                                                                       << finding->number;
    if (finding->path)
        snprintf(verdict->paths + used, sizeof verdict->paths - used, "%s\n", finding->path);
}

struct verdict verdict_of_check(struct fixture *fixture, unsigned flags)
{
    struct verdict verdict = {.paths = "\n"};
    const struct lfs_check_request request = {fixture->directory,
                                              flags & CHECK_REPAIR,
                                              flags & CHECK_DATA,
                                              {&verdict, keep_finding, NULL}};

    if (lfs_check(fixture->env, &request, &verdict.summary, &verdict.error))
        fail_msg("fsck: %s", verdict.error.cause);
    return verdict;
}

struct verdict verdict_of_rebuild(struct fixture *fixture, uint32_t disks)
{
    const char *paths[RIG_DISKS_MAX];
    struct verdict verdict = {.paths = "\n"};
    struct lfs_rebuild_request request = {.paths = paths,
                                          .observer = {&verdict, keep_finding, NULL}};

    scratch_destroy(fixture->directory);
    request.directory = fixture->directory = scratch_create();
    for (uint32_t disk = rig_disk_count(fixture->rig); disk--;) {
        if (disks >> disk & 1) {
            rig_plug(fixture->rig, disk);
            paths[request.disk_count++] = rig_paths(fixture->rig)[disk];
        } else {
            rig_unplug(fixture->rig, disk);
        }
    }
    verdict.result = lfs_rebuild(fixture->env, &request, &verdict.summary, &verdict.error);
    return verdict;
}

bool verdict_names(const struct verdict *verdict, const char *path)
{
    char line[512];

    snprintf(line, sizeof line, "\n/%s\n", path);
    return strstr(verdict->paths, line);
}
