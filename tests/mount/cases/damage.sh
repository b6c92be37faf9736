# shellcheck shell=bash
# Damaged data, and disks that are missing, moved, swapped, foreign or too new.

# Three disks, each with a file; unmounted.
spread_pool() {
    start 3
    spread 2 100K
    random_file on2 100K
    cp on2 mnt/
    find mnt | sort >names
    unmount_pool
}

test_a_flipped_byte_fails_that_file_alone_and_fsck_names_it() {
    start 2
    mkdir mnt/photos
    echo before >mnt/photos/before
    echo 'the one place where this is stored' >mnt/photos/victim
    echo after >mnt/photos/after
    unmount_pool
    damage 'the one place where' "${DISKS[@]}"
    mount_pool
    refuses 'Input/output error' cat mnt/photos/victim
    did_not_say 'one place'
    equal "$(cat mnt/photos/{before,after})" $'before\nafter'
    equal "$(stats .pool.health)" damaged
    unmount_pool
    exits 4 fsck.coldlfs -n --data pool
    said photos/victim
    did_not_say 'photos/(before|after)'
    mount_pool
    rm mnt/photos/victim
}

test_either_superblock_is_enough() {
    spread_pool
    dd if=/dev/zero of=disk0 bs=256K count=1 conv=notrunc status=none
    dd if=/dev/zero of=disk1 bs=256K seek=255 count=1 conv=notrunc status=none
    rm -r pool
    fsck.coldlfs --rebuild pool "${DISKS[@]}" >"$OUTPUT" 2>&1 || holds "$? == 1"
    mount_pool
    cmp on0 mnt/on0
    cmp on1 mnt/on1
    unmount_pool
}

test_a_missing_disk_is_named_and_a_degraded_mount_serves_the_rest() {
    spread_pool
    mv disk1 "$NOTES/"
    refuses 'disk 1 .*disk1.* missing' mount.coldlfs pool mnt
    said degraded
    mount_pool degraded
    equal "$(stats '[.pool.health, .disks[].health]')" '["degraded","ok","missing","ok"]'
    find mnt | sort | diff names -
    cmp on0 mnt/on0
    cmp on2 mnt/on2
    refuses 'Input/output error' cat mnt/on1
    lfsctl where mnt/on1 >"$OUTPUT"
    said missing
    echo new >mnt/new
    unmount_pool
    exits 4 fsck.coldlfs -n pool
    said /on1
    did_not_say '/on[02]'
    mv "$NOTES/disk1" .
    mount_pool
    cmp on1 mnt/on1
    equal "$(<mnt/new)" new
}

test_a_pool_whose_head_is_missing_still_serves_the_rest() {
    spread_pool
    mv disk2 "$NOTES/"
    mount_pool degraded
    find mnt | sort | diff names -
    cmp on0 mnt/on0
    cmp on1 mnt/on1
    unmount_pool
    mv "$NOTES/disk2" .
    mount_pool
    cmp on2 mnt/on2
}

test_one_surviving_disk_gives_back_its_files() {
    spread_pool
    rm -r pool disk0 disk2
    refuses 'missing' fsck.coldlfs --rebuild pool disk1
    mount_pool degraded
    cmp on1 mnt/on1
    refuses 'Input/output error' cat mnt/on0
    unmount_pool
}

test_a_renamed_disk_is_found_again() {
    spread_pool
    mv disk1 renamed
    mount_pool
    cmp on1 mnt/on1
    equal "$(stats '.disks[1].path')" "$PWD/renamed"
}

test_swapped_disks_are_named_and_never_confused() {
    spread_pool
    probe rename exchange disk0 disk2
    mount_pool
    for disk in 0 1 2; do
        cmp "on$disk" "mnt/on$disk"
    done
    equal "$(stats '.disks[0].path')" "$PWD/disk2"
    exits 0 cat "$NOTES/daemon"
    said 'disk 0 .*disk2'
    echo new >mnt/new
}

test_a_foreign_disk_is_named_and_never_written() {
    spread_pool
    exits 0 mkfs.coldlfs --size 64M other-pool foreign
    mv disk2 "$NOTES/"
    cp foreign disk2
    refuses 'disk2.*(another|different) pool' mount.coldlfs pool mnt
    refuses '(another|different) pool' fsck.coldlfs --rebuild new-pool disk0 disk1 disk2
    mount_pool degraded
    cmp on0 mnt/on0
    unmount_pool
    cmp foreign disk2
}

test_a_blank_or_shortened_disk_is_named() {
    spread_pool
    truncate -s 32M disk2
    refuses 'disk2.*(small|short|size)' mount.coldlfs pool mnt
    truncate -s 0 disk2
    truncate -s 64M disk2
    refuses 'disk2.*(no coldlfs|not a coldlfs|superblock)' mount.coldlfs pool mnt
}

test_a_newer_format_is_named() {
    spread_pool
    for disk in "${DISKS[@]}"; do
        probe set-version "$disk" 0 2
        probe set-version "$disk" $(((64 << 20) - (256 << 10))) 2
    done
    refuses 'format.* 2|newer' mount.coldlfs pool mnt
    refuses 'format.* 2|newer' fsck.coldlfs -n pool
    refuses 'format.* 2|newer' fsck.coldlfs --rebuild new-pool "${DISKS[@]}"
}
