#include "tools/common/signature.h"

#include "fs/log/label.h"

#include <blkid.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define DESCRIPTION_BYTES 256u
/* Far more than any real disk has; it ends the wiping of a device that ignores writes. */
#define SIGNATURES_MAX 256u

static blkid_probe start_probe(int fd)
{
    blkid_probe probe = blkid_new_probe();

    if (!probe)
        return NULL;
    if (blkid_probe_set_device(probe, fd, 0, 0)) {
        blkid_free_probe(probe);
        return NULL;
    }
    /* A damaged file system, or the backup of a lost GPT, is still somebody's data. */
    blkid_probe_enable_superblocks(probe, true);
    blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_TYPE |
                                                 BLKID_SUBLKS_BADCSUM);
    blkid_probe_enable_partitions(probe, true);
    blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
    return probe;
}

static int find_foreign(int fd, char found[DESCRIPTION_BYTES])
{
    blkid_probe probe = start_probe(fd);
    const char *type = "unnamed";

    if (!probe)
        return -EIO;
    const int outcome = blkid_do_probe(probe);
    if (!outcome) {
        const bool is_table = !blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL);

        if (!is_table)
            blkid_probe_lookup_value(probe, "TYPE", &type, NULL);
        snprintf(found, DESCRIPTION_BYTES, "a %s (%s)", is_table ? "partition table" : "signature",
                 type);
    }
    blkid_free_probe(probe);
    return outcome < 0 ? -EIO : 0;
}

static int find_own_at(int fd, uint64_t offset_bytes, char found[DESCRIPTION_BYTES])
{
    char magic[LFS_MAGIC_BYTES];
    const ssize_t size = pread(fd, magic, sizeof magic, (off_t)offset_bytes);

    if (size != (ssize_t)sizeof magic)
        return size < 0 ? -errno : -EIO;
    if (!memcmp(magic, LFS_SUPER_MAGIC, sizeof magic))
        snprintf(found, DESCRIPTION_BYTES, "a signature (a member of a coldlfs pool)");
    return 0;
}

/* Ours is looked for first: the files in a pool may look like anything to libblkid. */
static int find_any(int fd, uint64_t size_bytes, char found[DESCRIPTION_BYTES])
{
    int err = 0;

    for (uint32_t copy = 0; copy < LFS_LABEL_COPIES && !err && !found[0]; copy++)
        err = find_own_at(fd, lfs_super_offset(size_bytes, copy), found);
    return err || found[0] ? err : find_foreign(fd, found);
}

int tool_refuse_signatures(const char *path, uint64_t size_bytes, struct lfs_error *error)
{
    char found[DESCRIPTION_BYTES] = "";
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const int err = fd < 0 ? -errno : find_any(fd, size_bytes, found);

    if (fd >= 0)
        close(fd);
    if (err) {
        lfs_fail(error, err, "cannot read %s to see what it holds: %s", path, lfs_strerror(err));
        lfs_advise(error, "Check the drive and its cable.");
        return err;
    }
    if (!found[0])
        return 0;
    lfs_fail(error, -EEXIST, "%s holds %s", path, found);
    lfs_advise(error, "Check that this is the right disk. To destroy what it holds, add -f.");
    return -EEXIST;
}

static int wipe_open_disk(int fd)
{
    blkid_probe probe = start_probe(fd);
    bool had_table = false;
    int outcome = -1;

    for (uint32_t wiped = 0; probe && wiped < SIGNATURES_MAX; wiped++) {
        outcome = blkid_do_probe(probe);
        had_table |= !outcome && blkid_probe_has_value(probe, "PTTYPE");
        if (outcome || blkid_do_wipe(probe, false))
            break;
    }
    blkid_free_probe(probe);
    if (outcome != 1)
        return -EIO;
    /* So that the old partitions leave /dev. Images and partitions refuse, and need nothing. */
    if (had_table)
        (void)ioctl(fd, BLKRRPART);
    return fsync(fd) ? -errno : 0;
}

int tool_wipe_signatures(const char *path, struct lfs_error *error)
{
    /* Without O_CREAT, O_EXCL claims a block device and means nothing to a file. */
    const int fd = open(path, O_RDWR | O_EXCL | O_CLOEXEC);
    const int err = fd < 0 ? -errno : wipe_open_disk(fd);

    if (fd >= 0)
        close(fd);
    if (err) {
        lfs_fail(error, err, "cannot wipe %s: %s", path, lfs_strerror(err));
        lfs_advise(error, "Check that the drive works and is not write-protected.");
    }
    return err;
}
