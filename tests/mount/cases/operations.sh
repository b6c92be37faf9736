# shellcheck shell=bash
# docs/operations.md, command by command.

test_the_walkthrough_runs_as_written_and_keeps_the_archive() {
    local commands command

    mapfile -t commands < <(awk '/^```/ { inside = $0 == "```sh"; next } inside' \
        "$TOP/docs/operations.md")
    holds "${#commands[@]} > 20"
    for command in "${commands[@]}"; do
        exits 0 bash -c "$command"
    done
    equal "$(stats '[.disks[] | "\(.id) \(.role)"] | join(", ")')" '1 data, 3 data, 4 parity, 5 data'
    equal "$(stats .pool.health)" ok
    exits 0 lfsctl umount mnt
    pool_is_clean
}
