# shellcheck shell=bash
# Which disks are touched, by the kernel's counters, and which are kept on.

# The paper's disk check, and one that stops everything at once.
KEEP_THE_TOP=idle=0,min_access=0,head_idle=never,max_spinups=off,check_interval=20ms
STOP_ALL=idle=0,on_percent=0,head_idle=0,max_spinups=off,check_interval=20ms

# Eight loop devices, over half full, freshly mounted. mnt/treeN and mnt/onN are on disk N.
cold_pool() {
    make_loop_pool 8
    mount_pool
    for disk in 0 1 2 3 4; do
        cp -a /usr/include/linux/netfilter "mnt/tree$disk"
        ln -s "../on$disk" "mnt/tree$disk/link"
        setfattr -n user.disk -v "$disk" "mnt/tree$disk"
        random_file "on$disk" 3M
        cp "on$disk" mnt/
        sync mnt
        move_head
    done
    stats_show '.pool.used_bytes * 2 > .pool.capacity_bytes'
    remount "${1-}"
    drop_caches
    start_counting
}

test_browsing_a_cold_pool_touches_no_disk() {
    cold_pool
    exits 0 ls -lR mnt
    exits 0 find mnt -newer mnt/on0 -size +1
    exits 0 du -a mnt
    exits 0 df mnt
    exits 0 getfattr -Rd mnt
    said 'user.disk="3"'
    equal "$(readlink mnt/tree2/link)" ../on2
    refuses 'No such file' stat mnt/tree1/absent
    : <mnt/on1
    exits 0 lfsctl where mnt/on1
    exits 0 lfsctl clean mnt --dry-run
    sync mnt
    equal "$(touched)" none
}

test_reading_a_file_touches_its_disk_and_reading_it_again_none() {
    cold_pool
    for disk in 2 0; do
        start_counting
        cmp "on$disk" "mnt/on$disk"
        sync mnt
        equal "$(touched)" "$disk"
    done
    drop_caches
    start_counting
    cmp on2 mnt/on2
    cmp on0 mnt/on0
    sync mnt
    equal "$(touched)" none
}

test_changes_all_over_the_tree_touch_only_the_head() {
    cold_pool
    for disk in 0 1 2 3 4; do
        echo added >"mnt/tree$disk/added"
        echo replaced >"mnt/tree$disk/xt_mark.h"
        echo appended >>"mnt/tree$disk/xt_tcpudp.h"
        printf patch | dd of="mnt/on$disk" bs=5 seek=1001 conv=notrunc status=none
        truncate -s 2000001 "mnt/on$disk"
        chmod 600 "mnt/on$disk"
        mv "mnt/tree$disk/nfnetlink.h" "mnt/tree$(((disk + 1) % 5))/moved"
        rm -r "mnt/tree$disk/ipset"
    done
    sync mnt
    equal "$(touched)" "$(head_disk)"
}

test_an_idle_mount_touches_no_disk_and_its_head_sleeps() {
    cold_pool commit=100ms,idle=200ms,head_idle=300ms,check_interval=20ms,half_life=100ms
    eventually disks_on_are none
    sleep 1
    equal "$(touched)" none
    echo work >mnt/file
    sync mnt
    start_counting
    eventually disks_on_are none
    sleep 1
    equal "$(touched)" none
}

test_polling_the_statistics_wakes_nothing_and_resets_no_timer() {
    make_loop_pool 3
    mount_pool idle=1s,head_idle=1s,on_percent=0,check_interval=20ms
    echo work >mnt/file
    sync mnt
    start_counting
    poll() {
        cat mnt/.lfsctl/{stats,metrics} >polled && lfsctl status mnt >polled &&
            lfsctl wakes mnt >polled && disks_on_are none
    }
    eventually poll
    poll
    equal "$(stats '[.disks[].spin_ups] | add')" 0
    equal "$(touched)" none
}

test_copying_a_sleeping_file_wakes_nothing_and_takes_no_space() {
    local used

    make_loop_pool 3
    mount_pool
    spread 1 20M
    remount
    used=$(stats .pool.used_bytes)
    start_counting
    probe copy-range mnt/on0 0 mnt/copy 0 $((20 << 20))
    sync mnt
    equal "$(touched)" 1
    holds "$(stats .pool.used_bytes) < $used + (1 << 20)"
    rm mnt/on0
    remount
    cmp on0 mnt/copy
}

test_a_long_scan_does_not_flush_the_cache() {
    make_loop_pool 3
    mount_pool
    spread 1 2M
    random_file mnt/long 80M
    remount cache_size=16M
    read_direct mnt/on0
    read_direct mnt/on0
    read_direct mnt/long
    start_counting
    read_direct mnt/on0
    equal "$(touched)" none
    stats_show '.cache.hits > 0 and .cache.misses > 0'
    # The cache is bounded, so most of the scan is gone.
    read_direct mnt/long
    equal "$(touched)" "1 2"
}

