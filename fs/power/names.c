#include <coldlfs/power.h>

const char *lfs_power_state_name(enum lfs_power_state state)
{
    static const char *const names[] = {
        [LFS_POWER_ON] = "on",
        [LFS_POWER_WAKING] = "waking",
        [LFS_POWER_STANDBY] = "standby",
        [LFS_POWER_UNKNOWN] = "unknown",
    };

    return names[state];
}

const char *lfs_control_name(enum lfs_control control)
{
    static const char *const names[] = {
        [LFS_CONTROL_ATA] = "ata",         [LFS_CONTROL_SCSI] = "scsi",
        [LFS_CONTROL_COMMAND] = "command", [LFS_CONTROL_MODEL] = "model",
        [LFS_CONTROL_NONE] = "none",
    };

    return names[control];
}

const char *lfs_disk_health_name(enum lfs_disk_health health)
{
    static const char *const names[] = {
        [LFS_DISK_OK] = "ok",
        [LFS_DISK_MISSING] = "missing",
        [LFS_DISK_FAILED] = "failed",
    };

    return names[health];
}

const char *lfs_wake_reason_name(enum lfs_wake_reason reason)
{
    static const char *const names[] = {
        [LFS_WAKE_READ] = "read",       [LFS_WAKE_READ_AHEAD] = "read-ahead",
        [LFS_WAKE_WRITE] = "write",     [LFS_WAKE_NEXT_HEAD] = "next-head",
        [LFS_WAKE_CLEANER] = "cleaner", [LFS_WAKE_CHECK] = "check",
        [LFS_WAKE_SCRUB] = "scrub",     [LFS_WAKE_OUTSIDE] = "outside",
    };

    return names[reason];
}
