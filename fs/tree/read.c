/*
 * Reading. One hold of the lock maps the whole range, so a read sees one state of the file: holes
 * and bytes still in the log's buffers are copied at once, and the rest is noted as pieces of
 * chunks. The cache then supplies those with no lock held. If the cleaner has moved one meanwhile,
 * the read starts again.
 */
#include "fs/base/arith.h"
#include "fs/cache/cache.h"
#include "fs/tree/extents.h"
#include "fs/tree/node.h"

#include <stdlib.h>
#include <string.h>

struct reading {
    struct lfs_tree *tree;
    struct lfs_cache_read read;
    size_t piece_capacity;
    size_t mapped_bytes;
};

static void map_hole(struct reading *reading, size_t to_bytes)
{
    if (to_bytes <= reading->mapped_bytes)
        return;
    memset(reading->read.copy + reading->mapped_bytes, 0, to_bytes - reading->mapped_bytes);
    reading->mapped_bytes = to_bytes;
}

static int add_piece(struct reading *reading, const struct lfs_piece *piece)
{
    struct lfs_cache_read *read = &reading->read;

    if (read->piece_count == reading->piece_capacity) {
        const size_t capacity = lfs_max(reading->piece_capacity * 2, 4);
        struct lfs_piece *pieces = reallocarray(read->pieces, capacity, sizeof *pieces);

        if (!pieces)
            return -ENOMEM;
        read->pieces = pieces;
        reading->piece_capacity = capacity;
    }
    read->pieces[read->piece_count++] = *piece;
    return 0;
}

static int map_extent(struct reading *reading, const struct lfs_extent *extent)
{
    struct lfs_log *log = reading->tree->log;
    struct lfs_piece piece = {
        .source = {.id = extent->chunk},
        .skip_bytes = extent->skip_bytes,
        .size_bytes = extent->size_bytes,
        .at_bytes = extent->offset_bytes - reading->read.offset_bytes,
    };
    const struct lfs_chunk *chunk = &piece.source.chunk;
    const int err = lfs_index_chunk(reading->tree->index, extent->chunk, &piece.source.chunk);

    if (err)
        return err == -ENOENT ? -EIO : err;
    if ((uint64_t)piece.skip_bytes + piece.size_bytes > chunk->size_bytes ||
        piece.at_bytes < reading->mapped_bytes || chunk->place.disk >= lfs_log_disk_count(log))
        return -EIO;
    map_hole(reading, piece.at_bytes);
    reading->mapped_bytes += piece.size_bytes;

    const uint8_t *buffered = lfs_log_buffered(log, chunk);
    if (!buffered)
        return add_piece(reading, &piece);
    memcpy(reading->read.copy + piece.at_bytes, buffered + piece.skip_bytes, piece.size_bytes);
    return 0;
}

static int map_range(struct reading *reading, const struct lfs_node *node)
{
    const uint64_t end_bytes = reading->read.offset_bytes + reading->read.size_bytes;
    struct lfs_extent_run run;
    int err = 0;

    for (uint64_t at = reading->read.offset_bytes; at < end_bytes && !err; at = run.to_bytes) {
        err = lfs_extents_find(reading->tree->index, node, at, end_bytes, &run);
        for (size_t i = 0; i < run.count && !err; i++) {
            const struct lfs_extent part = lfs_extent_clip(&run.extents[i], at, end_bytes);

            err = map_extent(reading, &part);
        }
    }
    return err;
}

static int map_file(struct reading *reading)
{
    struct lfs_cache_read *read = &reading->read;
    struct lfs_node node;
    const int err = lfs_node_load_file(reading->tree, read->ino, &node);

    if (err)
        return err;
    if (node.inode.flags & LFS_INODE_DAMAGED)
        return -EIO;
    read->file_bytes = node.inode.size_bytes;
    read->size_bytes = lfs_min(read->size_bytes, lfs_excess(read->file_bytes, read->offset_bytes));
    /* Where the cache lends its own bytes, this memory is never touched. */
    read->copy = malloc(lfs_max(read->size_bytes, 1));
    return read->copy ? map_range(reading, &node) : -ENOMEM;
}

static void add_part(struct iovec *parts, size_t *count, const uint8_t *data, size_t size_bytes)
{
    if (size_bytes)
        parts[(*count)++] = (struct iovec){(void *)data, size_bytes};
}

static int deliver_parts(const struct lfs_cache_read *read, lfs_deliver_fn deliver, void *context)
{
    struct iovec *parts = reallocarray(NULL, 2 * read->piece_count + 1, sizeof *parts);
    size_t count = 0, at_bytes = 0;

    if (!parts)
        return -ENOMEM;
    for (size_t i = 0; i < read->piece_count; i++) {
        const struct lfs_piece *piece = &read->pieces[i];

        if (!piece->lent)
            continue;
        add_part(parts, &count, read->copy + at_bytes, piece->at_bytes - at_bytes);
        add_part(parts, &count, piece->lent, piece->size_bytes);
        at_bytes = piece->at_bytes + piece->size_bytes;
    }
    add_part(parts, &count, read->copy + at_bytes, read->size_bytes - at_bytes);
    deliver(context, parts, count);
    free(parts);
    return 0;
}

static int read_once(struct reading *reading, lfs_deliver_fn deliver, void *context)
{
    struct lfs_tree *tree = reading->tree;

    lfs_log_lock(tree->log);
    int err = map_file(reading);
    lfs_log_unlock(tree->log);

    if (!err) {
        map_hole(reading, reading->read.size_bytes);
        err = lfs_cache_read(tree->cache, &reading->read);
    }
    if (!err)
        err = deliver_parts(&reading->read, deliver, context);
    lfs_cache_end_read(tree->cache, &reading->read);
    free(reading->read.pieces);
    free(reading->read.copy);
    return err;
}

int lfs_tree_read(struct lfs_tree *tree, const struct lfs_caller *caller, lfs_ino_t ino,
                  uint64_t offset_bytes, size_t size_bytes, lfs_deliver_fn deliver, void *context)
{
    const struct lfs_cache_read request = {
        .ino = ino, .pid = caller->pid, .offset_bytes = offset_bytes, .size_bytes = size_bytes};
    int err;

    do {
        struct reading reading = {.tree = tree, .read = request};

        err = read_once(&reading, deliver, context);
    } while (err == -LFS_EMOVED);
    return err;
}

bool lfs_tree_wants_reads(struct lfs_tree *tree, lfs_ino_t ino)
{
    struct lfs_node node;

    lfs_log_lock(tree->log);
    const int err = lfs_node_load_file(tree, ino, &node);
    lfs_log_unlock(tree->log);
    return !err && lfs_cache_would_learn(tree->cache, ino, node.inode.size_bytes);
}
