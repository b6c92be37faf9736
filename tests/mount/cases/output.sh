# shellcheck shell=bash
# What the statistics and the programs print.

test_stats_json_has_every_documented_field() {
    make_pool 2 -L archive
    mount_pool
    random_file mnt/file 2M
    sync mnt
    stats_show '.version == 1 and (.pool | .label == "archive" and .health == "ok"
        and (.uuid | test("^[0-9a-f-]{36}$")) and .capacity_bytes > .used_bytes
        and .used_bytes >= 2097152 and .unprotected_bytes >= 2097152)'
    equal "$(stats '[.cache.hits, .cache.misses, .energy.joules, .energy.always_on_joules,
        (.disks[] | .access_count, .spin_ups, .segments["free", "volatile", "stable"]) | type]
        | unique')" '["number"]'
    equal "$(stats '.disks[] | [.id, .role, .class, .head, .power, .control, .health,
        .live_bytes >= 2097152]')" \
        '[0,"data","volatile",true,"on","model","ok",true]
[1,"data","free",false,"on","model","ok",false]'
    equal "$(lfsctl status mnt --json | jq -r .pool.uuid)" "$(stats .pool.uuid)"
}

test_the_table_has_a_row_for_each_disk_and_calls_energy_an_estimate() {
    start 3 idle=0,head_idle=never,check_interval=20ms
    touch mnt/file
    sync mnt
    eventually disks_on_are 0
    exits 0 cat mnt/.lfsctl/stats
    said '^ *0 .* on '
    said '^ *1 .* standby '
    said '^ *2 .* standby '
    said estimate
}

test_each_open_sees_one_current_state() {
    start 1
    exec 3<mnt/.lfsctl/stats.json
    read -rN 10 -u 3 beginning
    random_file mnt/file 5M
    stats_show '.pool.used_bytes > 5000000'
    equal "$({ printf %s "$beginning" && cat <&3; } | jq '.pool.used_bytes < 1000000')" true
    exec 3<&-
}

test_the_metrics_pass_promtool() {
    make_pool 2 -L $'a "label"\\\n'
    mount_pool
    random_file mnt/file 1M
    prints_nothing promtool check metrics <mnt/.lfsctl/metrics
    exits 0 cat mnt/.lfsctl/metrics
    said '^coldlfs_.*spin.*disk="1"'
}

test_odd_names_stay_text_in_every_output() {
    mkdir mnt
    exits 0 mkfs.coldlfs -L "$ODD" --size 64M pool "$ODD.img" plain.img
    stays_text
    refuses holds mkfs.coldlfs other "$ODD.img"
    stays_text
    mount_pool idle=0,on_percent=0,head_idle=0,check_interval=20ms,cache_size=0
    echo 'the one place where this is stored' >"mnt/$ODD"
    sync mnt
    eventually disks_on_are none
    cp /usr/bin/dd "$ODD"
    "./$ODD" if="mnt/$ODD" of=/dev/null iflag=direct status=none
    for command in status wakes; do
        exits 0 lfsctl "$command" mnt
        stays_text
        stays_json lfsctl "$command" mnt --json
    done
    exits 0 lfsctl where "mnt/$ODD"
    stays_text
    stays_json lfsctl where --json "mnt/$ODD"
    stays_json cat mnt/.lfsctl/stats.json
    exits 0 cat mnt/.lfsctl/{stats,metrics}
    stays_text
    promtool check metrics <mnt/.lfsctl/metrics
    refuses . lfsctl where "mnt/$ODD.absent"
    stays_text
    refuses . lfsctl set mnt "$ODD=1"
    stays_text
    unmount_pool

    ln "$ODD.img" linked.img
    damage 'the one place where' linked.img
    rm linked.img
    exits 4 fsck.coldlfs -n --data pool
    stays_text
    refuses . mount.coldlfs pool mnt -o "$ODD"
    stays_text
    refuses . mount.coldlfs pool "$ODD.absent"
    stays_text
    rm "$ODD.img"
    refuses missing mount.coldlfs pool mnt
    stays_text
}
