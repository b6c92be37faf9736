/* Disks that are about to join a mounted pool: mkfs.coldlfs's checks, and one more. */
#ifndef TOOLS_LFSCTL_NEWCOMERS_H
#define TOOLS_LFSCTL_NEWCOMERS_H

#include "tools/common/place.h"
#include "tools/lfsctl/client.h"

struct newcomers {
    uint32_t count;
    char **paths; /* absolute */
    struct tool_place *places;
    uint64_t *sizes_bytes;
};

/* Each must exist, be named once and lie outside the mount. Free them whatever this returns. */
int newcomers_find(const struct location *location, char *const *given, uint32_t count,
                   struct newcomers *newcomers, struct lfs_error *error);
void newcomers_free(struct newcomers *newcomers);

int newcomers_check_unused(struct newcomers *newcomers, struct lfs_error *error);

/* After that: refuses any that holds a signature, or with `force` wipes them. */
int newcomers_clear(const struct newcomers *newcomers, bool force, struct lfs_error *error);

/* A profile by name or path, as the text that the daemon takes. */
int newcomers_profile(const char *name, json_t **text, struct lfs_error *error);

#endif
