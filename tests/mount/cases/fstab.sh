# shellcheck shell=bash
# The installed programs, through the real mount, umount, mkfs and fsck.

installed_pool() {
    install_programs
    exits 0 mkfs -t coldlfs -L archive --size 64M pool disk0 disk1
    mkdir mnt
}

# has_options REGEX
has_options() {
    exits 0 findmnt --mtab -no OPTIONS mnt
    said "$1"
}

test_mount_passes_its_flags_and_a_fake_mount_mounts_nothing() {
    installed_pool
    exits 0 mount -f -t coldlfs pool mnt
    exits 1 findmnt mnt
    refuses on_precent mount -f -t coldlfs -o on_precent=1 pool mnt
    for type in coldlfs fuse.coldlfs; do
        exits 0 mount -nsv -r -t $type -o unheard_of,idle=7m pool mnt
        said 'is mounted on'
        equal "$(findmnt -rno SOURCE,FSTYPE mnt) $(stats .options.idle)" "$PWD/pool fuse.coldlfs 7m"
        has_options '^ro,nosuid,nodev'
        exits 0 umount -nv mnt
        no_daemon_is_left
    done
}

test_an_fstab_line_mounts_once_however_often_it_is_asked() {
    installed_pool
    fstab defaults,nofail,_netdev,noatime,x-systemd.mount-timeout=1h,x-systemd.requires=a.target 2
    exits 0 findmnt --verify
    for _ in 1 2; do
        prints_nothing mount -a
        equal "$(findmnt -rno TARGET -S "$PWD/pool")" "$PWD/mnt"
    done
    has_options _netdev
    for _ in 1 2 3; do
        umount "$PWD/mnt"
        no_daemon_is_left
        mount "$PWD/pool"
    done
    equal "$(wc -l </run/mount/utab)" 2
}

test_umount_returns_only_after_the_last_commit() {
    installed_pool
    # As people, as systemd, and as a shutdown script do it: umount takes a different path for each.
    for how in mnt "$PWD/mnt" "$PWD/mnt -c" "-a -t fuse.coldlfs"; do
        mount -t coldlfs -o idle=0,on_percent=0,head_idle=0,commit=1h,model_spinup=1 pool mnt
        eventually disks_on_are none
        echo "$how" >mnt/file
        # shellcheck disable=SC2086 # several words
        umount $how
        flock --nonblock pool true
        no_daemon_is_left
        grep -qaF -- "$how" disk0
    done
}

test_umount_reports_a_failed_last_commit_and_so_does_the_hook() {
    install_programs
    mkdir tight mnt
    mount -t tmpfs -o size=8M tight tight
    exits 0 mkfs -t coldlfs --size 64M pool tight/disk
    printf '#!/bin/sh\necho "$@" >>%s/told\n' "$PWD" >hook
    chmod +x hook
    mount -t coldlfs -o "commit=1h,hook=$PWD/hook" pool mnt
    refuses 'No space' dd if=/dev/zero of=tight/filler
    random_file mnt/unsynced 100K
    exits 32 umount mnt
    said 'last commit failed'
    grep -q "^commit-failed $PWD/mnt - " told
}

test_umount_still_ends_bound_busy_stopped_and_dead_mounts() {
    installed_pool
    mkdir whole part
    mount -t coldlfs pool mnt
    mkdir mnt/directory
    mount --bind mnt whole
    mount --bind mnt/directory part
    prints_nothing umount part
    prints_nothing umount mnt
    exec 3>whole/file
    refuses busy umount whole
    exec 3>&-
    umount whole
    no_daemon_is_left

    mount_pool
    kill -STOP "$DAEMON"
    umount -lc "$PWD/mnt"
    kill -CONT "$DAEMON"
    daemon_exits 0
    mount_pool
    kill -KILL "$DAEMON"
    daemon_exits 137
    exits 0 umount mnt
    said 'had died'
    exits 1 findmnt mnt
}

