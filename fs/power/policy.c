/* Each drive that may stop has its moment in the agenda; every event puts that moment right. */
#include "fs/power/policy.h"

#include "fs/base/units.h"
#include "fs/power/idle.h"
#include "fs/power/ranking.h"

#include <bsd/sys/queue.h>
#include <stdlib.h>

/* A drive that has just woken waits this long for whoever wanted it, even with idle=0. */
#define GRACE_NS LFS_SECOND

struct drive {
    struct lfs_rank rank;
    RB_ENTRY(drive) in_agenda;
    LIST_ENTRY(drive) in_head;
    lfs_ns_t stop_ns; /* LFS_NEVER when not in the agenda */
    lfs_ns_t idle_since_ns;
    lfs_ns_t deferred_ns;
    uint32_t uses, holds;
    bool head, cache, just_woken;
    struct lfs_count count;
    struct lfs_profile profile;
    struct lfs_meter meter;
    /* The last request, for the habits. */
    bool requested;
    uint32_t requests; /* uses in progress that are not upkeep */
    lfs_ns_t arrived_ns, served_ns;
    double service_seconds;
    struct lfs_habits habits;
    struct lfs_demand demand; /* of the requests before the last */
    lfs_ns_t added_ns;
    struct lfs_wear wear;
};

struct lfs_policy {
    struct lfs_options options;
    struct drive **drives;
    uint32_t count, ranked_count;
    struct lfs_ranking ranking;
    RB_HEAD(agenda, drive) agenda;
    LIST_HEAD(, drive) head;
    lfs_ns_t written_ns;
    bool head_first; /* the head's drives are ranked above all others */
};

static int compare_stops(const struct drive *a, const struct drive *b)
{
    if (a->stop_ns != b->stop_ns)
        return a->stop_ns < b->stop_ns ? -1 : 1;
    return (a->rank.disk > b->rank.disk) - (a->rank.disk < b->rank.disk);
}

RB_GENERATE_INTERNAL(agenda, drive, in_agenda, compare_stops, __attribute__((unused)) static)

static lfs_ns_t check_at_or_after(const struct lfs_policy *policy, lfs_ns_t moment_ns)
{
    const lfs_ns_t period_ns = policy->options.check_interval_ns;

    return lfs_after(moment_ns, (period_ns - moment_ns % period_ns) % period_ns);
}

static lfs_ns_t head_until_ns(const struct lfs_policy *policy)
{
    return lfs_after(policy->written_ns, policy->options.head_idle_ns);
}

static lfs_ns_t kept_until_ns(const struct lfs_policy *policy, const struct drive *drive)
{
    const struct lfs_options *options = &policy->options;

    if (drive->cache || options->idle_rule == LFS_IDLE_NEVER || drive->deferred_ns == LFS_NEVER)
        return LFS_NEVER;
    /* When the head's time is up, it is ranked again and so comes back here. */
    if (drive->head && policy->head_first)
        return LFS_NEVER;
    if (drive->rank.standing != LFS_ON_TOP)
        return INT64_MIN;
    return lfs_count_lasts_ns(&drive->count, options->half_life_ns, options->min_access);
}

static lfs_ns_t find_stop_ns(const struct lfs_policy *policy, const struct drive *drive,
                             lfs_ns_t now_ns)
{
    const struct lfs_options *options = &policy->options;

    if (drive->meter.state != LFS_POWER_ON || drive->uses || drive->holds)
        return LFS_NEVER;

    lfs_ns_t stop_ns = lfs_later(kept_until_ns(policy, drive), drive->deferred_ns);
    if (stop_ns == LFS_NEVER)
        return LFS_NEVER;

    /* A drive used since the last check is not idle: its reader is between two reads. */
    const lfs_ns_t least_ns = lfs_later(options->check_interval_ns, drive->just_woken * GRACE_NS);
    const lfs_ns_t idle_ns = lfs_idle_ns(options, &drive->profile, &drive->habits);
    stop_ns = lfs_later(stop_ns, lfs_after(drive->idle_since_ns, lfs_later(idle_ns, least_ns)));
    stop_ns = lfs_later(stop_ns, lfs_wear_stop_ns(&drive->wear, options->max_spinups,
                                                  drive->idle_since_ns, now_ns));
    return check_at_or_after(policy, stop_ns);
}

