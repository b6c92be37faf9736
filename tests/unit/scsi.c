/* The bytes that go to a drive, and the meaning of those that come back. */
#include "fs/disk/scsi.h"

#include "fs/base/arith.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include <stdio.h>
#include <stdlib.h>

#define DESCRIPTOR "72 01 00 1d 00 00 00 0e 09 0c 00 00 00 %02x 00 00 00 00 00 00 40 50"
#define FIXED "f0 00 01 00 50 00 %02x 0a 00 00 00 00 00 1d"
#define SENSE "70 00 %02x 00 00 00 00 0a 00 00 00 00 %02x %02x 00 00 00 00"

struct script {
    struct lfs_port port;
    struct lfs_scsi_reply reply;
    struct lfs_scsi_request request;
    uint32_t attentions; /* replies that report a reset, before the real one */
    int failure;
};

static uint8_t unhex(const char *text, uint8_t *bytes)
{
    uint8_t size = 0;

    for (char *end; *text; text = end)
        bytes[size++] = (uint8_t)strtoul(text, &end, 16);
    return size;
}

static int send_scripted(struct lfs_port *port, const struct lfs_scsi_request *request,
                         struct lfs_scsi_reply *reply)
{
    struct script *script = (struct script *)port;

    script->request = *request;
    *reply = script->reply;
    if (script->attentions) {
        script->attentions--;
        reply->status = LFS_SCSI_CHECK_CONDITION;
        reply->sense_bytes = unhex("72 06 29 00 00 00 00 00", reply->sense);
    }
    return script->failure;
}

static const struct lfs_port_ops scripted = {.send = send_scripted};

/* To REQUEST SENSE the bytes are data; to all else they are the sense of a CHECK CONDITION. */
static struct lfs_answer answer_to(enum lfs_order order, const char *format, ...)
{
    struct script script = {.port.ops = &scripted};
    char text[256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (order == LFS_ORDER_QUERY) {
        script.reply.data_bytes = unhex(text, script.reply.data);
    } else {
        script.reply.sense_bytes = unhex(text, script.reply.sense);
        script.reply.status = *text ? LFS_SCSI_CHECK_CONDITION : LFS_SCSI_GOOD;
    }
    return lfs_scsi_order(&script.port, order);
}

static void each_order_sends_its_bytes_and_allows_enough_time(void **state)
{
    static const char *const cdbs[] = {
        [LFS_ORDER_ATA16_QUERY] = "85 06 20 00 00 00 00 00 00 00 00 00 00 40 E5 00",
        [LFS_ORDER_ATA16_STANDBY] = "85 06 20 00 00 00 00 00 00 00 00 00 00 40 E0 00",
        [LFS_ORDER_ATA12_QUERY] = "A1 06 20 00 00 00 00 00 40 E5 00 00",
        [LFS_ORDER_ATA12_STANDBY] = "A1 06 20 00 00 00 00 00 40 E0 00 00",
        [LFS_ORDER_QUERY] = "03 00 00 00 FC 00",
        [LFS_ORDER_STANDBY] = "1B 00 00 00 30 00",
        [LFS_ORDER_STOP] = "1B 00 00 00 00 00",
        [LFS_ORDER_START] = "1B 00 00 00 01 00",
        [LFS_ORDER_TEST_READY] = "00 00 00 00 00 00",
    };

    (void)state;
    for (enum lfs_order order = 0; order < LFS_COUNT_OF(cdbs); order++) {
        struct script script = {.port.ops = &scripted};
        uint8_t cdb[16];

        assert_int_equal(lfs_scsi_order(&script.port, order).outcome, LFS_OUTCOME_DONE);
        assert_int_equal(script.request.cdb_bytes, unhex(cdbs[order], cdb));
        assert_memory_equal(script.request.cdb, cdb, script.request.cdb_bytes);
        assert_true(script.request.timeout_seconds >= (order == LFS_ORDER_START ? 120 : 60));
    }
}

static void every_ata_power_mode_is_read_from_both_forms_of_sense(void **state)
{
    (void)state;
    for (int mode = 0; mode < 256; mode++) {
        enum lfs_power_state expected = mode < 2 ? LFS_POWER_STANDBY : LFS_POWER_UNKNOWN;

        if (mode == 0xff || mode >> 2 == 0x20)
            expected = LFS_POWER_ON;
        assert_int_equal(answer_to(LFS_ORDER_ATA16_QUERY, DESCRIPTOR, mode).state, expected);
        assert_int_equal(answer_to(LFS_ORDER_ATA12_QUERY, FIXED, mode).state, expected);
    }
    assert_int_equal(
        answer_to(LFS_ORDER_ATA16_QUERY, "70 00 01 00 50 00 ff 0a 00 00 00 00 00 1d").state,
        LFS_POWER_ON);
    assert_int_equal(answer_to(LFS_ORDER_ATA16_STANDBY, DESCRIPTOR, 0).outcome, LFS_OUTCOME_DONE);
}

static void a_reply_without_good_registers_is_never_standby(void **state)
{
    static const char *const replies[] = {
        "",
        "70 00 05 00 00 00 00 0a 00 00 00 00 20 00 00 00 00 00", /* not supported */
        "70 00 00 00 00 00 00 0a 00 00 00 00 00 00 00 00 00 00",
        "72 01 00 1d 00 00 00 00",
        "72 01 00 1d 00 00 00 0e 09 0c 00 00 00 00",                         /* cut short */
        "72 01 00 1d 00 00 00 0e 09 0c 00 04 00 00 00 00 00 00 00 00 40 51", /* aborted */
        "72 0b 00 00 00 00 00 0e 09 0c 00 00 00 00 00 00 00 00 00 00 40 50",
        "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00",
    };

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(replies); i++)
        assert_int_equal(answer_to(LFS_ORDER_ATA16_QUERY, "%s", replies[i]).state,
                         LFS_POWER_UNKNOWN);
    assert_int_equal(answer_to(LFS_ORDER_ATA16_QUERY, "%s", replies[1]).outcome,
                     LFS_OUTCOME_REJECTED);
}

