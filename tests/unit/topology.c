/* Finding drives and their tenants, in a made-up /sys and /proc. */
#include "fs/disk/topology.h"

#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define DEVICES "sys/devices/"

static const char *make_parents(const char *root, const char *name, char path[PATH_MAX])
{
    assert_int_equal(lfs_path_join(path, root, name), 0);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    return path;
}

static void put(const char *root, const char *name, const char *text)
{
    char path[PATH_MAX];

    make_parents(root, name, path);
    assert_int_equal(lfs_file_replace(root, name, lfs_bytes_of_text(text)), 0);
}

static void link_to(const char *root, const char *name, const char *device)
{
    char path[PATH_MAX], target[PATH_MAX];

    snprintf(target, sizeof target, "%s/" DEVICES "%s", root, device);
    assert_int_equal(symlink(target, make_parents(root, name, path)), 0);
}

static void add(const char *root, const char *device, const char *number, const char *file,
                const char *text)
{
    char name[128];

    snprintf(name, sizeof name, DEVICES "%s/dev", device);
    put(root, name, number);
    snprintf(name, sizeof name, DEVICES "%s/%s", device, file);
    put(root, name, text);
    snprintf(name, sizeof name, "sys/dev/block/%s", number);
    link_to(root, name, device);
}

/* Two hard disks and an SSD; an encrypted partition; RAID over both disks; a mapped loop device. */
static int setup(void **state)
{
    char *root = *state = scratch_create();

    add(root, "sda", "800:0", "queue/rotational", "1\n");
    put(root, DEVICES "sda/device/wwid", "t10.ATA     MODEL      Z1\n");
    add(root, "sda/sda1", "800:1", "partition", "1\n");
    add(root, "sda/sda2", "800:2", "partition", "2\n");
    add(root, "sdb", "800:16", "queue/rotational", "1\n");
    add(root, "sdc", "800:32", "queue/rotational", "0\n");
    add(root, "loop0", "7:0", "queue/rotational", "0\n");
    add(root, "dm-0", "900:0", "queue/rotational", "1\n");
    link_to(root, DEVICES "dm-0/slaves/sda2", "sda/sda2");
    add(root, "md0", "901:0", "queue/rotational", "1\n");
    link_to(root, DEVICES "md0/slaves/sda1", "sda/sda1");
    link_to(root, DEVICES "md0/slaves/sdb", "sdb");
    add(root, "dm-1", "900:1", "queue/rotational", "1\n");
    link_to(root, DEVICES "dm-1/slaves/loop0", "loop0");
    put(root, "proc/self/mountinfo", "");
    return 0;
}

static int teardown(void **state)
{
    scratch_destroy(*state);
    return 0;
}

#define ROOT_TEST(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

static struct lfs_footing find(const char *root, uint32_t high, uint32_t low, const char *name)
{
    struct lfs_footing footing;

    assert_true(lfs_topology_find(root, makedev(high, low), &footing));
    assert_string_equal(strrchr(footing.node, '/') + 1, name);
    return footing;
}

static void partitions_and_mapped_devices_lead_to_their_drive(void **state)
{
    struct lfs_footing footing = find(*state, 900, 0, "sda");

    assert_true(footing.single && !footing.loop && !footing.solid_state);
    assert_true(find(*state, 800, 1, "sda").single);
    assert_true(find(*state, 800, 32, "sdc").solid_state);
    assert_true(find(*state, 900, 1, "loop0").loop);
    assert_false(find(*state, 901, 0, "md0").single);
    assert_false(lfs_topology_find(*state, makedev(999, 9), &footing));
}

static void a_serial_tells_partitions_apart(void **state)
{
    char serial[LFS_SERIAL_BYTES];

    lfs_topology_serial(*state, makedev(800, 0), serial);
    assert_string_equal(serial, "t10.ATAMODELZ1");
    lfs_topology_serial(*state, makedev(800, 2), serial);
    assert_string_equal(serial, "t10.ATAMODELZ1-part2");
    lfs_topology_serial(*state, makedev(800, 16), serial);
    assert_string_equal(serial, "");
}

/* `words` is NULL if the drive is free to stop. */
static void expect_tenant(const char *root, const char *drive, const char *pool, const char *words)
{
    const struct lfs_tenancy tenancy = {.directory = pool};
    struct lfs_error error;
    char node[PATH_MAX];

    snprintf(node, sizeof node, "%s/" DEVICES "%s", root, drive);
    assert_int_equal(lfs_topology_check_tenants(root, node, &tenancy, &error), words ? -EBUSY : 0);
    if (words)
        assert_non_null(strstr(error.cause, words));
}

static void a_mounted_file_system_bars_every_drive_under_it(void **state)
{
    put(*state, "proc/self/mountinfo",
        "nonsense\n1 - 2\n20 1 0:5 / /proc rw - proc proc rw\n"
        "21 1 900:0 / /home rw shared:1 - ext4 home rw\n");
    expect_tenant(*state, "sda", NULL, "the file system at /home");
    expect_tenant(*state, "sdb", NULL, NULL);
    put(*state, "proc/self/mountinfo", "21 1 901:0 / /raid rw - xfs raid rw\n");
    expect_tenant(*state, "sda", NULL, "/raid");
    expect_tenant(*state, "sdb", NULL, "/raid");
    expect_tenant(*state, "sdc", NULL, NULL);
}

static void the_index_bars_its_drive(void **state)
{
    struct stat status;
    char number[32];

    assert_int_equal(stat(*state, &status), 0);
    snprintf(number, sizeof number, "%u:%u", major(status.st_dev), minor(status.st_dev));
    add(*state, "sdb/sdb7", number, "partition", "7\n");
    expect_tenant(*state, "sdb", *state, "holds the index");
    expect_tenant(*state, "sda", *state, NULL);
}

static void without_a_mount_table_no_drive_is_cleared(void **state)
{
    assert_int_equal(lfs_file_remove(*state, "proc/self/mountinfo"), 0);
    expect_tenant(*state, "sda", NULL, "the mount table cannot be read");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ROOT_TEST(partitions_and_mapped_devices_lead_to_their_drive),
        ROOT_TEST(a_serial_tells_partitions_apart),
        ROOT_TEST(a_mounted_file_system_bars_every_drive_under_it),
        ROOT_TEST(the_index_bars_its_drive),
        ROOT_TEST(without_a_mount_table_no_drive_is_cleared),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
