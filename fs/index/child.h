/* Running something that may crash. */
#ifndef LFS_INDEX_CHILD_H
#define LFS_INDEX_CHILD_H

/* Runs it in a child process. Returns its result, `crashed` if it gave none, or why it never ran.
 */
int lfs_run_in_child(int (*body)(const void *context), const void *context, int crashed);

#endif
