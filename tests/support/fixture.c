/* The fixture's pool: making, opening, closing and waiting for it. */
#include "tests/support/fixture.h"

#include <stdlib.h>

#define PATIENT_ROUNDS 8u
#define MOST_ROUNDS 200000u

const struct lfs_caller fixture_caller = {.uid = 1000, .gid = 1000};

static void require(int err, const struct lfs_error *error)
{
    if (err)
        fail_msg("%s (%s)", error->cause, lfs_strerror(err));
}

struct fixture *fixture_format(struct rig *rig, uint64_t segment_bytes)
{
    return fixture_format_coded(rig, segment_bytes, "none");
}

struct fixture *fixture_format_coded(struct rig *rig, uint64_t segment_bytes, const char *code)
{
    return fixture_format_cached(rig, segment_bytes, code, 0);
}

struct fixture *fixture_format_cached(struct rig *rig, uint64_t segment_bytes,
                                      const char *code_text, uint32_t cache_count)
{
    struct fixture *fixture = calloc(1, sizeof *fixture);
    struct lfs_error error = {0};
    struct lfs_profile profile;
    struct lfs_uuid uuid;
    struct lfs_code code;

    assert_non_null(fixture);
    *fixture = (struct fixture){.rig = rig, .env = rig_env(rig), .directory = scratch_create()};
    lfs_options_default(&fixture->options);
    require(lfs_code_parse(code_text, &code, &error), &error);
    require(lfs_profile_load(LFS_DEFAULT_PROFILE, &profile, &error), &error);

    const struct lfs_format_request request = {.directory = fixture->directory,
                                               .paths = rig_paths(rig),
                                               .disk_count = rig_disk_count(rig),
                                               .label = "test",
                                               .segment_bytes = segment_bytes,
                                               .profile = &profile,
                                               .code = code,
                                               .cache_count = cache_count};
    require(lfs_pool_format(fixture->env, &request, &uuid, &error), &error);
    return fixture;
}

struct fixture *fixture_create(uint32_t disk_count)
{
    struct fixture *fixture = fixture_format(rig_create(disk_count, LFS_DISK_MIN_BYTES), 0);

    fixture_open(fixture);
    return fixture;
}

void fixture_destroy(struct fixture *fixture)
{
    if (fixture->pool)
        fixture_abandon(fixture);
    rig_destroy(fixture->rig);
    scratch_destroy(fixture->directory);
    free(fixture);
}

void fixture_adopt(struct fixture *fixture, struct lfs_pool *pool)
{
    fixture->pool = pool;
    fixture->tree = lfs_pool_tree(pool);
}

int fixture_try_open(struct fixture *fixture, enum lfs_open_mode mode, struct lfs_error *error)
{
    const struct lfs_open_request request = {
        .directory = fixture->directory, .mode = mode, .options = fixture->options};
    struct lfs_pool *pool;
    const int err = lfs_pool_open(fixture->env, &request, &pool, error);

    if (!err)
        fixture_adopt(fixture, pool);
    return err;
}

void fixture_open(struct fixture *fixture)
{
    struct lfs_error error = {0};

    require(fixture_try_open(fixture, LFS_OPEN_WRITE, &error), &error);
}

static struct lfs_pool *take_pool(struct fixture *fixture)
{
    struct lfs_pool *pool = fixture->pool;

    if (fixture->steward)
        fixture->stop_steward(fixture->steward);
    fixture->steward = NULL;
    if (fixture->cleaner)
        fixture->stop_cleaner(fixture->cleaner);
    fixture->cleaner = NULL;
    fixture->pool = NULL;
    fixture->tree = NULL;
    return pool;
}

int fixture_try_close(struct fixture *fixture, struct lfs_error *error)
{
    return lfs_pool_close(take_pool(fixture), error);
}

void fixture_close(struct fixture *fixture)
{
    struct lfs_error error = {0};

    require(fixture_try_close(fixture, &error), &error);
}

void fixture_remount(struct fixture *fixture)
{
    fixture_close(fixture);
    fixture_open(fixture);
}

void fixture_abandon(struct fixture *fixture)
{
    lfs_pool_abandon(take_pool(fixture));
}

bool fixture_step(struct fixture *fixture)
{
    lfs_pool_step(fixture->pool);
    if (fixture->steward)
        fixture->step_steward(fixture->steward);
    return fixture->cleaner && fixture->step_cleaner(fixture->cleaner);
}

void fixture_wait(struct fixture *fixture, uint64_t ticket, uint64_t round)
{
    if (!fixture->env->manual) {
        lfs_pool_wait(fixture->pool, ticket);
        return;
    }
    if (round > MOST_ROUNDS)
        fail_msg("a call still waits after %u steps", MOST_ROUNDS);
    /* Time passes only when steps alone do not help, as while a disk spins up. */
    if (!fixture_step(fixture) && round >= PATIENT_ROUNDS)
        rig_advance(fixture->rig, 100 * LFS_MILLISECOND);
}

int fixture_sync(struct fixture *fixture)
{
    lfs_seq_t target = 0;

    return AWAIT(fixture, lfs_pool_sync(fixture->pool, &target));
}
