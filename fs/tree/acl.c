#include "fs/tree/acl.h"

#include "fs/base/codec.h"

#include <errno.h>

#define VERSION 2u
#define HEADER_BYTES 4u
#define ENTRY_BYTES 8u
#define RIGHTS_OFFSET_BYTES 2u
#define NO_ID UINT32_MAX

/* Entries come in this order. */
enum tag {
    TAG_OWNER = 0x01,
    TAG_USER = 0x02,
    TAG_OWNING_GROUP = 0x04,
    TAG_GROUP = 0x08,
    TAG_MASK = 0x10,
    TAG_OTHERS = 0x20,
};

#define NAMED_TAGS (TAG_USER | TAG_GROUP)
#define REQUIRED_TAGS (TAG_OWNER | TAG_OWNING_GROUP | TAG_OTHERS)

struct entry {
    uint32_t tag, rights, id;
};

static size_t count_of(struct lfs_bytes acl)
{
    return (acl.size - HEADER_BYTES) / ENTRY_BYTES;
}

static struct entry entry_at(struct lfs_bytes acl, size_t number)
{
    struct lfs_unpacker in = {
        .rest = {acl.data + HEADER_BYTES + number * ENTRY_BYTES, ENTRY_BYTES}};
    struct entry entry;

    entry.tag = (uint32_t)lfs_unpack_fixed(&in, 2);
    entry.rights = (uint32_t)lfs_unpack_fixed(&in, 2);
    entry.id = (uint32_t)lfs_unpack_fixed(&in, 4);
    return entry;
}

static bool has_our_version(struct lfs_bytes acl)
{
    struct lfs_unpacker in = {.rest = acl};

    return lfs_unpack_fixed(&in, HEADER_BYTES) == VERSION;
}

bool lfs_acl_is_empty(struct lfs_bytes acl)
{
    return !acl.size || (acl.size == HEADER_BYTES && has_our_version(acl));
}

static bool may_follow(struct entry entry, uint32_t previous_tag)
{
    if (entry.tag > TAG_OTHERS || __builtin_popcount(entry.tag) != 1 || entry.rights > 7)
        return false;
    if (entry.tag & NAMED_TAGS)
        return entry.tag >= previous_tag && entry.id != NO_ID;
    return entry.tag > previous_tag;
}

int lfs_acl_check(struct lfs_bytes acl)
{
    uint32_t seen = 0, previous_tag = 0;

    if (acl.size < HEADER_BYTES || (acl.size - HEADER_BYTES) % ENTRY_BYTES)
        return -EINVAL;
    if (!has_our_version(acl))
        return -EOPNOTSUPP;
    for (size_t i = 0; i < count_of(acl); i++) {
        const struct entry entry = entry_at(acl, i);

        if (!may_follow(entry, previous_tag))
            return -EINVAL;
        previous_tag = entry.tag;
        seen |= entry.tag;
    }
    if ((seen & REQUIRED_TAGS) != REQUIRED_TAGS || ((seen & NAMED_TAGS) && !(seen & TAG_MASK)))
        return -EINVAL;
    return 0;
}

bool lfs_acl_is_extended(struct lfs_bytes acl)
{
    return count_of(acl) > 3;
}

/* By the order of the tags, the entries that mirror the mode are the first and the last two. */
uint32_t lfs_acl_mode(struct lfs_bytes acl)
{
    const size_t last = count_of(acl) - 1;

    return entry_at(acl, 0).rights << 6 | entry_at(acl, last - 1).rights << 3 |
           entry_at(acl, last).rights;
}

static void set_rights(uint8_t *acl, size_t number, uint32_t rights)
{
    acl[HEADER_BYTES + number * ENTRY_BYTES + RIGHTS_OFFSET_BYTES] = rights & 7;
}

void lfs_acl_set_mode(uint8_t *acl, size_t size_bytes, uint32_t mode)
{
    const size_t last = count_of((struct lfs_bytes){acl, size_bytes}) - 1;

    set_rights(acl, 0, mode >> 6);
    set_rights(acl, last - 1, mode >> 3);
    set_rights(acl, last, mode);
}
