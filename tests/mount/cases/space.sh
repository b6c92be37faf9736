# shellcheck shell=bash
# A full pool, and the cleaner.

available() {
    df -B1 --output=avail mnt | tr -dc 0-9
}

# fill NAME: copies ./data to mnt/NAME1, mnt/NAME2, ... until the pool is full. Sets FILLED.
fill() {
    FILLED=0
    while dd if=data of="mnt/$1$((FILLED + 1))" bs=1M status=none 2>"$OUTPUT"; do
        FILLED=$((FILLED + 1))
    done
    said 'No space left'
    rm -f "mnt/$1$((FILLED + 1))"
    sync mnt
}

all_copies_are_whole() {
    equal "$(cksum mnt/* | cut -d' ' -f1,2 | sort -u)" "$(cksum <data)"
}

# refill_after COMMAND: the command runs between the steps.
refill_after() {
    local first deleted

    start 3
    random_file data 700K
    fill a
    first=$FILLED
    holds "$first * 700 > 3 * 65536 * 78 / 100"
    "$1"
    # Every other file, so that hardly a segment is free without the cleaner.
    deleted=$(seq -f mnt/a%g 1 2 "$first" | xargs rm -v | wc -l)
    sync mnt
    "$1"
    fill b
    holds "$FILLED >= $deleted - 2"
    "$1"
    equal "$(find mnt -type f | wc -l)" $((first - deleted + FILLED))
    all_copies_are_whole
}

test_fill_delete_half_and_refill_needs_no_command() {
    refill_after true
}

crash_and_mount() {
    kill_daemon
    mount_pool
}

test_fill_delete_half_and_refill_survives_crashes_in_between() {
    refill_after crash_and_mount
}

test_a_full_pool_can_unlink_truncate_and_unmount() {
    start 1
    random_file mnt/first 5M
    random_file mnt/second 5M
    refuses 'No space left' dd if=/dev/urandom of=mnt/rest bs=1M
    refuses 'No space left' dd if=/dev/urandom of=mnt/rest bs=512 oflag=append conv=notrunc
    holds "$(available) < (1 << 20)"
    remount
    truncate -s 1M mnt/first
    rm mnt/second
    random_file data 8M
    cp data mnt/
    remount
    cmp data mnt/data
}

test_a_store_through_a_map_that_finds_no_room_fails_msync() {
    local text

    start 1
    printf -v text %0100000d 1
    truncate -s 1M mnt/mapped
    refuses 'No space left' dd if=/dev/urandom of=mnt/rest bs=1M
    refuses 'No space left' dd if=/dev/urandom of=mnt/rest bs=512 oflag=append conv=notrunc
    refuses ENOSPC probe map-write sync mnt/mapped 0 "$text"
    rm mnt/rest
    probe map-write sync mnt/mapped 0 "$text"
    kill_daemon
    mount_pool
    equal "$(head -c 100000 mnt/mapped)" "$text"
}

test_df_promises_what_can_be_written() {
    local promised

    start 2
    promised=$(available)
    holds "$promised >= 2 * (64 << 20) * 80 / 100"
    refuses 'No space left' dd if=/dev/urandom of=mnt/file bs=1M
    holds "$(stat -c %s mnt/file) > $promised * 98 / 100"
    rm mnt/file
    eventually stats_show '.pool.used_bytes < 1048576'
    holds "$(available) > $promised * 99 / 100"
}

test_lfsctl_clean_empties_a_disk_and_a_dry_run_touches_none() {
    make_loop_pool 4
    mount_pool
    sample_tree mnt/tree
    move_head
    manifest mnt >before
    start_counting
    exits 0 lfsctl clean mnt --disk 0 --dry-run
    said MiB
    lfsctl clean mnt --disk 0 --dry-run --json | jq -e 'type == "object"'
    equal "$(touched)" none
    stats_show '.disks[0].live_bytes > 0'
    exits 0 lfsctl clean mnt --disk 0
    equal "$(stats '.disks[0] | [.live_bytes, .class, .segments.volatile, .segments.stable]')" \
        '[0,"free",0,0]'
    remount
    start_counting
    matches_manifest mnt before
    [[ $(touched) != 0* ]]
    refuses 9 lfsctl clean mnt --disk 9
}

test_lfsctl_clean_frees_the_segments_of_deleted_files() {
    local free

    start 4
    random_file data 300K
    for file in {1..300}; do
        cp data "mnt/$file"
    done
    seq -f mnt/%g 1 2 300 | xargs rm
    sync mnt
    free=$(stats '[.disks[].segments.free] | add')
    exits 0 lfsctl clean mnt
    stats_show "[.disks[].segments.free] | add > $free"
    remount
    all_copies_are_whole
}
