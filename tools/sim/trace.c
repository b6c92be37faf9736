#include "tools/sim/trace.h"

#include "fs/base/arith.h"
#include "fs/base/names.h"
#include "tools/sim/cells.h"
#include "tools/sim/csv.h"
#include "tools/sim/paths.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TITLE_LINES_MAX 100u
#define ABSENT SIZE_MAX
#define HEADER_ADVICE "A trace starts with the header time,op,path,size and may add offset."

enum column {
    TIME,
    OP,
    PATH,
    SIZE,
    OFFSET,
    COLUMNS,
};

struct reader {
    struct lfs_lines *lines;
    uint64_t number; /* of the line where the row begins */
    uint64_t header_number;
    bool in_seconds; /* the header says so of the times */
    char separator;  /* 0 until the header is found */
    size_t places[COLUMNS], width;
    struct sim_spelling spelling;
    struct sim_paths paths;
    struct sim_row row;
    char joined[LFS_LINE_MAX_BYTES + 1];
};

static const char *column_name(size_t index)
{
    static const char *const names[] = {"time", "op", "path", "size", "offset"};

    return index < COLUMNS ? names[index] : NULL;
}

/* A name may be followed by the unit that it has anyway. */
static bool names_column(const char *field, enum column column)
{
    static const char *const seconds[] = {"s", "sec", "secs", "seconds"};
    const size_t length = strlen(column_name(column));

    if (strncasecmp(field, column_name(column), length))
        return false;

    const char *unit = field + length + strspn(field + length, " _([");
    const size_t size = strcspn(unit, ")]");
    if (unit == field + length || !*unit)
        return !*unit;
    for (size_t i = 0; column == TIME && i < LFS_COUNT_OF(seconds); i++)
        if (size == strlen(seconds[i]) && !strncasecmp(unit, seconds[i], size))
            return true;
    return column >= SIZE && (size == 1 || size == 5) && !strncasecmp(unit, "bytes", size);
}

/* Returns how many of the columns the row names; `twice` is one that it names again, or COLUMNS. */
static size_t find_columns(const struct sim_row *row, size_t places[COLUMNS], enum column *twice)
{
    size_t found = 0;

    *twice = COLUMNS;
    for (enum column column = TIME; column < COLUMNS; column++) {
        places[column] = ABSENT;
        for (size_t i = 0; i < row->count; i++) {
            if (!names_column(row->fields[i] + strspn(row->fields[i], "# "), column))
                continue;
            *twice = places[column] == ABSENT ? *twice : column;
            places[column] = i;
        }
        found += places[column] != ABSENT;
    }
    return found;
}

static int refuse_header(struct lfs_error *error, const char *fault, const char *name)
{
    lfs_fail(error, -EINVAL, "the header %s '%s'", fault, name);
    lfs_advise(error, HEADER_ADVICE " Times are in seconds, and sizes in bytes.");
    return -EINVAL;
}

/* Other columns are ignored, so one that was meant to be the offset must not pass for such. */
static int take_header(struct reader *reader, struct lfs_error *error)
{
    enum column twice;

    find_columns(&reader->row, reader->places, &twice);
    reader->width = reader->row.count;
    reader->spelling.semicolons = reader->separator == ';';
    if (twice != COLUMNS)
        return refuse_header(error, "has two columns", column_name(twice));
    for (enum column column = TIME; column < OFFSET; column++)
        if (reader->places[column] == ABSENT)
            return refuse_header(error, "has no column", column_name(column));
    reader->header_number = reader->number;
    reader->in_seconds = strpbrk(reader->row.fields[reader->places[TIME]], "sS") != NULL;
    for (size_t i = 0; i < reader->width && reader->places[OFFSET] == ABSENT; i++) {
        const char *field = reader->row.fields[i], *nearest = lfs_names_nearest(column_name, field);

        if (strcasestr(field, "offset") || (nearest && !strcmp(nearest, "offset")))
            return refuse_header(error, "has no offset, but has", field);
    }
    return 0;
}

static bool parse_op(const char *text, uint64_t *op)
{
    *op = !strcasecmp(text, "read")    ? SIM_READ
          : !strcasecmp(text, "write") ? SIM_WRITE
                                       : SIM_DELETE;
    return *op != SIM_DELETE || !strcasecmp(text, "delete");
}

