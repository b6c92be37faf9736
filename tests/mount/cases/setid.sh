# shellcheck shell=bash
# The daemon, not the kernel, clears set-id bits. What a local file system would do is the rule.

OWNER=1001
STRANGER=1002
NET_RAW_CAPABILITY=0sAQAAAgAgAAAAAAAAAAAAAAAAAAA=

set_id_files() {
    local name

    start 2 allow_other,suid
    for name; do
        install -m 6777 -o $OWNER /etc/passwd "mnt/$name"
    done
}

modes() {
    (cd mnt && stat -c %a "$@" | xargs)
}

test_a_strangers_change_clears_the_bits_at_once() {
    set_id_files written direct grown copied source
    equal "$(modes written direct grown copied)" '6777 6777 6777 6777'
    echo more | as_user $STRANGER tee -a mnt/written
    as_user $STRANGER dd if=/dev/zero of=mnt/direct bs=4K count=1 oflag=direct conv=notrunc status=none
    as_user $STRANGER fallocate --length 1M mnt/grown
    # cat uses copy_file_range between two files.
    as_user $STRANGER sh -c 'cat mnt/source 1<>mnt/copied'
    equal "$(modes written direct grown copied source)" '777 777 777 777 6777'
}

test_bits_set_after_a_first_write_are_cleared_too() {
    set_id_files file
    echo one | as_user $STRANGER tee -a mnt/file
    chmod 6767 mnt/file
    echo two | as_user $STRANGER tee -a mnt/file
    # Without group execute the set-group-id bit grants nothing, and stays.
    equal "$(modes file)" 2767
}

test_root_keeps_the_bits_only_with_its_capability() {
    set_id_files kept truncated lost
    echo more >>mnt/kept
    truncate -s 1 mnt/truncated
    echo more | setpriv --bounding-set -fsetid tee -a mnt/lost
    equal "$(modes kept truncated lost)" '6777 6777 777'
}

test_an_empty_chown_clears_the_bits_only_for_the_owner() {
    set_id_files own other
    install -d -m 6777 mnt/directory
    as_user $OWNER chown : mnt/own
    as_user $STRANGER chown : mnt/other 2>/dev/null || true
    chown $OWNER mnt/directory
    equal "$(modes own other directory)" '777 6777 6777'
}

test_capabilities_set_after_a_first_write_are_removed_too() {
    start 2
    echo one >mnt/file
    echo two >>mnt/file
    setfattr -n security.capability -v $NET_RAW_CAPABILITY mnt/file
    exits 0 getfattr -n security.capability mnt/file
    echo three >>mnt/file
    refuses 'No such attribute' getfattr -n security.capability mnt/file
}
