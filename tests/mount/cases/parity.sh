# shellcheck shell=bash
# Pools with a code: protection, lost disks, healing, and reads that wake nothing.

# start_coded COUNT CODE [OPTIONS]
start_coded() {
    make_pool "$1" --code "$2"
    mount_pool "${3-}"
}

is_protected() {
    stats_show '.pool.unprotected_bytes == 0'
}

test_a_file_on_a_sleeping_disk_is_read_from_the_write_group() {
    make_loops 8
    DISKS=("${LOOPS[@]}")
    exits 0 mkfs.coldlfs --code flat:4+4 pool "${DISKS[@]}"
    mkdir mnt
    mount_pool
    spread 2 1M
    remount idle=0,on_percent=0,head_idle=never,max_spinups=off
    eventually disks_on_are "2 4 7"
    equal "$(stats .parity.write_group)" '[2,4,7]'
    equal "$(lfsctl where --json mnt/on1 | jq -c '[.files[0].disks[] | .id, .power]')" '[1,"standby"]'
    start_counting
    cmp on1 mnt/on1
    [[ $(touched) =~ ^[247]( [47])*$ ]] || fail "the read touched disks $(touched)"
    equal "$(disks_in on)" "2 4 7"
    equal "$(stats .parity.wakes_avoided)" 1

    start_counting
    dd if=on0 of=mnt/new conv=fsync bs=1M status=none
    eventually is_protected
    equal "$(touched)" "2 4 7"
    exits 0 lfsctl status mnt
    said 'flat:4\+4, live; wakes avoided: 1'
    said 'go to disks 2, 4, 7; next to 3, '
}

test_a_degraded_pool_reads_and_writes_and_says_what_to_run() {
    start_coded 4 rs:2+2
    sample_tree original
    cp -a original mnt/tree
    sync mnt
    eventually is_protected
    kill_daemon
    mv disk0 disk2 "$NOTES/"
    refuses 'Parity covers the loss.* lfsctl replace MOUNTPOINT 0 NEW-DISK' mount.coldlfs pool mnt
    mount_pool degraded
    same_tree original mnt/tree
    cp original/large mnt/new
    remount degraded
    cmp original/large mnt/new
    equal "$(lfsctl status mnt | tail -n 1)" "  lfsctl replace $PWD/mnt 0 NEW-DISK"
    exits 4 lfsctl scrub --json mnt
    equal "$(jq -c '[.absent_disks, .unrepaired, .lost_files]' "$OUTPUT")" '[2,0,0]'
    unmount_pool
    mv disk3 "$NOTES/"
    refuses 'More is missing than parity covers' mount.coldlfs pool mnt
}

test_a_read_heals_what_it_finds_damaged() {
    start_coded 3 rs:2+1
    echo 'a line that will rot' >mnt/victim
    unmount_pool
    damage 'a line that will' disk0
    exits 4 fsck.coldlfs -n --data pool
    said 'parity has it intact'
    mount_pool
    equal "$(<mnt/victim)" 'a line that will rot'
    eventually stats_show '.parity.repairs == 1'
    equal "$(stats .pool.health)" ok
    grep -qaF 'a line that will rot' disk0
}

test_scrub_exits_0_if_clean_and_1_if_it_repaired() {
    start_coded 3 rs:2+1
    echo 'a line that will rot' >mnt/victim
    remount
    exits 0 lfsctl scrub mnt
    said 'Scrubbed 3 disks .*nothing is damaged'
    stats_show 'all(.disks[]; .scrubbed > 0)'
    for disk in disk0 disk2; do
        damage 'a line that will' "$disk"
        exits 1 lfsctl scrub mnt
        said 'repaired: +1$'
    done
    exits 0 lfsctl scrub --due mnt
    said 'Scrubbed 0 disks'
}

test_a_scrub_of_a_read_only_mount_writes_nothing() {
    start_coded 2 rs:1+1
    echo 'a line that will rot' >mnt/victim
    unmount_pool
    damage 'a line that will' disk0
    cksum "${DISKS[@]}" >sums
    mount_pool ro
    exits 4 lfsctl scrub mnt
    did_not_say victim
    unmount_pool
    cksum "${DISKS[@]}" | diff sums -
    exits 1 fsck.coldlfs -y --data pool
    pool_is_clean
}

test_without_parity_scrub_and_status_name_the_lost_files() {
    start 2
    echo 'a line that will rot' >mnt/$'vic\ntim'
    echo sound >mnt/other
    unmount_pool
    damage 'a line that will' disk0
    mount_pool
    exits 4 lfsctl scrub mnt
    said 'damaged +/vic\\x0atim$'
    did_not_say other
    remount
    eventually stats_show .lost.complete
    equal "$(stats '[.pool.health, .lost.files[].path]')" '["damaged","/vic\\x0atim"]'
    exits 0 lfsctl status mnt
    said '/vic\\x0atim$'
    rm mnt/vic*
    eventually stats_show '.pool.health == "ok"'
    exits 0 lfsctl scrub mnt
}

scrub_is_waking_a_disk() {
    stats_show 'any(.disks[]; .power == "waking")'
}

test_ctrl_c_leaves_a_scrub_running_and_stop_ends_it() {
    local follower status=0

    start 2 idle=0,on_percent=0,head_idle=0,max_spinups=off,model_spinup=1h
    eventually disks_on_are none
    env --default-signal lfsctl scrub --disk 1 mnt 2>followed &
    follower=$!
    eventually scrub_is_waking_a_disk
    kill -INT "$follower"
    wait "$follower" || status=$?
    holds "$status == 8 || $status == 130" # the latter if it had not begun to follow yet
    exits 8 lfsctl scrub mnt
    said 'another scrub is running'
    exits 0 lfsctl scrub --stop mnt
    said stopped
    exits 8 lfsctl scrub --disk 2 mnt
    said 'no disk 2'
    exits 2 lfsctl scrub --due --stop mnt
}
