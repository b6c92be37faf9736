/* The way to the drive under a disk, for commands. Tests supply ports that play a drive. */
#ifndef COLDLFS_PORT_H
#define COLDLFS_PORT_H

#include <coldlfs/error.h>
#include <coldlfs/types.h>

#define LFS_SCSI_GOOD 0x00u
#define LFS_SCSI_CHECK_CONDITION 0x02u
#define LFS_SENSE_BYTES 252u

struct lfs_scsi_request {
    uint8_t cdb[16];
    uint8_t cdb_bytes;
    uint8_t data_bytes; /* the most that the drive may return */
    uint32_t timeout_seconds;
};

struct lfs_scsi_reply {
    uint8_t status;
    uint8_t sense_bytes, data_bytes;
    uint8_t sense[LFS_SENSE_BYTES];
    uint8_t data[LFS_SENSE_BYTES];
};

/* What of a drive belongs to the pool. */
struct lfs_tenancy {
    const char *directory; /* POOL; may be NULL */
    const char *const *members;
    size_t member_count;
};

struct lfs_port;

/* These may be called from several threads at once. */
struct lfs_port_ops {
    /* 0 if the drive answered, however badly. The reply starts zeroed. */
    int (*send)(struct lfs_port *port, const struct lfs_scsi_request *request,
                struct lfs_scsi_reply *reply);
    /* -EBUSY, and what it is, if the drive holds the index or anything else that is in use. */
    int (*check_tenants)(struct lfs_port *port, const struct lfs_tenancy *tenancy,
                         struct lfs_error *error);
    void (*close)(struct lfs_port *port);
};

/* An implementation embeds this as its first member. */
struct lfs_port {
    const struct lfs_port_ops *ops;
    char drive[64]; /* the same for all members on one drive */
    bool solid_state;
    bool speaks_scsi;
};

#endif
