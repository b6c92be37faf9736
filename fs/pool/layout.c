#include "fs/pool/layout.h"

#include "fs/base/arith.h"
#include "fs/log/stripe_map.h"

#include <inttypes.h>

int lfs_layout_check(const struct lfs_code *code, uint32_t disk_count, struct lfs_error *error)
{
    const uint32_t width = code->data + code->parity;
    char text[LFS_CODE_TEXT_BYTES];

    if (code->kind == LFS_CODE_NONE)
        return 0;
    if (!lfs_code_is_valid(code))
        return lfs_fail(error, -EINVAL, "the code is not one that this program knows");
    if (disk_count % width == 0 || disk_count % width > code->parity)
        return 0;
    lfs_fail(error, -EINVAL,
             "%" PRIu32 " disks do not make groups of %s: the last would have no "
             "disk for data",
             disk_count, lfs_code_text(code, text));
    lfs_advise(error,
               "A group has %" PRIu32 " disks. The last may have as few as %" PRIu32
               ", and be filled out later.",
               width, code->parity + 1);
    return -EINVAL;
}

void lfs_layout_member(const struct lfs_identity *pool, const uint64_t *sizes_bytes,
                       uint32_t disk_count, lfs_disk_id_t disk, struct lfs_member *member)
{
    const struct lfs_code *code = &pool->code;

    member->size_bytes = sizes_bytes[disk];
    member->role = LFS_ROLE_DATA;
    member->slots = lfs_disk_slots(sizes_bytes[disk], pool->segment_bytes);
    member->grouped = code->kind != LFS_CODE_NONE;
    if (!member->grouped)
        return;

    const uint32_t width = code->data + code->parity;
    const uint32_t first = disk - disk % width;
    const uint32_t first_parity = (uint32_t)lfs_min(first + width, disk_count) - code->parity;
    member->group = disk / width;
    member->position = disk < first_parity ? disk - first : code->data + disk - first_parity;
    if (disk >= first_parity) {
        member->role = LFS_ROLE_PARITY;
        member->slots = 0;
    }
    /* What lies beyond the smallest parity disk's last stripe could not be protected. */
    for (uint32_t i = first_parity; i < first_parity + code->parity; i++)
        member->slots = (lfs_slot_t)lfs_min(
            member->slots,
            lfs_parity_stripes(pool, lfs_disk_slots(sizes_bytes[i], pool->segment_bytes)));
}
