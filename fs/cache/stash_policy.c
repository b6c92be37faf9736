/* Entries lie in an array for each band, and are chained into one hash table by reference. */
#include "fs/cache/stash_policy.h"

#include "fs/base/arith.h"

#include <errno.h>
#include <stdlib.h>

#define BAND_MIN_BYTES (2 * LFS_MIB)
#define BAND_GOOD_BYTES (8 * LFS_MIB)
#define BAND_MAX_BYTES (2 * LFS_GIB)
#define NO_BAND UINT32_MAX

/* An entry's band and number, plus one; 0 ends a chain. */
typedef uint32_t ref_t;

struct node {
    struct lfs_stash_entry entry;
    ref_t next;
};

struct band {
    struct lfs_stash_band is;
    uint64_t read_at; /* the mean over its bytes */
    uint32_t end_bytes, filled_bytes, live_bytes;
    uint32_t room; /* for nodes */
    struct node *nodes;
};

struct lfs_stash_policy {
    struct lfs_stash_shape shape;
    struct lfs_sightings sightings;
    uint64_t used_bytes;
    uint32_t live_entries, nodes;
    uint32_t open[LFS_STASH_KINDS];
    bool full; /* no band was spare at the last search, and nothing has gone since */
    uint32_t bucket_count;
    ref_t *buckets;
    struct band bands[];
};

static uint64_t clamp(uint64_t value, uint64_t least, uint64_t most)
{
    return lfs_min(lfs_max(value, least), most);
}

struct lfs_stash_shape lfs_stash_shape_for(uint64_t capacity_bytes)
{
    const uint64_t wanted_bytes =
        lfs_max(lfs_round_down(lfs_min(capacity_bytes / 64, BAND_GOOD_BYTES), LFS_MIB),
                lfs_round_up(capacity_bytes / LFS_STASH_BANDS_MAX, LFS_MIB));
    const uint64_t band_bytes = clamp(wanted_bytes, BAND_MIN_BYTES, BAND_MAX_BYTES);

    return (struct lfs_stash_shape){
        .bands = (uint32_t)lfs_min(capacity_bytes / band_bytes, LFS_STASH_BANDS_MAX),
        .band_bytes = (uint32_t)band_bytes,
        .band_entries = (uint32_t)lfs_min(band_bytes / LFS_KIB, LFS_STASH_BAND_ENTRIES_MAX),
        .sightings = (uint32_t)clamp(lfs_round_up(capacity_bytes / (64 * LFS_KIB), 256), 16384,
                                     UINT32_C(1) << 20),
    };
}

int lfs_stash_policy_create(const struct lfs_stash_shape *shape, struct lfs_stash_policy **policy)
{
    struct lfs_stash_policy *made = calloc(1, sizeof *made + shape->bands * sizeof made->bands[0]);

    if (!made)
        return -ENOMEM;
    made->shape = *shape;
    made->open[LFS_STASH_HEAD] = made->open[LFS_STASH_REUSED] = NO_BAND;
    made->bucket_count = (uint32_t)clamp((uint64_t)shape->bands * shape->band_entries / 2, 1,
                                         LFS_STASH_ENTRIES_MAX / 2);
    made->buckets = calloc(made->bucket_count, sizeof *made->buckets);
    made->sightings.count = shape->sightings;
    made->sightings.all = calloc(shape->sightings, sizeof *made->sightings.all);
    if (!made->buckets || !made->sightings.all) {
        lfs_stash_policy_destroy(made);
        return -ENOMEM;
    }
    *policy = made;
    return 0;
}

void lfs_stash_policy_destroy(struct lfs_stash_policy *policy)
{
    if (!policy)
        return;
    for (uint32_t band = 0; band < policy->shape.bands; band++)
        free(policy->bands[band].nodes);
    free(policy->buckets);
    free(policy->sightings.all);
    free(policy);
}

uint64_t lfs_stash_policy_used_bytes(const struct lfs_stash_policy *policy)
{
    return policy->used_bytes;
}

uint32_t lfs_stash_policy_entries(const struct lfs_stash_policy *policy)
{
    return policy->live_entries;
}

struct lfs_sightings *lfs_stash_policy_sightings(struct lfs_stash_policy *policy)
{
    return &policy->sightings;
}

struct lfs_stash_band lfs_stash_policy_band(const struct lfs_stash_policy *policy, uint32_t band)
{
    return policy->bands[band].is;
}

const struct lfs_stash_entry *lfs_stash_policy_entry(const struct lfs_stash_policy *policy,
                                                     uint32_t band, uint32_t number)
{
    return &policy->bands[band].nodes[number].entry;
}

static uint64_t hash_of(struct lfs_stash_key key)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = key.id * odd + key.checksum;

    hash = (hash ^ hash >> 32) * odd;
    return hash ^ hash >> 29;
}

static struct node *node_at(const struct lfs_stash_policy *policy, ref_t ref)
{
    return &policy->bands[(ref - 1) / LFS_STASH_BAND_ENTRIES_MAX]
                .nodes[(ref - 1) % LFS_STASH_BAND_ENTRIES_MAX];
}

