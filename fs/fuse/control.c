/*
 * Locking: `lock` guards the set of nodes. The kernel forgets no node while it has a request for
 * it, so a node that was found stays valid without the lock. `command_lock` makes commands run
 * one at a time and guards the nodes' answers; reading the statistics never waits for it.
 */
#include "fs/fuse/control.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"
#include "fs/fuse/view.h"

#include <bsd/sys/queue.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct file {
    const char *name;
    lfs_render_fn render; /* NULL for the one that takes commands */
};

static const struct file files[] = {
    {"stats", lfs_render_table},
    {"stats.json", lfs_render_json},
    {"metrics", lfs_render_metrics},
    {LFS_CONTROL_FILE, NULL},
};

struct node {
    LIST_ENTRY(node) link;
    uint64_t id;
    const struct file *file;
    struct lfs_attr attr;
    char *contents;
    char *answer;
};

struct lfs_ctl {
    const struct lfs_mount_config *config;
    const struct lfs_request_counts *counts;
    struct lfs_attr directory;
    pthread_mutex_t lock, command_lock;
    LIST_HEAD(, node) nodes; /* newest first, and about as many as are open */
    uint64_t last_id;
};

static lfs_ino_t ino_of(const struct file *file)
{
    return LFS_CONTROL_NODE + 1 + (uint64_t)(file - files);
}

static struct lfs_attr new_attr(lfs_ino_t ino, uint32_t mode)
{
    const struct lfs_time now = lfs_wall_time(&(struct lfs_env){0});

    return (struct lfs_attr){.ino = ino,
                             .mode = mode,
                             .uid = getuid(),
                             .gid = getgid(),
                             .links = S_ISDIR(mode) ? 2 : 1,
                             .atime = now,
                             .mtime = now,
                             .ctime = now};
}

struct lfs_ctl *lfs_ctl_create(const struct lfs_mount_config *config,
                               const struct lfs_request_counts *counts)
{
    struct lfs_ctl *ctl = calloc(1, sizeof *ctl);

    if (!ctl)
        return NULL;
    ctl->config = config;
    ctl->counts = counts;
    ctl->directory = new_attr(LFS_CONTROL_NODE, S_IFDIR | 0555);
    ctl->last_id = LFS_CONTROL_NODE;
    pthread_mutex_init(&ctl->lock, NULL);
    pthread_mutex_init(&ctl->command_lock, NULL);
    return ctl;
}

static void free_node(struct node *node)
{
    free(node->contents);
    free(node->answer);
    free(node);
}

void lfs_ctl_destroy(struct lfs_ctl *ctl)
{
    if (!ctl)
        return;
    for (struct node *node = LIST_FIRST(&ctl->nodes), *next; node; node = next) {
        next = LIST_NEXT(node, link);
        free_node(node);
    }
    pthread_mutex_destroy(&ctl->lock);
    pthread_mutex_destroy(&ctl->command_lock);
    free(ctl);
}

static struct node *find(struct lfs_ctl *ctl, uint64_t id)
{
    pthread_mutex_lock(&ctl->lock);
    struct node *node = LIST_FIRST(&ctl->nodes);
    while (node && node->id != id)
        node = LIST_NEXT(node, link);
    pthread_mutex_unlock(&ctl->lock);
    return node;
}

static bool is_privileged(const struct lfs_ctl *ctl, uint32_t uid)
{
    return uid == 0 || uid == ctl->directory.uid;
}

static int render_view(const struct lfs_view *view, struct node *node)
{
    size_t size_bytes = 0;
    FILE *out = open_memstream(&node->contents, &size_bytes);

    if (!out)
        return -ENOMEM;

    const bool failed = node->file->render(view, out) || ferror(out);
    if (fclose(out) || failed || !node->contents)
        return -ENOMEM;
    node->attr.size_bytes = size_bytes;
    return 0;
}

static int render(const struct lfs_ctl *ctl, bool privileged, struct node *node)
{
    struct lfs_stats *stats = NULL;
    struct lfs_lost_files *lost = NULL;
    int err = lfs_pool_stats(ctl->config->pool, &stats);

    if (!err && privileged && stats->lost_files)
        err = lfs_pool_lost_files(ctl->config->pool, &lost);

    struct lfs_view view = {.stats = stats,
                            .requests = ctl->counts->received,
                            .waiting_requests = ctl->counts->waiting,
                            .privileged = privileged,
                            .lost = lost,
                            .directory = ctl->config->directory,
                            .mountpoint = ctl->config->mountpoint};
    lfs_pool_options(ctl->config->pool, &view.options);
    if (!err)
        err = render_view(&view, node);
    lfs_lost_files_free(lost);
    free(stats);
    return err;
}

static int add_node(struct lfs_ctl *ctl, bool privileged, const struct file *file, uint64_t *id,
                    struct lfs_attr *entry)
{
    struct node *node = calloc(1, sizeof *node);

