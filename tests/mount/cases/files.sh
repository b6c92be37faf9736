# shellcheck shell=bash
# File contents. Where it can, a test does the same on tmpfs, in ./native, and compares.

# on_both FUNCTION: runs it in ./native and in the pool; the contents must agree, remounted too.
on_both() {
    start 2
    mkdir native
    random_file data 3M
    (cd native && "$1")
    (cd mnt && "$1")
    diff -r native mnt
    remount
    diff -r native mnt
}

# put FILE OFFSET SIZE [DD-OPERAND...]: other bytes of ../data each time.
put() {
    dd if=../data of="$1" bs=1M skip=$((($2 + $3) % 4096)) seek="$2" count="$3" conv=notrunc \
        iflag=skip_bytes,count_bytes oflag=seek_bytes status=none "${@:4}"
}

overwrite_and_truncate() {
    put file 0 3000000
    put file 1048570 12
    put file 500000 1500000
    put file 2999999 2
    truncate -s 1234567 file
    truncate -s 2000000 file
    put file 5000000 1
    put reopened 0 100000
    echo short >reopened
}

test_overwrites_truncation_and_holes_match_a_native_file_system() {
    on_both overwrite_and_truncate
}

punch_and_allocate() {
    put file 0 3000000
    fallocate --punch-hole --offset 1000 --length 1500000 file
    fallocate --punch-hole --offset 2900000 --length 1000000 file
    fallocate --length 4000000 file
    fallocate --keep-size --length 5000000 file
}

test_punching_and_fallocate_match_a_native_file_system() {
    on_both punch_and_allocate
    holds "$(stat -c %b mnt/file) * 512 < 1600000"
    refuses 'No space left' fallocate --length 1G mnt/huge
}

write_through_a_map() {
    put file 0 2000000
    probe map-write lazy file 1048574 across
    truncate -s 100000 hole
    probe map-write lazy hole 50000 inside
}

test_a_shared_writable_map_reaches_the_disk() {
    on_both write_through_a_map
}

copy_ranges() {
    put source 0 3000000
    put target 0 100000
    probe copy-range source 1001 target 77 2500000
    probe copy-range source 0 source 4000000 5000
    put source 2000 10
    put target 3000 10
    truncate -s 1000000 source
}

test_copied_ranges_change_independently() {
    on_both copy_ranges
}

test_direct_io_reads_and_writes() {
    start 1
    random_file data 3M
    dd if=data of=mnt/file bs=512K oflag=direct status=none
    cmp data mnt/file
    remount
    dd if=mnt/file bs=64K iflag=direct status=none | cmp data -
}

test_appenders_side_by_side_lose_no_line() {
    local writers=()

    start 1
    for writer in a b c; do
        for line in {1..300}; do
            echo "$writer$line"
        done >>mnt/log &
        writers+=($!)
    done
    all_succeed "${writers[@]}"
    remount
    equal "$(sort mnt/log | cksum)" "$(printf '%s\n' {a,b,c}{1..300} | sort | cksum)"
}

test_seeking_finds_data_and_holes() {
    local far=$((1 << 50))

    start 1
    random_file mnt/file 8K
    dd if=/dev/urandom of=mnt/file bs=4K count=1 seek=$((far / 4096)) conv=notrunc status=none
    truncate -s $((far * 2)) mnt/file
    remount
    equal "$(probe seek data mnt/file 0)" 0
    equal "$(probe seek hole mnt/file 0)" 8192
    equal "$(probe seek data mnt/file 8192)" "$far"
    equal "$(probe seek hole mnt/file "$far")" $((far + 4096))
    refuses ENXIO probe seek data mnt/file $((far + 4096))
    refuses ENXIO probe seek hole mnt/file $((far * 2))
    equal "$(stat -c %b mnt/file)" 24
}

test_a_file_unlinked_while_open_lives_until_it_is_closed() {
    start 1
    random_file data 10M
    cp data mnt/file
    exec 3<>mnt/file
    rm mnt/file
    prints_nothing ls -A mnt
    printf new | tee /dev/fd/3 >/dev/null
    cat data >>/dev/fd/3
    equal "$(stat -Lc '%h %s' /dev/fd/3)" "0 $((3 + (10 << 20)))"
    dd if=/dev/fd/3 bs=1M iflag=direct status=none | cmp -i 0:3 data -
    exec 3<&-
    eventually stats_show '.pool.used_bytes < 1000000'
}

test_locks_exclude_each_other() {
    start 1
    touch mnt/file
    refuses 'EAGAIN|EACCES' probe contend mnt/file 0 5
    probe contend mnt/file 0 10
    exits 9 flock mnt/file flock --nonblock --conflict-exit-code 9 mnt/file true
    flock --shared mnt/file flock --shared --nonblock mnt/file true
}

test_times_keep_their_nanoseconds_before_1970_and_after_2038() {
    start 1
    probe write-stamped mnt/old -2000000000 123456789
    probe write-stamped mnt/new 20000000000 999999999
    remount
    equal "$(stat -c %y mnt/old)" '1906-08-16 20:26:40.123456789 +0000'
    equal "$(stat -c %y mnt/new)" '2603-10-11 11:33:20.999999999 +0000'
    equal "$(stat -c %x mnt/new)" '2603-10-11 11:33:20.999999999 +0000'
}

test_a_write_moves_mtime_and_a_chmod_only_ctime() {
    start 1
    probe write-stamped mnt/written 1000 0
    probe write-stamped mnt/chmodded 1000 0
    before=$(stat -c %.9Z mnt/chmodded)
    sleep 0.02
    echo more >>mnt/written
    chmod 600 mnt/chmodded
    remount
    holds "$(stat -c %Y mnt/written) > 1000"
    equal "$(stat -c %Y mnt/chmodded)" 1000
    holds "$(stat -c %.9Z mnt/chmodded | tr -d .) > ${before/./}"
}
