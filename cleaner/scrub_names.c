/* A chunk knows only the file that it was written for, and not its copies: so every extent is
 * tried. */
#include "cleaner/scrub_names.h"

#include "fs/base/arith.h"

#include <stdlib.h>
#include <sys/stat.h>

#define ROWS_PER_STEP 512u
#define EXTENTS_PER_LOOK 32u

struct search {
    struct lfs_naming *naming;
    struct lfs_log *log;
    uint64_t rows;
};

static void add(struct lfs_naming *naming, uint64_t offset_bytes, enum lfs_loss_kind kind)
{
    if (naming->list->count < LFS_LOST_FILES_MAX)
        naming->list->files[naming->list->count] =
            (struct lfs_loss){naming->ino, offset_bytes, kind};
    naming->list->count++;
}

/* LFS_SCAN_STOP if the step's rows are used up first. */
static int search_extents(struct search *search, uint64_t size_bytes)
{
    struct lfs_naming *naming = search->naming;
    struct lfs_extent extents[EXTENTS_PER_LOOK];
    enum lfs_loss_kind kind;

    for (size_t count = EXTENTS_PER_LOOK;
         count == EXTENTS_PER_LOOK && naming->offset_bytes < size_bytes;) {
        if (search->rows >= ROWS_PER_STEP)
            return LFS_SCAN_STOP;

        const int err = lfs_index_extents(search->log->index, naming->ino, naming->offset_bytes,
                                          size_bytes, extents, EXTENTS_PER_LOOK, &count);
        if (err)
            return err;
        search->rows += count;
        for (size_t i = 0; i < count; i++) {
            if (lfs_losses_cover(search->log, &extents[i], &kind)) {
                add(naming, extents[i].offset_bytes, kind);
                return 0;
            }
            naming->offset_bytes = extents[i].offset_bytes + extents[i].size_bytes;
        }
    }
    return 0;
}

static int search_file(void *context, struct lfs_bytes key, struct lfs_bytes value)
{
    struct search *search = context;
    struct lfs_naming *naming = search->naming;
    const struct lfs_losses *losses = &search->log->losses;
    struct lfs_key_parts parts;
    struct lfs_inode inode;
    int err = 0;

    if (lfs_key_unpack(LFS_TABLE_INODE, key, &parts) || lfs_inode_unpack(value, &inode))
        return -LFS_ECORRUPT;
    if (parts.number[0] != naming->ino)
        naming->offset_bytes = 0;
    naming->ino = parts.number[0];
    if (search->rows++ >= ROWS_PER_STEP)
        return LFS_SCAN_STOP;
    if (inode.links && inode.flags & LFS_INODE_DAMAGED)
        add(naming, 0, LFS_LOSS_DAMAGED);
    else if (inode.links && S_ISREG(inode.mode) && (losses->chunk_count || losses->absent_disks))
        err = search_extents(search, inode.size_bytes);
    return err;
}

int lfs_naming_step(struct lfs_naming *naming, struct lfs_log *log)
{
    struct lfs_losses *losses = &log->losses;
    struct search search = {naming, log, 0};
    struct lfs_key from;

    if (!naming->list) {
        *naming = (struct lfs_naming){.list = calloc(1, sizeof *naming->list)};
        if (!naming->list)
            return -ENOMEM;
        losses->list_wanted = false;
        losses->listing = true;
    }
    lfs_key_id(&from, naming->ino);

    const int err = lfs_index_scan(log->index, LFS_TABLE_INODE, &from, NULL, search_file, &search);
    if (err)
        return err == LFS_SCAN_STOP ? 0 : err;
    /* Whether there is one is saved, so that the next mount makes it again. */
    losses->unsaved |= !naming->list->count != !(losses->list && losses->list->count);
    free(losses->list);
    losses->list = naming->list;
    naming->list = NULL;
    losses->listing = false;
    return 0;
}

void lfs_naming_end(struct lfs_naming *naming, struct lfs_log *log)
{
    log->losses.list_wanted |= log->losses.listing;
    log->losses.listing = false;
    free(naming->list);
    naming->list = NULL;
}
