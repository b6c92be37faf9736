/* The real device on image files, also where a sandbox refuses io_uring or O_DIRECT. */
#include <coldlfs/device.h>

#include "fs/base/file.h"
#include "fs/disk/search.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define PIECES 40u /* more than a ring holds */
#define PIECE_BYTES (2 * LFS_BLOCK_BYTES)
#define IMAGE_BYTES (PIECES * PIECE_BYTES)

struct image {
    char *directory;
    char path[PATH_MAX];
    _Alignas(LFS_BLOCK_BYTES) uint8_t data[IMAGE_BYTES], back[IMAGE_BYTES];
    struct lfs_write writes[PIECES];
};

static void make_file(const char *directory, const char *name, off_t size_bytes, char *path)
{
    assert_int_equal(lfs_path_join(path, directory, name), 0);
    assert_int_equal(close(creat(path, 0600)), 0);
    assert_int_equal(truncate(path, size_bytes), 0);
}

static int setup(void **state)
{
    struct image *image = *state = aligned_alloc(LFS_BLOCK_BYTES, sizeof *image);

    assert_non_null(image);
    image->directory = scratch_create();
    make_file(image->directory, "image", IMAGE_BYTES, image->path);
    random_fill(&(struct random){1}, image->data, IMAGE_BYTES);
    for (size_t i = 0; i < PIECES; i++) {
        const size_t offset_bytes = i * 7 % PIECES * PIECE_BYTES;

        image->writes[i] =
            (struct lfs_write){image->data + offset_bytes, PIECE_BYTES, offset_bytes};
    }
    return 0;
}

static int teardown(void **state)
{
    struct image *image = *state;

    scratch_destroy(image->directory);
    free(image);
    return 0;
}

#define IMAGE_TEST(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

/* Asserts nothing, so that a child process may call it. */
static bool round_trips(struct image *image)
{
    struct lfs_device *device;

    if (lfs_device_open(image->path, LFS_ACCESS_WRITE, &device, NULL))
        return false;

    const bool good = !device->ops->write(device, image->writes, PIECES) &&
                      !device->ops->flush(device) &&
                      !device->ops->read(device, image->back, IMAGE_BYTES, 0) &&
                      !memcmp(image->data, image->back, IMAGE_BYTES);
    device->ops->close(device);
    return good;
}

/* Makes a system call fail from now on: always, or if its third argument has one of the flags. */
static bool refuse(uint32_t call, uint32_t flags, uint32_t code)
{
    const uint32_t low_half = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 4 : 0;
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2]) + low_half),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, flags, 0, flags != 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | code),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {sizeof filter / sizeof *filter, filter};

    return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
           !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}

static void in_child(bool (*body)(struct image *image), struct image *image)
{
    const pid_t child = fork();
    int status;

    if (!child)
        _exit(!body(image));
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static bool without_rings(struct image *image)
{
    return refuse(SYS_io_uring_setup, 0, EPERM) && syscall(SYS_io_uring_setup, 1, NULL) < 0 &&
           errno == EPERM && round_trips(image);
}

static bool with_rings_that_take_nothing(struct image *image)
{
    return refuse(SYS_io_uring_enter, 0, ENOSYS) && round_trips(image);
}

static bool without_direct_io(struct image *image)
{
    return refuse(SYS_openat, O_DIRECT, EPERM) && open(image->path, O_RDONLY | O_DIRECT) < 0 &&
           errno == EPERM && round_trips(image);
}

static void many_writes_at_once_read_back(void **state)
{
    assert_true(round_trips(*state));
}

static void it_works_where_io_uring_is_refused(void **state)
{
    in_child(without_rings, *state);
}

static void it_works_where_a_ring_is_granted_and_then_refused(void **state)
{
    in_child(with_rings_that_take_nothing, *state);
}

static void it_works_where_direct_io_is_refused(void **state)
{
    in_child(without_direct_io, *state);
}

/* The limit on file size cuts the last write short. */
static bool fails_when_cut_short(struct image *image)
{
    const struct rlimit limit = {IMAGE_BYTES - LFS_BLOCK_BYTES, IMAGE_BYTES};
    struct lfs_device *device;

    signal(SIGXFSZ, SIG_IGN);
    return !lfs_device_open(image->path, LFS_ACCESS_WRITE, &device, NULL) &&
           !setrlimit(RLIMIT_FSIZE, &limit) &&
           device->ops->write(device, image->writes, PIECES) == -EFBIG;
}

static void a_write_that_is_cut_short_is_not_a_success(void **state)
{
    in_child(fails_when_cut_short, *state);
}

/* The newer filter wins, and makes the call succeed as the kernel does after one report. */
static bool remembers_a_failed_flush(struct image *image)
{
    struct lfs_device *device;

    return !lfs_device_open(image->path, LFS_ACCESS_WRITE, &device, NULL) &&
           refuse(SYS_fdatasync, 0, EIO) && device->ops->flush(device) == -EIO &&
           refuse(SYS_fdatasync, 0, 0) && !fdatasync(-1) && device->ops->flush(device) == -EIO;
}

static void a_failed_flush_is_never_followed_by_a_good_one(void **state)
{
    in_child(remembers_a_failed_flush, *state);
}

static void nothing_is_transferred_past_the_end(void **state)
{
    struct image *image = *state;
    const struct lfs_write past = {image->data, PIECE_BYTES, IMAGE_BYTES - LFS_BLOCK_BYTES};
    struct lfs_device *device;
    struct stat status;

    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_WRITE, &device, NULL), 0);
    assert_int_equal(device->size_bytes, IMAGE_BYTES);
    assert_int_equal(device->ops->write(device, &past, 1), -EIO);
    assert_int_equal(stat(image->path, &status), 0);
    assert_int_equal(status.st_size, IMAGE_BYTES);
    assert_int_equal(truncate(image->path, LFS_BLOCK_BYTES), 0);
    assert_int_equal(device->ops->read(device, image->back, PIECE_BYTES, 0), -EIO);
    device->ops->close(device);
}

