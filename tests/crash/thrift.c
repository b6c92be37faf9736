/* These programs mount thousands of times, and most of that time would go to the kernel's paging.
 */
#include <limits.h>
#include <malloc.h>

/* Only crash/index damages an index so that LMDB could crash on it, and that one really forks. */
int __wrap_lfs_run_in_child(int (*body)(const void *context), const void *context, int crashed)
{
    (void)crashed;
    return body(context);
}

__attribute__((constructor)) static void keep_freed_memory(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
}
