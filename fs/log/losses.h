/*
 * What is known to be lost: chunks that neither their disk nor parity could give, and the files
 * that need them. Reads and scrubs note the chunks; the scrubber finds the files and keeps both
 * across mounts. With the log's lock; touches no disk.
 */
#ifndef LFS_LOG_LOSSES_H
#define LFS_LOG_LOSSES_H

#include "fs/base/worker.h"
#include "fs/log/log.h"

#define LFS_LOST_CHUNKS_MAX 65536u

/* With its checksum, because an index that was rolled back gives an id out again. */
struct lfs_lost_chunk {
    lfs_chunk_id_t id;
    uint64_t checksum;
};

/* A file, and one place in it that cannot be read. */
struct lfs_loss {
    lfs_ino_t ino;
    uint64_t offset_bytes;
    enum lfs_loss_kind kind;
};

struct lfs_loss_list {
    uint64_t count; /* the first LFS_LOST_FILES_MAX are in `files` */
    struct lfs_loss files[LFS_LOST_FILES_MAX];
};

struct lfs_losses {
    struct lfs_lost_chunk *chunks; /* by id */
    size_t chunk_count, capacity;
    bool overflowed;            /* some chunk could not be noted */
    bool unsaved;               /* the chunks have changed */
    struct lfs_loss_list *list; /* NULL if empty */
    bool list_wanted, listing;  /* the list is out of date; a new one is being made */
    uint32_t absent_disks;      /* when it was last asked for */
    struct lfs_worker *scrubber;
};

void lfs_losses_free(struct lfs_losses *losses);

void lfs_losses_note(struct lfs_log *log, struct lfs_lost_chunk chunk);

/* The chunk has been read, and was sound. */
void lfs_losses_clear(struct lfs_log *log, lfs_chunk_id_t id);

/* Whether the data of this extent cannot be read, and if so why. */
bool lfs_losses_cover(struct lfs_log *log, const struct lfs_extent *extent,
                      enum lfs_loss_kind *kind);

/* Forgets what has been deleted since, and asks for a new list if it is out of date. */
void lfs_losses_review(struct lfs_log *log);

/* Whether something is lost that no returning disk would bring back. Review first. */
bool lfs_losses_are_final(const struct lfs_log *log);

#endif
