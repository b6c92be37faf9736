#include "tools/mount/services.h"

#include "fs/fuse/json.h"

int mount_chosen_disk(const json_t *request, lfs_disk_id_t *disk, struct lfs_error *error)
{
    const json_t *given = json_object_get(request, "disk");
    const json_int_t id = json_is_integer(given) ? json_integer_value(given) : -1;

    *disk = given ? (lfs_disk_id_t)id : LFS_NO_DISK;
    if (given && (id < 0 || id >= LFS_DISKS_MAX))
        return lfs_fail(error, -EINVAL, "a disk's number lies between 0 and %u", LFS_DISKS_MAX - 1);
    return 0;
}

json_t *mount_list_disks(const bool chosen[LFS_DISKS_MAX])
{
    json_t *disks = json_array();

    for (lfs_disk_id_t disk = 0; disk < LFS_DISKS_MAX; disk++) {
        if (chosen[disk])
            disks = lfs_json_append(disks, json_integer(disk));
    }
    return disks;
}
