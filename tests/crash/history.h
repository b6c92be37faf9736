/* The operations since the last acknowledgement: the states that a recovery may yield. */
#ifndef TESTS_CRASH_HISTORY_H
#define TESTS_CRASH_HISTORY_H

#include "tests/crash/compare.h"

#define HISTORY_STEPS 512u

struct history {
    struct model acknowledged, present;
    uint64_t acknowledged_fingerprint;
    size_t count;
    struct step {
        struct change change;
        uint64_t fingerprint;        /* after it */
        uint64_t others_fingerprint; /* without its file, so also while it is half done */
    } steps[HISTORY_STEPS];
};

enum survival {
    SURVIVED_NOTHING_VALID,
    SURVIVED_ALL,
    SURVIVED_SOME, /* a shorter prefix */
    SURVIVED_PART, /* a prefix, and the start of the next operation */
};

void history_init(struct history *history, struct fixture *fixture);
void history_free(struct history *history);

/* The pool has just made this change. */
void history_add(struct history *history, struct fixture *fixture, const struct change *change);

/* Everything so far must now survive. */
void history_acknowledge(struct history *history);

/* Finds the prefix that a freshly opened pool holds, and goes on from that as acknowledged. */
enum survival history_resume(struct history *history, struct fixture *fixture,
                             char reason[REASON_BYTES]);

#endif
