/* Growing, retiring and migrating. */
#include "fs/base/file.h"
#include "fs/pool/drives.h"
#include "tests/support/changing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BIT(disk) (1u << (disk))

static void spares_sleep_until_the_trigger_and_then_form_a_group(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:1+1", 2, false);
    assert_true(changing_bring_in(&coded, NULL).spare && changing_bring_in(&coded, NULL).spare);
    coded.fixture->options.grow_percent = 10;
    assert_int_equal(lfs_pool_configure(coded.fixture->pool, &coded.fixture->options, NULL), 0);
    rig_reset_counters(coded.fixture->rig);
    changing_store(&coded, 5);
    coded_pass(&coded, 3600 * LFS_SECOND);
    assert_int_equal(rig_touched(coded.fixture->rig), BIT(0) | BIT(1));
    assert_int_equal(changing_disk(&coded, 2)->power.state, LFS_POWER_STANDBY);
    changing_store(&coded, 3);
    assert_int_equal(changing_disk(&coded, 2)->group, 1);
    assert_int_equal(changing_disk(&coded, 3)->role, LFS_ROLE_PARITY);
    coded_clean(&coded, 0);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(2));
    fixture_destroy(coded.fixture);
}

static void a_writer_gets_the_spares_before_it_gets_enospc(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:1+1", 2, false);
    changing_bring_in(&coded, NULL);
    changing_bring_in(&coded, NULL);
    coded.fixture->options.grow_percent = 100;
    assert_int_equal(lfs_pool_configure(coded.fixture->pool, &coded.fixture->options, NULL), 0);
    coded_put(&coded, 0, 56 * LFS_MIB);
    assert_false(changing_disk(&coded, 2)->spare);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void a_missing_data_disk_is_retired_from_parity(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:2+1", 3, false);
    changing_store(&coded, 6);
    fixture_close(coded.fixture);
    coded_unplug(&coded, BIT(0));
    changing_open(&coded);
    changing_take_out(&coded, 0);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(0) | BIT(1));
    changing_survives(&coded, 0); /* it still has its labels */
    changing_open(&coded);
    assert_null(changing_disk(&coded, 0));
    fixture_destroy(coded.fixture);
}

static void a_spare_inherits_parity_and_protection_never_drops(void **state)
{
    struct lfs_steward_status status = {.running = true};
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:1+1", 2, false);
    changing_store(&coded, 6);
    assert_int_equal(changing_retire(&coded, 1), -ENOSPC);
    changing_bring_in(&coded, NULL);
    coded_pass(&coded, 60 * LFS_SECOND);
    assert_int_equal(changing_retire(&coded, 1), 0);
    while (status.running) {
        fixture_step(coded.fixture);
        lfs_steward_status(coded.fixture->steward, &status);
        assert_true(coded_stats(&coded)->unprotected_bytes < 64 * LFS_KIB); /* the members' rows */
    }
    assert_int_equal(status.result, 0);
    assert_int_equal(changing_disk(&coded, 2)->role, LFS_ROLE_PARITY);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(0) | BIT(1));
    fixture_destroy(coded.fixture);
}

static void without_an_heir_a_group_moves_out_and_its_disks_can_serve_again(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:1+2", 6, false);
    changing_store(&coded, 6);
    changing_take_out(&coded, 2);
    assert_true(changing_disk(&coded, 0)->spare && changing_disk(&coded, 1)->spare);
    changing_bring_in(&coded, NULL);
    changing_take_out(&coded, 3); /* which fits only if the spares form a group */
    assert_true(changing_disk(&coded, 0)->live_bytes >= 6 * CHANGING_FILE_BYTES);
    changing_close_clean(&coded);
    changing_survives(&coded, BIT(0) | BIT(2) | BIT(3) | BIT(6));
    fixture_destroy(coded.fixture);
}

