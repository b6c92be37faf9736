#include "cleaner/scrub_stripe.h"

#include "cleaner/scrub_repair.h"
#include "fs/base/arith.h"
#include "fs/log/heal.h"
#include "fs/log/read.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Of a stripe that keeps changing, before writers are kept out. */
#define LOOKS_MAX 3u

struct lfs_stripe_scrub {
    struct lfs_log *log;
    bool repair;
    struct lfs_scrub_observer observer;
    struct lfs_inspection *inspection;
    struct lfs_subject subject;
    uint64_t reads;
    uint32_t looks;
    bool healed;      /* during this look, which has therefore summed wrong bytes */
    uint64_t wounded; /* members with a chunk that has been reported, and is still bad */
    bool whole;       /* the subject is all of the stripe */
    lfs_disk_id_t paged_disks[LFS_CODE_PARITY_MAX];
    uint32_t pages[LFS_CODE_PARITY_MAX]; /* of those disks' maps, as last read */
};

lfs_slot_t lfs_scrub_stripes(const struct lfs_log *log, lfs_disk_id_t disk)
{
    const struct lfs_member *member = &log->disks[disk]->member;

    if (member->role != LFS_ROLE_PARITY)
        return log->disks[disk]->slots;
    return lfs_parity_stripes(&log->pool,
                              lfs_disk_slots(member->size_bytes, log->pool.segment_bytes));
}

uint64_t lfs_scrub_position(const struct lfs_log *log, lfs_disk_id_t disk)
{
    return lfs_group_of(log, disk) ? lfs_position_of(log, disk) : 0;
}

/* Damage is worth a wake, and worth waiting for. */
static struct lfs_cause urgent(const struct lfs_stripe_scrub *scrub)
{
    return (struct lfs_cause){.reason = scrub->subject.cause.reason, .may_block = true};
}

static int read_alone(struct lfs_stripe_scrub *scrub, const struct lfs_chunk *chunk,
                      uint8_t *blocks)
{
    const struct lfs_cause cause = urgent(scrub);
    const uint32_t skip_bytes = chunk->place.offset_bytes % LFS_BLOCK_BYTES;
    struct lfs_place from = chunk->place;

    from.offset_bytes -= skip_bytes;

    const int err =
        lfs_log_read(scrub->log, &from,
                     lfs_round_up(skip_bytes + chunk->size_bytes, LFS_BLOCK_BYTES), &cause, blocks);
    return err || lfs_hash(blocks + skip_bytes, chunk->size_bytes) == chunk->checksum
               ? err
               : -LFS_ECORRUPT;
}

/* Returns its fate, or -ENOMEM. */
static int examine(struct lfs_stripe_scrub *scrub, const struct lfs_placed_chunk *placed,
                   uint8_t *blocks)
{
    struct lfs_log *log = scrub->log;
    const struct lfs_cause cause = urgent(scrub);
    const lfs_disk_id_t disk = placed->chunk.place.disk;
    const int direct = read_alone(scrub, &placed->chunk, blocks);

    if (!direct || direct == -ENOMEM)
        return direct ? direct : LFS_CHUNK_SOUND;

    int err = lfs_group_of(log, disk) ? lfs_log_rebuild_blocks(log, &placed->chunk, &cause, blocks)
                                      : direct;
    if (err)
        return err == -ENOMEM            ? err
               : direct == -LFS_ECORRUPT ? LFS_CHUNK_WRONG
                                         : LFS_CHUNK_UNREADABLE;
    if (!lfs_shelf_is_usable(log->shelf, disk))
        return LFS_CHUNK_SOUND; /* the fault is in another disk, and that is found by itself */
    err = scrub->repair ? lfs_heal_chunk(log, placed, &cause) : -EROFS;
    scrub->healed |= !err || err == -EALREADY;
    if (err == -EALREADY)
        return LFS_CHUNK_SOUND;
    return err == -ENOMEM ? err : err ? LFS_CHUNK_REPAIRABLE : LFS_CHUNK_REPAIRED;
}

static int see_chunk(void *context, const struct lfs_placed_chunk *placed, bool sound)
{
    struct lfs_stripe_scrub *scrub = context;

    if (sound)
        return scrub->observer.chunk(scrub->observer.context, placed, LFS_CHUNK_SOUND);
    if (!lfs_chunk_is_stored(scrub->log, placed))
        return 0;

    uint8_t *blocks = lfs_blocks_alloc(LFS_CHUNK_MAX_BYTES + LFS_BLOCK_BYTES);
    const int fate = blocks ? examine(scrub, placed, blocks) : -ENOMEM;
    free(blocks);
    if (fate < 0 || (fate > LFS_CHUNK_REPAIRED && !lfs_chunk_is_stored(scrub->log, placed)))
        return fate < 0 ? fate : 0;
    if (fate > LFS_CHUNK_REPAIRED)
        scrub->wounded |=
            lfs_bit((uint32_t)lfs_scrub_position(scrub->log, placed->chunk.place.disk));
    return scrub->observer.chunk(scrub->observer.context, placed, (enum lfs_chunk_fate)fate);
}

struct lfs_stripe_scrub *lfs_stripe_scrub_create(struct lfs_log *log, bool repair,
                                                 const struct lfs_scrub_observer *observer)
{
    struct lfs_stripe_scrub *scrub = malloc(sizeof *scrub);

    if (!scrub)
        return NULL;
    *scrub = (struct lfs_stripe_scrub){.log = log,
                                       .repair = repair && log->mode == LFS_LOG_WRITE,
                                       .observer = *observer,
                                       .inspection = lfs_inspection_create(log, see_chunk, scrub)};
    memset(scrub->pages, 0xff, sizeof scrub->pages);
    if (scrub->inspection)
        return scrub;
    free(scrub);
    return NULL;
}

