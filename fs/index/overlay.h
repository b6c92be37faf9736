/*
 * An overlay: the rows that have changed since the last checkpoint, sorted, in memory.
 * Changes are provisional until they are kept or undone, and neither of those can fail.
 */
#ifndef LFS_INDEX_OVERLAY_H
#define LFS_INDEX_OVERLAY_H

#include <coldlfs/format.h>

struct lfs_overlay;
struct lfs_overlay_row;

struct lfs_overlay *lfs_overlay_create(void);
void lfs_overlay_destroy(struct lfs_overlay *overlay);

/* Memory in use; 0 if and only if it has no row. */
uint64_t lfs_overlay_bytes(const struct lfs_overlay *overlay);

/* The row with this key, the first at or after it, and the next one; or NULL. */
struct lfs_overlay_row *lfs_overlay_find(struct lfs_overlay *overlay, enum lfs_table table,
                                         struct lfs_bytes key);
struct lfs_overlay_row *lfs_overlay_seek(struct lfs_overlay *overlay, enum lfs_table table,
                                         struct lfs_bytes key);
struct lfs_overlay_row *lfs_overlay_next(struct lfs_overlay_row *row);

struct lfs_bytes lfs_overlay_key(const struct lfs_overlay_row *row);

/* False if the row stands for a deletion. */
bool lfs_overlay_value(const struct lfs_overlay_row *row, struct lfs_bytes *value);

/*
 * A NULL value deletes. `existed` says whether the index had the row until now: one that is made
 * and deleted within the same overlay leaves no trace.
 */
int lfs_overlay_set(struct lfs_overlay *overlay, enum lfs_table table, struct lfs_bytes key,
                    const struct lfs_bytes *value, bool existed);

void lfs_overlay_keep(struct lfs_overlay *overlay);
void lfs_overlay_undo(struct lfs_overlay *overlay);

/* Moves all the rows of a newer overlay into this one, and frees that. Cannot fail. */
void lfs_overlay_absorb(struct lfs_overlay *overlay, struct lfs_overlay *newer);

#endif
