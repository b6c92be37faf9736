#include "fs/fuse/process.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define SIGNAL_BIT(number) (UINT64_C(1) << ((number)-1))

/* Those that end no process, even with no handler. */
#define HARMLESS_SIGNALS                                                                           \
    (SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) |       \
     SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))

static uint64_t mask_in(const char *line, const char *field)
{
    const size_t length = strlen(field);

    return strncmp(line, field, length) ? 0 : strtoull(line + length, NULL, 16);
}

bool lfs_status_is_dying(FILE *status)
{
    uint64_t pending = 0, survived = HARMLESS_SIGNALS;
    char line[256];

    while (fgets(line, sizeof line, status)) {
        pending |= mask_in(line, "SigPnd:") | mask_in(line, "ShdPnd:");
        survived |= mask_in(line, "SigBlk:") | mask_in(line, "SigIgn:") | mask_in(line, "SigCgt:");
    }
    return pending & ~survived;
}

bool lfs_process_is_dying(uint32_t pid)
{
    char path[sizeof "/proc/4294967295/status"];

    snprintf(path, sizeof path, "/proc/%" PRIu32 "/status", pid);
    FILE *status = fopen(path, "re");
    if (!status)
        return true;

    const bool dying = lfs_status_is_dying(status);
    fclose(status);
    return dying;
}
