# shellcheck shell=bash
# What mkfs.coldlfs makes, and what it refuses.

# mkfs_refuses REGEX ARGUMENT...: with advice, and without changing or creating any file.
mkfs_refuses() {
    manifest . >"$NOTES/before"
    refuses "$1" mkfs.coldlfs "${@:2}"
    said '^  [A-Z]'
    matches_manifest . "$NOTES/before"
}

# The disk comes last, after one that could be formatted and one that could be created.
refuses_even_forced() {
    [[ -e good ]] || truncate -s 64M good
    mkfs_refuses "$1" -f --size 64M new-pool good new "${@:2}"
}

test_disks_of_mixed_kinds_and_sizes_make_one_pool() {
    make_loops 1
    truncate -s 100000001 odd
    exits 0 mkfs.coldlfs -L 'my photos' --size 70M --segment-size 2M --code none \
        --profile st3500630as pool "${LOOPS[0]}" odd new
    said "disk 2 +$PWD/new +70.0 MiB, a new image"
    said 'segments +2.0 MiB'
    said 'usable +[0-9.]+ MiB of'
    said "Next: mount.coldlfs $PWD/pool"
    equal "$(stat -c '%s %a' new)" "73400320 600"
    holds "$(stat -c %b new) < 4096"
    mkdir mnt
    mount_pool
    equal "$(stats .pool.label)" 'my photos'
    random_file data 170M
    cp data mnt/
    remount
    cmp data mnt/data
    equal "$(stats '[.disks[].live_bytes > 0]')" '[true,true,true]'
}

test_paths_are_made_absolute_and_links_are_kept() {
    truncate -s 64M image
    ln -s image by-id
    mkdir pool mnt
    exits 0 mkfs.coldlfs pool/ ./by-id
    mount_pool
    equal "$(stats '.disks[0].path')" "$PWD/by-id"
}

test_a_mounted_disk_is_refused() {
    make_loops 1
    mkfs.ext4 -q "${LOOPS[0]}"
    mkdir "$NOTES/ext4"
    mount -o ro "${LOOPS[0]}" "$NOTES/ext4"
    refuses_even_forced "${LOOPS[0]}.*in use" "${LOOPS[0]}"
}

test_a_disk_of_a_mounted_pool_is_refused() {
    make_loops 1
    exits 0 mkfs.coldlfs --size 64M pool image "${LOOPS[0]}"
    mkdir "$NOTES/mnt"
    mount.coldlfs pool "$NOTES/mnt"
    refuses_even_forced 'image.*in use' image
    refuses_even_forced "${LOOPS[0]}.*in use" "${LOOPS[0]}"
    attach image
    refuses_even_forced "${LOOPS[1]} is in use.*image" "${LOOPS[1]}"
    lfsctl umount "$NOTES/mnt"
}

test_an_image_that_only_shares_a_name_with_a_loop_device_s_is_accepted() {
    mkdir place
    truncate -s 64M place/image
    attach place/image
    mount -t tmpfs other place
    exits 0 mkfs.coldlfs --size 64M pool place/image
}

test_an_image_behind_a_loop_device_is_refused() {
    make_loops 1
    ln loop0.img other-name
    refuses_even_forced "in use behind .*${LOOPS[0]}" loop0.img
    rm loop0.img
    refuses_even_forced "in use behind .*${LOOPS[0]}" other-name
    attach other-name
    refuses_even_forced "in use behind .*${LOOPS[0]}" "${LOOPS[1]}"
}

test_a_disk_named_twice_is_refused() {
    make_loops 1
    truncate -s 64M good
    ln -s good symbolic
    ln good hard
    ln -s . here
    for twin in good symbolic hard new here/new; do
        refuses_even_forced 'named twice' "$twin"
    done
    refuses_even_forced 'named twice' "${LOOPS[0]}" "${LOOPS[0]}"
    refuses_even_forced 'named twice' "${LOOPS[0]}" loop0.img
}

test_partitions_are_told_from_their_drive() {
    truncate -s 130M drive
    attach drive --partscan
    addpart "${LOOPS[0]}" 1 2048 131072
    addpart "${LOOPS[0]}" 2 133120 131072
    refuses_even_forced 'named twice' "${LOOPS[0]}" "${LOOPS[0]}p2"
    exits 0 mkfs.coldlfs pool "${LOOPS[0]}p1" "${LOOPS[0]}p2"
    pool_is_clean
}

