/* The made-up workloads have the shapes that their sources describe. */
#include "tools/sim/workload.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tests/sim/kit.h"

#include <string.h>

struct tally {
    double reads, writes, by_day, read_bytes, written_bytes;
    double popular, near_the_last, least_bytes, most_bytes;
};

static void count(struct tally *tally, const struct sim_request *request, uint32_t last_read)
{
    const double hour = fmod(lfs_seconds(request->time_ns) / 3600, 24),
                 bytes = (double)request->size_bytes;
    const bool read = request->op == SIM_READ;

    *(read ? &tally->reads : &tally->writes) += 1;
    *(read ? &tally->read_bytes : &tally->written_bytes) += bytes;
    tally->by_day += hour >= 6 && hour < 18;
    tally->popular += read && request->file % 5 == 0;
    tally->near_the_last += read && fabs((double)request->file - last_read) <= 90;
    tally->least_bytes = fmin(tally->least_bytes, bytes);
    tally->most_bytes = fmax(tally->most_bytes, bytes);
}

static struct tally tally_of(const char *text, uint64_t seed)
{
    struct kit *kit = kit_create(128, 0, "");
    struct tally tally = {.least_bytes = INFINITY};
    const struct sim_request *request;
    struct sim_cursor cursor;
    uint32_t last_read = 0;
    lfs_ns_t last_ns = 0;

    kit->config.seed = seed;
    kit_workload(kit, text);
    sim_tape_rewind(kit->tape, &cursor);
    while (!sim_cursor_next(&cursor, &request) && request) {
        assert_true(request->time_ns >= last_ns);
        last_ns = request->time_ns;
        count(&tally, request, last_read);
        last_read = request->op == SIM_READ ? request->file : last_read;
    }
    /* Nothing is read before it is written. */
    for (uint32_t file = 0; tally.writes > 0 && file < sim_tape_facts(kit->tape)->files; file++)
        assert_int_equal(sim_tape_stored_bytes(kit->tape, file), 0);
    kit_destroy(kit);
    return tally;
}

static void daily_workloads_have_the_published_rates_sizes_and_hours(void **state)
{
    static const char *const names[] = {"random,days=56", "8020,days=56", "correlated,days=56"};

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(names); i++) {
        const struct tally tally = tally_of(names[i], 1);

        assert_near(tally.written_bytes, 8 * 5e12, 0.01);
        assert_near(tally.read_bytes, 8 * 5e11, 0.08);
        assert_near(tally.by_day / (tally.reads + tally.writes), 0.9, 0.01);
        assert_near(tally.least_bytes, 5e6, 0.01);
        assert_near(tally.most_bytes, 250e6, 0.01);
        assert_near(tally.popular / tally.reads, i == 1 ? 0.8 : 0.2, 0.05);
        assert_true(i == 2 ? tally.near_the_last > 0.4 * tally.reads
                           : tally.near_the_last < 0.02 * tally.reads);
    }
}

static void reads_can_grow_with_the_archive(void **state)
{
    (void)state;
    /* On average, half of the final 4 TB is there in each of four weeks. */
    assert_near(tally_of("random,days=28,write=1e12,read=0,read_percent=15", 1).read_bytes,
                4 * 2e12 * 0.15, 0.05);
}

static void poisson_has_the_published_rate_and_mean_size(void **state)
{
    const struct tally tally = tally_of("poisson", 1);

    (void)state;
    assert_near(tally.reads, 115832, 0.01);
    assert_near(tally.read_bytes / tally.reads, 544e6, 0.03);
    assert_near(tally.by_day / tally.reads, 0.5, 0.02);
    assert_near(tally.most_bytes, 80 * tally.least_bytes, 1e-6);
}

static void a_seed_repeats_and_another_differs(void **state)
{
    const double first = tally_of("8020,days=1", 5).read_bytes;

    (void)state;
    assert_true(tally_of("8020,days=1", 5).read_bytes == first);
    assert_true(tally_of("8020,days=1", 6).read_bytes != first);
}

static void a_workload_reads_back_from_its_own_description(void **state)
{
    struct sim_workload first, second;
    char text[256], again[256];

    (void)state;
    assert_int_equal(
        sim_workload_parse("correlated,days=14,rewrite=1G", 1000000000000, &first, NULL), 0);
    assert_near(first.write_bytes, 4e11, 1e-6);
    sim_workload_format(&first, text, sizeof text);
    assert_int_equal(sim_workload_parse(text, 1, &second, NULL), 0);
    sim_workload_format(&second, again, sizeof again);
    assert_string_equal(again, text);
    assert_true(second.pattern == SIM_CORRELATED && second.rewrite_bytes == LFS_GIB);
}

static void a_bad_workload_is_refused_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"poison", "unknown workload"},           {"random,dayz=3", "unknown workload parameter"},
        {"random,rate=3", "no parameter rate"},   {"random,days", "days: the number is missing"},
        {"random,days=0", "more than 0 days"},    {"random,file=0", "from 1 byte"},
        {"poisson,rate=1e9", "the limits are"},   {"random,file=1", "the limits are"},
        {"poisson,stored=0", "room for no file"},
    };
    struct sim_workload workload;
    struct lfs_error error;

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        assert_true(sim_workload_parse(cases[i][0], 1000 * LFS_GIB, &workload, &error) < 0);
        if (!strstr(error.cause, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(daily_workloads_have_the_published_rates_sizes_and_hours),
        cmocka_unit_test(reads_can_grow_with_the_archive),
        cmocka_unit_test(poisson_has_the_published_rate_and_mean_size),
        cmocka_unit_test(a_seed_repeats_and_another_differs),
        cmocka_unit_test(a_workload_reads_back_from_its_own_description),
        cmocka_unit_test(a_bad_workload_is_refused_with_its_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
