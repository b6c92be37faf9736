/* Seeded random operations on a few files, against plain arrays. */
#include "fs/base/arith.h"
#include "tests/support/random.h"
#include "tests/support/tree_kit.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILES 3u

struct file {
    lfs_ino_t ino;
    uint64_t size_bytes;
    uint8_t *bytes;  /* zeros past the size */
    uint8_t *stored; /* 1 for each byte that is no hole */
};

struct model {
    struct fixture *fixture;
    struct random random;
    uint64_t limit_bytes;
    struct file files[FILES];
};

struct range {
    uint64_t offset_bytes, size_bytes;
};

static struct range any_range(struct model *model)
{
    const uint64_t offset_bytes = random_below(&model->random, model->limit_bytes);
    const uint64_t most_bytes =
        (model->limit_bytes - offset_bytes) >> random_below(&model->random, 8);

    return (struct range){offset_bytes, 1 + random_below(&model->random, most_bytes)};
}

static void grow(struct file *file, struct range range)
{
    file->size_bytes = lfs_max(file->size_bytes, range.offset_bytes + range.size_bytes);
}

static void clear(struct file *file, struct range range)
{
    memset(file->bytes + range.offset_bytes, 0, range.size_bytes);
    memset(file->stored + range.offset_bytes, 0, range.size_bytes);
}

static void write_range(struct model *model, struct file *file, struct range range)
{
    uint8_t *data = file->bytes + range.offset_bytes;

    random_fill(&model->random, data, range.size_bytes);
    memset(file->stored + range.offset_bytes, 1, range.size_bytes);
    grow(file, range);
    assert_int_equal(fixture_write(model->fixture, file->ino, range.offset_bytes,
                                   (struct lfs_bytes){data, range.size_bytes}),
                     0);
}

static void do_write(struct model *model, struct file *file)
{
    write_range(model, file, any_range(model));
}

/* Adjacent pieces lengthen a chunk; separate ones make more extents than one step takes. */
static void do_write_pieces(struct model *model, struct file *file)
{
    const uint64_t stride_bytes = random_between(&model->random, 3, 5);
    uint64_t at = any_range(model).offset_bytes;

    for (uint32_t i = 0; i < 150 && at + 3 <= model->limit_bytes; i++, at += stride_bytes)
        write_range(model, file, (struct range){at, 3});
}

static void do_truncate(struct model *model, struct file *file)
{
    file->size_bytes = random_below(&model->random, model->limit_bytes);
    clear(file, (struct range){file->size_bytes, model->limit_bytes - file->size_bytes});
    assert_int_equal(kit_truncate(model->fixture, file->ino, file->size_bytes), 0);
}

static void do_fallocate(struct model *model, struct file *file)
{
    static const uint32_t modes[] = {0, FALLOC_FL_KEEP_SIZE, FALLOC_FL_ZERO_RANGE,
                                     FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE,
                                     FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE};
    const uint32_t mode = modes[random_below(&model->random, LFS_COUNT_OF(modes))];
    const struct range range = any_range(model);

    if (mode & (FALLOC_FL_ZERO_RANGE | FALLOC_FL_PUNCH_HOLE))
        clear(file, range);
    if (!(mode & FALLOC_FL_KEEP_SIZE))
        grow(file, range);
    assert_int_equal(
        kit_fallocate(model->fixture, file->ino, mode, range.offset_bytes, range.size_bytes), 0);
}

static void do_clone(struct model *model, struct file *file)
{
    const struct file *source = &model->files[random_below(&model->random, FILES)];
    const uint64_t from = any_range(model).offset_bytes;
    struct range to = any_range(model);
    uint64_t done = 0;

    if (source == file)
        to.size_bytes = lfs_min(to.size_bytes, lfs_excess(from, to.offset_bytes) +
                                                   lfs_excess(to.offset_bytes, from));

    const struct lfs_clone clone = {source->ino, file->ino, from, to.offset_bytes, to.size_bytes};
    MUST(model->fixture, lfs_tree_clone(model->fixture->tree, &clone, &done));
    to.size_bytes = lfs_min(to.size_bytes, lfs_excess(source->size_bytes, from));
    assert_int_equal(done, to.size_bytes);
    memcpy(file->bytes + to.offset_bytes, source->bytes + from, done);
    memcpy(file->stored + to.offset_bytes, source->stored + from, done);
    if (done)
        grow(file, to);
}

