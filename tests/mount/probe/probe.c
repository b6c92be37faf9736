/* What no common program does. A failure prints the errno's name and exits 1. */
#include <dirent.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

union handle {
    struct file_handle header;
    uint8_t bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

static int64_t must(int64_t result)
{
    if (result < 0) {
        puts(strerrorname_np(errno));
        exit(1);
    }
    return result;
}

static int open_file(const char *path, int flags)
{
    return (int)must(open(path, flags, 0644));
}

static int64_t number(const char *text)
{
    return strtoll(text, NULL, 10);
}

static void rename_with(char *const *words)
{
    const unsigned int flag = strcmp(words[0], "exchange") ? RENAME_NOREPLACE : RENAME_EXCHANGE;

    must(renameat2(AT_FDCWD, words[1], AT_FDCWD, words[2], flag));
}

/* The file is closed before the store. Without "sync", nothing asks for it to be written. */
static void map_write(char *const *words)
{
    const size_t offset = (size_t)number(words[2]);
    const size_t size = strlen(words[3]);
    const int fd = open_file(words[1], O_RDWR);
    uint8_t *map = mmap(NULL, offset + size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    must(map == MAP_FAILED ? -1 : close(fd));
    memcpy(map + offset, words[3], size);
    if (!strcmp(words[0], "sync"))
        must(msync(map, offset + size, MS_SYNC));
    must(munmap(map, offset + size));
}

static void seek(char *const *words)
{
    const int whence = strcmp(words[0], "data") ? SEEK_HOLE : SEEK_DATA;

    printf("%" PRId64 "\n", must(lseek(open_file(words[1], O_RDONLY), number(words[2]), whence)));
}

static void copy_range(char *const *words)
{
    const int from = open_file(words[0], O_RDONLY);
    const int to = open_file(words[2], O_WRONLY | O_CREAT);
    off64_t from_offset = number(words[1]);
    off64_t to_offset = number(words[3]);
    int64_t left = number(words[4]);

    for (int64_t done = 1; left && done; left -= done)
        done = must(copy_file_range(from, &from_offset, to, &to_offset, (size_t)left, 0));
    must(close(to));
}

static void write_stamped(char *const *words)
{
    const struct timespec time = {number(words[1]), number(words[2])};
    const int fd = open_file(words[0], O_WRONLY | O_CREAT);

    must(write(fd, "data", 4));
    must(futimens(fd, (const struct timespec[]){time, time}));
    must(close(fd));
}

static void save_handle(char *const *words)
{
    union handle handle = {.bytes = {0}};
    int mount_id;

    handle.header.handle_bytes = MAX_HANDLE_SZ;
    must(name_to_handle_at(AT_FDCWD, words[0], &handle.header, &mount_id, 0));
    must(write(open_file(words[1], O_WRONLY | O_CREAT), &handle, sizeof handle));
}

/* Prints the file that the handle names, or with a name, the file of that name below it. */
static void read_handle(char *const *words)
{
    union handle handle;
    char text[256];

    must(read(open_file(words[1], O_RDONLY), &handle, sizeof handle));
    int fd = (int)must(open_by_handle_at(open_file(words[0], O_RDONLY), &handle.header, O_RDONLY));
    if (strcmp(words[2], "."))
        fd = (int)must(openat(fd, words[2], O_RDONLY));
    fwrite(text, 1, (size_t)must(read(fd, text, sizeof text)), stdout);
}

/* Prints "OFFSET-OF-THE-NEXT NAME" for some entries, from an offset on. */
static void list_from(char *const *words)
{
    DIR *directory = fdopendir(open_file(words[0], O_RDONLY | O_DIRECTORY));

    must(directory ? 0 : -1);
    seekdir(directory, number(words[1]));
    for (int64_t left = number(words[2]); left; left--) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        must(!entry && errno ? -1 : 0);
        if (!entry)
            break;
        printf("%ld %s\n", telldir(directory), entry->d_name);
    }
    closedir(directory);
}

/* Holds a write lock on ten bytes while a second process asks for ten at another offset. */
static void contend(char *const *words)
{
    struct flock lock = {.l_type = F_WRLCK, .l_start = number(words[1]), .l_len = 10};
    int status;

    must(fcntl(open_file(words[0], O_RDWR), F_SETLK, &lock));
    if (!must(fork())) {
        lock.l_start = number(words[2]);
        must(fcntl(open_file(words[0], O_RDWR), F_SETLK, &lock));
        return;
    }
    must(wait(&status));
    exit(status != 0);
}

/* Rewrites one superblock as a later program would, by docs/format.md. */
static void set_version(char *const *words)
{
    const int fd = open_file(words[0], O_RDWR);
    struct {
        uint8_t magic[8];
        uint32_t version;
        uint8_t rest[4076];
        uint64_t checksum;
    } super;

    must(pread(fd, &super, sizeof super, number(words[1])));
    super.version = htole32((uint32_t)number(words[2]));
    super.checksum = htole64(XXH3_64bits(&super, sizeof super - sizeof super.checksum));
    must(pwrite(fd, &super, sizeof super, number(words[1])));
}

static const struct command {
    const char *name;
    const char *usage;
    int words;
    void (*run)(char *const *words);
} commands[] = {
    {"rename", "noreplace|exchange FROM TO", 3, rename_with},
    {"map-write", "sync|lazy FILE OFFSET TEXT", 4, map_write},
    {"seek", "data|hole FILE OFFSET", 3, seek},
    {"copy-range", "FROM OFFSET TO OFFSET SIZE", 5, copy_range},
    {"write-stamped", "FILE SECONDS NANOSECONDS", 3, write_stamped},
    {"save-handle", "FILE HANDLE-FILE", 2, save_handle},
    {"read-handle", "MOUNTPOINT HANDLE-FILE NAME|.", 3, read_handle},
    {"list-from", "DIRECTORY OFFSET COUNT", 3, list_from},
    {"contend", "FILE HELD-OFFSET WANTED-OFFSET", 3, contend},
    {"set-version", "IMAGE OFFSET VERSION", 3, set_version},
};

int main(int argc, char **argv)
{
    const size_t count = sizeof commands / sizeof commands[0];

    for (size_t i = 0; i < count; i++) {
        if (argc == commands[i].words + 2 && !strcmp(argv[1], commands[i].name)) {
            commands[i].run(argv + 2);
            return 0;
        }
    }
    for (size_t i = 0; i < count; i++)
        fprintf(stderr, "Usage: probe %s %s\n", commands[i].name, commands[i].usage);
    return 2;
}
