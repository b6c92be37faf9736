#include "fs/log/label.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/hash.h"
#include "fs/base/text.h"

#include <stdlib.h>
#include <string.h>

#define CHECKED_BYTES (LFS_BLOCK_BYTES - 8u)

uint8_t *lfs_blocks_alloc(size_t size_bytes)
{
    return aligned_alloc(LFS_BLOCK_BYTES, lfs_round_up(size_bytes, LFS_BLOCK_BYTES));
}

lfs_slot_t lfs_disk_slots(uint64_t size_bytes, uint32_t segment_bytes)
{
    const uint64_t between_bytes = lfs_excess(size_bytes, 2 * LFS_LABEL_AREA_BYTES);

    return (lfs_slot_t)lfs_min(between_bytes / segment_bytes, UINT32_MAX);
}

uint64_t lfs_place_offset(const struct lfs_place *place, uint32_t segment_bytes)
{
    return LFS_LABEL_AREA_BYTES + (uint64_t)place->slot * segment_bytes + place->offset_bytes;
}

uint64_t lfs_super_offset(uint64_t size_bytes, uint32_t copy)
{
    return copy ? lfs_round_down(size_bytes, LFS_BLOCK_BYTES) - LFS_LABEL_AREA_BYTES : 0;
}

uint64_t lfs_stamp_offset(uint64_t size_bytes, uint32_t copy)
{
    return lfs_super_offset(size_bytes, copy) + LFS_STAMP_OFFSET_BYTES;
}

static struct lfs_packer start_block(uint8_t *block, const char *magic)
{
    struct lfs_packer out = {.data = block, .capacity = LFS_BLOCK_BYTES};

    memset(block, 0, LFS_BLOCK_BYTES);
    lfs_pack_raw(&out, magic, LFS_MAGIC_BYTES);
    return out;
}

static void finish_block(struct lfs_packer *out, uint64_t seed)
{
    out->size = CHECKED_BYTES;
    lfs_pack_fixed(out, lfs_hash_seeded(out->data, CHECKED_BYTES, seed), 8);
}

static int open_block(const uint8_t *block, const char *magic, uint64_t seed,
                      struct lfs_unpacker *in)
{
    struct lfs_unpacker tail = {.rest = {block + CHECKED_BYTES, 8}};

    *in = (struct lfs_unpacker){.rest = {block + LFS_MAGIC_BYTES, CHECKED_BYTES - LFS_MAGIC_BYTES}};
    if (memcmp(block, magic, LFS_MAGIC_BYTES) != 0)
        return -ENODATA;
    return lfs_unpack_fixed(&tail, 8) == lfs_hash_seeded(block, CHECKED_BYTES, seed)
               ? 0
               : -LFS_ECORRUPT;
}

static uint32_t seat_count(const struct lfs_super *super)
{
    return super->member.grouped ? super->pool.code.data + super->pool.code.parity : 0;
}

void lfs_super_pack(uint8_t *block, const struct lfs_super *super)
{
    struct lfs_packer out = start_block(block, LFS_SUPER_MAGIC);
    struct lfs_value member;

    lfs_pack_fixed(&out, super->version, 4);
    lfs_pack_fixed(&out, super->pool.segment_bytes, 4);
    lfs_pack_fixed(&out, super->compatible, 8);
    lfs_pack_fixed(&out, super->incompatible, 8);
    lfs_pack_raw(&out, super->pool.uuid.bytes, sizeof super->pool.uuid.bytes);
    lfs_pack_fixed(&out, super->pool.salt, 8);
    lfs_pack_fixed(&out, super->disk, 4);
    lfs_pack_fixed(&out, super->disk_count, 4);
    lfs_pack_sized(&out, lfs_bytes_of_text(super->pool.label));
    lfs_member_pack(&member, &super->member);
    lfs_pack_sized(&out, LFS_BYTES_OF(member));
    lfs_pack_fixed(&out, super->pool.code.kind, 1);
    lfs_pack_fixed(&out, super->pool.code.data, 1);
    lfs_pack_fixed(&out, super->pool.code.parity, 1);
    for (uint32_t i = 0; i < seat_count(super); i++) {
        lfs_pack_fixed(&out, super->seats[i].disk, 4);
        lfs_pack_fixed(&out, super->seats[i].slots, 4);
        lfs_pack_fixed(&out, super->seats[i].edition, 8);
        lfs_pack_raw(&out, super->seats[i].uuid.bytes, sizeof super->seats[i].uuid.bytes);
    }
    out.size = LFS_FEATURE_NAMES_OFFSET_BYTES;
    lfs_pack_sized(&out, lfs_bytes_of_text(super->feature_names));
    finish_block(&out, 0);
}