static void the_registers_are_found_behind_other_descriptors(void **state)
{
    const char *sense =
        "72 01 00 1d 00 00 00 12 03 02 00 00 09 0c 00 00 00 ff 00 00 00 00 00 00 40 50";

    (void)state;
    assert_int_equal(answer_to(LFS_ORDER_ATA16_QUERY, "%s", sense).state, LFS_POWER_ON);
}

static void every_scsi_power_condition_is_read(void **state)
{
    /* By qualifier, from 00: the first letter of the state. */
    static const char expected[] = "uososoooossu";

    (void)state;
    for (int ascq = 0; expected[ascq]; ascq++) {
        const struct lfs_answer fixed = answer_to(LFS_ORDER_QUERY, SENSE, 0, 0x5e, ascq);

        assert_int_equal(lfs_power_state_name(fixed.state)[0], expected[ascq]);
        assert_int_equal(answer_to(LFS_ORDER_QUERY, "72 00 5e %02x 00 00 00 00", ascq).state,
                         fixed.state);
    }
    assert_int_equal(answer_to(LFS_ORDER_QUERY, SENSE, 0, 0, 0).state, LFS_POWER_ON);
    assert_int_equal(answer_to(LFS_ORDER_QUERY, SENSE, 2, 4, 2).state, LFS_POWER_STANDBY);
    assert_int_equal(answer_to(LFS_ORDER_QUERY, SENSE, 2, 4, 1).state, LFS_POWER_UNKNOWN);
    assert_int_equal(answer_to(LFS_ORDER_QUERY, "").state, LFS_POWER_UNKNOWN);
}

static void not_ready_means_wait_or_start(void **state)
{
    static const int waits[] = {0x01, 0x11, 0x1a, 0x1c};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(waits); i++)
        assert_int_equal(answer_to(LFS_ORDER_START, SENSE, 2, 4, waits[i]).outcome,
                         LFS_OUTCOME_WAIT);
    assert_int_equal(answer_to(LFS_ORDER_TEST_READY, SENSE, 2, 4, 2).outcome, LFS_OUTCOME_STOPPED);
    assert_int_equal(answer_to(LFS_ORDER_START, SENSE, 2, 0x3a, 2).outcome, LFS_OUTCOME_FAILED);
}

static void a_command_is_repeated_after_news_of_a_reset(void **state)
{
    struct script script = {.port.ops = &scripted, .attentions = 2};

    (void)state;
    assert_int_equal(lfs_scsi_order(&script.port, LFS_ORDER_STOP).outcome, LFS_OUTCOME_DONE);
    script.attentions = 100;
    assert_int_equal(lfs_scsi_order(&script.port, LFS_ORDER_STOP).outcome, LFS_OUTCOME_FAILED);
}

static void a_timeout_may_pass_but_a_lack_of_privilege_lasts(void **state)
{
    struct script script = {.port.ops = &scripted, .failure = -ETIMEDOUT};

    (void)state;
    assert_int_equal(lfs_scsi_order(&script.port, LFS_ORDER_STOP).outcome, LFS_OUTCOME_FAILED);
    script.failure = -EPERM;
    assert_int_equal(lfs_scsi_order(&script.port, LFS_ORDER_STOP).outcome, LFS_OUTCOME_REJECTED);
}

static void bytes_past_the_end_of_a_reply_change_nothing(void **state)
{
    struct random random = {1};

    (void)state;
    for (int i = 0; i < 20000; i++) {
        struct script script = {.port.ops = &scripted, .reply.status = LFS_SCSI_CHECK_CONDITION};
        uint8_t *sense = script.reply.sense;
        const uint8_t size = (uint8_t)random_below(&random, 30);

        unhex(i % 2 ? "72 01 00 1d 00 00 00 0e 09 0c 00 00 00 ff 00 00 00 00 00 00 40 50"
                    : "f0 00 01 00 50 00 ff 0a 00 00 00 00 00 1d",
              sense);
        random_fill(&random, sense + random_below(&random, 24), 1);
        script.reply.sense_bytes = size;

        const struct lfs_answer before = lfs_scsi_order(&script.port, LFS_ORDER_ATA16_QUERY);
        random_fill(&random, sense + size, LFS_SENSE_BYTES - size);

        const struct lfs_answer after = lfs_scsi_order(&script.port, LFS_ORDER_ATA16_QUERY);
        assert_int_equal(before.outcome, after.outcome);
        assert_int_equal(before.state, after.state);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_order_sends_its_bytes_and_allows_enough_time),
        cmocka_unit_test(every_ata_power_mode_is_read_from_both_forms_of_sense),
        cmocka_unit_test(a_reply_without_good_registers_is_never_standby),
        cmocka_unit_test(the_registers_are_found_behind_other_descriptors),
        cmocka_unit_test(every_scsi_power_condition_is_read),
        cmocka_unit_test(not_ready_means_wait_or_start),
        cmocka_unit_test(a_command_is_repeated_after_news_of_a_reset),
        cmocka_unit_test(a_timeout_may_pass_but_a_lack_of_privilege_lasts),
        cmocka_unit_test(bytes_past_the_end_of_a_reply_change_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
