/* Each is an lfs_command_fn, whose context is the struct mount_services. */
#ifndef TOOLS_MOUNT_SCRUB_COMMANDS_H
#define TOOLS_MOUNT_SCRUB_COMMANDS_H

#include "fs/fuse/command.h"

int mount_scrub(void *context, const json_t *request, json_t **result, struct lfs_error *error);
int mount_scrub_status(void *context, const json_t *request, json_t **result,
                       struct lfs_error *error);
int mount_scrub_stop(void *context, const json_t *request, json_t **result,
                     struct lfs_error *error);

#endif
