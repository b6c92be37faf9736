/* A progress bar on stderr. It draws nothing unless that is a terminal. */
#ifndef TOOLS_COMMON_PROGRESS_H
#define TOOLS_COMMON_PROGRESS_H

#include <coldlfs/types.h>

struct tool_progress {
    bool enabled;
    bool drawn;
    lfs_ns_t drawn_ns;
};

void tool_progress_init(struct tool_progress *progress);

/* Cheap to call often: it redraws ten times a second at most. A total of 0 is "not known". */
void tool_progress_update(struct tool_progress *progress, const char *phase, uint64_t done,
                          uint64_t total);

/* Erases the bar: call it before printing anything else, and at the end. */
void tool_progress_clear(struct tool_progress *progress);

#endif
