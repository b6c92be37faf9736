/*
 * A real drive's motor: stop it, start it and ask after it, by whichever method works. Calls block
 * for as long as the drive takes. One thread at a time may make them, unless they say otherwise.
 */
#ifndef LFS_DISK_MOTOR_H
#define LFS_DISK_MOTOR_H

#include <coldlfs/options.h>
#include <coldlfs/port.h>
#include <coldlfs/power.h>

struct lfs_motor {
    struct lfs_port *port; /* may be NULL with LFS_METHOD_COMMAND */
    enum lfs_method method;
    /* With LFS_METHOD_COMMAND: the program, and what it is told of the disk. */
    const char *program, *path;
    lfs_disk_id_t disk;

    /* The rest starts zeroed. */
    _Atomic enum lfs_method found; /* what has worked; LFS_METHOD_AUTO until something has */
    uint32_t stumbles;
    _Atomic bool cancelled; /* any thread may set it, to end a program that is running */
};

/* Any thread. */
enum lfs_control lfs_motor_control(const struct lfs_motor *motor);

/* On, standby or unknown: what the drive says. Does not wake it. */
enum lfs_power_state lfs_motor_query(struct lfs_motor *motor);

/* -EOPNOTSUPP if no method is left to try. */
int lfs_motor_stop(struct lfs_motor *motor, struct lfs_error *error);

/* -EAGAIN while it spins up. Also 0 if it knows no such command: a read then wakes it. */
int lfs_motor_start(struct lfs_motor *motor, struct lfs_error *error);

/* Any thread. Whether the drive refuses reads because it is stopped or still spinning up. */
bool lfs_motor_is_unready(const struct lfs_motor *motor);

#endif
