#include "tests/fuzz/targets.h"

#include "fs/base/arith.h"
#include "fs/base/file.h"
#include "fs/base/hash.h"
#include "fs/cache/stash_format.h"
#include "fs/disk/ledger.h"
#include "fs/index/apply.h"
#include "fs/log/mark.h"
#include "fs/log/stripe_map.h"
#include "fs/pool/roster.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (fprintf(stderr, "fuzz: not true: %s\n", #condition), abort()))

static const char *workplace(void)
{
    static char *directory;

    return directory ? directory : (directory = scratch_create());
}

/* Cuts or pads the input to a size, and ends it with the checksum of the rest. */
static void seal(uint8_t *packed, size_t size, struct lfs_bytes input)
{
    struct lfs_packer out = {packed, size, size - sizeof(uint64_t), false};

    memset(packed, 0, size);
    memcpy(packed, input.data, lfs_min(input.size, size));
    lfs_pack_fixed(&out, lfs_hash_seeded(packed, out.size, 0), sizeof(uint64_t));
}

/* The pool that a stamp or a header claims to be of. */
static struct lfs_identity claimed_pool(const uint8_t *packed)
{
    struct lfs_identity pool = {.segment_bytes = 4 * LFS_MIB};

    memcpy(pool.uuid.bytes, packed + LFS_MAGIC_BYTES, sizeof pool.uuid.bytes);
    return pool;
}

static bool accepts_superblock(struct lfs_bytes input)
{
    uint8_t block[LFS_BLOCK_BYTES], again[LFS_BLOCK_BYTES];
    struct lfs_super super;

    seal(block, sizeof block, input);
    if (lfs_super_unpack(block, &super))
        return false;
    REQUIRE(lfs_super_offset(super.member.size_bytes, 1) < super.member.size_bytes);
    lfs_super_pack(block, &super);
    REQUIRE(!lfs_super_unpack(block, &super));
    lfs_super_pack(again, &super);
    REQUIRE(!memcmp(block, again, sizeof block));
    return true;
}

static bool accepts_stamp(struct lfs_bytes input)
{
    uint8_t block[LFS_BLOCK_BYTES];
    struct lfs_link base, again;

    seal(block, sizeof block, input);
    const struct lfs_identity pool = claimed_pool(block);
    if (lfs_stamp_unpack(block, &pool, &base))
        return false;
    lfs_stamp_pack(block, &pool, &base);
    REQUIRE(!lfs_stamp_unpack(block, &pool, &again) && !memcmp(&base, &again, sizeof base));
    return true;
}

static bool accepts_header(struct lfs_bytes input)
{
    uint8_t packed[LFS_BATCH_HEADER_BYTES], again[LFS_BATCH_HEADER_BYTES];
    struct lfs_header header;

    seal(packed, sizeof packed, input);
    const struct lfs_identity pool = claimed_pool(packed);
    if (lfs_header_unpack(packed, &pool, &header))
        return false;

    const struct lfs_position next = lfs_header_next(&header);
    REQUIRE(next.place.offset_bytes <= pool.segment_bytes && next.place.disk < LFS_DISKS_MAX);
    lfs_header_pack(packed, &pool, &header);
    REQUIRE(!lfs_header_unpack(packed, &pool, &header));
    lfs_header_pack(again, &pool, &header);
    REQUIRE(!memcmp(packed, again, sizeof packed));
    return true;
}

static int validate_row(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    return lfs_row_validate(*(enum lfs_table *)context, key, value);
}

/* Whatever validates must apply, and leave only well-formed rows. */
static bool accepts_records(struct lfs_bytes input)
{
    static struct lfs_index *index;
    struct lfs_unpacker in = {.rest = input};
    struct lfs_mark mark = {.next.segment_seq = 1};
    struct lfs_record record;
    bool valid = true;

    REQUIRE(index || !lfs_index_open(workplace(), LFS_INDEX_DRAFT, false, &index));
    while (valid && in.rest.size) {
        valid = !lfs_record_unpack(&in, &record) && !lfs_record_validate(&record);
        REQUIRE(!valid || !lfs_index_apply(index, &record, 1));
        if (valid && record.kind == LFS_RECORD_RANGE)
            lfs_mark_follow(&mark, &record);
    }
    for (enum lfs_table table = 0; table < LFS_TABLES; table++)
        REQUIRE(!lfs_index_scan(index, table, NULL, NULL, validate_row, &table));
    lfs_index_settle(index, -ECANCELED);
    return valid;
}

