/*
 * POSIX ACLs, in the form that Linux keeps in an xattr. Pure. Three entries of an access ACL mirror
 * the mode: the owner, the mask (or without one, the group) and the others.
 */
#ifndef LFS_TREE_ACL_H
#define LFS_TREE_ACL_H

#include <coldlfs/types.h>

#define LFS_ACL_ACCESS "system.posix_acl_access"
#define LFS_ACL_DEFAULT "system.posix_acl_default"

/* It has no entries: setting such an ACL removes the old one. */
bool lfs_acl_is_empty(struct lfs_bytes acl);

/* 0, -EINVAL, or -EOPNOTSUPP for another version. The calls below take only what passes. */
int lfs_acl_check(struct lfs_bytes acl);

/* It says more than a mode can. */
bool lfs_acl_is_extended(struct lfs_bytes acl);

/* The nine permission bits. */
uint32_t lfs_acl_mode(struct lfs_bytes acl);
void lfs_acl_set_mode(uint8_t *acl, size_t size_bytes, uint32_t mode);

#endif
