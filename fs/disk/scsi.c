#include "fs/disk/scsi.h"

#include "fs/base/arith.h"

#define KEY_NO_SENSE 0x0u
#define KEY_RECOVERED 0x1u
#define KEY_NOT_READY 0x2u
#define KEY_ILLEGAL_REQUEST 0x5u
#define KEY_UNIT_ATTENTION 0x6u

#define ASC_NOT_READY 0x04u
#define ASC_LOW_POWER 0x5eu
#define ASCQ_ATA_REGISTERS 0x1du

#define STATUS_BUSY 0x08u
#define ATA_DESCRIPTOR 0x09u
#define ATA_DESCRIPTOR_BYTES 14u
#define ATA_STATUS_TROUBLE 0xa1u /* busy, fault, error */

#define ATTENTION_TRIES 3u

#define ATA16(command) {0x85, 0x06, 0x20, [13] = 0x40, command}, 16, 0, 60
#define ATA12(command) {0xa1, 0x06, 0x20, [8] = 0x40, command}, 12, 0, 60

static const struct lfs_scsi_request requests[] = {
    [LFS_ORDER_ATA16_QUERY] = {ATA16(0xe5)},
    [LFS_ORDER_ATA16_STANDBY] = {ATA16(0xe0)},
    [LFS_ORDER_ATA12_QUERY] = {ATA12(0xe5)},
    [LFS_ORDER_ATA12_STANDBY] = {ATA12(0xe0)},
    [LFS_ORDER_QUERY] = {{0x03, 0, 0, 0, LFS_SENSE_BYTES}, 6, LFS_SENSE_BYTES, 60},
    [LFS_ORDER_STANDBY] = {{0x1b, 0, 0, 0, 0x30}, 6, 0, 60},
    [LFS_ORDER_STOP] = {{0x1b, 0, 0, 0, 0x00}, 6, 0, 60},
    [LFS_ORDER_START] = {{0x1b, 0, 0, 0, 0x01}, 6, 0, 120},
    [LFS_ORDER_TEST_READY] = {{0x00}, 6, 0, 60},
};

struct sense {
    bool valid;
    uint8_t key, asc, ascq;
    bool has_registers;
    uint8_t ata_status, ata_count;
};

static struct sense parse_descriptors(const uint8_t *bytes, size_t size)
{
    struct sense sense = {.valid = true, .key = bytes[1] & 0x0f, .asc = bytes[2], .ascq = bytes[3]};
    const size_t end = lfs_min(size, 8u + bytes[7]);

    for (size_t at = 8; at + ATA_DESCRIPTOR_BYTES <= end; at += 2u + bytes[at + 1]) {
        if (bytes[at] == ATA_DESCRIPTOR && bytes[at + 1] + 2u >= ATA_DESCRIPTOR_BYTES) {
            sense.has_registers = true;
            sense.ata_count = bytes[at + 5];
            sense.ata_status = bytes[at + 13];
        }
    }
    return sense;
}

static struct sense parse_fixed(const uint8_t *bytes)
{
    return (struct sense){.valid = true,
                          .key = bytes[2] & 0x0f,
                          .asc = bytes[12],
                          .ascq = bytes[13],
                          .has_registers = !bytes[12] && bytes[13] == ASCQ_ATA_REGISTERS,
                          .ata_status = bytes[4],
                          .ata_count = bytes[6]};
}

static struct sense parse_sense(const uint8_t *bytes, size_t size)
{
    size = lfs_min(size, LFS_SENSE_BYTES);
    if (size >= 8 && (bytes[0] & 0x7f) == 0x72)
        return parse_descriptors(bytes, size);
    if (size >= 14 && (bytes[0] & 0x7f) == 0x70)
        return parse_fixed(bytes);
    return (struct sense){0};
}

static enum lfs_outcome outcome_of_not_ready(const struct sense *sense)
{
    const uint8_t why = sense->asc == ASC_NOT_READY ? sense->ascq : 0;

    if (why == 0x02)
        return LFS_OUTCOME_STOPPED;
    if (why == 0x01 || why == 0x11 || why == 0x1a || why == 0x1c)
        return LFS_OUTCOME_WAIT;
    return LFS_OUTCOME_FAILED;
}

