# shellcheck shell=bash
# Adding, replacing and retiring disks, and migrating, on a mounted pool.

blank() {
    truncate -s 64M "$@"
}

test_an_added_disk_takes_data_and_is_known_after_a_remount_and_a_rebuild() {
    start 1
    truncate -s 100M new
    exits 0 lfsctl add mnt new
    said 'Added .*/new as disk 1: 100'
    random_file big 90M
    cp big mnt/big
    remount
    stats_show '.disks[1].live_bytes > (90 - 64) * 1048576'
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool new disk0
    mount_pool
    cmp big mnt/big
}

test_add_refuses_what_mkfs_would_and_changes_nothing() {
    start 1
    blank new mnt/inside
    truncate -s 1M small
    truncate -s 64M swap
    mkswap -q swap 2>/dev/null
    refuses 'does not exist' lfsctl add mnt new absent
    refuses 'named twice' lfsctl add mnt new ./new
    refuses 'in use' lfsctl add -f mnt new disk0
    refuses 'in the pool itself' lfsctl add mnt mnt/inside
    refuses 'too small' lfsctl add -f mnt swap small
    refuses 'signature \(swap\)' lfsctl add mnt new swap
    refuses 'nonesuch' lfsctl add --profile nonesuch mnt new
    exits 0 lfsctl add -f --dry-run mnt swap
    equal "$(blkid -p -o value -s TYPE swap)" swap
    equal "$(stats '.disks | length')" 1
    exits 0 lfsctl add -f mnt new swap
    equal "$(stats '.disks | length')" 3
    remount ro
    blank late
    refuses 'read-only' lfsctl add mnt late
}

# Overwrites a few files in turn and compares each past the kernel's cache, until ./enough exists.
churn() {
    local round=0 name

    mkdir -p mnt/churn copies
    while [[ ! -e enough ]]; do
        name=$((round++ % 4))
        random_file "copies/$name" $((RANDOM * 20 + 1))
        dd if="copies/$name" of="mnt/churn/$name" bs=1M conv=fsync status=none
        dd if="mnt/churn/$name" bs=1M iflag=direct status=none | cmp - "copies/$name"
        dd if=mnt/big bs=1M skip=$((round % 30)) count=1 iflag=direct status=none |
            cmp -n 1M -i "0:$((round % 30))M" - big
        sleep 0.05
    done
}

start_churn() {
    churn &
    CHURN=$!
}

stop_churn() {
    : >enough
    wait "$CHURN"
}

store_big() {
    random_file big "$1"
    dd if=big of=mnt/big bs=1M conv=fsync status=none
}

everything_reads() {
    cmp big mnt/big
    [[ ! -d copies ]] || diff -r copies mnt/churn
}

# survives_a_rebuild DISK...
survives_a_rebuild() {
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool "$@"
    mount_pool
    equal "$(stats .pool.health)" ok
    everything_reads
}

disk_ids() {
    stats '[.disks[].id | tostring] | join(" ")'
}

# On a pool whose disk 0 holds mnt/big.
grow_retire_and_migrate() {
    local old

    start_churn
    blank new0
    truncate -s 128M new1
    exits 0 lfsctl add mnt new0
    exits 0 lfsctl retire --dry-run mnt 0
    said 'Would move 3[0-9.]* MiB'
    said 'Pays back after: +[0-9]'
    exits 0 lfsctl retire mnt 0
    said 'can be unplugged'
    exits 1 grep -qaF $'COLDLFS\x01' disk0
    rm disk0
    old=$(stats '.disks[-1].id')
    exits 0 lfsctl add mnt new1
    exits 0 lfsctl migrate --json --policy bandwidth --worst 1 mnt
    equal "$(jq -c .sources "$OUTPUT")" "[$old]"
    stop_churn
    stats_show ".disks[] | select(.id == $old) | .live_bytes < 4000000"
    remount
    everything_reads
    exits 0 lfsctl scrub mnt
}

