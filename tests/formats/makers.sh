# shellcheck shell=bash
# Makes the pools that tests/formats/store keeps. Their data repeats, so that they compress well.

# shellcheck source=lib.sh
source "$TOP/tests/formats/lib.sh"

# text_file PATH SIZE: every 4 KiB says which file it belongs to, and where.
text_file() {
    awk -v name="$1" -v blocks="$((($2 + 4095) / 4096))" \
        'BEGIN { for (i = 0; i < blocks; i++) printf "%-4095s\n", name " " i }' >"$NOTES/text"
    head -c "$2" "$NOTES/text" >"mnt/$1"
}

every_kind_of_entry() {
    mkdir -p mnt/tree/a/b/c mnt/tree/shared
    text_file tree/small 100
    text_file tree/a/large 3000001
    : >mnt/tree/empty
    echo odd >mnt/tree/$'new\nline \xff \e[1m'
    echo long >"mnt/tree/$(printf 'n%.0s' {1..255})"
    ln mnt/tree/small mnt/tree/a/b/hard
    ln -s ../small mnt/tree/a/soft
    mkfifo mnt/tree/fifo
    mknod mnt/tree/device c 511 70000
    truncate -s 20M mnt/tree/sparse
    echo end >>mnt/tree/sparse
    text_file tree/patched 500000
    printf patch | dd of=mnt/tree/patched bs=1 seek=123456 conv=notrunc status=none
    fallocate --punch-hole --offset 200000 --length 70000 mnt/tree/patched
    : >mnt/tree/clone
    probe copy-range mnt/tree/a/large 1000 mnt/tree/clone 0 2000000 >/dev/null
    setfattr -n user.note -v "$(printf 'v%.0s' {1..5000})" mnt/tree/small
    setfattr -n trusted.empty mnt/tree/a
    setfacl -m u:1234:rw mnt/tree/small
    setfacl -d -m g:5678:rx mnt/tree/shared
    text_file tree/shared/inherits 10
    chown 4000000000:5678 mnt/tree/empty
    chmod 6751 mnt/tree/empty
    touch -d '1901-02-03 04:05:06.123456789' mnt/tree/small
    touch -d '2345-06-07 08:09:10.987654321' mnt/tree/a/b/c
}

# Moves the head, and has the cleaner write stable segments and a snapshot.
some_history() {
    local i

    for ((i = 0; i < 16; i++)); do
        text_file "filler$i" $((4 << 20))
    done
    rm mnt/filler{0,1,2,4,5,6,8,9,10,11,12,13,14}
    lfsctl clean --disk 0 mnt >/dev/null
    mv mnt/filler3 mnt/tree/a/b/renamed
}

# keep [CONDITION]: ends with a kill, so that opening the stored pool has a log to replay.
keep() {
    text_file last 70000
    sync mnt
    eventually stats_show "${1-true}"
    describe_tree >expected
    kill_daemon
    rmdir mnt
    tar --create --sparse --sort=name --numeric-owner . | xz -9e >"$STORE_AS"
}

test_plain() {
    enter_home
    make_pool 3 -L 'plain pool'
    mount_pool
    every_kind_of_entry
    some_history
    truncate -s 70M added
    lfsctl add mnt added >/dev/null
    lfsctl retire mnt 0 >/dev/null
    rm disk0
    keep
}

test_parity() {
    enter_home
    make_pool 5 -L 'parity pool' --code rs:3+2
    mount_pool
    every_kind_of_entry
    some_history
    truncate -s 64M heir
    lfsctl replace mnt 3 heir >/dev/null
    rm disk3
    keep '.pool.unprotected_bytes == 0'
}

test_cache() {
    local pass

    enter_home
    make_pool 3 -L 'cache pool' --cache cache
    mount_pool
    every_kind_of_entry
    some_history
    for pass in stage_writes=off stage_writes=off stage_writes; do
        remount "$pass"
        describe_tree >/dev/null
    done
    keep
}
