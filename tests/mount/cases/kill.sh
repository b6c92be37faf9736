# shellcheck shell=bash
# The daemon is killed, and what it acknowledged is still there.

# Writes slices of ./data, and lists each in ./acknowledged once fsync has returned.
write_synced() {
    local file offset size

    for ((file = 0; ; file++)); do
        offset=$((RANDOM * 100)) size=$((1 + RANDOM * (file % 4)))
        dd if=data of="mnt/kept/$1-$file" bs=1M skip="$offset" count="$size" \
            iflag=skip_bytes,count_bytes conv=fsync status=none || return 0
        echo "$1-$file $offset $size" >>acknowledged
    done
}

# Keeps the head moving and the cleaner busy.
churn() {
    while cp data mnt/churn/new && mv mnt/churn/new "mnt/churn/$((RANDOM % 10))"; do :; done
}

check_acknowledged() {
    local name offset size

    while read -r name offset size; do
        dd if=data bs=1M skip="$offset" count="$size" iflag=skip_bytes,count_bytes status=none |
            cmp - "mnt/kept/$name"
    done
}

test_fifty_kills_under_load_keep_every_fsynced_file() {
    local loaders

    start 3
    mkdir mnt/kept mnt/churn
    sync mnt
    random_file data 5M
    for round in {1..50}; do
        : >acknowledged
        loaders=()
        for load in "write_synced $round-a" "write_synced $round-b" churn; do
            $load 2>/dev/null &
            loaders+=($!)
        done
        eventually test -s acknowledged
        sleep "0.0$((RANDOM % 10))"
        kill_daemon
        all_succeed "${loaders[@]}"
        ((round % 10)) || pool_is_clean
        mount_pool
        check_acknowledged <acknowledged
        cut -d' ' -f1 acknowledged | (cd mnt/kept && xargs cksum) >>sums
    done
    cut -d' ' -f3 sums | (cd mnt/kept && xargs cksum) | diff sums -
    # Recovery keeps a prefix of the operations, so a file that got its name is whole.
    for file in mnt/churn/[0-9]; do
        cmp data "$file"
    done
}

# As the kernel does while it ends a killed daemon's writes.
hold_briefly() {
    local held

    exec {held}<"$1"
    flock "$held"
    sleep 0.5 &
    exec {held}<&-
}

waits_for_a_held_disk() {
    hold_briefly "${DISKS[1]}"
    pool_is_clean
    hold_briefly "${DISKS[1]}"
    mount_pool
}

test_fsck_and_mount_wait_for_an_image_that_is_still_held() {
    make_pool 2
    waits_for_a_held_disk
}

test_fsck_and_mount_wait_for_a_device_that_is_still_held() {
    make_loop_pool 2
    waits_for_a_held_disk
}

test_fsync_of_any_directory_commits_everything() {
    start 2 commit=1h
    mkdir mnt/other
    sample_tree mnt/tree
    manifest mnt >before
    sync mnt/other
    kill_daemon
    mount_pool
    matches_manifest mnt before
}

flushes() {
    io_counts | cut -d, -f4
}

flushed_since() {
    (($(flushes) > $1))
}

test_unsynced_work_is_committed_by_the_timer() {
    make_loop_pool 1
    mount_pool commit=200ms
    echo first >mnt/file
    sync mnt
    before=$(flushes)
    echo second >>mnt/file
    eventually flushed_since "$before"
    kill_daemon
    mount_pool
    equal "$(<mnt/file)" $'first\nsecond'
}

test_a_file_unlinked_while_open_is_freed_after_a_kill() {
    start 1
    random_file mnt/file 20M
    exec 3<mnt/file
    rm mnt/file
    sync mnt
    stats_show '.pool.used_bytes > 20000000'
    kill_daemon
    exec 3<&-
    mount_pool
    eventually stats_show '.pool.used_bytes < 1000000'
}
