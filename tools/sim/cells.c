#include "tools/sim/cells.h"

#include "fs/base/arith.h"
#include "fs/base/lines.h"
#include "fs/base/units.h"
#include "tools/sim/tape.h"

#include <string.h>
#include <time.h>

#define DIGITS "0123456789"
#define NUMBER_MAX_BYTES 64u
/* The year 2200: differences of such times fit an lfs_ns_t. */
#define LATEST_SECONDS 7258118400.0

static bool take(const char **at, const char *letters)
{
    const bool found = **at && strchr(letters, **at);

    *at += found;
    return found;
}

static bool take_number(const char **at, size_t least_digits, size_t most_digits, int most,
                        int *value)
{
    const size_t digits = lfs_min(strspn(*at, DIGITS), most_digits);

    *value = 0;
    for (size_t i = 0; i < digits; i++)
        *value = *value * 10 + (*(*at)++ - '0');
    return digits >= least_digits && *value <= most;
}

static lfs_ns_t take_fraction_ns(const char **at)
{
    lfs_ns_t fraction_ns = 0;

    for (lfs_ns_t unit_ns = LFS_SECOND / 10; **at >= '0' && **at <= '9'; unit_ns /= 10)
        fraction_ns += unit_ns * (*(*at)++ - '0');
    return fraction_ns;
}

static bool take_day(const char **at, lfs_ns_t *time_ns)
{
    int year, month, day;

    if (!take_number(at, 4, 4, 2199, &year) || year < 1970 || !take(at, "-/.") ||
        !take_number(at, 1, 2, 12, &month) || !take(at, "-/.") || !take_number(at, 1, 2, 31, &day))
        return false;

    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *time_ns = timegm(&date) * LFS_SECOND;
    return date.tm_mon == month - 1 && date.tm_mday == day;
}

static bool add_time_of_day(const char **at, lfs_ns_t *time_ns)
{
    int hours, minutes, seconds = 0;

    if (!take_number(at, 1, 2, 24, &hours) || !take(at, ":") ||
        !take_number(at, 2, 2, 59, &minutes) ||
        (take(at, ":") && !take_number(at, 2, 2, 60, &seconds)))
        return false;
    *time_ns += (hours * 3600 + minutes * 60 + seconds) * LFS_SECOND;
    if (take(at, ".,"))
        *time_ns += take_fraction_ns(at);
    return true;
}

static bool subtract_zone(const char *at, lfs_ns_t *time_ns)
{
    const int sign = *at == '-' ? -1 : 1;
    int hours, minutes;

    if (!strcasecmp(at, "Z") || !strcasecmp(at, "UTC") || !strcasecmp(at, "GMT"))
        return true;
    if (!take(&at, "+-") || !take_number(&at, 2, 2, 23, &hours) ||
        !take_number(&at, take(&at, ":") ? 2 : 0, 2, 59, &minutes))
        return false;
    *time_ns -= sign * (hours * 3600 + minutes * 60) * LFS_SECOND;
    return !*at;
}

static int read_date(const char *text, lfs_ns_t *time_ns, enum sim_clock *clock,
                     struct lfs_error *error)
{
    const char *at = text;
    bool valid =
        take_day(&at, time_ns) && (!*at || (take(&at, "Tt ") && add_time_of_day(&at, time_ns)));

    take(&at, " ");
    *clock = *at ? SIM_CLOCK_ZONED : SIM_CLOCK_LOCAL;
    if (valid && (!*at || subtract_zone(at, time_ns)))
        return 0;
    valid = strspn(text, DIGITS) <= 2 && strchr("-/.", text[strspn(text, DIGITS)]);
    lfs_fail(error, -EINVAL,
             valid ? "'%s' is ambiguous: either the day or the month may come first"
                   : "'%s' is not a date and time from 1970 to 2199",
             text);
    lfs_advise(error, "Write seconds, or dates such as 2024-01-31T18:30:00.");
    return -EINVAL;
}

/* The length of a mark between groups of three digits, or 0. */
static size_t group_mark_bytes(const char *at, const char *marks)
{
    static const char *const blanks[] = {" ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x99"};
    size_t size = *at && strchr(marks, *at);

    for (size_t i = 0; i < LFS_COUNT_OF(blanks) && !size; i++)
        size = strncmp(at, blanks[i], strlen(blanks[i])) ? 0 : strlen(blanks[i]);
    return size && strspn(at + size, DIGITS) == 3 ? size : 0;
}

/* Copies the number without its thousands marks, and returns how many those were. */
static size_t ungroup(const char *text, const char *marks, char plain[NUMBER_MAX_BYTES])
{
    const size_t lead = strspn(text, DIGITS);
    const char *at = text + lead, *const first = at;
    size_t groups = 0;

    plain = mempcpy(plain, text, lead);
    for (size_t size;
         lead && lead <= 3 && *text != '0' && *at == *first && (size = group_mark_bytes(at, marks));
         at += size + 3, groups++)
        plain = mempcpy(plain, at + size, 3);
    memcpy(plain, at, strlen(at) + 1);
    return groups;
}

/* Whether its one comma or point could stand for thousands as well as for decimals. */
static bool reads_both_ways(const char *text, const char *mark)
{
    char plain[NUMBER_MAX_BYTES];

    return strpbrk(text, mark) && ungroup(text, mark, plain) == 1 && !strpbrk(plain, ".,");
}

