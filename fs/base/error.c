#include <coldlfs/error.h>

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int lfs_fail(struct lfs_error *error, int code, const char *format, ...)
{
    va_list arguments;

    if (!error)
        return code;
    /* Formatted aside, so that the old cause may be one of the arguments. */
    char cause[sizeof error->cause];
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    memcpy(error->cause, cause, strlen(cause) + 1);
    error->advice[0] = '\0';
    return code;
}

void lfs_advise(struct lfs_error *error, const char *format, ...)
{
    va_list arguments;

    if (!error)
        return;
    va_start(arguments, format);
    vsnprintf(error->advice, sizeof error->advice, format, arguments);
    va_end(arguments);
}

const char *lfs_strerror(int code)
{
    switch (-code) {
    case LFS_ECORRUPT:
        return "Stored data is damaged";
    case LFS_EWAIT:
        return "Waiting for a disk or for space";
    case LFS_EINDEX:
        return "The index must be rebuilt";
    default: {
        const char *text = strerrordesc_np(-code);
        return text ? text : "Unknown error";
    }
    }
}