/* The link that leads to the key, or that ends its chain. */
static ref_t *link_to(const struct lfs_stash_policy *policy, struct lfs_stash_key key)
{
    ref_t *link = &policy->buckets[hash_of(key) % policy->bucket_count];

    while (*link) {
        struct node *node = node_at(policy, *link);

        if (node->entry.key.id == key.id && node->entry.key.checksum == key.checksum)
            break;
        link = &node->next;
    }
    return link;
}

const struct lfs_stash_entry *lfs_stash_policy_find(const struct lfs_stash_policy *policy,
                                                    struct lfs_stash_key key)
{
    const ref_t ref = *link_to(policy, key);

    return ref ? &node_at(policy, ref)->entry : NULL;
}

void lfs_stash_policy_forget(struct lfs_stash_policy *policy, struct lfs_stash_key key)
{
    ref_t *link = link_to(policy, key);

    if (!*link)
        return;

    struct node *node = node_at(policy, *link);

    *link = node->next;
    policy->bands[node->entry.band].live_bytes -= node->entry.size_bytes;
    policy->used_bytes -= node->entry.size_bytes;
    policy->live_entries--;
    policy->full = false;
    node->entry.size_bytes = 0;
}

/* Moves the band's mean age as far as renewing this many of its bytes does. */
static void renew(const struct lfs_stash_policy *policy, struct band *band, uint32_t size_bytes)
{
    const uint64_t age = lfs_excess(policy->sightings.clock_bytes, band->read_at);

    if (size_bytes >= band->live_bytes)
        band->read_at += age;
    else
        band->read_at += (uint64_t)((double)age * size_bytes / band->live_bytes);
}

struct lfs_stash_wish lfs_stash_policy_note(struct lfs_stash_policy *policy,
                                            const struct lfs_stash_read *read)
{
    const struct lfs_stash_entry *entry = lfs_stash_policy_find(policy, read->key);
    const uint32_t end_bytes = read->skip_bytes + read->size_bytes;

    policy->sightings.clock_bytes += read->size_bytes;
    if (entry && entry->size_bytes >= end_bytes) {
        renew(policy, &policy->bands[entry->band], read->size_bytes);
        return (struct lfs_stash_wish){0};
    }

    const uint64_t distance_bytes =
        lfs_sightings_note(&policy->sightings, hash_of(read->key), read->chunk_bytes,
                           read->skip_bytes, read->size_bytes);
    const bool soon = distance_bytes < (uint64_t)policy->shape.bands * policy->shape.band_bytes;
    const uint64_t left_bytes = lfs_excess(LFS_STASH_HEAD_BYTES, read->file_offset_bytes);
    const uint32_t head_bytes =
        left_bytes ? (uint32_t)lfs_min(read->skip_bytes + left_bytes, read->chunk_bytes) : 0;

    if (distance_bytes != UINT64_MAX && end_bytes > head_bytes)
        return (struct lfs_stash_wish){read->chunk_bytes, LFS_STASH_REUSED, soon};
    if (entry && entry->size_bytes >= head_bytes)
        return (struct lfs_stash_wish){0};
    return (struct lfs_stash_wish){head_bytes, soon ? LFS_STASH_REUSED : LFS_STASH_HEAD, soon};
}

static void empty_band(struct lfs_stash_policy *policy, uint32_t number)
{
    struct band *band = &policy->bands[number];

    for (uint32_t i = 0; i < band->is.entries; i++)
        if (band->nodes[i].entry.size_bytes)
            lfs_stash_policy_forget(policy, band->nodes[i].entry.key);
    policy->nodes -= band->is.entries;
    free(band->nodes);
    *band = (struct band){0};
}

static bool is_open(const struct lfs_stash_policy *policy, uint32_t band)
{
    return band == policy->open[LFS_STASH_HEAD] || band == policy->open[LFS_STASH_REUSED];
}

/* An empty band, or else one that is three quarters dead. */
static uint32_t find_spare(struct lfs_stash_policy *policy)
{
    uint32_t spare = NO_BAND;

    for (uint32_t i = 0; i < policy->shape.bands && !policy->full; i++) {
        const struct band *band = &policy->bands[i];

        if (is_open(policy, i) ||
            band->live_bytes > lfs_max(band->filled_bytes, band->end_bytes / 4) / 4)
            continue;
        if (!band->live_bytes)
            return i;
        spare = i;
    }
    policy->full = spare == NO_BAND;
    return spare;
}

static uint32_t find_victim(const struct lfs_stash_policy *policy)
{
    uint32_t oldest[LFS_STASH_KINDS] = {NO_BAND, NO_BAND};
    uint32_t heads = 0;

    for (uint32_t i = 0; i < policy->shape.bands; i++) {
        const struct band *band = &policy->bands[i];
        uint32_t *best = &oldest[band->is.kind];

        if (!band->is.entries)
            continue;
        heads += band->is.kind == LFS_STASH_HEAD;
        if (!is_open(policy, i) &&
            (*best == NO_BAND || band->read_at < policy->bands[*best].read_at))
            *best = i;
    }

    const uint32_t head = oldest[LFS_STASH_HEAD], reused = oldest[LFS_STASH_REUSED];

    if (head == NO_BAND || reused == NO_BAND)
        return head == NO_BAND ? reused : head;
    return heads > policy->shape.bands / 2 &&
                   policy->bands[head].read_at < policy->bands[reused].read_at
               ? head
               : reused;
}