static int refuse_ambiguous(const char *text, struct lfs_error *error)
{
    lfs_fail(error, -EINVAL, "'%s' is ambiguous: its mark may be for decimals or for thousands",
             text);
    lfs_advise(error, "Save the numbers with a decimal point and without thousands separators.");
    return -EINVAL;
}

/* Leaves a decimal point and no other mark, and returns the decimal mark that there was, or 0. */
static char normalise(const char *text, char plain[NUMBER_MAX_BYTES])
{
    const char *first = strpbrk(text, ".,");
    const bool groups = first && strpbrk(first + 1, ".,");

    ungroup(text, !groups ? "" : *first == '.' ? "." : ",", plain);

    char *mark = strpbrk(plain, ".,");
    if (!mark)
        return '\0';

    const char found = *mark;
    *mark = '.';
    return found;
}

/* A day number lies in this century, and stands for a whole second as nearly as its decimals can.
 */
static void weigh_as_days(struct sim_spelling *spelling, const char *plain, double value)
{
    const char *point = strchr(plain, '.');
    const double decimals = point ? (double)strspn(point + 1, DIGITS) : 0;
    const double error_seconds = fabs(remainder(value * SIM_DAY_SECONDS, 1));

    spelling->unlike_days |= value < 36526 || value > 73050 ||
                             error_seconds > fmax(SIM_DAY_SECONDS * pow(10, -decimals) / 2, 1e-3);
    spelling->finely_like_days += decimals >= 6;
}

bool sim_cells_count_days(const struct sim_spelling *spelling)
{
    return !spelling->unlike_days && spelling->finely_like_days >= 2;
}

static int read_seconds(struct sim_spelling *spelling, const char *text, lfs_ns_t *time_ns,
                        struct lfs_error *error)
{
    const char usual = spelling->semicolons ? ',' : '.';
    const char *thousands =
        (spelling->decimal_mark ? spelling->decimal_mark : usual) == ',' ? "." : ",";
    const bool grouped = reads_both_ways(text, thousands);
    char plain[NUMBER_MAX_BYTES], mark = '\0';
    double seconds;

    if (grouped)
        ungroup(text, thousands, plain);
    else
        mark = normalise(text, plain);
    /* Thousands are believed only once the other mark has been seen to stand for decimals. */
    if (spelling->decimal_mark ? mark && mark != spelling->decimal_mark : grouped)
        return refuse_ambiguous(text, error);
    if (mark)
        spelling->decimal_mark = mark;

    const int err = lfs_parse_number(plain, "s", &seconds, error);
    if (err)
        return err;
    if (seconds >= LATEST_SECONDS) {
        lfs_fail(error, -EINVAL, "'%s' seconds is too late", text);
        lfs_advise(error, "If these are milliseconds or less, divide them into seconds.");
        return -EINVAL;
    }
    if (!spelling->unlike_days)
        weigh_as_days(spelling, plain, seconds);
    *time_ns = (lfs_ns_t)seconds * LFS_SECOND + lfs_ns_of(seconds - floor(seconds));
    return 0;
}

static bool looks_like_date(const char *text)
{
    const size_t first = strspn(text, DIGITS);

    if (strchr(text, ':') || (first && text[first] && strchr("-/", text[first])))
        return true;

    const size_t second = text[first] == '.' ? strspn(text + first + 1, DIGITS) : 0;
    return second && second <= 2 && text[first + 1 + second] == '.';
}

int sim_cell_time(struct sim_spelling *spelling, char *text, lfs_ns_t *time_ns,
                  struct lfs_error *error)
{
    static const char *const clocks[] = {"", "seconds", "dates without a zone",
                                         "dates with a zone"};
    enum sim_clock clock = SIM_CLOCK_SECONDS;

    text = lfs_trim(text);
    if (strlen(text) >= NUMBER_MAX_BYTES)
        return lfs_fail(error, -EINVAL, "'%.40s...' is too long", text);

    const int err = looks_like_date(text) ? read_date(text, time_ns, &clock, error)
                                          : read_seconds(spelling, text, time_ns, error);
    if (err)
        return err;
    if (spelling->clock && spelling->clock != clock)
        return lfs_fail(error, -EINVAL, "'%s' is ambiguous: earlier times are %s", text,
                        clocks[spelling->clock]);
    spelling->clock = clock;
    return 0;
}

/* Bytes are whole, so three digits after a mark are thousands, unless they could be a unit's. */
int sim_cell_bytes(const struct sim_spelling *spelling, char *text, uint64_t *bytes,
                   struct lfs_error *error)
{
    const char *thousands = spelling->semicolons ? "." : ",",
               *decimals = spelling->semicolons ? "," : ".";
    char plain[NUMBER_MAX_BYTES];
    double value;

    text = lfs_trim(text);
    if (strlen(text) >= NUMBER_MAX_BYTES)
        return lfs_fail(error, -EINVAL, "'%.40s...' is too long", text);

    const bool bare = !text[strspn(text, DIGITS ".,")];
    if (reads_both_ways(text, bare ? decimals : ","))
        return refuse_ambiguous(text, error);
    if (bare && reads_both_ways(text, thousands))
        ungroup(text, thousands, plain);
    else
        normalise(text, plain);
    if (!lfs_parse_number(plain, "", &value, NULL) && value != floor(value))
        return lfs_fail(error, -EINVAL, "'%s' is not a whole number of bytes", text);

    const int err = lfs_parse_size(plain, bytes, error);
    if (!err && *bytes > SIM_FILE_MAX_BYTES)
        return lfs_fail(error, -EINVAL, "'%s' is more than 1P", text);
    return err;
}
