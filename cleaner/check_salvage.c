#include "cleaner/check_salvage.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/env.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define NAME_BYTES 48u

static struct lfs_inode blank_inode(const struct lfs_checker *checker, uint32_t type)
{
    const struct lfs_time now = lfs_wall_time(lfs_log_env(checker->log));
    const bool is_directory = S_ISDIR(type);

    return (struct lfs_inode){.mode = type | (is_directory ? 0700u : 0600u),
                              .uid = geteuid(),
                              .gid = getegid(),
                              .links = is_directory ? 2 : 1,
                              .generation = lfs_log_generation(checker->log),
                              .atime = now,
                              .mtime = now,
                              .ctime = now,
                              .parent = LFS_ROOT_INO,
                              .next_cookie = is_directory ? LFS_FIRST_COOKIE : 0};
}

static int note_end(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    (void)checker;
    *(uint64_t *)context = row->parts.number[1];
    return 0;
}

static int measure(struct lfs_checker *checker, lfs_ino_t ino, struct lfs_inode *inode)
{
    struct lfs_bytes target = {0};
    struct lfs_key key;

    if (S_ISREG(inode->mode)) {
        inode->flags = LFS_INODE_DAMAGED;
        inode->size_bytes = 1; /* an empty file would never be read, and so would look sound */
        return lfs_walk_range(checker, LFS_TABLE_EXTENT, ino, ino + 1, note_end,
                              &inode->size_bytes);
    }
    if (!S_ISLNK(inode->mode))
        return 0;
    lfs_key_id(&key, ino);
    const int err = lfs_index_get(checker->index, LFS_TABLE_TARGET, &key, &target);
    inode->mode |= 0777;
    inode->size_bytes = target.size;
    return err == -ENOENT ? 0 : err;
}

int lfs_salvage_inode(struct lfs_checker *checker, lfs_ino_t ino, uint32_t type,
                      const char *witness)
{
    struct lfs_inode inode = blank_inode(checker, type);
    struct lfs_mend mend = {0};
    const int err = measure(checker, ino, &inode);

    if (err)
        return err;
    lfs_mend_inode(&mend, ino, &inode);
    return lfs_checker_found(checker, LFS_FINDING_INODE_MISSING, &mend,
                             "inode %" PRIu64 " is gone, but %s", ino, witness);
}

static int note_last_cookie(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct lfs_key_parts parts;
    const int err = lfs_key_unpack(LFS_TABLE_ORDER, key, &parts);

    (void)value;
    if (!err)
        *(uint64_t *)context = parts.number[1] + 1;
    return err;
}

int lfs_salvage_cookie(struct lfs_checker *checker, lfs_ino_t directory, struct lfs_inode *inode,
                       uint64_t *cookie)
{
    struct lfs_key from, to;
    int err = lfs_index_inode(checker->index, directory, inode);

    if (err)
        return err;
    *cookie = lfs_max(inode->next_cookie, LFS_FIRST_COOKIE);
    lfs_key_pair(&from, directory, *cookie);
    lfs_key_id(&to, directory + 1);
    err = lfs_index_scan(checker->index, LFS_TABLE_ORDER, &from, &to, note_last_cookie, cookie);
    inode->next_cookie = *cookie + 1;
    return err;
}

/* Adds to the repair the inode's one name, and the inode. */
static int mend_into(struct lfs_checker *checker, struct lfs_mend *mend, lfs_ino_t directory,
                     const char *name, lfs_ino_t ino, struct lfs_inode *inode)
{
    struct lfs_entry entry = {.ino = ino, .type = inode->mode & S_IFMT};
    struct lfs_inode parent;
    const int err = lfs_salvage_cookie(checker, directory, &parent, &entry.cookie);

    if (err)
        return err;
    parent.size_bytes++;
    parent.links += S_ISDIR(inode->mode);
    inode->parent = directory;
    inode->cookie = entry.cookie;
    inode->links = S_ISDIR(inode->mode) ? (uint32_t)lfs_max(inode->links, 2) : 1;
    lfs_mend_inode(mend, directory, &parent);
    lfs_mend_inode(mend, ino, inode);
    lfs_mend_name(mend, directory, lfs_bytes_of_text(name), &entry);
    return 0;
}

/*
 * Tries "stem", "stem.1" and so on. Gives -ENOENT at a name that is free, or 0 at one that has the
 * wanted type.
 */
static int probe_names(struct lfs_checker *checker, lfs_ino_t directory, const char *stem,
                       uint32_t wanted_type, char name[NAME_BYTES], struct lfs_entry *entry)
{
    snprintf(name, NAME_BYTES, "%s", stem);
    for (uint32_t attempt = 1;; attempt++) {
        const int err = lfs_index_entry(checker->index, directory, lfs_bytes_of_text(name), entry);

        if (err || entry->type == wanted_type)
            return err;
        snprintf(name, NAME_BYTES, "%s.%" PRIu32, stem, attempt);
    }
}

static int take_ino(struct lfs_txn *txn, void *context)
{
    *(lfs_ino_t *)context = lfs_txn_new_ino(txn);
    return 0;
}

static int find_lost_found(struct lfs_checker *checker)
{
    struct lfs_inode inode = blank_inode(checker, S_IFDIR);
    struct lfs_mend mend = {0};
    struct lfs_entry entry = {0};
    char name[NAME_BYTES];
    int err = probe_names(checker, LFS_ROOT_INO, "lost+found", S_IFDIR, name, &entry);

    if (err == -ENOENT) {
        err = lfs_checker_run(checker, take_ino, &entry.ino);
        if (!err)
            err = mend_into(checker, &mend, LFS_ROOT_INO, name, entry.ino, &inode);
        if (!err)
            err = lfs_checker_apply(checker, &mend);
    }
    checker->lost_found = entry.ino;
    return err;
}

int lfs_salvage_unreachable(struct lfs_checker *checker, lfs_ino_t ino, struct lfs_mend *mend,
                            const char *reason)
{
    char stem[24], name[NAME_BYTES];
    struct lfs_entry taken;
    struct lfs_inode inode;

    if (!checker->repair)
        return lfs_checker_found(checker, LFS_FINDING_UNREACHABLE, NULL, "inode %" PRIu64 " %s",
                                 ino, reason);

    int err = checker->lost_found ? 0 : find_lost_found(checker);
    if (!err)
        err = lfs_index_inode(checker->index, ino, &inode);
    if (err)
        return err;
    snprintf(stem, sizeof stem, "#%" PRIu64, ino);
    err = probe_names(checker, checker->lost_found, stem, 0, name, &taken);
    if (err == -ENOENT)
        err = mend_into(checker, mend, checker->lost_found, name, ino, &inode);
    return err ? err
               : lfs_checker_found(checker, LFS_FINDING_UNREACHABLE, mend,
                                   "inode %" PRIu64 " %s; it is now %s in lost+found", ino, reason,
                                   name);
}
