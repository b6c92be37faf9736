#include "fs/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

int lfs_path_join(char path[PATH_MAX], const char *directory, const char *name)
{
    return snprintf(path, PATH_MAX, "%s/%s", directory, name) < PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int load_open_file(int fd, size_t most_bytes, uint8_t **data, size_t *size_bytes)
{
    struct stat status;

    if (fstat(fd, &status))
        return -errno;
    if ((uint64_t)status.st_size > most_bytes)
        return -EFBIG;

    const size_t size = (size_t)status.st_size;
    uint8_t *buffer = malloc(size + 1);
    if (!buffer)
        return -ENOMEM;

    const ssize_t got = read(fd, buffer, size);
    if (got != status.st_size) {
        const int err = got < 0 ? -errno : -EIO;
        free(buffer);
        return err;
    }
    buffer[size] = '\0';
    *data = buffer;
    *size_bytes = size;
    return 0;
}

int lfs_file_load(const char *directory, const char *name, size_t most_bytes, uint8_t **data,
                  size_t *size_bytes)
{
    char path[PATH_MAX];
    int err = lfs_path_join(path, directory, name);

    if (err)
        return err;
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return -errno;
    err = load_open_file(fd, most_bytes, data, size_bytes);
    close(fd);
    return err;
}

static int write_durably(const char *path, struct lfs_bytes rest)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    int err = 0;

    if (fd < 0)
        return -errno;
    while (rest.size && !err) {
        const ssize_t done = write(fd, rest.data, rest.size);

        if (done >= 0)
            rest = (struct lfs_bytes){rest.data + done, rest.size - (size_t)done};
        else if (errno != EINTR)
            err = -errno;
    }
    if (!err && fsync(fd))
        err = -errno;
    close(fd);
    return err;
}

int lfs_file_replace(const char *directory, const char *name, struct lfs_bytes contents)
{
    char draft[NAME_MAX + 1];
    char path[PATH_MAX];

    snprintf(draft, sizeof draft, "%s.new", name);
    int err = lfs_path_join(path, directory, draft);
    if (err)
        return err;
    err = write_durably(path, contents);
    if (!err)
        err = lfs_file_rename(directory, draft, name);
    if (err)
        unlink(path);
    return err;
}

int lfs_file_remove(const char *directory, const char *name)
{
    char path[PATH_MAX];
    const int err = lfs_path_join(path, directory, name);

    if (err)
        return err;
    if (unlink(path))
        return errno == ENOENT ? 0 : -errno;
    return lfs_directory_sync(directory);
}

int lfs_file_rename(const char *directory, const char *from, const char *to)
{
    char from_path[PATH_MAX];
    char to_path[PATH_MAX];

    if (lfs_path_join(from_path, directory, from) || lfs_path_join(to_path, directory, to))
        return -ENAMETOOLONG;
    return rename(from_path, to_path) ? -errno : lfs_directory_sync(directory);
}

int lfs_directory_sync(const char *directory)
{
    const int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return -errno;
    const int err = fsync(fd) ? -errno : 0;
    close(fd);
    return err;
}