static bool is_sensible(const struct lfs_super *super)
{
    const uint32_t segment_bytes = super->pool.segment_bytes;

    return segment_bytes >= LFS_SEGMENT_MIN_BYTES && segment_bytes <= LFS_SEGMENT_MAX_BYTES &&
           segment_bytes % LFS_MIB == 0 && super->disk < super->disk_count &&
           super->disk_count <= LFS_DISKS_MAX && super->member.size_bytes >= LFS_DISK_MIN_BYTES &&
           super->member.slots <= lfs_disk_slots(super->member.size_bytes, segment_bytes);
}

static bool unpack_group(struct lfs_unpacker *in, struct lfs_super *super)
{
    struct lfs_code *code = &super->pool.code;

    code->kind = (enum lfs_code_kind)lfs_unpack_fixed(in, 1);
    code->data = (uint32_t)lfs_unpack_fixed(in, 1);
    code->parity = (uint32_t)lfs_unpack_fixed(in, 1);

    bool sensible = lfs_code_is_valid(code) &&
                    (!super->member.grouped || super->member.position < seat_count(super));
    for (uint32_t i = 0; i < LFS_GROUP_MAX; i++) {
        struct lfs_seat *seat = &super->seats[i];

        *seat = (struct lfs_seat){.disk = LFS_NO_DISK};
        if (sensible && i < seat_count(super)) {
            seat->disk = (lfs_disk_id_t)lfs_unpack_fixed(in, 4);
            seat->slots = (lfs_slot_t)lfs_unpack_fixed(in, 4);
            seat->edition = lfs_unpack_fixed(in, 8);
            lfs_unpack_copy(in, seat->uuid.bytes, sizeof seat->uuid.bytes);
        }
        sensible &= seat->disk == LFS_NO_DISK || seat->disk < super->disk_count;
        sensible &= seat->edition <= INT64_MAX;
    }
    return sensible;
}

int lfs_super_unpack(const uint8_t *block, struct lfs_super *super)
{
    struct lfs_unpacker names = {.rest = {block + LFS_FEATURE_NAMES_OFFSET_BYTES,
                                          CHECKED_BYTES - LFS_FEATURE_NAMES_OFFSET_BYTES}};
    struct lfs_unpacker in;
    const int err = open_block(block, LFS_SUPER_MAGIC, 0, &in);

    if (err)
        return err;
    super->version = (uint32_t)lfs_unpack_fixed(&in, 4);
    super->pool.segment_bytes = (uint32_t)lfs_unpack_fixed(&in, 4);
    super->compatible = lfs_unpack_fixed(&in, 8);
    super->incompatible = lfs_unpack_fixed(&in, 8);
    lfs_unpack_text(&names, super->feature_names, sizeof super->feature_names);
    if (super->version != LFS_FORMAT_VERSION || super->incompatible & ~LFS_KNOWN_INCOMPATIBLE)
        return -EPROTONOSUPPORT;
    lfs_unpack_copy(&in, super->pool.uuid.bytes, sizeof super->pool.uuid.bytes);
    super->pool.salt = lfs_unpack_fixed(&in, 8);
    super->disk = (lfs_disk_id_t)lfs_unpack_fixed(&in, 4);
    super->disk_count = (uint32_t)lfs_unpack_fixed(&in, 4);
    lfs_unpack_text(&in, super->pool.label, sizeof super->pool.label);
    if (lfs_member_unpack(lfs_unpack_sized(&in, LFS_BLOCK_BYTES), &super->member))
        return -LFS_ECORRUPT;
    return unpack_group(&in, super) && !in.failed && is_sensible(super) ? 0 : -LFS_ECORRUPT;
}

