/* Extended attributes: one row each. Two of them are ACLs, which are checked and tied to the mode.
 */
#include "fs/tree/xattr.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/tree/acl.h"
#include "fs/tree/node.h"
#include "fs/tree/op.h"

#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

/* listxattr(2) cannot return more, and a file with more could not be copied. */
#define LIST_MAX_BYTES 65536u
#define RIGHTS_BITS 0777u
#define LABEL "security.selinux"
#define LABEL_SEARCH_ROWS 4096u

static bool starts_with(struct lfs_bytes name, const char *prefix)
{
    return name.size >= strlen(prefix) && !memcmp(name.data, prefix, strlen(prefix));
}

static int check_name(const char *text)
{
    static const char *const namespaces[] = {"user.", "security.", "system.", "trusted."};
    const struct lfs_bytes name = lfs_bytes_of_text(text);

    if (!name.size || name.size > LFS_NAME_MAX_BYTES)
        return -ERANGE;
    for (size_t i = 0; i < LFS_COUNT_OF(namespaces); i++)
        if (starts_with(name, namespaces[i]))
            return name.size > strlen(namespaces[i]) ? 0 : -EINVAL;
    return -EOPNOTSUPP;
}

static bool is_acl(const char *name)
{
    return !strcmp(name, LFS_ACL_ACCESS) || !strcmp(name, LFS_ACL_DEFAULT);
}

static int get_row(struct lfs_index *index, lfs_ino_t ino, const char *name,
                   struct lfs_bytes *value)
{
    struct lfs_key key;

    lfs_key_name(&key, ino, lfs_bytes_of_text(name));
    const int err = lfs_index_get(index, LFS_TABLE_XATTR, &key, value);
    return err == -ENOENT ? -ENODATA : err;
}

static int put_row(struct lfs_txn *txn, lfs_ino_t ino, const char *name, struct lfs_bytes value)
{
    struct lfs_key key;

    lfs_key_name(&key, ino, lfs_bytes_of_text(name));
    return lfs_txn_put(txn, LFS_TABLE_XATTR, &key, value);
}

static int delete_row(struct lfs_txn *txn, lfs_ino_t ino, const char *name)
{
    struct lfs_key key;

    lfs_key_name(&key, ino, lfs_bytes_of_text(name));
    return lfs_txn_delete(txn, LFS_TABLE_XATTR, &key);
}

/* A checked copy, for free(). */
static int copy_acl(struct lfs_index *index, lfs_ino_t ino, const char *name, uint8_t **acl,
                    size_t *size_bytes)
{
    struct lfs_bytes value;
    const int err = get_row(index, ino, name, &value);

    if (err)
        return err;
    if (lfs_acl_check(value))
        return -LFS_ECORRUPT;
    *acl = malloc(value.size);
    if (!*acl)
        return -ENOMEM;
    memcpy(*acl, value.data, value.size);
    *size_bytes = value.size;
    return 0;
}

int lfs_xattr_inherit(struct lfs_op *op, lfs_ino_t directory, uint32_t umask, struct lfs_node *node)
{
    uint8_t *copy = NULL;
    size_t size_bytes = 0;
    int err = copy_acl(op->tree->index, directory, LFS_ACL_DEFAULT, &copy, &size_bytes);
    const struct lfs_bytes acl = {copy, size_bytes};

    if (err == -ENODATA)
        node->inode.mode &= ~(umask & RIGHTS_BITS);
    if (err)
        return err == -ENODATA ? 0 : err;
    node->inode.mode &= ~RIGHTS_BITS | lfs_acl_mode(acl);
    if (S_ISDIR(node->inode.mode))
        err = put_row(op->txn, node->ino, LFS_ACL_DEFAULT, acl);
    lfs_acl_set_mode(copy, size_bytes, node->inode.mode);
    if (!err && lfs_acl_is_extended(acl))
        err = put_row(op->txn, node->ino, LFS_ACL_ACCESS, acl);
    free(copy);
    return err;
}

