#include "tools/lfsctl/client.h"

#include "fs/base/arith.h"
#include "fs/fuse/json.h"
#include "fs/fuse/protocol.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int explain(const struct location *location, int err, struct lfs_error *error)
{
    const char *mountpoint = location->mountpoint;

    if (err == -EACCES || err == -EPERM) {
        lfs_fail(error, err, "permission denied: the pool on %s is not yours", mountpoint);
        lfs_advise(error, "Run this as the user who mounted it.");
    } else if (err == -ENOTCONN || err == -ECONNABORTED) {
        err = lfs_fail(error, -ENOTCONN, "the daemon of %s has ended", mountpoint);
        lfs_advise(error, "Run lfsctl umount on it if it is still listed, then mount it again.");
    } else {
        lfs_fail(error, err, "cannot talk to the daemon of %s: %s", mountpoint, lfs_strerror(err));
    }
    return err;
}

int client_open(const struct location *location, const char *name, struct lfs_error *error)
{
    char path[PATH_MAX + 64];

    snprintf(path, sizeof path, "%s/" LFS_CONTROL_DIRECTORY "/%s", location->mountpoint, name);
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? explain(location, -errno, error) : fd;
}

/* The packet holds the first piece. */
static int collect(int fd, struct lfs_packet *packet, json_t **answer)
{
    const uint32_t total_bytes = packet->total_bytes;
    char *text = malloc(total_bytes);
    int err = text ? 0 : -ENOMEM;

    for (uint32_t at = 0; !err && at < total_bytes; at += LFS_PACKET_DATA_BYTES) {
        packet->offset_bytes = at;
        if (at && ioctl(fd, LFS_IOCTL_MORE, packet))
            err = -errno;
        memcpy(text + at, packet->data, lfs_min(total_bytes - at, LFS_PACKET_DATA_BYTES));
    }
    *answer = err ? NULL : json_loadb(text, total_bytes, 0, NULL);
    free(text);
    return err || *answer ? err : -EPROTO;
}

static int exchange(int fd, const json_t *request, json_t **answer)
{
    struct lfs_packet packet = {0};
    const size_t size_bytes = json_dumpb(request, packet.data, sizeof packet.data, JSON_COMPACT);

    if (!size_bytes)
        return -ENOMEM;
    if (size_bytes > sizeof packet.data)
        return -E2BIG;
    packet.total_bytes = (uint32_t)size_bytes;
    return ioctl(fd, LFS_IOCTL_CALL, &packet) ? -errno : collect(fd, &packet, answer);
}

static int unwrap(const json_t *answer, json_t **result, struct lfs_error *error)
{
    const json_t *failure = json_object_get(answer, "error");

    *result = json_incref(json_object_get(answer, "result"));
    if (*result)
        return 0;

    char *cause = lfs_json_raw(json_object_get(failure, "cause"));
    char *advice = lfs_json_raw(json_object_get(failure, "advice"));
    const int code = (int)client_number(failure, "code");
    lfs_fail(error, code, "%s", cause ? cause : "the daemon's answer makes no sense");
    lfs_advise(error, "%s", advice ? advice : "");
    free(cause);
    free(advice);
    return code > 0 ? -code : -EPROTO;
}

int client_call(const struct location *location, json_t *request, json_t **result,
                struct lfs_error *error)
{
    const int fd = client_open(location, LFS_CONTROL_FILE, error);
    json_t *answer = NULL;
    int err = fd;

    if (fd >= 0) {
        err = exchange(fd, request, &answer);
        err = err ? explain(location, err, error) : unwrap(answer, result, error);
        close(fd);
    }
    json_decref(answer);
    json_decref(request);
    return err;
}

int client_call_at(const char *path, json_t *request, json_t **result, struct lfs_error *error)
{
    struct location location;
    const int err = locate(path, &location, error);

    if (!err)
        return client_call(&location, request, result, error);
    json_decref(request);
    return err;
}

void client_print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
}

const char *client_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "-";
}

uint64_t client_number(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}
