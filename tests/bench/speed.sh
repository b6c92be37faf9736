# shellcheck shell=bash
# Six workloads on ext4, mergerfs over ext4, and coldlfs, in turns on the same loop devices. A
# workload that writes includes making it durable; one that reads follows a remount and a cache drop.

SYSTEMS=(ext4 mergerfs coldlfs)
WORKLOADS=(write read extract list archive remove)
declare -A TITLES=(
    [write]="write 1 GiB and fsync" [read]="read 1 GiB" [extract]="\`tar x\`"
    [list]="\`ls -lR\`" [archive]="\`tar c\`" [remove]="\`rm -r\`"
)
declare -A FLOORS=([write]=1.5 [read]=4 [extract]=3 [list]=3 [archive]=2.5 [remove]=2.5)
MERGERFS_OPTIONS=category.create=ff,minfreespace=16M,use_ino,cache.files=full,cache.writeback=true
MERGERFS_OPTIONS+=,cache.attr=3600,cache.entry=3600,cache.negative_entry=3600,cache.statfs=3600
MERGERFS_OPTIONS+=,cache.symlinks=true,cache.readdir=true

ext4_format() { format_ext4 "${DISKS[0]}"; }
ext4_mount() { mount "${DISKS[0]}" mnt; }
ext4_unmount() { umount mnt; }
ext4_sync() { sync -f mnt; }

mergerfs_format() {
    local disk

    for disk in "${DISKS[@]}"; do
        format_ext4 "$disk"
    done
}

mergerfs_mount() {
    local i

    for i in "${!DISKS[@]}"; do
        mount --mkdir "${DISKS[i]}" "branch$i"
    done
    mergerfs -f -o "$MERGERFS_OPTIONS" "$PWD/branch*" mnt &
    MERGERFS=$!
    until mountpoint -q mnt; do
        kill -0 "$MERGERFS"
        sleep 0.01
    done
}

mergerfs_unmount() {
    umount mnt
    wait "$MERGERFS"
    umount branch*
}

# The kernel has handed mergerfs each file's data by the time it is closed.
mergerfs_sync() { sync -f branch*; }

coldlfs_format() { new_pool pool "${DISKS[@]}"; }
coldlfs_mount() { mount.coldlfs system/pool mnt; }
coldlfs_unmount() { lfsctl umount mnt; }
coldlfs_sync() { sync mnt; }

do_write() { dd if=large of=mnt/large bs=1M conv=fsync status=none; }
do_read() { dd if=mnt/large of=/dev/null bs=1M status=none; }
do_extract() { tar -xf tree.tar -C mnt && "$1_sync"; }
do_list() { ls -lR mnt/include mnt/share; }
# tar would read nothing if it wrote to /dev/null.
do_archive() { tar -cf /dev/zero -C mnt include share; }
do_remove() { rm -r mnt/include mnt/share && "$1_sync"; }

# Untimed, in the first round: a fast wrong answer is no result.
verify() {
    case $1 in
    read) cmp large mnt/large ;;
    archive) tar -df tree.tar -C mnt ;;
    esac
}

# A virtual machine may hand free memory back to its host, and then pays for each first touch of a
# page far more than any file system costs. This touches as much as a workload will need.
warm_memory() {
    head -c 2560M /dev/zero >warm
    rm warm
}

requests() {
    jq .traffic.requests mnt/.lfsctl/stats.json
}

# take_turn SYSTEM ROUND
take_turn() {
    local workload

    "$1_format"
    for workload in "${WORKLOADS[@]}"; do
        "$1_mount"
        drop_caches
        [[ $workload != write && $workload != read ]] || warm_memory
        seconds "do_$workload" "$1" >>"times.$1.$workload"
        [[ $1 != coldlfs ]] || requests >"requests.$workload"
        (($2 > 1)) || verify "$workload"
        "$1_unmount"
    done
}

report() {
    local workload ext4 mergerfs coldlfs ratio

    heading workload ext4 mergerfs coldlfs requests "against mergerfs" floor ""
    for workload in "${WORKLOADS[@]}"; do
        ext4=$(median "times.ext4.$workload")
        mergerfs=$(median "times.mergerfs.$workload")
        coldlfs=$(median "times.coldlfs.$workload")
        ratio=$(calculate "$mergerfs / $coldlfs")
        row "${TITLES[$workload]}" "$(printf '%.2f s | %.2f s | %.2f s' "$ext4" "$mergerfs" "$coldlfs")" \
            "$(<"requests.$workload")" "$(printf '%.1f times' "$ratio")" "${FLOORS[$workload]}" \
            "$(verdict "$ratio >= ${FLOORS[$workload]}")"
    done
}

main() {
    local round system rounds=${ROUNDS:-3}

    make_system_disk
    make_disks
    make_inputs
    echo "Medians of $rounds rounds; the tree has $ENTRIES entries; $(mergerfs --version)."
    for ((round = 1; round <= rounds; round++)); do
        for system in "${SYSTEMS[@]}"; do
            take_turn "$system" "$round"
        done
    done
    report
    echo
    bench_hash
}
