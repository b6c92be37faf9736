/* A file system in plain arrays: what a pool must hold after some operations. */
#ifndef TESTS_CRASH_MODEL_H
#define TESTS_CRASH_MODEL_H

#include "tests/crash/contents.h"

#include <coldlfs/format.h>

#define MODEL_NODES 64u
#define MODEL_LINKS 96u
#define MODEL_NAMES 24u
#define MODEL_XATTRS 3u

struct node {
    lfs_ino_t ino;
    uint32_t mode, uid, rdev;
    uint32_t holds;        /* references, which keep it alive without a name */
    int64_t atime_seconds; /* 0 until it is set */
    uint64_t size_bytes;
    struct contents contents;
    struct piece xattrs[MODEL_XATTRS]; /* offset 1 if it exists */
};

struct link {
    lfs_ino_t directory;
    uint32_t name;
    lfs_ino_t ino;
};

struct model {
    struct node nodes[MODEL_NODES];
    struct link links[MODEL_LINKS];
    size_t node_count, link_count;
};

enum change_kind {
    CHANGE_CREATE,
    CHANGE_LINK,
    CHANGE_REMOVE,
    CHANGE_RENAME,
    CHANGE_EXCHANGE,
    CHANGE_ATTRIBUTES,
    CHANGE_RESIZE,
    CHANGE_XATTR,
    CHANGE_HOLD,
    CHANGE_RELEASE,
    /* These may be done in part: any start of the range. */
    CHANGE_WRITE,
    CHANGE_CLONE,
    CHANGE_PUNCH,
    CHANGE_ZERO,
};

struct change {
    enum change_kind kind;
    lfs_ino_t ino;
    struct link from, to;
    struct piece range; /* of a clone, the source is an offset in from.ino */
    uint32_t mode, uid, rdev, xattr;
    int64_t atime_seconds;
};

void model_init(struct model *model);
void model_free(struct model *model);
/* Frees what `to` held. */
void model_assign(struct model *to, const struct model *from);
void model_apply(struct model *model, const struct change *change);
/* As after a remount. */
void model_release_all(struct model *model);

/* NULL if there is none. */
struct node *model_node(const struct model *model, lfs_ino_t ino);
struct link *model_link(const struct model *model, lfs_ino_t directory, uint32_t name);

uint32_t model_names_of(const struct model *model, lfs_ino_t ino);
uint32_t model_entries_of(const struct model *model, lfs_ino_t directory);
/* As stat(2) gives it. */
uint32_t model_links_of(const struct model *model, const struct node *node);
/* Whether `ino` is the directory `top`, or lies below it. */
bool model_is_within(const struct model *model, lfs_ino_t ino, lfs_ino_t top);

/* Some are as long as a name may be. */
const char *model_name(uint32_t name);
const char *model_xattr_name(uint32_t xattr);
/* Of a symbolic link of this size. */
const char *model_target(uint64_t size_bytes);

#endif
