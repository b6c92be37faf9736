/* The profile file: "key = value" lines, with comments after '#'. */
#include "fs/power/profile.h"

#include "fs/base/arith.h"
#include "fs/base/names.h"
#include "fs/base/text.h"
#include "fs/base/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define WATTS_MAX 1000.0
#define SECONDS_MAX 3600.0

enum kind {
    KIND_NAME,
    KIND_SIZE,
    KIND_RATE,
    KIND_ARM_TIME,
    KIND_TIME,
    KIND_WATTS
};

struct key {
    const char *name;
    size_t offset;
    enum kind kind;
    bool required;
};

#define AT(field) offsetof(struct lfs_profile, field)

static const struct key keys[] = {
    {"name", AT(name), KIND_NAME, false},
    {"capacity", AT(capacity_bytes), KIND_SIZE, false},
    {"transfer_rate", AT(bytes_per_second), KIND_RATE, true},
    {"seek_time", AT(seek_seconds), KIND_ARM_TIME, false},
    {"rotation_time", AT(rotation_seconds), KIND_ARM_TIME, false},
    {"active_watts", AT(active_watts), KIND_WATTS, true},
    {"idle_watts", AT(idle_watts), KIND_WATTS, true},
    {"standby_watts", AT(standby_watts), KIND_WATTS, true},
    {"spin_up_time", AT(spin_up_seconds), KIND_TIME, true},
    {"spin_up_watts", AT(spin_up_watts), KIND_WATTS, true},
    {"spin_down_time", AT(spin_down_seconds), KIND_TIME, false},
    {"spin_down_watts", AT(spin_down_watts), KIND_WATTS, false},
};

struct draft {
    struct lfs_profile profile;
    uint64_t lines[LFS_COUNT_OF(keys)]; /* where each key was given, or 0 */
};

static const char *key_name(size_t index)
{
    return index < LFS_COUNT_OF(keys) ? keys[index].name : NULL;
}

static int read_name(const char *text, char *name, struct lfs_error *error)
{
    char escaped[sizeof((struct lfs_profile *)NULL)->name];

    if (!*text || strlen(text) >= sizeof escaped)
        return lfs_fail(error, -EINVAL, "must have 1 to %zu bytes", sizeof escaped - 1);
    /* Nothing says which code page other bytes are in, and the name is stored for good. */
    if (strcmp(lfs_escape(text, escaped, sizeof escaped), text) != 0) {
        lfs_fail(error, -EINVAL, "'%s' is not plain UTF-8 text", text);
        lfs_advise(error, "Save the file as UTF-8, and use no backslash or control character.");
        return -EINVAL;
    }
    memcpy(name, text, strlen(text) + 1);
    return 0;
}

static int read_rate(const char *text, double *bytes_per_second, struct lfs_error *error)
{
    double megabytes;
    const int err = lfs_parse_number(text, "MB/s", &megabytes, error);

    if (err)
        return err;
    if (megabytes < 0.001 || megabytes > 100000)
        return lfs_fail(error, -EINVAL, "'%s' is not between 0.001 and 100000 MB/s", text);
    *bytes_per_second = megabytes * 1e6;
    return 0;
}

static int read_time(const char *text, enum kind kind, double *seconds, struct lfs_error *error)
{
    lfs_ns_t time_ns;
    const int err = lfs_parse_duration(text, &time_ns, error);

    if (err)
        return err;
    *seconds = lfs_seconds(time_ns);
    /* Data sheets give these in milliseconds, and the unit is easily left out. */
    if (kind == KIND_ARM_TIME && *seconds >= 1)
        return lfs_fail(error, -EINVAL, "'%s' is a second or more; is 'ms' missing?", text);
    if (*seconds > SECONDS_MAX)
        return lfs_fail(error, -EINVAL, "'%s' is more than an hour", text);
    return 0;
}

static int read_watts(const char *text, double *watts, struct lfs_error *error)
{
    const int err = lfs_parse_number(text, "W", watts, error);

    if (!err && *watts > WATTS_MAX)
        return lfs_fail(error, -EINVAL, "'%s' is more than %.0f W", text, WATTS_MAX);
    return err;
}

static int read_value(const struct key *key, const char *text, struct lfs_profile *profile,
                      struct lfs_error *error)
{
    void *field = (char *)profile + key->offset;

    switch (key->kind) {
    case KIND_NAME:
        return read_name(text, field, error);
    case KIND_SIZE:
        return lfs_parse_size(text, field, error);
    case KIND_RATE:
        return read_rate(text, field, error);
    case KIND_WATTS:
        return read_watts(text, field, error);
    default:
        return read_time(text, key->kind, field, error);
    }
}

static char *unquote(char *text)
{
    const size_t size = strlen(text);

    if (size < 2 || (*text != '"' && *text != '\'') || text[size - 1] != *text)
        return text;
    text[size - 1] = '\0';
    return lfs_trim(text + 1);
}

static int set_key(struct draft *draft, uint64_t line, const char *name, const char *value,
                   struct lfs_error *error)
{
    struct lfs_error why = {0};
    size_t index = 0;

