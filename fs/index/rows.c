/* A value may have more bytes after its known fields: compatible features add theirs there. */
#include "fs/index/rows.h"

#include "fs/base/codec.h"
#include "fs/base/hash.h"

#include <string.h>
#include <sys/stat.h>

#define TYPE_SHIFT 12

static struct lfs_packer key_packer(struct lfs_key *key)
{
    return (struct lfs_packer){.data = key->data, .capacity = sizeof key->data};
}

static void pack_key(struct lfs_key *key, const uint64_t *numbers, size_t count,
                     struct lfs_bytes name)
{
    struct lfs_packer packer = key_packer(key);

    for (size_t i = 0; i < count; i++)
        lfs_pack_ordered(&packer, numbers[i]);
    lfs_pack_raw(&packer, name.data, name.size);
    key->size = packer.size;
}

void lfs_key_id(struct lfs_key *key, uint64_t id)
{
    pack_key(key, &id, 1, (struct lfs_bytes){0});
}

void lfs_key_pair(struct lfs_key *key, uint64_t first, uint64_t second)
{
    pack_key(key, (const uint64_t[]){first, second}, 2, (struct lfs_bytes){0});
}

void lfs_key_triple(struct lfs_key *key, uint64_t first, uint64_t second, uint64_t third)
{
    pack_key(key, (const uint64_t[]){first, second, third}, 3, (struct lfs_bytes){0});
}

void lfs_key_name(struct lfs_key *key, uint64_t id, struct lfs_bytes name)
{
    pack_key(key, &id, 1, name);
}

void lfs_key_copy(struct lfs_key *key, struct lfs_bytes bytes)
{
    key->size = bytes.size < sizeof key->data ? bytes.size : sizeof key->data;
    if (key->size)
        memmove(key->data, bytes.data, key->size);
}

void lfs_key_after(struct lfs_key *key, struct lfs_bytes before)
{
    lfs_key_copy(key, before);
    if (key->size < sizeof key->data)
        key->data[key->size++] = 0;
}

static bool is_name(struct lfs_bytes name)
{
    return name.size && name.size <= LFS_NAME_MAX_BYTES && !memchr(name.data, 0, name.size);
}

static bool is_file_name(struct lfs_bytes name)
{
    return is_name(name) && !memchr(name.data, '/', name.size) &&
           (name.size > 2 || memcmp(name.data, "..", name.size) != 0);
}

static bool is_id(uint64_t id)
{
    return id && id < LFS_ID_LIMIT;
}

static bool key_parts_fit(enum lfs_table table, const struct lfs_key_parts *parts)
{
    switch (table) {
    case LFS_TABLE_MEMBER:
    case LFS_TABLE_PLACE:
    case LFS_TABLE_SEGMENT:
        return parts->number[0] < LFS_DISKS_MAX && parts->number[1] <= UINT32_MAX &&
               parts->number[2] <= UINT32_MAX && !parts->name.size;
    case LFS_TABLE_NAME:
        return is_id(parts->number[0]) && is_file_name(parts->name);
    case LFS_TABLE_XATTR:
        return is_id(parts->number[0]) && is_name(parts->name);
    default:
        return is_id(parts->number[0]) && parts->number[1] <= INT64_MAX && !parts->name.size;
    }
}

int lfs_key_unpack(enum lfs_table table, struct lfs_bytes key, struct lfs_key_parts *parts)
{
    static const uint8_t more_numbers[LFS_TABLES] = {
        [LFS_TABLE_EXTENT] = 1,
        [LFS_TABLE_ORDER] = 1,
        [LFS_TABLE_SEGMENT] = 1,
        [LFS_TABLE_PLACE] = 2,
    };
    struct lfs_unpacker in = {.rest = key};

    *parts = (struct lfs_key_parts){0};
    for (size_t i = 0; i <= more_numbers[table]; i++)
        parts->number[i] = lfs_unpack_ordered(&in);
    parts->name = in.rest;
    return !in.failed && key_parts_fit(table, parts) ? 0 : -LFS_ECORRUPT;
}

static void pack_numbers(struct lfs_value *value, const uint64_t *numbers, size_t count)
{
    struct lfs_packer out = {value->data, sizeof value->data, value->size, false};

    for (size_t i = 0; i < count; i++)
        lfs_pack_varint(&out, numbers[i]);
    value->size = out.size;
}

