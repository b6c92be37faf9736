# shellcheck shell=bash
# The man pages, --help and the completion name just the options and commands that exist.

declare -A PARSERS=(
    [mkfs.coldlfs]=mkfs/arguments.c [mount.coldlfs]=mount/arguments.c
    [fsck.coldlfs]=fsck/arguments.c [umount.fuse.coldlfs]=lfsctl/umount_helper.c
)

words() {
    grep -oE '[^ ]+' <<<"$1" | sort -u
}

# agree WHAT LIST OTHER-WHAT OTHER-LIST
agree() {
    [[ $2 && $4 ]] || fail "found nothing in $1, or in $3"
    diff -u --label "$1" --label "$3" <(words "$2") <(words "$4") || fail "$1 and $3 differ"
}

# Letters are tried one by one. Words are read from getopt's table, and then tried.
real_flags() {
    local flag

    for flag in -{a..z} -{A..Z} $(grep -oP '\{"\K[a-z-]+(?=", \w+_argument)' "$TOP/tools/${PARSERS[$1]}" |
        sed 's/^/--/'); do
        [[ $("$1" "$flag" 2>&1) == *': unknown option'* ]] || echo " $flag"
    done
}

help_flags() {
    "$@" --help | sed -nE 's/^ {2,6}(-([^ ]| [^ ])*).*/\1/p' | grep -oE -- '(^| )--?[[:alpha:]][a-z0-9-]*'
}

# The flags in the mdoc source on standard input. After Fl, "a , b" and "a | b" name two.
mdoc_flags() {
    awk '/^\./ {
        for (i = 1; i <= NF; i++) {
            if ($i ~ /^\.?Fl$/) listing = 1
            else if ($i ~ /^[A-Z][a-z]$/) listing = 0
            else if (listing && $i !~ /^[,|.]$/) print " -" $i
        }
        listing = 0
    }'
}

lfsctl_commands() {
    lfsctl --help | sed -nE 's/^  ([a-z][a-z-]*) .*/\1/p'
}

mount_options() {
    mount.coldlfs --help | sed -nE '/^Options/,$ s/^  ([a-z_]+).*/\1/p'
}

# completions WORD...: what Tab offers for the last.
completions() {
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE=$*
    COMP_POINT=${#COMP_LINE}
    _coldlfs
    printf ' %s\n' "${COMPREPLY[@]}"
}

load_completion() {
    # shellcheck source=/dev/null
    source "/usr/share/bash-completion/completions/$1"
    equal "$(complete -p "$1")" "complete -o default -F _coldlfs $1"
}

test_each_program_documents_and_completes_the_flags_that_it_has() {
    install_programs
    for program in "${!PARSERS[@]}"; do
        flags=$(real_flags "$program")
        agree "$program" "$flags" "its --help" "$(help_flags "$program")"
        agree "$program" "$flags" "its man page" "$(grep '^\.It Fl' "$TOP/man/$program.8" | mdoc_flags)"
        [[ $program != umount* ]] || continue
        load_completion "$program"
        agree "$program" "$flags" "its completion" "$(completions "$program" -)"
    done
}

# lfsctl parses and prints its help from the same tables.
test_lfsctl_documents_and_completes_its_commands_and_their_flags() {
    local page=$TOP/man/lfsctl.8

    install_programs
    load_completion lfsctl
    commands=$(lfsctl_commands)
    agree lfsctl "$commands" "the sources" \
        "$(grep -hoP '^const struct command \K\w+(?=_command =)' "$TOP"/tools/lfsctl/*.c)"
    agree lfsctl "$commands" "its synopsis" \
        "$(awk '/^\.Sh DESC/ { exit } last == ".Nm" && $1 == ".Cm" { print $2 } { last = $0 }' "$page")"
    agree lfsctl "$commands" "its sections" "$(sed -nE 's/^\.Ss ([a-z-]+)$/\1/p' "$page")"
    agree lfsctl "$commands" "its completion" "$(completions lfsctl '')"
    for command in $commands; do
        flags=$(help_flags lfsctl "$command")
        # The command's lines of the synopsis, and the items of its section.
        documented=$(awk -v name="$command" '
            /^\.S[hs]/ { section = $2; synopsis = 0 }
            section == "SYNOPSIS" && last == ".Nm" { synopsis = $0 == ".Cm " name }
            synopsis || (section == name && /^\.It Fl/)
            { last = $0 }' "$page" | mdoc_flags)
        agree "lfsctl $command" "$flags" "its man page" "$documented --help --json"
        agree "lfsctl $command" "$flags" "its completion" "$(completions lfsctl "$command" -)"
    done
}

test_the_mount_options_are_documented_and_completed() {
    install_programs
    load_completion mount.coldlfs
    options=$(mount_options)
    documented=$(sed -nE '/^\.It Cm /{s/^\.It Cm //; s/ (Ns|Pq) .*//; s/ ,//g; p}' \
        "$TOP/man/mount.coldlfs.8" | tr ' ' '\n')
    for option in $options; do
        grep -qx "$option" <<<"$documented" || fail "mount.coldlfs(8) lacks the option $option"
    done
    for option in $documented; do
        refuses . mount.coldlfs absent absent -o "$option"
        did_not_say 'unknown option'
    done
    agree mount.coldlfs "$options" "its completion" "$(completions mount.coldlfs -o '' | tr -d =)"
    equal "$(completions mount.coldlfs pool mnt -o ro,on_p)" ' ro,on_percent='
    start 1
    equal "$(completions lfsctl status "$PWD/")" " $PWD/mnt"
    equal "$(completions lfsctl set mnt half)" ' half_life='
    equal "$(completions lfsctl where '')" ' '
    equal "$(completions lfsctl clean --disk '')" ' '
}

test_the_installed_pages_and_units_are_sound() {
    install_programs
    for page in "$STAGE"/usr/share/man/man8/*; do
        gzip -t <"$page"
        prints_nothing mandoc -T lint -W warning "$page"
    done
    for program in "$STAGE"/usr/{bin,sbin}/*; do
        test -e "/usr/share/man/man8/${program##*/}.8.gz"
    done
    prints_nothing systemd-analyze verify --man=no /usr/lib/systemd/system/coldlfs-scrub.{timer,service}
    test -e /usr/lib/udev/rules.d/69-coldlfs.rules
}
