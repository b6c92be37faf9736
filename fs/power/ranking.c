#include "fs/power/ranking.h"

#include "fs/base/units.h"

double lfs_count_read(const struct lfs_count *count, lfs_ns_t half_life_ns, lfs_ns_t now_ns)
{
    return count->value * exp2(-fmax(0, (double)(now_ns - count->at_ns)) / (double)half_life_ns);
}

double lfs_count_score(const struct lfs_count *count, lfs_ns_t half_life_ns)
{
    if (count->value <= 0)
        return -INFINITY;
    return log2(count->value) + (double)count->at_ns / (double)half_life_ns;
}

lfs_ns_t lfs_count_lasts_ns(const struct lfs_count *count, lfs_ns_t half_life_ns, double least)
{
    if (least <= 0)
        return LFS_NEVER;
    if (count->value < least)
        return count->at_ns;

    const double seconds = log2(count->value / least) * lfs_seconds(half_life_ns);
    return lfs_after(count->at_ns + 1, lfs_ns_of(seconds));
}

static int compare_ranks(const struct lfs_rank *a, const struct lfs_rank *b)
{
    if (a->score != b->score)
        return a->score < b->score ? -1 : 1;
    return (a->disk < b->disk) - (a->disk > b->disk);
}

RB_GENERATE_INTERNAL(lfs_rank_tree, lfs_rank, link, compare_ranks, __attribute__((unused)) static)

static void insert(struct lfs_ranking *ranking, struct lfs_rank *rank, enum lfs_standing standing)
{
    rank->standing = standing;
    ranking->on_top += standing == LFS_ON_TOP;
    RB_INSERT(lfs_rank_tree, standing == LFS_ON_TOP ? &ranking->top : &ranking->below, rank);
}

void lfs_ranking_remove(struct lfs_ranking *ranking, struct lfs_rank *rank)
{
    if (rank->standing == LFS_UNRANKED)
        return;
    ranking->on_top -= rank->standing == LFS_ON_TOP;
    RB_REMOVE(lfs_rank_tree, rank->standing == LFS_ON_TOP ? &ranking->top : &ranking->below, rank);
    rank->standing = LFS_UNRANKED;
}

void lfs_ranking_put(struct lfs_ranking *ranking, struct lfs_rank *rank, double score)
{
    const enum lfs_standing standing = rank->standing == LFS_ON_TOP ? LFS_ON_TOP : LFS_BELOW;

    lfs_ranking_remove(ranking, rank);
    rank->score = score;
    insert(ranking, rank, standing);
}

static struct lfs_rank *move(struct lfs_ranking *ranking, struct lfs_rank *rank,
                             enum lfs_standing standing)
{
    lfs_ranking_remove(ranking, rank);
    insert(ranking, rank, standing);
    return rank;
}

struct lfs_rank *lfs_ranking_settle(struct lfs_ranking *ranking)
{
    struct lfs_rank *weakest = RB_MIN(lfs_rank_tree, &ranking->top);
    struct lfs_rank *challenger = RB_MAX(lfs_rank_tree, &ranking->below);

    if (challenger && ranking->on_top < ranking->places)
        return move(ranking, challenger, LFS_ON_TOP);
    if (weakest && (ranking->on_top > ranking->places ||
                    (challenger && compare_ranks(challenger, weakest) > 0)))
        return move(ranking, weakest, LFS_BELOW);
    return NULL;
}
