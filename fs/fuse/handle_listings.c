/* Listing a directory. An offset is the tree's cookie, so no state is kept between requests. */
#include "fs/fuse/handlers.h"

#include <stdlib.h>

struct listing {
    fuse_req_t request;
    bool plus;       /* the reply has room for attributes */
    bool references; /* and the entries come with them */
    char *buffer;
    size_t used_bytes, size_bytes;
};

static bool is_dots(const char *name)
{
    return !strcmp(name, ".") || !strcmp(name, "..");
}

static bool add_entry(void *context, const char *name, uint64_t cookie, const struct lfs_attr *attr)
{
    struct listing *listing = context;
    char *const at = listing->buffer + listing->used_bytes;
    const size_t room_bytes = listing->size_bytes - listing->used_bytes;
    /* With node 0 the kernel takes the name and no reference. */
    const struct fuse_entry_param entry =
        lfs_entry_of(listing->references && !is_dots(name) ? attr->ino : 0, attr);
    const size_t needed_bytes =
        listing->plus
            ? fuse_add_direntry_plus(listing->request, at, room_bytes, name, &entry, (off_t)cookie)
            : fuse_add_direntry(listing->request, at, room_bytes, name, &entry.attr, (off_t)cookie);

    if (needed_bytes > room_bytes)
        return false;
    listing->used_bytes += needed_bytes;
    return true;
}

static int try_list(struct lfs_call *call)
{
    struct listing listing = {.request = call->request,
                              .plus = call->flags,
                              .references = call->flags && !lfs_ctl_owns(call->node),
                              .buffer = malloc(call->size_bytes),
                              .size_bytes = call->size_bytes};
    int err = 0;

    if (!listing.buffer)
        return -ENOMEM;
    if (lfs_ctl_owns(call->node))
        lfs_ctl_list(call->offset_bytes, add_entry, &listing);
    else
        err = lfs_tree_list(call->server->tree, call->node, call->offset_bytes, listing.references,
                            add_entry, &listing);
    /* Listed entries hold references, so they must go out; the next request meets the error. */
    if (listing.used_bytes)
        err = 0;
    if (!err)
        fuse_reply_buf(call->request, listing.buffer, listing.used_bytes);
    free(listing.buffer);
    return err;
}

static void list(fuse_req_t request, fuse_ino_t directory, size_t size_bytes, off_t cookie,
                 bool plus)
{
    static const struct lfs_operation operation = {.attempt = try_list};
    struct lfs_call call = {.node = directory,
                            .size_bytes = size_bytes,
                            .offset_bytes = (uint64_t)cookie,
                            .flags = plus};

    lfs_submit(request, &operation, &call);
}

static void on_readdir(fuse_req_t request, fuse_ino_t directory, size_t size_bytes, off_t cookie,
                       struct fuse_file_info *file)
{
    (void)file;
    list(request, directory, size_bytes, cookie, false);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t directory, size_t size_bytes,
                           off_t cookie, struct fuse_file_info *file)
{
    (void)file;
    list(request, directory, size_bytes, cookie, true);
}

void lfs_handle_listings(struct fuse_lowlevel_ops *handlers)
{
    handlers->readdir = on_readdir;
    handlers->readdirplus = on_readdirplus;
}
