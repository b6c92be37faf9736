/*
 * Deciding whether the index's file can be trusted.
 *
 * A clean close leaves a seal: a line that describes the file, and one with the sum of the few
 * tables that a mount acts on. While both match, nobody has touched the file, and the other tables
 * are not read. Otherwise all are. A child process does the reading, where a crash in LMDB is just
 * an answer.
 */
#ifndef LFS_INDEX_VET_H
#define LFS_INDEX_VET_H

#include <coldlfs/types.h>

#define LFS_INDEX_FILE "index.mdb"
#define LFS_INDEX_DRAFT_FILE "index.new.mdb"
#define LFS_INDEX_SEAL_FILE "index.seal"

bool lfs_vet_is_sealed(const char *directory);
int lfs_vet_seal(const char *directory);
int lfs_vet_unseal(const char *directory);

/* Checks every row. -LFS_EINDEX if the file is missing or damaged. */
int lfs_vet_check(const char *directory);

/*
 * As lfs_vet_check(), and replaces the file by one made from the checked rows. That is the only
 * way to be sure of LMDB's list of free pages too, which a later write would trust.
 */
int lfs_vet_rewrite(const char *directory);

#endif
