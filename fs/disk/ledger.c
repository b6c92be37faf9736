/*
 * A hash of the rest, a version, the time of saving and a count; then for each disk its UUID, a
 * flag, millijoules used and always-on, spin-ups, and its marks of the last day by their age.
 */
#include "fs/disk/ledger.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "fs/base/hash.h"
#include "fs/base/units.h"

#include <stdlib.h>

#define VERSION 1u
#define HASH_BYTES 8u
#define HEADER_MAX_BYTES 64u
#define ENTRY_MAX_BYTES ((size_t)(64 + 2 * LFS_VARINT_MAX_BYTES * LFS_WEAR_MARKS))
#define AGE_MAX_NS ((uint64_t)(2 * LFS_DAY_NS))
#define STARTS_MAX (UINT32_MAX / LFS_WEAR_MARKS)

static void pack_joules(struct lfs_packer *packer, double joules)
{
    lfs_pack_varint(packer, (uint64_t)fmin(fmax(round(joules * 1000), 0), 1e19));
}

static void pack_entry(struct lfs_packer *packer, const struct lfs_ledger_entry *entry,
                       lfs_ns_t now_ns)
{
    const struct lfs_wear *wear = &entry->tally.wear;

    lfs_pack_raw(packer, entry->uuid.bytes, sizeof entry->uuid.bytes);
    lfs_pack_varint(packer, entry->truthful);
    pack_joules(packer, entry->tally.energy.joules);
    pack_joules(packer, entry->tally.energy.always_on_joules);
    lfs_pack_varint(packer, wear->total);
    lfs_pack_varint(packer, wear->count);
    for (uint32_t i = 0; i < wear->count; i++) {
        lfs_pack_varint(packer, lfs_min((uint64_t)(now_ns - wear->marks[i].last_ns), AGE_MAX_NS));
        lfs_pack_varint(packer, lfs_min(wear->marks[i].starts, STARTS_MAX));
    }
}

int lfs_ledger_save(const char *directory, struct lfs_moment now,
                    const struct lfs_ledger_entry *entries, size_t count)
{
    const size_t capacity = HEADER_MAX_BYTES + count * ENTRY_MAX_BYTES;
    uint8_t *data = malloc(capacity);
    struct lfs_packer head = {data, HASH_BYTES, 0, false};
    struct lfs_packer body = {data, capacity, HASH_BYTES, false};

    if (!data)
        return -ENOMEM;
    lfs_pack_varint(&body, VERSION);
    lfs_pack_varint(&body, (uint64_t)lfs_later(now.wall_ns, 0));
    lfs_pack_varint(&body, count);
    for (size_t i = 0; i < count; i++)
        pack_entry(&body, &entries[i], now.monotonic_ns);
    lfs_pack_fixed(&head, lfs_hash(data + HASH_BYTES, body.size - HASH_BYTES), HASH_BYTES);

    const int err =
        lfs_file_replace(directory, LFS_LEDGER_NAME, (struct lfs_bytes){data, body.size});
    free(data);
    return err;
}

static void unpack_entry(struct lfs_unpacker *unpacker, struct lfs_ledger_entry *entry,
                         lfs_ns_t saved_ns)
{
    struct lfs_wear *wear = &entry->tally.wear;

    lfs_unpack_copy(unpacker, entry->uuid.bytes, sizeof entry->uuid.bytes);
    entry->truthful = lfs_unpack_varint(unpacker, 1);
    entry->tally.energy.joules = (double)lfs_unpack_varint(unpacker, UINT64_MAX) / 1000;
    entry->tally.energy.always_on_joules = (double)lfs_unpack_varint(unpacker, UINT64_MAX) / 1000;
    wear->total = lfs_unpack_varint(unpacker, INT64_MAX);
    wear->count = (uint32_t)lfs_unpack_varint(unpacker, LFS_WEAR_MARKS);
    for (uint32_t i = 0; i < wear->count; i++) {
        wear->marks[i].last_ns = saved_ns - (lfs_ns_t)lfs_unpack_varint(unpacker, AGE_MAX_NS);
        wear->marks[i].starts = (uint32_t)lfs_unpack_varint(unpacker, STARTS_MAX);
        wear->opened_ns = wear->marks[i].last_ns;
    }
}

static int unpack_all(struct lfs_unpacker *unpacker, struct lfs_moment now,
                      struct lfs_ledger_entry **entries, size_t *count)
{
    const uint64_t hash = lfs_unpack_fixed(unpacker, HASH_BYTES);

    if (hash != lfs_hash(unpacker->rest.data, unpacker->rest.size) ||
        lfs_unpack_varint(unpacker, VERSION) != VERSION)
        return -LFS_ECORRUPT;

    /* A clock that was set back counts as no time passed, which errs towards less wear. */
    const uint64_t passed_ns =
        lfs_excess((uint64_t)lfs_later(now.wall_ns, 0), lfs_unpack_varint(unpacker, INT64_MAX));
    const lfs_ns_t saved_ns = now.monotonic_ns - (lfs_ns_t)lfs_min(passed_ns, AGE_MAX_NS);
    const size_t wanted = lfs_unpack_varint(unpacker, LFS_DISKS_MAX);

    *entries = calloc(wanted + 1, sizeof **entries);
    if (!*entries)
        return -ENOMEM;
    for (size_t i = 0; i < wanted; i++)
        unpack_entry(unpacker, &(*entries)[i], saved_ns);
    *count = unpacker->failed ? 0 : wanted;
    return unpacker->failed ? -LFS_ECORRUPT : 0;
}

int lfs_ledger_load(const char *directory, struct lfs_moment now, struct lfs_ledger_entry **entries,
                    size_t *count)
{
    uint8_t *data;
    size_t size;
    int err = lfs_file_load(directory, LFS_LEDGER_NAME,
                            HEADER_MAX_BYTES + LFS_DISKS_MAX * ENTRY_MAX_BYTES, &data, &size);

    *entries = NULL;
    *count = 0;
    if (err)
        return err == -ENOENT ? 0 : err;
    err = unpack_all(&(struct lfs_unpacker){{data, size}, false}, now, entries, count);
    free(data);
    return err;
}
