/*
 * The one way in which a record changes the index: in normal work, in recovery and in a rebuild.
 *
 * It keeps the derived tables and the totals a function of the logged rows alone, whatever state
 * it starts from, so a replay may begin at a snapshot. Changes are provisional: settle them.
 */
#ifndef LFS_INDEX_APPLY_H
#define LFS_INDEX_APPLY_H

#include "fs/index/index.h"
#include "fs/index/record.h"

/* The record must be valid. `now` is the sequence number of the head's segment. */
int lfs_index_apply(struct lfs_index *index, const struct lfs_record *record, lfs_seq_t now);

/* Sets a segment's row or, with NULL, frees the segment. */
int lfs_index_set_segment(struct lfs_index *index, lfs_disk_id_t disk, lfs_slot_t slot,
                          const struct lfs_segment *segment);

#endif