    if (!node)
        return -ENOMEM;
    node->file = file;
    /* Should two users' lookups ever share a node, the kernel still keeps the paths private. */
    node->attr = new_attr(ino_of(file), S_IFREG | (privileged || !file->render ? 0400 : 0444));

    const int err = file->render ? render(ctl, privileged, node) : 0;
    if (err) {
        free_node(node);
        return err;
    }
    *entry = node->attr;
    pthread_mutex_lock(&ctl->lock);
    *id = node->id = ++ctl->last_id;
    LIST_INSERT_HEAD(&ctl->nodes, node, link);
    pthread_mutex_unlock(&ctl->lock);
    return 0;
}

int lfs_ctl_lookup(struct lfs_ctl *ctl, uint32_t uid, uint64_t directory, const char *name,
                   uint64_t *node, struct lfs_attr *entry)
{
    /* Only a file handle leads here, and a rendering does not outlive its last user. */
    if (directory > LFS_CONTROL_NODE)
        return -ESTALE;
    if (directory == LFS_ROOT_INO || !strcmp(name, ".")) {
        *node = LFS_CONTROL_NODE;
        *entry = ctl->directory;
        return 0;
    }
    if (!strcmp(name, "..")) {
        *node = LFS_ROOT_INO;
        return lfs_tree_lookup(lfs_pool_tree(ctl->config->pool), LFS_ROOT_INO, ".", entry);
    }
    for (size_t i = 0; i < LFS_COUNT_OF(files); i++) {
        if (!strcmp(files[i].name, name))
            return add_node(ctl, is_privileged(ctl, uid), &files[i], node, entry);
    }
    return -ENOENT;
}

void lfs_ctl_forget(struct lfs_ctl *ctl, uint64_t node)
{
    struct node *found = find(ctl, node);

    if (!found)
        return;
    pthread_mutex_lock(&ctl->lock);
    LIST_REMOVE(found, link);
    pthread_mutex_unlock(&ctl->lock);
    free_node(found);
}

int lfs_ctl_getattr(struct lfs_ctl *ctl, uint64_t node, struct lfs_attr *attr)
{
    const struct node *found = find(ctl, node);

    if (!found && node != LFS_CONTROL_NODE)
        return -ESTALE;
    *attr = found ? found->attr : ctl->directory;
    return 0;
}

void lfs_ctl_list(uint64_t after_cookie, lfs_entry_fn visit, void *context)
{
    const struct lfs_attr self = {.ino = LFS_CONTROL_NODE, .mode = S_IFDIR};
    const struct lfs_attr root = {.ino = LFS_ROOT_INO, .mode = S_IFDIR};

    if ((after_cookie < 1 && !visit(context, ".", 1, &self)) ||
        (after_cookie < 2 && !visit(context, "..", 2, &root)))
        return;
    for (uint64_t i = lfs_excess(after_cookie, 2); i < LFS_COUNT_OF(files); i++) {
        const struct lfs_attr attr = {.ino = ino_of(&files[i]), .mode = S_IFREG};

        if (!visit(context, files[i].name, LFS_FIRST_COOKIE + i, &attr))
            return;
    }
}

int lfs_ctl_contents(struct lfs_ctl *ctl, uint64_t node, struct lfs_bytes *contents)
{
    const struct node *found = find(ctl, node);

    if (!found)
        return -ESTALE;
    *contents = (struct lfs_bytes){(const uint8_t *)found->contents, found->attr.size_bytes};
    return 0;
}

static int run_command(const struct lfs_ctl *ctl, struct node *node, struct lfs_packet *packet)
{
    const struct lfs_commands sets[] = {lfs_pool_commands(ctl->config->pool),
                                        ctl->config->commands};
    const struct lfs_bytes request = {(const uint8_t *)packet->data, packet->total_bytes};

    if (packet->offset_bytes || packet->total_bytes > sizeof packet->data)
        return -EINVAL;
    free(node->answer);
    node->answer = NULL;
    return lfs_command_run(sets, LFS_COUNT_OF(sets), request, &node->answer);
}

static int fetch_answer(const struct node *node, struct lfs_packet *packet)
{
    const size_t total_bytes = node->answer ? strlen(node->answer) : 0;

    if (packet->offset_bytes >= total_bytes)
        return -EINVAL;
    packet->total_bytes = (uint32_t)total_bytes;
    memcpy(packet->data, node->answer + packet->offset_bytes,
           lfs_min(total_bytes - packet->offset_bytes, sizeof packet->data));
    return 0;
}

int lfs_ctl_exchange(struct lfs_ctl *ctl, uint32_t uid, uint64_t node, uint32_t ioctl,
                     struct lfs_packet *packet)
{
    struct node *found = find(ctl, node);

    if (!found || found->file->render)
        return -ENOTTY;
    if (!is_privileged(ctl, uid))
        return -EPERM;
    pthread_mutex_lock(&ctl->command_lock);
    int err = ioctl == LFS_IOCTL_CALL ? run_command(ctl, found, packet) : 0;
    if (!err)
        err = fetch_answer(found, packet);
    pthread_mutex_unlock(&ctl->command_lock);
    return err;
}
