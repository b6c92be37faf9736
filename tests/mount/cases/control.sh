# shellcheck shell=bash
# Drive control by a program, and the counts that outlive a mount.

AT_ONCE=idle=0,on_percent=0,head_idle=0,check_interval=20ms,cache_size=0

# It plays a relay: disk N is off while the file offN exists.
make_relay() {
    cat >relay <<END
#!/bin/sh
case \$1 in
status) [ -e "$PWD/off\$3" ] && echo standby || echo on ;;
standby) : >"$PWD/off\$3" ;;
wake) rm -f "$PWD/off\$3" ;;
esac
END
    chmod +x relay
}

test_a_program_stops_and_starts_the_disks_that_it_is_given() {
    make_relay
    start 3
    spread 1 1M
    remount "$AT_ONCE,control=command@0+none@1,control_command=$PWD/relay"
    eventually disks_on_are 1
    equal "$(stats '[.disks[].control] | join(" ")')" "command none model"
    equal "$(echo off*)" off0
    exits 0 lfsctl set mnt idle=never
    cmp on0 mnt/on0
    equal "$(echo off*)" "off*"
}

test_a_disk_woken_from_outside_is_counted_and_stopped_again() {
    make_relay
    start 2 "$AT_ONCE,control=command@1,control_command=$PWD/relay,poll_interval=50ms"
    eventually disks_on_are none
    rm off1
    eventually test -e off1
    equal "$(stats '.disks[1].spin_ups')" 1
    exits 0 lfsctl wakes mnt
    said outside
}

test_a_spent_wear_budget_outlives_a_remount() {
    local joules

    start 3
    spread 1 1M
    remount "$AT_ONCE,max_spinups=1"
    eventually disks_on_are none
    read_direct mnt/on0
    joules=$(stats '.energy.joules | floor')
    remount "$AT_ONCE,max_spinups=1"
    eventually disks_on_are 0
    equal "$(stats '[.disks[].spin_ups]')" "[1,0,0]"
    stats_show ".energy.joules >= $joules"
    exits 0 lfsctl set mnt max_spinups=off
    eventually disks_on_are none
}
