#include "fs/disk/topology.h"

#include "fs/base/arith.h"
#include "fs/base/file.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define DEPTH_MAX 16u
#define NAME_BYTES 100u /* leaves room for the partition */
#define VPD_HEADER_BYTES 4u

struct descent {
    lfs_entry_fn visit;
    void *context;
    uint32_t depth;
    bool stacked;
};

static bool descend(void *context, const char *link)
{
    struct descent *above = context;
    struct descent below = {above->visit, above->context, above->depth + 1, false};
    char node[PATH_MAX], slaves[PATH_MAX];

    if (above->depth == DEPTH_MAX || !realpath(link, node))
        return false;
    above->stacked = true;
    if (lfs_sysfs_has(node, "partition"))
        *strrchr(node, '/') = '\0';
    if (!lfs_path_join(slaves, node, "slaves") && lfs_each_entry(slaves, descend, &below))
        return true;
    return !below.stacked && above->visit(above->context, node);
}

static bool each_drive(const char *node, lfs_entry_fn visit, void *context)
{
    struct descent top = {visit, context, 0, false};

    return descend(&top, node);
}

static bool add_drive(void *context, const char *drive)
{
    struct lfs_footing *footing = context;

    if (*footing->node && strcmp(footing->node, drive) != 0)
        footing->single = false;
    snprintf(footing->node, sizeof footing->node, "%s", drive);
    footing->loop &= major(lfs_sysfs_device_number(drive)) == LOOP_MAJOR;
    footing->solid_state |= lfs_sysfs_number(drive, "queue/rotational") == 0;
    return false;
}

bool lfs_topology_find(const char *root, dev_t number, struct lfs_footing *footing)
{
    char node[PATH_MAX];

    *footing = (struct lfs_footing){.single = true, .loop = true};
    if (!lfs_sysfs_find(root, number, node))
        return false;
    each_drive(node, add_drive, footing);
    if (!footing->single)
        memcpy(footing->node, node, sizeof node);
    return *footing->node;
}

static const char *read_name(const char *drive, char *text, size_t size)
{
    static const char *const files[] = {"device/wwid", "wwid", "serial", "dm/uuid"};

    for (size_t i = 0; i < LFS_COUNT_OF(files); i++)
        if (lfs_sysfs_read(drive, files[i], text, size))
            return text;
    return lfs_sysfs_read(drive, "device/vpd_pg80", text, size) > VPD_HEADER_BYTES
               ? text + VPD_HEADER_BYTES
               : "";
}

void lfs_topology_serial(const char *root, dev_t number, char serial[LFS_SERIAL_BYTES])
{
    char node[PATH_MAX], text[256];
    size_t used = 0;

    serial[0] = '\0';
    if (!lfs_sysfs_find(root, number, node))
        return;

    const uint64_t partition = lfs_sysfs_number(node, "partition");
    if (partition != UINT64_MAX)
        *strrchr(node, '/') = '\0';
    /* Names are padded with blanks; without them, the part that differs always fits. */
    for (const char *at = read_name(node, text, sizeof text); *at && used < NAME_BYTES; at++)
        if (isgraph((uint8_t)*at))
            serial[used++] = *at;
    serial[used] = '\0';
    if (used && partition != UINT64_MAX)
        snprintf(serial + used, LFS_SERIAL_BYTES - used, "-part%" PRIu64, partition);
}

struct inquiry {
    const char *root;
    const char *node;
    const struct lfs_tenancy *tenancy;
    struct lfs_error *error;
};

static bool is_same(void *context, const char *drive)
{
    return !strcmp(context, drive);
}

static bool is_ours(void *context, const char *drive)
{
    const struct inquiry *inquiry = context;

    return each_drive(inquiry->node, is_same, (void *)drive);
}

static bool holds_number(struct inquiry *inquiry, dev_t number)
{
    char node[PATH_MAX];

    return lfs_sysfs_find(inquiry->root, number, node) && each_drive(node, is_ours, inquiry);
}

/* Only under /dev: a look at any other path could hang on, or wake, what is mounted there. */
static bool holds_path(struct inquiry *inquiry, const char *path)
{
    struct stat status;

    return !strncmp(path, "/dev/", 5) && !stat(path, &status) && S_ISBLK(status.st_mode) &&
           holds_number(inquiry, status.st_rdev);
}

