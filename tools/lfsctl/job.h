/*
 * Follows a long job that runs in the daemon. A job's status is an object with "running", "done",
 * "total", and once it has ended an errno in "code", perhaps with a "cause" and an "advice".
 */
#ifndef TOOLS_LFSCTL_JOB_H
#define TOOLS_LFSCTL_JOB_H

#include "tools/lfsctl/client.h"

struct job {
    const char *phase;          /* such as "cleaning" */
    const char *status_command; /* asks the daemon for the status */
};

/* A disk's number, for a request. */
int job_parse_disk(const char *text, json_t **disk, struct lfs_error *error);

/*
 * Replaces *status by newer ones, under a progress bar, until the job has ended; the caller frees
 * it either way. Fails if the job does, and with -EINTR on Ctrl-C, which leaves the job running.
 */
int job_follow(const struct location *location, const struct job *job, json_t **status,
               struct lfs_error *error);

/* The same for the job that replaces, retires or migrates. *status may be NULL. */
int job_follow_steward(const struct location *location, const char *phase, json_t **status,
                       struct lfs_error *error);

/* A line of a report, with an array of disks' numbers. */
void job_print_disks(const char *heading, const json_t *disks);

#endif
