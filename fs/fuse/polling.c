#include "fs/fuse/polling.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define POLL_NS INT64_C(100000)
/* Quick to give way, and slower to come back. */
#define FREE_RECHECK_NS LFS_MILLISECOND
#define CROWDED_RECHECK_NS (4 * LFS_MILLISECOND)

void lfs_polling_init(struct lfs_polling *polling)
{
    cpu_set_t allowed;
    const long processors = sched_getaffinity(0, sizeof allowed, &allowed)
                                ? sysconf(_SC_NPROCESSORS_ONLN)
                                : CPU_COUNT(&allowed);

    *polling = (struct lfs_polling){
        .load_fd = processors > 1 ? open("/proc/loadavg", O_RDONLY | O_CLOEXEC) : -1,
        .processors = processors,
    };
}

void lfs_polling_destroy(struct lfs_polling *polling)
{
    if (polling->load_fd >= 0)
        close(polling->load_fd);
}

/* In "0.20 0.18 0.12 2/180 11206", the 2 counts the threads that can run at this instant. */
static bool is_crowded(const struct lfs_polling *polling)
{
    char text[128] = {0};

    if (pread(polling->load_fd, text, sizeof text - 1, 0) <= 0)
        return true;
    text[strcspn(text, "/")] = '\0';

    const char *runnable = strrchr(text, ' ');
    return !runnable || strtol(runnable, NULL, 10) > polling->processors;
}

lfs_ns_t lfs_polling_allowance_ns(struct lfs_polling *polling, lfs_ns_t now_ns)
{
    if (polling->load_fd < 0)
        return 0;
    if (now_ns >= polling->recheck_ns) {
        polling->crowded = is_crowded(polling);
        polling->recheck_ns = now_ns + (polling->crowded ? CROWDED_RECHECK_NS : FREE_RECHECK_NS);
    }
    return polling->crowded ? 0 : POLL_NS;
}