    while (key_name(index) && strcasecmp(name, key_name(index)) != 0)
        index++;
    if (!key_name(index)) {
        lfs_fail(error, -EINVAL, "line %" PRIu64 ": unknown key '%s'", line, name);
        lfs_names_advise(error, key_name, name, "keys");
        return -EINVAL;
    }
    if (draft->lines[index])
        return lfs_fail(error, -EINVAL, "line %" PRIu64 ": %s was already given on line %" PRIu64,
                        line, name, draft->lines[index]);
    draft->lines[index] = line;
    if (!read_value(&keys[index], value, &draft->profile, &why))
        return 0;
    lfs_fail(error, -EINVAL, "line %" PRIu64 ": %s: %s", line, name, why.cause);
    lfs_advise(error, "%s", why.advice);
    return -EINVAL;
}

static int read_line(struct draft *draft, uint64_t line, char *text, struct lfs_error *error)
{
    text[strcspn(text, "#")] = '\0';
    text = lfs_trim(text);
    if (!*text || *text == ';')
        return 0;

    char *value = text + strcspn(text, "=:");
    if (!*value)
        return lfs_fail(error, -EINVAL, "line %" PRIu64 ": '%s' is not 'key = value'", line, text);
    *value++ = '\0';
    return set_key(draft, line, lfs_trim(text), unquote(lfs_trim(value)), error);
}

static uint64_t line_of(const struct draft *draft, size_t offset)
{
    for (size_t i = 0; i < LFS_COUNT_OF(keys); i++)
        if (keys[i].offset == offset)
            return draft->lines[i];
    return 0;
}

static int finish(struct draft *draft, struct lfs_error *error)
{
    struct lfs_profile *profile = &draft->profile;

    for (size_t i = 0; i < LFS_COUNT_OF(keys); i++)
        if (keys[i].required && !draft->lines[i])
            return lfs_fail(error, -EINVAL, "%s is missing", keys[i].name);
    if (profile->standby_watts >= profile->idle_watts)
        return lfs_fail(error, -EINVAL, "line %" PRIu64 ": standby_watts is not below idle_watts",
                        line_of(draft, AT(standby_watts)));
    if (profile->active_watts < profile->idle_watts)
        return lfs_fail(error, -EINVAL, "line %" PRIu64 ": active_watts is below idle_watts",
                        line_of(draft, AT(active_watts)));
    if (!line_of(draft, AT(spin_down_watts)))
        profile->spin_down_watts = profile->idle_watts;
    return 0;
}

int lfs_profile_read(struct lfs_lines *lines, struct lfs_profile *profile, struct lfs_error *error)
{
    struct draft draft = {.profile.name = "custom"};
    char *text;
    int err;

    if (!lines)
        return lfs_fail(error, -ENOMEM, "out of memory");
    do {
        err = lfs_lines_next(lines, &text, error);
        if (text)
            err = read_line(&draft, lfs_lines_number(lines), text, error);
    } while (text && !err);
    lfs_lines_destroy(lines);
    if (!err)
        err = finish(&draft, error);
    if (!err)
        *profile = draft.profile;
    return err;
}

int lfs_profile_parse(struct lfs_bytes text, struct lfs_profile *profile, struct lfs_error *error)
{
    return lfs_profile_read(lfs_lines_of_bytes(text), profile, error);
}

static const char *show_value(const struct key *key, const struct lfs_profile *profile,
                              char number[LFS_NUMBER_TEXT_BYTES])
{
    const void *field = (const char *)profile + key->offset;

    switch (key->kind) {
    case KIND_NAME:
        return *profile->name ? profile->name : "custom";
    case KIND_SIZE:
        return lfs_exact_size_text(profile->capacity_bytes, number);
    case KIND_RATE:
        return lfs_number_text(profile->bytes_per_second / 1e6, number);
    case KIND_WATTS:
        return lfs_number_text(*(const double *)field, number);
    default:
        return lfs_duration_text(lfs_ns_of(*(const double *)field), number);
    }
}

void lfs_profile_format(const struct lfs_profile *profile, char *text, size_t size)
{
    char number[LFS_NUMBER_TEXT_BYTES];

    for (size_t i = 0, used = 0; i < LFS_COUNT_OF(keys) && used < size; i++) {
        const char *quote = keys[i].kind == KIND_NAME ? "\"" : "";

        used += (size_t)snprintf(text + used, size - used, "%s = %s%s%s\n", keys[i].name, quote,
                                 show_value(&keys[i], profile, number), quote);
    }
}

double lfs_profile_break_even_seconds(const struct lfs_profile *profile)
{
    const double joules = profile->spin_down_seconds * profile->spin_down_watts +
                          profile->spin_up_seconds * profile->spin_up_watts;
    const double saved_watts = profile->idle_watts - profile->standby_watts;

    return saved_watts > 0 ? joules / saved_watts : INFINITY;
}

double lfs_profile_service_seconds(const struct lfs_profile *profile, uint64_t size_bytes,
                                   bool seeks)
{
    const double arm_seconds = seeks ? profile->seek_seconds + profile->rotation_seconds : 0;

    if (profile->bytes_per_second <= 0)
        return arm_seconds;
    return arm_seconds + (double)size_bytes / profile->bytes_per_second;
}
