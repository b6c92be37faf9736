# shellcheck shell=bash
# Real programs make a round trip across a remount.

rich_tree() {
    sample_tree "$1"
    setfattr -n user.note -v kept "$1/large"
    setfacl -m u:1001:r "$1/empty"
    setfacl -m d:g:1002:rx "$1/empty directory"
    mknod "$1/device" c 1 3
    # rsync leaves alone a time that is within the current second.
    find "$1" -mmin -5 -exec touch -h -d '2020-01-02 03:04:05.678901234' {} +
}

test_a_second_rsync_after_a_remount_lists_nothing() {
    start 2
    rich_tree tree
    rsync -aHAXS --delete tree/ mnt/
    remount
    prints_nothing rsync -aHAXS --delete --checksum -i tree/ mnt/
    same_tree tree mnt
}

test_rsync_link_dest_chains_survive_a_move_of_the_head() {
    start 4
    sample_tree tree
    rsync -aH tree/ mnt/1
    for day in 2 3; do
        move_head
        echo "$day" >>tree/linux/fs.h
        rsync -aH --link-dest="../$((day - 1))" tree/ "mnt/$day"
    done
    rm -r mnt/1
    remount
    equal "$(stat -c %h mnt/3/linux/{fs,stat}.h | xargs)" '1 2'
    prints_nothing rsync -aH --checksum -in tree/ mnt/3
}

test_tar_gets_back_what_it_extracted() {
    local options=(--format=posix --xattrs --acls --sparse --numeric-owner)

    start 2
    rich_tree tree
    tar "${options[@]}" -c tree | tar "${options[@]}" -C mnt -x
    remount
    mkdir back
    tar "${options[@]}" -C mnt -c tree | tar "${options[@]}" -C back -x
    same_tree tree back/tree
    prints_nothing rsync -aHAX -in tree/ back/tree
}

test_git_commits_packs_and_clones() {
    export GIT_{AUTHOR,COMMITTER}_{NAME,EMAIL}=test
    start 2
    git init -q mnt/repository
    cp -r /usr/include/linux/netfilter mnt/repository/
    git -C mnt/repository add .
    git -C mnt/repository commit -qm first
    git -C mnt/repository mv netfilter moved
    git -C mnt/repository commit -qm second
    git -C mnt/repository gc -q
    remount
    git -C mnt/repository fsck --strict
    prints_nothing git -C mnt/repository status --porcelain
    git clone -q mnt/repository mnt/clone
    diff -r /usr/include/linux/netfilter mnt/clone/moved
}

test_restic_backs_up_checks_and_restores() {
    export RESTIC_PASSWORD=test RESTIC_REPOSITORY=mnt/repository
    start 2
    sample_tree tree
    restic -q --no-cache init
    restic -q --no-cache backup tree
    remount
    restic -q --no-cache check --read-data
    restic -q --no-cache restore latest --target mnt/restored
    same_tree tree mnt/restored/tree
}

test_sqlite_in_wal_mode_serves_two_writers() {
    local writers=()

    start 2
    equal "$(sqlite3 mnt/db 'PRAGMA journal_mode = WAL; CREATE TABLE t (n, padding)')" wal
    for _ in 1 2; do
        seq -f 'INSERT INTO t VALUES (%g, randomblob(9000));' 200 |
            sqlite3 -bail -cmd '.timeout 60000' mnt/db &
        writers+=($!)
    done
    all_succeed "${writers[@]}"
    remount
    equal "$(sqlite3 mnt/db 'PRAGMA integrity_check; SELECT count(*), sum(n) FROM t')" \
        $'ok\n400|40200'
}
