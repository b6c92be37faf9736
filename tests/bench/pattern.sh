# shellcheck shell=bash
# Whether the I/O suits a hard disk. bench_trace serves the pool as mount.coldlfs does, and notes
# each request as the core hands it to the device, before the kernel splits it.

MIB=1048576
SYNCS=200

# traced NAME COMMAND...: leaves in NAME.trace the I/O from the mount's being ready to its end.
traced() {
    local server

    bench_trace "$PWD/system/pool" "$PWD/mnt" >"$1.trace" &
    server=$!
    until [[ -e mnt/.lfsctl ]]; do
        kill -0 "$server"
        sleep 0.01
    done
    drop_caches
    "${@:2}"
    umount mnt
    wait "$server"
}

# share NAME KIND LEAST-BYTES: the percentage of bytes in requests of that size or more that start
# further into their disk than the one before.
share() {
    awk -v kind="$2" -v least="$3" '
        $1 != kind { next }
        { all += $4; if ($4 >= least && $3 > last[$2]) good += $4; last[$2] = $3 }
        END { print 100 * good / all }' "$1.trace"
}

mean_kib() {
    awk -v kind="$2" '$1 == kind { all += $4; count++ } END { print all / count / 1024 }' "$1.trace"
}

# By the kernel's own count, one line a disk.
flushes() {
    local disk

    for disk in "${DISKS[@]}"; do
        awk '{ print $16 }' "/sys/block/${disk#/dev/}/stat"
    done
}

sync_often() {
    # The first write of a mount also marks its start on the disk.
    dd if=piece of=mnt/synced bs=4K count=1 conv=fsync status=none
    flushes >flushes.before
    dd if=piece of=mnt/synced bs=4K count=$SYNCS oflag=sync conv=notrunc status=none
    flushes | paste - flushes.before >flushes.both
}

report() {
    heading figure measured target ""
    figure "\`tar x\`: bytes in ascending writes of 1 MiB or more" '%.1f%%' \
        "$(share extract write $MIB)" '>=' 95
    figure "write 1 GiB: the same" '%.1f%%' "$(share write write $MIB)" '>=' 95
    figure "\`tar c\`: bytes in ascending reads" '%.1f%%' "$(share archive read 0)" '>=' 75
    figure "\`tar c\`: mean size of a read" '%.0f KiB' "$(mean_kib archive read)" '>=' 256
    figure "read 1 GiB: bytes in ascending reads" '%.1f%%' "$(share read read 0)" '>=' 75
    figure "read 1 GiB: mean size of a read" '%.0f KiB' "$(mean_kib read read)" '>=' 256
    figure "flushes for each of $SYNCS synced writes" '%.2f' \
        "$(awk -v syncs=$SYNCS '{ all += $1 - $2 } END { print all / syncs }' flushes.both)" '==' 1
    figure "disks that they flush" '%.0f' "$(awk '$1 != $2' flushes.both | wc -l)" '==' 1
}

main() {
    make_system_disk
    make_disks
    make_inputs
    new_pool pool "${DISKS[@]}"
    echo "The tree has $ENTRIES entries."
    traced extract tar -xf tree.tar -C mnt
    traced archive tar -cf /dev/zero -C mnt include share
    traced write dd if=large of=mnt/large bs=1M conv=fsync status=none
    traced read cmp large mnt/large
    traced sync sync_often
    report
}