static int read_copy(struct lfs_device *device, uint32_t copy, uint8_t *block,
                     struct lfs_super *super)
{
    const uint64_t offset_bytes = lfs_super_offset(device->size_bytes, copy);
    const int err = device->ops->read(device, block, LFS_BLOCK_BYTES, offset_bytes);

    return err ? err : lfs_super_unpack(block, super);
}

int lfs_super_read(struct lfs_device *device, struct lfs_super *super)
{
    if (device->size_bytes < 2 * LFS_LABEL_AREA_BYTES)
        return -ENODATA;

    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    if (!block)
        return -ENOMEM;

    int err = read_copy(device, 0, block, super);
    if (err && err != -EPROTONOSUPPORT) {
        int second = read_copy(device, 1, block, super);

        /* The end of a whole drive is also the end of its last partition. */
        if (!second && super->member.size_bytes != device->size_bytes)
            second = -ENODATA;
        if (second != -ENODATA)
            err = second;
    }
    free(block);
    return err;
}

/* With no superblock, it leaves the areas blank. */
static int write_areas(struct lfs_device *device, uint64_t size_bytes,
                       const struct lfs_super *super)
{
    uint8_t *area = lfs_blocks_alloc(LFS_LABEL_AREA_BYTES);

    if (!area)
        return -ENOMEM;
    memset(area, 0, LFS_LABEL_AREA_BYTES);
    if (super)
        lfs_super_pack(area, super);

    const struct lfs_write writes[LFS_LABEL_COPIES] = {
        {area, LFS_LABEL_AREA_BYTES, lfs_super_offset(size_bytes, 0)},
        {area, LFS_LABEL_AREA_BYTES, lfs_super_offset(size_bytes, 1)},
    };
    const int err = device->ops->write(device, writes, LFS_LABEL_COPIES);
    free(area);
    return err ? err : device->ops->flush(device);
}

int lfs_label_write(struct lfs_device *device, const struct lfs_super *super)
{
    return write_areas(device, super->member.size_bytes, super);
}

int lfs_label_wipe(struct lfs_device *device)
{
    return write_areas(device, device->size_bytes, NULL);
}

/* The copy that a reader would take goes last, so it is never newer than the other. */
int lfs_label_rewrite(struct lfs_device *device, const struct lfs_super *super)
{
    uint8_t *block = lfs_blocks_alloc(LFS_BLOCK_BYTES);
    struct lfs_super old;
    int err = 0;

    if (!block)
        return -ENOMEM;

    const uint32_t first = read_copy(device, 0, block, &old) ? 0 : 1;
    lfs_super_pack(block, super);
    for (uint32_t i = 0; i < LFS_LABEL_COPIES && !err; i++) {
        const struct lfs_write write = {block, LFS_BLOCK_BYTES,
                                        lfs_super_offset(super->member.size_bytes, first ^ i)};

        err = device->ops->write(device, &write, 1);
        if (!err)
            err = device->ops->flush(device);
    }
    free(block);
    return err;
}

void lfs_stamp_pack(uint8_t *block, const struct lfs_identity *pool, const struct lfs_link *base)
{
    struct lfs_packer out = start_block(block, LFS_STAMP_MAGIC);

    lfs_pack_raw(&out, pool->uuid.bytes, sizeof pool->uuid.bytes);
    lfs_pack_fixed(&out, base->disk, 4);
    lfs_pack_fixed(&out, base->slot, 4);
    lfs_pack_fixed(&out, base->seq, 8);
    finish_block(&out, pool->salt);
}

int lfs_stamp_unpack(const uint8_t *block, const struct lfs_identity *pool, struct lfs_link *base)
{
    struct lfs_unpacker in;
    struct lfs_uuid uuid;
    const int err = open_block(block, LFS_STAMP_MAGIC, pool->salt, &in);

    if (err)
        return err;
    lfs_unpack_copy(&in, uuid.bytes, sizeof uuid.bytes);
    base->disk = (lfs_disk_id_t)lfs_unpack_fixed(&in, 4);
    base->slot = (lfs_slot_t)lfs_unpack_fixed(&in, 4);
    base->seq = lfs_unpack_fixed(&in, 8);
    return lfs_uuid_equal(&uuid, &pool->uuid) && base->disk < LFS_DISKS_MAX &&
                   base->seq < LFS_ID_LIMIT
               ? 0
               : -LFS_ECORRUPT;
}