static void schedule(struct lfs_policy *policy, struct drive *drive, lfs_ns_t now_ns)
{
    const lfs_ns_t stop_ns = find_stop_ns(policy, drive, now_ns);

    if (stop_ns == drive->stop_ns)
        return;
    if (drive->stop_ns != LFS_NEVER)
        RB_REMOVE(agenda, &policy->agenda, drive);
    drive->stop_ns = stop_ns;
    if (stop_ns != LFS_NEVER)
        RB_INSERT(agenda, &policy->agenda, drive);
}

/* A sleeping drive takes no place in the top: nothing is woken just to be kept. */
static void rank(struct lfs_policy *policy, struct drive *drive, lfs_ns_t now_ns)
{
    if (drive->meter.state != LFS_POWER_ON || drive->cache)
        lfs_ranking_remove(&policy->ranking, &drive->rank);
    else if (drive->head && policy->head_first)
        lfs_ranking_put(&policy->ranking, &drive->rank, INFINITY);
    else
        lfs_ranking_put(&policy->ranking, &drive->rank,
                        lfs_count_score(&drive->count, policy->options.half_life_ns));
    for (const struct lfs_rank *moved; (moved = lfs_ranking_settle(&policy->ranking));)
        schedule(policy, policy->drives[moved->disk], now_ns);
    schedule(policy, drive, now_ns);
}

static void review_head(struct lfs_policy *policy, lfs_ns_t now_ns)
{
    const bool first = !LIST_EMPTY(&policy->head) && now_ns < head_until_ns(policy);
    struct drive *drive;

    if (first == policy->head_first)
        return;
    policy->head_first = first;
    LIST_FOREACH(drive, &policy->head, in_head)
        rank(policy, drive, now_ns);
}

static void count_places(struct lfs_policy *policy)
{
    /* The nudge keeps a product that should be whole from falling just short. */
    policy->ranking.places =
        (uint32_t)(policy->options.on_percent * policy->ranked_count / 100 + 1e-9);
}

int lfs_policy_create(const struct lfs_options *options, struct lfs_policy **policy)
{
    *policy = calloc(1, sizeof **policy);
    if (!*policy)
        return -ENOMEM;
    (*policy)->options = *options;
    return 0;
}

void lfs_policy_destroy(struct lfs_policy *policy)
{
    if (!policy)
        return;
    for (uint32_t i = 0; i < policy->count; i++)
        free(policy->drives[i]);
    free(policy->drives);
    free(policy);
}

void lfs_policy_configure(struct lfs_policy *policy, const struct lfs_options *options,
                          lfs_ns_t now_ns)
{
    for (uint32_t i = 0; i < policy->count; i++) {
        struct lfs_count *count = &policy->drives[i]->count;

        *count =
            (struct lfs_count){lfs_count_read(count, policy->options.half_life_ns, now_ns), now_ns};
    }
    policy->options = *options;
    count_places(policy);
    review_head(policy, now_ns);
    for (uint32_t i = 0; i < policy->count; i++)
        rank(policy, policy->drives[i], now_ns);
}

int lfs_policy_add(struct lfs_policy *policy, const struct lfs_policy_drive *drive, lfs_ns_t now_ns)
{
    struct drive **drives = reallocarray(policy->drives, policy->count + 1, sizeof(struct drive *));

    if (!drives)
        return -ENOMEM;
    policy->drives = drives;

    struct drive *made = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    *made = (struct drive){.rank.disk = policy->count,
                           .stop_ns = LFS_NEVER,
                           .idle_since_ns = now_ns,
                           .deferred_ns = now_ns,
                           .added_ns = now_ns,
                           .cache = drive->role == LFS_ROLE_CACHE,
                           .count.at_ns = now_ns,
                           .profile = drive->profile,
                           .meter = {.state = drive->state, .since_ns = now_ns}};
    drives[policy->count++] = made;
    policy->ranked_count += !made->cache;
    count_places(policy);
    rank(policy, made, now_ns);
    return 0;
}

