/* A temporary directory for one test, and cmocka's headers in the order that it needs. */
#ifndef TESTS_SCRATCH_H
#define TESTS_SCRATCH_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* In memory where there is /dev/shm. All of them go when the program exits, even after a failure.
 */
char *scratch_create(void);

/* Deletes the directory and frees the path. */
void scratch_destroy(char *path);

#endif
