/* Replays the seeds without libFuzzer. `fuzz_seeds DIRECTORY` writes them there instead. */
#include "tests/fuzz/seeds.h"
#include "tests/fuzz/targets.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#include "fs/base/file.h"
#include "fs/base/hash.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define TARGETS_MAX 16u
#define MUTATIONS 200u

struct score {
    unsigned seeds, refused;
};

static void replay_seed(void *context, const char *name, struct lfs_bytes seed)
{
    const struct fuzz_target *target = fuzz_target_named(name);
    struct score *score = (struct score *)context + (target - fuzz_targets);
    struct random random = {score->seeds++};

    if (!target->accepts(seed))
        fail_msg("%s refuses what our own code wrote", name);
    for (unsigned i = 0; i < MUTATIONS && seed.size; i++) {
        /* Of just that size, so that a sanitizer sees a read past its end. */
        const size_t size = i % 4 ? seed.size : random_between(&random, 1, seed.size);
        uint8_t *mutant = memcpy(malloc(size), seed.data, size);

        mutant[random_below(&random, size)] = (uint8_t)random_next(&random);
        score->refused += !target->accepts((struct lfs_bytes){mutant, size});
        free(mutant);
    }
}

static void each_decoder_takes_our_images_and_survives_their_mutations(void **state)
{
    struct score scores[TARGETS_MAX] = {0};

    (void)state;
    seeds_harvest(replay_seed, scores);
    for (size_t i = 0; fuzz_targets[i].name; i++) {
        if (!scores[i].seeds || !scores[i].refused)
            fail_msg("%s: %u seeds, %u mutants refused", fuzz_targets[i].name, scores[i].seeds,
                     scores[i].refused);
    }
}

static void write_seed(void *context, const char *target, struct lfs_bytes seed)
{
    char folder[PATH_MAX], name[32];

    assert_int_equal(lfs_path_join(folder, context, target), 0);
    assert_true(!mkdir(folder, 0777) || errno == EEXIST);
    snprintf(name, sizeof name, "seed-%016jx", (uintmax_t)lfs_hash(seed.data, seed.size));
    assert_int_equal(lfs_file_replace(folder, name, seed), 0);
}

static void write_seeds(void **state)
{
    seeds_harvest(write_seed, *state);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest writing[] = {cmocka_unit_test_prestate(write_seeds, argv[1])};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_decoder_takes_our_images_and_survives_their_mutations),
    };

    return argc > 1 ? cmocka_run_group_tests(writing, NULL, NULL)
                    : cmocka_run_group_tests(tests, NULL, NULL);
}