void lfs_policy_remove(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    policy->ranked_count -= !it->cache;
    it->cache = true;
    count_places(policy);
    rank(policy, it, now_ns);
}

void lfs_policy_enter(struct lfs_policy *policy, lfs_disk_id_t drive, enum lfs_power_state state,
                      lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    if (state == it->meter.state)
        return;
    if (state == LFS_POWER_WAKING)
        lfs_wear_record(&it->wear, now_ns);
    it->just_woken = it->meter.state == LFS_POWER_WAKING && !it->uses;
    it->idle_since_ns = now_ns;
    lfs_meter_enter(&it->meter, &it->profile, state, now_ns);
    rank(policy, it, now_ns);
}

static void note_arrival(struct drive *drive, lfs_ns_t now_ns)
{
    if (drive->requested)
        lfs_habits_arrived(&drive->habits, lfs_seconds(now_ns - drive->arrived_ns));
    if (drive->requested && !drive->requests)
        lfs_habits_idled(&drive->habits, &drive->profile, lfs_seconds(now_ns - drive->served_ns));
    drive->requested = true;
    drive->arrived_ns = now_ns;
}

static struct lfs_demand demand_of(const struct drive *drive, lfs_ns_t now_ns)
{
    const struct lfs_demand *before = &drive->demand;
    const double last_seconds = drive->service_seconds;

    return (struct lfs_demand){lfs_seconds(now_ns - drive->added_ns),
                               before->requests + (last_seconds > 0),
                               before->service_seconds + last_seconds,
                               before->service_squares + last_seconds * last_seconds};
}

/* A request's service time is known only when the next one ends. */
static void note_service(struct drive *drive, const struct lfs_use *use, lfs_ns_t now_ns)
{
    if (use->kind == LFS_USE_REQUEST && drive->service_seconds > 0) {
        lfs_habits_served(&drive->habits, drive->service_seconds);
        drive->demand = demand_of(drive, now_ns);
        drive->service_seconds = 0;
    }
    drive->service_seconds += use->seconds;
    drive->served_ns = now_ns;
    drive->requests--;
}

static void count_accesses(struct lfs_policy *policy, struct drive *drive, double accesses,
                           lfs_ns_t now_ns)
{
    drive->count = (struct lfs_count){
        lfs_count_read(&drive->count, policy->options.half_life_ns, now_ns) + accesses, now_ns};
    rank(policy, drive, now_ns);
}

void lfs_policy_begin(struct lfs_policy *policy, lfs_disk_id_t drive, const struct lfs_use *use,
                      lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    it->uses++;
    if (use->kind == LFS_USE_UPKEEP) {
        schedule(policy, it, now_ns);
        return;
    }
    if (use->kind == LFS_USE_REQUEST)
        note_arrival(it, now_ns);
    it->requests++;
    it->just_woken = false;
    count_accesses(policy, it, 1, now_ns);
}

void lfs_policy_end(struct lfs_policy *policy, lfs_disk_id_t drive, const struct lfs_use *use,
                    lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    it->uses--;
    if (!use->in_passing)
        it->idle_since_ns = now_ns;
    lfs_meter_work(&it->meter, &it->profile, use->seconds);
    if (use->kind != LFS_USE_UPKEEP)
        note_service(it, use, now_ns);
    if (use->kind != LFS_USE_UPKEEP && use->further_accesses > 0)
        count_accesses(policy, it, use->further_accesses, now_ns);
    if (use->write && it->head) {
        policy->written_ns = now_ns;
        review_head(policy, now_ns);
    }
    schedule(policy, it, now_ns);
}

void lfs_policy_set_head(struct lfs_policy *policy, lfs_disk_id_t drive, bool head, lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    if (it->head == head)
        return;
    it->head = head;
    if (head) {
        LIST_INSERT_HEAD(&policy->head, it, in_head);
        policy->written_ns = now_ns;
    } else {
        LIST_REMOVE(it, in_head);
    }
    review_head(policy, now_ns);
    rank(policy, it, now_ns);
}

