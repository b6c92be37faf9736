#include "tools/sim/paths.h"

#include "fs/base/hash.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct sim_path {
    RB_ENTRY(sim_path) link;
    uint64_t hash; /* spares comparing the long start that paths share */
    const char *name;
    uint32_t file;
    char kept[];
};

static int compare_paths(const struct sim_path *a, const struct sim_path *b)
{
    if (a->hash != b->hash)
        return a->hash < b->hash ? -1 : 1;
    return strcmp(a->name, b->name);
}

RB_GENERATE_INTERNAL(sim_path_tree, sim_path, link, compare_paths, __attribute__((unused)) static)

int sim_paths_number(struct sim_paths *paths, const char *name, uint32_t *file)
{
    const size_t size = strlen(name) + 1;
    struct sim_path key = {.hash = lfs_hash(name, size), .name = name};
    struct sim_path *path = RB_FIND(sim_path_tree, &paths->tree, &key);

    if (!path) {
        path = malloc(sizeof *path + size);
        if (!path)
            return -ENOMEM;
        path->hash = key.hash;
        path->name = memcpy(path->kept, name, size);
        path->file = paths->count++;
        RB_INSERT(sim_path_tree, &paths->tree, path);
    }
    *file = path->file;
    return 0;
}

void sim_paths_free(struct sim_paths *paths)
{
    for (struct sim_path *path; (path = RB_MIN(sim_path_tree, &paths->tree));)
        free(RB_REMOVE(sim_path_tree, &paths->tree, path));
    paths->count = 0;
}
