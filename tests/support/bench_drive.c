/* The played drives of the bench. */
#include "tests/support/bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct played_port {
    struct lfs_port base;
    struct bench_drive *drive;
};

struct played_device {
    struct lfs_device base;
    struct bench_drive *drive;
};

static uint8_t fixed_sense(uint8_t *sense, uint8_t key, uint8_t asc, uint8_t ascq)
{
    const uint8_t bytes[18] = {0x70, 0, key, [7] = 0x0a, [12] = asc, ascq};

    memcpy(sense, bytes, sizeof bytes);
    return sizeof bytes;
}

static void complain(struct lfs_scsi_reply *reply, uint8_t key, uint8_t asc, uint8_t ascq)
{
    reply->status = LFS_SCSI_CHECK_CONDITION;
    reply->sense_bytes = fixed_sense(reply->sense, key, asc, ascq);
}

static void reject(struct lfs_scsi_reply *reply)
{
    complain(reply, 0x05, 0x20, 0x00);
}

static void stop(struct bench_drive *drive, const uint8_t *cdb)
{
    memcpy(drive->last_stop, cdb, sizeof drive->last_stop);
    drive->asleep = drive->kind != BENCH_BRIDGE_DEAF;
    drive->stops++;
}

static void play_ata(struct bench_drive *drive, const uint8_t *cdb, struct lfs_scsi_reply *reply)
{
    const bool long_form = cdb[0] == 0x85;
    const uint8_t mode = drive->asleep || drive->kind == BENCH_BRIDGE_LIAR ? 0x00 : 0xff;
    const uint8_t sense[22] = {0x72, 0x01, 0,           0x1d,        [7] = 0x0e,
                               0x09, 0x0c, [13] = mode, [20] = 0x40, 0x50};

    if (drive->kind >= BENCH_SAS || (long_form && drive->kind == BENCH_BRIDGE_12)) {
        reject(reply);
        return;
    }
    if (cdb[long_form ? 14 : 9] == 0xe0)
        stop(drive, cdb);
    else
        drive->queries++;
    if (drive->kind == BENCH_BRIDGE_MUTE)
        return;
    reply->status = LFS_SCSI_CHECK_CONDITION;
    reply->sense_bytes = sizeof sense;
    memcpy(reply->sense, sense, sizeof sense);
}

static void play_start(struct bench_drive *drive, struct lfs_scsi_reply *reply)
{
    drive->starts++;
    if (drive->broken) {
        complain(reply, 0x04, 0x44, 0x00);
    } else if (drive->slow_starts) {
        drive->slow_starts--;
        complain(reply, 0x02, 0x04, 0x01);
    } else {
        drive->asleep = false;
    }
}

static bool is_stopped(const struct bench_drive *drive)
{
    return drive->asleep && drive->kind == BENCH_SAS_STOP;
}

static void play_scsi(struct bench_drive *drive, const uint8_t *cdb, struct lfs_scsi_reply *reply)
{
    if (cdb[0] == 0x00 && is_stopped(drive)) {
        complain(reply, 0x02, 0x04, 0x02);
    } else if (cdb[0] == 0x03) {
        drive->queries++;
        reply->data_bytes = is_stopped(drive) ? fixed_sense(reply->data, 0x02, 0x04, 0x02)
                            : drive->asleep   ? fixed_sense(reply->data, 0x00, 0x5e, 0x04)
                                              : fixed_sense(reply->data, 0x00, 0x00, 0x00);
    } else if (cdb[0] == 0x1b && cdb[4] == 0x01) {
        play_start(drive, reply);
    } else if (cdb[0] == 0x1b && cdb[4] == 0x30 && drive->kind == BENCH_SAS_STOP) {
        reject(reply);
    } else if (cdb[0] == 0x1b) {
        stop(drive, cdb);
    }
}

static int send_played(struct lfs_port *port, const struct lfs_scsi_request *request,
                       struct lfs_scsi_reply *reply)
{
    struct bench_drive *drive = ((struct played_port *)port)->drive;
    const bool ata = request->cdb[0] == 0x85 || request->cdb[0] == 0xa1;

    drive->commands++;
    for (; drive->hang; usleep(1000))
        drive->hung = true;
    if (ata && drive->choking_ata) {
        drive->choking_ata--;
        return -EIO;
    }
    if (drive->kind == BENCH_BRIDGE_DUMB)
        reject(reply);
    else if (ata)
        play_ata(drive, request->cdb, reply);
    else
        play_scsi(drive, request->cdb, reply);
    return 0;
}

static int check_played(struct lfs_port *port, const struct lfs_tenancy *tenancy,
                        struct lfs_error *error)
{
    if (!((struct played_port *)port)->drive->shared)
        return 0;
    return lfs_fail(error, -EBUSY, "%zu members and a stranger", tenancy->member_count);
}

static void close_port(struct lfs_port *port)
{
    free(port);
}

struct lfs_port *bench_port(struct bench_drive *drive, uint32_t number)
{
    static const struct lfs_port_ops ops = {send_played, check_played, close_port};
    struct played_port *port = malloc(sizeof *port);

    assert_non_null(port);
    *port = (struct played_port){{&ops, "", drive->solid_state, true}, drive};
    snprintf(port->base.drive, sizeof port->base.drive, "%u", number);
    return &port->base;
}

static int transfer(struct bench_drive *drive)
{
    drive->surprises += drive->asleep;
    if (drive->broken || is_stopped(drive))
        return -EIO;
    drive->asleep = false;
    return 0;
}

static int read_played(struct lfs_device *device, void *buffer, size_t size_bytes,
                       uint64_t offset_bytes)
{
    struct bench_drive *drive = ((struct played_device *)device)->drive;

    drive->reads++;
    memset(buffer, 0, size_bytes);
    if (!drive->failing_reads)
        return offset_bytes % LFS_BLOCK_BYTES || offset_bytes + size_bytes > device->size_bytes
                   ? -EINVAL
                   : transfer(drive);
    drive->failing_reads--;
    return -EIO;
}

static int write_played(struct lfs_device *device, const struct lfs_write *writes, size_t count)
{
    (void)writes, (void)count;
    return transfer(((struct played_device *)device)->drive);
}

static int flush_played(struct lfs_device *device)
{
    struct bench_drive *drive = ((struct played_device *)device)->drive;

    drive->flushes++;
    return transfer(drive);
}

static void close_device(struct lfs_device *device)
{
    free(device);
}

struct lfs_device *bench_device(struct bench_drive *drive)
{
    static const struct lfs_device_ops ops = {read_played, write_played, flush_played,
                                              close_device};
    struct played_device *device = malloc(sizeof *device);
    const bool claims = drive->asleep || drive->kind == BENCH_BRIDGE_LIAR;

    assert_non_null(device);
    *device = (struct played_device){{&ops, LFS_GIB, "", claims}, drive};
    return &device->base;
}