void lfs_policy_hold(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns)
{
    policy->drives[drive]->holds++;
    schedule(policy, policy->drives[drive], now_ns);
}

void lfs_policy_release(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns)
{
    policy->drives[drive]->holds--;
    schedule(policy, policy->drives[drive], now_ns);
}

void lfs_policy_defer(struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t until_ns,
                      lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    it->deferred_ns = lfs_later(it->deferred_ns, until_ns);
    schedule(policy, it, now_ns);
}

static const struct drive *first_to_stop(const struct lfs_policy *policy)
{
    const struct drive *first = RB_ROOT(&policy->agenda);

    while (first && RB_LEFT(first, in_agenda))
        first = RB_LEFT(first, in_agenda);
    return first;
}

lfs_ns_t lfs_policy_next_ns(const struct lfs_policy *policy)
{
    const struct drive *first = first_to_stop(policy);
    const lfs_ns_t head_ns =
        policy->head_first ? check_at_or_after(policy, head_until_ns(policy)) : LFS_NEVER;

    return first ? lfs_earlier(first->stop_ns, head_ns) : head_ns;
}

lfs_disk_id_t lfs_policy_due(struct lfs_policy *policy, lfs_ns_t now_ns)
{
    /* As of the last check, so that a caller who comes a little late finds the head due too. */
    if (policy->head_first)
        review_head(policy, now_ns - now_ns % policy->options.check_interval_ns);

    const struct drive *first = first_to_stop(policy);
    return first && first->stop_ns <= now_ns ? first->rank.disk : LFS_NO_DISK;
}

enum lfs_power_state lfs_policy_state(const struct lfs_policy *policy, lfs_disk_id_t drive)
{
    return policy->drives[drive]->meter.state;
}

const struct lfs_profile *lfs_policy_profile(const struct lfs_policy *policy, lfs_disk_id_t drive)
{
    return &policy->drives[drive]->profile;
}

bool lfs_policy_is_kept(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns)
{
    const struct drive *it = policy->drives[drive];

    return it->meter.state == LFS_POWER_ON && now_ns < kept_until_ns(policy, it);
}

void lfs_policy_status(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns,
                       struct lfs_disk_power *status)
{
    const struct drive *it = policy->drives[drive];
    const struct lfs_energy energy = lfs_meter_read(&it->meter, &it->profile, now_ns);

    *status = (struct lfs_disk_power){
        .state = it->meter.state,
        .kept = lfs_policy_is_kept(policy, drive, now_ns),
        .in_state_ns = now_ns - it->meter.since_ns,
        .access_count = lfs_count_read(&it->count, policy->options.half_life_ns, now_ns),
        .spin_ups = it->wear.total,
        .spin_ups_today = lfs_wear_today(&it->wear, now_ns),
        .watts = lfs_meter_watts(&it->meter, &it->profile, it->uses > 0, now_ns),
        .joules = energy.joules,
        .always_on_joules = energy.always_on_joules,
        .demand = demand_of(it, now_ns),
    };
}

void lfs_policy_tally(const struct lfs_policy *policy, lfs_disk_id_t drive, lfs_ns_t now_ns,
                      struct lfs_tally *tally)
{
    const struct drive *it = policy->drives[drive];

    tally->energy = lfs_meter_read(&it->meter, &it->profile, now_ns);
    tally->wear = it->wear;
}

void lfs_policy_restore(struct lfs_policy *policy, lfs_disk_id_t drive,
                        const struct lfs_tally *tally, lfs_ns_t now_ns)
{
    struct drive *it = policy->drives[drive];

    it->meter.before.joules += tally->energy.joules;
    it->meter.before.always_on_joules += tally->energy.always_on_joules;
    if (tally->wear.total > it->wear.total)
        it->wear = tally->wear;
    schedule(policy, it, now_ns);
}
