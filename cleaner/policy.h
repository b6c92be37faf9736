/* When to clean, and what. Pure: it sees summaries, and the mechanism is elsewhere. */
#ifndef LFS_CLEANER_POLICY_H
#define LFS_CLEANER_POLICY_H

#include <coldlfs/cleaner.h>

struct lfs_clean_disk {
    const struct lfs_profile *profile;
    uint64_t slots, free_slots; /* 0 and 0 if it cannot be used */
    uint64_t settled_slots;
    uint64_t live_bytes, gain_bytes;
    double aged_gain_bytes;
    enum lfs_class disk_class;
    bool awake, head;
};

struct lfs_clean_view {
    enum lfs_clean_policy policy;
    uint32_t segment_bytes;
    uint64_t free_slots;
    uint64_t reserve_slots; /* below this, writers wait */
    bool starved;           /* some do */
    bool writing;           /* the head has moved on since the cleaner last rested */
    const struct lfs_clean_disk *disks;
    uint32_t disk_count;
};

enum lfs_round_kind {
    LFS_ROUND_NONE,
    LFS_ROUND_EMPTY,  /* every segment of one disk, in order */
    LFS_ROUND_SIFT,   /* those of one disk that gain enough, in order */
    LFS_ROUND_GREEDY, /* the emptiest of any disk, until enough is free */
};

struct lfs_round {
    enum lfs_round_kind kind;
    lfs_disk_id_t disk;        /* for a greedy round, the one to leave out, or LFS_NO_DISK */
    uint32_t least_gain_bytes; /* of a segment that is worth taking */
    uint64_t goal_slots;       /* of a greedy round: free slots at which it ends */
    bool evicts_stable;        /* a sift also takes stable segments, whatever they gain */
    bool in_place; /* the data may have to go back to the same disk, so free each segment at once */
};

/* What to do unasked. */
struct lfs_round lfs_clean_decide(const struct lfs_clean_view *view);

/* What to do to one disk when asked to clean the whole pool. */
struct lfs_round lfs_clean_decide_asked(const struct lfs_clean_view *view, lfs_disk_id_t id);

/* Of a segment in a greedy round; the highest goes first. */
double lfs_clean_merit(const struct lfs_clean_view *view, lfs_disk_id_t disk, uint32_t gain_bytes);

#endif
