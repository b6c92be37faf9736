/* Bytes of any kind in JSON, which holds only UTF-8: they travel as lfs_escape() gives them. */
#ifndef LFS_FUSE_JSON_H
#define LFS_FUSE_JSON_H

#include <coldlfs/types.h>

#include <jansson.h>

/* JSON's null for NULL. Returns NULL if memory runs out, which json_pack() passes on. */
json_t *lfs_json_text(const char *raw);

/* The bytes back, for free(). NULL if it is no such string, or memory runs out. */
char *lfs_json_raw(const json_t *text);

/* Takes both. If either is NULL or memory runs out, frees them and returns NULL. */
json_t *lfs_json_append(json_t *array, json_t *item);

#endif