test_a_busy_pool_grows_retires_and_migrates() {
    start 1 cache_size=0
    store_big 30M
    grow_retire_and_migrate
    equal "$(disk_ids)" '1 2'
    survives_a_rebuild new1 new0
    equal "$(disk_ids)" '1 2'
}

test_a_busy_pool_with_parity_grows_retires_and_migrates() {
    make_pool 2 --code rs:3+1
    mount_pool cache_size=0
    store_big 30M
    grow_retire_and_migrate
    equal "$(disk_ids)" '1 2 3'
    survives_a_rebuild new1 disk1 new0
    unmount_pool
    rm new1
    mount_pool degraded
    everything_reads
    unmount_pool
}

test_the_last_disk_with_room_is_replaced_even_after_a_refused_write() {
    make_pool 3 --code rs:2+1
    mount_pool
    random_file big 75M
    cp big mnt/big
    unmount_pool
    rm disk1
    mount_pool degraded
    refuses 'Read-only' touch mnt/early
    blank new1
    exits 0 lfsctl replace mnt 1 new1
    touch mnt/late
    remount
    cmp big mnt/big
    equal "$(stats .pool.health)" ok
}

test_a_lost_disk_is_replaced_from_parity_and_then_another_can_be_lost() {
    make_pool 3 --code rs:2+1
    mount_pool
    store_big 70M
    unmount_pool
    rm disk0
    mount_pool degraded,cache_size=0
    truncate -s 1M small
    refuses 'too small' lfsctl replace mnt 0 small
    refuses 'in use' lfsctl replace -f mnt 0 disk1
    refuses 'itself, which works' lfsctl replace mnt 1 disk1
    refuses 'no disk 3' lfsctl replace mnt 3 small
    blank new0 new2
    start_churn
    exits 0 lfsctl replace mnt 0 new0
    said 'Disk 0 is now .*/new0'
    exits 0 lfsctl replace --json mnt 2 new2
    stop_churn
    equal "$(stats .pool.health)" ok
    exits 0 lfsctl scrub mnt
    survives_a_rebuild new2 new0 disk1 disk2
    unmount_pool
    rm disk1
    mount_pool degraded
    everything_reads
    unmount_pool
}

test_without_parity_a_working_disk_is_copied_and_a_lost_one_names_its_files() {
    start 2 cache_size=0
    store_big 30M
    blank new0 new1
    start_churn
    exits 0 lfsctl replace mnt 0 new0
    stop_churn
    rm disk0
    move_head
    survives_a_rebuild new0 disk1
    unmount_pool
    rm new0
    mount_pool degraded
    refuses 'no parity; these files are lost: /big' lfsctl replace mnt 0 new1
    refuses 'these files are lost: /big' lfsctl retire mnt 0
    rm -r mnt/big mnt/churn mnt/filler
    echo kept >mnt/kept
    eventually stats_show '.disks[0].live_bytes == 0'
    exits 0 lfsctl replace mnt 0 new1
    remount
    equal "$(<mnt/kept)" kept
}

test_a_move_that_cannot_fit_is_refused_before_it_starts() {
    make_pool 3 --code rs:2+1
    mount_pool
    store_big 60M
    refuses 'does not fit.*' lfsctl retire mnt 0
    said 'add a disk'
    refuses 'does not fit' lfsctl migrate mnt
    refuses 'no spare can take over' lfsctl retire mnt 2
    said 'lfsctl replace'
    refuses 'not a placement policy' lfsctl migrate --policy best mnt
    refuses 'above 0' lfsctl migrate --worst 0 mnt
    refuses "disk's number" lfsctl retire mnt first
    equal "$(stats .traffic.moved_bytes)" 0
}

test_a_cache_drive_is_drained_and_retired() {
    blank ssd
    make_pool 1 --cache ssd
    mount_pool stage_writes
    store_big 3M
    stats_show '.disks[1].live_bytes > 0'
    exits 0 lfsctl retire mnt 1
    rm ssd
    echo more >mnt/more
    remount
    equal "$(disk_ids)" 0
    everything_reads
}
