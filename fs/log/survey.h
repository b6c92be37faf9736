/* The survey: what the first block of every slot says. It is how a rebuild finds the log. */
#ifndef LFS_LOG_SURVEY_H
#define LFS_LOG_SURVEY_H

#include "fs/log/state.h"

struct lfs_sighting {
    struct lfs_link link;
    uint64_t epoch;
    enum lfs_stream stream;
    bool tentative;
};

struct lfs_survey {
    struct lfs_sighting *segments; /* by sequence number, then epoch; for free() */
    size_t count;
    struct lfs_link base;             /* the latest that any stamp or header names */
    lfs_seq_t vouched_seq;            /* the latest batch that any header says was durable */
    lfs_seq_t segment_seq, batch_seq; /* the highest seen at all */
};

/* Without the lock. Reads the disks side by side, and passes over what it cannot read. */
int lfs_survey(struct lfs_log *log, struct lfs_survey *survey,
               void (*progress)(void *context, const char *phase, uint64_t done, uint64_t total),
               void *context);

#endif
