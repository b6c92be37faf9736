/* The bytes of one simulated disk, and the writes that its cache has not made durable. No lock. */
#ifndef TESTS_MEDIUM_H
#define TESTS_MEDIUM_H

#include "tests/support/random.h"

#include <coldlfs/device.h>

struct unflushed;

struct medium {
    uint8_t *bytes; /* what a read sees; memory is taken as it is written */
    uint64_t size_bytes;
    struct unflushed *unflushed;
    size_t unflushed_count, unflushed_capacity;
    uint8_t *others; /* one buffer for all, as the sanitizers page in each large allocation anew */
    size_t others_bytes, others_capacity;
};

void medium_init(struct medium *medium, uint64_t size_bytes);
void medium_destroy(struct medium *medium);
void medium_write(struct medium *medium, const struct lfs_write *write);
void medium_flush(struct medium *medium);

/* Undoes every unflushed write. */
void medium_lose(struct medium *medium);

/* Keeps, loses, tears or garbles each unflushed write, in any order. */
void medium_cut(struct medium *medium, struct random *random);

#endif
