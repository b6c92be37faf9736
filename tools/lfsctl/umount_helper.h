/* What lfsctl does under the name that umount(8), and so systemd, runs for a mounted pool. */
#ifndef TOOLS_LFSCTL_UMOUNT_HELPER_H
#define TOOLS_LFSCTL_UMOUNT_HELPER_H

#define UMOUNT_HELPER "umount.fuse.coldlfs"

/* Returns an exit status of umount(8). */
int umount_helper_main(int argc, char **argv);

#endif
