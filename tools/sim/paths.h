/* Gives each path of a trace a number, from 0 in order of appearance. Start it zeroed. */
#ifndef TOOLS_SIM_PATHS_H
#define TOOLS_SIM_PATHS_H

#include <coldlfs/types.h>

#include <bsd/sys/tree.h>

struct sim_path;

struct sim_paths {
    RB_HEAD(sim_path_tree, sim_path) tree;
    uint32_t count;
};

int sim_paths_number(struct sim_paths *paths, const char *name, uint32_t *file);
void sim_paths_free(struct sim_paths *paths);

#endif
