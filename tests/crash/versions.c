#include "tests/crash/versions.h"

#include <stdlib.h>
#include <sys/stat.h>

static const struct node *version_of(const struct versions *versions, const struct lfs_attr *attr)
{
    return (uint64_t)attr->mtime.seconds < versions->count ? &versions->nodes[attr->mtime.seconds]
                                                           : NULL;
}

static void keep_if_new(struct versions *versions, struct fixture *fixture, const struct node *node)
{
    const struct lfs_attr wanted = {.mtime = {(int64_t)versions->count, 0}};
    struct lfs_attr attr;

    MUST(fixture, lfs_tree_getattr(fixture->tree, node->ino, &attr));
    if (version_of(versions, &attr))
        return;
    MUST(fixture, lfs_tree_setattr(fixture->tree, node->ino, LFS_SET_MTIME, &wanted, &attr));
    versions->nodes = reallocarray(versions->nodes, versions->count + 1, sizeof *node);
    assert_non_null(versions->nodes);
    versions->nodes[versions->count] = *node;
    versions->nodes[versions->count++].contents = contents_copy(&node->contents);
}

void versions_work(struct versions *versions, struct trial *trial, uint64_t actions)
{
    const struct model *model = &trial->history.present;

    while (actions--) {
        trial_work(trial, 1);
        trial_require_sound(trial);
        for (size_t i = 0; i < model->node_count; i++) {
            if (S_ISREG(model->nodes[i].mode))
                keep_if_new(versions, trial->fixture, &model->nodes[i]);
        }
    }
}

static void examine_file(struct versions *versions, struct fixture *fixture,
                         const struct lfs_attr *attr)
{
    const struct node *version = version_of(versions, attr);
    uint64_t same_bytes;

    if (!version)
        return;

    const int err = compare_range(fixture, version, 0, version->size_bytes, &same_bytes);
    assert_int_equal(attr->ino, version->ino);
    assert_int_equal(attr->size_bytes, version->size_bytes);
    if (err)
        assert_int_equal(err, -EIO);
    else
        assert_int_equal(same_bytes, version->size_bytes);
    ++*(err ? &versions->refused : &versions->intact);
}

struct next_entry {
    uint64_t cookie;
    lfs_ino_t ino;
};

static bool take_entry(void *context, const char *name, uint64_t cookie,
                       const struct lfs_attr *attr)
{
    (void)name;
    *(struct next_entry *)context = (struct next_entry){cookie, attr->ino};
    return false;
}

static void examine(struct versions *versions, struct fixture *fixture, lfs_ino_t ino)
{
    struct next_entry next = {.cookie = LFS_FIRST_COOKIE - 1};
    struct lfs_attr attr;

    MUST(fixture, lfs_tree_getattr(fixture->tree, ino, &attr));
    if (S_ISREG(attr.mode))
        examine_file(versions, fixture, &attr);
    while (S_ISDIR(attr.mode)) {
        next.ino = 0;
        MUST(fixture, lfs_tree_list(fixture->tree, ino, next.cookie, false, take_entry, &next));
        if (!next.ino)
            break;
        examine(versions, fixture, next.ino);
    }
}

void versions_require_no_wrong_data(struct versions *versions, struct fixture *fixture)
{
    examine(versions, fixture, LFS_ROOT_INO);
}

void versions_free(struct versions *versions)
{
    while (versions->count)
        contents_free(&versions->nodes[--versions->count].contents);
    free(versions->nodes);
    versions->nodes = NULL;
}