test_mount_and_umount_work_in_another_namespace() {
    installed_pool
    unshare --mount sh -c 'touch ready; exec sleep infinity' &
    eventually test -e ready
    mount -N $! -t coldlfs "$PWD/pool" "$PWD/mnt"
    exits 1 findmnt mnt
    exits 0 findmnt -N $! "$PWD/mnt"
    umount -N $! "$PWD/mnt"
    no_daemon_is_left
}

test_a_user_mounts_and_unmounts_a_line_marked_user() {
    install_programs
    give_users_fuse
    install -d -o nobody home home/mnt
    cd home || exit
    exits 0 as_user 65534 mkfs -t coldlfs --size 64M pool disk0
    fstab user,noauto
    as_user 65534 mount "$PWD/mnt"
    as_user 65534 touch mnt/file
    as_user 65534 umount "$PWD/mnt"
    no_daemon_is_left
    refuses denied as_user 1 mount "$PWD/mnt"
}

test_a_remount_changes_options_and_flags_and_commits_for_ro() {
    installed_pool
    fstab commit=1h,degraded,hook=/bin/true,allow_other,idle=1m
    mount_pool commit=1h,degraded,hook=/bin/true,allow_other,on_percent=70
    mount -o remount,idle=9m,noexec "$PWD/mnt"
    equal "$(stats '.options | [.idle, .on_percent]')" '["9m","70"]'
    has_options noexec
    refuses 'hook cannot change' mount -o remount,hook=/bin/false mnt
    : >/etc/fstab
    echo kept >mnt/file
    mount -o remount,ro mnt
    refuses Read-only touch mnt/new
    mount -o remount,rw mnt
    has_options '^rw'
    refuses 'cannot turn on sync' mount -o remount,sync mnt
    kill_daemon
    mount_pool ro
    equal "$(<mnt/file)" kept
    refuses 'cannot make a pool writable' mount -o remount,rw mnt
    refuses 'cannot let other users in' mount -o remount,allow_other mnt
}

test_a_check_at_boot_touches_no_disk_even_after_a_crash() {
    install_programs
    make_loop_pool 3
    fstab defaults 2
    for ending in unmount_pool kill_daemon 'rm pool/index*'; do
        [[ $ending == rm* ]] || { mount_pool && touch mnt/file && sync mnt; }
        eval "$ending"
        drop_caches
        start_counting
        # As systemd-fsck, and as the boot scripts before it, run it.
        exits 0 fsck -a -T -l -M -C3 -t coldlfs "$PWD/pool" 3>/dev/null
        said '3 of 3 disks'
        exits 0 fsck -A -R -C -V -s -p
        said '3 of 3 disks'
        equal "$(touched)" none
    done
    said 'mounting will rebuild'
    exits 1 fsck -A -a -f
    equal "$(touched)" '0 1 2'
}

test_fsck_passes_on_its_flags_and_the_exit_status() {
    installed_pool
    fstab defaults 2
    exits 0 fsck -t coldlfs -n -v -f "$PWD/pool"
    said clean
    mount -a
    echo 'the one place where this is stored' >mnt/file
    prints_nothing fsck -T -M -A -a
    umount mnt
    damage_early 'the one place where' disk0
    exits 4 fsck -t coldlfs "$PWD/pool" -- --data
    exits 0 fsck -y "$PWD/mnt"
    rm pool/members
    exits 8 fsck -A -a
    said rebuild
}

test_disk_wait_outlasts_a_late_disk_and_gives_up_on_a_lost_one() {
    make_pool 2
    mv disk1 "$NOTES/"
    refuses 'disk 1 .* missing' mount.coldlfs pool mnt -o disk_wait=200ms
    { eventually grep -qs 'waiting for 1 of 2' "$NOTES/daemon" && mv "$NOTES/disk1" .; } &
    mount_pool disk_wait=1h,degraded
    equal "$(stats .pool.health)" ok
}

test_a_retired_disk_is_neither_awaited_nor_missed() {
    start 3
    exits 0 lfsctl retire mnt 1
    unmount_pool
    rm disk1
    exits 0 fsck.coldlfs -a pool
    said '2 of 2 disks'
    mount_pool disk_wait=1h
}