static bool is_header(const struct sim_row *row, size_t least_columns)
{
    size_t places[COLUMNS];
    enum column twice;

    return find_columns(row, places, &twice) >= least_columns;
}

/* Above the header, any line is a title that is not plainly a request. */
static int seek_header(struct reader *reader, const char *line, struct lfs_error *error)
{
    const bool comment = line[strspn(line, " \t")] == '#';
    bool request = false;
    uint64_t op;

    for (const char *separator = ",;\t|"; *separator; separator++) {
        if (sim_row_split(&reader->row, line, *separator))
            continue;
        if (is_header(&reader->row, comment ? OFFSET : 2)) {
            reader->separator = *separator;
            return take_header(reader, error);
        }
        for (size_t i = 0; i < reader->row.count && reader->row.count >= PATH + 1; i++)
            request |= !comment && parse_op(reader->row.fields[i], &op);
    }
    if (!request && reader->number < TITLE_LINES_MAX)
        return 0;
    lfs_fail(error, -EINVAL, request ? "a request comes before any header" : "still no header");
    lfs_advise(error, HEADER_ADVICE);
    return -EINVAL;
}

/* A quoted field may hold line breaks. */
static int split(struct reader *reader, char *line, struct lfs_error *error)
{
    int err = sim_row_split(&reader->row, line, reader->separator);

    for (size_t used = 0; err == -EAGAIN && line && used + strlen(line) < LFS_LINE_MAX_BYTES;) {
        const bool may_close = used && strchr(line, '"');

        used = (size_t)(stpcpy(reader->joined + used, line) - reader->joined);
        if (may_close &&
            (err = sim_row_split(&reader->row, reader->joined, reader->separator)) != -EAGAIN)
            break;
        reader->joined[used++] = '\n';
        if (lfs_lines_next(reader->lines, &line, NULL))
            break;
    }
    if (err == -E2BIG)
        return lfs_fail(error, -EINVAL, "more than %u fields", SIM_FIELDS_MAX);
    if (err)
        return lfs_fail(error, -EINVAL,
                        err == -EAGAIN ? "a quote is never closed"
                                       : "text follows a closing quote");
    return 0;
}

/* Empty if the row ends before it. */
static char *cell(struct reader *reader, enum column column)
{
    const size_t place = reader->places[column];

    return place < reader->row.count ? reader->row.fields[place] : strchr(reader->row.text, '\0');
}

static int in_column(enum column column, int err, struct lfs_error *error)
{
    if (err) {
        const struct lfs_error why = *error;

        lfs_fail(error, err, "%s: %s", column_name(column), why.cause);
        lfs_advise(error, "%s", why.advice);
    }
    return err;
}

static int read_range(struct reader *reader, struct sim_request *request, struct lfs_error *error)
{
    const struct sim_spelling *spelling = &reader->spelling;
    char *offset = cell(reader, OFFSET);

    if (request->op == SIM_DELETE)
        return 0;
    if (request->op == SIM_WRITE && !*offset)
        request->op = SIM_REPLACE;

    const int err = sim_cell_bytes(spelling, cell(reader, SIZE), &request->size_bytes, error);
    if (err || !*offset)
        return in_column(SIZE, err, error);
    return in_column(OFFSET, sim_cell_bytes(spelling, offset, &request->offset_bytes, error),
                     error);
}

static int read_request(struct reader *reader, struct sim_request *request, struct lfs_error *error)
{
    const char *op = lfs_trim(cell(reader, OP));

    if (reader->row.count > reader->width) {
        lfs_fail(error, -EINVAL, "%zu fields, but the header has %zu", reader->row.count,
                 reader->width);
        lfs_advise(error, "Put a field that holds '%c' in double quotes.", reader->separator);
        return -EINVAL;
    }
    if (!parse_op(op, &request->op))
        return lfs_fail(error, -EINVAL, "op: '%.80s' is not read, write or delete", op);
    if (!*cell(reader, PATH))
        return lfs_fail(error, -EINVAL, "the path is missing");

    int err = sim_cell_time(&reader->spelling, cell(reader, TIME), &request->time_ns, error);
    if (in_column(TIME, err, error) || (err = read_range(reader, request, error)))
        return err;
    err = sim_paths_number(&reader->paths, cell(reader, PATH), &request->file);
    return err ? sim_tape_fail(error, err) : 0;
}

