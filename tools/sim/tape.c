#include "tools/sim/tape.h"

#include "fs/base/arith.h"
#include "fs/base/units.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct file {
    uint64_t stored_bytes;
    uint32_t first_read;
};

struct sim_tape {
    struct sim_tape_facts facts;
    struct file *files;
    size_t room;
    lfs_ns_t last_ns;
    struct sim_cursor out;
};

int sim_tape_fail(struct lfs_error *error, int err)
{
    if (err == -ENOMEM)
        return lfs_fail(error, err, "out of memory");
    lfs_fail(error, err, "cannot keep the requests in a temporary file: %s", lfs_strerror(err));
    lfs_advise(error, "Set TMPDIR to a directory with room for 80 bytes a request.");
    return err;
}

int sim_tape_create(struct sim_tape **tape, struct lfs_error *error)
{
    const int fd = sim_spool_open();

    if (fd < 0)
        return sim_tape_fail(error, fd);
    *tape = calloc(1, sizeof **tape);
    if (!*tape) {
        close(fd);
        return sim_tape_fail(error, -ENOMEM);
    }
    (*tape)->out.fd = fd;
    (*tape)->facts.start_ns = LFS_NEVER;
    (*tape)->facts.end_ns = (*tape)->last_ns = INT64_MIN;
    return 0;
}

void sim_tape_destroy(struct sim_tape *tape)
{
    if (!tape)
        return;
    close(tape->out.fd);
    free(tape->files);
    free(tape);
}

static int know(struct sim_tape *tape, uint32_t file)
{
    if (file >= tape->room) {
        const size_t room = lfs_max(2 * tape->room, (size_t)file + 1);
        struct file *files = reallocarray(tape->files, room, sizeof *files);

        if (!files)
            return -ENOMEM;
        tape->files = files;
        tape->room = room;
    }
    while (tape->facts.files <= file)
        tape->files[tape->facts.files++] = (struct file){0, SIM_NO_READ};
    return 0;
}

int sim_tape_store(struct sim_tape *tape, uint32_t file, uint64_t size_bytes,
                   struct lfs_error *error)
{
    if (know(tape, file))
        return sim_tape_fail(error, -ENOMEM);
    tape->files[file].stored_bytes = size_bytes;
    return 0;
}

void sim_tape_reach(struct sim_tape *tape, lfs_ns_t time_ns)
{
    tape->facts.start_ns = lfs_earlier(tape->facts.start_ns, time_ns);
    tape->facts.end_ns = lfs_later(tape->facts.end_ns, time_ns);
}

int sim_tape_add(struct sim_tape *tape, const struct sim_request *request, struct lfs_error *error)
{
    if (tape->facts.requests == SIM_REQUESTS_MAX)
        return lfs_fail(error, -E2BIG, "more than %u requests", SIM_REQUESTS_MAX);
    tape->facts.requests++;
    tape->facts.out_of_order += request->time_ns < tape->last_ns;
    tape->last_ns = lfs_later(tape->last_ns, request->time_ns);
    sim_tape_reach(tape, request->time_ns);

    int err = know(tape, request->file);
    if (!err)
        err = sim_cursor_put(&tape->out, request);
    return err ? sim_tape_fail(error, err) : 0;
}

/* The bounds of what the tape has written of a file so far. Both are 0 before the first write. */
struct written {
    uint64_t from_bytes, to_bytes;
};

/* What is read outside those bounds must have been there before. */
static void learn(struct file *file, struct written *written, const struct sim_request *request)
{
    const uint64_t from_bytes = request->offset_bytes, to_bytes = from_bytes + request->size_bytes;

    if (request->op == SIM_REPLACE || request->op == SIM_DELETE)
        *written = (struct written){0, UINT64_MAX};
    else if (request->op == SIM_WRITE)
        *written = (struct written){written->to_bytes ? lfs_min(written->from_bytes, from_bytes)
                                                      : from_bytes,
                                    lfs_max(written->to_bytes, to_bytes)};
    else if (request->size_bytes && to_bytes > written->to_bytes)
        file->stored_bytes = lfs_max(file->stored_bytes, to_bytes);
    else if (from_bytes < written->from_bytes)
        file->stored_bytes = lfs_max(file->stored_bytes, lfs_min(to_bytes, written->from_bytes));
}

static int find_stored(struct sim_tape *tape)
{
    struct written *written = calloc(tape->facts.files + 1u, sizeof *written);
    const struct sim_request *request;
    int err = written ? 0 : -ENOMEM;

    sim_tape_rewind(tape, &tape->out);
    while (!err && !(err = sim_cursor_next(&tape->out, &request)) && request)
        learn(&tape->files[request->file], &written[request->file], request);
    free(written);
    return err;
}

/* Backwards, which gives the oracle cache its view of the future. */
static int link_reads(struct sim_tape *tape)
{
    struct sim_request *block = tape->out.block;
    int err = 0;

    for (uint64_t at = tape->facts.requests; at && !err;) {
        const size_t count = lfs_min(at, SIM_BLOCK_REQUESTS);

        at -= count;
        err = sim_spool_read(tape->out.fd, at, block, count);
        for (size_t i = count; !err && i--;) {
            struct file *file = &tape->files[block[i].file];

            block[i].next_read = file->first_read;
            if (block[i].op != SIM_WRITE)
                file->first_read = block[i].op == SIM_READ ? (uint32_t)(at + i) : SIM_NO_READ;
        }
        if (!err)
            err = sim_spool_write(tape->out.fd, at, block, count);
    }
    return err;
}

int sim_tape_finish(struct sim_tape *tape, struct lfs_error *error)
{
    struct sim_tape_facts *facts = &tape->facts;
    int err = sim_cursor_flush(&tape->out);

    if (facts->start_ns == LFS_NEVER)
        facts->start_ns = facts->end_ns = 0;
    if (lfs_seconds(facts->end_ns - facts->start_ns) > SIM_YEARS_MAX * 365 * SIM_DAY_SECONDS) {
        lfs_fail(error, -EINVAL, "the requests span more than %d years", SIM_YEARS_MAX);
        lfs_advise(error, "Check that times are in seconds.");
        return -EINVAL;
    }
    if (!err && facts->out_of_order)
        err = sim_spool_sort(&tape->out.fd, facts->requests);
    if (!err)
        err = find_stored(tape);
    if (!err)
        err = link_reads(tape);
    return err ? sim_tape_fail(error, err) : 0;
}

const struct sim_tape_facts *sim_tape_facts(const struct sim_tape *tape)
{
    return &tape->facts;
}

uint64_t sim_tape_stored_bytes(const struct sim_tape *tape, uint32_t file)
{
    return tape->files[file].stored_bytes;
}

uint32_t sim_tape_first_read(const struct sim_tape *tape, uint32_t file)
{
    return tape->files[file].first_read;
}

void sim_tape_rewind(const struct sim_tape *tape, struct sim_cursor *cursor)
{
    cursor->fd = tape->out.fd;
    cursor->at = cursor->used = cursor->held = 0;
    cursor->end = tape->facts.requests;
}