test_a_small_disk_is_refused() {
    truncate -s $((64 * 1024 * 1024 - 1)) small
    refuses_even_forced 'small is too small' small
    mkfs_refuses 'new is too small' --size 63M pool new
    mkfs_refuses segment --size 64M --segment-size 32M pool new
}

test_what_is_no_disk_is_refused() {
    mkfifo fifo
    ln -s nowhere dangling
    refuses_even_forced 'neither a block device nor an image' fifo
    refuses_even_forced 'link to nothing' dangling
    refuses_even_forced 'does not exist' no/such/directory
    mkfs_refuses 'add --size' pool new
    # A private /dev, in case the refusal ever breaks.
    mount -t tmpfs none /dev
    mknod /dev/null c 1 3
    refuses_even_forced '/dev/mistyped does not exist' /dev/mistyped
    umount -l /dev
}

# needs_force REGEX DISK
needs_force() {
    mkfs_refuses "$2 holds .*$1" --size 64M pool new "$2"
    said 'add -f'
    exits 0 mkfs.coldlfs -f pool "$2"
    prints_nothing wipefs --no-act "$2"
    pool_is_clean
    rm -r pool "$2"
}

test_a_foreign_signature_is_refused_until_forced_and_then_wiped() {
    truncate -s 64M ext4
    mkfs.ext4 -q ext4
    needs_force ext4 ext4
    truncate -s 64M swap
    exits 0 mkswap swap
    needs_force swap swap
    truncate -s 64M gpt
    echo 'label: gpt' | sfdisk -q gpt
    cp gpt backup-only
    dd if=/dev/zero of=backup-only bs=1M count=1 conv=notrunc status=none
    needs_force 'partition table' backup-only
    needs_force 'partition table' gpt
}

test_a_member_of_another_pool_is_known_by_either_end() {
    truncate -s 70000001 whole
    exits 0 mkfs.coldlfs old whole
    cp whole front
    cp whole back
    dd if=/dev/zero of=front bs=1M seek=60 count=6 conv=notrunc status=none
    truncate -s 66M front
    dd if=/dev/zero of=back bs=1M count=1 conv=notrunc status=none
    for disk in whole front back; do
        needs_force 'coldlfs pool' "$disk"
    done
}

test_a_reformatted_disk_shows_nothing_of_its_old_pool() {
    start 2
    sample_tree mnt/tree
    unmount_pool
    rm -r pool
    make_pool 2 -f
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool "${DISKS[@]}"
    mount_pool
    prints_nothing ls -A mnt
}

test_an_unsuitable_pool_directory_is_refused() {
    mkdir used empty
    touch used/.hidden file
    mkfs_refuses 'used is not empty' -f --size 64M used new
    mkfs_refuses 'file is not a directory' -f --size 64M file new
    mkfs_refuses 'does not exist' --size 64M no/pool new
    mkfs_refuses 'would be in POOL' --size 64M empty empty/new
    mkfs_refuses 'would be in POOL' --size 64M pool pool
}

test_a_mistyped_option_is_named() {
    mkfs_refuses 'unknown option --sise' --sise 64M pool new
    mkfs_refuses 'needs a value' pool new --size
    mkfs_refuses '--size: "64Q"' --size 64Q pool new
    mkfs_refuses '--segment-size: "0"' --size 64M --segment-size 0 pool new
    mkfs_refuses 'raid5' --size 64M --code raid5 pool new
    mkfs_refuses 'no-such-drive' --size 64M --profile no-such-drive pool new
    mkfs_refuses 'label' --size 64M -L "$(printf %064d 0)" pool new
    mkfs_refuses 'give a POOL' pool
}

test_a_failed_format_leaves_no_image_behind() {
    mkdir tiny
    mount -t tmpfs -o size=8k none tiny
    refuses 'no space' mkfs.coldlfs --size 64M pool tiny/a tiny/b tiny/c
    prints_nothing ls -A tiny
    exits 0 mkfs.coldlfs --size 64M pool a
}
