/* The rig's side of struct lfs_device. A request that breaks the interface's rules aborts. */
#include "tests/support/rig_state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct rig_device {
    struct lfs_device device;
    struct rig *rig;
    struct rig_disk *disk;
    bool writable;
};

static void require_valid(const struct lfs_device *device, const void *buffer, size_t size_bytes,
                          uint64_t offset_bytes)
{
    if (size_bytes && ((uintptr_t)buffer | size_bytes | offset_bytes) % LFS_BLOCK_BYTES == 0)
        return;
    fprintf(stderr, "rig: unaligned I/O: %zu bytes at %ju of %ju, buffer %p\n", size_bytes,
            (uintmax_t)offset_bytes, (uintmax_t)device->size_bytes, buffer);
    abort();
}

static bool is_reachable(const struct rig_device *self, size_t size_bytes, uint64_t offset_bytes)
{
    return !self->rig->dark && !self->disk->unplugged && offset_bytes <= self->device.size_bytes &&
           size_bytes <= self->device.size_bytes - offset_bytes;
}

static bool fault_is_due(struct rig *rig, enum rig_io kind)
{
    struct rig_fault *fault = &rig->faults[kind];

    if (!fault->count)
        return false;
    if (fault->skip) {
        fault->skip--;
        return false;
    }
    fault->count--;
    rig->failures++;
    return true;
}

/* Returns false if the power goes during this write or flush. */
static bool power_lasts(struct rig_device *self, struct rig_event event)
{
    struct rig *rig = self->rig;

    event.disk = (uint32_t)(self->disk - rig->disks);
    event.cut = rig->until_cut && !--rig->until_cut;
    if (rig->watch)
        rig->watch(rig->watch_context, &event);
    rig->dark = event.cut;
    return !event.cut;
}

static int device_read(struct lfs_device *device, void *buffer, size_t size_bytes,
                       uint64_t offset_bytes)
{
    struct rig_device *self = (struct rig_device *)device;
    struct rig_disk *disk = self->disk;

    require_valid(device, buffer, size_bytes, offset_bytes);
    pthread_mutex_lock(&self->rig->lock);
    self->rig->now_ns += self->rig->read_ns;
    disk->counters.reads++;
    disk->counters.read_bytes += size_bytes;

    const bool bad = disk->bad_size_bytes && offset_bytes + size_bytes > disk->bad_offset_bytes &&
                     offset_bytes < disk->bad_offset_bytes + disk->bad_size_bytes;
    const bool works =
        is_reachable(self, size_bytes, offset_bytes) && !bad && !fault_is_due(self->rig, RIG_READ);
    if (works)
        memcpy(buffer, disk->medium.bytes + offset_bytes, size_bytes);
    else
        memset(buffer, 0xa5, size_bytes);
    pthread_mutex_unlock(&self->rig->lock);
    return works ? 0 : -EIO;
}

static bool write_one(struct rig_device *self, const struct lfs_write *write)
{
    const struct rig_event event = {.kind = RIG_WRITE,
                                    .offset_bytes = write->offset_bytes,
                                    .data = {write->data, write->size_bytes}};

    require_valid(&self->device, write->data, write->size_bytes, write->offset_bytes);
    self->disk->counters.writes++;
    self->disk->counters.written_bytes += write->size_bytes;
    if (!is_reachable(self, write->size_bytes, write->offset_bytes))
        return false;

    const bool powered = power_lasts(self, event);
    const bool failed = fault_is_due(self->rig, RIG_WRITE);
    if (!failed || random_chance(&self->rig->random, 25))
        medium_write(&self->disk->medium, write);
    return powered && !failed;
}

static int device_write(struct lfs_device *device, const struct lfs_write *writes, size_t count)
{
    struct rig_device *self = (struct rig_device *)device;
    bool works = true;

    if (!self->writable)
        return -EBADF;
    pthread_mutex_lock(&self->rig->lock);
    for (size_t i = 0; i < count; i++)
        works &= write_one(self, &writes[i]);
    pthread_mutex_unlock(&self->rig->lock);
    return works ? 0 : -EIO;
}

static int flush_locked(struct rig_device *self)
{
    self->disk->counters.flushes++;
    if (!is_reachable(self, 0, 0) || !power_lasts(self, (struct rig_event){.kind = RIG_FLUSH}))
        return -EIO;
    if (fault_is_due(self->rig, RIG_FLUSH)) {
        medium_cut(&self->disk->medium, &self->rig->random);
        return -EIO;
    }
    if (!self->rig->ignore_flushes)
        medium_flush(&self->disk->medium);
    return 0;
}

static int device_flush(struct lfs_device *device)
{
    struct rig_device *self = (struct rig_device *)device;

    pthread_mutex_lock(&self->rig->lock);
    const int err = flush_locked(self);
    pthread_mutex_unlock(&self->rig->lock);
    return err;
}

static uint32_t *users_like(const struct rig_device *self)
{
    return self->writable ? &self->disk->writers : &self->disk->readers;
}

static void device_close(struct lfs_device *device)
{
    struct rig_device *self = (struct rig_device *)device;

    pthread_mutex_lock(&self->rig->lock);
    --*users_like(self);
    pthread_mutex_unlock(&self->rig->lock);
    free(self);
}

static struct rig_disk *disk_at(struct rig *rig, const char *path)
{
    for (uint32_t i = 0; i < rig->disk_count; i++) {
        if (!strcmp(rig->paths[rig->disks[i].bay], path) && !rig->disks[i].unplugged)
            return &rig->disks[i];
    }
    return NULL;
}

static int open_locked(struct rig *rig, const char *path, bool writable, struct lfs_device **device)
{
    static const struct lfs_device_ops ops = {device_read, device_write, device_flush,
                                              device_close};
    struct rig_disk *disk = disk_at(rig, path);

    if (!disk)
        return -ENOENT;
    if (disk->writers || (writable && disk->readers))
        return -EBUSY;

    struct rig_device *self = malloc(sizeof *self);
    if (!self)
        return -ENOMEM;
    *self = (struct rig_device){
        .device = {.ops = &ops, .size_bytes = disk->medium.size_bytes, .asleep = disk->asleep},
        .rig = rig,
        .disk = disk,
        .writable = writable,
    };
    memcpy(self->device.serial, disk->serial, sizeof disk->serial);
    ++*users_like(self);
    *device = &self->device;
    return 0;
}

int rig_open_device(void *context, const char *path, enum lfs_access access,
                    struct lfs_device **device, struct lfs_error *error)
{
    struct rig *rig = context;

    pthread_mutex_lock(&rig->lock);
    const int err = open_locked(rig, path, access == LFS_ACCESS_WRITE, device);
    pthread_mutex_unlock(&rig->lock);
    return err ? lfs_fail(error, err, "cannot open %s: %s", path, lfs_strerror(err)) : 0;
}
