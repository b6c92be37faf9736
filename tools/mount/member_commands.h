/* The daemon's end of the commands that change the pool's disks. Their context is the services. */
#ifndef TOOLS_MOUNT_MEMBER_COMMANDS_H
#define TOOLS_MOUNT_MEMBER_COMMANDS_H

#include "fs/fuse/command.h"

int mount_add(void *context, const json_t *request, json_t **result, struct lfs_error *error);
int mount_replace(void *context, const json_t *request, json_t **result, struct lfs_error *error);
int mount_retire(void *context, const json_t *request, json_t **result, struct lfs_error *error);
int mount_migrate(void *context, const json_t *request, json_t **result, struct lfs_error *error);
int mount_members_status(void *context, const json_t *request, json_t **result,
                         struct lfs_error *error);

#endif
