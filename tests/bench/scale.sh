# shellcheck shell=bash
# How time, memory and the index grow. Every file is made through the mount.
#
# The pool "small" has 200,000 files, a thousand to a directory. The pool "large" has a million like
# that, and another million in one directory.

SMALL=200000
MILLION=1000000
SAMPLE=20000
OPERATIONS=(fill stat read create rename unlink)
# The pool, the directory, the number of files in it, and how many share a subdirectory.
declare -A CASES=(
    [small]="small spread $SMALL 1000" [large]="large spread $MILLION 1000"
    [flat]="large flat $MILLION $MILLION"
)

# serve POOL [ARGUMENT...]: in the foreground, so that the daemon's process is known.
serve() {
    mount.coldlfs "system/$1" mnt -f "${@:2}" &
    DAEMON=$!
    until [[ -e mnt/.lfsctl ]]; do
        kill -0 "$DAEMON"
        sleep 0.01
    done
}

stop() {
    lfsctl umount mnt
    wait "$DAEMON"
}

# watched COMMAND...: meanwhile notes the daemon's anonymous memory, in KiB.
watched() {
    local job

    "$@" &
    job=$!
    while kill -0 "$job" 2>/dev/null; do
        awk '$1 == "RssAnon:" { print $2 }' "/proc/$DAEMON/status" >>memory
        sleep 0.25
    done
    wait "$job"
}

index_bytes() {
    du -sB1 "system/$1" | cut -f1
}

populate() {
    new_pool small --size 16G small{0..3}.img
    serve small
    watched bench_files fill mnt/spread $SMALL 1000 >times.small.fill
    stop
    new_pool large --size 16G large{0..3}.img
    serve large
    watched bench_files fill mnt/spread $MILLION 1000 >times.large.fill
    watched bench_files fill mnt/flat $MILLION $MILLION >times.flat.fill
    stop
    SMALL_FILE_BYTES=$(calculate "$(index_bytes large) / (2 * $MILLION)")
}

# sample OPERATION SEED: for the case in hand.
sample() {
    bench_files "$1" "mnt/$directory" "$count" "$each" $SAMPLE "$2"
}

# The kernel has met none of the timed files. The daemon's cache is off, as it would hold all of the
# small pool; and an untimed sample first lets it map the index, as one that has been running has.
time_operations() {
    local round name pool directory count each operation

    for round in 1 2 3; do
        for name in "${!CASES[@]}"; do
            read -r pool directory count each <<<"${CASES[$name]}"
            serve "$pool" -o cache_size=0
            sample read 9 >/dev/null
            sample stat "$round" >>"times.$name.stat"
            sample read $((round + 3)) >>"times.$name.read"
            for operation in create rename unlink; do
                sample $operation "$round" >>"times.$name.$operation"
            done
            stop
        done
    done
}

report_operations() {
    local operation small large flat growth

    heading operation "200,000 files" "2 million" "1 million in a directory" growth limit ""
    for operation in "${OPERATIONS[@]}"; do
        small=$(median "times.small.$operation")
        large=$(median "times.large.$operation")
        flat=$(median "times.flat.$operation")
        growth=$(calculate "($large > $flat ? $large : $flat) / $small")
        row "$operation" "$(printf '%.1f µs | %.1f µs | %.1f µs' "$small" "$large" "$flat")" \
            "$(printf '%.2f times' "$growth")" 1.5 "$(verdict "$growth < 1.5")"
    done
}

# The kernel then holds every inode, and the cache is full.
read_everything() {
    drop_caches
    MOUNT_SECONDS=$(seconds mount.coldlfs system/large mnt)
    lfsctl umount mnt
    serve large
    dd if=/dev/zero of=mnt/zeros bs=1M count=1024 conv=fsync status=none
    watched dd if=mnt/zeros of=/dev/null bs=1M iflag=direct status=none
    watched find mnt -size +1G
    CACHE_MIB=$(jq '.cache.limit_bytes / 1048576' mnt/.lfsctl/stats.json)
    stop
    rm -r small?.img large?.img system/{small,large}
}

# From the index's growth between 1 GiB and 5 GiB, as a TiB does not fit in memory.
measure_large_files() {
    local sizes=() gib

    new_pool films --size 4T films{0,1}.img
    for gib in 1 4; do
        serve films
        watched dd if=/dev/zero of="mnt/film$gib" bs=1M count=$((gib * 1024)) conv=fsync status=none
        stop
        sizes+=("$(index_bytes films)")
    done
    TIB_MIB=$(calculate "(${sizes[1]} - ${sizes[0]}) / 4 * 1024 / 1048576")
    rm films?.img
}

busy_ns() {
    awk '{ all += $1 } END { printf "%.0f\n", all }' "/proc/$DAEMON"/task/*/schedstat
}

# Idle with every disk still spinning, which is when the disk check has the most to do.
measure_many_disks() {
    local before

    FORMAT_SECONDS=$(seconds new_pool shelf --size 4T shelf{0..255}.img)
    SHELF_SECONDS=$(seconds mount.coldlfs system/shelf mnt)
    lfsctl umount mnt
    serve shelf
    dd if=/dev/zero of=mnt/file bs=1M count=8 conv=fsync status=none
    sleep 1
    before=$(busy_ns)
    sleep 10
    IDLE_PERCENT=$(calculate "($(busy_ns) - $before) / 10e9 * 100")
    stop
}

main() {
    make_system_disk
    populate
    time_operations
    echo "The mean for a file while filling; then medians of 3 rounds of $SAMPLE scattered files."
    report_operations
    read_everything
    measure_large_files
    measure_many_disks
    heading figure measured target ""
    figure "clean mount of 2 million files, caches dropped" '%.2f s' "$MOUNT_SECONDS" '<' 1
    figure "most anonymous memory, with a cache of $CACHE_MIB MiB" '%.0f MiB' \
        "$(calculate "$(sort -n memory | tail -n 1) / 1024")" '<' $((CACHE_MIB + 256))
    figure "index for a small file" '%.0f bytes' "$SMALL_FILE_BYTES" '<=' 400
    figure "index for a TiB of large files, from 4 GiB" '%.0f MiB' "$TIB_MIB" '<=' 150
    figure "format 256 sparse images of 4 TiB" '%.2f s' "$FORMAT_SECONDS" '<' 10
    figure "mount them" '%.2f s' "$SHELF_SECONDS" '<' 10
    figure "share of a core when idle, with 256 disks" '%.3f%%' "$IDLE_PERCENT" '<' 0.1
}
