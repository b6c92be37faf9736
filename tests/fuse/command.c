#include "tests/support/scratch.h"

#include "fs/fuse/command.h"
#include "fs/fuse/json.h"

#include <stdlib.h>
#include <string.h>

/* Gives back its "word", or fails with its "code". */
static int echo(void *calls, const json_t *request, json_t **result, struct lfs_error *error)
{
    const int code = (int)json_integer_value(json_object_get(request, "code"));
    char *word = lfs_json_raw(json_object_get(request, "word"));

    ++*(int *)calls;
    *result = lfs_json_text(word);
    if (word)
        lfs_fail(error, code, "%s", word);
    free(word);
    return code;
}

static int run(const char *request, int *calls, char **answer)
{
    static const struct lfs_command table[] = {{"echo", echo}};
    const struct lfs_commands sets[] = {{table, 0, NULL}, {table, 1, calls}};

    return lfs_command_run(sets, 2, (struct lfs_bytes){(const uint8_t *)request, strlen(request)},
                           answer);
}

static void assert_answer(const char *request, int expected_calls, const char *part)
{
    char *answer;
    int calls = 0;

    assert_int_equal(run(request, &calls, &answer), 0);
    assert_int_equal(calls, expected_calls);
    if (!strstr(answer, part))
        fail_msg("no %s in %s", part, answer);
    free(answer);
}

static void any_bytes_make_the_round_trip(void **state)
{
    (void)state;
    assert_answer("{\"command\":\"echo\",\"word\":\"a\\\\xff\"}", 1, "{\"result\":\"a\\\\xff\"}");
}

static void a_failure_is_an_answer_with_a_cause(void **state)
{
    (void)state;
    assert_answer("{\"command\":\"echo\",\"code\":-16,\"word\":\"\\\\x1b\"}", 1,
                  "{\"error\":{\"code\":16,\"cause\":\"\\\\x1b\"");
    assert_answer("{\"command\":\"echo\",\"code\":-16}", 1, "busy");
}

static void a_bad_request_runs_nothing(void **state)
{
    (void)state;
    assert_answer("{\"command\":\"scrub\"}", 0, "has no command scrub");
    assert_answer("{\"command\":", 0, "not a JSON object");
    assert_answer("[\"echo\"]", 0, "not a JSON object");
    assert_answer("", 0, "not a JSON object");
}

static void a_command_that_must_wait_gives_no_answer_yet(void **state)
{
    char request[64], *answer = NULL;
    int calls = 0;

    (void)state;
    snprintf(request, sizeof request, "{\"command\":\"echo\",\"code\":%d}", -LFS_EWAIT);
    assert_int_equal(run(request, &calls, &answer), -LFS_EWAIT);
    assert_null(answer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_bytes_make_the_round_trip),
        cmocka_unit_test(a_failure_is_an_answer_with_a_cause),
        cmocka_unit_test(a_bad_request_runs_nothing),
        cmocka_unit_test(a_command_that_must_wait_gives_no_answer_yet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
