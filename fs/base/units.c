#include "fs/base/units.h"

#include "fs/base/arith.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A century: the sum of two such times still fits an lfs_ns_t. */
#define LONGEST_NS (LFS_SECOND * 86400 * 36500)

/* digits * 10^exponent, kept apart so that "0.1s" and a count of 2^60 bytes are both exact. */
struct decimal {
    uint64_t digits;
    int exponent;
    const char *suffix;
};

struct time_unit {
    const char *name;
    lfs_ns_t ns;
};

/* Largest first. */
static const struct time_unit time_units[] = {
    {"d", 86400 * LFS_SECOND}, {"h", 3600 * LFS_SECOND}, {"m", 60 * LFS_SECOND},
    {"min", 60 * LFS_SECOND},  {"s", LFS_SECOND},        {"", LFS_SECOND},
    {"ms", LFS_MILLISECOND},
};

static const char size_letters[] = "KMGTP";

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static const char *scan_digits(const char *at, bool fraction, struct decimal *number)
{
    for (; is_digit(*at); at++) {
        const uint64_t digit = (uint64_t)(*at - '0');
        const bool fits = number->digits <= (UINT64_MAX - digit) / 10;

        if (fits)
            number->digits = number->digits * 10 + digit;
        number->exponent += (int)!fits - (int)fraction;
    }
    return at;
}

static const char *scan_exponent(const char *at, struct decimal *number)
{
    if (*at != 'e' && *at != 'E')
        return at;

    const char *digit = at + 1 + (at[1] == '+' || at[1] == '-');
    int exponent = 0;

    if (!is_digit(*digit))
        return at;
    for (; is_digit(*digit); digit++)
        exponent = exponent < 1000 ? exponent * 10 + (*digit - '0') : exponent;
    number->exponent += at[1] == '-' ? -exponent : exponent;
    return digit;
}

static int scan(const char *text, const char *kind, struct decimal *number, struct lfs_error *error)
{
    const char *at = text + (*text == '+');

    *number = (struct decimal){.suffix = ""};
    if (!*text)
        return lfs_fail(error, -EINVAL, "the %s is missing", kind);
    if (*text == '-' && (is_digit(text[1]) || text[1] == '.'))
        return lfs_fail(error, -EINVAL, "'%s' is negative", text);
    if (!is_digit(at[*at == '.']))
        return lfs_fail(error, -EINVAL, "'%s' is not a %s", text, kind);
    at = scan_digits(at, false, number);
    if (*at == '.')
        at = scan_digits(at + 1, true, number);
    if (*at == ',' && is_digit(at[1]))
        return lfs_fail(error, -EINVAL,
                        "'%s' has a comma: use a decimal point and no thousands separator", text);
    at = scan_exponent(at, number);
    number->suffix = at + strspn(at, " ");
    return 0;
}

static long double scaled(const struct decimal *number, uint64_t unit)
{
    const long double value = (long double)number->digits * (long double)unit;

    if (!number->digits)
        return 0;
    return number->exponent < 0 ? value / powl(10, -number->exponent)
                                : value * powl(10, number->exponent);
}

int lfs_parse_number(const char *text, const char *unit, double *value, struct lfs_error *error)
{
    struct decimal number;
    const int err = scan(text, "number", &number, error);

    if (err)
        return err;
    if (*number.suffix && strcasecmp(number.suffix, unit) != 0)
        return lfs_fail(error, -EINVAL, "'%s' is not a number%s%s", text, *unit ? " in " : "",
                        unit);
    if (scaled(&number, 1) > 1e18L)
        return lfs_fail(error, -EINVAL, "'%s' is too large", text);
    *value = (double)scaled(&number, 1);
    return 0;
}

/* 0 if there is no such unit. */
static uint64_t size_unit(const char *suffix)
{
    if (!*suffix || !strcasecmp(suffix, "B"))
        return 1;
    if (suffix[1] && strcasecmp(suffix + 1, "B") != 0 && strcasecmp(suffix + 1, "iB") != 0)
        return 0;
    for (size_t i = 0; size_letters[i]; i++)
        if (!strncasecmp(suffix, &size_letters[i], 1))
            return LFS_KIB << (10 * i);
    return 0;
}

