# shellcheck shell=bash
# Loop devices, and the kernel's own count of what reached them.

LOOPS=()

# attach IMAGE [LOSETUP-OPTION...]: adds a device to LOOPS.
attach() {
    local device holder

    device=$(losetup --find --show "${@:2}" "$1")
    # Detaching a device that is open only marks it, to go when the test's last process does.
    # shellcheck disable=SC2034 # never read: it only has to stay open
    exec {holder}<"$device"
    losetup --detach "$device"
    LOOPS+=("$device")
}

make_loops() {
    # A pool looks for a lost disk among devices of its size. An odd one keeps strangers away.
    local i size_kib=$((65536 + 4 * (1 + RANDOM % 250)))

    for ((i = 0; i < $1; i++)); do
        truncate -s "${size_kib}K" "loop$i.img"
        attach "loop$i.img"
    done
}

# One line a device: reads, writes, discards and flushes completed.
io_counts() {
    local device fields

    for device in "${LOOPS[@]}"; do
        read -ra fields <"/sys/block/${device#/dev/}/stat"
        echo "${fields[0]},${fields[4]},${fields[11]},${fields[15]}"
    done
}

start_counting() {
    ((${#LOOPS[@]})) || fail "there is no loop device to watch"
    # udev reads a device after each program that wrote to it.
    [[ ! -S /run/udev/control ]] || udevadm settle
    io_counts >"$NOTES/counts"
}

# The numbers of the disks that saw any I/O since start_counting, or "none".
touched() {
    io_counts | paste - "$NOTES/counts" |
        awk '$1 != $2 { list = list (n++ ? " " : "") (NR - 1) } END { print n ? list : "none" }'
}

drop_caches() {
    echo 3 >/proc/sys/vm/drop_caches
}

# flip_byte FILE OFFSET
flip_byte() {
    local byte

    byte=$(od -An -tu1 -j "$2" -N1 "$1")
    printf %b "\\x$(printf %02x $((byte ^ 1)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# damage TEXT IMAGE...: flips a byte in the one place where the text is stored.
damage() {
    local places

    mapfile -t places < <(grep -HobaF -- "$1" "${@:2}" | cut -d: -f1,2)
    equal "${#places[@]}" 1
    flip_byte "${places[0]%:*}" "${places[0]#*:}"
}

# damage_early TEXT IMAGE: quicker, for a new pool. Flips a byte wherever its start holds the text.
damage_early() {
    local offsets offset

    offsets=$(head -c 4M "$2" | grep -obaF -- "$1" | cut -d: -f1)
    for offset in $offsets; do
        flip_byte "$2" "$offset"
    done
}
