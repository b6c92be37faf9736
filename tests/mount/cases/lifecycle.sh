# shellcheck shell=bash
# Mounting, and every way of ending a mount.

is_not_mounted() {
    exits 1 findmnt --mountpoint "$PWD/$1"
}

test_every_program_has_help_and_a_version() {
    for program in mkfs.coldlfs mount.coldlfs fsck.coldlfs lfsctl; do
        exits 0 "$program" --help
        said "usage: $program"
        exits 0 "$program" --version
        said "^$program [0-9]+\.[0-9]+"
        refuses '--bogus' "$program" --bogus
        refuses "$program" "$program"
    done
}

test_mount_returns_when_usable_and_lfsctl_umount_when_the_daemon_is_gone() {
    make_pool 2
    # Through a pipe, which a daemon that kept its output open would never let end.
    mount.coldlfs pool mnt 2>&1 | cat
    equal "$(findmnt -no FSTYPE mnt)" fuse.coldlfs
    echo kept >mnt/file
    lfsctl umount mnt
    is_not_mounted mnt
    exits 1 pgrep --runstates D,R,S -x mount.coldlfs
    mount_pool
    equal "$(<mnt/file)" kept
}

test_a_pool_mounts_once() {
    start 2
    mkdir second
    refuses 'in use|already mounted' mount.coldlfs pool second
    is_not_mounted second
    exits 8 fsck.coldlfs -y pool
    said 'in use|mounted'
    cp -r pool copy
    refuses 'in use' mount.coldlfs copy second
    echo works >mnt/file
}

test_fsck_or_mount_right_after_umount_is_safe() {
    make_pool 2
    random_file data 8M
    for round in 1 2 3 4; do
        mount.coldlfs pool mnt
        cp data "mnt/$round"
        umount mnt
        ((round % 2)) || pool_is_clean
    done
    mount_pool
    for round in 1 2 3 4; do
        cmp data "mnt/$round"
    done
}

test_sigint_and_sigterm_commit_and_unmount() {
    make_pool 2
    for signal in INT TERM; do
        mount_pool commit=1h
        echo "$signal" >"mnt/$signal"
        kill "-$signal" "$DAEMON"
        daemon_exits 0
        is_not_mounted mnt
    done
    mount_pool
    equal "$(cat mnt/INT mnt/TERM)" $'INT\nTERM'
}

test_a_busy_mount_is_not_unmounted() {
    start 1
    exec 3>mnt/file
    refuses busy lfsctl umount mnt
    echo works >&3
    exec 3>&-
}

test_a_mistyped_option_or_path_is_named() {
    make_pool 1
    refuses on_precent mount.coldlfs pool mnt -o on_precent=30
    refuses 'on_percent.*300|300.*on_percent' mount.coldlfs pool mnt -o on_percent=300
    refuses 'idle.*soon|soon.*idle' mount.coldlfs pool mnt -o idle=soon
    refuses response mount.coldlfs pool mnt -o idle=smart
    refuses nowhere mount.coldlfs pool nowhere
    refuses no-pool mount.coldlfs no-pool mnt
    is_not_mounted mnt
    refuses 'not.*coldlfs' lfsctl status mnt
    mount_pool noatime,nofail,x-systemd.automount
    refuses on_precent lfsctl set mnt on_precent=30
    refuses degraded lfsctl set mnt degraded
}

test_a_read_only_mount_writes_no_disk() {
    start 2
    echo kept >mnt/file
    unmount_pool
    cksum "${DISKS[@]}" >before
    mount_pool ro
    equal "$(<mnt/file)" kept
    refuses 'Read-only' touch mnt/new
    refuses 'read-only' lfsctl clean mnt --disk 0
    unmount_pool
    cksum "${DISKS[@]}" | diff before -
}

test_a_user_formats_and_mounts_images_through_fusermount3() {
    share_programs
    give_users_fuse
    install -d -o nobody home
    cd home || exit
    as_user 65534 mkdir mnt
    exits 0 as_user 65534 mkfs.coldlfs --size 64M pool disk0 disk1
    as_user 65534 mount.coldlfs pool mnt
    as_user 65534 cp -r /usr/include/linux mnt/
    as_user 65534 fusermount3 -u mnt
    as_user 65534 mount.coldlfs pool mnt
    as_user 65534 diff -r /usr/include/linux mnt/linux
    as_user 65534 lfsctl set mnt on_percent=50
    exits 0 as_user 65534 lfsctl status mnt
    said disk1
    as_user 65534 lfsctl umount mnt
    is_not_mounted mnt
    exits 0 as_user 65534 fsck.coldlfs -n --data pool
}

test_a_user_hears_why_fusermount3_refuses_to_unmount() {
    share_programs
    give_users_fuse
    install -d -o nobody home home/mnt
    cd home || exit
    exits 0 as_user 65534 mkfs.coldlfs --size 64M pool disk0
    as_user 65534 mount.coldlfs pool mnt
    refuses 'busy' as_user 65534 sh -c 'lfsctl umount mnt 3<mnt'
    said 'fuser -vm'
    printf '#!/bin/sh\necho "fusermount3: no mtab" >&2\nexit 1\n' |
        install /dev/stdin "$WORK/bin/fusermount3"
    refuses 'cannot unmount .*mnt: fusermount3: no mtab' as_user 65534 lfsctl umount mnt
    did_not_say 'busy|fuser -'
    rm "$WORK/bin/fusermount3"
    as_user 65534 lfsctl umount mnt
}
