# shellcheck shell=bash
# Debian 12 roots for the system tests, so that nothing is installed or started on the host.
#
# A script that sources this is first run again as root, in mount and process namespaces of its own.
# However it ends, the kernel then ends its servers and frees its mounts.

HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
TOP=${HERE%/tests/system}
BOOTSTRAP=${COLDLFS_BOOTSTRAP:-$TOP/.cache/bookworm.tar}
SERVERS=$TOP/.cache/servers
ROOT_ENVIRONMENT=(PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root LC_ALL=C DEBIAN_FRONTEND=noninteractive)
# shellcheck source=recipes.sh
source "$HERE/recipes.sh"

die() {
    echo "${0#"$TOP"/}: $1" >&2
    exit 1
}

# isolate BUILD-DIRECTORY ARGUMENT...: returns in the namespaces, with BUILD and WORK set.
isolate() {
    local status=0

    [[ -d ${1-} ]] || die "give the build directory as the first argument"
    ((EUID == 0)) || exec sudo --preserve-env=COLDLFS_BOOTSTRAP,http_proxy,https_proxy "$0" "$@"
    BUILD=$(realpath "$1")
    WORK=${COLDLFS_SYSTEM_WORK-}
    [[ ! $WORK ]] || return 0
    WORK=$(mktemp -d /var/tmp/coldlfs-system.XXXXXX)
    trap 'rm -rf --one-file-system "$WORK"' EXIT
    COLDLFS_SYSTEM_WORK=$WORK setpriv --pdeathsig KILL \
        unshare --mount --pid --mount-proc --kill-child "$0" "$@" </dev/null || status=$?
    exit "$status"
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    "$@" >"$WORK/log" 2>&1 && return
    tail -n 40 "$WORK/log" >&2
    die "failed: $*"
}

host_mirror() {
    # shellcheck disable=SC2016 # apt's own placeholder
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u |
        grep -m 1 . || die "apt knows no Debian mirror; run apt-get update"
}

make_bootstrap() {
    local mirror proxy=${http_proxy-}

    echo "Bootstrapping Debian 12 into $BOOTSTRAP"
    mirror=$(host_mirror)
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    quietly env ${proxy:+"http_proxy=$proxy"} unshare --mount \
        debootstrap --variant=minbase bookworm "$WORK/bootstrap" "$mirror"
    mkdir -p "$(dirname "$BOOTSTRAP")"
    tar -C "$WORK/bootstrap" --numeric-owner -cf "$BOOTSTRAP.part" .
    mv "$BOOTSTRAP.part" "$BOOTSTRAP"
}

# unpack_root DIRECTORY: a minimal Debian that reaches packages as the host does, and starts nothing.
unpack_root() {
    local mirror

    [[ -e $BOOTSTRAP ]] || make_bootstrap
    mirror=$(host_mirror)
    mkdir -p "$1"
    tar -C "$1" --numeric-owner -xf "$BOOTSTRAP"
    echo "deb $mirror bookworm main" >"$1/etc/apt/sources.list"
    apt-config dump | sed -nE '/^Acquire::(https?::Proxy|Check-Valid-Until|Check-Date)/Ip' \
        >"$1/etc/apt/apt.conf.d/90host"
    cp -L --remove-destination /etc/hosts /etc/resolv.conf "$1/etc"
    echo force-unsafe-io >"$1/etc/dpkg/dpkg.cfg.d/throwaway"
    printf '#!/bin/sh\nexit 101\n' >"$1/usr/sbin/policy-rc.d"
    chmod 755 "$1/usr/sbin/policy-rc.d"
}

# in_root DIRECTORY COMMAND...: by pivot_root, since a chroot cannot make namespaces of its own.
in_root() {
    # shellcheck disable=SC2016 # for the inner shell
    unshare --mount env -i "${ROOT_ENVIRONMENT[@]}" ${http_proxy:+"http_proxy=$http_proxy"} bash -ec '
        mount --rbind "$0" "$0"
        cd "$0"
        mount -t proc proc proc
        mount --rbind /sys sys
        mount --rbind /dev dev
        pivot_root . mnt
        cd /
        umount --lazy --internal-only /mnt
        exec "$@"' "$@"
}

# Sets PACKAGE.
build_package() {
    quietly cmake --build "$BUILD" --target mkfs.coldlfs mount.coldlfs fsck.coldlfs lfsctl
    quietly cpack --config "$BUILD/CPackConfig.cmake" -B "$WORK/package"
    PACKAGE=$(echo "$WORK"/package/*.deb)
}

# The root with every server that a recipe installs, and what boots. It is kept between runs.
make_servers() {
    local wanted

    wanted="$(sed -n 's/^apt-get install -y //p' "$TOP/docs/sharing.md" | xargs -n 1 | sort -u |
        xargs) $*"
    [[ ! -e $SERVERS/complete || $(<"$SERVERS/complete") != "$wanted" ]] || return 0
    echo "Installing into $SERVERS: $wanted"
    rm -rf --one-file-system "$SERVERS"
    unpack_root "$SERVERS"
    quietly in_root "$SERVERS" apt-get update
    # shellcheck disable=SC2086 # a list of names
    quietly in_root "$SERVERS" apt-get install -y --no-install-recommends $wanted
    quietly in_root "$SERVERS" apt-get clean
    echo "$wanted" >"$SERVERS/complete"
}

# make_host DIRECTORY: a throwaway copy of the servers' root, with the package and the tests.
make_host() {
    make_servers attr dbus e2fsprogs fuse3 iproute2 jq kmod libisal2 libjansson4 liblmdb0 liburing2 \
        linux-image-cloud-amd64 procps systemd-sysv udev
    mkdir "$1" "$1.layer"
    mount -t tmpfs layer "$1.layer"
    mkdir "$1.layer"/{upper,work}
    mount -t overlay -o "lowerdir=$SERVERS,upperdir=$1.layer/upper,workdir=$1.layer/work" host "$1"
    # No name is ever looked up outside.
    echo 'hosts: files' >"$1/etc/nsswitch.conf"
    : >"$1/etc/resolv.conf"
    printf '127.0.0.1 localhost\n' >"$1/etc/hosts"
    mkdir -p "$1/test/tests/mount"
    cp -r "$TOP/docs" "$1/test"
    cp -r "$TOP/tests/system" "$1/test/tests"
    cp -r "$TOP/tests/mount/lib" "$1/test/tests/mount"
    cp "$PACKAGE" "$1/root"
}
