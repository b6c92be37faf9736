#include "tests/crash/allocations.h"

#include "tests/support/scratch.h"

#include <errno.h>
#include <sys/mman.h>

/* Shared with child processes, whose allocations count too. */
static struct plan {
    uint64_t countdown;
    bool failed;
} * plan;

void allocations_fail_at(uint64_t nth)
{
    if (!plan)
        plan = mmap(NULL, sizeof *plan, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(plan != MAP_FAILED);
    *plan = (struct plan){.countdown = nth};
}

bool allocations_did_fail(void)
{
    plan->countdown = 0;
    return plan->failed;
}

static bool is_due(void)
{
    if (!plan || !plan->countdown || --plan->countdown)
        return false;
    errno = ENOMEM;
    return plan->failed = true;
}

/* The linker chooses these names. NOLINTBEGIN */
#define WRAP(type, name, parameters, arguments, failure)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return is_due() ? failure : __real_##name arguments;                                       \
    }

WRAP(void *, malloc, (size_t size), (size), NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), NULL)
WRAP(void *, realloc, (void *memory, size_t size), (memory, size), NULL)
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size), NULL)
WRAP(int, posix_memalign, (void **memory, size_t unit, size_t size), (memory, unit, size), ENOMEM)
WRAP(char *, strdup, (const char *text), (text), NULL)
/* NOLINTEND */
