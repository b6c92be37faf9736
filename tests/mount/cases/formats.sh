# shellcheck shell=bash
# Pools that earlier releases stored, from tests/formats/. These tests and pools never change.

# shellcheck source=../../formats/lib.sh
source "$TOP/tests/formats/lib.sh"

unpack() {
    enter_home
    tar --extract --xz --file "$TOP/tests/formats/$1.tar.xz"
}

is_whole() {
    describe_tree >"$NOTES/found"
    prints_nothing diff -a expected "$NOTES/found"
}

# opens_and_rebuilds DISK...
opens_and_rebuilds() {
    pool_is_clean
    mount_pool
    is_whole
    unmount_pool

    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool "$@"
    mount_pool
    is_whole
    random_file mnt/new 1M
}

test_a_plain_pool_of_version_1_opens_and_rebuilds() {
    unpack v1-plain
    opens_and_rebuilds disk2 added disk1
}

test_a_parity_pool_of_version_1_opens_and_rebuilds() {
    unpack v1-parity
    opens_and_rebuilds disk4 disk2 disk0 disk1 heir
    exits 0 lfsctl scrub mnt
}

test_a_parity_pool_of_version_1_is_whole_without_two_disks_and_its_index() {
    unpack v1-parity
    rm -r pool disk1 disk2
    exits 4 fsck.coldlfs --rebuild pool disk0 heir disk4
    mount_pool degraded,ro
    is_whole
    unmount_pool
}

test_a_pool_of_version_1_with_a_cache_drive_opens_and_rebuilds() {
    unpack v1-cache
    opens_and_rebuilds cache disk2 disk0 disk1
}
