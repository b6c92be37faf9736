# shellcheck shell=bash
# The index is only a cache: whatever happens to it, the log gives everything back.

filled_pool() {
    start 2
    sample_tree mnt/tree
    manifest mnt >before
    unmount_pool
    INDEX=$(find pool -type f -printf '%s %p\n' | sort -n | sed -n '$s/^[0-9]* //p')
}

# recovers_from COMMAND...: fsck -n sees the harm, and both fsck -y and a mount repair it.
recovers_from() {
    "$@"
    exits 4 fsck.coldlfs -n pool
    said index
    exits 1 fsck.coldlfs -y pool
    pool_is_clean
    mount_pool
    matches_manifest mnt before
    unmount_pool
    "$@"
    mount_pool
    matches_manifest mnt before
    finish_pool
}

test_a_missing_index_is_rebuilt() {
    filled_pool
    recovers_from rm "$INDEX"
}

test_a_truncated_index_is_rebuilt() {
    filled_pool
    recovers_from truncate -s 20K "$INDEX"
    recovers_from truncate -s 0 "$INDEX"
}

# garble FIRST-PAGE
garble() {
    dd if=/dev/urandom of="$INDEX" bs=4K seek="$1" count=$(($(stat -c %s "$INDEX") / 4096 - $1)) \
        conv=notrunc status=none
}

test_a_garbled_index_is_rebuilt() {
    filled_pool
    recovers_from garble 0
    recovers_from garble 2
}

survives_the_old_index() {
    manifest mnt >before
    unmount_pool
    rm -r pool
    cp -a old-pool pool
    mount_pool
    matches_manifest mnt before
}

test_an_index_from_an_old_backup_catches_up_or_is_rebuilt() {
    filled_pool
    cp -a pool old-pool
    mount_pool
    mv mnt/tree mnt/renamed
    survives_the_old_index

    # Now the segments that the old index would go on from are reused.
    random_file data 20M
    for _ in {1..12}; do
        dd if=data of=mnt/churn bs=1M conv=fsync status=none
    done
    survives_the_old_index
}

test_a_full_index_file_system_loses_nothing_acknowledged() {
    local round=0

    mkdir system
    mount -t tmpfs -o size=2M none system
    mkdir system/pool
    ln -s system/pool pool
    start 2 commit=50ms
    refuses 'No space' dd if=/dev/zero of=system/hog bs=4K
    add_files() {
        mkdir "mnt/$1" && (cd "mnt/$1" && seq 2000 | xargs touch) &&
            echo "$1" >"mnt/$1/last" && sync "mnt/$1/last"
    }
    while add_files "$((round + 1))" 2>refusal; do
        round=$((round + 1))
        holds "$round < 100"
    done
    exits 0 cat refusal
    said 'Read-only|No space'
    exits 0 ls mnt
    lfsctl status mnt >"$OUTPUT" || true
    said 'index'
    umount mnt
    daemon_exits 1
    exits 0 cat "$NOTES/daemon"
    said 'index.*(full|no space)'

    mount -o remount,size=200M system
    mount_pool
    for (( ; round > 0; round--)); do
        equal "$(<"mnt/$round/last")" "$round"
        equal "$(find "mnt/$round" -type f | wc -l)" 2001
    done
    add_files again
}
