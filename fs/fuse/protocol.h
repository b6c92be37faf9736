/*
 * How lfsctl talks to the daemon.
 *
 * It opens /.lfsctl/control, which gives it a node of its own, and sends a JSON object with a
 * "command" by ioctl; unlike a write, that works on a read-only mount too. The answer is
 * {"result": ...} or {"error": {"code", "cause", "advice"}}. It stays in the node, so a long one
 * is fetched in pieces. Every string in both directions is the output of lfs_escape().
 */
#ifndef LFS_FUSE_PROTOCOL_H
#define LFS_FUSE_PROTOCOL_H

#include <stdint.h>
#include <sys/ioctl.h>

#define LFS_SUBTYPE "coldlfs"
#define LFS_CONTROL_DIRECTORY ".lfsctl"
#define LFS_CONTROL_FILE "control"

/* An ioctl's size must fit in 13 bits on some processors. */
#define LFS_PACKET_DATA_BYTES 8000u

struct lfs_packet {
    uint32_t offset_bytes; /* of data in the whole message */
    uint32_t total_bytes;  /* of the whole message */
    char data[LFS_PACKET_DATA_BYTES];
};

/* Sends a whole request, and returns the start of the answer. */
#define LFS_IOCTL_CALL _IOWR(0xcf, 1, struct lfs_packet)
/* Returns the last answer from offset_bytes on. */
#define LFS_IOCTL_MORE _IOWR(0xcf, 2, struct lfs_packet)

/*
 * The daemon's verdict: a file in memory that lfsctl opens through /proc before it unmounts, and
 * that thus outlives the daemon. It is empty while the pool is mounted.
 */
#define LFS_VERDICT_CLOSING "closing"
#define LFS_VERDICT_COMMITTED "committed"
#define LFS_VERDICT_FAILED "failed: " /* and the cause */

#endif
