#include "fs/log/members.h"

#include "fs/log/snapshot.h"

struct recording {
    const struct lfs_log *log;
    lfs_disk_id_t disk;
};

static int put_if_changed(struct lfs_txn *txn, void *context)
{
    const struct recording *recording = context;
    const struct lfs_member *member = &recording->log->disks[recording->disk]->member;
    struct lfs_key key;
    struct lfs_value wanted;
    struct lfs_bytes present;

    lfs_key_id(&key, recording->disk);
    lfs_member_pack(&wanted, member);

    const int err = lfs_index_get(lfs_txn_index(txn), LFS_TABLE_MEMBER, &key, &present);
    if (err == -ENOENT || (!err && lfs_bytes_compare(present, LFS_BYTES_OF(wanted))))
        return lfs_txn_put(txn, LFS_TABLE_MEMBER, &key, LFS_BYTES_OF(wanted));
    return err;
}

int lfs_members_record(struct lfs_log *log, enum lfs_tier tier)
{
    struct recording recording = {log, 0};
    int err = 0;

    for (; recording.disk < log->disk_count && !err; recording.disk++)
        err = lfs_log_run_flushing(log, tier, put_if_changed, &recording);
    return err;
}

bool lfs_member_is_spare(const struct lfs_identity *pool, const struct lfs_member *member)
{
    return pool->code.kind != LFS_CODE_NONE && member->role == LFS_ROLE_DATA && !member->grouped &&
           !member->slots && !(member->flags & LFS_MEMBER_RETIRED);
}
