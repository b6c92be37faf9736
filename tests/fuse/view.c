#include "tests/support/scratch.h"

#include "fs/fuse/json.h"
#include "fs/fuse/view.h"

#include <stdlib.h>
#include <string.h>

#define ODD_PATH "/secret/a\nb\"c\033[31m\xff\\"

static const lfs_render_fn renderers[] = {lfs_render_table, lfs_render_json, lfs_render_metrics};

struct sample {
    struct lfs_stats *stats;
    struct lfs_view view;
    char *text;
};

static int set_up(void **state)
{
    struct sample *sample = *state = calloc(1, sizeof *sample);
    struct lfs_stats *stats = calloc(1, sizeof *stats + 2 * sizeof stats->disks[0]);

    assert_true(sample && stats);
    *stats = (struct lfs_stats){.label = "films", .disk_count = 2, .cache = {7, 3, 0, LFS_MIB}};
    stats->space = (struct lfs_space){.capacity_bytes = 4096 * LFS_GIB, .used_bytes = LFS_GIB};
    stats->disks[0] = (struct lfs_disk_stats){
        .path = "/secret/first",
        .head = true,
        .power = {.control = LFS_CONTROL_MODEL, .joules = 3.6e6, .always_on_joules = 3.6e6}};
    stats->disks[1] = (struct lfs_disk_stats){.id = 1,
                                              .path = ODD_PATH,
                                              .disk_class = LFS_CLASS_STABLE,
                                              .segments = {5, 6, 7},
                                              .power = {.state = LFS_POWER_STANDBY,
                                                        .in_state_ns = 7300 * LFS_SECOND,
                                                        .spin_ups = 40,
                                                        .spin_ups_today = 3,
                                                        .always_on_joules = 10.8e6}};
    sample->stats = stats;
    sample->view = (struct lfs_view){
        .stats = stats, .privileged = true, .directory = "/secret/pool", .mountpoint = "/secret/m"};
    lfs_options_default(&sample->view.options);
    return 0;
}

static int tear_down(void **state)
{
    struct sample *sample = *state;

    free(sample->text);
    free(sample->stats);
    free(sample);
    return 0;
}

static const char *render(struct sample *sample, lfs_render_fn renderer)
{
    size_t size;

    free(sample->text);
    FILE *out = open_memstream(&sample->text, &size);
    assert_non_null(out);
    assert_int_equal(renderer(&sample->view, out), 0);
    assert_int_equal(fclose(out), 0);
    return sample->text;
}

static void assert_holds(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("no \"%s\" in:\n%s", part, text);
}

static void assert_ends_with(const char *text, const char *end)
{
    assert_true(strlen(text) >= strlen(end));
    assert_string_equal(text + strlen(text) - strlen(end), end);
}

static void the_table_has_a_row_for_each_disk_and_calls_energy_an_estimate(void **state)
{
    const char *text = render(*state, lfs_render_table);

    assert_holds(text, "an estimate: 0.0 W now; 1.000 kWh used, 3.000 kWh (75%) saved\n");
    assert_holds(text, "\n   0  data    free      on  ");
    assert_holds(text, "\n   1  data    stable    standby    2h     0.0      3/24 ");
    assert_holds(text, " 5/6/7 ");
    assert_null(strstr(text, "lfsctl"));
}

static void json_has_the_promised_fields(void **state)
{
    json_t *whole = json_loads(render(*state, lfs_render_json), 0, NULL), *path;
    const char *uuid, *label, *health, *role, *disk_class, *power, *control, *disk_health;
    json_int_t capacity, used, unprotected, hits, misses, spin_ups, live, segments[3];
    double joules, always_on, access;
    int version, id, head;

    assert_int_equal(json_unpack(whole, "{si s{ss ss ss sI sI sI} s{sI sI} s{sF sF}}", "version",
                                 &version, "pool", "uuid", &uuid, "label", &label, "health",
                                 &health, "capacity_bytes", &capacity, "used_bytes", &used,
                                 "unprotected_bytes", &unprotected, "cache", "hits", &hits,
                                 "misses", &misses, "energy", "joules", &joules, "always_on_joules",
                                 &always_on),
                     0);
    assert_int_equal(json_unpack(json_array_get(json_object_get(whole, "disks"), 1),
                                 "{si so ss ss sb ss ss ss sF sI sI s{sI sI sI}}", "id", &id,
                                 "path", &path, "role", &role, "class", &disk_class, "head", &head,
                                 "power", &power, "control", &control, "health", &disk_health,
                                 "access_count", &access, "spin_ups", &spin_ups, "live_bytes",
                                 &live, "segments", "free", &segments[0], "volatile", &segments[1],
                                 "stable", &segments[2]),
                     0);
    assert_true(version == 1 && hits == 7 && misses == 3 && always_on == 14.4e6);
    assert_int_equal(capacity, 4096 * LFS_GIB);
    assert_true(id == 1 && !head && spin_ups == 40 && segments[0] == 5 && segments[2] == 7);
    assert_string_equal(power, "standby");

    char *raw = lfs_json_raw(path);
    assert_string_equal(raw, ODD_PATH);
    free(raw);
    json_decref(whole);
}

