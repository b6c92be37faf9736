# shellcheck shell=bash
# Assertions. Any command that fails also fails the test, even inside $(...).

NOTES=$WORK/notes
OUTPUT=$NOTES/output # what the command last given to exits or refuses printed
# Only a hang takes this long, even on a busy machine.
PATIENCE_SECONDS=60

exec {REPORT}>&2
shopt -s inherit_errexit
set -E
trap 'fail "status $? from: $BASH_COMMAND"' ERR

fail() {
    local frame

    trap - ERR
    {
        echo "FAILED: $*"
        for ((frame = 1; frame < ${#FUNCNAME[@]} - 2; frame++)); do
            echo "  in ${FUNCNAME[frame]}, ${BASH_SOURCE[frame]#"$TOP"/}:${BASH_LINENO[frame - 1]}"
        done
        [[ -e $NOTES/failed || ! -s $NOTES/daemon ]] || tail -n 60 "$NOTES/daemon"
    } >&"$REPORT"
    : >"$NOTES/failed"
    exit 1
}

# equal ACTUAL EXPECTED
equal() {
    [[ $2 ]] || fail "nothing to compare \"$1\" with"
    [[ $1 == "$2" ]] || fail "got \"$1\", expected \"$2\""
}

# holds ARITHMETIC
holds() {
    (($1)) || fail "not true: $1"
}

# exits STATUS COMMAND...
exits() {
    local status=0

    "${@:2}" >"$OUTPUT" 2>&1 || status=$?
    ((status == $1)) || fail "status $status, not $1, from: ${*:2}"$'\n'"$(tail -n 40 "$OUTPUT")"
}

# said REGEX: about the last command's output; case does not matter.
said() {
    grep -aqiE -- "$1" "$OUTPUT" || fail "no \"$1\" in:"$'\n'"$(tail -n 40 "$OUTPUT")"
}

did_not_say() {
    if grep -aqiE -- "$1" "$OUTPUT"; then
        fail "\"$1\" in:"$'\n'"$(tail -n 40 "$OUTPUT")"
    fi
}

# refuses REGEX COMMAND...: it runs, fails without a signal, and says why.
refuses() {
    local status=0

    "${@:2}" >"$OUTPUT" 2>&1 || status=$?
    ((status > 0 && status < 126)) ||
        fail "status $status, not a refusal, from: ${*:2}"$'\n'"$(tail -n 40 "$OUTPUT")"
    said "$1"
}

prints_nothing() {
    exits 0 "$@"
    [[ ! -s $OUTPUT ]] || fail "output from: $*"$'\n'"$(head -n 40 "$OUTPUT")"
}

eventually() {
    local deadline=$((SECONDS + PATIENCE_SECONDS))

    until "$@"; do
        ((SECONDS < deadline)) || fail "never came true: $*"
        sleep 0.02
    done
}

# all_succeed PID...: a plain wait would report only on the last.
all_succeed() {
    local job

    for job; do
        wait "$job"
    done
}

# All that a copy of a tree must keep, contents included.
manifest() (
    cd "$1" || exit
    find . -type d -printf '%p %M %U:%G %T@\n' -o -printf '%p %M %U:%G %T@ %n %s %l\n' | sort
    find . -type f -exec cksum {} + | sort
)

# matches_manifest DIRECTORY FILE
matches_manifest() {
    manifest "$1" >"$NOTES/manifest"
    OUTPUT=$NOTES/differences prints_nothing diff -a "$2" "$NOTES/manifest"
}

same_tree() {
    manifest "$1" >"$NOTES/original"
    matches_manifest "$2" "$NOTES/original"
}

# random_file PATH SIZE
random_file() {
    head -c "$2" /dev/urandom >"$1"
}

# A real tree, with the kinds of entry that it lacks added.
sample_tree() {
    mkdir "$1"
    cp -a /usr/include/linux "$1/linux"
    mkdir -m 2750 "$1/empty directory"
    : >"$1/empty"
    random_file "$1/large" 3000001
    ln "$1/large" "$1/linux/same as large"
    ln -s linux/fs.h "$1/link"
    ln -s nowhere "$1/dangling"
    mkfifo "$1/fifo"
    truncate -s 5M "$1/sparse"
    echo end >>"$1/sparse"
    chown 1234:5678 "$1/empty"
    touch -d '2001-02-03 04:05:06.123456789' "$1/large"
}

# as_user ID COMMAND...
as_user() {
    setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

# The build may be in a home directory that other users cannot enter.
share_programs() {
    cp -r "$BUILD/bin" "$WORK/bin"
    PATH=$WORK/bin:$PATH
}

# udev opens /dev/fuse to everyone; a machine without it does not. Only this test sees the node.
give_users_fuse() {
    mknod -m 666 "$NOTES/fuse" c 10 229
    mount --bind "$NOTES/fuse" /dev/fuse
}

# shellcheck disable=SC2034 # for the cases
ODD=$'odd\n"\\\e[31m\xff\xc2\x9b'

# The output quotes the odd name, yet is valid UTF-8 without a control character or a broken line.
stays_text() {
    said odd
    iconv -f UTF-8 -t UTF-8 "$OUTPUT" >/dev/null
    did_not_say $'[\x01-\x08\x0b-\x1f\x7f]|\xc2\x9b|odd$'
}

stays_json() {
    exits 0 "$@"
    stays_text
    jq -e . "$OUTPUT" >/dev/null
}
