/*
 * /.lfsctl, as a small tree of its own whose node ids lie above every inode number.
 *
 * The kernel sends no OPEN, so a file cannot be rendered when it is opened. Instead its name is
 * never cached, and every lookup makes a new node that holds one rendering, for that caller's
 * rights, until the kernel forgets it. An open file thus has an exact size and never changes.
 */
#ifndef LFS_FUSE_CONTROL_H
#define LFS_FUSE_CONTROL_H

#include "fs/fuse/mount.h"
#include "fs/fuse/protocol.h"

#include <coldlfs/tree.h>

#include <string.h>

#define LFS_CONTROL_NODE LFS_ID_LIMIT /* the directory */

struct lfs_ctl;

/* Kept by those who serve the requests, and shown here. */
struct lfs_request_counts {
    _Atomic uint64_t received;
    _Atomic uint64_t waiting;
};

static inline bool lfs_ctl_owns(uint64_t node)
{
    return node >= LFS_CONTROL_NODE;
}

static inline bool lfs_ctl_owns_name(uint64_t directory, const char *name)
{
    return lfs_ctl_owns(directory) ||
           (directory == LFS_ROOT_INO && name && !strcmp(name, LFS_CONTROL_DIRECTORY));
}

/* Both arguments must outlive it. NULL if memory runs out. */
struct lfs_ctl *lfs_ctl_create(const struct lfs_mount_config *config,
                               const struct lfs_request_counts *counts);
void lfs_ctl_destroy(struct lfs_ctl *ctl);

/* entry->ino is the same at every lookup of a name, as cp and tar expect; *node is not. */
int lfs_ctl_lookup(struct lfs_ctl *ctl, uint32_t uid, uint64_t directory, const char *name,
                   uint64_t *node, struct lfs_attr *entry);
void lfs_ctl_forget(struct lfs_ctl *ctl, uint64_t node);
int lfs_ctl_getattr(struct lfs_ctl *ctl, uint64_t node, struct lfs_attr *attr);

/* As lfs_tree_list() without `full`. */
void lfs_ctl_list(uint64_t after_cookie, lfs_entry_fn visit, void *context);

/* The bytes last until the node is forgotten. */
int lfs_ctl_contents(struct lfs_ctl *ctl, uint64_t node, struct lfs_bytes *contents);

/* One of the ioctls of protocol.h: turns the packet into its answer. */
int lfs_ctl_exchange(struct lfs_ctl *ctl, uint32_t uid, uint64_t node, uint32_t ioctl,
                     struct lfs_packet *packet);

#endif