static void metrics_have_types_and_exact_values(void **state)
{
    const char *text = render(*state, lfs_render_metrics);

    assert_holds(text, "# TYPE coldlfs_disk_spin_ups_total counter\n");
    assert_holds(text, "# TYPE coldlfs_capacity_bytes gauge\n");
    assert_holds(text, "\"} 4398046511104\n");
    assert_holds(text, "disk=\"1\",state=\"standby\"} 1\n");
    assert_holds(text, "disk=\"1\",state=\"on\"} 0\n");
    assert_holds(text, "path=\"/secret/a\\\\x0ab\\\"c\\\\x1b[31m\\\\xff\\\\\\\\\"} 1\n");
}

static void make_odd_trouble(struct sample *sample)
{
    sample->stats->health = LFS_POOL_DAMAGED;
    snprintf(sample->stats->failure, sizeof sample->stats->failure, "cannot write %s", ODD_PATH);
    snprintf(sample->stats->label, sizeof sample->stats->label, "a\nb\033\xff");
    sample->view.directory = ODD_PATH;
}

static void odd_bytes_stay_text_in_every_rendering(void **state)
{
    make_odd_trouble(*state);
    for (size_t i = 0; i < 3; i++) {
        const char *text = render(*state, renderers[i]);

        assert_holds(text, "\\x1b[31m");
        assert_null(strpbrk(text, "\033\xff"));
        assert_null(strstr(text, "a\nb"));
    }
}

static void other_users_see_no_path(void **state)
{
    struct sample *sample = *state;

    make_odd_trouble(sample);
    assert_int_equal(
        lfs_options_set(&sample->view.options, "control_command=/secret/x", false, NULL), 0);
    sample->view.privileged = false;
    for (size_t i = 0; i < 3; i++) {
        assert_holds(render(sample, renderers[i]), "standby");
        assert_null(strstr(sample->text, "secret"));
    }
}

static void trouble_ends_in_the_command_to_run(void **state)
{
    struct sample *sample = *state;

    sample->stats->health = LFS_POOL_DEGRADED;
    sample->stats->disks[1].power.health = LFS_DISK_MISSING;
    assert_holds(render(sample, lfs_render_table), "Disk 1 is missing");
    assert_ends_with(sample->text, "  lfsctl umount /secret/m; fsck.coldlfs -n /secret/pool\n");

    sample->stats->health = LFS_POOL_DAMAGED;
    sample->view.mountpoint = "/it's $HOME\n";
    assert_ends_with(render(sample, lfs_render_table), "  lfsctl scrub $'/it\\'s $HOME\\x0a'\n");

    sample->stats->disks[1].covered = true;
    assert_holds(render(sample, lfs_render_table), "is read from parity");
    assert_ends_with(sample->text, "  lfsctl replace $'/it\\'s $HOME\\x0a' 1 NEW-DISK\n");
}

static void lost_files_are_named_as_text_and_only_to_their_owner(void **state)
{
    struct sample *sample = *state;
    struct lfs_lost_files *lost = malloc(sizeof *lost + sizeof lost->files[0]);

    assert_non_null(lost);
    lost->count = sample->stats->lost_files = 1;
    lost->files[0] = (struct lfs_lost_file){strdup("/lost\033\n"), LFS_LOSS_DAMAGED};
    sample->view.lost = lost;
    sample->stats->health = LFS_POOL_DAMAGED;
    assert_holds(render(sample, lfs_render_table), "damaged      /lost\\x1b\\x0a\n");
    assert_holds(render(sample, lfs_render_json), "\"/lost\\\\x1b\\\\x0a\"");
    sample->view.privileged = false;
    for (size_t i = 0; i < 3; i++)
        assert_null(strstr(render(sample, renderers[i]), "/lost"));
    assert_holds(render(sample, lfs_render_table), "cannot be read in full: 1.");
    lfs_lost_files_free(lost);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(the_table_has_a_row_for_each_disk_and_calls_energy_an_estimate),
        TEST(json_has_the_promised_fields),
        TEST(metrics_have_types_and_exact_values),
        TEST(odd_bytes_stay_text_in_every_rendering),
        TEST(other_users_see_no_path),
        TEST(trouble_ends_in_the_command_to_run),
        TEST(lost_files_are_named_as_text_and_only_to_their_owner),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
