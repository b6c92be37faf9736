# shellcheck shell=bash
# What the benchmarks share. They run in an empty directory in memory, and mount at "mnt".

shopt -s inherit_errexit
set -E
trap 'echo "FAILED: status $? from: $BASH_COMMAND" >&2' ERR
mkdir mnt system

# attach VARIABLE IMAGE
attach() {
    local holder

    printf -v "$1" %s "$(losetup --find --show "$2")"
    # Detaching a device that is open only marks it, to go when the last process here does.
    # shellcheck disable=SC2034 # never read: it only has to stay open
    exec {holder}<"${!1}"
    losetup --detach "${!1}"
}

format_ext4() {
    mkfs.ext4 -qF -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 "$1"
}

# POOL lives on ext4, so that dropping the kernel's caches drops the index too.
make_system_disk() {
    local device

    truncate -s 4G system.img
    attach device system.img
    format_ext4 "$device"
    mount "$device" system
}

# Four disks of 2 GiB, in DISKS. The first takes all the writes, so its memory is allocated now.
make_disks() {
    local i device

    DISKS=()
    head -c 2G /dev/zero >disk0.img
    for i in 0 1 2 3; do
        truncate -s 2G "disk$i.img"
        attach device "disk$i.img"
        DISKS+=("$device")
    done
}

# large: 1 GiB that nothing can compress.
make_large() {
    local i

    head -c 64M /dev/urandom >piece
    for ((i = 0; i < 16; i++)); do cat piece; done >large
}

# That, and tree.tar: real small files, ENTRIES of them.
make_inputs() {
    make_large
    tar -cf tree.tar -C /usr include share/man
    # shellcheck disable=SC2034 # for the benchmarks
    ENTRIES=$(tar -tf tree.tar | wc -l)
}

# new_pool NAME MKFS-ARGUMENT...
new_pool() {
    rm -rf "system/$1"
    mkfs.coldlfs -f "system/$1" "${@:2}" >/dev/null
}

# The programs are then loaded again, so that their own disk is not timed.
drop_caches() {
    sync -f system
    echo 3 >/proc/sys/vm/drop_caches
    { ls -l / && tar --version && dd --version && rm --version && sync --version; } >/dev/null
}

# seconds COMMAND...: prints how long it took.
seconds() {
    local start=$EPOCHREALTIME

    "$@" >/dev/null
    calculate "$EPOCHREALTIME - $start"
}

calculate() {
    awk "BEGIN { printf \"%.6f\\n\", $1 }"
}

# median FILE: of its lines.
median() {
    sort -g "$1" | awk '{ all[NR] = $1 } END { print (all[int((NR + 1) / 2)] + all[int(NR / 2) + 1]) / 2 }'
}

row() {
    printf '| %s ' "$@"
    echo '|'
}

heading() {
    echo
    row "$@"
    printf '|---%.0s' "$@"
    echo '|'
}

# verdict CONDITION: a word for the table. A miss also fails the run.
verdict() {
    if awk "BEGIN { exit !($1) }"; then
        echo holds
    else
        : >"$WORK/missed"
        echo MISSED
    fi
}

# figure NAME FORMAT VALUE COMPARISON LIMIT: a row under: heading figure measured target ""
figure() {
    local words measured limit

    # shellcheck disable=SC2059 # the format is the caller's
    printf -v measured "$2" "$3" && printf -v limit "${2/.[0-9]f/g}" "$5"
    case $4 in
    '<') words=under ;;
    '<=') words="at most" ;;
    '>=') words="at least" ;;
    '==') words=exactly ;;
    esac
    row "$1" "$measured" "$words $limit" "$(verdict "$3 $4 $5")"
}
