/* Finding the files that need lost data, from the index alone. With the log's lock. */
#ifndef LFS_CLEANER_SCRUB_NAMES_H
#define LFS_CLEANER_SCRUB_NAMES_H

#include "fs/log/state.h"

/* Start it zeroed. */
struct lfs_naming {
    struct lfs_loss_list *list; /* NULL between searches */
    lfs_ino_t ino;
    uint64_t offset_bytes; /* in that file, where the search goes on */
};

/* Looks at a bounded number of rows, if a list is wanted. The last step hands it to the log. */
int lfs_naming_step(struct lfs_naming *naming, struct lfs_log *log);

void lfs_naming_end(struct lfs_naming *naming, struct lfs_log *log);

#endif
