/*
 * The lines of a text file as people save it, in bounded memory: UTF-8, UTF-16 or UTF-32, with or
 * without a byte-order mark, ended by LF, CRLF or CR. They come out as UTF-8. Bytes of a legacy
 * code page pass through unchanged, since nothing says which page it is.
 */
#ifndef LFS_BASE_LINES_H
#define LFS_BASE_LINES_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#define LFS_LINE_MAX_BYTES 65535u

struct lfs_lines;

/* Reads a file or a pipe, which the caller closes. NULL if memory is short. */
struct lfs_lines *lfs_lines_of_file(int fd);
struct lfs_lines *lfs_lines_of_bytes(struct lfs_bytes text);
void lfs_lines_destroy(struct lfs_lines *lines);

/*
 * Sets *line, without its ending, or to NULL after the last. The caller may change it until the
 * next call. An error names the line.
 */
int lfs_lines_next(struct lfs_lines *lines, char **line, struct lfs_error *error);

/* Of the line last given, from 1. */
uint64_t lfs_lines_number(const struct lfs_lines *lines);

/* Cuts blanks, no-break and zero-width ones too, from both ends, in place. */
char *lfs_trim(char *text);

#endif
