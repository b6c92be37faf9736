/*
 * A pool on the rig, with its directory in scratch space. What does not return a code asserts.
 * Paths are relative to the root, such as "a/b".
 */
#ifndef TESTS_FIXTURE_H
#define TESTS_FIXTURE_H

#include "tests/support/rig.h"
#include "tests/support/scratch.h"

#include <coldlfs/cleaner.h>
#include <coldlfs/members.h>
#include <coldlfs/pool.h>
#include <coldlfs/tree.h>

struct fixture {
    struct rig *rig;
    const struct lfs_env *env;
    char *directory;
    struct lfs_options options; /* for the next open */
    struct lfs_pool *pool;      /* NULL while closed */
    struct lfs_tree *tree;
    /* Set by fixture_start_cleaner(), and cleared when the pool closes. */
    struct lfs_cleaner *cleaner;
    bool (*step_cleaner)(struct lfs_cleaner *cleaner);
    void (*stop_cleaner)(struct lfs_cleaner *cleaner);
    /* Likewise, by changing_start(). */
    struct lfs_steward *steward;
    bool (*step_steward)(struct lfs_steward *steward);
    void (*stop_steward)(struct lfs_steward *steward);
};

extern const struct lfs_caller fixture_caller;

/* Repeats a call for as long as it gives -LFS_EWAIT, and yields its result. */
#define AWAIT(fixture, call)                                                                       \
    __extension__({                                                                                \
        uint64_t ticket_, rounds_ = 0;                                                             \
        int result_;                                                                               \
        while (ticket_ = lfs_pool_ticket((fixture)->pool), (result_ = (call)) == -LFS_EWAIT)       \
            fixture_wait((fixture), ticket_, rounds_++);                                           \
        result_;                                                                                   \
    })

#define MUST(fixture, call) assert_int_equal(AWAIT(fixture, call), 0)

/* Formats and opens a pool in manual mode, on disks of the least size. */
struct fixture *fixture_create(uint32_t disk_count);

/* Formats all the rig's disks, takes the rig over, and leaves the pool closed. 0: any segments. */
struct fixture *fixture_format(struct rig *rig, uint64_t segment_bytes);
struct fixture *fixture_format_coded(struct rig *rig, uint64_t segment_bytes, const char *code);
/* The last cache_count disks become cache drives. */
struct fixture *fixture_format_cached(struct rig *rig, uint64_t segment_bytes, const char *code,
                                      uint32_t cache_count);

/* Abandons the pool if it is open. */
void fixture_destroy(struct fixture *fixture);

int fixture_try_open(struct fixture *fixture, enum lfs_open_mode mode, struct lfs_error *error);
void fixture_open(struct fixture *fixture);
/* Takes over a pool that the test has opened in another way. */
void fixture_adopt(struct fixture *fixture, struct lfs_pool *pool);
int fixture_try_close(struct fixture *fixture, struct lfs_error *error);
void fixture_close(struct fixture *fixture);
void fixture_remount(struct fixture *fixture);
/* As if the process were killed: the disks keep their power. */
void fixture_abandon(struct fixture *fixture);

/* For this mount. Inline, so that only tests that use the cleaner link it. */
static inline int fixture_try_start_cleaner(struct fixture *fixture, enum lfs_clean_policy policy)
{
    struct lfs_cleaner *cleaner;
    const int err = lfs_cleaner_start(fixture->pool, policy, &cleaner);

    fixture->cleaner = err ? NULL : cleaner;
    fixture->step_cleaner = lfs_cleaner_step;
    fixture->stop_cleaner = lfs_cleaner_stop;
    return err;
}

static inline void fixture_start_cleaner(struct fixture *fixture, enum lfs_clean_policy policy)
{
    assert_int_equal(fixture_try_start_cleaner(fixture, policy), 0);
}

/* Steps the pool and the cleaner once. True if the cleaner had work. */
bool fixture_step(struct fixture *fixture);

/* For AWAIT(): waits, or in manual mode steps; fails the test if that leads nowhere. */
void fixture_wait(struct fixture *fixture, uint64_t ticket, uint64_t round);

int fixture_sync(struct fixture *fixture);

/* These leave no reference to the inode behind. */
int fixture_lookup(struct fixture *fixture, const char *path, struct lfs_attr *attr);
lfs_ino_t fixture_ino(struct fixture *fixture, const char *path);
int fixture_make(struct fixture *fixture, const char *path, const struct lfs_new_inode *what,
                 lfs_ino_t *ino);
lfs_ino_t fixture_mkdir(struct fixture *fixture, const char *path);
int fixture_unlink(struct fixture *fixture, const char *path);

int fixture_write(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes,
                  struct lfs_bytes data);
/* Short only at the end of the file. */
int fixture_read(struct fixture *fixture, lfs_ino_t ino, uint64_t offset_bytes, void *buffer,
                 size_t size_bytes, size_t *got_bytes);

/* Makes the file if need be, and writes from its start random_fill()'s bytes for this seed. */
int fixture_put_file(struct fixture *fixture, const char *path, uint64_t seed, size_t size_bytes);

/* 0 if the file holds just those bytes, -EILSEQ if it holds others, or the error of reading it. */
int fixture_check_file(struct fixture *fixture, const char *path, uint64_t seed, size_t size_bytes);

#endif