/* Appends its arguments to the value as varints. */
#define PACK_NUMBERS(value, ...)                                                                   \
    pack_numbers(value, (const uint64_t[]){__VA_ARGS__},                                           \
                 sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

static void start_with(struct lfs_value *value, const void *data, size_t size)
{
    memcpy(value->data, data, size);
    value->size = size;
}

static void start_with_fixed(struct lfs_value *value, uint64_t number, size_t width)
{
    struct lfs_packer out = {.data = value->data, .capacity = sizeof value->data};

    lfs_pack_fixed(&out, number, width);
    value->size = out.size;
}

static void append_sized(struct lfs_value *value, struct lfs_bytes bytes)
{
    struct lfs_packer out = {value->data, sizeof value->data, value->size, false};

    lfs_pack_sized(&out, bytes);
    value->size = out.size;
}

static uint32_t unpack_u32(struct lfs_unpacker *in)
{
    return (uint32_t)lfs_unpack_varint(in, UINT32_MAX);
}

static uint64_t unpack_u63(struct lfs_unpacker *in)
{
    return lfs_unpack_varint(in, INT64_MAX);
}

static int verdict(const struct lfs_unpacker *in, bool sensible)
{
    return !in->failed && sensible ? 0 : -LFS_ECORRUPT;
}

void lfs_member_pack(struct lfs_value *value, const struct lfs_member *member)
{
    start_with(value, member->uuid.bytes, sizeof member->uuid.bytes);
    PACK_NUMBERS(value, member->size_bytes, member->role, member->flags, member->slots,
                 member->grouped, member->group, member->position, member->edition);
    append_sized(value, lfs_bytes_of_text(member->profile));
}

int lfs_member_unpack(struct lfs_bytes value, struct lfs_member *member)
{
    struct lfs_unpacker in = {.rest = value};

    lfs_unpack_copy(&in, member->uuid.bytes, sizeof member->uuid.bytes);
    member->size_bytes = unpack_u63(&in);
    member->role = (enum lfs_role)lfs_unpack_varint(&in, LFS_ROLE_CACHE);
    member->flags = unpack_u32(&in);
    member->slots = unpack_u32(&in);
    member->grouped = lfs_unpack_varint(&in, 1);
    member->group = (uint32_t)lfs_unpack_varint(&in, LFS_DISKS_MAX - 1);
    member->position = (uint32_t)lfs_unpack_varint(&in, LFS_GROUP_MAX - 1);
    member->edition = unpack_u63(&in);
    lfs_unpack_text(&in, member->profile, sizeof member->profile);
    return verdict(&in, true);
}

static uint64_t zigzag(int64_t number)
{
    return number < 0 ? ~((uint64_t)number << 1) : (uint64_t)number << 1;
}

static struct lfs_time unpack_time(struct lfs_unpacker *in)
{
    const uint64_t folded = lfs_unpack_varint(in, UINT64_MAX);
    const int64_t half = (int64_t)(folded >> 1);

    return (struct lfs_time){folded & 1 ? ~half : half,
                             (uint32_t)lfs_unpack_varint(in, LFS_SECOND - 1)};
}

static bool is_type(uint32_t mode)
{
    return S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
           S_ISFIFO(mode) || S_ISSOCK(mode);
}

void lfs_inode_pack(struct lfs_value *value, const struct lfs_inode *inode)
{
    start_with_fixed(value, inode->extent_digest, 4);
    PACK_NUMBERS(value, inode->mode, inode->uid, inode->gid, inode->links, inode->rdev,
                 inode->flags, inode->generation, inode->size_bytes, inode->stored_bytes,
                 zigzag(inode->atime.seconds), inode->atime.nanoseconds,
                 zigzag(inode->mtime.seconds), inode->mtime.nanoseconds,
                 zigzag(inode->ctime.seconds), inode->ctime.nanoseconds, inode->parent,
                 inode->cookie, inode->next_cookie);
}

int lfs_inode_unpack(struct lfs_bytes value, struct lfs_inode *inode)
{
    struct lfs_unpacker in = {.rest = value};

    inode->extent_digest = (uint32_t)lfs_unpack_fixed(&in, 4);
    inode->mode = (uint32_t)lfs_unpack_varint(&in, UINT16_MAX);
    inode->uid = unpack_u32(&in);
    inode->gid = unpack_u32(&in);
    inode->links = unpack_u32(&in);
    inode->rdev = unpack_u32(&in);
    inode->flags = unpack_u32(&in);
    inode->generation = unpack_u32(&in);
    inode->size_bytes = unpack_u63(&in);
    inode->stored_bytes = unpack_u63(&in);
    inode->atime = unpack_time(&in);
    inode->mtime = unpack_time(&in);
    inode->ctime = unpack_time(&in);
    inode->parent = lfs_unpack_varint(&in, LFS_ID_LIMIT - 1);
    inode->cookie = unpack_u63(&in);
    inode->next_cookie = unpack_u63(&in);
    return verdict(&in, is_type(inode->mode));
}

void lfs_entry_pack(struct lfs_value *value, const struct lfs_entry *entry)
{
    value->size = 0;
    PACK_NUMBERS(value, entry->ino, entry->cookie, entry->type >> TYPE_SHIFT);
}

static bool unpack_entry(struct lfs_unpacker *in, struct lfs_entry *entry)
{
    entry->ino = unpack_u63(in);
    entry->cookie = unpack_u63(in);
    entry->type = (uint32_t)lfs_unpack_varint(in, S_IFMT >> TYPE_SHIFT) << TYPE_SHIFT;
    return is_id(entry->ino) && is_type(entry->type);
}

int lfs_entry_unpack(struct lfs_bytes value, struct lfs_entry *entry)
{
    struct lfs_unpacker in = {.rest = value};

    return verdict(&in, unpack_entry(&in, entry));
}

void lfs_listing_pack(struct lfs_value *value, const struct lfs_entry *entry, struct lfs_bytes name)
{
    lfs_entry_pack(value, entry);
    append_sized(value, name);
}

int lfs_listing_unpack(struct lfs_bytes value, struct lfs_entry *entry, struct lfs_bytes *name)
{
    struct lfs_unpacker in = {.rest = value};
    const bool sensible = unpack_entry(&in, entry);

    *name = lfs_unpack_sized(&in, LFS_NAME_MAX_BYTES);
    return verdict(&in, sensible && is_file_name(*name));
}

void lfs_extent_key(struct lfs_key *key, lfs_ino_t ino, const struct lfs_extent *extent)
{
    lfs_key_pair(key, ino, extent->offset_bytes + extent->size_bytes);
}

void lfs_extent_pack(struct lfs_value *value, const struct lfs_extent *extent)
{
    value->size = 0;
    PACK_NUMBERS(value, extent->size_bytes, extent->chunk, extent->skip_bytes);
}

int lfs_extent_unpack(struct lfs_bytes key, struct lfs_bytes value, struct lfs_extent *extent)
{
    struct lfs_unpacker in = {.rest = value};
    struct lfs_key_parts parts;
    const bool keyed = !lfs_key_unpack(LFS_TABLE_EXTENT, key, &parts);

    extent->size_bytes = (uint32_t)lfs_unpack_varint(&in, LFS_CHUNK_MAX_BYTES);
    extent->chunk = unpack_u63(&in);
    extent->skip_bytes = (uint32_t)lfs_unpack_varint(&in, LFS_CHUNK_MAX_BYTES - extent->size_bytes);
    extent->offset_bytes = parts.number[1] - extent->size_bytes;
    return verdict(&in, keyed && extent->size_bytes && extent->size_bytes <= parts.number[1] &&
                            is_id(extent->chunk));
}

void lfs_chunk_pack(struct lfs_value *value, const struct lfs_chunk *chunk)
{
    start_with_fixed(value, chunk->checksum, 8);
    PACK_NUMBERS(value, chunk->place.disk, chunk->place.slot, chunk->place.offset_bytes,
                 chunk->size_bytes, chunk->codec, chunk->flags, chunk->referenced_bytes,
                 chunk->owner, chunk->owner_offset_bytes, chunk->born);
}

int lfs_chunk_unpack(struct lfs_bytes value, struct lfs_chunk *chunk)
{
    struct lfs_unpacker in = {.rest = value};

    chunk->checksum = lfs_unpack_fixed(&in, 8);
    chunk->place.disk = (lfs_disk_id_t)lfs_unpack_varint(&in, LFS_DISKS_MAX - 1);
    chunk->place.slot = unpack_u32(&in);
    chunk->place.offset_bytes = (uint32_t)lfs_unpack_varint(&in, LFS_SEGMENT_MAX_BYTES);
    chunk->size_bytes = (uint32_t)lfs_unpack_varint(&in, LFS_CHUNK_MAX_BYTES);
    chunk->codec = (uint32_t)lfs_unpack_varint(&in, LFS_CODEC_RAW);
    chunk->flags = unpack_u32(&in);
    chunk->referenced_bytes = unpack_u63(&in);
    chunk->owner = lfs_unpack_varint(&in, LFS_ID_LIMIT - 1);
    chunk->owner_offset_bytes = unpack_u63(&in);
    chunk->born = unpack_u63(&in);
    return verdict(&in, chunk->size_bytes && chunk->referenced_bytes);
}

void lfs_place_pack(struct lfs_value *value, lfs_chunk_id_t id)
{
    value->size = 0;
    PACK_NUMBERS(value, id);
}

int lfs_place_unpack(struct lfs_bytes value, lfs_chunk_id_t *id)
{
    struct lfs_unpacker in = {.rest = value};

    *id = unpack_u63(&in);
    return verdict(&in, is_id(*id));
}

void lfs_segment_pack(struct lfs_value *value, const struct lfs_segment *segment)
{
    value->size = 0;
    PACK_NUMBERS(value, segment->log_seq, segment->live_bytes, segment->end_bytes,
                 segment->filled_bytes, segment->youngest, segment->last_death);
}

int lfs_segment_unpack(struct lfs_bytes value, struct lfs_segment *segment)
{
    struct lfs_unpacker in = {.rest = value};

    segment->log_seq = unpack_u63(&in);
    segment->live_bytes = unpack_u63(&in);
    segment->end_bytes = unpack_u32(&in);
    segment->filled_bytes = unpack_u63(&in);
    segment->youngest = unpack_u63(&in);
    segment->last_death = unpack_u63(&in);
    return verdict(&in, true);
}

int lfs_row_validate(enum lfs_table table, struct lfs_bytes key, struct lfs_bytes value)
{
    union {
        struct lfs_member member;
        struct lfs_inode inode;
        struct lfs_entry entry;
        struct lfs_extent extent;
        struct lfs_chunk chunk;
        struct lfs_segment segment;
        lfs_chunk_id_t id;
    } row;
    struct lfs_key_parts parts;

    if (table >= LFS_TABLES || lfs_key_unpack(table, key, &parts))
        return -LFS_ECORRUPT;
    if (table != LFS_TABLE_XATTR && value.size > LFS_TARGET_MAX_BYTES)
        return -LFS_ECORRUPT;
    switch (table) {
    case LFS_TABLE_MEMBER:
        return lfs_member_unpack(value, &row.member);
    case LFS_TABLE_INODE:
        return lfs_inode_unpack(value, &row.inode);
    case LFS_TABLE_NAME:
        return lfs_entry_unpack(value, &row.entry);
    case LFS_TABLE_EXTENT:
        return lfs_extent_unpack(key, value, &row.extent);
    case LFS_TABLE_CHUNK:
        return lfs_chunk_unpack(value, &row.chunk);
    case LFS_TABLE_XATTR:
        return value.size <= LFS_XATTR_MAX_BYTES ? 0 : -LFS_ECORRUPT;
    case LFS_TABLE_TARGET:
        return value.size && !memchr(value.data, 0, value.size) ? 0 : -LFS_ECORRUPT;
    case LFS_TABLE_ORDER:
        return lfs_listing_unpack(value, &row.entry, &parts.name);
    case LFS_TABLE_PLACE:
        return lfs_place_unpack(value, &row.id);
    case LFS_TABLE_SEGMENT:
        return lfs_segment_unpack(value, &row.segment);
    default:
        return 0;
    }
}

uint32_t lfs_extent_digest(const struct lfs_extent *extent)
{
    struct lfs_value value;

    lfs_extent_pack(&value, extent);
    return (uint32_t)lfs_hash_seeded(value.data, value.size, extent->offset_bytes);
}

uint32_t lfs_chunk_live_bytes(const struct lfs_chunk *chunk)
{
    if (chunk->flags & LFS_CHUNK_SHARED || chunk->referenced_bytes > chunk->size_bytes)
        return chunk->size_bytes;
    return (uint32_t)chunk->referenced_bytes;
}

bool lfs_place_equal(const struct lfs_place *a, const struct lfs_place *b)
{
    return a->disk == b->disk && a->slot == b->slot && a->offset_bytes == b->offset_bytes;
}
