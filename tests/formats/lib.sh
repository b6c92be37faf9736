# shellcheck shell=bash
# What storing a pool and opening a stored one have in common. For tests/mount/run.

# A pool remembers its disks' paths, so every stored pool lives at /mnt, in the test's namespace.
enter_home() {
    mount --bind . /mnt
    cd /mnt || exit
    mkdir -p mnt
}

# Everything that a user can see of the tree, in a form that does not depend on the tools' versions.
describe_tree() (
    cd mnt || exit
    find . -type d -printf '%p %M %U:%G %T@ %n\n' -o -printf '%p %M %U:%G %T@ %n %s %l\n' | sort
    find . -type f -exec sha256sum {} + | sort
    find . \( -type b -o -type c \) -exec stat -c '%n %t:%T' {} + | sort
    find . -print0 | sort -z | xargs -0 getfattr --no-dereference --dump --match - --encoding hex
)
