/* Random operations on names and attributes. Each is drawn so that it must succeed. */
#include "tests/crash/actions.h"

#include <stdio.h>
#include <sys/stat.h>

static struct model *model_of(struct trial *trial)
{
    return &trial->history.present;
}

/* Some name in some directory; ino is 0 if it is free. */
static struct link pick_place(struct trial *trial)
{
    struct link place = {trial_pick(trial, S_IFDIR, false)->ino, 0, 0};

    place.name = (uint32_t)random_below(&trial->random, MODEL_NAMES);
    const struct link *taken = model_link(model_of(trial), place.directory, place.name);
    return taken ? *taken : place;
}

static bool pick_link(struct trial *trial, struct link *link)
{
    const struct model *model = model_of(trial);

    if (model->link_count)
        *link = model->links[random_below(&trial->random, model->link_count)];
    return model->link_count;
}

static bool is_directory(struct trial *trial, lfs_ino_t ino)
{
    return S_ISDIR(model_node(model_of(trial), ino)->mode);
}

static bool conclude(struct trial *trial, const char *call, int err, const struct change *change)
{
    if (trial_judge(trial, call, err, METADATA_SLACK_BYTES))
        trial_record(trial, change);
    return true;
}

bool action_create(struct trial *trial, uint32_t type)
{
    struct change change = {
        .kind = CHANGE_CREATE, .to = pick_place(trial), .uid = fixture_caller.uid};
    struct lfs_new_inode what = {.mode = type | (S_ISLNK(type) ? 0777 : 0750)};
    struct lfs_tree *tree = trial->fixture->tree;
    struct lfs_attr entry = {0};

    if (change.to.ino || model_of(trial)->node_count == MODEL_NODES ||
        model_of(trial)->link_count == MODEL_LINKS)
        return false;
    if (S_ISLNK(type)) {
        change.range.size_bytes = random_between(&trial->random, 1, LFS_TARGET_MAX_BYTES);
        what.target = model_target(change.range.size_bytes);
    }
    change.rdev = what.rdev = S_ISCHR(type) ? (uint32_t)random_next(&trial->random) : 0;
    change.mode = what.mode;

    const int err = TRY(trial, lfs_tree_create(tree, &fixture_caller, change.to.directory,
                                               model_name(change.to.name), &what, &entry));
    if (!err)
        lfs_tree_forget(tree, entry.ino, 1);
    change.ino = entry.ino;
    return conclude(trial, "create", err, &change);
}

static bool create_anything(struct trial *trial)
{
    static const uint32_t types[] = {S_IFREG, S_IFREG, S_IFREG, S_IFREG, S_IFREG, S_IFREG,
                                     S_IFDIR, S_IFDIR, S_IFLNK, S_IFIFO, S_IFCHR};

    return action_create(trial, types[random_below(&trial->random, sizeof types / sizeof *types)]);
}

static bool add_link(struct trial *trial)
{
    const struct node *node = trial_pick(trial, 0, false);
    const struct change change = {.kind = CHANGE_LINK, .ino = node->ino, .to = pick_place(trial)};
    struct lfs_tree *tree = trial->fixture->tree;
    struct lfs_attr entry;

    if (change.to.ino || S_ISDIR(node->mode) || model_of(trial)->link_count == MODEL_LINKS)
        return false;

    const int err = TRY(trial, lfs_tree_link(tree, change.ino, change.to.directory,
                                             model_name(change.to.name), &entry));
    if (!err)
        lfs_tree_forget(tree, entry.ino, 1);
    return conclude(trial, "link", err, &change);
}

bool action_remove(struct trial *trial)
{
    struct change change = {.kind = CHANGE_REMOVE};
    struct lfs_tree *tree = trial->fixture->tree;

    if (!pick_link(trial, &change.from) || model_entries_of(model_of(trial), change.from.ino))
        return false;

    const char *name = model_name(change.from.name);
    const int err = is_directory(trial, change.from.ino)
                        ? TRY(trial, lfs_tree_rmdir(tree, change.from.directory, name))
                        : TRY(trial, lfs_tree_unlink(tree, change.from.directory, name));
    if (trial_judge(trial, "remove", err, 0))
        trial_record(trial, &change);
    return true;
}

static bool may_rename(struct trial *trial, const struct change *change)
{
    const struct model *model = model_of(trial);
    const struct link *from = &change->from, *to = &change->to;

    if (from->ino == to->ino || model_is_within(model, to->directory, from->ino))
        return false;
    if (change->kind == CHANGE_EXCHANGE)
        return to->ino && !model_is_within(model, from->directory, to->ino);
    return !to->ino || (is_directory(trial, from->ino) == is_directory(trial, to->ino) &&
                        !model_entries_of(model, to->ino));
}