static bool fits(const struct lfs_stash_policy *policy, uint32_t number, uint64_t offset_bytes,
                 uint32_t size_bytes)
{
    return offset_bytes + size_bytes <= policy->shape.band_bytes &&
           policy->bands[number].is.entries < policy->shape.band_entries;
}

static uint32_t band_for(struct lfs_stash_policy *policy, struct lfs_stash_wish wish)
{
    uint32_t number = policy->open[wish.kind];

    if (number != NO_BAND && fits(policy, number, policy->bands[number].end_bytes, wish.size_bytes))
        return number;
    number = find_spare(policy);
    if (number == NO_BAND && wish.may_evict)
        number = find_victim(policy);
    if (number == NO_BAND)
        return NO_BAND;
    empty_band(policy, number);
    lfs_stash_policy_restore_band(policy, number, wish.kind, policy->sightings.clock_bytes + 1);
    policy->open[wish.kind] = number;
    policy->full = false;
    return number;
}

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): it misses that a freed band is also zeroed. */
static struct lfs_stash_entry *append(struct lfs_stash_policy *policy,
                                      const struct lfs_stash_entry *entry)
{
    struct band *band = &policy->bands[entry->band];

    if (band->is.entries == band->room) {
        const uint32_t room = band->room + band->room / 8 + 16;
        struct node *nodes = reallocarray(band->nodes, room, sizeof *nodes);

        if (!nodes)
            return NULL;
        band->nodes = nodes;
        band->room = room;
    }

    struct node *node = &band->nodes[band->is.entries];

    *node = (struct node){.entry = *entry};
    if (entry->size_bytes) {
        lfs_stash_policy_forget(policy, entry->key);
        *link_to(policy, entry->key) =
            entry->band * LFS_STASH_BAND_ENTRIES_MAX + band->is.entries + 1;
        policy->live_entries++;
    }
    band->is.entries++;
    band->end_bytes = entry->offset_bytes + entry->size_bytes;
    band->filled_bytes += entry->size_bytes;
    band->live_bytes += entry->size_bytes;
    policy->used_bytes += entry->size_bytes;
    policy->nodes++;
    return &node->entry;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */

struct lfs_stash_entry *lfs_stash_policy_admit(struct lfs_stash_policy *policy,
                                               struct lfs_stash_key key, struct lfs_stash_wish wish)
{
    if (!wish.size_bytes || wish.size_bytes > policy->shape.band_bytes)
        return NULL;
    if (policy->nodes >= LFS_STASH_ENTRIES_MAX) {
        const uint32_t victim = wish.may_evict ? find_victim(policy) : NO_BAND;

        if (victim == NO_BAND)
            return NULL;
        empty_band(policy, victim);
    }

    const uint32_t number = band_for(policy, wish);
    if (number == NO_BAND)
        return NULL;

    struct band *band = &policy->bands[number];
    struct lfs_stash_entry *entry =
        append(policy, &(struct lfs_stash_entry){key, 0, number, band->end_bytes, wish.size_bytes});

    if (entry)
        renew(policy, band, wish.size_bytes);
    return entry;
}

void lfs_stash_policy_pad(struct lfs_stash_policy *policy, enum lfs_stash_kind kind,
                          uint32_t unit_bytes)
{
    if (policy->open[kind] == NO_BAND)
        return;

    struct band *band = &policy->bands[policy->open[kind]];
    band->end_bytes = (uint32_t)lfs_round_up(band->end_bytes, unit_bytes);
}

void lfs_stash_policy_restore_band(struct lfs_stash_policy *policy, uint32_t band,
                                   enum lfs_stash_kind kind, uint64_t opened)
{
    const uint32_t last = policy->open[kind];

    policy->bands[band].is = (struct lfs_stash_band){kind, opened, 0};
    policy->bands[band].read_at = opened;
    policy->sightings.clock_bytes = lfs_max(policy->sightings.clock_bytes, opened);
    /* The newest band goes on being filled, or every short mount would waste most of one. */
    if (last == NO_BAND || policy->bands[last].is.opened < opened)
        policy->open[kind] = band;
}

bool lfs_stash_policy_restore(struct lfs_stash_policy *policy, const struct lfs_stash_entry *entry)
{
    if (policy->nodes >= LFS_STASH_ENTRIES_MAX ||
        entry->offset_bytes < policy->bands[entry->band].end_bytes ||
        !fits(policy, entry->band, entry->offset_bytes, entry->size_bytes))
        return false;

    const struct lfs_stash_entry *rival = lfs_stash_policy_find(policy, entry->key);
    struct lfs_stash_entry kept = *entry;

    if (rival && rival->size_bytes > entry->size_bytes)
        kept.size_bytes = 0;
    if (!append(policy, &kept))
        return false;
    policy->bands[entry->band].end_bytes = entry->offset_bytes + entry->size_bytes;
    return true;
}
