/*
 * What the stash, the read cache on a cache drive, keeps. Pure: no I/O, lock or clock, so a
 * simulator can run the same code. Time is counted in bytes read.
 *
 * The stash is cut into bands. A band is filled from its start and emptied as a whole, so the drive
 * is written in sequence. An entry is a chunk, or its first bytes.
 *
 * Admission. A chunk is admitted when some of it is read a second time. Once the stash is full, the
 * two reads must lie less than a stash apart, so even a repeated scan passes by. What lies in the
 * first LFS_STASH_HEAD_BYTES of a file is admitted at its first read, but only into free room.
 *
 * Replacement. The band goes whose bytes were read longest ago, on average. Bands of heads are sure
 * of half the stash.
 *
 * For each read: it is a hit if lfs_stash_policy_find() yields an entry that reaches its end. Then
 * call lfs_stash_policy_note(), hit or not, and lfs_stash_policy_admit() if that wishes for bytes.
 */
#ifndef LFS_CACHE_STASH_POLICY_H
#define LFS_CACHE_STASH_POLICY_H

#include "fs/cache/sightings.h"

#define LFS_STASH_HEAD_BYTES (256 * LFS_KIB)
#define LFS_STASH_BANDS_MAX 4096u
#define LFS_STASH_BAND_ENTRIES_MAX 65536u
#define LFS_STASH_ENTRIES_MAX (UINT32_C(1) << 21)

struct lfs_stash_policy;

struct lfs_stash_shape {
    uint32_t bands;
    uint32_t band_bytes;   /* of data */
    uint32_t band_entries; /* at most */
    uint32_t sightings;    /* chunks whose reads are remembered */
};

/* Ids can repeat after a crash; with the checksum, a key names one content. */
struct lfs_stash_key {
    lfs_chunk_id_t id;
    uint64_t checksum;
};

struct lfs_stash_entry {
    struct lfs_stash_key key;
    uint64_t sum; /* the owner's; not looked at */
    uint32_t band, offset_bytes;
    uint32_t size_bytes; /* from the chunk's start */
};

/* Of part of one chunk. */
struct lfs_stash_read {
    struct lfs_stash_key key;
    uint32_t chunk_bytes;
    uint32_t skip_bytes, size_bytes;
    uint64_t file_offset_bytes; /* of the first byte read */
};

enum lfs_stash_kind {
    LFS_STASH_HEAD,
    LFS_STASH_REUSED,
    LFS_STASH_KINDS,
};

struct lfs_stash_wish {
    uint32_t size_bytes; /* from the chunk's start; 0: let it pass */
    enum lfs_stash_kind kind;
    bool may_evict;
};

struct lfs_stash_band {
    enum lfs_stash_kind kind;
    uint64_t opened;  /* when; differs each time that it is filled */
    uint32_t entries; /* admitted since, with those that are gone */
};

/* For a stash of about this much data. Below 2 MiB it has no band, and admits nothing. */
struct lfs_stash_shape lfs_stash_shape_for(uint64_t capacity_bytes);

int lfs_stash_policy_create(const struct lfs_stash_shape *shape, struct lfs_stash_policy **policy);

/* Takes NULL. */
void lfs_stash_policy_destroy(struct lfs_stash_policy *policy);

uint64_t lfs_stash_policy_used_bytes(const struct lfs_stash_policy *policy);
uint32_t lfs_stash_policy_entries(const struct lfs_stash_policy *policy);

/* NULL if there is none. Entries are good until the next call that changes the policy. */
const struct lfs_stash_entry *lfs_stash_policy_find(const struct lfs_stash_policy *policy,
                                                    struct lfs_stash_key key);

struct lfs_stash_wish lfs_stash_policy_note(struct lfs_stash_policy *policy,
                                            const struct lfs_stash_read *read);

/* Replaces a shorter entry, and may empty a band. NULL if there is no room or no memory. */
struct lfs_stash_entry *lfs_stash_policy_admit(struct lfs_stash_policy *policy,
                                               struct lfs_stash_key key,
                                               struct lfs_stash_wish wish);

/* The chunk is deleted, or its copy is bad. */
void lfs_stash_policy_forget(struct lfs_stash_policy *policy, struct lfs_stash_key key);

/* The rest is for an owner that keeps the stash across mounts. */

/* The next entry of this kind will start at a multiple of the unit, which divides a band. */
void lfs_stash_policy_pad(struct lfs_stash_policy *policy, enum lfs_stash_kind kind,
                          uint32_t unit_bytes);

struct lfs_sightings *lfs_stash_policy_sightings(struct lfs_stash_policy *policy);
struct lfs_stash_band lfs_stash_policy_band(const struct lfs_stash_policy *policy, uint32_t band);

/* By its number in the band. Its size is 0 if it is gone. */
const struct lfs_stash_entry *lfs_stash_policy_entry(const struct lfs_stash_policy *policy,
                                                     uint32_t band, uint32_t number);

/* Before any read: a band, then its entries in order. False if one cannot be where it says. */
void lfs_stash_policy_restore_band(struct lfs_stash_policy *policy, uint32_t band,
                                   enum lfs_stash_kind kind, uint64_t opened);
bool lfs_stash_policy_restore(struct lfs_stash_policy *policy, const struct lfs_stash_entry *entry);

#endif
