# shellcheck shell=bash
# The test's pool: its directory is "pool", its images are disk0, disk1, ..., and it mounts at "mnt".

DAEMON=  # the process that serves mnt, if mount_pool started one
DISKS=()

# make_pool COUNT [MKFS-OPTION...]
make_pool() {
    mapfile -t DISKS < <(seq -f disk%g 0 $(($1 - 1)))
    exits 0 mkfs.coldlfs --size 64M "${@:2}" pool "${DISKS[@]}"
    mkdir -p mnt
}

make_loop_pool() {
    make_loops "$1"
    DISKS=("${LOOPS[@]}")
    exits 0 mkfs.coldlfs pool "${DISKS[@]}"
    mkdir -p mnt
}

is_serving() {
    [[ -e mnt/.lfsctl/stats ]] && return
    kill -0 "$DAEMON" 2>/dev/null || fail "the daemon ended without mounting"
    return 1
}

# mount_pool [OPTIONS]: in the foreground, so that the daemon's messages and status are seen.
mount_pool() {
    # A background job would otherwise ignore SIGINT.
    env --default-signal mount.coldlfs pool mnt -f ${1:+-o "$1"} >>"$NOTES/daemon" 2>&1 &
    DAEMON=$!
    eventually is_serving
}

# For most tests: start COUNT [OPTIONS]
start() {
    make_pool "$1"
    mount_pool "${2-}"
}

daemon_exits() {
    local status=0

    wait "$DAEMON" 2>/dev/null || status=$?
    DAEMON=
    ((status == $1)) || fail "the daemon ended with status $status, not $1"
}

unmount_pool() {
    umount mnt
    daemon_exits 0
}

kill_daemon() {
    kill -KILL "$DAEMON"
    daemon_exits 137
    umount -lc "$PWD/mnt"
}

pool_is_clean() {
    exits 0 fsck.coldlfs -n --data pool
}

# remount [OPTIONS]
remount() {
    unmount_pool
    mount_pool "${1-}"
}

# A test that leaves its pool mounted also promises a clean unmount and a clean fsck.
finish_pool() {
    if [[ $DAEMON ]]; then
        unmount_pool
        pool_is_clean
    fi
}

# stats JQ-FILTER
stats() {
    jq -rc "$1" mnt/.lfsctl/stats.json
}

stats_show() {
    [[ $(stats "$1") == true ]]
}

head_disk() {
    stats '.disks[] | select(.head) | .id'
}

# disks_in STATE: their numbers, or "none".
disks_in() {
    stats "[.disks[] | select(.power == \"$1\") | .id | tostring] | join(\" \") | sub(\"^$\"; \"none\")"
}

# disks_on_are "0 3"
disks_on_are() {
    [[ $(disks_in on) == "$1" ]]
}

# Writes files under mnt/filler until the head is on another disk.
move_head() {
    local before

    mkdir -p mnt/filler
    [[ -e $NOTES/filler ]] || random_file "$NOTES/filler" 16M
    before=$(head_disk)
    while [[ $(head_disk) == "$before" ]]; do
        dd if="$NOTES/filler" of="$(mktemp -p mnt/filler)" bs=1M conv=fsync status=none
    done
}

# spread COUNT SIZE: stores mnt/onN on disk N, and a copy as ./onN, and leaves the head after them.
spread() {
    local disk

    for ((disk = 0; disk < $1; disk++)); do
        random_file "on$disk" "$2"
        dd if="on$disk" of="mnt/on$disk" bs=1M conv=fsync status=none
        equal "$(head_disk)" "$disk"
        move_head
    done
}

# Past the kernel's cache, so that the daemon sees the read.
read_direct() {
    dd if="$1" of=/dev/null bs=1M iflag=direct status=none
}
