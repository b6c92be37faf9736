#include "cleaner/findings.h"

const char *lfs_finding_name(enum lfs_finding_number number)
{
    static const char *const names[LFS_FINDING_END] = {
        [LFS_FINDING_DISK_MISSING] = "disk-missing",
        [LFS_FINDING_SUPERBLOCK] = "superblock",
        [LFS_FINDING_RECORD_COPY] = "record-copy",
        [LFS_FINDING_LOG_BROKEN] = "log-broken",
        [LFS_FINDING_INDEX_UNUSABLE] = "index-unusable",
        [LFS_FINDING_INDEX_TABLES] = "index-tables",
        [LFS_FINDING_CHUNK_PLACE] = "chunk-place",
        [LFS_FINDING_CHUNK_OVERLAP] = "chunk-overlap",
        [LFS_FINDING_CHUNK_REFERENCES] = "chunk-references",
        [LFS_FINDING_CHUNK_OWNER] = "chunk-owner",
        [LFS_FINDING_EXTENT_INVALID] = "extent-invalid",
        [LFS_FINDING_EXTENT_DIGEST] = "extent-digest",
        [LFS_FINDING_INODE_MISSING] = "inode-missing",
        [LFS_FINDING_ROW_STRAY] = "row-stray",
        [LFS_FINDING_TARGET_MISSING] = "target-missing",
        [LFS_FINDING_ORPHAN_UNLISTED] = "orphan-unlisted",
        [LFS_FINDING_NAME_STALE] = "name-stale",
        [LFS_FINDING_NAME_TYPE] = "name-type",
        [LFS_FINDING_NAME_COOKIE] = "name-cookie",
        [LFS_FINDING_DIRECTORY_PARENT] = "directory-parent",
        [LFS_FINDING_DIRECTORY_COUNTS] = "directory-counts",
        [LFS_FINDING_LINK_COUNT] = "link-count",
        [LFS_FINDING_UNREACHABLE] = "unreachable",
        [LFS_FINDING_FILE_DAMAGED] = "file-damaged",
        [LFS_FINDING_FILE_UNAVAILABLE] = "file-unavailable",
        [LFS_FINDING_CHUNK_CHECKSUM] = "chunk-checksum",
        [LFS_FINDING_CHUNK_REPAIRABLE] = "chunk-repairable",
        [LFS_FINDING_STRIPE] = "stripe",
    };

    return names[number];
}
