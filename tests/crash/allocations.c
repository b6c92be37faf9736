#include "tests/crash/allocations.h"

#include <errno.h>
#include <stddef.h>

static uint64_t countdown;
static bool failed;

void allocations_fail_at(uint64_t nth)
{
    countdown = nth;
    failed = false;
}

bool allocations_did_fail(void)
{
    countdown = 0;
    return failed;
}

static bool is_due(void)
{
    if (!countdown || --countdown)
        return false;
    errno = ENOMEM;
    return failed = true;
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
