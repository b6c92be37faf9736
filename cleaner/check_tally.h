/* Sums by id in bounded memory. */
#ifndef LFS_CLEANER_CHECK_TALLY_H
#define LFS_CLEANER_CHECK_TALLY_H

#include "cleaner/checker.h"

/* Start it zeroed. */
struct lfs_tally {
    struct lfs_sum {
        uint64_t id, amount;
    } * sums;
    size_t count, capacity;
};

int lfs_tally_append(struct lfs_tally *tally, uint64_t id, uint64_t amount);
void lfs_tally_sort(struct lfs_tally *tally);
/* In a sorted tally; NULL if the id is not there. */
struct lfs_sum *lfs_tally_find(const struct lfs_tally *tally, uint64_t id);
void lfs_tally_free(struct lfs_tally *tally);

/* How the rows of one table refer to those of another. */
struct lfs_references {
    enum lfs_table targets, sources;
    /* Which target a source row names, and by how much. */
    int (*weigh)(const struct lfs_walked *source, struct lfs_sum *reference);
    int (*judge)(struct lfs_checker *checker, uint64_t target, uint64_t total);
};

/* Judges every target by its total. Reads the sources once for each window of targets. */
int lfs_tally_references(struct lfs_checker *checker, const struct lfs_references *references);

#endif
