/*
 * The roster: the file POOL/members, which says which disks make up the pool and where they were
 * last seen. It stands apart from the index, so that a damaged index can be rebuilt unasked.
 */
#ifndef LFS_POOL_ROSTER_H
#define LFS_POOL_ROSTER_H

#include "fs/log/label.h"

#define LFS_ROSTER_FILE "members"

struct lfs_roster_path;

struct lfs_roster_disk {
    struct lfs_member member;             /* size_bytes is 0 while nothing is known of it */
    struct lfs_roster_path *_Atomic path; /* the latest; earlier ones stay valid for readers */
    char serial[LFS_SERIAL_BYTES];
};

struct lfs_roster {
    struct lfs_identity pool;
    uint32_t count;
    struct lfs_roster_disk *disks[LFS_DISKS_MAX];
};

struct lfs_roster *lfs_roster_create(void);
void lfs_roster_destroy(struct lfs_roster *roster);

/* Adds unknown disks until there are this many. */
int lfs_roster_extend(struct lfs_roster *roster, uint32_t count);

/* Copies the path, which may be NULL. */
int lfs_roster_set_path(struct lfs_roster *roster, lfs_disk_id_t disk, const char *path);

/* "" if it is unknown. Needs no lock, and stays valid until the roster is destroyed. */
const char *lfs_roster_path(const struct lfs_roster *roster, lfs_disk_id_t disk);

/* What the disk's superblock should say. */
void lfs_roster_super(const struct lfs_roster *roster, lfs_disk_id_t disk, struct lfs_super *super);

/* Whether the roster has ever been told which disk this is. */
bool lfs_member_is_named(const struct lfs_member *member);

/* Takes a description of a disk if it is later than the roster's, and says whether it was. */
bool lfs_roster_learn(struct lfs_roster *roster, lfs_disk_id_t disk, const struct lfs_member *told);

/* The same, for what a superblock says of the other disks of its group. */
void lfs_roster_learn_seats(struct lfs_roster *roster, const struct lfs_super *super);

/* Into an empty roster; changes the text. -LFS_ECORRUPT, with the number of the bad line. */
int lfs_roster_parse(struct lfs_roster *roster, char *text, uint32_t *line);

int lfs_roster_load(struct lfs_roster *roster, const char *directory, struct lfs_error *error);
int lfs_roster_save(const struct lfs_roster *roster, const char *directory,
                    struct lfs_error *error);

#endif
