# shellcheck shell=bash
# What the administrator hears of trouble: syslog, and the hook.

# make_hook [LAST-LINE]: it appends its arguments to ./told. A shell would choke on its name.
make_hook() {
    HOOK="$PWD/a hook; (really)"
    # shellcheck disable=SC2016 # for the hook's own shell
    printf '#!/bin/sh\ncd %s\nprintf %%s\\\\n "$#|$1|$2|$3|$4" >>told\n%s\n' "$PWD" "${1-}" >"$HOOK"
    chmod +x "$HOOK"
    : >told
}

# damaged_pool [MKFS-OPTION...]: mnt/bad1 to mnt/bad3 are damaged on disk 0, and mnt/good is not.
damaged_pool() {
    make_pool 2 "$@"
    mount_pool
    for name in good bad{1..3}; do
        echo "the text of $name" >"mnt/$name"
    done
    unmount_pool
    damage_early 'the text of bad' disk0
}

was_told() {
    grep -qE -- "$1" told
}

test_the_daemon_logs_to_syslog_with_priorities() {
    listen_to_syslog
    damaged_pool
    mkdir $'odd\n\e[31m'
    mount.coldlfs pool odd*
    refuses 'Input/output' cat odd*/bad1
    lfsctl umount odd*
    eventually grep -q committed syslog
    exits 0 cat syslog
    stays_text
    # The facility is daemon: 29 is its notice, and 27 its error.
    said "^<29>.* mount.coldlfs\[[0-9]+\]: $PWD/odd.*: mounted$"
    said "^<27>.*: $PWD/odd.*: disk 0: chunk .* is damaged"
    said '^<29>.*: unmounted, and everything is committed$'
}

test_the_hook_hears_of_damage_once_an_interval_and_of_the_rest_at_unmount() {
    damaged_pool
    make_hook
    mount_pool "hook=$HOOK"
    refuses 'Input/output' cat mnt/bad1
    eventually was_told "^4\|damage\|$PWD/mnt\|-\|damage was found"
    refuses 'Input/output' cat mnt/bad{2,3}
    errors=$(stats .traffic.checksum_errors)
    equal "$(wc -l <told)" 1
    unmount_pool
    equal "$(wc -l <told)" 2
    was_told ": $errors$"
}

test_the_hook_runs_again_when_its_interval_is_over() {
    damaged_pool
    make_hook
    mount_pool "hook=$HOOK,hook_interval=500ms"
    for name in bad{1..3}; do
        refuses 'Input/output' cat "mnt/$name"
        eventually was_told ": $(stats .traffic.checksum_errors)$"
    done
    rm mnt/bad*
}

test_the_hook_hears_of_a_repair_from_parity() {
    damaged_pool --code rs:1+1
    make_hook
    mount_pool "hook=$HOOK"
    equal "$(cat mnt/bad* | wc -l)" 3
    eventually was_told '^4\|repaired\|'
}

test_the_hook_hears_of_a_missing_and_a_failing_disk_but_not_of_a_healthy_pool() {
    make_hook
    mkdir tight mnt
    mount -t tmpfs -o size=8M tight tight
    exits 0 mkfs.coldlfs --size 64M pool tight/disk plain "$ODD"
    mount_pool "hook=$HOOK"
    touch mnt/file
    unmount_pool
    prints_nothing cat told
    rm "$ODD"
    refuses missing mount.coldlfs pool mnt -o "hook=$HOOK"
    was_told '^4\|mount-failed\|.*disk 2 .* missing'
    mount_pool "hook=$HOOK,degraded"
    eventually was_told '^4\|disk-missing\|.*\|2\|disk 2 '
    refuses 'No space' dd if=/dev/zero of=tight/filler
    dd if=/dev/urandom of=mnt/file bs=1M count=2 conv=fsync status=none || true
    eventually was_told '^4\|disk-failed\|.*\|0\|disk 0 .*tight/disk'
    exits 0 cat told
    stays_text
    kill_daemon
}

test_a_hook_that_hangs_holds_up_nothing_and_dies_with_the_daemon() {
    damaged_pool
    make_hook 'exec sleep 1000'
    mount_pool "hook=$HOOK,hook_interval=1ms"
    refuses 'Input/output' cat mnt/bad1
    eventually pgrep -fx 'sleep 1000'
    refuses 'Input/output' cat mnt/bad{2,3}
    cp mnt/good mnt/copy
    sync mnt
    umount mnt
    flock pool true
    daemon_exits 0
    exits 1 pgrep -fx 'sleep 1000'
}

test_a_hook_that_is_absent_or_fails_is_reported() {
    damaged_pool
    mount_pool "hook=$PWD/absent"
    grep -q 'hook .*absent cannot be run' "$NOTES/daemon"
    make_hook 'exit 3'
    remount "hook=$HOOK"
    refuses 'Input/output' cat mnt/bad1
    eventually grep -q 'hook failed on damage.* status 3' "$NOTES/daemon"
    rm mnt/bad*
}

test_the_timer_scrubs_each_pool_that_is_due_once_and_the_hook_hears_what_it_finds() {
    install_programs
    damaged_pool
    make_hook
    mkdir "$ODD" bound frozen
    exits 0 mkfs.coldlfs --size 64M other other.img
    mount.coldlfs other frozen -o ro
    mount.coldlfs pool "$ODD" -o "hook=$HOOK"
    mount --bind "$ODD" bound
    exits 0 /usr/libexec/coldlfs/scrub-due
    equal "$(grep -c 'what is due' "$OUTPUT")" 1
    stays_text
    prints_nothing cat told
    lfsctl set bound scrub=1s
    eventually scrub_finds_damage
    eventually was_told '^4\|damage\|'
}

scrub_finds_damage() {
    ! /usr/libexec/coldlfs/scrub-due >"$OUTPUT" && grep -q bad1 "$OUTPUT"
}
