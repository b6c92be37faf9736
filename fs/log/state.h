/*
 * The log's state, for the files of this folder and the cleaner.
 *
 * A batch is open, then sealed, written, flushed; its buffer is kept until then, so that readers
 * find its chunks and a failed disk loses none. The lock guards everything here that changes,
 * unless a field says otherwise.
 */
#ifndef LFS_LOG_STATE_H
#define LFS_LOG_STATE_H

#include "fs/base/hash.h"
#include "fs/base/worker.h"
#include "fs/log/batch.h"
#include "fs/log/log.h"
#include "fs/log/losses.h"
#include "fs/log/mark.h"

/* Batches between the open one and the last flush. */
#define LFS_BATCHES_MAX 16u
/* Changes in memory at which a checkpoint begins, and at which writers wait for it. */
#define LFS_OVERLAY_TARGET_BYTES (16 * LFS_MIB)
#define LFS_OVERLAY_MAX_BYTES (32 * LFS_MIB)

/* A disk's segments by class, as of some moment. */
struct lfs_census {
    uint64_t version;
    lfs_seq_t now; /* 0: never taken */
    lfs_seq_t base_seq;
    uint64_t segments[LFS_CLASS_COUNT];
    uint64_t live_bytes[LFS_CLASS_COUNT];
    uint64_t dead_segments;    /* nothing in them is live or needed */
    uint64_t settled_segments; /* nothing in them has changed lately */
    uint64_t gain_bytes;       /* what cleaning them all would free */
    double aged_gain_bytes;    /* the same, weighted as by lfs_aged_gain() */
};

struct lfs_log_disk {
    struct lfs_member member;
    struct lfs_profile profile;
    _Atomic lfs_slot_t slots;
    lfs_slot_t used_slots;
    lfs_slot_t rotor;  /* where the search for a free slot goes on */
    bool writable;     /* counted in the pool's free space */
    bool stages;       /* counted in the staged slots */
    uint32_t draining; /* jobs that are emptying it: it is the last choice for new segments */
    struct lfs_census census;
    struct lfs_scrub_record scrubbed;

    /* While the pool's membership changes. */
    bool barred;          /* it is being emptied for good, and its space does not count */
    _Atomic bool filling; /* LFS_MEMBER_FILLING, without the lock */
    bool gated;           /* writes of batches wait */
    uint32_t writers;     /* threads that are writing batches to it */
    uint8_t *rewritten;   /* if not NULL, each such write sets the byte of its slot */

    /* Held across a flush or a stamp, so that whoever flushes next learns of a failure. */
    pthread_mutex_t flush_lock;
    _Atomic int write_error;
    bool flushed;       /* in this mount */
    _Atomic bool stale; /* LFS_MEMBER_STALE, ahead of the flag and without the lock */
    bool stamp_known;
    uint32_t stamp_copy; /* the older one, to be overwritten next */
    struct lfs_link stamp;
};

enum lfs_log_mode {
    LFS_LOG_WRITE,
    LFS_LOG_READ,    /* checkpoints what it replays */
    LFS_LOG_INSPECT, /* writes nothing */
    LFS_LOG_DRAFT,   /* a rebuild: transactions change only the index */
};

enum lfs_head_state {
    LFS_HEAD_READY,
    LFS_HEAD_ADRIFT,     /* the chain cannot go on; the next change asks for a restart */
    LFS_HEAD_RESTARTING, /* only the restart itself may make changes */
};

/* The chunk that was stored last, which a sequential write lengthens. */
struct lfs_tail {
    lfs_chunk_id_t id; /* 0: none */
    lfs_ino_t ino;
    uint64_t end_bytes;
    struct lfs_hasher *hasher;
};

struct lfs_log {
    pthread_mutex_t lock;
    _Atomic uint32_t lock_waiters;
    const struct lfs_env *env;
    struct lfs_event *progress;
    struct lfs_shelf *shelf;
    struct lfs_index *index;
    struct lfs_identity pool;
    enum lfs_log_mode mode;
    struct lfs_options options;
    uint32_t generation;
    _Atomic uint32_t disk_count;
    struct lfs_log_disk *disks[LFS_DISKS_MAX];

    /* The head. */
    struct lfs_mark mark;
    struct lfs_link base; /* durable, and in a checkpoint: nothing before it is needed */
    enum lfs_head_state head_state;
    bool restart_wanted;
    bool snapshot_wanted;
    bool snapshot_verified; /* the index was read in full for the one that is under way */
    struct lfs_batch *open; /* NULL, or not empty */
    struct lfs_draft *draft;
    struct lfs_tail tail;
    lfs_ns_t segment_began_ns;
    lfs_disk_id_t woken_next; /* the disk that was woken to take the head */

    /* Commit. */
    struct lfs_batches queue;    /* sealed and not yet flushed, in order */
    struct lfs_batches stranded; /* their disk failed; a restart stores their chunks again */
    struct lfs_batches spare;
    uint32_t queued;
    lfs_seq_t written_seq, flushed_seq;
    lfs_seq_t durable_seq; /* what fsync may acknowledge: flushed_seq, except in a restart */
    lfs_seq_t wanted_seq;
    lfs_ns_t unsynced_since_ns; /* or LFS_NEVER */
    bool unvouched;             /* this mount flushed a batch that no later one vouches for */
    bool writing;               /* some thread is doing the writer's job */
    uint32_t flush_waiters;     /* threads that would take it over */

    /* Checkpoints. */
    bool checkpointing;
    bool mark_changed;
    lfs_ns_t dirty_since_ns; /* or LFS_NEVER */

    /* Space. */
    uint64_t free_slots; /* on writable disks */
    uint64_t capacity_bytes;
    bool exhausted;              /* the cleaner found nothing to gain */
    bool starved;                /* a transaction waits for the cleaner */
    struct lfs_link stable_open; /* the segment that the stable stream is filling */
    bool has_cleaner;
    bool has_steward;
    bool may_grow;                     /* spares may be able to add space */
    bool growth_wanted;                /* a transaction waits for that */
    struct lfs_worker *steward;        /* who sees to it */
    _Atomic uint64_t foreground_reads; /* without the lock; background work yields to them */

    /* Staging. */
    uint64_t staged_slots; /* in use on the cache drives that are there */
    uint64_t drains;
    bool was_closed; /* cleanly, at the mark that this mount began with */

    struct lfs_parity *parity; /* NULL without a code */
    /* Notes durably, outside the log, that a parity disk is stale. Called without the lock. */
    int (*note_stale)(void *context, lfs_disk_id_t disk);
    void *note_context;

    struct lfs_worker *writer, *keeper, *cleaner;
    struct lfs_traffic traffic;
    struct lfs_losses losses;
    int failure; /* why the pool turned read-only */
    char failure_text[256];
};

/* With the lock. Turns the pool read-only for good, and says why. Returns err. */
int lfs_log_fail(struct lfs_log *log, int err, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* As lfs_log_fail(), for an index that has proved wrong: the next mount rebuilds it. */
int lfs_log_fail_index(struct lfs_log *log);

/* With the lock, which it drops meanwhile: waits for the next sign of progress. */
void lfs_log_await(struct lfs_log *log);

/* With the lock. Lets others have it for a moment, in the middle of a long job. */
void lfs_log_yield(struct lfs_log *log);

/* With the lock. Something changed that the next checkpoint must store. */
void lfs_log_touch(struct lfs_log *log);

/* Without the lock. Ends one of the log's workers, which others kick under the lock. */
void lfs_log_stop_worker(struct lfs_log *log, struct lfs_worker **worker);

#endif
