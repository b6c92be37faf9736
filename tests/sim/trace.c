/* Traces as people save them: each is read right, or refused with its line and the cause. */
#include "tools/sim/trace.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"
#include "tests/sim/kit.h"
#include "tests/support/random.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define HEADER "time,op,path,size\n"
/* Seconds from the start, op, file, offset and size. */
#define SAMPLE "0 R0 0+1713;1.5 N1 0+2000000;62 D0 0+0;"

static int load(struct kit *kit, struct lfs_bytes text)
{
    struct lfs_lines *lines = lfs_lines_of_bytes(text);
    const int err = sim_trace_read(lines, kit->tape, &kit->error);

    lfs_lines_destroy(lines);
    return err;
}

static struct lfs_bytes bytes_of(const char *text)
{
    return (struct lfs_bytes){(const uint8_t *)text, strlen(text)};
}

static void check_bytes(struct lfs_bytes text, const char *expected)
{
    struct kit *kit = kit_create(1, 0, "");
    const struct sim_request *request;
    struct sim_cursor cursor;
    const char *letters = "RWND";
    char seen[512] = "";

    if (load(kit, text))
        fail_msg("%s, in:\n%s", kit->error.cause, text.data);
    sim_tape_rewind(kit->tape, &cursor);
    while (!sim_cursor_next(&cursor, &request) && request)
        snprintf(strchr(seen, '\0'), 80, "%.9g %c%" PRIu32 " %" PRIu64 "+%" PRIu64 ";",
                 lfs_seconds(request->time_ns - sim_tape_facts(kit->tape)->start_ns),
                 letters[request->op], request->file, request->offset_bytes, request->size_bytes);
    assert_string_equal(seen, expected);
    kit_destroy(kit);
}

static void each_way_of_saving_a_trace_reads_the_same(void **state)
{
    static const char *const texts[] = {
        HEADER "0,read,a,1713\n1.5,write,b,2000000\n62,delete,a,0\n",
        "\xef\xbb\xbftime,op,path,size\r\n0,read,a,1713\r\n1.5,write,b,2000000\r\n62,delete,a,",
        "sep=;\nTime;OP;Path;Size\n0;READ;a;1.713\n1,500;Write;b;2.000.000\n62;delete;a\n;;;\n",
        "Reads, time and size\n\nsize\tpath\tuser\top\ttime (s)\n1713\ta\tx\tread\t10\n\n"
        "2e6\tb\t\twrite\t11.5\n\ta\ty\tdelete\t72\n",
        "\"time\",\"op\",\"path\",\"size\"\n\"0\",\"read\",\"a,\"\"1\"\"\",\"1,713\"\n"
        "\"1,5\",write,\"two\nlines\",\"2,000,000\"\n62,delete,\"a,\"\"1\"\"\",0\n",
        "# a comment\n time , op , path , size , offset ,\n 0 , read , a , 1713.0 , ,\n# another\n"
        "1.5,write,b,2 000 000,\n" HEADER "62,delete,a,0\n",
        HEADER "2024-02-29T23:59:00Z,read,a,1713\n2024-03-01T01:59:01.5+02:00,write,b,2000000\n"
               "2024-02-29 19:00:02 -0500,delete,a,0\n",
        HEADER "2024/12/31 23:59,read,a,1713\n2024-12-31 23:59:01.500,write,b,2000000\n"
               "2025-01-01 0:00:02,delete,a,0\n",
        "path|op|time|size_bytes\n#a|read|1700000000.25|1713\n#b|write|1700000001.75|2000000\n"
        "# a comment\n#a|delete|1700000062.25|0\n",
        HEADER "45352.123451,read,a,1713\n#45353,read,a,1\n45353.623451,write,b,2000000\n45414."
               "123451,delete,a,0\n",
        HEADER "62,delete,a,0\n1.5,write,b,2000000\n0,read,a,1713\n",
    };

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(texts); i++)
        check_bytes(bytes_of(texts[i]), SAMPLE);
}