int lfs_xattr_follow_mode(struct lfs_op *op, const struct lfs_node *node)
{
    uint8_t *copy = NULL;
    size_t size_bytes = 0;
    int err = copy_acl(op->tree->index, node->ino, LFS_ACL_ACCESS, &copy, &size_bytes);

    if (err)
        return err == -ENODATA ? 0 : err;
    lfs_acl_set_mode(copy, size_bytes, node->inode.mode);
    err = put_row(op->txn, node->ino, LFS_ACL_ACCESS, (struct lfs_bytes){copy, size_bytes});
    free(copy);
    return err;
}

static int stop_at_label(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    uint32_t *rows = context;
    struct lfs_key_parts parts;
    const int err = lfs_key_unpack(LFS_TABLE_XATTR, key, &parts);

    (void)value;
    if (err)
        return err;
    return ++*rows > LABEL_SEARCH_ROWS || starts_with(parts.name, LABEL) ? LFS_SCAN_STOP : 0;
}

/*
 * "ls -l" asks each file for its label, until one says that there are none here. So a pool says
 * that while it is true, if a short search can tell.
 */
static int explain_no_label(struct lfs_tree *tree)
{
    if (!tree->labels_sought) {
        struct lfs_key first;
        uint32_t rows = 0;

        lfs_key_id(&first, 0);
        tree->labels_sought = true;
        if (lfs_index_scan(tree->index, LFS_TABLE_XATTR, &first, NULL, stop_at_label, &rows))
            tree->may_have_labels = true;
    }
    return tree->may_have_labels ? -ENODATA : -EOPNOTSUPP;
}

int lfs_tree_getxattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name, void *value,
                      size_t capacity, size_t *size_bytes)
{
    struct lfs_node node;
    struct lfs_bytes found = {0};
    int err = check_name(name);

    if (err)
        return err;
    lfs_log_lock(tree->log);
    err = lfs_node_load(tree, ino, &node);
    if (!err)
        err = get_row(tree->index, ino, name, &found);
    if (err == -ENODATA && !strcmp(name, LABEL))
        err = explain_no_label(tree);
    if (!err && capacity && found.size > capacity)
        err = -ERANGE;
    if (!err && capacity && found.size)
        memcpy(value, found.data, found.size);
    lfs_log_unlock(tree->log);
    *size_bytes = found.size;
    return err;
}

struct listing {
    bool with_trusted;
    struct lfs_packer out;
    size_t size_bytes; /* of all the names, whether they fit or not */
};

static int list_name(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct listing *listing = context;
    struct lfs_key_parts parts;
    const int err = lfs_key_unpack(LFS_TABLE_XATTR, key, &parts);

    (void)value;
    if (err || (!listing->with_trusted && starts_with(parts.name, "trusted.")))
        return err;
    lfs_pack_raw(&listing->out, parts.name.data, parts.name.size);
    lfs_pack_raw(&listing->out, "", 1);
    listing->size_bytes += parts.name.size + 1;
    return 0;
}

static int list_names(struct lfs_index *index, lfs_ino_t ino, struct listing *listing)
{
    struct lfs_key from, to;

    lfs_key_id(&from, ino);
    lfs_key_id(&to, ino + 1);
    return lfs_index_scan(index, LFS_TABLE_XATTR, &from, &to, list_name, listing);
}

int lfs_tree_listxattr(struct lfs_tree *tree, lfs_ino_t ino, bool with_trusted, char *names,
                       size_t capacity, size_t *size_bytes)
{
    struct listing listing = {.with_trusted = with_trusted};
    struct lfs_node node;

    listing.out.data = (uint8_t *)names;
    listing.out.capacity = capacity;
    lfs_log_lock(tree->log);
    int err = lfs_node_load(tree, ino, &node);
    if (!err)
        err = list_names(tree->index, ino, &listing);
    lfs_log_unlock(tree->log);
    *size_bytes = listing.size_bytes;
    return !err && capacity && listing.out.failed ? -ERANGE : err;
}

