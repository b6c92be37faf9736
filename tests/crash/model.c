#include "tests/crash/model.h"

#include "fs/base/arith.h"

#include <string.h>
#include <sys/stat.h>

const char *model_name(uint32_t name)
{
    static char names[MODEL_NAMES][LFS_NAME_MAX_BYTES + 1];

    if (!names[name][0])
        memset(names[name], 'a' + (int)name, name % 6 == 5 ? LFS_NAME_MAX_BYTES : 1 + name % 6);
    return names[name];
}

const char *model_xattr_name(uint32_t xattr)
{
    static const char *const names[MODEL_XATTRS] = {"user.a", "user.ab", "user.c"};

    return names[xattr];
}

const char *model_target(uint64_t size_bytes)
{
    static char letters[LFS_TARGET_MAX_BYTES + 1];

    for (size_t i = letters[0] ? LFS_TARGET_MAX_BYTES : 0; i < LFS_TARGET_MAX_BYTES; i++)
        letters[i] = (char)('a' + i % 23);
    return letters + LFS_TARGET_MAX_BYTES - size_bytes;
}

void model_init(struct model *model)
{
    *model =
        (struct model){.nodes = {{.ino = LFS_ROOT_INO, .mode = S_IFDIR | 0755}}, .node_count = 1};
}

void model_free(struct model *model)
{
    while (model->node_count)
        contents_free(&model->nodes[--model->node_count].contents);
}

void model_assign(struct model *to, const struct model *from)
{
    model_free(to);
    *to = *from;
    for (size_t i = 0; i < to->node_count; i++)
        to->nodes[i].contents = contents_copy(&from->nodes[i].contents);
}

struct node *model_node(const struct model *model, lfs_ino_t ino)
{
    for (size_t i = 0; i < model->node_count; i++) {
        if (model->nodes[i].ino == ino)
            return (struct node *)&model->nodes[i];
    }
    return NULL;
}

struct link *model_link(const struct model *model, lfs_ino_t directory, uint32_t name)
{
    for (size_t i = 0; i < model->link_count; i++) {
        if (model->links[i].directory == directory && model->links[i].name == name)
            return (struct link *)&model->links[i];
    }
    return NULL;
}

uint32_t model_names_of(const struct model *model, lfs_ino_t ino)
{
    uint32_t count = ino == LFS_ROOT_INO;

    for (size_t i = 0; i < model->link_count; i++)
        count += model->links[i].ino == ino;
    return count;
}

uint32_t model_entries_of(const struct model *model, lfs_ino_t directory)
{
    uint32_t count = 0;

    for (size_t i = 0; i < model->link_count; i++)
        count += model->links[i].directory == directory;
    return count;
}

uint32_t model_links_of(const struct model *model, const struct node *node)
{
    uint32_t count = model_names_of(model, node->ino);

    if (!S_ISDIR(node->mode) || !count)
        return count;
    for (size_t i = 0; i < model->link_count; i++) {
        if (model->links[i].directory == node->ino)
            count += S_ISDIR(model_node(model, model->links[i].ino)->mode);
    }
    return count + 1;
}

bool model_is_within(const struct model *model, lfs_ino_t ino, lfs_ino_t top)
{
    for (size_t i = 0; i < model->link_count && ino != top; i++) {
        if (model->links[i].ino == ino)
            return model_is_within(model, model->links[i].directory, top);
    }
    return ino == top;
}

static void collect_garbage(struct model *model)
{
    for (size_t i = model->node_count; i--;) {
        struct node *node = &model->nodes[i];

        if (!node->holds && !model_names_of(model, node->ino)) {
            contents_free(&node->contents);
            *node = model->nodes[--model->node_count];
        }
    }
}

void model_release_all(struct model *model)
{
    for (size_t i = 0; i < model->node_count; i++)
        model->nodes[i].holds = 0;
    collect_garbage(model);
}

static void remove_link(struct model *model, const struct link *which)
{
    struct link *link = model_link(model, which->directory, which->name);

    if (link)
        *link = model->links[--model->link_count];
}

static void set_link(struct model *model, const struct link *where, lfs_ino_t ino)
{
    remove_link(model, where);
    model->links[model->link_count++] = (struct link){where->directory, where->name, ino};
}

static void apply_to_names(struct model *model, const struct change *change)
{
    if (change->kind == CHANGE_CREATE)
        model->nodes[model->node_count++] = (struct node){.ino = change->ino,
                                                          .mode = change->mode,
                                                          .uid = change->uid,
                                                          .rdev = change->rdev,
                                                          .size_bytes = change->range.size_bytes};
    if (change->kind == CHANGE_REMOVE || change->kind == CHANGE_RENAME)
        remove_link(model, &change->from);
    if (change->kind == CHANGE_EXCHANGE)
        set_link(model, &change->from, change->to.ino);
    if (change->kind != CHANGE_REMOVE)
        set_link(model, &change->to, change->ino);
}

static void apply_to_range(struct model *model, struct node *node, const struct change *change)
{
    const struct piece *range = &change->range;
    const uint64_t end_bytes = range->offset_bytes + range->size_bytes;

    if (!range->size_bytes)
        return;
    if (change->kind == CHANGE_WRITE)
        contents_write(&node->contents, *range);
    else if (change->kind == CHANGE_CLONE)
        contents_clone(&node->contents, range->offset_bytes,
                       &model_node(model, change->from.ino)->contents, range->source,
                       range->size_bytes);
    else
        contents_punch(&node->contents, range->offset_bytes, end_bytes);
    if (change->kind != CHANGE_PUNCH)
        node->size_bytes = lfs_max(node->size_bytes, end_bytes);
}

static void apply_to_node(struct node *node, const struct change *change)
{
    if (change->kind == CHANGE_ATTRIBUTES) {
        node->mode = change->mode;
        node->uid = change->uid;
        node->atime_seconds = change->atime_seconds;
    } else if (change->kind == CHANGE_RESIZE) {
        node->size_bytes = change->range.size_bytes;
        contents_punch(&node->contents, node->size_bytes, INT64_MAX);
    } else if (change->kind == CHANGE_XATTR) {
        node->xattrs[change->xattr] = change->range;
    } else {
        node->holds = change->kind == CHANGE_HOLD ? node->holds + 1 : 0;
    }
}

void model_apply(struct model *model, const struct change *change)
{
    if (change->kind <= CHANGE_EXCHANGE)
        apply_to_names(model, change);
    else if (change->kind < CHANGE_WRITE)
        apply_to_node(model_node(model, change->ino), change);
    else
        apply_to_range(model, model_node(model, change->ino), change);
    collect_garbage(model);
}
