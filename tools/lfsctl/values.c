#include "tools/lfsctl/values.h"

#include "fs/base/units.h"

static const char *name_of(const struct values *values, size_t flag)
{
    return values->command->flags[flag].name;
}

const char *values_text(const struct values *values, size_t flag)
{
    return values->err ? NULL : values->invocation->values[flag];
}

static void point_to_help(struct values *values, int err)
{
    values->err = err;
    lfs_advise(values->error, "Run: " PROGRAM " %s --help", values->command->name);
}

void values_require(struct values *values, size_t flag)
{
    if (!values->err && !values_text(values, flag))
        point_to_help(values, lfs_fail(values->error, -EINVAL, "%s needs --%s",
                                       values->command->name, name_of(values, flag)));
}

void values_exclude(struct values *values, size_t flag, size_t other)
{
    if (values_text(values, flag) && values_text(values, other))
        point_to_help(values, lfs_fail(values->error, -EINVAL, "give --%s or --%s, not both",
                                       name_of(values, flag), name_of(values, other)));
}

void values_depend(struct values *values, size_t flag, size_t other)
{
    if (values_text(values, flag) && !values_text(values, other))
        point_to_help(values, lfs_fail(values->error, -EINVAL, "--%s needs --%s",
                                       name_of(values, flag), name_of(values, other)));
}

void values_note(struct values *values, size_t flag, int err)
{
    if (!err)
        return;

    const struct lfs_error why = *values->error;
    values->err = lfs_fail(values->error, err, "--%s: %s", name_of(values, flag), why.cause);
    lfs_advise(values->error, "%s", why.advice);
}

void values_number(struct values *values, size_t flag, double *number)
{
    const char *text = values_text(values, flag);

    if (text)
        values_note(values, flag, lfs_parse_number(text, "", number, values->error));
}

void values_whole(struct values *values, size_t flag, uint32_t least, uint32_t most,
                  uint32_t *number)
{
    const char *text = values_text(values, flag);
    double value;

    if (!text)
        return;
    if (lfs_parse_number(text, "", &value, NULL) || value != floor(value) || value < least ||
        value > most)
        values_note(values, flag,
                    lfs_fail(values->error, -EINVAL, "'%s' is not a whole number from %u to %u",
                             text, least, most));
    else
        *number = (uint32_t)value;
}

void values_percent(struct values *values, size_t flag, double *percent)
{
    const char *text = values_text(values, flag);

    if (text && (lfs_parse_number(text, "%", percent, NULL) || *percent <= 0 || *percent > 100))
        values_note(values, flag,
                    lfs_fail(values->error, -EINVAL, "'%s' is not above 0 and up to 100", text));
}

void values_seconds(struct values *values, size_t flag, double *seconds)
{
    const char *text = values_text(values, flag);
    lfs_ns_t duration_ns = 0;

    if (!text)
        return;
    values_note(values, flag, lfs_parse_duration(text, &duration_ns, values->error));
    *seconds = lfs_seconds(duration_ns);
}

void values_size(struct values *values, size_t flag, uint64_t *size_bytes)
{
    const char *text = values_text(values, flag);

    if (text)
        values_note(values, flag, lfs_parse_size(text, size_bytes, values->error));
}
