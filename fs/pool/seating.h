/* Finding seats for spares and new disks. With change_lock; only lfs_pool_grow() touches a disk. */
#ifndef LFS_POOL_SEATING_H
#define LFS_POOL_SEATING_H

#include "fs/pool/amend.h"
#include "fs/pool/drives.h"

/* The pool's disks as they are, and then as a plan would leave them. */
struct lfs_seating {
    struct lfs_pool *pool;
    uint32_t count;
    struct lfs_sitter {
        struct lfs_member member;
        struct lfs_drive_name drive;
        bool sound; /* present, and neither failed nor on its way out */
    } disks[LFS_DISKS_MAX];
};

/* For free(). */
int lfs_seating_take(struct lfs_pool *pool, struct lfs_seating **seating);

/* Who has a position in a group; or LFS_NO_DISK. */
lfs_disk_id_t lfs_seating_at(const struct lfs_seating *seating, uint32_t group, uint32_t position);

/* A member of the group on this drive, other than `except`; or LFS_NO_DISK. */
lfs_disk_id_t lfs_seating_clash(const struct lfs_seating *seating, uint32_t group,
                                const struct lfs_drive_name *drive, lfs_disk_id_t except);

/* The slots that a data disk of this size could use in the group. */
lfs_slot_t lfs_seating_slots(const struct lfs_seating *seating, uint32_t group,
                             uint64_t size_bytes);

/* Whether a parity disk of this size has a stripe for every slot of the group's data disks. */
bool lfs_seating_covers(const struct lfs_seating *seating, uint32_t group, uint64_t size_bytes);

/* Gives a disk without a seat the vacant one where most of it is of use. False if there is none. */
bool lfs_seating_fill(struct lfs_seating *seating, lfs_disk_id_t id);

/* One step of growth: a spare takes a vacant seat, or else spares form a group. Counts changes. */
int lfs_seating_propose(struct lfs_seating *seating, struct lfs_change changes[LFS_GROUP_MAX],
                        size_t *count);

/* Erases whatever map a disk that is to hold parity may have from an earlier seat. */
int lfs_pool_clear_map(struct lfs_pool *pool, const struct lfs_member *member,
                       struct lfs_device *device);

/* Takes change_lock itself, and carries out one proposal. -ENOSPC if the spares make none. */
int lfs_pool_grow(struct lfs_pool *pool, struct lfs_error *error);

#endif
