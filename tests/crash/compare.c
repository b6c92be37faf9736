#include "tests/crash/compare.h"

#include "fs/base/arith.h"
#include "fs/base/hash.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define DIFFER(reason, ...) (snprintf(reason, REASON_BYTES, __VA_ARGS__), false)

struct listing {
    size_t count;
    struct listed {
        lfs_ino_t ino;
        uint32_t name; /* MODEL_NAMES if the model has no such name */
    } entries[MODEL_NAMES + 1];
};

static bool add_entry(void *context, const char *name, uint64_t cookie, const struct lfs_attr *attr)
{
    struct listing *listing = context;
    const uint32_t number = (uint32_t)(name[0] - 'a');
    const bool known = number < MODEL_NAMES && !strcmp(name, model_name(number));

    if (cookie >= LFS_FIRST_COOKIE)
        listing->entries[listing->count++] =
            (struct listed){attr->ino, known ? number : MODEL_NAMES};
    return listing->count <= MODEL_NAMES;
}

static int list(struct fixture *fixture, lfs_ino_t directory, struct listing *listing)
{
    listing->count = 0;
    return AWAIT(fixture, lfs_tree_list(fixture->tree, directory, 0, false, add_entry, listing));
}

static bool add_fingerprint(struct fixture *fixture, lfs_ino_t ino, lfs_ino_t ignored,
                            uint64_t *hash)
{
    struct listing listing = {0};
    struct lfs_attr attr;

    if (AWAIT(fixture, lfs_tree_getattr(fixture->tree, ino, &attr)) ||
        (S_ISDIR(attr.mode) && list(fixture, ino, &listing)))
        return false;

    const int64_t facts[] = {
        (int64_t)ino,           attr.generation,        attr.atime.seconds,
        attr.atime.nanoseconds, attr.mtime.seconds,     attr.mtime.nanoseconds,
        attr.ctime.seconds,     attr.ctime.nanoseconds, (int64_t)attr.size_bytes};
    if (ino != ignored)
        *hash = lfs_hash_seeded(facts, sizeof facts, *hash);
    for (size_t i = 0; i < listing.count; i++) {
        if (!add_fingerprint(fixture, listing.entries[i].ino, ignored, hash))
            return false;
    }
    return true;
}

uint64_t compare_fingerprint(struct fixture *fixture, lfs_ino_t ignored)
{
    uint64_t hash = 1;

    return add_fingerprint(fixture, LFS_ROOT_INO, ignored, &hash) ? hash | 1 : 0;
}

struct reading {
    const struct contents *contents;
    uint64_t offset_bytes; /* all before it is the same */
};

static void match_parts(void *context, const struct iovec *parts, size_t count)
{
    struct reading *reading = context;

    for (size_t i = 0; i < count; i++) {
        const size_t same = contents_match(reading->contents, reading->offset_bytes,
                                           (struct lfs_bytes){parts[i].iov_base, parts[i].iov_len});

        reading->offset_bytes += same;
        if (same < parts[i].iov_len)
            return;
    }
}

int compare_range(struct fixture *fixture, const struct node *node, uint64_t offset_bytes,
                  uint64_t size_bytes, uint64_t *same_bytes)
{
    struct reading reading = {&node->contents, offset_bytes};
    const uint64_t end_bytes = offset_bytes + size_bytes;
    int err = 0;

    for (uint64_t at = offset_bytes; at < end_bytes && at == reading.offset_bytes && !err;) {
        const size_t size = lfs_min(end_bytes - at, LFS_MIB);

        err = AWAIT(fixture, lfs_tree_read(fixture->tree, &fixture_caller, node->ino, at, size,
                                           match_parts, &reading));
        at += size;
    }
    *same_bytes = reading.offset_bytes - offset_bytes;
    return err;
}

static bool same_entries(struct fixture *fixture, const struct model *model, lfs_ino_t directory)
{
    struct listing listing;

    if (list(fixture, directory, &listing) || listing.count != model_entries_of(model, directory))
        return false;
    for (size_t i = 0; i < listing.count; i++) {
        const struct link *link = model_link(model, directory, listing.entries[i].name);

        if (!link || link->ino != listing.entries[i].ino)
            return false;
    }
    return true;
}

static bool same_xattrs(struct fixture *fixture, const struct node *node)
{
    static uint8_t value[LFS_XATTR_MAX_BYTES];
    size_t size, names_bytes = 0;

    for (uint32_t i = 0; i < MODEL_XATTRS; i++) {
        const struct piece *wanted = &node->xattrs[i];

        if (!wanted->offset_bytes)
            continue;
        if (AWAIT(fixture, lfs_tree_getxattr(fixture->tree, node->ino, model_xattr_name(i), value,
                                             sizeof value, &size)) ||
            size != wanted->size_bytes || memcmp(value, noise() + wanted->source, size) != 0)
            return false;
        names_bytes += strlen(model_xattr_name(i)) + 1;
    }
    return !AWAIT(fixture, lfs_tree_listxattr(fixture->tree, node->ino, true, NULL, 0, &size)) &&
           size == names_bytes;
}

static bool same_target(struct fixture *fixture, const struct node *node)
{
    char target[LFS_TARGET_MAX_BYTES + 1];

    return !AWAIT(fixture, lfs_tree_readlink(fixture->tree, node->ino, target)) &&
           !strcmp(target, model_target(node->size_bytes));
}

static const char *metadata_difference(struct fixture *fixture, const struct model *model,
                                       const struct node *node)
{
    struct lfs_attr attr;

    if (AWAIT(fixture, lfs_tree_getattr(fixture->tree, node->ino, &attr)))
        return "existence";
    if (attr.mode != node->mode || attr.uid != node->uid || attr.rdev != node->rdev ||
        (node->atime_seconds && attr.atime.seconds != node->atime_seconds))
        return "attributes";
    if (attr.links != model_links_of(model, node))
        return "link count";
    if (S_ISDIR(node->mode) ? !same_entries(fixture, model, node->ino)
                            : attr.size_bytes != node->size_bytes)
        return S_ISDIR(node->mode) ? "entries" : "size";
    if (S_ISLNK(node->mode) && !same_target(fixture, node))
        return "target";
    return same_xattrs(fixture, node) ? NULL : "xattrs";
}

bool compare_tree(struct fixture *fixture, const struct model *model, char reason[REASON_BYTES])
{
    for (size_t i = 0; i < model->node_count; i++) {
        const char *what = metadata_difference(fixture, model, &model->nodes[i]);

        if (what)
            return DIFFER(reason, "inode %ju differs in its %s", model->nodes[i].ino, what);
    }
    for (size_t i = 0; i < model->node_count; i++) {
        const struct node *node = &model->nodes[i];
        uint64_t same_bytes;

        if (!S_ISREG(node->mode))
            continue;
        const int err = compare_range(fixture, node, 0, node->size_bytes, &same_bytes);
        if (err || same_bytes != node->size_bytes)
            return DIFFER(reason, "inode %ju differs at byte %ju of %ju (%s)", node->ino,
                          same_bytes, node->size_bytes, lfs_strerror(err));
    }
    return true;
}
