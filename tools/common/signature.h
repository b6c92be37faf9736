/* What a disk already holds: anything that libblkid knows, or a part of another pool. */
#ifndef TOOLS_COMMON_SIGNATURE_H
#define TOOLS_COMMON_SIGNATURE_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

/* -EEXIST, naming the first signature found, unless the disk has none. Writes nothing. */
int tool_refuse_signatures(const char *path, uint64_t size_bytes, struct lfs_error *error);

/* Erases every foreign signature, backup copies too. Formatting overwrites our own. */
int tool_wipe_signatures(const char *path, struct lfs_error *error);

#endif
