/*
 * The log, as the layers above it use it: one lock, transactions, and chunks.
 *
 * The lock guards the index and the open batch. It is never held during I/O on a data disk.
 */
#ifndef LFS_LOG_LOG_H
#define LFS_LOG_LOG_H

#include "fs/disk/shelf.h"
#include "fs/index/query.h"

#include <coldlfs/stats.h>

struct lfs_log;
struct lfs_txn;

void lfs_log_lock(struct lfs_log *log);
void lfs_log_unlock(struct lfs_log *log);

/* These are fixed while the log is open, and need no lock. */
struct lfs_index *lfs_log_index(struct lfs_log *log);
struct lfs_shelf *lfs_log_shelf(struct lfs_log *log);
const struct lfs_env *lfs_log_env(const struct lfs_log *log);
uint32_t lfs_log_disk_count(const struct lfs_log *log);
uint32_t lfs_log_segment_bytes(const struct lfs_log *log);
bool lfs_log_has_parity(const struct lfs_log *log);
/* Differs between mounts: the generation of the inodes made in this one. */
uint32_t lfs_log_generation(const struct lfs_log *log);
/* What lfs_pool_wait() waits on. Signal it when a -LFS_EWAIT of your own may have ended. */
struct lfs_event *lfs_log_progress(struct lfs_log *log);

/* With the lock. */
void lfs_log_space(struct lfs_log *log, struct lfs_space *space);
/* Whether the pool lacks a disk that it should have. A retired one is not lacking. */
bool lfs_log_lacks_disk(struct lfs_log *log, lfs_disk_id_t disk);

/* How deep into the reserve of free segments a transaction may reach. */
enum lfs_tier {
    LFS_TIER_WRITE,  /* -ENOSPC if it would take the pool past its capacity */
    LFS_TIER_DELETE, /* gives space back, now or soon */
    LFS_TIER_CLEANER,
    LFS_TIER_SNAPSHOT,
};

/*
 * Reads the index, sees its own changes there, and makes them with the calls below. It passes on
 * their errors unchanged: when the batch is full it is undone and run again, so it must set its
 * outputs afresh each time and change nothing else.
 */
typedef int (*lfs_txn_fn)(struct lfs_txn *txn, void *context);

/* A transaction's keys and values may add up to this much. */
#define LFS_TXN_MAX_BYTES (256 * LFS_KIB)

/*
 * With the lock, which it does not drop. Runs one atomic operation: all of it, or on any error
 * none. -LFS_EWAIT, -ENOSPC and -EROFS come only from a body that tries to change something.
 */
int lfs_log_run(struct lfs_log *log, enum lfs_tier tier, lfs_txn_fn body, void *context);

struct lfs_index *lfs_txn_index(struct lfs_txn *txn);
int lfs_txn_put(struct lfs_txn *txn, enum lfs_table table, const struct lfs_key *key,
                struct lfs_bytes value);
/* A row that is not there is no error. */
int lfs_txn_delete(struct lfs_txn *txn, enum lfs_table table, const struct lfs_key *key);

int lfs_txn_put_inode(struct lfs_txn *txn, lfs_ino_t ino, const struct lfs_inode *inode);
int lfs_txn_put_entry(struct lfs_txn *txn, lfs_ino_t directory, struct lfs_bytes name,
                      const struct lfs_entry *entry);
int lfs_txn_put_extent(struct lfs_txn *txn, lfs_ino_t ino, const struct lfs_extent *extent);
int lfs_txn_put_chunk(struct lfs_txn *txn, lfs_chunk_id_t id, const struct lfs_chunk *chunk);
int lfs_txn_put_member(struct lfs_txn *txn, lfs_disk_id_t disk, const struct lfs_member *member);

lfs_ino_t lfs_txn_new_ino(struct lfs_txn *txn);

/*
 * Stores the first bytes of data, at least one, for this offset of a file, and fills in the extent
 * that must now be put; its bytes are already counted as referenced. They become a new chunk, or
 * lengthen the one stored last if they continue it: then skip_bytes is not 0, and the extent can be
 * merged with the one before. Call it at most once in a transaction.
 */
int lfs_txn_store(struct lfs_txn *txn, lfs_ino_t ino, uint64_t offset_bytes, struct lfs_bytes data,
                  struct lfs_extent *extent);

/* Extents name this many bytes of the chunk fewer; at none, it is deleted. */
int lfs_txn_release(struct lfs_txn *txn, lfs_chunk_id_t id, uint32_t size_bytes);

/* A copy of an extent names this many bytes of the chunk more. */
int lfs_txn_share(struct lfs_txn *txn, lfs_chunk_id_t id, uint32_t size_bytes);

/* Copies a chunk, whose whole data this is, to the head. It keeps its id. */
int lfs_txn_move(struct lfs_txn *txn, const struct lfs_placed_chunk *placed, const uint8_t *data);

/*
 * With the lock. The bytes of a chunk that has not reached its disk yet, or NULL. Such a chunk may
 * still grow, so it must not be cached; one that has reached its disk never changes.
 */
const uint8_t *lfs_log_buffered(struct lfs_log *log, const struct lfs_chunk *chunk);

/*
 * Without the lock. Reads whole blocks of one segment, unchecked, into an aligned buffer.
 *
 * Readers pin nothing, so the cleaner may have moved a chunk and its segment been reused. When a
 * read fails or a checksum does not match, look the chunk up again: only if it is still in the same
 * place is it damaged, and then call lfs_log_report_damage().
 */
int lfs_log_read(struct lfs_log *log, const struct lfs_place *from, size_t size_bytes,
                 const struct lfs_cause *cause, void *buffer);

/*
 * Without the lock. Reads one chunk by itself into any buffer, and checks it: -LFS_ECORRUPT. If its
 * disk has it wrong, this rebuilds it from parity and has it repaired.
 */
int lfs_log_read_chunk(struct lfs_log *log, const struct lfs_placed_chunk *placed,
                       const struct lfs_cause *cause, uint8_t *data);

/* These three do no I/O, and take any lock or none. */

/* Whether the chunk can be read now, from its disk or from parity, without a wake. */
bool lfs_log_is_ready(struct lfs_log *log, const struct lfs_chunk *chunk);

/* Starts the wake that a read of it needs, if any: as lfs_shelf_demand(). */
int lfs_log_demand(struct lfs_log *log, const struct lfs_chunk *chunk,
                   const struct lfs_cause *cause);

/* Whether its disk is gone, and parity cannot stand in. */
bool lfs_log_is_lost(struct lfs_log *log, const struct lfs_chunk *chunk);

/* With the lock. Counts it, says so, and marks the pool as damaged. */
void lfs_log_report_damage(struct lfs_log *log, lfs_chunk_id_t id, const struct lfs_chunk *chunk);

#endif
