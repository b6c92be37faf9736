# shellcheck shell=bash
# A mount's own trace, and the simulator and the planner against a real mount.

# The built-in st3500630as with its times cut to a hundredth, so that a run takes seconds.
write_quick_profile() {
    printf '%s\n' 'transfer_rate = 7200 MB/s' 'active_watts = 13' 'idle_watts = 9.3' \
        'standby_watts = 0.8' 'spin_up_time = 150 ms' 'spin_up_watts = 24' \
        'spin_down_time = 100 ms' >quick.profile
}

# rows OP: how many the trace has.
rows() {
    grep -c ",$1," pool/trace.csv
}

# within PERCENT ACTUAL EXPECTED
within() {
    echo "$2 against $3"
    equal "$(jq -n "(($2) / ($3) - 1 | fabs) * 100 <= $1")" true
}

# A row that marks this moment and costs nothing, and the mount's joules and spin-ups so far.
mark() {
    stats '[.energy.joules, ([.disks[].spin_ups] | add)]' >"$1.mount"
    echo "$EPOCHREALTIME,read,mark,0,0" >"$1.row"
}

# predict OPTIONS: joules and spin-ups, for the trace on standard input.
predict() {
    lfsctl simulate --json --trace - --disks 6 --size 64M --profile quick.profile -o "$1" |
        jq -c '[.joules, .spin_ups]'
}

test_the_simulator_predicts_a_mounts_energy_and_spin_ups() {
    local options=half_life=600ms,head_idle=2s,check_interval=2ms,commit=50ms
    local disk round start end

    options+=,max_spinups=off,cache_size=4M,on_percent=34
    write_quick_profile
    random_file data 56M
    make_pool 6 --profile quick.profile
    mount_pool "$options,model_spinup=150ms,trace_size=1M"
    # The comparison begins with every disk asleep, since mounting is in no trace.
    eventually disks_on_are none
    mark start
    for disk in 0 1 2 3 4; do
        cp data "mnt/file$disk"
    done
    RANDOM=7
    for ((round = 0; round < 40; round++)); do
        sleep "0.$((RANDOM % 4))5"
        if ((round % 16 == 15)); then
            echo note >"mnt/note$round"
        else
            dd if="mnt/file$((RANDOM % 5))" of=/dev/null bs=64K count=1 iflag=direct status=none \
                skip=$((20 * round))
        fi
    done
    mark end
    unmount_pool

    awk -F, -v OFS=, '{ $1 = sprintf("%.3f", $1 - 10); print }' start.row >early.row
    start=$(head -n 1 pool/trace.csv | cat - early.row start.row | predict "$options")
    end=$(cat pool/trace.csv early.row end.row | predict "$options")
    holds "$(jq -n "${end}[1]") >= 15"
    within 5 "$(jq -n "${end}[0] - ${start}[0]")" "$(jq -s '.[1][0] - .[0][0]' start.mount end.mount)"
    within 10 "$(jq -n "${end}[1]")" "$(jq -s '.[1][1] - .[0][1]' start.mount end.mount)"
}

test_a_long_read_counts_as_many_accesses_as_the_simulator_takes_it_for() {
    exits 0 mkfs.coldlfs --size 4G pool disk0 disk1
    mkdir mnt
    mount_pool
    random_file mnt/file 32M
    remount half_life=100d
    read_direct mnt/file
    within 25 "$(stats '.disks[0].access_count')" 32
}

test_a_trace_has_each_request_and_no_name() {
    start 2 trace_size=1M
    random_file mnt/secret 3000000
    read_direct mnt/secret
    echo one >mnt/replaced
    ln mnt/secret mnt/linked
    rm mnt/linked
    mv mnt/secret mnt/replaced
    : >mnt/replaced
    echo two >mnt/removed
    rm mnt/removed
    cat mnt/.lfsctl/stats >/dev/null
    unmount_pool

    equal "$(stat -c %a pool/trace.csv)" 600
    exits 1 grep -E 'secret|replaced|linked' pool/trace.csv
    equal "$(awk -F, '$2 == "read" { sum += $4 } END { print sum }' pool/trace.csv)" 3000000
    equal "$(rows delete)" 3
    equal "$(lfsctl simulate --json --trace pool/trace.csv --disks 2 |
        jq -c '[.files, .counts.written_bytes, .counts.empty_reads]')" '[3,3000008,0]'
}

test_a_trace_stays_within_its_bound_and_keeps_the_latest() {
    local i

    start 2 trace_size=64K
    for ((i = 0; i < 3000; i++)); do
        echo "$i" >"mnt/$((i % 2))"
    done
    head -c 4321 /dev/zero >mnt/last
    unmount_pool
    holds "$(cat pool/trace*.csv | wc -c) <= 65536"
    holds "$(wc -c <pool/trace.old.csv) > 16384"
    tail -n 2 pool/trace.csv | awk -F, '{ end = $4 + $5 } END { exit end != 4321 }'
    cat pool/trace.old.csv pool/trace.csv | exits 0 lfsctl simulate --trace - --disks 2
}

test_a_trace_goes_on_after_a_torn_row_and_an_idle_mount_leaves_it_alone() {
    local written

    start 2 trace_size=1M
    echo one >mnt/a
    unmount_pool
    printf '17,wri\0\0' >>pool/trace.csv
    mount_pool trace_size=1M,commit=10ms
    echo two >mnt/b
    written=$(stat -c '%s %y' pool/trace.csv)
    stats_show '.options.trace_size == "1M"'
    ls -l mnt >/dev/null
    sleep 0.3
    equal "$(stat -c '%s %y' pool/trace.csv)" "$written"
    unmount_pool
    equal "$(lfsctl simulate --json --trace pool/trace.csv --disks 2 | jq .counts.writes)" 2
}

test_no_trace_is_recorded_unless_asked() {
    start 2
    echo one >mnt/a
    refuses 'cannot change' lfsctl set mnt trace_size=1M
    unmount_pool
    [[ ! -e pool/trace.csv ]]
    refuses '64K or more' mount.coldlfs pool mnt -o trace_size=1K
}

test_the_planner_takes_its_load_from_a_mounted_pool() {
    start 3
    random_file mnt/file 7200000
    remount
    read_direct mnt/file
    sleep 0.5 # or the rate would be more than three disks can serve
    lfsctl plan --json --pool mnt --response 1000 >answer
    equal "$(jq .disks answer)" 3
    # One request of a tenth of a second, and a few seeks.
    equal "$(jq '.service_seconds >= 0.1 and .service_seconds < 0.3 and .rate > 0' answer)" true
    remount
    refuses 'no request has reached' lfsctl plan --pool mnt --response 1000
}
