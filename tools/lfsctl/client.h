/* lfsctl's end of fs/fuse/protocol.h. */
#ifndef TOOLS_LFSCTL_CLIENT_H
#define TOOLS_LFSCTL_CLIENT_H

#include "tools/lfsctl/locate.h"

#include <jansson.h>

/* Opens a file of /.lfsctl. Returns its descriptor, or a negative errno. */
int client_open(const struct location *location, const char *name, struct lfs_error *error);

/*
 * Sends a request and frees it; NULL stands for one that ran out of memory. The mount is not kept
 * busy in between calls. The caller frees *result.
 */
int client_call(const struct location *location, json_t *request, json_t **result,
                struct lfs_error *error);

/* The same, for the pool that a path lies in. */
int client_call_at(const char *path, json_t *request, json_t **result, struct lfs_error *error);

void client_print_json(const json_t *value);

/* A member of an object in a result. Text is already escaped, and is "-" if absent. */
const char *client_text(const json_t *object, const char *key);
uint64_t client_number(const json_t *object, const char *key);

#endif