void lfs_stripe_scrub_destroy(struct lfs_stripe_scrub *scrub)
{
    if (scrub)
        lfs_inspection_destroy(scrub->inspection);
    free(scrub);
}

static uint64_t look(struct lfs_stripe_scrub *scrub)
{
    scrub->looks++;
    scrub->healed = false;
    scrub->reads = lfs_inspection_begin(scrub->inspection, &scrub->subject);
    return scrub->reads;
}

uint64_t lfs_stripe_scrub_begin(struct lfs_stripe_scrub *scrub, const struct lfs_subject *subject)
{
    scrub->subject = *subject;
    scrub->looks = 0;
    scrub->wounded = 0;
    scrub->whole = false;
    if (!subject->number)
        memset(scrub->pages, 0xff, sizeof scrub->pages);
    return look(scrub);
}

static void report(const struct lfs_stripe_scrub *scrub, uint64_t positions, uint64_t left,
                   const char *what)
{
    char detail[128];

    LFS_EACH_BIT(position, positions)
    {
        const lfs_disk_id_t disk = lfs_subject_disk(scrub->log, &scrub->subject, position);

        if (disk == LFS_NO_DISK || !lfs_shelf_is_usable(scrub->log->shelf, disk))
            continue;
        snprintf(detail, sizeof detail, "disk %" PRIu32 ", stripe %" PRIu32 ": %s", disk,
                 scrub->subject.number, what);
        scrub->observer.flaw(scrub->observer.context, disk, detail, !(left >> position & 1));
    }
}

static int check_maps(struct lfs_stripe_scrub *scrub)
{
    struct lfs_log *log = scrub->log;
    const struct lfs_group *group = scrub->subject.group;

    LFS_EACH_BIT(position, group ? scrub->reads & lfs_parity_positions(log) : 0)
    {
        const uint64_t index = position - log->pool.code.data;

        if (scrub->paged_disks[index] != group->disks[position])
            scrub->pages[index] = UINT32_MAX;
        scrub->paged_disks[index] = group->disks[position];

        const int err =
            lfs_repair_map(log, &scrub->subject, position, scrub->repair, &scrub->pages[index]);
        if (err == -LFS_ECORRUPT)
            report(scrub, lfs_bit((uint32_t)position),
                   scrub->repair ? ~lfs_group_usable(log, group) : UINT64_MAX,
                   "its page of the map is damaged");
        else if (err)
            return err;
    }
    return 0;
}

/* Parity is not to blame for a wrong member that it covers. */
static uint64_t blamed_parity(const struct lfs_stripe_scrub *scrub, const struct lfs_faults *faults)
{
    struct lfs_log *log = scrub->log;
    const uint64_t usable = lfs_group_usable(log, scrub->subject.group);
    uint64_t parity = faults->parity;

    LFS_EACH_BIT(position, faults->members & (usable | faults->unreadable))
    parity &= ~lfs_code_write_group(&log->pool.code, (uint32_t)position);
    return parity;
}

static int conclude(struct lfs_stripe_scrub *scrub)
{
    struct lfs_faults found = {0}, left;
    const int err = lfs_repair_stripe(scrub->log, scrub->inspection, &scrub->subject, scrub->repair,
                                      &found, &left);

    if (err)
        return err;
    report(scrub, (found.members | left.members) & ~scrub->wounded, left.members,
           "records or deleted data are damaged");
    report(scrub, blamed_parity(scrub, &found) | blamed_parity(scrub, &left), left.parity,
           "the parity is wrong");
    report(scrub, found.uncovered, left.uncovered, "parity does not cover all of the segment");
    return 0;
}

static int widen(struct lfs_stripe_scrub *scrub)
{
    struct lfs_log *log = scrub->log;
    struct lfs_group *group = scrub->subject.group;
    const uint64_t all = lfs_bit(log->pool.code.data + log->pool.code.parity) - 1;
    const uint64_t unread = lfs_group_usable(log, group) & ~scrub->subject.positions;

    scrub->whole = true;
    scrub->subject.positions = all;
    scrub->subject.cause = urgent(scrub);
    if (lfs_group_load(log, group, lfs_group_usable(log, group), &scrub->subject.cause) == -ENOMEM)
        return -ENOMEM;
    if (!unread)
        return conclude(scrub);
    lfs_group_demand(log, group, look(scrub) & lfs_group_usable(log, group), &scrub->subject.cause);
    return 1;
}

int lfs_stripe_scrub_step(struct lfs_stripe_scrub *scrub, uint64_t *read_bytes)
{
    const uint64_t before_bytes = lfs_inspection_read_bytes(scrub->inspection);
    int more = lfs_inspection_step(scrub->inspection);

    *read_bytes += lfs_inspection_read_bytes(scrub->inspection) - before_bytes;
    if (!more)
        more = check_maps(scrub);
    if (more || !lfs_faults_any(lfs_inspection_faults(scrub->inspection)))
        return more;
    scrub->subject.chunks_of &= ~scrub->reads;
    if (scrub->whole)
        return conclude(scrub);
    if (scrub->looks == LOOKS_MAX ||
        !(scrub->healed || lfs_inspection_is_outdated(scrub->inspection)))
        return widen(scrub);
    look(scrub);
    return 1;
}
