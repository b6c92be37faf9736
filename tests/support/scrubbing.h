/* Scrubbing a fixture's open pool, in manual mode. */
#ifndef TESTS_SCRUBBING_H
#define TESTS_SCRUBBING_H

#include "tests/support/fixture.h"

#include <coldlfs/scrub.h>

struct lfs_scrubber *scrubbing_start(struct fixture *fixture);

/* Steps it until it would sleep; the clock moves only while a disk wakes. */
void scrubbing_settle(struct fixture *fixture, struct lfs_scrubber *scrubber);

/* Starts a scrubber, has it do this job to its end, and stops it. */
struct lfs_scrub_status scrubbing_try(struct fixture *fixture, lfs_disk_id_t disk);

/* The same for all disks, and the job must not fail. */
struct lfs_scrub_report scrubbing_run(struct fixture *fixture);

#endif
