# shellcheck shell=bash
# The cache drive, which is disk 2 of these pools.

# start_cached [OPTIONS]
start_cached() {
    make_loops 3
    exits 0 mkfs.coldlfs --cache "${LOOPS[2]}" pool "${LOOPS[@]:0:2}"
    said "disk 2 .*, cache"
    mkdir -p mnt
    mount_pool "${1-}"
}

test_a_file_read_three_times_touches_no_data_disk_from_a_cold_mount() {
    start_cached
    random_file together 6M
    random_file apart 5M
    cp together apart mnt
    for _ in 1 2 3; do
        remount
        cmp apart mnt/apart
    done
    # The kernel's own cache would hide two of these.
    for _ in 1 2 3; do
        cmp together mnt/together
    done
    remount
    start_counting
    cmp together mnt/together
    cmp apart mnt/apart
    equal "$(touched)" 2
    stats_show '.cache_drive | .hits > 0 and .misses == 0 and .used_bytes == 11 * 1048576'
    grep -q '^coldlfs_cache_drive_used_bytes{.*} 11534336$' mnt/.lfsctl/metrics
    grep -q 'cache drive: 11' mnt/.lfsctl/stats
}

test_the_heads_of_all_files_touch_no_data_disk_after_one_pass() {
    local i file

    start_cached
    for i in {1..40}; do
        random_file "mnt/large$i" 2M
        random_file "mnt/small$i" $((i * 700))
    done
    remount
    head -qc 16K mnt/* >first
    remount
    start_counting
    head -qc 16K mnt/* | cmp - first
    equal "$(touched)" 2
    # A program that fills a buffer of st_blksize makes the kernel read further ahead.
    remount
    start_counting
    for file in mnt/*; do
        dd if="$file" of=/dev/null bs="$(stat -c %o "$file")" count=1 status=none
    done
    equal "$(touched)" 2
}

test_synced_writes_touch_only_the_cache_drive_until_staging_is_turned_off() {
    local i

    start_cached stage_writes
    start_counting
    for i in {1..20}; do
        echo "$i" | dd of="mnt/$i" conv=fsync status=none
    done
    equal "$(touched)" 2
    stats_show '.cache_drive | .staging and .staged_bytes == 51'
    exits 0 lfsctl set mnt stage_writes=off
    eventually stats_show '.cache_drive | .drains == 1 and .staged_bytes == 0'
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool "${LOOPS[@]:0:2}"
    mount_pool
    equal "$(<mnt/20)" 20
}

test_writes_larger_than_the_stage_flow_on_while_readers_fill_the_cache() {
    local writer

    start_cached stage_writes,cache_size=4M,stage_age=100ms
    random_file large 45M
    random_file hot 4M
    dd if=hot of=mnt/hot bs=1M conv=fsync status=none
    dd if=large of=mnt/large bs=1M conv=fsync status=none &
    writer=$!
    for _ in 1 2 3 4 5 6; do
        dd if=mnt/hot bs=1M iflag=direct status=none | cmp - hot
    done
    all_succeed "$writer"
    eventually stats_show '.cache_drive | .drains > 0 and .staged_bytes == 0'
    remount
    for _ in 1 2 3; do
        cmp large mnt/large
    done
}

test_a_wiped_cache_drive_loses_nothing() {
    make_pool 1 --cache ssd
    mount_pool
    random_file file 2M
    cp file mnt
    remount
    cmp file mnt/file
    cmp file mnt/file
    unmount_pool
    random_file ssd 64M
    mount_pool
    cmp file mnt/file
    grep -q 'No data is lost' mnt/.lfsctl/stats
}

test_fsck_names_the_files_of_a_lost_stage() {
    make_pool 1 --cache ssd
    mount_pool
    echo old >mnt/old
    remount stage_writes
    echo new >mnt/new
    unmount_pool
    rm ssd
    refuses 'holds staged writes' mount.coldlfs pool mnt
    refuses '/new' fsck.coldlfs -n pool
    did_not_say /old
    mount_pool degraded
    refuses 'Input/output error' cat mnt/new
    rm mnt/new
    remount
    equal "$(<mnt/old)" old
}

test_staging_is_refused_without_a_cache_drive_that_can_take_it() {
    make_pool 1
    refuses 'needs a cache drive' mount.coldlfs pool mnt -o stage_writes
    mount_pool
    refuses 'needs a cache drive' lfsctl set mnt stage_writes=on
    truncate -s 64M small
    exits 0 mkfs.coldlfs --size 1G --segment-size 32M --cache small other big
    mkdir elsewhere
    refuses 'cache drive of more than 192' mount.coldlfs other elsewhere -o stage_writes
    refuses 'twice|same' mkfs.coldlfs --size 64M --cache one third one
}

test_a_cache_drive_is_added_to_a_mounted_pool_with_parity_and_retired() {
    local capacity

    make_loops 4
    exits 0 mkfs.coldlfs --code rs:2+1 pool "${LOOPS[@]:0:3}"
    mkdir mnt
    mount_pool
    random_file file 3M
    dd if=file of=mnt/file bs=1M conv=fsync status=none
    capacity=$(stats .pool.capacity_bytes)
    truncate -s 64M more{1..5}
    refuses 'at most 4' lfsctl add --cache mnt more*
    exits 0 lfsctl add --cache mnt "${LOOPS[3]}"
    said 'disk 3: .*a cache drive'
    equal "$(stats .pool.capacity_bytes)" "$capacity"
    equal "$(<"/sys/class/bdi/$(mountpoint -d mnt)/read_ahead_kb")" 256
    read_direct mnt/file
    read_direct mnt/file
    exits 0 lfsctl set mnt stage_writes=on
    eventually stats_show .cache_drive.staging
    remount stage_writes
    start_counting
    cmp file mnt/file
    equal "$(touched)" 3
    echo staged >mnt/new
    stats_show '.cache_drive.staged_bytes == 7'
    exits 0 lfsctl retire mnt 3
    stats_show '.cache_drive | .drives == 0 and .limit_bytes == 0'
    read_direct mnt/file
    stats_show '.pool.health == "ok" and .cache_drive.errors == 0'
    exits 0 lfsctl set mnt stage_writes=off
    remount
    equal "$(<mnt/new)" staged
}

test_a_lost_cache_drive_gives_way_to_a_new_one() {
    make_pool 1 --cache ssd
    mount_pool stage_writes
    unmount_pool
    rm ssd
    mount_pool stage_writes
    truncate -s 64M new
    exits 0 lfsctl add --cache mnt new
    exits 0 lfsctl retire mnt 1
    echo data >mnt/file
    eventually stats_show '.cache_drive.staging and .pool.health == "ok"'
}
