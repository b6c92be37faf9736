#include "tools/common/progress.h"

#include "fs/base/arith.h"
#include "fs/base/env.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BAR_COLUMNS 30u
#define REDRAW_NS (100 * LFS_MILLISECOND)
#define ERASE_LINE "\r\033[K"

void tool_progress_init(struct tool_progress *progress)
{
    *progress = (struct tool_progress){.enabled = isatty(STDERR_FILENO)};
}

static void draw_bar(const char *phase, double fraction)
{
    char bar[BAR_COLUMNS + 1] = {0};

    memset(bar, '-', BAR_COLUMNS);
    memset(bar, '#', (size_t)(fraction * BAR_COLUMNS));
    fprintf(stderr, ERASE_LINE "%.40s [%s] %3.0f%%", phase, bar, fraction * 100);
}

void tool_progress_update(struct tool_progress *progress, const char *phase, uint64_t done,
                          uint64_t total)
{
    if (!progress->enabled)
        return;

    const lfs_ns_t now_ns = lfs_monotonic_ns(&(struct lfs_env){0});
    if (progress->drawn && now_ns - progress->drawn_ns < REDRAW_NS)
        return;
    if (total)
        draw_bar(phase, (double)lfs_min(done, total) / (double)total);
    else
        fprintf(stderr, ERASE_LINE "%.40s: %" PRIu64, phase, done);
    progress->drawn = true;
    progress->drawn_ns = now_ns;
}

void tool_progress_clear(struct tool_progress *progress)
{
    if (progress->drawn)
        fputs(ERASE_LINE, stderr);
    progress->drawn = false;
}
