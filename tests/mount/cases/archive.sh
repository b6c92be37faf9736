# shellcheck shell=bash
# What goes in comes back: after a remount, and from the disks alone.

test_a_tree_survives_a_remount_and_a_rebuild_from_shuffled_disks() {
    start 4
    sample_tree tree
    cp -a tree mnt/first
    move_head
    cp -a tree mnt/second
    rm -r mnt/first/linux/netfilter
    mv mnt/first/large mnt/first/linux/moved
    same_tree tree mnt/second
    manifest mnt >before
    remount
    matches_manifest mnt before
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool disk2 disk0 disk3 disk1
    mount_pool
    matches_manifest mnt before
    equal "$(stats '[.disks[].path | split("/")[-1]]')" '["disk0","disk1","disk2","disk3"]'
    cp -a tree mnt/third
    remount
    same_tree tree mnt/third
}

test_a_file_larger_than_any_disk_reads_back() {
    start 4
    random_file data 150M
    cp data mnt/
    remount
    cmp data mnt/data
    exits 0 lfsctl where mnt/data
    said disk0
    said disk1
    said disk2
    did_not_say disk3
}

test_a_pool_stored_as_a_file_never_passes_for_the_log() {
    start 3
    mkdir inner
    exits 0 mkfs.coldlfs --size 64M inner-pool mnt/image
    mount.coldlfs inner-pool inner
    sample_tree inner/tree
    lfsctl umount inner
    manifest mnt >before
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool "${DISKS[@]}"
    mount_pool
    matches_manifest mnt before
    exits 0 fsck.coldlfs -n --data inner-pool
}

test_writers_side_by_side_keep_their_own_data() {
    local writers=() writer

    start 3
    sample_tree tree
    for writer in 1 2 3 4; do
        cp -a tree "mnt/$writer" &
        writers+=($!)
    done
    all_succeed "${writers[@]}"
    remount cache_size=0
    for writer in 1 2 3 4; do
        same_tree tree "mnt/$writer"
    done
}

test_a_file_system_that_refuses_direct_io_holds_images() {
    mkdir ram mnt
    mount -t ramfs none ram
    refuses 'Invalid argument' dd if=/dev/zero of=ram/trial bs=4K count=1 oflag=direct
    exits 0 mkfs.coldlfs --size 64M pool ram/image
    mount_pool
    sample_tree tree
    cp -a tree mnt/
    remount
    same_tree tree mnt/tree
}

test_checking_with_n_writes_nothing() {
    start 2
    sample_tree mnt/tree
    sync mnt
    kill_daemon
    cksum pool/* "${DISKS[@]}" | sed /lock/d >before
    pool_is_clean
    cksum pool/* "${DISKS[@]}" | sed /lock/d | diff before -
}
