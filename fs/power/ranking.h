/*
 * Access counts, and the top m% by them.
 *
 * All counts decay at one rate, so their order changes only when a drive is accessed. Each has a
 * score that does not decay, its logarithm carried back to time zero, and no clock tick is needed.
 */
#ifndef LFS_POWER_RANKING_H
#define LFS_POWER_RANKING_H

#include <coldlfs/types.h>

#include <bsd/sys/tree.h>

struct lfs_count {
    double value;
    lfs_ns_t at_ns;
};

double lfs_count_read(const struct lfs_count *count, lfs_ns_t half_life_ns, lfs_ns_t now_ns);
double lfs_count_score(const struct lfs_count *count, lfs_ns_t half_life_ns);

/* When it will have decayed below `least`; may be LFS_NEVER, or in the past. */
lfs_ns_t lfs_count_lasts_ns(const struct lfs_count *count, lfs_ns_t half_life_ns, double least);

enum lfs_standing {
    LFS_UNRANKED,
    LFS_BELOW,
    LFS_ON_TOP,
};

struct lfs_rank {
    RB_ENTRY(lfs_rank) link;
    double score;
    lfs_disk_id_t disk; /* the lower number wins a tie */
    enum lfs_standing standing;
};

RB_HEAD(lfs_rank_tree, lfs_rank);

/* Start it zeroed. */
struct lfs_ranking {
    struct lfs_rank_tree top, below;
    uint32_t on_top;
    uint32_t places;
};

/* Enters a drive, or gives it a new score. */
void lfs_ranking_put(struct lfs_ranking *ranking, struct lfs_rank *rank, double score);
void lfs_ranking_remove(struct lfs_ranking *ranking, struct lfs_rank *rank);

/* After any change, call it until NULL: moves one drive into the top or out, and returns it. */
struct lfs_rank *lfs_ranking_settle(struct lfs_ranking *ranking);

#endif