static void
migration_leaves_the_worst_disk_for_the_policys_choice_at_the_cost_foretold(void **state)
{
    struct lfs_migrate_request request = {.worst_percent = 10, .dry_run = true};
    struct lfs_profile old, frugal, fast;
    struct lfs_forecast forecast;
    struct coded coded;

    (void)state;
    assert_int_equal(lfs_profile_load(LFS_DEFAULT_PROFILE, &old, NULL), 0);
    frugal = fast = old;
    frugal.active_watts = frugal.idle_watts = old.idle_watts / 2;
    fast.bytes_per_second *= 2;
    changing_create(&coded, "none", 1, false);
    changing_store(&coded, 6);
    changing_bring_in(&coded, &frugal);
    changing_bring_in(&coded, &fast);
    coded_pass(&coded, 60 * LFS_SECOND);
    rig_reset_counters(coded.fixture->rig);
    assert_int_equal(lfs_steward_migrate(coded.fixture->steward, &request, &forecast, NULL), 0);
    assert_int_equal(rig_touched(coded.fixture->rig), 0);
    assert_true(forecast.sources[0] && forecast.targets[1] && !forecast.targets[2]);
    assert_int_equal(forecast.bytes, 6 * CHANGING_FILE_BYTES);
    assert_true(fabs(forecast.seconds * old.bytes_per_second - (double)forecast.bytes) < 1);
    assert_true(forecast.saved_watts > 0 && isfinite(forecast.payback_seconds));
    request = (struct lfs_migrate_request){LFS_PLACEMENT_BANDWIDTH, 10, false};
    assert_int_equal(lfs_steward_migrate(coded.fixture->steward, &request, &forecast, NULL), 0);
    assert_int_equal(changing_retire(&coded, 1), -EBUSY);
    changing_finish(&coded, false);
    assert_int_equal(changing_disk(&coded, 2)->live_bytes, forecast.bytes);
    coded_check_all(&coded);
    fixture_destroy(coded.fixture);
}

static void a_roster_older_than_the_member_table_catches_up(void **state)
{
    struct lfs_error error;
    struct lfs_bytes old;
    struct coded coded;
    uint8_t *text;

    (void)state;
    changing_create(&coded, "rs:2+1", 2, false);
    changing_store(&coded, 3);
    assert_int_equal(lfs_file_load(coded.fixture->directory, "members", LFS_MIB, &text, &old.size),
                     0);
    old.data = text;
    changing_bring_in(&coded, NULL);
    coded_clean(&coded, 0);
    fixture_close(coded.fixture);
    assert_int_equal(lfs_file_replace(coded.fixture->directory, "members", old), 0);
    assert_int_equal(fixture_try_open(coded.fixture, LFS_OPEN_WRITE, &error), -ENODEV);
    assert_non_null(strstr(error.cause, "disk 2"));
    coded.fixture->options.degraded = true;
    changing_open(&coded);
    coded_check_all(&coded);
    free(text);
    fixture_destroy(coded.fixture);
}

static void close_port(struct lfs_port *port)
{
    free(port);
}

/* Disks 0 and 2 of the rig are partitions of one drive. */
static int open_port(void *context, const char *path, struct lfs_port **port)
{
    static const struct lfs_port_ops ops = {.close = close_port};
    const char number = path[strlen(path) - 1];

    (void)context;
    *port = calloc(1, sizeof **port);
    assert_non_null(*port);
    **port = (struct lfs_port){.ops = &ops, .solid_state = true};
    snprintf((*port)->drive, sizeof(*port)->drive, "%c", number == '2' ? '0' : number);
    return 0;
}

static void no_group_has_two_members_on_one_drive(void **state)
{
    struct coded coded;

    (void)state;
    changing_create(&coded, "rs:2+1", 2, false);
    fixture_close(coded.fixture);

    struct lfs_env env = *coded.fixture->env;
    env.open_port = open_port;
    coded.fixture->env = &env;
    changing_open(&coded);

    const uint32_t partition = changing_blank(&coded, LFS_DISK_MIN_BYTES);
    const struct lfs_format_request request = {
        .paths = rig_paths(coded.fixture->rig), .disk_count = 3, .code = coded.code};
    struct lfs_added added;
    assert_int_equal(lfs_drives_check(&env, &request, NULL), -EINVAL);
    assert_int_equal(changing_replace(&coded, 1, partition), -EINVAL);
    assert_int_equal(changing_add(&coded, partition, NULL, &added), 0);
    assert_true(added.spare);
    assert_int_equal(changing_retire(&coded, 1), -ENOSPC);
    assert_true(changing_bring_in(&coded, NULL).grouped);
    changing_store(&coded, 1);
    changing_take_out(&coded, partition);
    changing_close_clean(&coded);
    fixture_destroy(coded.fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spares_sleep_until_the_trigger_and_then_form_a_group),
        cmocka_unit_test(a_writer_gets_the_spares_before_it_gets_enospc),
        cmocka_unit_test(a_missing_data_disk_is_retired_from_parity),
        cmocka_unit_test(a_spare_inherits_parity_and_protection_never_drops),
        cmocka_unit_test(without_an_heir_a_group_moves_out_and_its_disks_can_serve_again),
        cmocka_unit_test(
            migration_leaves_the_worst_disk_for_the_policys_choice_at_the_cost_foretold),
        cmocka_unit_test(a_roster_older_than_the_member_table_catches_up),
        cmocka_unit_test(no_group_has_two_members_on_one_drive),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
