/*
 * Follows a long job that runs in the daemon. A job's status is an object with "running", "done",
 * "total", and once it has ended an errno in "code".
 */
#ifndef TOOLS_LFSCTL_JOB_H
#define TOOLS_LFSCTL_JOB_H

#include "tools/lfsctl/client.h"

struct job {
    const char *phase;          /* such as "cleaning" */
    const char *status_command; /* asks the daemon for the status */
};

/* The value of --disk, for a request. */
int job_parse_disk(const char *text, json_t **disk, struct lfs_error *error);

/*
 * Replaces *status by newer ones, under a progress bar, until the job has ended; the caller frees
 * it either way. Fails if the job does, and with -EINTR on Ctrl-C, which leaves the job running.
 */
int job_follow(const struct location *location, const struct job *job, json_t **status,
               struct lfs_error *error);

#endif
