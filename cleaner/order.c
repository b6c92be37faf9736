#include "cleaner/order.h"

#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "fs/base/hash.h"

#include <stdlib.h>

#define ORDER_FILE "members.job"
#define ORDER_MAX_BYTES (LFS_DISKS_MAX + PATH_MAX + sizeof(struct lfs_value) + 128)

int lfs_order_save(const struct lfs_order *order, const char *directory)
{
    uint8_t packed[ORDER_MAX_BYTES];
    struct lfs_packer out = {.data = packed, .capacity = sizeof packed};
    struct lfs_value successor;

    lfs_pack_varint(&out, order->task);
    lfs_pack_varint(&out, order->disk);
    for (lfs_disk_id_t id = 0; id < LFS_DISKS_MAX; id++)
        lfs_pack_varint(&out, order->sources[id]);
    lfs_pack_varint(&out, order->policy);
    lfs_pack_varint(&out, order->heir);
    lfs_pack_varint(&out, order->in_place);
    lfs_member_pack(&successor, &order->successor);
    lfs_pack_sized(&out, LFS_BYTES_OF(successor));
    lfs_pack_sized(&out, lfs_bytes_of_text(order->path));
    lfs_pack_varint(&out, order->cursor);
    lfs_pack_fixed(&out, lfs_hash(packed, out.size), 8);
    return lfs_file_replace(directory, ORDER_FILE, LFS_BYTES_OF(out));
}

static int unpack(struct lfs_bytes packed, struct lfs_order *order)
{
    struct lfs_unpacker in = {.rest = packed};

    order->task = (enum lfs_task)lfs_unpack_varint(&in, LFS_TASK_MIGRATE);
    order->disk = (lfs_disk_id_t)lfs_unpack_varint(&in, LFS_NO_DISK);
    for (lfs_disk_id_t id = 0; id < LFS_DISKS_MAX; id++)
        order->sources[id] = lfs_unpack_varint(&in, 1);
    order->policy = (enum lfs_placement)lfs_unpack_varint(&in, LFS_PLACEMENT_RANDOM);
    order->heir = (lfs_disk_id_t)lfs_unpack_varint(&in, LFS_NO_DISK);
    order->in_place = lfs_unpack_varint(&in, 1);

    const int err = lfs_member_unpack(lfs_unpack_sized(&in, ORDER_MAX_BYTES), &order->successor);
    lfs_unpack_text(&in, order->path, sizeof order->path);
    order->cursor = (lfs_slot_t)lfs_unpack_varint(&in, UINT32_MAX);

    const uint64_t sum = lfs_hash(packed.data, packed.size - in.rest.size);
    return err || lfs_unpack_fixed(&in, 8) != sum || in.failed ? -LFS_ECORRUPT : 0;
}

int lfs_order_load(struct lfs_order *order, const char *directory)
{
    uint8_t *packed;
    size_t size_bytes;
    int err = lfs_file_load(directory, ORDER_FILE, ORDER_MAX_BYTES, &packed, &size_bytes);

    if (err)
        return err;
    err = unpack((struct lfs_bytes){packed, size_bytes}, order);
    free(packed);
    return err;
}

void lfs_order_forget(const char *directory)
{
    lfs_file_remove(directory, ORDER_FILE); /* if it stays, the next mount finds it done */
}
