# shellcheck shell=bash
# How the daemon treats requests that wait, and what it reports when it ends.

DROWSY=idle=0,on_percent=0,head_idle=0,max_spinups=off,commit=1h,cache_size=0

# sleeping_file PATH: leaves it on a disk that takes two seconds to wake.
sleeping_file() {
    mkdir -p "mnt/$(dirname "$1")"
    random_file "mnt/$1" 1M
    sync mnt
    lfsctl set mnt model_spinup=2
    eventually disks_on_are none
}

is_waiting() {
    stats_show '.traffic.waiting_requests > 0'
}

test_a_signal_that_does_not_kill_fails_no_fsync() {
    start 2 $DROWSY
    sleeping_file file
    echo more >>mnt/file
    sync mnt/file &
    eventually is_waiting
    kill -STOP $!
    sleep 0.3
    kill -CONT $!
    wait $!
}

test_a_waiting_reader_is_answered_when_the_daemon_ends() {
    start 2 $DROWSY
    sleeping_file file
    lfsctl set mnt model_spinup=5
    refuses 'not connected' dd if=mnt/file of=/dev/null bs=1M iflag=direct &
    eventually is_waiting
    kill "$DAEMON"
    wait $!
    daemon_exits 0
    pool_is_clean
}

test_a_failed_last_commit_is_reported() {
    mkdir tight mnt
    mount -t tmpfs -o size=8M tight tight
    exits 0 mkfs.coldlfs --size 64M pool tight/disk
    mount_pool commit=1h
    refuses 'No space' dd if=/dev/zero of=tight/filler
    random_file mnt/unsynced 100K
    refuses 'last commit failed' lfsctl umount mnt
    daemon_exits 1
}

test_the_mount_of_a_dead_daemon_is_named_and_removed() {
    start 2
    kill -KILL "$DAEMON"
    daemon_exits 137
    refuses 'has died' mount.coldlfs pool mnt
    refuses 'died before the last commit' lfsctl umount mnt
    mount_pool
}

test_dirsync_makes_a_new_name_durable_at_once() {
    start 2 dirsync,commit=1h
    mkdir mnt/first
    mv mnt/first mnt/second
    kill_daemon
    mount_pool
    equal "$(ls mnt)" second
}

test_a_mount_point_may_cover_neither_the_pool_nor_a_disk() {
    mkdir images links
    ln -s ../images links/way
    exits 0 mkfs.coldlfs --size 64M pool links/way/disk
    refuses 'would hide the pool directory' mount.coldlfs pool .
    refuses 'would hide the disk' mount.coldlfs pool images
    refuses 'would hide the disk' mount.coldlfs pool links
}

test_an_answer_longer_than_one_ioctl_arrives_whole() {
    # Escaped, each of these bytes takes five.
    printf -v name '\1%.0s' {1..255}
    path=$(printf "$name/%.0s" {1..12})file
    start 2 $DROWSY
    sleeping_file "$path"
    dd if="mnt/$path" of=/dev/null bs=1M iflag=direct status=none
    equal "$(printf %b "$(lfsctl wakes mnt --json | jq -r '.wakes[-1].file')")" "/$path"
}

test_ctrl_c_leaves_cleaning_to_finish() {
    start 3 $DROWSY
    sleeping_file file
    env --default-signal lfsctl clean mnt --disk 0 >"$NOTES/clean" 2>&1 &
    eventually stats_show 'any(.disks[]; .power == "waking")'
    kill -INT $!
    status=0
    wait $! || status=$?
    equal $status 1
    grep -q 'goes on in the background' "$NOTES/clean"
    eventually stats_show '.disks[0].live_bytes == 0'
}