static void readers_share_a_disk_and_a_writer_has_it_alone(void **state)
{
    struct image *image = *state;
    struct lfs_device *first, *second;
    struct lfs_error error;

    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_READ, &first, NULL), 0);
    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_READ, &second, NULL), 0);
    assert_int_equal(first->ops->write(first, image->writes, 1), -EROFS);
    assert_int_equal(first->ops->flush(first), 0);
    second->ops->close(second);
    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_WRITE, &second, &error), -EBUSY);
    assert_non_null(strstr(error.cause, "/image is in use"));
    first->ops->close(first);

    assert_true(round_trips(image));
    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_WRITE, &first, NULL), 0);
    assert_int_equal(lfs_device_open(image->path, LFS_ACCESS_READ, &second, NULL), -EBUSY);
    first->ops->close(first);
}

static void what_is_not_a_disk_is_refused_without_being_opened(void **state)
{
    struct image *image = *state;
    struct lfs_device *device;
    char path[PATH_MAX];

    assert_int_equal(lfs_path_join(path, image->directory, "fifo"), 0);
    assert_int_equal(lfs_device_open(path, LFS_ACCESS_READ, &device, NULL), -ENOENT);
    assert_int_equal(mkfifo(path, 0600), 0);
    assert_int_equal(lfs_device_open(path, LFS_ACCESS_READ, &device, NULL), -ENOTBLK);
    assert_int_equal(lfs_device_open(image->directory, LFS_ACCESS_READ, &device, NULL), -ENOTBLK);
}

static bool note_name(void *context, const char *path)
{
    char *names = context;

    snprintf(names + strlen(names), 64, "%s", strrchr(path, '/'));
    return strstr(path, "/last");
}

static void the_search_names_only_neighbours_of_the_same_size(void **state)
{
    struct image *image = *state;
    char path[PATH_MAX], names[512] = "";

    make_file(image->directory, "bigger", IMAGE_BYTES + 1, path);
    make_file(image->directory, "last", IMAGE_BYTES, path);
    make_file(image->directory, "too-late", IMAGE_BYTES, path);
    assert_int_equal(lfs_path_join(path, image->directory, "gone"), 0);
    lfs_disk_search(path, IMAGE_BYTES, note_name, names);
    assert_string_equal(names, "/image/last");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IMAGE_TEST(many_writes_at_once_read_back),
        IMAGE_TEST(it_works_where_io_uring_is_refused),
        IMAGE_TEST(it_works_where_a_ring_is_granted_and_then_refused),
        IMAGE_TEST(it_works_where_direct_io_is_refused),
        IMAGE_TEST(a_write_that_is_cut_short_is_not_a_success),
        IMAGE_TEST(a_failed_flush_is_never_followed_by_a_good_one),
        IMAGE_TEST(nothing_is_transferred_past_the_end),
        IMAGE_TEST(readers_share_a_disk_and_a_writer_has_it_alone),
        IMAGE_TEST(what_is_not_a_disk_is_refused_without_being_opened),
        IMAGE_TEST(the_search_names_only_neighbours_of_the_same_size),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