static void do_seek(struct model *model, struct file *file)
{
    const bool data = random_chance(&model->random, 50);
    const uint64_t from = random_below(&model->random, file->size_bytes);
    const uint8_t *found = memchr(file->stored + from, data, file->size_bytes - from);
    uint64_t got;
    const int err =
        lfs_tree_seek(model->fixture->tree, file->ino, from, data ? SEEK_DATA : SEEK_HOLE, &got);

    assert_int_equal(err, !file->size_bytes || (data && !found) ? -ENXIO : 0);
    if (!err)
        assert_int_equal(got, found ? (uint64_t)(found - file->stored) : file->size_bytes);
}

static void do_read(struct model *model, struct file *file)
{
    const struct range range = any_range(model);

    assert_int_equal(kit_attr(model->fixture, file->ino).size_bytes, file->size_bytes);
    kit_expect(model->fixture, file->ino, range.offset_bytes, file->bytes + range.offset_bytes,
               lfs_min(range.size_bytes, lfs_excess(file->size_bytes, range.offset_bytes)));
}

static void do_background(struct model *model, struct file *file)
{
    if (random_chance(&model->random, 10))
        fixture_remount(model->fixture);
    else if (random_chance(&model->random, 50))
        assert_int_equal(fixture_sync(model->fixture), 0);
    else
        fixture_step(model->fixture);
    kit_expect(model->fixture, file->ino, 0, file->bytes, file->size_bytes);
}

static void run(struct fixture *fixture, uint64_t seed, uint64_t limit_bytes, uint32_t rounds)
{
    static void (*const actions[])(struct model *, struct file *) = {
        do_write, do_write, do_write_pieces, do_truncate, do_fallocate,
        do_clone, do_seek,  do_read,         do_read,     do_background,
    };
    struct model model = {.fixture = fixture, .random = {seed}, .limit_bytes = limit_bytes};

    for (size_t i = 0; i < FILES; i++) {
        model.files[i] = (struct file){kit_touch(fixture, &"abc"[i]), 0, calloc(limit_bytes, 1),
                                       calloc(limit_bytes, 1)};
        assert_true(model.files[i].bytes && model.files[i].stored);
    }
    for (uint32_t round = 0; round < rounds; round++) {
        struct file *file = &model.files[random_below(&model.random, FILES)];

        actions[random_below(&model.random, LFS_COUNT_OF(actions))](&model, file);
        kit_check_rows(fixture);
    }
    for (size_t i = 0; i < FILES; i++) {
        kit_expect(fixture, model.files[i].ino, 0, model.files[i].bytes, model.files[i].size_bytes);
        assert_int_equal(fixture_unlink(fixture, &"abc"[i]), 0);
        free(model.files[i].bytes);
        free(model.files[i].stored);
    }
    kit_settle(fixture);
    assert_int_equal(kit_count_rows(fixture, LFS_TABLE_CHUNK), 0);
}

static void tiny_fragmented_files_match_the_model(void **state)
{
    run(*state, 1, 3000, 1200);
}

static void files_of_several_chunks_match_the_model(void **state)
{
    run(*state, 2, 3 * LFS_MIB, 400);
}

static void files_match_the_model_through_a_tiny_cache(void **state)
{
    struct fixture *f = *state;

    f->options.cache_bytes = 300 * LFS_KIB;
    fixture_remount(f);
    run(f, 3, 400 * LFS_KIB, 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TREE_TEST(tiny_fragmented_files_match_the_model),
        LARGE_TREE_TEST(files_of_several_chunks_match_the_model),
        TREE_TEST(files_match_the_model_through_a_tiny_cache),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