/* An ATA command that succeeds arrives as CHECK CONDITION, to carry its registers. */
static enum lfs_outcome outcome_of(const struct lfs_scsi_reply *reply, const struct sense *sense)
{
    if (reply->status == STATUS_BUSY)
        return LFS_OUTCOME_WAIT;
    if (reply->status != LFS_SCSI_GOOD && reply->status != LFS_SCSI_CHECK_CONDITION)
        return LFS_OUTCOME_FAILED;
    if (!sense->valid)
        return reply->status == LFS_SCSI_GOOD ? LFS_OUTCOME_DONE : LFS_OUTCOME_FAILED;
    if (sense->key == KEY_ILLEGAL_REQUEST)
        return LFS_OUTCOME_REJECTED;
    if (sense->key == KEY_NOT_READY)
        return outcome_of_not_ready(sense);
    if (sense->key > KEY_RECOVERED ||
        (sense->has_registers && sense->ata_status & ATA_STATUS_TROUBLE))
        return LFS_OUTCOME_FAILED;
    return LFS_OUTCOME_DONE;
}

static enum lfs_power_state state_of_registers(const struct sense *sense)
{
    const uint8_t mode = sense->ata_count;

    if (!sense->has_registers)
        return LFS_POWER_UNKNOWN;
    if (mode <= 0x01)
        return LFS_POWER_STANDBY;
    return mode == 0xff || (mode >= 0x80 && mode <= 0x83) ? LFS_POWER_ON : LFS_POWER_UNKNOWN;
}

static enum lfs_power_state state_of_sense(struct sense sense)
{
    if (!sense.valid)
        return LFS_POWER_UNKNOWN;
    if (sense.key == KEY_NOT_READY && outcome_of_not_ready(&sense) == LFS_OUTCOME_STOPPED)
        return LFS_POWER_STANDBY;
    if (sense.key != KEY_NO_SENSE)
        return LFS_POWER_UNKNOWN;
    if (sense.asc != ASC_LOW_POWER)
        return sense.asc ? LFS_POWER_UNKNOWN : LFS_POWER_ON;
    if (sense.ascq == 0x02 || sense.ascq == 0x04 || sense.ascq == 0x09 || sense.ascq == 0x0a)
        return LFS_POWER_STANDBY;
    return sense.ascq >= 0x01 && sense.ascq <= 0x08 ? LFS_POWER_ON : LFS_POWER_UNKNOWN;
}

static struct lfs_answer interpret(enum lfs_order order, const struct lfs_scsi_reply *reply,
                                   const struct sense *sense)
{
    struct lfs_answer answer = {outcome_of(reply, sense), LFS_POWER_UNKNOWN, 0};

    if (answer.outcome == LFS_OUTCOME_STOPPED)
        answer.state = LFS_POWER_STANDBY;
    if (answer.outcome != LFS_OUTCOME_DONE)
        return answer;
    if (order == LFS_ORDER_QUERY)
        answer.state = state_of_sense(parse_sense(reply->data, reply->data_bytes));
    else if (order == LFS_ORDER_ATA16_QUERY || order == LFS_ORDER_ATA12_QUERY)
        answer.state = state_of_registers(sense);
    return answer;
}

static struct lfs_answer unreached(int failure)
{
    const bool lasting = failure == -EPERM || failure == -EACCES || failure == -ENOTTY ||
                         failure == -EINVAL || failure == -EOPNOTSUPP;

    return (struct lfs_answer){lasting ? LFS_OUTCOME_REJECTED : LFS_OUTCOME_FAILED,
                               LFS_POWER_UNKNOWN, failure};
}

struct lfs_answer lfs_scsi_order(struct lfs_port *port, enum lfs_order order)
{
    for (uint32_t tries = 1;; tries++) {
        struct lfs_scsi_reply reply = {0};
        const int failure = port->ops->send(port, &requests[order], &reply);

        if (failure)
            return unreached(failure);

        /* News of a reset comes in place of the answer, and the command was not run. */
        const struct sense sense = parse_sense(reply.sense, reply.sense_bytes);
        if (sense.key != KEY_UNIT_ATTENTION || tries == ATTENTION_TRIES)
            return interpret(order, &reply, &sense);
    }
}
