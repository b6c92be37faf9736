/* What fsck.coldlfs prints: a line for each finding, then the totals and the next step. */
#ifndef TOOLS_FSCK_OUTPUT_H
#define TOOLS_FSCK_OUTPUT_H

#include "fs/pool/glance.h"
#include "tools/common/progress.h"
#include "tools/fsck/arguments.h"

#include <coldlfs/check.h>

struct fsck_output {
    struct tool_progress progress;
    bool disk_missing;
    bool repairable; /* something remains that -y would mend */
};

struct lfs_check_observer fsck_output_start(struct fsck_output *output);
void fsck_output_summary(const struct fsck_output *output, const struct fsck_arguments *arguments,
                         const struct lfs_check_summary *summary);

void fsck_output_glance(const char *pool, const struct lfs_attendance *attendance,
                        bool index_usable);

#endif
