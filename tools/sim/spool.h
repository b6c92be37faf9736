/* Requests in a nameless temporary file, so that their number costs no memory. */
#ifndef TOOLS_SIM_SPOOL_H
#define TOOLS_SIM_SPOOL_H

#include <coldlfs/types.h>

#define SIM_NO_READ UINT32_MAX
#define SIM_BLOCK_REQUESTS 1024u

enum sim_op {
    SIM_READ,
    SIM_WRITE,
    SIM_REPLACE, /* a write of the whole file, which drops what was there */
    SIM_DELETE,
};

struct sim_request {
    lfs_ns_t time_ns;
    uint64_t offset_bytes, size_bytes;
    uint32_t file;      /* numbered from 0, without gaps */
    uint32_t next_read; /* the position of this file's next read, or SIM_NO_READ */
    uint64_t op;        /* an enum sim_op, wide so that no padding reaches the file */
};

/* Reads or writes a spool in order. Start it zeroed, but for fd and, to read, at and end. */
struct sim_cursor {
    int fd;
    uint64_t at, end; /* positions in the file */
    size_t used, held;
    struct sim_request block[SIM_BLOCK_REQUESTS];
};

/* In TMPDIR. Returns a descriptor, or a negative errno. */
int sim_spool_open(void);

int sim_spool_read(int fd, uint64_t at, struct sim_request *requests, size_t count);
int sim_spool_write(int fd, uint64_t at, const struct sim_request *requests, size_t count);

/* By time, keeping the order of equals. May replace *fd. Overwrites next_read. */
int sim_spool_sort(int *fd, uint64_t count);

/* Sets *request, until the next call; to NULL at the end. */
int sim_cursor_next(struct sim_cursor *cursor, const struct sim_request **request);

int sim_cursor_put(struct sim_cursor *cursor, const struct sim_request *request);
int sim_cursor_flush(struct sim_cursor *cursor);

#endif
