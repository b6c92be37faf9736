/*
 * Names: each stands in a directory, leads to an inode of its type, and has a cookie of its own;
 * and a directory has just the one that its inode points back to.
 */
#include "cleaner/check_passes.h"

#include "cleaner/check_salvage.h"
#include "fs/base/codec.h"

#include <stdio.h>
#include <sys/stat.h>

/* A pass's way to say that the name is dealt with, and needs no further check. */
#define SETTLED 1

struct name {
    lfs_ino_t directory;
    struct lfs_bytes text;
    struct lfs_entry entry;
};

#define NAME_FORMAT "\"%.*s\" in directory %" PRIu64
#define NAME_PARTS(name) (int)(name)->text.size, (name)->text.data, (name)->directory

static int unpack_name(const struct lfs_walked *row, struct name *name)
{
    name->directory = row->parts.number[0];
    name->text = row->parts.name;
    return lfs_entry_unpack(row->value, &name->entry);
}

static int drop_name(struct lfs_checker *checker, const struct name *name, const char *reason)
{
    struct lfs_mend mend = {0};

    lfs_mend_remove_name(&mend, name->directory, name->text);
    const int err = lfs_checker_found(checker, LFS_FINDING_NAME_STALE, &mend, NAME_FORMAT " %s",
                                      NAME_PARTS(name), reason);
    return err ? err : SETTLED;
}

static int check_parent(struct lfs_checker *checker, const struct name *name)
{
    struct lfs_inode inode;
    const int err = lfs_index_inode(checker->index, name->directory, &inode);

    if (err == -ENOENT)
        return lfs_salvage_inode(checker, name->directory, S_IFDIR, "has entries");
    if (!err && !S_ISDIR(inode.mode))
        return drop_name(checker, name, "stands in something that is no directory");
    return err;
}

static int salvage_child(struct lfs_checker *checker, const struct name *name)
{
    const uint32_t type = name->entry.type;
    char witness[LFS_NAME_MAX_BYTES + 64];

    /* Made anew, a device would have the wrong number. */
    if (S_ISCHR(type) || S_ISBLK(type))
        return drop_name(checker, name, "leads to a device whose inode is gone");
    snprintf(witness, sizeof witness, "is named " NAME_FORMAT, NAME_PARTS(name));
    return lfs_salvage_inode(checker, name->entry.ino, type, witness);
}

static int check_child(struct lfs_checker *checker, struct name *name)
{
    struct lfs_inode inode;
    int err = lfs_index_inode(checker->index, name->entry.ino, &inode);

    if (err)
        return err == -ENOENT ? salvage_child(checker, name) : err;
    if (name->entry.ino == LFS_ROOT_INO)
        return drop_name(checker, name, "leads to the root");
    /* No inode gains a link once it is an orphan, so the inode is newer than the name. */
    err = inode.links ? 0 : lfs_checker_has(checker, LFS_TABLE_ORPHAN, name->entry.ino);
    if (err)
        return err < 0 ? err : drop_name(checker, name, "leads to something that was deleted");
    if (name->entry.type == (inode.mode & S_IFMT))
        return 0;

    struct lfs_mend mend = {0};
    name->entry.type = inode.mode & S_IFMT;
    lfs_mend_name(&mend, name->directory, name->text, &name->entry);
    err = lfs_checker_found(checker, LFS_FINDING_NAME_TYPE, &mend,
                            NAME_FORMAT " has not its inode's type", NAME_PARTS(name));
    return err ? err : !checker->repair;
}

static int check_ends(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct name name;
    int err = unpack_name(row, &name);

    (void)context;
    if (!err)
        err = check_parent(checker, &name);
    if (!err)
        err = check_child(checker, &name);
    return err < 0 ? err : 0;
}

/* Putting a row anew makes the index derive its listing again. */
static void mend_anew(struct lfs_mend *mend, const struct name *name)
{
    lfs_mend_remove_name(mend, name->directory, name->text);
    lfs_mend_name(mend, name->directory, name->text, &name->entry);
}

/* Without a holder, the cookie is one of those kept for "." and "..". */
static int share_out_cookie(struct lfs_checker *checker, struct name *name,
                            const struct name *holder)
{
    struct lfs_mend mend = {0};
    struct lfs_inode parent;

    if (checker->repair) {
        const int err = lfs_salvage_cookie(checker, name->directory, &parent, &name->entry.cookie);

        if (err)
            return err;
        lfs_mend_inode(&mend, name->directory, &parent);
        mend_anew(&mend, name);
        if (holder)
            mend_anew(&mend, holder);
    }
    return lfs_checker_found(checker, LFS_FINDING_NAME_COOKIE, &mend,
                             NAME_FORMAT " shares its place in the listing", NAME_PARTS(name));
}