static bool move_name(struct trial *trial)
{
    const bool exchange = random_chance(&trial->random, 25);
    struct change change = {.kind = exchange ? CHANGE_EXCHANGE : CHANGE_RENAME,
                            .to = pick_place(trial)};

    if (exchange || random_chance(&trial->random, 20))
        pick_link(trial, &change.to);
    if (!pick_link(trial, &change.from) || !may_rename(trial, &change))
        return false;
    change.ino = change.from.ino;

    const uint32_t flags = exchange ? RENAME_EXCHANGE : change.to.ino ? 0 : RENAME_NOREPLACE;
    const int err = TRY(trial, lfs_tree_rename(trial->fixture->tree, change.from.directory,
                                               model_name(change.from.name), change.to.directory,
                                               model_name(change.to.name), flags));
    return conclude(trial, "rename", err, &change);
}

static bool set_attributes(struct trial *trial)
{
    const struct node *node = trial_pick(trial, 0, true);
    struct change change = {.kind = CHANGE_ATTRIBUTES, .ino = node->ino};
    struct lfs_attr attr;

    if (S_ISLNK(node->mode))
        return false;
    change.mode = (node->mode & S_IFMT) | (uint32_t)random_below(&trial->random, 01000);
    change.uid = (uint32_t)random_below(&trial->random, 70000);
    change.atime_seconds = (int64_t)random_next(&trial->random) / 4 | 1;

    const struct lfs_attr wanted = {
        .mode = change.mode, .uid = change.uid, .atime = {change.atime_seconds, 7}};
    const uint32_t fields = LFS_SET_MODE | LFS_SET_UID | LFS_SET_ATIME;
    const int err =
        TRY(trial, lfs_tree_setattr(trial->fixture->tree, change.ino, fields, &wanted, &attr));
    return conclude(trial, "setattr", err, &change);
}

static bool change_xattr(struct trial *trial)
{
    const struct node *node = trial_pick(trial, 0, true);
    const uint32_t xattr = (uint32_t)random_below(&trial->random, MODEL_XATTRS);
    struct change change = {.kind = CHANGE_XATTR, .ino = node->ino, .xattr = xattr};
    struct lfs_tree *tree = trial->fixture->tree;
    const char *name = model_xattr_name(xattr);

    if (!S_ISREG(node->mode) && !S_ISDIR(node->mode))
        return false;
    if (node->xattrs[xattr].offset_bytes && random_chance(&trial->random, 50))
        return conclude(trial, "removexattr",
                        TRY(trial, lfs_tree_removexattr(tree, change.ino, name)), &change);

    /* Large ones make a snapshot span several batches. */
    const uint64_t most_bytes = random_chance(&trial->random, 30) ? LFS_XATTR_MAX_BYTES : 64;
    change.range.offset_bytes = 1;
    change.range.size_bytes = random_between(&trial->random, 0, most_bytes);
    change.range.source = random_below(&trial->random, LFS_MIB);

    const struct lfs_bytes value = {noise() + change.range.source, change.range.size_bytes};
    return conclude(trial, "setxattr",
                    TRY(trial, lfs_tree_setxattr(tree, change.ino, name, value, 0)), &change);
}

static bool hold(struct trial *trial)
{
    struct lfs_attr entry;
    struct link link;

    if (!pick_link(trial, &link))
        return false;

    const int err = TRY(trial, lfs_tree_lookup(trial->fixture->tree, link.directory,
                                               model_name(link.name), &entry));
    if (!err && entry.ino != link.ino)
        trial_fail(trial, "lookup gave inode %ju, not %ju", entry.ino, link.ino);
    if (trial_judge(trial, "lookup", err, 0))
        trial_record(trial, &(struct change){.kind = CHANGE_HOLD, .ino = link.ino});
    return true;
}

static bool release(struct trial *trial)
{
    const struct node *node = trial_pick(trial, 0, true);

    if (!node->holds)
        return false;
    lfs_tree_forget(trial->fixture->tree, node->ino, node->holds);
    trial_record(trial, &(struct change){.kind = CHANGE_RELEASE, .ino = node->ino});
    return true;
}

const struct action name_actions[] = {
    {14, create_anything}, {3, add_link}, {5, action_remove}, {7, move_name}, {3, set_attributes},
    {6, change_xattr},     {3, hold},     {8, release},       {0, NULL},
};
