/* Random operations on the contents of files. */
#include "tests/crash/actions.h"

#include "fs/base/arith.h"

#include <fcntl.h>
#include <sys/stat.h>

/* As many small as large. */
static uint64_t draw_size(struct trial *trial)
{
    const uint64_t shift = random_chance(&trial->random, 50) ? 0 : random_below(&trial->random, 14);

    return 1 + random_below(&trial->random, trial->shape->write_bytes >> shift);
}

static uint64_t draw_offset(struct trial *trial, const struct node *node)
{
    const uint64_t offset_bytes = random_below(&trial->random, node->size_bytes + 1);

    return random_chance(&trial->random, 50) ? lfs_round_down(offset_bytes, 4096) : offset_bytes;
}

/* Whatever the call's result, the first done_bytes of the range are changed. */
static bool conclude(struct trial *trial, const char *call, int err, struct change *change,
                     uint64_t done_bytes)
{
    const uint64_t data_bytes = change->kind == CHANGE_WRITE ? change->range.size_bytes : 0;

    if (!err && done_bytes != change->range.size_bytes)
        trial_fail(trial, "%s did %ju of %ju bytes", call, done_bytes, change->range.size_bytes);
    change->range.size_bytes = done_bytes;
    if (done_bytes)
        trial_record(trial, change);
    return trial_judge(trial, call, err, data_bytes + METADATA_SLACK_BYTES);
}

static bool write_at(struct trial *trial, lfs_ino_t ino, uint64_t offset_bytes, uint64_t size_bytes)
{
    const uint64_t source = random_below(&trial->random, NOISE_BYTES - size_bytes);
    struct change change = {
        .kind = CHANGE_WRITE, .ino = ino, .range = {offset_bytes, size_bytes, source}};
    const struct lfs_bytes data = {noise() + source, size_bytes};
    uint64_t done = 0;
    const int err =
        TRY(trial, lfs_tree_write(trial->fixture->tree, ino, offset_bytes, data, &done));

    return conclude(trial, "write", err, &change, done);
}

static bool append(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);

    if (!node || trial_is_filled(trial))
        return false;

    const uint64_t gap_bytes = random_chance(&trial->random, 10) ? draw_size(trial) / 4 : 0;
    write_at(trial, node->ino, node->size_bytes + gap_bytes, draw_size(trial));
    return true;
}

static bool overwrite(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);

    if (!node || !node->size_bytes)
        return false;

    const uint64_t offset_bytes = draw_offset(trial, node);
    const uint64_t size_bytes = draw_size(trial);
    const uint64_t within_bytes = lfs_min(size_bytes, node->size_bytes - offset_bytes + 1);
    write_at(trial, node->ino, offset_bytes, trial_is_filled(trial) ? within_bytes : size_bytes);
    return true;
}

/* Leaves a file in so many extents that deleting or copying it takes several transactions. */
static bool shred(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);
    bool works = node && random_chance(&trial->random, 25) &&
                 trial->history.count < HISTORY_STEPS - 3 * MODEL_NODES;

    for (unsigned i = 0; works && i < 2 * MODEL_NODES && trial_can_work(trial); i++) {
        rig_advance(trial->fixture->rig, 1);
        works = write_at(trial, node->ino, draw_offset(trial, node), 100);
    }
    return works;
}

bool action_fill(struct trial *trial)
{
    bool works = true;

    for (unsigned i = 0; i < 16 && trial_can_work(trial); i++)
        action_create(trial, S_IFREG);
    while (works && trial_can_work(trial) && !trial_is_filled(trial)) {
        const struct node *node = trial_pick(trial, S_IFREG, false);

        rig_advance(trial->fixture->rig, LFS_MILLISECOND);
        works = node && write_at(trial, node->ino, node->size_bytes, draw_size(trial));
        if (works && trial->history.count > HISTORY_STEPS / 8)
            works = trial_sync(trial);
    }
    return !trial->failure[0];
}

static bool resize(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);
    struct lfs_tree *tree = trial->fixture->tree;
    struct lfs_attr attr;
    uint64_t done = 0;

    if (!node)
        return false;

    const bool grow = random_chance(&trial->random, 40);
    const uint64_t size_bytes =
        grow ? node->size_bytes + 1 + draw_size(trial) / 4 : draw_offset(trial, node);
    const struct change change = {
        .kind = CHANGE_RESIZE, .ino = node->ino, .range = {.size_bytes = size_bytes}};
    const struct lfs_attr wanted = {.size_bytes = size_bytes};
    const int err =
        grow && random_chance(&trial->random, 50)
            ? TRY(trial, lfs_tree_fallocate(tree, node->ino, 0, size_bytes - 1, 1, &done))
            : TRY(trial, lfs_tree_setattr(tree, node->ino, LFS_SET_SIZE, &wanted, &attr));
    if (trial_judge(trial, "resize", err, grow ? METADATA_SLACK_BYTES : 0))
        trial_record(trial, &change);
    return true;
}

static bool punch(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);
    const bool zero = random_chance(&trial->random, 30);
    const uint32_t mode = zero ? FALLOC_FL_ZERO_RANGE : FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    struct change change = {.kind = zero ? CHANGE_ZERO : CHANGE_PUNCH};
    uint64_t done = 0;

    if (!node)
        return false;
    change.ino = node->ino;
    change.range.offset_bytes = draw_offset(trial, node);
    change.range.size_bytes = 1 + draw_size(trial) / 2;

    const int err =
        TRY(trial, lfs_tree_fallocate(trial->fixture->tree, node->ino, mode,
                                      change.range.offset_bytes, change.range.size_bytes, &done));
    conclude(trial, "fallocate", err, &change, done);
    return true;
}

static bool copy_range(struct trial *trial)
{
    const struct node *from = trial_pick(trial, S_IFREG, true);
    const struct node *to = trial_pick(trial, S_IFREG, true);
    uint64_t done = 0;

    if (from == to)
        return false;

    struct lfs_clone clone = {.from = from->ino, .to = to->ino};
    clone.from_offset_bytes = draw_offset(trial, from);
    clone.to_offset_bytes = draw_offset(trial, to);
    clone.size_bytes = lfs_min(draw_size(trial), from->size_bytes - clone.from_offset_bytes);

    struct change change = {
        .kind = CHANGE_CLONE,
        .ino = to->ino,
        .from = {.ino = from->ino},
        .range = {clone.to_offset_bytes, clone.size_bytes, clone.from_offset_bytes}};
    const int err = TRY(trial, lfs_tree_clone(trial->fixture->tree, &clone, &done));
    conclude(trial, "clone", err, &change, done);
    return true;
}

static bool read_back(struct trial *trial)
{
    const struct node *node = trial_pick(trial, S_IFREG, true);
    uint64_t same_bytes;

    if (!node)
        return false;

    const uint64_t offset_bytes = draw_offset(trial, node);
    const uint64_t size_bytes = lfs_min(draw_size(trial), node->size_bytes - offset_bytes);
    const int err = compare_range(trial->fixture, node, offset_bytes, size_bytes, &same_bytes);
    if (trial_judge(trial, "read", err, 0) && same_bytes != size_bytes)
        trial_fail(trial, "inode %ju reads wrong at byte %ju", node->ino,
                   offset_bytes + same_bytes);
    return true;
}

const struct action data_actions[] = {
    {20, append}, {30, overwrite}, {1, shred},     {4, resize},
    {3, punch},   {4, copy_range}, {4, read_back}, {0, NULL},
};
