# shellcheck shell=bash
# tools/quickstart, on the programs that are already built.

prepare() {
    share_programs
    install -D "$TOP/tools/quickstart" "$WORK/tools/quickstart"
    mkdir -m 1777 runs
    export COLDLFS_BIN=$WORK/bin TMPDIR=$PWD/runs
}

# The command that the last run printed after this caption.
advice() {
    sed -n "s/^$1: *//p" "$OUTPUT"
}

test_a_second_run_works_and_destroys_nothing() {
    local ahead first unmount

    prepare
    sample_tree 'my tree'
    random_file 'my tree/film' 100M
    # One of these is copied within the second that it is dated.
    for ahead in {0..60}; do
        ln -s nowhere "my tree/ahead$ahead"
        touch -h -d "@$((EPOCHSECONDS + ahead)).5" "my tree/ahead$ahead"
    done
    exits 0 "$WORK/tools/quickstart" 'my tree'
    said 'copy is identical'
    holds "$(grep -c ' standby .* 0\.8 ' "$OUTPUT") >= 7"
    first=$(echo runs/*/mnt)
    unmount=$(advice Unmount)
    equal "$(jq '[.disks[].live_bytes > 0] | [length, .[1]]' -c "$first/.lfsctl/stats.json")" '[8,true]'
    echo mine >"$first/added"
    exits 0 "$WORK/tools/quickstart" /usr/include/linux
    eval "$(advice Unmount)"
    same_tree 'my tree' "$first/archive"
    equal "$(<"$first/added")" mine
    eval "$unmount"
    exits 1 findmnt -t fuse.coldlfs --mountpoint "$PWD/$first"
}

test_a_user_can_run_it_and_follow_its_advice() {
    prepare
    give_users_fuse
    exits 0 as_user 65534 "$WORK/tools/quickstart" /usr/include/linux
    for caption in 'Browse, waking no disk' 'Watch the disks' Unmount 'Mount again' Unmount \
        'Remove, once unmounted'; do
        [[ $(advice "$caption") ]]
        as_user 65534 bash -c "$(advice "$caption")" >/dev/null
    done
    prints_nothing ls -A runs
}

test_a_run_that_fails_says_why_and_leaves_nothing() {
    prepare
    give_users_fuse
    mkdir tree
    install -m 600 /etc/passwd tree/unreadable
    refuses 'absent is not a directory' "$WORK/tools/quickstart" absent
    refuses 'inside the directory to archive' "$WORK/tools/quickstart" .
    refuses 'could not copy all' as_user 65534 "$WORK/tools/quickstart" tree
    prints_nothing ls -A runs
    mount -t tmpfs -o size=1M none runs
    refuses 'too little' "$WORK/tools/quickstart" tree
}
