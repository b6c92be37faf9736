/*
 * The shelf: a pool's disks, their power states, and the disk check that stops them.
 *
 * All I/O on a member goes through here, so that it is counted, finds the disk spinning, and
 * cannot race with a spin-down. Any thread may call. The shelf's lock is never held during I/O or
 * a drive command, and it calls nothing above it but `verify`; so the calls that do no I/O may be
 * made under the log's lock.
 */
#ifndef LFS_DISK_SHELF_H
#define LFS_DISK_SHELF_H

#include "fs/base/event.h"

#include <coldlfs/env.h>
#include <coldlfs/options.h>
#include <coldlfs/power.h>
#include <coldlfs/profile.h>

struct lfs_shelf;

struct lfs_shelf_config {
    const struct lfs_env *env;
    const struct lfs_options *options; /* copied */
    /* Signalled when a wake ends, well or badly. */
    struct lfs_event *progress;
    /* POOL, whose drive is never stopped. */
    const char *directory;
    /* Keep wear counts and energy in a file there. */
    bool persist;
    /* Says whether the device is the member; if not, the disk is failed. Called with no lock. */
    int (*verify)(void *context, lfs_disk_id_t disk, struct lfs_device *device);
    void *context;
};

struct lfs_shelf_disk {
    struct lfs_uuid uuid;
    const char *path; /* copied */
    enum lfs_role role;
    struct lfs_profile profile;
    struct lfs_device *device; /* NULL if missing; else the shelf closes it, even on failure */
    bool verified;             /* else `verify` runs before its first use */
    bool retired;              /* it only keeps its number from being given out again */
};

/* Why a disk is wanted. */
struct lfs_cause {
    enum lfs_wake_reason reason;
    lfs_ino_t ino;
    uint32_t pid;
    bool may_block;  /* wait for the spin-up; else start it and return -LFS_EWAIT */
    bool in_passing; /* only if it spins, else -LFS_EWAIT; and it stops no later for this */
};

int lfs_shelf_create(const struct lfs_shelf_config *config, struct lfs_shelf **shelf);

/* Disks are numbered in the order in which they are attached. Does no I/O on the disk. */
int lfs_shelf_attach(struct lfs_shelf *shelf, const struct lfs_shelf_disk *disk);

/*
 * Puts another disk, or with no device none, in a member's place; its holds pass on. Waits for
 * nothing: transfers that have begun end on the old one. Follow it with lfs_shelf_close_former().
 */
int lfs_shelf_exchange(struct lfs_shelf *shelf, lfs_disk_id_t id,
                       const struct lfs_shelf_disk *disk);

/* Waits until the exchanged disks are quiet, and closes them. One thread at a time. */
void lfs_shelf_close_former(struct lfs_shelf *shelf);

/* Starts the disk check. Until then no disk is stopped, but any can be woken and used. */
int lfs_shelf_start(struct lfs_shelf *shelf, struct lfs_error *error);

/* Saves the counts and closes the devices. Wakes and flushes nothing. Takes NULL. */
void lfs_shelf_destroy(struct lfs_shelf *shelf);

/* With env->manual: ends the wakes that are due and runs the disk check. */
void lfs_shelf_step(struct lfs_shelf *shelf);

int lfs_shelf_configure(struct lfs_shelf *shelf, const struct lfs_options *options,
                        struct lfs_error *error);

/* Wakes the disk if need be: 0 when it spins, -EIO if it is missing, failed or will not start. */
int lfs_shelf_demand(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause);

/* These two demand the disk first. A failed read is retried; a failed write is not. */
int lfs_shelf_read(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause,
                   void *buffer, size_t size_bytes, uint64_t offset_bytes);
int lfs_shelf_write(struct lfs_shelf *shelf, lfs_disk_id_t disk, const struct lfs_cause *cause,
                    const struct lfs_write *writes, size_t count);

/*
 * Always sends a flush, waiting for a wake if it must. The shelf never flushes by itself, so that
 * no error is lost: it does not stop a disk between a write and the flush that follows.
 */
int lfs_shelf_flush(struct lfs_shelf *shelf, lfs_disk_id_t disk);

/* The head and its write group are kept on until head_idle after the last write to one of them. */
void lfs_shelf_set_heads(struct lfs_shelf *shelf, const lfs_disk_id_t *disks, size_t count);

/* Gives up on a disk for the rest of the mount. */
void lfs_shelf_fail(struct lfs_shelf *shelf, lfs_disk_id_t disk);

/* Calls nest. A held disk is not stopped, but holding does not wake it. */
void lfs_shelf_hold(struct lfs_shelf *shelf, lfs_disk_id_t disk);
void lfs_shelf_release(struct lfs_shelf *shelf, lfs_disk_id_t disk);

/* Cheap enough for a hot path. A drive that would not start turns usable again, for another try. */
bool lfs_shelf_is_usable(struct lfs_shelf *shelf, lfs_disk_id_t disk); /* health is ok */
bool lfs_shelf_is_awake(struct lfs_shelf *shelf, lfs_disk_id_t disk);
bool lfs_shelf_is_waking(struct lfs_shelf *shelf, lfs_disk_id_t disk);
bool lfs_shelf_is_kept(struct lfs_shelf *shelf, lfs_disk_id_t disk); /* awake, and to stay so */

/* One consistent state of the first `count` disks. */
void lfs_shelf_status(struct lfs_shelf *shelf, struct lfs_disk_power *disks, uint32_t count);
size_t lfs_shelf_wakes(struct lfs_shelf *shelf, struct lfs_wake *wakes, size_t capacity);

#endif
