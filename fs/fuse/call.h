/*
 * A request from the kernel, in a form that can be tried again.
 *
 * A handler fills one in on its stack, pointing into the receive buffer. Only a call that has to
 * wait is copied to the heap.
 */
#ifndef LFS_FUSE_CALL_H
#define LFS_FUSE_CALL_H

#include "fs/fuse/control.h"
#include "fs/fuse/recorder.h"

#include <bsd/sys/queue.h>
#include <fuse_lowlevel.h>

/* Every change comes through the kernel, so what it has cached never goes stale. */
#define LFS_CACHE_SECONDS (365.0 * 86400)

struct lfs_parking;

/* What handlers work with: the user data of the session. */
struct lfs_server {
    struct lfs_mount_config config;
    struct lfs_tree *tree;
    struct lfs_ctl *ctl;
    struct lfs_parking *parking;
    struct lfs_recorder *recorder; /* or NULL */
    struct lfs_request_counts counts;
    struct fuse_session *session;
    struct fuse_conn_info kernel; /* what it offered */
    _Atomic dev_t device;         /* of the mounted file system; 0 until it is served */
    _Atomic bool has_cache_drive;
    bool greeted; /* INIT has been answered */
};

enum lfs_effect {
    LFS_EFFECT_NONE,
    LFS_EFFECT_READ, /* may spend long on a disk */
    LFS_EFFECT_INODE,
    LFS_EFFECT_NAMES,
};

struct lfs_call;

struct lfs_operation {
    /* After -LFS_EWAIT it is called again. Any other error becomes the reply. */
    int (*attempt)(struct lfs_call *call);
    /* Replies after a success. NULL if attempt has. */
    void (*answer)(struct lfs_call *call);
    enum lfs_effect effect;
    /* If it stops when some bytes are done, their count is the reply. */
    bool may_be_short;
};

struct lfs_call {
    const struct lfs_operation *operation;
    struct lfs_server *server;
    fuse_req_t request;

    /* Arguments; each operation uses a few. */
    uint64_t node, other_node;
    const char *name, *other_name;
    struct lfs_bytes data;
    uint64_t offset_bytes, other_offset_bytes, size_bytes;
    uint32_t flags;
    bool clears_setid; /* the kernel says so, for chown and truncate */
    struct lfs_attr wanted;

    /* Progress and results. */
    uint64_t done_bytes;
    lfs_seq_t sync_target;
    bool applied;
    uint64_t entry_node; /* if not 0, it holds a reference until the kernel has it */
    struct lfs_attr attr;

    /* While it waits. */
    TAILQ_ENTRY(lfs_call) link;
    uint64_t ticket;
};

/* True if it has been answered; false if it must wait for the pool to pass call->ticket. */
bool lfs_call_try(struct lfs_call *call);

void lfs_call_fail(struct lfs_call *call, int err);

/* With the names and the data, for free(). NULL if memory runs out. */
struct lfs_call *lfs_call_copy(const struct lfs_call *call);

struct lfs_caller lfs_call_caller(const struct lfs_call *call);

void lfs_answer_ok(struct lfs_call *call);
void lfs_answer_entry(struct lfs_call *call);
void lfs_answer_count(struct lfs_call *call);

void lfs_server_forget(struct lfs_server *server, uint64_t node, uint64_t references);

struct stat lfs_stat_of(const struct lfs_attr *attr);
struct fuse_entry_param lfs_entry_of(uint64_t node, const struct lfs_attr *attr);

#endif