static void utf16_reads_the_same(void **state)
{
    static const uint16_t text[] = u"\ufefftime,op,path,size\r\n0,read,\u00e9,1713\r\n"
                                   u"1.5,write,\u00e8,2000000\r\n62,delete,\u00e9,0\r\n";

    (void)state;
    check_bytes((struct lfs_bytes){(const uint8_t *)text, sizeof text - 2}, SAMPLE);
}

static void thousands_are_read_once_the_decimal_mark_is_known(void **state)
{
    (void)state;
    check_bytes(bytes_of(HEADER "0.5,read,a,1\n\"1,300\",read,a,1\n"), "0 R0 0+1;1299.5 R0 0+1;");
    check_bytes(bytes_of("time;op;path;size\n0,5;read;a;1\n1.300;read;a;1\n"),
                "0 R0 0+1;1299.5 R0 0+1;");
}

static void a_write_with_an_offset_keeps_the_rest_of_the_file(void **state)
{
    (void)state;
    check_bytes(bytes_of("time,op,path,size,offset\n0,write,a,4K,1M\n1,write,a,5,\n2,read,a,1,2\n"),
                "0 W0 1048576+4096;1 N0 0+5;2 R0 2+1;");
}

static void what_is_bad_or_ambiguous_names_its_line_and_cause(void **state)
{
    static const char *const cases[][2] = {
        {"", "no header"},
        {HEADER, "no request"},
        {"0,read,a,1\n", "line 1: a request comes before any header"},
        {"title\ntime,op,size\n", "line 2: the header has no column 'path'"},
        {"time (ms),op,path,size\n", "line 1: the header has no column 'time'"},
        {"time,op,path,size,Size\n", "two columns 'size'"},
        {"time,op,path,size,ofset\n", "has no offset, but has 'ofset'"},
        {HEADER "0,read,a,1\n\n1,stat,a,1\n", "line 4: op: 'stat'"},
        {HEADER "0,read,a,b,1\n", "line 2: 5 fields, but the header has 4"},
        {HEADER "0,read,a\n", "line 2: size: the size is missing"},
        {HEADER "0,read,,1\n", "line 2: the path is missing"},
        {HEADER ",read,a,1\n", "line 2: time: the number is missing"},
        {HEADER "-1,read,a,1\n", "line 2: time: '-1' is negative"},
        {HEADER "0,read,a,-1\n", "line 2: size: '-1' is negative"},
        {HEADER "0,read,a,1.5\n", "not a whole number"},
        {HEADER "0,read,a,1.000\n", "size: '1.000' is ambiguous"},
        {HEADER "0,read,a,2P\n", "more than 1P"},
        {HEADER "\"1,234\",read,a,1\n", "time: '1,234' is ambiguous"},
        {"time;op;path;size\n0,5;read;a;1\n1.25;read;a;1\n", "line 3: time: '1.25' is ambiguous"},
        {"time;op;path;size\n0;read;a;1\n1.234;read;a;1\n", "line 3: time: '1.234' is ambiguous"},
        {HEADER "01/02/2024 10:00,read,a,1\n", "either the day or the month"},
        {HEADER "01.02.2024,read,a,1\n", "either the day or the month"},
        {HEADER "2023-02-29,read,a,1\n", "not a date"},
        {HEADER "0,read,a,1\n#N/A,read,a,1\n", "line 3: time: '#N/A' is not a number"},
        {HEADER "45352.4166666667,read,a,1\n45352.4309027778,read,a,1\n",
         "line 1: the times below"},
        {HEADER "10:00:00,read,a,1\n", "not a date"},
        {HEADER "5,read,a,1\n2024-01-01,read,a,1\n", "line 3: time: '2024-01-01' is ambiguous"},
        {HEADER "2024-01-01T00:00Z,read,a,1\n2024-01-01T01:00,read,a,1\n", "dates with a zone"},
        {HEADER "1700000000000,read,a,1\n", "too late"},
        {HEADER "0,read,a,1\n7e9,read,a,1\n", "more than 100 years"},
        {HEADER "0,read,\"a,1\n1,read,b,1\n", "line 2: a quote is never closed"},
        {HEADER "0,read,\"a\"b,1\n", "line 2: text follows a closing quote"},
    };

    (void)state;
    for (size_t i = 0; i < LFS_COUNT_OF(cases); i++) {
        struct kit *kit = kit_create(1, 0, "");

        if (load(kit, bytes_of(cases[i][0])) != -EINVAL || !strstr(kit->error.cause, cases[i][1]))
            fail_msg("\"%s\", not \"%s\", for:\n%s", kit->error.cause, cases[i][1], cases[i][0]);
        kit_destroy(kit);
    }
}

