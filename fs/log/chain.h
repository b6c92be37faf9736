/* Reading batches back, from whichever copy of their header and records is good. No lock. */
#ifndef LFS_LOG_CHAIN_H
#define LFS_LOG_CHAIN_H

#include "fs/log/state.h"

struct lfs_found {
    struct lfs_header header;
    uint8_t *records;  /* for free(); checked and well formed; NULL if neither copy is */
    bool copy_damaged; /* one copy of the header or the records is */
    bool unreadable;   /* and that was a read error, not a bad checksum */
};

/*
 * The batch of the log at a position; with batch_seq 0, whichever of that segment is at the place.
 * -ENODATA: there is none, so the log ends here. -ENODEV: its disk is missing. -EIO: a read failed,
 * so nobody knows. -LFS_ECORRUPT: there is none, but a later batch says that there was.
 * Parity is asked about any fault, and with `expected` about a batch that is simply not there.
 */
int lfs_chain_read(struct lfs_log *log, const struct lfs_position *at, bool expected,
                   struct lfs_found *found);

/* The first batch of either stream that starts at the place or later in its segment; or -ENODATA.
 */
int lfs_chain_search(struct lfs_log *log, const struct lfs_place *from, struct lfs_found *found);

/* Reads one block: the first header of a segment, or -ENODATA. */
int lfs_chain_peek(struct lfs_log *log, const struct lfs_place *place, uint8_t *block,
                   struct lfs_header *header);

/* Checks the data of the chunks that the batch holds: 0, -LFS_ECORRUPT or a read error. */
int lfs_chain_verify(struct lfs_log *log, const struct lfs_found *found);

#endif
