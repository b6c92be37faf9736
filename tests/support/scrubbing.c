#include "tests/support/scrubbing.h"

#define STEPS_MAX 100000u

struct lfs_scrubber *scrubbing_start(struct fixture *fixture)
{
    struct lfs_scrubber *scrubber;

    assert_int_equal(lfs_scrubber_start(fixture->pool, &scrubber), 0);
    return scrubber;
}

void scrubbing_settle(struct fixture *fixture, struct lfs_scrubber *scrubber)
{
    lfs_ns_t delay_ns;

    for (uint32_t steps = 0; (delay_ns = lfs_scrubber_step(scrubber)) < LFS_SECOND; steps++) {
        assert_true(steps < STEPS_MAX);
        rig_advance(fixture->rig, delay_ns);
        if (delay_ns)
            lfs_pool_step(fixture->pool);
    }
}

struct lfs_scrub_status scrubbing_try(struct fixture *fixture, lfs_disk_id_t disk)
{
    struct lfs_scrubber *scrubber;
    struct lfs_scrub_status status = {.result = lfs_scrubber_start(fixture->pool, &scrubber)};

    if (status.result)
        return status;
    assert_int_equal(lfs_scrubber_request(scrubber, disk, NULL), 0);
    scrubbing_settle(fixture, scrubber);
    lfs_scrubber_status(scrubber, &status);
    assert_false(status.running);
    lfs_scrubber_stop(scrubber);
    return status;
}

struct lfs_scrub_report scrubbing_run(struct fixture *fixture)
{
    const struct lfs_scrub_status status = scrubbing_try(fixture, LFS_NO_DISK);

    assert_int_equal(status.result, 0);
    return status.done;
}
