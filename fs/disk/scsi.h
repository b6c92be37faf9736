/* The few SCSI and ATA commands that steer a motor, and what their replies mean. */
#ifndef LFS_DISK_SCSI_H
#define LFS_DISK_SCSI_H

#include <coldlfs/port.h>
#include <coldlfs/power.h>

enum lfs_order {
    LFS_ORDER_ATA16_QUERY,
    LFS_ORDER_ATA16_STANDBY,
    LFS_ORDER_ATA12_QUERY,
    LFS_ORDER_ATA12_STANDBY,
    LFS_ORDER_QUERY,
    LFS_ORDER_STANDBY,
    LFS_ORDER_STOP,
    LFS_ORDER_START,
    LFS_ORDER_TEST_READY,
};

enum lfs_outcome {
    LFS_OUTCOME_DONE,
    LFS_OUTCOME_REJECTED, /* not understood, or not permitted: it will never work */
    LFS_OUTCOME_WAIT,     /* on its way up or down */
    LFS_OUTCOME_STOPPED,  /* needs a start first */
    LFS_OUTCOME_FAILED,
};

struct lfs_answer {
    enum lfs_outcome outcome;
    enum lfs_power_state state; /* on, standby, or unknown if the reply does not say */
    int failure;                /* if the drive was not reached */
};

struct lfs_answer lfs_scsi_order(struct lfs_port *port, enum lfs_order order);

#endif