/* Such as #N/A, #DIV/0! or ####, as a whole field. */
static bool is_spreadsheet_error(const char *text, char separator)
{
    const size_t size = strspn(text, "#/0!?ABCDEFGHIJKLMNOPQRSTUVWXYZ");

    return size > 1 && text[size] == separator &&
           (strchr("#!?", text[size - 1]) || !strncmp(text, "#N/A", size));
}

/* A line that starts with # is a comment, unless a path may stand there and it reads as a request.
 */
static bool is_comment(struct reader *reader, const char *line)
{
    uint64_t op;

    line += strspn(line, " \t");
    if (*line != '#' || is_spreadsheet_error(line, reader->separator))
        return false;
    return !reader->places[TIME] || !reader->places[OP] ||
           sim_row_split(&reader->row, line, reader->separator) || !parse_op(cell(reader, OP), &op);
}

static int read_line(struct reader *reader, char *line, struct sim_tape *tape,
                     struct lfs_error *error)
{
    struct sim_request request = {0};

    if (!reader->separator)
        return seek_header(reader, line, error);
    if (is_comment(reader, line))
        return 0;

    int err = split(reader, line, error);
    if (err || !reader->row.count)
        return err;
    /* Files that were joined keep their headers. */
    if (!parse_op(cell(reader, OP), &request.op) && is_header(&reader->row, OFFSET))
        return take_header(reader, error);
    err = read_request(reader, &request, error);
    return err ? err : sim_tape_add(tape, &request, error);
}

static int check_times(const struct reader *reader, struct lfs_error *error)
{
    if (reader->in_seconds || !sim_cells_count_days(&reader->spelling))
        return 0;
    lfs_fail(error, -EINVAL,
             "line %" PRIu64
             ": the times below are ambiguous: they look like a spreadsheet's day numbers",
             reader->header_number);
    lfs_advise(error, "Save them as dates such as 2024-01-31T18:30:00. If they are seconds, name "
                      "the column 'time (s)'.");
    return -EINVAL;
}

static int read_lines(struct reader *reader, struct sim_tape *tape, struct lfs_error *error)
{
    struct lfs_error why = {0};
    char *line;
    int err;

    while (!(err = lfs_lines_next(reader->lines, &line, error)) && line) {
        reader->number = lfs_lines_number(reader->lines);
        err = read_line(reader, line, tape, &why);
        if (err) {
            lfs_fail(error, err, "line %" PRIu64 ": %s", reader->number, why.cause);
            lfs_advise(error, "%s", why.advice);
            return err;
        }
    }
    if (err || reader->paths.count)
        return err ? err : check_times(reader, error);
    lfs_fail(error, -EINVAL, reader->separator ? "it holds no request" : "it has no header");
    lfs_advise(error, HEADER_ADVICE);
    return -EINVAL;
}

int sim_trace_read(struct lfs_lines *lines, struct sim_tape *tape, struct lfs_error *error)
{
    struct reader *reader = lines ? calloc(1, sizeof *reader) : NULL;

    if (!reader)
        return sim_tape_fail(error, -ENOMEM);
    reader->lines = lines;

    const int err = read_lines(reader, tape, error);
    sim_paths_free(&reader->paths);
    free(reader);
    return err ? err : sim_tape_finish(tape, error);
}

int sim_trace_load(const char *path, struct sim_tape *tape, struct lfs_error *error)
{
    const int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    struct lfs_error why = {0};

    if (fd < 0)
        return lfs_fail(error, -errno, "cannot open trace %s: %s", path, lfs_strerror(-errno));

    struct lfs_lines *lines = lfs_lines_of_file(fd);
    const int err = sim_trace_read(lines, tape, &why);
    lfs_lines_destroy(lines);
    close(fd);
    if (err) {
        lfs_fail(error, err, "trace %s: %s", path, why.cause);
        lfs_advise(error, "%s", why.advice);
    }
    return err;
}
