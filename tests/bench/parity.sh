# shellcheck shell=bash
# Writing 1 GiB until it would survive two dead disks, and then rebuilding the disk that holds it:
# coldlfs with rs:4+2, and mergerfs with SnapRAID, in turns on the same six loop devices.

MERGERFS_OPTIONS=category.create=ff,minfreespace=16M,use_ino,cache.files=off

# The three that take the writes have their memory allocated now, so that neither system pays for it.
make_six_disks() {
    local i device

    DISKS=()
    for i in 0 1 2 3 4 5; do
        ((i >= 1 && i <= 3)) || head -c 1300M /dev/zero >"disk$i.img"
        truncate -s 1300M "disk$i.img"
        attach device "disk$i.img"
        DISKS+=("$device")
    done
}

write_large() {
    dd if=large of=mnt/large bs=1M conv=fsync status=none
}

coldlfs_protect() {
    write_large
    until grep -q '"unprotected_bytes": 0,' mnt/.lfsctl/stats.json; do
        sleep 0.02
    done
}

coldlfs_round() {
    new_pool pool --code rs:4+2 "${DISKS[@]}"
    mount.coldlfs system/pool mnt
    drop_caches
    seconds coldlfs_protect >>coldlfs.protect
    lfsctl umount mnt

    # Without its superblocks the disk is a blank one.
    dd if=/dev/zero of="${DISKS[0]}" bs=1M count=1300 oflag=direct status=none
    mount.coldlfs system/pool mnt -o degraded 2>/dev/null
    drop_caches
    seconds lfsctl replace mnt 0 "${DISKS[0]}" >>coldlfs.rebuild
    cmp large mnt/large
    lfsctl umount mnt
}

# With two parities SnapRAID wants three copies of its state.
snapraid_configure() {
    local i

    echo "parity $PWD/branch4/parity"
    echo "2-parity $PWD/branch5/parity"
    echo "content $PWD/system/snapraid.content"
    for i in 0 1 2 3; do
        echo "data d$i $PWD/branch$i"
        ((i == 0 || i == 3)) || echo "content $PWD/branch$i/snapraid.content"
    done
}

snapraid_run() {
    snapraid --conf snapraid.conf "$@" >snapraid.log 2>&1 ||
        { cat snapraid.log >&2 && false; }
}

snapraid_protect() {
    write_large
    snapraid_run sync
}

snapraid_rebuild() {
    snapraid_run -d d0 fix
    sync -f branch0
}

snapraid_round() {
    local i server

    for i in "${!DISKS[@]}"; do
        format_ext4 "${DISKS[i]}"
        mount --mkdir "${DISKS[i]}" "branch$i"
    done
    rm -f system/snapraid.content*
    snapraid_configure >snapraid.conf
    mergerfs -f -o "$MERGERFS_OPTIONS" "$PWD/branch0:$PWD/branch1:$PWD/branch2:$PWD/branch3" mnt &
    server=$!
    until mountpoint -q mnt; do
        kill -0 "$server"
        sleep 0.01
    done
    drop_caches
    seconds snapraid_protect >>snapraid.protect
    umount mnt
    wait "$server"

    rm branch0/large
    sync -f branch0
    drop_caches
    seconds snapraid_rebuild >>snapraid.rebuild
    cmp large branch0/large
    umount branch?
}

# compare TITLE STEP: a row, whose ratio is left in RATIO.
compare() {
    local ours theirs

    ours=$(median "coldlfs.$2")
    theirs=$(median "snapraid.$2")
    RATIO=$(calculate "$theirs / $ours")
    row "$1" "$(printf '%.2f s' "$ours")" "$(printf '%.2f s' "$theirs")" "$(printf %.2f "$RATIO")"
}

main() {
    local round

    make_system_disk
    make_six_disks
    make_large
    for ((round = 0; round < ${ROUNDS:-3}; round++)); do
        coldlfs_round
        snapraid_round
    done
    echo "Medians of ${ROUNDS:-3} rounds, with SnapRAID $(dpkg-query -W snapraid | cut -f2)."
    heading "" coldlfs "mergerfs and SnapRAID" "times as fast"
    compare "rebuild a disk with 1 GiB" rebuild
    compare "write 1 GiB until it is protected" protect
    heading figure measured target ""
    figure "protected writing, against SnapRAID" %.2f "$RATIO" '>=' 1.5
}
