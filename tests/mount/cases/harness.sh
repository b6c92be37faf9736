# shellcheck shell=bash
# The harness itself: its checks can fail, and its counters see I/O.

# Runs a line of shell as a test of its own.
trial() {
    local work

    work=$(mktemp -d)
    mkdir "$work/notes"
    WORK=$work TOP=$TOP bash -euo pipefail -c \
        "source \"\$TOP/tests/mount/lib/checks.sh\"; $1; [[ ! -e \$NOTES/failed ]]"
}

test_every_kind_of_check_can_fail() {
    mkdir a b
    echo 1 >a/file
    echo 2 >b/file
    touch -r a a/file b/file b
    exits 0 trial 'equal a a; holds "1 < 2"; refuses such ls missing; same_tree a a'
    # shellcheck disable=SC2016 # the trial expands them
    for line in false 'equal a b' 'equal "" ""' 'holds "1 > 2"' 'exits 1 true' 'refuses . echo a' \
        'refuses other ls missing' 'prints_nothing echo a' 'exits 0 echo a; did_not_say a' \
        'PATIENCE_SECONDS=0 eventually false' 'same_tree a b' ': "$(false)"' \
        'ls missing & first=$!; true & all_succeed $first $!'; do
        refuses FAILED trial "$line"
    done
}

test_the_counters_see_a_read_a_write_and_a_flush() {
    make_loops 4
    start_counting
    equal "$(touched)" none
    dd if="${LOOPS[0]}" of=/dev/null bs=4K count=1 iflag=direct status=none
    dd if=/dev/zero of="${LOOPS[1]}" bs=4K count=1 oflag=direct status=none
    sync "${LOOPS[3]}"
    equal "$(touched)" "0 1 3"
}