struct change {
    lfs_ino_t ino;
    const char *name;
    struct lfs_bytes value;
    uint32_t flags;
};

static int check_room(struct lfs_index *index, const struct change *change)
{
    struct listing listing = {.with_trusted = true};
    const int err = list_names(index, change->ino, &listing);

    return err || listing.size_bytes + strlen(change->name) < LIST_MAX_BYTES ? err : -ENOSPC;
}

/* Changes the mode to match, and says whether the ACL must be stored beside it. */
static int apply_acl(const struct change *change, struct lfs_inode *inode, bool *store)
{
    const bool is_default = !strcmp(change->name, LFS_ACL_DEFAULT);

    *store = false;
    if (S_ISLNK(inode->mode))
        return -EOPNOTSUPP;
    if (lfs_acl_is_empty(change->value))
        return 0;

    const int err = lfs_acl_check(change->value);
    if (err)
        return err;
    *store = is_default || lfs_acl_is_extended(change->value);
    if (is_default)
        return S_ISDIR(inode->mode) ? 0 : -EACCES;
    inode->mode = (inode->mode & ~RIGHTS_BITS) | lfs_acl_mode(change->value);
    if (change->flags & LFS_XATTR_CLEAR_SETGID)
        inode->mode &= ~(uint32_t)S_ISGID;
    return 0;
}

static int find_target(const struct lfs_op *op, const struct change *change, struct lfs_node *node,
                       bool *exists)
{
    struct lfs_bytes old;
    int err = lfs_node_load(op->tree, change->ino, node);

    if (!err)
        err = get_row(op->tree->index, change->ino, change->name, &old);
    *exists = !err;
    if (err == -ENODATA && !(change->flags & XATTR_REPLACE))
        return 0;
    return *exists && (change->flags & XATTR_CREATE) ? -EEXIST : err;
}

static int set_body(struct lfs_op *op, void *arguments)
{
    const struct change *change = arguments;
    struct lfs_node node;
    bool exists, store = true;
    int err = find_target(op, change, &node, &exists);

    if (!err && is_acl(change->name))
        err = apply_acl(change, &node.inode, &store);
    if (!err && store && !exists)
        err = check_room(op->tree->index, change);
    if (!err && store)
        err = put_row(op->txn, change->ino, change->name, change->value);
    if (!err && !store && exists)
        err = delete_row(op->txn, change->ino, change->name);
    return err ? err : lfs_node_save_changed(op, &node);
}

int lfs_tree_setxattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name,
                      struct lfs_bytes value, uint32_t flags)
{
    struct change change = {ino, name, value, flags};
    const int err = check_name(name);

    if (err)
        return err;
    if (flags & ~(XATTR_CREATE | XATTR_REPLACE | LFS_XATTR_CLEAR_SETGID))
        return -EINVAL;
    if (value.size > LFS_XATTR_MAX_BYTES)
        return -E2BIG;
    if (!strcmp(name, LABEL)) {
        lfs_log_lock(tree->log);
        tree->may_have_labels = true;
        lfs_log_unlock(tree->log);
    }
    return lfs_op_run(tree, LFS_TIER_WRITE, set_body, &change);
}

static int remove_body(struct lfs_op *op, void *arguments)
{
    const struct change *change = arguments;
    struct lfs_node node;
    bool exists;
    int err = find_target(op, change, &node, &exists);

    if (err || !exists)
        return err;
    err = delete_row(op->txn, change->ino, change->name);
    return err ? err : lfs_node_save_changed(op, &node);
}

int lfs_tree_removexattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name)
{
    /* As on native file systems, removing an ACL that is not there succeeds. */
    struct change change = {.ino = ino, .name = name, .flags = is_acl(name) ? 0 : XATTR_REPLACE};
    const int err = check_name(name);

    return err ? err : lfs_op_run(tree, LFS_TIER_DELETE, remove_body, &change);
}