/* -ENOENT unless the order table lists, under this cookie, a name that agrees. */
static int find_holder(struct lfs_checker *checker, uint64_t cookie, struct name *holder)
{
    struct lfs_entry listed;
    int err = lfs_checker_listing(checker, holder->directory, cookie, &listed, &holder->text);

    if (!err)
        err = lfs_index_entry(checker->index, holder->directory, holder->text, &holder->entry);
    if (!err && (holder->entry.cookie != cookie || holder->entry.ino != listed.ino ||
                 holder->entry.type != listed.type))
        err = -ENOENT;
    return err;
}

static int check_cookie(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct name name, holder = {.directory = row->parts.number[0]};
    int err = unpack_name(row, &name);

    (void)context;
    if (!err && name.entry.cookie < LFS_FIRST_COOKIE)
        return share_out_cookie(checker, &name, NULL);
    if (!err)
        err = find_holder(checker, name.entry.cookie, &holder);
    if (!err && lfs_bytes_compare(holder.text, name.text) != 0)
        return share_out_cookie(checker, &name, &holder);
    if (err != -ENOENT)
        return err;

    struct lfs_mend mend = {0};
    mend_anew(&mend, &name);
    return lfs_checker_found(checker, LFS_FINDING_INDEX_TABLES, &mend, NAME_FORMAT " is not listed",
                             NAME_PARTS(&name));
}

static int check_listing(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    struct name holder = {.directory = row->parts.number[0]};
    const int err = find_holder(checker, row->parts.number[1], &holder);

    (void)context;
    if (err != -ENOENT)
        return err;
    return lfs_checker_found(checker, LFS_FINDING_INDEX_TABLES, NULL,
                             "directory %" PRIu64 " lists a name that it does not have",
                             holder.directory);
}

static int check_root(struct lfs_checker *checker)
{
    struct lfs_inode root;
    const int err = lfs_index_inode(checker->index, LFS_ROOT_INO, &root);

    if (err == -ENOENT || (!err && !S_ISDIR(root.mode)))
        return lfs_salvage_inode(checker, LFS_ROOT_INO, S_IFDIR, "is the root");
    return err;
}

int lfs_check_names(struct lfs_checker *checker)
{
    int err = check_root(checker);

    if (!err)
        err = lfs_walk(checker, LFS_TABLE_NAME, check_ends, NULL);
    if (!err)
        err = lfs_walk(checker, LFS_TABLE_NAME, check_cookie, NULL);
    return err ? err : lfs_walk(checker, LFS_TABLE_ORDER, check_listing, NULL);
}

static int adopt_name(struct lfs_checker *checker, const struct name *name, struct lfs_inode *inode)
{
    struct lfs_mend mend = {0};

    inode->parent = name->directory;
    inode->cookie = name->entry.cookie;
    lfs_mend_inode(&mend, name->entry.ino, inode);
    return lfs_checker_found(checker, LFS_FINDING_DIRECTORY_PARENT, &mend,
                             NAME_FORMAT " is not where its inode says", NAME_PARTS(name));
}

static int check_directory_name(struct lfs_checker *checker, const struct lfs_walked *row,
                                void *context)
{
    struct lfs_inode inode;
    struct name name;
    int err = unpack_name(row, &name);

    (void)context;
    if (err || !S_ISDIR(name.entry.type))
        return err;
    err = lfs_index_inode(checker->index, name.entry.ino, &inode);
    if (err)
        return err == -ENOENT ? 0 : err;
    if (!S_ISDIR(inode.mode) ||
        (inode.parent == name.directory && inode.cookie == name.entry.cookie))
        return 0;

    struct name own = {.directory = inode.parent};
    err = find_holder(checker, inode.cookie, &own);
    if (!err && own.entry.ino == name.entry.ino)
        err = drop_name(checker, &name, "is a second name of a directory");
    else if (!err || err == -ENOENT)
        err = adopt_name(checker, &name, &inode);
    return err < 0 ? err : 0;
}

int lfs_check_directory_names(struct lfs_checker *checker)
{
    return lfs_walk(checker, LFS_TABLE_NAME, check_directory_name, NULL);
}