#define REPACK(kind, bytes, value)                                                                 \
    do {                                                                                           \
        struct lfs_##kind row;                                                                     \
        REQUIRE(!lfs_##kind##_unpack(bytes, &row));                                                \
        lfs_##kind##_pack(value, &row);                                                            \
    } while (0)

/* False for the tables whose values have no packer of this form. */
static bool repack(enum lfs_table table, struct lfs_bytes bytes, struct lfs_value *value)
{
    value->size = 0;
    if (table == LFS_TABLE_MEMBER)
        REPACK(member, bytes, value);
    else if (table == LFS_TABLE_INODE)
        REPACK(inode, bytes, value);
    else if (table == LFS_TABLE_NAME)
        REPACK(entry, bytes, value);
    else if (table == LFS_TABLE_CHUNK)
        REPACK(chunk, bytes, value);
    else if (table == LFS_TABLE_SEGMENT)
        REPACK(segment, bytes, value);
    return value->size;
}

/* The table in one byte, a sized key, then the value. */
static bool accepts_row(struct lfs_bytes input)
{
    struct lfs_unpacker in = {.rest = input};
    const enum lfs_table table = (enum lfs_table)(lfs_unpack_fixed(&in, 1) % LFS_TABLES);
    const struct lfs_bytes key = lfs_unpack_sized(&in, LFS_KEY_MAX_BYTES);
    struct lfs_value once, twice;

    if (in.failed || lfs_row_validate(table, key, in.rest))
        return false;
    if (repack(table, in.rest, &once)) {
        repack(table, LFS_BYTES_OF(once), &twice);
        REQUIRE(!lfs_bytes_compare(LFS_BYTES_OF(once), LFS_BYTES_OF(twice)));
    }
    return true;
}

static bool accepts_mark(struct lfs_bytes input)
{
    struct lfs_packed_mark packed;
    struct lfs_uuid pool = {0};
    struct lfs_mark mark;

    memcpy(pool.bytes, input.data, lfs_min(input.size, sizeof pool.bytes));
    if (lfs_mark_unpack(input, &pool, &mark))
        return false;
    lfs_mark_pack(&packed, &pool, &mark);
    REQUIRE(!lfs_mark_unpack(LFS_BYTES_OF(packed), &pool, &mark));
    return true;
}

static bool accepts_profile(struct lfs_bytes input)
{
    char text[LFS_PROFILE_MAX_BYTES + 1], again[LFS_PROFILE_MAX_BYTES + 1];
    struct lfs_error error = {0};
    struct lfs_profile profile;

    if (lfs_profile_parse(input, &profile, &error)) {
        REQUIRE(error.cause[0]);
        return false;
    }
    lfs_profile_format(&profile, text, sizeof text);
    REQUIRE(!lfs_profile_parse(lfs_bytes_of_text(text), &profile, NULL));
    lfs_profile_format(&profile, again, sizeof again);
    REQUIRE(!strcmp(text, again));
    return true;
}

static bool accepts_members(struct lfs_bytes input)
{
    struct lfs_roster *roster = lfs_roster_create(), *again = lfs_roster_create();
    char *text = strndup((const char *)input.data, input.size);
    uint32_t line;
    const bool valid = !lfs_roster_parse(roster, text, &line);

    if (valid) {
        REQUIRE(!lfs_roster_save(roster, workplace(), NULL));
        REQUIRE(!lfs_roster_load(again, workplace(), NULL) && again->count == roster->count);
        REQUIRE(!strcmp(again->pool.label, roster->pool.label));
    }
    for (lfs_disk_id_t id = 0; id < again->count; id++)
        REQUIRE(!strcmp(lfs_roster_path(again, id), lfs_roster_path(roster, id)));
    free(text);
    lfs_roster_destroy(roster);
    lfs_roster_destroy(again);
    return valid;
}

static bool accepts_ledger(struct lfs_bytes input)
{
    const struct lfs_moment now = {1000 * LFS_SECOND, 1700000000 * LFS_SECOND};
    struct lfs_ledger_entry *entries = NULL;
    size_t count;

    /* The file starts with the checksum of the rest. */
    uint8_t file[LFS_BLOCK_BYTES];
    struct lfs_packer out = {.data = file, .capacity = sizeof file};
    input.size = lfs_min(input.size, sizeof file);
    if (input.size < sizeof(uint64_t))
        return false;
    input = (struct lfs_bytes){input.data + sizeof(uint64_t), input.size - sizeof(uint64_t)};
    lfs_pack_fixed(&out, lfs_hash(input.data, input.size), sizeof(uint64_t));
    lfs_pack_raw(&out, input.data, input.size);
    REQUIRE(!lfs_file_replace(workplace(), LFS_LEDGER_NAME, (struct lfs_bytes){file, out.size}));

    const bool valid = !lfs_ledger_load(workplace(), now, &entries, &count);
    REQUIRE(!valid || !lfs_ledger_save(workplace(), now, entries, count));
    free(entries);
    return valid;
}

static bool accepts_directory(struct lfs_bytes input)
{
    const struct lfs_stash_shape shape = {1, 2 * LFS_MIB, 100, LFS_SIGHTING_WAYS};
    uint8_t block[LFS_BLOCK_BYTES], again[LFS_BLOCK_BYTES];
    struct lfs_stash_policy *policy;
    struct lfs_stash_page page;

    seal(block, sizeof block, input);
    if (lfs_stash_page_unpack(block, 0, &page))
        return false;
    lfs_stash_page_pack(block, 0, &page);
    REQUIRE(!lfs_stash_page_unpack(block, 0, &page));
    lfs_stash_page_pack(again, 0, &page);
    REQUIRE(!memcmp(block, again, sizeof block));
    REQUIRE(!lfs_stash_policy_create(&shape, &policy));
    lfs_stash_policy_restore_band(policy, 0, page.kind, page.opened);
    for (uint32_t i = 0; i < page.count && lfs_stash_policy_restore(policy, &page.entries[i]); i++)
        REQUIRE(lfs_stash_policy_used_bytes(policy) <= shape.band_bytes);
    lfs_stash_policy_destroy(policy);
    return true;
}

static bool accepts_sightings(struct lfs_bytes input)
{
    struct lfs_sighting all[LFS_SIGHTING_WAYS];
    struct lfs_sightings sightings = {.count = LFS_SIGHTING_WAYS, .all = all};
    uint8_t block[LFS_BLOCK_BYTES], again[LFS_BLOCK_BYTES];

    seal(block, sizeof block, input);
    if (lfs_sightings_unpack(block, 0, &sightings, 0))
        return false;
    lfs_sightings_note(&sightings, (uint64_t)all[0].tag << 32, LFS_BLOCK_BYTES, 0, 1);
    lfs_sightings_pack(block, 0, &sightings, 0);
    REQUIRE(!lfs_sightings_unpack(block, 0, &sightings, 0));
    lfs_sightings_pack(again, 0, &sightings, 0);
    REQUIRE(!memcmp(block, again, sizeof block));
    return true;
}

/* Whatever a page says, no version lies outside the disk, and each can be written and read back. */
static bool accepts_map_page(struct lfs_bytes input)
{
    const struct lfs_identity pool = {.segment_bytes = LFS_MIB, .code = {LFS_CODE_RS, 2, 1}};
    const struct lfs_member member = {.size_bytes = LFS_DISK_MIN_BYTES};
    const lfs_slot_t slots = lfs_disk_slots(member.size_bytes, pool.segment_bytes);
    struct lfs_stripe_map *map = lfs_map_create(&pool, &member);
    uint8_t block[LFS_BLOCK_BYTES];
    struct lfs_packer out = {block, sizeof block, sizeof block - sizeof(uint64_t), false};
    struct lfs_stripe stripe;
    uint64_t offset_bytes;
    uint32_t page = 0;
    bool any = false;

    seal(block, sizeof block, input);
    lfs_pack_fixed(&out,
                   lfs_hash_seeded(block, out.size,
                                   lfs_hash_seeded(member.uuid.bytes, sizeof member.uuid.bytes, 0)),
                   sizeof(uint64_t));
    REQUIRE(!lfs_map_offer(map, 0, 0, block));
    lfs_map_loaded(map);
    for (lfs_slot_t number = 0; number < lfs_parity_stripes(&pool, slots); number++) {
        lfs_map_get(map, number, &stripe);
        any |= stripe.settled.id || stripe.next.id;
        REQUIRE(stripe.settled.slot < slots && stripe.next.slot < slots);
        REQUIRE(lfs_version_bytes(&stripe.settled, pool.code.data) <= pool.segment_bytes);
        REQUIRE(stripe.next.extent_bytes <= pool.segment_bytes);
        stripe.next.id = 0;
        REQUIRE(!lfs_map_set(map, number, &stripe));
    }
    REQUIRE(!lfs_map_find_open(map, &(lfs_slot_t){0}));
    REQUIRE(lfs_map_pack_changed(map, &page, 1, block, &offset_bytes));
    REQUIRE(lfs_map_confirms(map, page, block));
    lfs_map_destroy(map);
    return any;
}

const struct fuzz_target fuzz_targets[] = {
    {"superblock", accepts_superblock},
    {"stamp", accepts_stamp},
    {"header", accepts_header},
    {"records", accepts_records},
    {"row", accepts_row},
    {"mark", accepts_mark},
    {"profile", accepts_profile},
    {"members", accepts_members},
    {"ledger", accepts_ledger},
    {"directory", accepts_directory},
    {"sightings", accepts_sightings},
    {"map-page", accepts_map_page},
    {NULL, NULL},
};

const struct fuzz_target *fuzz_target_named(const char *name)
{
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++) {
        if (!strcmp(target->name, name))
            return target;
    }
    return NULL;
}
