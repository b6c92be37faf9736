/*
 * An option that takes one of a few words for each disk. Terms are joined by '+', and each is
 * WORD for every disk, WORD@DISK or WORD@FIRST-LAST: "ata+scsi@3+none@6-7".
 */
#ifndef LFS_BASE_CHOICES_H
#define LFS_BASE_CHOICES_H

#include "fs/base/names.h"

#include <coldlfs/format.h>

/* Changes only the disks that the text names. */
int lfs_choices_parse(lfs_names_fn words, const char *text, uint8_t choices[LFS_DISKS_MAX],
                      struct lfs_error *error);

void lfs_choices_format(lfs_names_fn words, const uint8_t choices[LFS_DISKS_MAX], char *text,
                        size_t size);

#endif
