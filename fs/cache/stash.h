/*
 * The stash: the read cache on one cache drive. Any thread may call, with no lock held.
 *
 * Admitted bytes gather in memory, and a thread writes them in long runs, each followed by its part
 * of the band's directory. Nothing is ordered and nothing is trusted: an entry is found by the id
 * and checksum that the index has now, and its bytes are hashed at each read. So whatever a crash
 * or a fault leaves is at worst a miss.
 */
#ifndef LFS_CACHE_STASH_H
#define LFS_CACHE_STASH_H

#include "fs/cache/stash_policy.h"
#include "fs/log/log.h"

struct lfs_stash;

/* Loads the directories; what cannot be read is left out. Fails only for lack of memory. */
int lfs_stash_open(struct lfs_log *log, lfs_disk_id_t disk, bool writable,
                   struct lfs_stash **stash);

/* With env->manual: does what its thread would do now. */
void lfs_stash_step(struct lfs_stash *stash);

/* Writes what waits in memory, and the sightings. No read may be in progress. */
void lfs_stash_save(struct lfs_stash *stash);

/* Writes nothing. Takes NULL. */
void lfs_stash_close(struct lfs_stash *stash);

lfs_disk_id_t lfs_stash_disk(const struct lfs_stash *stash);

/* Whether it can still admit anything. */
bool lfs_stash_is_open(struct lfs_stash *stash);

/* How many of the chunk's first bytes it holds. */
uint32_t lfs_stash_holds(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk);

/* Copies checked bytes of the chunk. -ENOENT if it lacks them, or has just found them wrong. */
int lfs_stash_read(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk,
                   uint32_t skip_bytes, uint32_t size_bytes, const struct lfs_cause *cause,
                   uint8_t *to);

/* As lfs_stash_policy_note(). */
struct lfs_stash_wish lfs_stash_note(struct lfs_stash *stash, const struct lfs_stash_read *read);

/* Admits the first bytes of a verified chunk, and says whether. Waits if the drive lags far. */
bool lfs_stash_offer(struct lfs_stash *stash, const struct lfs_placed_chunk *chunk,
                     struct lfs_stash_wish wish, const uint8_t *data);

/* Adds to all but the misses. */
void lfs_stash_add_stats(struct lfs_stash *stash, struct lfs_stash_stats *stats);

#endif
