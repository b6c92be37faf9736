/* Rows that belong to no inode. Extents are someone's data, so they get an inode; the rest go. */
#include "cleaner/check_passes.h"

#include "cleaner/check_salvage.h"

#include <sys/stat.h>

struct strays {
    enum lfs_table table;
    const char *what;
    lfs_ino_t settled; /* the inode of the previous row, if that needs no more work */
};

static int check_row(struct lfs_checker *checker, const struct lfs_walked *row, void *context)
{
    const lfs_ino_t ino = row->parts.number[0];
    struct strays *strays = context;
    struct lfs_inode inode;

    if (ino == strays->settled)
        return 0;

    const int err = lfs_index_inode(checker->index, ino, &inode);
    if (err && err != -ENOENT)
        return err;
    if (!err && (strays->table != LFS_TABLE_TARGET || S_ISLNK(inode.mode))) {
        strays->settled = ino;
        return 0;
    }
    if (strays->table == LFS_TABLE_EXTENT) {
        strays->settled = ino;
        return lfs_salvage_inode(checker, ino, S_IFREG, "has extents");
    }

    struct lfs_mend mend = {0};
    lfs_mend_remove(&mend, strays->table, row->key);
    return lfs_checker_found(checker, LFS_FINDING_ROW_STRAY, &mend,
                             "%s is left over from inode %" PRIu64, strays->what, ino);
}

static int check_table(struct lfs_checker *checker, enum lfs_table table, const char *what)
{
    return lfs_walk(checker, table, check_row, &(struct strays){.table = table, .what = what});
}

int lfs_check_stray_rows(struct lfs_checker *checker)
{
    int err = check_table(checker, LFS_TABLE_EXTENT, "an extent");

    if (!err)
        err = check_table(checker, LFS_TABLE_XATTR, "an extended attribute");
    if (!err)
        err = check_table(checker, LFS_TABLE_TARGET, "a link's target");
    return err ? err : check_table(checker, LFS_TABLE_ORPHAN, "a pending delete");
}
