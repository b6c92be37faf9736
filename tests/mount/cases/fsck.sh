# shellcheck shell=bash
# The command line of fsck.coldlfs, and its exit codes.

test_a_wrong_command_line_exits_16_and_says_why() {
    make_pool 1
    exits 16 fsck.coldlfs
    said 'POOL is missing'
    exits 16 fsck.coldlfs -n -y pool
    said 'writes nothing'
    exits 16 fsck.coldlfs -n --rebuild pool disk0
    said 'writes nothing'
    exits 16 fsck.coldlfs pool disk0
    said 'named with --rebuild'
    exits 8 fsck.coldlfs no-such-pool
    said 'no-such-pool'
}

test_a_check_only_advises_and_a_rebuild_finds_the_disks_by_itself() {
    make_pool 2
    rm pool/index.mdb
    exits 4 fsck.coldlfs pool
    said '^F05 index-unusable'
    said 'run: fsck.coldlfs -y pool'
    exits 1 test -e pool/index.mdb
    exits 0 fsck.coldlfs --rebuild pool
    exits 0 fsck.coldlfs -y pool
    said '^pool: clean'
}