/* "36 35 8:1 / /mnt rw shared:1 - ext4 /dev/sda1 rw"; btrfs gives its device only by path. */
static int check_mount(struct inquiry *inquiry, char *line)
{
    char *tail = strstr(line, " - ");
    char *fields[5] = {0}, *colon;

    if (!tail)
        return 0;
    for (size_t i = 0; i < 5; i++)
        fields[i] = strsep(&line, " ");
    if (!fields[4] || !line || line > tail)
        return 0;
    tail += strlen(" - ");
    strsep(&tail, " ");

    const uint32_t high = (uint32_t)strtoul(fields[2], &colon, 10);
    const uint32_t low = *colon ? (uint32_t)strtoul(colon + 1, NULL, 10) : 0;
    if (holds_number(inquiry, makedev(high, low)) ||
        (tail && holds_path(inquiry, strsep(&tail, " "))))
        return lfs_fail(inquiry->error, -EBUSY, "its drive also holds the file system at %s",
                        fields[4]);
    return 0;
}

static int check_swap(struct inquiry *inquiry, char *line)
{
    if (holds_path(inquiry, strsep(&line, " \t")))
        return lfs_fail(inquiry->error, -EBUSY, "its drive also holds swap space");
    return 0;
}

static int check_table(struct inquiry *inquiry, const char *name,
                       int (*check)(struct inquiry *inquiry, char *line))
{
    char path[PATH_MAX];
    char *line = NULL;
    size_t capacity = 0;
    int err = lfs_path_join(path, inquiry->root, name);
    FILE *table = err ? NULL : fopen(path, "re");

    if (!table)
        return err ? err : -errno;
    while (!err && getline(&line, &capacity, table) > 0)
        err = check(inquiry, line);
    if (!err && !feof(table))
        err = -EIO;
    free(line);
    fclose(table);
    return err;
}

static bool has_number(void *context, const char *link)
{
    char holders[PATH_MAX];

    return lfs_sysfs_device_number(link) == *(const dev_t *)context ||
           (!lfs_path_join(holders, link, "holders") &&
            lfs_each_entry(holders, has_number, context));
}

static bool carries_member(const struct inquiry *inquiry, const char *partition)
{
    for (size_t i = 0; i < inquiry->tenancy->member_count; i++) {
        struct stat status;

        if (!stat(inquiry->tenancy->members[i], &status) && has_number(&status.st_rdev, partition))
            return true;
    }
    return false;
}

/* Finds what no mount table shows: other namespaces, ZFS, RAID, a second pool. */
static bool is_claimed(void *context, const char *partition)
{
    const struct inquiry *inquiry = context;
    char device[PATH_MAX], path[PATH_MAX];

    if (!lfs_sysfs_has(partition, "partition") || carries_member(inquiry, partition) ||
        !lfs_sysfs_device_path(partition, device) || lfs_path_join(path, inquiry->root, device + 1))
        return false;

    const int fd = open(path, O_RDONLY | O_EXCL | O_CLOEXEC | O_NONBLOCK);
    if (fd >= 0)
        close(fd);
    else if (errno == EBUSY)
        return lfs_fail(inquiry->error, -EBUSY, "its drive also holds %s, which is in use", device);
    return false;
}

static bool has_claimed_partition(void *context, const char *drive)
{
    return lfs_each_entry(drive, is_claimed, context);
}

int lfs_topology_check_tenants(const char *root, const char *node,
                               const struct lfs_tenancy *tenancy, struct lfs_error *error)
{
    struct inquiry inquiry = {root, node, tenancy, error};
    struct stat status;

    if (tenancy->directory && !stat(tenancy->directory, &status) &&
        holds_number(&inquiry, status.st_dev))
        return lfs_fail(error, -EBUSY, "its drive also holds the index");

    int err = check_table(&inquiry, "proc/self/mountinfo", check_mount);
    if (err && err != -EBUSY)
        return lfs_fail(error, -EBUSY, "the mount table cannot be read: %s", lfs_strerror(err));
    /* A kernel without swap has no such table. */
    if (!err && check_table(&inquiry, "proc/swaps", check_swap) == -EBUSY)
        err = -EBUSY;
    return err || each_drive(node, has_claimed_partition, &inquiry) ? -EBUSY : 0;
}