static int read_size(const char *text, uint64_t *size_bytes, struct lfs_error *error)
{
    struct decimal number;
    const int err = scan(text, "size", &number, error);

    if (err)
        return err;

    const uint64_t unit = size_unit(number.suffix);
    if (!unit)
        return lfs_fail(error, -EINVAL, "'%s' is not a size: unknown unit '%s'", text,
                        number.suffix);

    const long double bytes = scaled(&number, unit);
    if (bytes > (long double)INT64_MAX)
        return lfs_fail(error, -EINVAL, "'%s' is too large", text);
    if (unit == 1 && bytes != floorl(bytes))
        return lfs_fail(error, -EINVAL, "'%s' is not a whole number of bytes", text);
    *size_bytes = (uint64_t)bytes;
    return 0;
}

int lfs_parse_size(const char *text, uint64_t *size_bytes, struct lfs_error *error)
{
    const int err = read_size(text, size_bytes, error);

    if (err)
        lfs_advise(error, "Give bytes, or a number with K, M, G or T, such as 256M.");
    return err;
}

static int read_duration(const char *text, lfs_ns_t *duration_ns, struct lfs_error *error)
{
    struct decimal number;
    const int err = scan(text, "time", &number, error);

    if (err)
        return err;
    for (size_t i = 0; i < LFS_COUNT_OF(time_units); i++) {
        if (strcasecmp(number.suffix, time_units[i].name) != 0)
            continue;

        const long double ns = scaled(&number, (uint64_t)time_units[i].ns);
        if (ns > (long double)LONGEST_NS)
            return lfs_fail(error, -EINVAL, "'%s' is longer than a century", text);
        *duration_ns = llroundl(ns);
        return 0;
    }
    return lfs_fail(error, -EINVAL, "'%s' is not a time: unknown unit '%s'", text, number.suffix);
}

int lfs_parse_duration(const char *text, lfs_ns_t *duration_ns, struct lfs_error *error)
{
    const int err = read_duration(text, duration_ns, error);

    if (err)
        lfs_advise(error, "Give seconds, or a number with ms, s, m, h or d, such as 10m.");
    return err;
}

const char *lfs_number_text(double value, char text[LFS_NUMBER_TEXT_BYTES])
{
    snprintf(text, LFS_NUMBER_TEXT_BYTES, "%.15g", value);

    /* Whatever printf put for the locale's decimal sign becomes a point. */
    char *sign = text + strspn(text, "-0123456789");
    const size_t length = strcspn(sign, "0123456789e");
    if (length) {
        *sign = '.';
        memmove(sign + 1, sign + length, strlen(sign + length) + 1);
    }
    return text;
}

const char *lfs_duration_text(lfs_ns_t duration_ns, char text[LFS_NUMBER_TEXT_BYTES])
{
    char number[LFS_NUMBER_TEXT_BYTES];

    for (size_t i = 0; i < LFS_COUNT_OF(time_units); i++) {
        const struct time_unit *unit = &time_units[i];

        if (duration_ns % unit->ns == 0 && (duration_ns || unit->ns == LFS_SECOND)) {
            snprintf(text, LFS_NUMBER_TEXT_BYTES, "%" PRId64 "%s", duration_ns / unit->ns,
                     unit->name);
            return text;
        }
    }
    snprintf(text, LFS_NUMBER_TEXT_BYTES, "%.29sms",
             lfs_number_text((double)duration_ns / 1e6, number));
    return text;
}

const char *lfs_exact_size_text(uint64_t size_bytes, char text[LFS_NUMBER_TEXT_BYTES])
{
    char letter[2] = "";

    for (size_t i = 0; size_letters[i] && size_bytes && size_bytes % LFS_KIB == 0; i++) {
        size_bytes /= LFS_KIB;
        letter[0] = size_letters[i];
    }
    snprintf(text, LFS_NUMBER_TEXT_BYTES, "%" PRIu64 "%s", size_bytes, letter);
    return text;
}
