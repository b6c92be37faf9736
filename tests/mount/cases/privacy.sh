# shellcheck shell=bash
# What every command keeps from other users, and how it shows odd names. The commands are taken from
# lfsctl --help, so a new one is held to this too.

STRANGER=1001

# A line for each command that takes a mount point, with its operands filled in.
command_lines() {
    lfsctl --help | sed -nE 's/^  ([a-z-]+) +(MOUNTPOINT( [^ ]+)*).*/\1 \2/p' |
        sed -E 's/ \[[^]]*\]//g; s/MOUNTPOINT/mnt/; s/OPTION=VALUE\.*/idle=never/; s/\<ID\>/1/
                s/DISK\.*/spare/'
}

# A shared pool that has lost the file $1, and knows it.
pool_with_a_lost_file() {
    make_pool 2
    mount_pool
    echo 'the one place where this is stored' >"mnt/$1"
    unmount_pool
    damage_early 'the one place where' disk0
    mount_pool allow_other,trace_size=1M,hook=/bin/true
    exits 4 lfsctl scrub mnt
}

forget_the_loss() {
    rm "mnt/$1"
    unmount_pool
}

test_a_stranger_is_refused_every_command_but_status() {
    share_programs
    start 2 allow_other
    truncate -s 64M spare
    chmod 666 spare
    before=$(stats '[.options, (.disks | length)]')
    mapfile -t lines < <(command_lines | grep -v '^status')
    holds "${#lines[@]} >= 5"
    for line in "${lines[@]}"; do
        # shellcheck disable=SC2086 # several words
        refuses 'permission denied' as_user $STRANGER lfsctl $line
    done
    refuses 'permission denied' as_user $STRANGER mount.coldlfs pool mnt -o remount,idle=never
    equal "$(stats '[.options, (.disks | length)]')" "$before"
    cmp -n 1M spare /dev/zero
}

test_a_stranger_sees_no_name_even_of_a_lost_file() {
    share_programs
    pool_with_a_lost_file secret-name
    for file in mnt/.lfsctl/{stats,stats.json}; do
        exits 0 cat "$file"
        said secret-name
    done
    for file in mnt/.lfsctl/{stats,stats.json,metrics}; do
        exits 0 as_user $STRANGER cat "$file"
        said 'damaged|lost'
        did_not_say "secret-name|$PWD|/bin/true"
    done
    forget_the_loss secret-name
    test -s pool/trace.csv
    prints_nothing find pool -perm /077
}

test_the_name_of_a_lost_file_stays_text() {
    pool_with_a_lost_file "$ODD"
    stays_text
    exits 4 lfsctl scrub --json mnt
    stays_text
    jq -e . "$OUTPUT" >/dev/null
    exits 0 lfsctl status mnt
    stays_text
    stays_json lfsctl status --json mnt
    forget_the_loss "$ODD"
}

test_odd_operands_stay_text_in_every_command() {
    install_programs
    start 1
    mapfile -t lines < <(command_lines)
    for line in "${lines[@]}"; do
        read -ra words <<<"$line"
        for ((i = 1; i < ${#words[@]}; i++)); do
            refuses . lfsctl "${words[@]:0:i}" "$ODD" "${words[@]:i+1}"
            stays_text
        done
    done
    for flag in --trace --workload --profile -o; do
        refuses . lfsctl simulate --disks 2 "$flag" "$ODD"
        did_not_say $'\e|odd$'
    done
    refuses . lfsctl plan --rate 1 --disks 2 --response 9 --service 1 --service-m2 1 --profile "$ODD"
    stays_text
    refuses . fsck.coldlfs -a "$ODD"
    stays_text
    refuses . umount.fuse.coldlfs "$ODD"
    stays_text
}

test_an_odd_disk_stays_text_as_it_joins_and_leaves() {
    start 2
    truncate -s 64M "$ODD.1" "$ODD.2"
    for step in "add mnt $ODD.1" "replace mnt 2 $ODD.2" "migrate mnt --dry-run" "retire mnt 2"; do
        mapfile -d ' ' -t words < <(printf %s "$step")
        exits 0 lfsctl "${words[@]}"
        cat mnt/.lfsctl/stats "$NOTES/daemon" >>"$OUTPUT"
        cat "$OUTPUT" >>all
    done
    exits 0 cat all
    stays_text
}