static void what_is_read_before_it_is_written_is_stored_beforehand(void **state)
{
    static const uint64_t stored[] = {700, 0, 50, 0, 900};
    struct kit *kit = kit_create(1, 0, "");

    (void)state;
    assert_int_equal(load(kit, bytes_of("time,op,path,size,offset\n"
                                        "0,read,old,100,600\n1,read,old,100,0\n"
                                        "2,write,new,100,\n3,read,new,500,\n"
                                        "4,write,log,10,50\n5,read,log,60,0\n"
                                        "6,delete,gone,,\n7,read,gone,10,0\n"
                                        "8,write,db,10,0\n9,read,db,100,800\n")),
                     0);
    for (uint32_t file = 0; file < LFS_COUNT_OF(stored); file++)
        assert_int_equal(sim_tape_stored_bytes(kit->tape, file), stored[file]);
    kit_destroy(kit);
}

/* Long enough for several runs to be merged. */
static void a_shuffled_tape_is_sorted_and_equal_times_keep_their_order(void **state)
{
    struct kit *kit = kit_create(1, 0, "");
    struct sim_request last = {.time_ns = -1};
    const struct sim_request *request;
    struct random random = {1};
    struct sim_cursor cursor;
    uint64_t count = 0;

    (void)state;
    for (uint64_t i = 0; i < 300000; i++)
        kit_add(kit, (double)random_below(&random, 1000), SIM_READ, 0, i);
    assert_int_equal(sim_tape_finish(kit->tape, NULL), 0);
    sim_tape_rewind(kit->tape, &cursor);
    for (; !sim_cursor_next(&cursor, &request) && request; last = *request) {
        assert_true(request->time_ns > last.time_ns ||
                    (request->time_ns == last.time_ns && request->size_bytes > last.size_bytes));
        count++;
        assert_int_equal(request->next_read, count < 300000 ? count : SIM_NO_READ);
    }
    assert_int_equal(count, 300000);
    kit_destroy(kit);
}

static void a_damaged_trace_is_played_or_refused_with_a_cause(void **state)
{
    static const char sample[] =
        "time,op,path,size,offset\n2024-01-01T00:00:01.5Z,write,\"a,b\",9000,0\n"
        "2024-01-01T00:00:02+01:00,read,c,\"1,000\",20\n"
        "2024-01-01T00:01:00Z,delete,c,,\n";
    static const char letters[] = "0123456789,;\"\n\t .-:eKTZ#\xff";
    struct random random = {1};
    unsigned played = 0;

    (void)state;
    for (int round = 0; round < 2000; round++) {
        struct kit *kit = kit_create(2, 64 * LFS_MIB, "");
        char text[sizeof sample];

        memcpy(text, sample, sizeof text);
        for (uint64_t edits = random_between(&random, 1, 3); edits--;)
            text[random_below(&random, sizeof text - 1)] =
                letters[random_below(&random, sizeof letters - 1)];
        kit->finished = true;
        if (load(kit, bytes_of(text)) || kit_try_run(kit))
            assert_true(strlen(kit->error.cause) > 10);
        else
            played++;
        kit_destroy(kit);
    }
    assert_in_range(played, 20, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_way_of_saving_a_trace_reads_the_same),
        cmocka_unit_test(utf16_reads_the_same),
        cmocka_unit_test(thousands_are_read_once_the_decimal_mark_is_known),
        cmocka_unit_test(a_write_with_an_offset_keeps_the_rest_of_the_file),
        cmocka_unit_test(what_is_bad_or_ambiguous_names_its_line_and_cause),
        cmocka_unit_test(what_is_read_before_it_is_written_is_stored_beforehand),
        cmocka_unit_test(a_shuffled_tape_is_sorted_and_equal_times_keep_their_order),
        cmocka_unit_test(a_damaged_trace_is_played_or_refused_with_a_cause),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
