#include "tools/lfsctl/locate.h"

#include "fs/fuse/protocol.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define TABLE "/proc/self/mountinfo"

enum field {
    FIELD_DEVICE = 2,
    FIELD_ROOT,
    FIELD_TARGET,
    FIELD_REST,
    FIELD_COUNT
};

/* The kernel writes a space, a tab, a newline and a backslash as \ooo. */
static void unescape_octal(char *text)
{
    for (const char *from = text; (*text = *from); text++, from++) {
        if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
            *text = (char)((from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0'));
            from += 3;
        }
    }
}

static bool split_if_ours(char *line, const char *device, char *fields[FIELD_COUNT])
{
    for (size_t i = 0; i < FIELD_REST; i++)
        fields[i] = strsep(&line, " ");
    fields[FIELD_REST] = line;
    if (!line || strcmp(fields[FIELD_DEVICE], device) != 0 ||
        !strstr(line, " - fuse." LFS_SUBTYPE " "))
        return false;
    unescape_octal(fields[FIELD_TARGET]);
    return strlen(fields[FIELD_TARGET]) < PATH_MAX;
}

static void consider(struct location *location, char *const fields[FIELD_COUNT], const char *path)
{
    const bool whole = !strcmp(fields[FIELD_ROOT], "/");
    const bool exact = whole && !strcmp(fields[FIELD_TARGET], path);
    const bool better = exact || (whole && !location->mountpoint[0]);

    if (better && location->mountpoint[0])
        memcpy(location->elsewhere, location->mountpoint, PATH_MAX);
    snprintf(better ? location->mountpoint : location->elsewhere, PATH_MAX, "%s",
             fields[FIELD_TARGET]);
    location->is_mountpoint |= exact;

    const char *options = strrchr(fields[FIELD_REST], ' ');
    location->shared = strstr(options, ",allow_other");
    location->sync_files = strstr(options, ",sync");
    location->sync_directories = strstr(options, ",dirsync");
}

bool locate_in(FILE *table, dev_t device, const char *path, struct location *location)
{
    char wanted[32], *line = NULL, *fields[FIELD_COUNT];
    size_t capacity = 0;

    *location = (struct location){.device = device};
    snprintf(wanted, sizeof wanted, "%u:%u", major(device), minor(device));
    while (getline(&line, &capacity, table) > 0) {
        if (split_if_ours(line, wanted, fields))
            consider(location, fields, path);
    }
    free(line);
    return location->mountpoint[0];
}

/* Unlike realpath() and stat(), none of this asks a daemon about its root. */
static int resolve(const char *path, dev_t *device, char resolved[PATH_MAX])
{
    const int fd = open(path, O_PATH | O_CLOEXEC);
    struct statx status;
    char link[64];

    if (fd < 0)
        return -errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);

    const ssize_t length = readlink(link, resolved, PATH_MAX - 1);
    resolved[length < 0 ? 0 : length] = '\0';

    const int err = statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, 0, &status) ? -errno : 0;
    if (!err)
        *device = makedev(status.stx_dev_major, status.stx_dev_minor);
    close(fd);
    return err;
}

int locate(const char *path, struct location *location, struct lfs_error *error)
{
    char resolved[PATH_MAX];
    dev_t device = 0;
    const int err = resolve(path, &device, resolved);

    if (err)
        return lfs_fail(error, err, "%s: %s", path, lfs_strerror(err));

    FILE *table = fopen(TABLE, "re");
    if (!table)
        return lfs_fail(error, -errno, "cannot read " TABLE ": %s", lfs_strerror(-errno));

    const bool found = locate_in(table, device, resolved, location);
    fclose(table);
    if (found)
        return 0;
    lfs_fail(error, -EINVAL, "%s is not in a mounted coldlfs pool", path);
    lfs_advise(error, "To list the mounted pools, run: findmnt -t fuse." LFS_SUBTYPE);
    return -EINVAL;
}
