# shellcheck shell=bash
# Bash completion for the coldlfs programs. Every name comes from the program's own --help.

# _coldlfs_flags COMMAND...: each flag, with the name of its value if it takes one.
_coldlfs_flags() {
    "$@" --help 2>/dev/null | sed -nE 's/^ {2,6}(-([^ ]| [^ ])*).*/\1/p' | sed 's/, /\n/g'
}

# The options after -o, each with "=". mount.coldlfs is not on every user's PATH.
_coldlfs_options() {
    PATH=$PATH:/usr/sbin:/sbin mount.coldlfs --help 2>/dev/null |
        sed -nE '/^Options/,$ s/^  ([a-z_]+).*/\1=/p'
}

_coldlfs_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -P "${3-}" -- "$2")
}

# The last of a list such as "idle=5m,on_p". Bash has split the word at each "=".
_coldlfs_offer_option() {
    local before=${1%"${1##*,}"}

    [[ $1 == *,* || ${COMP_WORDS[COMP_CWORD - 1]} != = ]] || return 0
    _coldlfs_offer "$(_coldlfs_options)" "${1##*,}" "$before"
    compopt -o nospace +o default 2>/dev/null || true
}

# Whether the word at the cursor belongs to the value of -o.
_coldlfs_is_in_options() {
    [[ ${COMP_LINE:0:COMP_POINT} =~ \ -o\ +[^\ ]*$ ]]
}

_coldlfs_offer_operand() {
    local word=$1 command=${COMP_WORDS[1]} usage mounts line=${COMP_LINE:0:COMP_POINT}

    usage=$("${COMP_WORDS[0]}" "$command" --help 2>/dev/null) || return 0
    [[ ${usage%%$'\n'*} == *MOUNTPOINT* ]] || return 0
    if [[ $line =~ ^\ *[^\ ]+\ +[^\ ]+(\ +-[^\ ]*)*\ +[^\ ]*$ ]]; then
        # A name that would need quoting is left to the completion of file names.
        mounts=$(findmnt -rn -t fuse.coldlfs -o TARGET | grep -E '^[[:alnum:]/._+-]+$')
        _coldlfs_offer "$mounts" "$word"
    elif [[ $command == set ]]; then
        _coldlfs_offer_option "$word"
    fi
}

_coldlfs() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} flags
    local command=("${COMP_WORDS[0]}")

    COMPREPLY=()
    [[ ${command[0]} != *lfsctl ]] || ((COMP_CWORD == 1)) || command+=("${COMP_WORDS[1]}")
    flags=$(_coldlfs_flags "${command[@]}")
    if _coldlfs_is_in_options; then
        _coldlfs_offer_option "$word"
    elif [[ $word == -* ]]; then
        _coldlfs_offer "$(cut -d ' ' -f 1 <<<"$flags")" "$word"
    elif [[ ${command[0]} != *lfsctl || $'\n'$flags == *$'\n'"$previous "* ]]; then
        return 0
    elif ((COMP_CWORD == 1)); then
        _coldlfs_offer "$("${command[0]}" --help | sed -nE 's/^  ([a-z][a-z-]*) .*/\1/p')" "$word"
    else
        _coldlfs_offer_operand "$word"
    fi
}

complete -o default -F _coldlfs lfsctl mkfs.coldlfs mount.coldlfs fsck.coldlfs
