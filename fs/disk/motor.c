/* The methods form a ladder, tried from the top: ATA in 16 bytes, in 12, SCSI standby, stop. */
#include "fs/disk/motor.h"

#include "fs/disk/program.h"
#include "fs/disk/scsi.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define PROGRAM_TIMEOUT_SECONDS 120u
/* A method that fails is passed over for good only when that has happened this often. */
#define STUMBLES_MAX 2u

struct rung {
    enum lfs_order query, stop;
};

static const struct rung ladder[] = {
    [LFS_METHOD_ATA16] = {LFS_ORDER_ATA16_QUERY, LFS_ORDER_ATA16_STANDBY},
    [LFS_METHOD_ATA12] = {LFS_ORDER_ATA12_QUERY, LFS_ORDER_ATA12_STANDBY},
    [LFS_METHOD_SCSI] = {LFS_ORDER_QUERY, LFS_ORDER_STANDBY},
    [LFS_METHOD_SCSI_STOP] = {LFS_ORDER_QUERY, LFS_ORDER_STOP},
};

static enum lfs_method first_rung(const struct lfs_motor *motor)
{
    const enum lfs_method found = motor->found;

    if (found != LFS_METHOD_AUTO)
        return found;
    return motor->method <= LFS_METHOD_ATA ? LFS_METHOD_ATA16 : motor->method;
}

static enum lfs_method last_rung(const struct lfs_motor *motor)
{
    if (motor->method == LFS_METHOD_AUTO || motor->method == LFS_METHOD_SCSI)
        return LFS_METHOD_SCSI_STOP;
    return motor->method == LFS_METHOD_ATA ? LFS_METHOD_ATA12 : motor->method;
}

static bool takes_orders(const struct lfs_motor *motor)
{
    return motor->method < LFS_METHOD_COMMAND && motor->port->speaks_scsi;
}

enum lfs_control lfs_motor_control(const struct lfs_motor *motor)
{
    if (motor->method == LFS_METHOD_COMMAND)
        return LFS_CONTROL_COMMAND;
    if (!takes_orders(motor))
        return LFS_CONTROL_NONE;
    return first_rung(motor) <= LFS_METHOD_ATA12 ? LFS_CONTROL_ATA : LFS_CONTROL_SCSI;
}

/* Some bridges choke on pass-through instead of rejecting it; but so does a drive on a bad day. */
static struct lfs_answer descend(struct lfs_motor *motor, bool stop)
{
    const bool proven = motor->found != LFS_METHOD_AUTO;
    struct lfs_answer failed = {LFS_OUTCOME_REJECTED, LFS_POWER_UNKNOWN, 0};

    for (enum lfs_method rung = first_rung(motor); rung <= last_rung(motor); rung++) {
        const struct lfs_answer answer =
            lfs_scsi_order(motor->port, stop ? ladder[rung].stop : ladder[rung].query);
        const bool stumbled = failed.outcome == LFS_OUTCOME_FAILED;

        if (answer.outcome == LFS_OUTCOME_DONE && (!stumbled || ++motor->stumbles >= STUMBLES_MAX))
            motor->found = rung;
        if (answer.outcome != LFS_OUTCOME_REJECTED &&
            (answer.outcome != LFS_OUTCOME_FAILED || proven))
            return answer;
        if (!stumbled)
            failed = answer;
        if (!stop && rung == LFS_METHOD_SCSI)
            break;
    }
    return failed;
}

static int run_program(struct lfs_motor *motor, const char *verb, enum lfs_power_state *said,
                       struct lfs_error *error)
{
    char number[16];
    char *const arguments[] = {(char *)motor->program, (char *)verb, (char *)motor->path, number,
                               NULL};
    struct lfs_program_call call = {arguments, PROGRAM_TIMEOUT_SECONDS, &motor->cancelled, ""};

    snprintf(number, sizeof number, "%" PRIu32, motor->disk);

    const int err = lfs_program_run(&call, error);
    call.output[strcspn(call.output, " \t\r\n")] = '\0';
    if (err || !said)
        return err;
    if (!strcmp(call.output, "on"))
        *said = LFS_POWER_ON;
    else if (!strcmp(call.output, "standby"))
        *said = LFS_POWER_STANDBY;
    return 0;
}

enum lfs_power_state lfs_motor_query(struct lfs_motor *motor)
{
    enum lfs_power_state state = LFS_POWER_UNKNOWN;

    if (motor->method == LFS_METHOD_COMMAND)
        run_program(motor, "status", &state, NULL);
    else if (takes_orders(motor))
        state = descend(motor, false).state;
    return state;
}

static int explain(struct lfs_answer answer, int code, struct lfs_error *error)
{
    if (answer.failure == -EPERM || answer.failure == -EACCES)
        return lfs_fail(error, code, "drive commands need root (CAP_SYS_RAWIO)");
    if (answer.failure)
        return lfs_fail(error, code, "the command failed: %s", lfs_strerror(answer.failure));
    if (answer.outcome == LFS_OUTCOME_REJECTED)
        return lfs_fail(error, code, "it rejects the commands to stop");
    return lfs_fail(error, code, "it answers the command with an error");
}

int lfs_motor_stop(struct lfs_motor *motor, struct lfs_error *error)
{
    if (motor->method == LFS_METHOD_COMMAND)
        return run_program(motor, "standby", NULL, error);
    if (!takes_orders(motor))
        return lfs_fail(error, -EOPNOTSUPP, "it is not one SATA, SAS or USB drive");

    const struct lfs_answer answer = descend(motor, true);
    if (answer.outcome == LFS_OUTCOME_DONE || answer.outcome == LFS_OUTCOME_STOPPED)
        return 0;
    return explain(answer, answer.outcome == LFS_OUTCOME_REJECTED ? -EOPNOTSUPP : -EIO, error);
}

int lfs_motor_start(struct lfs_motor *motor, struct lfs_error *error)
{
    if (motor->method == LFS_METHOD_COMMAND)
        return run_program(motor, "wake", NULL, error);
    if (!takes_orders(motor))
        return 0;

    const struct lfs_answer answer = lfs_scsi_order(motor->port, LFS_ORDER_START);
    if (answer.outcome == LFS_OUTCOME_DONE || answer.outcome == LFS_OUTCOME_REJECTED)
        return 0;
    if (answer.outcome == LFS_OUTCOME_WAIT)
        return lfs_fail(error, -EAGAIN, "it does not become ready");
    return explain(answer, -EIO, error);
}

bool lfs_motor_is_unready(const struct lfs_motor *motor)
{
    if (!takes_orders(motor))
        return false;

    const enum lfs_outcome outcome = lfs_scsi_order(motor->port, LFS_ORDER_TEST_READY).outcome;
    return outcome == LFS_OUTCOME_STOPPED || outcome == LFS_OUTCOME_WAIT;
}
