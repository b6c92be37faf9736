#include "fs/pool/layout.h"

#include "fs/base/arith.h"
#include "fs/base/text.h"
#include "fs/log/stage.h"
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

void lfs_layout_cache_drive(uint32_t segment_bytes, uint64_t size_bytes, struct lfs_member *member)
{
    member->size_bytes = size_bytes;
    member->role = LFS_ROLE_CACHE;
    member->slots = lfs_stage_slots(size_bytes, segment_bytes);
    member->grouped = false;
}

int lfs_layout_check_cache_drives(uint32_t count, struct lfs_error *error)
{
    if (count <= LFS_CACHE_DRIVES_MAX)
        return 0;
    lfs_fail(error, -EINVAL, "a pool has at most %u cache drives, not %" PRIu32,
             LFS_CACHE_DRIVES_MAX, count);
    lfs_advise(error, "Use fewer and larger ones, and retire any that is gone.");
    return -EINVAL;
}

int lfs_layout_check_staging(const struct lfs_roster *roster, const struct lfs_options *options,
                             struct lfs_error *error)
{
    char size[LFS_SIZE_TEXT_BYTES];
    bool any = false;

    if (!options->stage_writes)
        return 0;
    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        const struct lfs_member *member = &roster->disks[id]->member;

        if (member->role != LFS_ROLE_CACHE || member->flags & LFS_MEMBER_RETIRED)
            continue;
        if (member->slots)
            return 0;
        any = true;
    }
    if (any)
        lfs_fail(error, -EINVAL, "option stage_writes needs a cache drive of more than %s",
                 lfs_size_text((uint64_t)LFS_STAGE_SHARE * LFS_STAGE_SLOTS_MIN *
                                   roster->pool.segment_bytes,
                               size));
    else
        lfs_fail(error, -EINVAL, "option stage_writes needs a cache drive, and the pool has none");
    lfs_advise(error, "Leave the option out, or add a drive with lfsctl add --cache.");
    return -EINVAL;
}

int lfs_layout_check_size(const char *path, uint64_t size_bytes, uint32_t segment_bytes,
                          enum lfs_role role, struct lfs_error *error)
{
    char size[LFS_SIZE_TEXT_BYTES];

    if (size_bytes < LFS_DISK_MIN_BYTES) {
        lfs_fail(error, -EINVAL, "%s is too small: it has %" PRIu64 " bytes", path, size_bytes);
        lfs_advise(error, "A disk needs at least 64 MiB.");
        return -EINVAL;
    }
    if (role != LFS_ROLE_CACHE && lfs_disk_slots(size_bytes, segment_bytes) < LFS_SLOTS_MIN) {
        lfs_fail(error, -EINVAL, "%s is too small for a segment size of %s", path,
                 lfs_size_text(segment_bytes, size));
        lfs_advise(error, "A disk must hold %u segments.", LFS_SLOTS_MIN);
        return -EINVAL;
    }
    return 0;
}
