# shellcheck shell=bash
# Permissions, xattrs and ACLs, and what other users may see and do.

ALICE=1001
BOB=1002

shared_pool() {
    start 2 "allow_other,suid${1:+,$1}"
    chmod 777 mnt
}

test_another_user_reads_only_what_the_modes_allow() {
    shared_pool
    mkdir -m 700 mnt/private
    echo secret | tee mnt/{private/file,closed,open} >/dev/null
    chmod 600 mnt/closed
    # Root's reads fill the kernel's caches, which must not let anybody else in.
    cat mnt/{private/file,closed} >/dev/null
    equal "$(as_user $ALICE cat mnt/open)" secret
    refuses denied as_user $ALICE cat mnt/closed
    refuses denied as_user $ALICE cat mnt/private/file
    refuses denied as_user $ALICE ls mnt/private
    refuses denied as_user $ALICE truncate -s 0 mnt/open
    refuses 'not permitted' as_user $ALICE chmod 666 mnt/open
    refuses 'not permitted' as_user $ALICE chown $ALICE mnt/open
}

test_without_allow_other_nobody_else_gets_in() {
    start 1
    refuses denied as_user $ALICE ls mnt
}

test_another_user_gives_no_command_and_sees_no_path_or_process() {
    share_programs
    shared_pool idle=0,on_percent=0,head_idle=0,check_interval=20ms,cache_size=0
    install -m 600 /etc/passwd mnt/secret-name
    sync mnt
    eventually disks_on_are none
    cksum mnt/secret-name >/dev/null
    eventually disks_on_are none
    read_direct mnt/secret-name
    exits 0 lfsctl wakes mnt
    said secret-name
    refuses 'denied|permitted|only root' as_user $ALICE lfsctl set mnt idle=never
    refuses 'denied|permitted|only root' as_user $ALICE lfsctl clean mnt
    refuses . as_user $ALICE lfsctl umount mnt
    refuses 'denied|permitted|only root' as_user $ALICE lfsctl where mnt/secret-name
    for file in mnt/.lfsctl/*; do
        cat "$file" >/dev/null 2>&1 || true
        as_user $ALICE cat "$file" 2>&1 || true
    done >"$OUTPUT"
    as_user $ALICE lfsctl wakes mnt >>"$OUTPUT" 2>&1 || true
    as_user $ALICE lfsctl status mnt >>"$OUTPUT"
    said standby
    did_not_say "secret-name|\\bdd\\b|$PWD/(disk|pool)"
}

test_the_pool_directory_is_private() {
    mkdir -m 777 pool
    start 1
    prints_nothing find pool -perm /077
    unmount_pool
    rm -r pool
    exits 0 fsck.coldlfs --rebuild pool disk0
    prints_nothing find pool -perm /077
}

test_the_sticky_bit_protects_other_users_files() {
    shared_pool
    mkdir -m 1777 mnt/tmp
    as_user $ALICE touch mnt/tmp/file
    refuses 'not permitted' as_user $BOB rm -f mnt/tmp/file
    refuses 'not permitted' as_user $BOB mv mnt/tmp/file mnt/tmp/taken
    as_user $ALICE rm mnt/tmp/file
}

test_set_id_bits_are_inherited_honoured_and_cleared() {
    shared_pool
    install -d -m 2777 -g 50 mnt/group
    as_user $ALICE mkdir mnt/group/directory
    as_user $ALICE touch mnt/group/file
    install -m 4755 -o $BOB /usr/bin/id mnt/id
    equal "$(as_user $ALICE mnt/id -u)" $BOB
    for file in written truncated reopened given punched; do
        install -m 6777 /etc/passwd "mnt/$file"
    done
    echo more | as_user $ALICE tee -a mnt/written
    as_user $ALICE truncate -s 1 mnt/truncated
    as_user $ALICE tee mnt/reopened </dev/null
    as_user $ALICE fallocate --punch-hole --length 1 mnt/punched
    chown $BOB mnt/given
    remount
    equal "$(stat -c '%a %u:%g' mnt/group/{directory,file})" "2755 $ALICE:50"$'\n'"644 $ALICE:50"
    equal "$(stat -c %a mnt/{written,truncated,reopened,given,punched} | xargs)" '777 777 777 777 777'
}

test_xattrs_of_every_namespace_and_size_survive_a_remount() {
    shared_pool
    touch mnt/file
    ln -s file mnt/link
    largest=0s$(head -c 65536 /dev/urandom | base64 -w0)
    setfattr -n user.largest -v "$largest" mnt/file
    setfattr -n user.empty mnt/file
    setfattr -n user.gone -v 1 mnt/file
    setfattr -n trusted.note -v hidden mnt/file
    setfattr -n security.note -v label mnt/file
    setfattr -h -n trusted.note -v link mnt/link
    setfattr -x user.gone mnt/file
    refuses 'No such attribute' setfattr -x user.gone mnt/file
    refuses 'not supported' setfattr -n bogus.name -v 1 mnt/file
    remount allow_other
    equal "$(getfattr -m - mnt/file | grep -v '^#' | xargs)" \
        'security.note trusted.note user.empty user.largest'
    equal "0s$(getfattr --only-values -n user.largest mnt/file | base64 -w0)" "$largest"
    equal "$(getfattr -h --only-values -n trusted.note mnt/link)" link
    exits 0 as_user $ALICE getfattr -m - mnt/file
    did_not_say trusted
}

test_only_a_pool_without_labels_tells_ls_to_stop_asking() {
    start 2
    touch mnt/{a,b}
    refuses 'not supported' getfattr -n security.selinux mnt/a
    setfattr -n security.selinux -v system_u:object_r:etc_t:s0 mnt/b
    refuses 'No such attribute' getfattr -n security.selinux mnt/a
    remount
    exits 0 ls -Z mnt
    said 'etc_t:s0 b'
    # Puts the label beyond what the pool searches.
    printf '# file: mnt/a\n%s\n' "$(seq -f 'user.%g="1"' 4200)" | setfattr --restore=-
    remount
    exits 0 ls -Z mnt
    said 'etc_t:s0 b'
}

test_a_write_removes_file_capabilities() {
    shared_pool
    touch mnt/file
    setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 mnt/file
    exits 0 getfattr -n security.capability mnt/file
    echo more >>mnt/file
    refuses 'No such attribute' getfattr -n security.capability mnt/file
}

exercise_acls() {
    mkdir directory plain
    setfacl -m "u:$ALICE:rwx,d:u:$ALICE:rw,d:g:$BOB:rx,d:o:-" directory
    (umask 077 && mkdir directory/sub && touch directory/{file,sub/file,masked} plain/file)
    mkfifo directory/fifo
    ln -s file directory/link
    chmod 600 directory/masked
    touch plain/{minimal,removed}
    setfacl -m u::rwx,g::-,o::r plain/minimal
    setfacl -m "u:$BOB:rwx" plain/removed
    setfacl -b plain/removed
}

describe_acls() (
    cd "$1" || exit
    find directory plain -printf '%p %M\n' | sort
    find directory plain ! -type l | sort | xargs getfattr -d -m system -e hex
)

test_acls_are_inherited_as_on_a_native_file_system_and_enforced() {
    shared_pool
    mkdir native
    (cd native && exercise_acls)
    (cd mnt && exercise_acls)
    describe_acls native >expected
    describe_acls mnt | diff expected -
    remount allow_other
    describe_acls mnt | diff expected -
    echo text | as_user $ALICE tee mnt/directory/file
    refuses denied as_user $ALICE cat mnt/directory/masked
    refuses denied as_user 1003 cat mnt/directory/file
}