test_thirty_percent_of_ten_disks_keeps_the_head_and_the_two_most_read() {
    start 10
    spread 5 4K
    remount "$KEEP_THE_TOP,on_percent=30,cache_size=0,half_life=1h"
    echo work >mnt/file
    sync mnt
    for disk in 1 1 1 1 1 1 3 3 3 3 3 3 0 2 4; do
        read_direct "mnt/on$disk"
    done
    eventually disks_on_are "1 3 5"
    sleep 0.3
    equal "$(disks_in on)" "1 3 5"
    for _ in {1..20}; do
        read_direct mnt/on4
        read_direct mnt/on3
    done
    eventually disks_on_are "3 4 5"
    lfsctl set mnt on_percent=10
    eventually disks_on_are 5
}

test_a_seldom_read_disk_is_not_kept() {
    start 4
    spread 2 4K
    remount "$KEEP_THE_TOP,on_percent=100,min_access=10,cache_size=0,half_life=1h"
    for _ in {1..30}; do
        read_direct mnt/on1
    done
    read_direct mnt/on0
    eventually disks_on_are "1 2"
}

test_idle_never_stops_nothing_and_stopping_saves_energy() {
    start 3 idle=never,head_idle=0,on_percent=0,check_interval=20ms
    sleep 0.5
    equal "$(disks_in on)" "0 1 2"
    equal "$(stats '[.disks[].control] | unique')" '["model"]'
    stats_show '.energy.joules > 0 and .energy.always_on_joules > 0'
    lfsctl set mnt idle=0
    eventually disks_on_are none
    saved() {
        stats '.energy.always_on_joules - .energy.joules'
    }
    sleep 0.1
    eventually stats_show ".energy.always_on_joules - .energy.joules > $(saved) + 1"
}

test_the_disks_of_one_request_wake_together() {
    start 3
    spread 1 64K
    printf patch | tee >(dd of=on0 bs=5 seek=2000 conv=notrunc status=none) |
        dd of=mnt/on0 bs=5 seek=2000 conv=notrunc,fsync status=none
    remount "$STOP_ALL,model_spinup=1"
    eventually disks_on_are none
    dd if=mnt/on0 of=copy bs=64K count=1 iflag=direct status=none &
    eventually stats_show '[.disks[].power] == ["waking", "waking", "standby"]'
    wait $!
    cmp on0 copy
}

# within MILLISECONDS COMMAND...
within() {
    local began=${EPOCHREALTIME/./}

    exits 0 "${@:2}"
    holds "${EPOCHREALTIME/./} - $began < $1 * 1000"
}

test_forty_readers_waiting_for_two_disks_block_nothing() {
    local readers=() reader began

    start 5
    random_file data 100K
    for disk in 0 1; do
        tee "mnt/file$disk-"{1..20} <data >/dev/null
        move_head
    done
    remount idle=0,head_idle=never,check_interval=20ms,model_spinup=5
    echo work >mnt/file
    sync mnt
    eventually disks_on_are 2
    # Or a disk would stop again between two requests.
    lfsctl set mnt idle=1m
    began=${EPOCHREALTIME/./}
    for reader in mnt/file{0,1}-{1..20}; do
        cmp data "$reader" &
        readers+=($!)
    done
    eventually stats_show '[.disks[0, 1].power] == ["waking", "waking"]'
    sleep 1
    within 500 ls -lR mnt
    within 500 cat mnt/.lfsctl/stats
    within 500 dd if=data of=mnt/new bs=1M conv=fsync
    equal "$(disks_in waking)" "0 1"
    all_succeed "${readers[@]}"
    holds "${EPOCHREALTIME/./} - $began < 8000000"
}

test_a_reader_waiting_for_a_disk_can_be_interrupted() {
    start 2
    spread 1 4K
    remount "$STOP_ALL,model_spinup=4"
    eventually disks_on_are none
    exits 124 timeout 0.3 cat mnt/on0
    exits 124 timeout 0.3 dd if=mnt/on0 iflag=direct bs=4K
    equal "$(disks_in waking)" 0
}

test_a_wake_names_its_file_and_process_and_the_counts_survive_a_remount() {
    local joules

    start 3
    spread 2 4K
    remount "$STOP_ALL"
    eventually disks_on_are none
    cmp on1 mnt/on1
    equal "$(stats '[.disks[].spin_ups]')" '[0,1,0]'
    exits 0 lfsctl wakes mnt
    said ' 1 .*read.*on1.*cmp| 1 .*read.*cmp.*on1'
    lfsctl wakes mnt --json >wakes.json
    exits 0 jq -e '[.. | objects | select(.disk == 1)] | length == 1' wakes.json
    joules=$(stats .energy.joules)
    remount idle=never
    equal "$(stats '[.disks[].spin_ups]')" '[0,1,0]'
    stats_show ".energy.joules >= $joules"
}
