/*
 * Files and directories. Any thread may call; any call may return -LFS_EWAIT (see pool.h).
 *
 * Each call is one atomic operation, except those with a `done` argument: they advance in atomic
 * steps, in ascending order. Start *done at 0 and keep it when repeating the call; after an error
 * it says how much was done. Permissions are the caller's business: the kernel checks them.
 *
 * A call that fills a `struct lfs_attr *entry` takes a reference to that inode, which
 * lfs_tree_forget() drops. An inode without links lives until its last reference is gone.
 */
#ifndef COLDLFS_TREE_H
#define COLDLFS_TREE_H

#include <coldlfs/error.h>
#include <coldlfs/format.h>

#include <sys/uio.h>

struct lfs_tree;

struct lfs_caller {
    uint32_t uid, gid, pid;
    uint32_t umask;
};

struct lfs_attr {
    lfs_ino_t ino;
    uint32_t generation;
    uint32_t mode, uid, gid, links, rdev;
    uint64_t size_bytes;
    uint64_t stored_bytes; /* without the holes */
    struct lfs_time atime, mtime, ctime;
};

/* An inode that does not exist is -ESTALE; a name that does not, -ENOENT. */
int lfs_tree_getattr(struct lfs_tree *tree, lfs_ino_t ino, struct lfs_attr *attr);

/* Also takes "." of any inode and ".." of a directory. */
int lfs_tree_lookup(struct lfs_tree *tree, lfs_ino_t directory, const char *name,
                    struct lfs_attr *entry);

/* Never waits: what it cannot delete at once is deleted in the background. */
void lfs_tree_forget(struct lfs_tree *tree, lfs_ino_t ino, uint64_t references);

enum {
    LFS_SET_MODE = 1 << 0,
    LFS_SET_UID = 1 << 1,
    LFS_SET_GID = 1 << 2,
    LFS_SET_SIZE = 1 << 3, /* stamps mtime unless that is set too */
    LFS_SET_ATIME = 1 << 4,
    LFS_SET_MTIME = 1 << 5,
    LFS_SET_CTIME = 1 << 6,
    LFS_SET_ATIME_NOW = 1 << 7,
    LFS_SET_MTIME_NOW = 1 << 8,
};

int lfs_tree_setattr(struct lfs_tree *tree, lfs_ino_t ino, uint32_t fields,
                     const struct lfs_attr *wanted, struct lfs_attr *attr);

struct lfs_new_inode {
    uint32_t mode; /* type and permissions, before the umask or the default ACL */
    uint32_t rdev;
    const char *target; /* of a symbolic link */
};

/* Makes an inode of any type. */
int lfs_tree_create(struct lfs_tree *tree, const struct lfs_caller *caller, lfs_ino_t directory,
                    const char *name, const struct lfs_new_inode *what, struct lfs_attr *entry);
int lfs_tree_link(struct lfs_tree *tree, lfs_ino_t ino, lfs_ino_t directory, const char *name,
                  struct lfs_attr *entry);
int lfs_tree_unlink(struct lfs_tree *tree, lfs_ino_t directory, const char *name);
int lfs_tree_rmdir(struct lfs_tree *tree, lfs_ino_t directory, const char *name);

/* flags: RENAME_NOREPLACE or RENAME_EXCHANGE. */
int lfs_tree_rename(struct lfs_tree *tree, lfs_ino_t from_directory, const char *from_name,
                    lfs_ino_t to_directory, const char *to_name, uint32_t flags);

int lfs_tree_readlink(struct lfs_tree *tree, lfs_ino_t ino, char target[LFS_TARGET_MAX_BYTES + 1]);

/* Returns false to stop; that entry then counts as not listed. Must not call the tree. */
typedef bool (*lfs_entry_fn)(void *context, const char *name, uint64_t cookie,
                             const struct lfs_attr *attr);

/*
 * Lists ".", ".." and the entries, in order of creation, that come after the cookie (0: all).
 * With full, each listed entry but the dots has all its attributes and takes a reference; without,
 * only ino and the type in mode are set.
 */
int lfs_tree_list(struct lfs_tree *tree, lfs_ino_t directory, uint64_t after_cookie, bool full,
                  lfs_entry_fn visit, void *context);

/* Gets the verified bytes, which last until it returns. No lock is held. */
typedef void (*lfs_deliver_fn)(void *context, const struct iovec *parts, size_t count);

/* Calls deliver once, if and only if it returns 0. Short only at the end of the file. */
int lfs_tree_read(struct lfs_tree *tree, const struct lfs_caller *caller, lfs_ino_t ino,
                  uint64_t offset_bytes, size_t size_bytes, lfs_deliver_fn deliver, void *context);

int lfs_tree_write(struct lfs_tree *tree, lfs_ino_t ino, uint64_t offset_bytes,
                   struct lfs_bytes data, uint64_t *done);

/* mode as for fallocate(2). */
int lfs_tree_fallocate(struct lfs_tree *tree, lfs_ino_t ino, uint32_t mode, uint64_t offset_bytes,
                       uint64_t size_bytes, uint64_t *done);

struct lfs_clone {
    lfs_ino_t from, to;
    uint64_t from_offset_bytes, to_offset_bytes, size_bytes;
};

/* Copies by sharing chunks, and reads no disk. Stops at the end of the source. */
int lfs_tree_clone(struct lfs_tree *tree, const struct lfs_clone *clone, uint64_t *done);

/* whence: SEEK_DATA or SEEK_HOLE. */
int lfs_tree_seek(struct lfs_tree *tree, lfs_ino_t ino, uint64_t offset_bytes, int whence,
                  uint64_t *found_bytes);

/* These two set *size_bytes; capacity 0 asks only for that, and too little is -ERANGE. */
int lfs_tree_getxattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name, void *value,
                      size_t capacity, size_t *size_bytes);
int lfs_tree_listxattr(struct lfs_tree *tree, lfs_ino_t ino, bool with_trusted, char *names,
                       size_t capacity, size_t *size_bytes);

/* Beside XATTR_CREATE and XATTR_REPLACE: setting this access ACL clears the set-group-id bit. */
#define LFS_XATTR_CLEAR_SETGID 0x100u

/* Keeps the mode and the access ACL in step. */
int lfs_tree_setxattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name,
                      struct lfs_bytes value, uint32_t flags);
int lfs_tree_removexattr(struct lfs_tree *tree, lfs_ino_t ino, const char *name);

/* Whether a cache above should pass on the next reading of the file, for a cache drive to see. */
bool lfs_tree_wants_reads(struct lfs_tree *tree, lfs_ino_t ino);

/* Adds to bytes_by_disk[id] how much of the file each disk holds. */
int lfs_tree_where(struct lfs_tree *tree, lfs_ino_t ino, uint64_t bytes_by_disk[LFS_DISKS_MAX]);

/* One path of the inode from the root, such as "/a/b", for free(). -ENOENT if it has none. */
int lfs_tree_path(struct lfs_tree *tree, lfs_ino_t ino, char **path);

#endif
