# shellcheck shell=bash
# A machine with coldlfs installed, as only this test's mount namespace sees it.

STAGE=$WORK/stage

# Also gives the test an empty /etc/fstab and /run, and takes the build off PATH.
install_programs() {
    DESTDIR=$STAGE cmake --install "$BUILD/tools/dist" --prefix /usr >/dev/null
    mkdir -p "$WORK"/etc/{upper,work}
    mount -t overlay -o "lowerdir=$STAGE/usr:/usr" installed /usr
    mount -t overlay -o "lowerdir=/etc,upperdir=$WORK/etc/upper,workdir=$WORK/etc/work" private /etc
    mount -t tmpfs -o mode=755 private /run
    : >/etc/fstab
    PATH=${PATH#"$BUILD/bin:"}
    hash -r
}

# fstab OPTIONS [PASS]
fstab() {
    echo "$PWD/pool $PWD/mnt coldlfs $1 0 ${2-0}" >/etc/fstab
}

no_daemon_is_left() {
    exits 1 pgrep --runstates D,R,S -x mount.coldlfs
}

# From now on, what is sent to /dev/log is a line of the file ./syslog.
listen_to_syslog() {
    mkdir "$WORK/dev"
    cp -a /dev/{null,zero,urandom,fuse} "$WORK/dev"
    ln -s /proc/self/fd "$WORK/dev/fd"
    mount --bind "$WORK/dev" /dev
    listen /dev/log >syslog &
    eventually test -S /dev/log
}
