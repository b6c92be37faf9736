#include "tools/mount/utab.h"

#include "tools/lfsctl/umount_helper.h"

#include <errno.h>
#include <libmount.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Not the pool's directory: mount(8) would take the entry for its own, and drop its options. */
#define SOURCE "coldlfs"
#define LINE_START "SRC=" SOURCE " TARGET="

/* An earlier mount may have left its entry, which serves again. */
static bool is_listed(const char *path, const char *mountpoint)
{
    FILE *table = path ? fopen(path, "re") : NULL;
    char *target = mnt_mangle(mountpoint), *line = NULL;
    size_t capacity = 0;
    bool listed = false;

    while (table && target && !listed && getline(&line, &capacity, table) > 0) {
        char *rest = strstr(line, LINE_START);

        if (rest) {
            rest += strlen(LINE_START);
            listed = !strcmp(strsep(&rest, " "), target);
        }
    }
    free(line);
    free(target);
    if (table)
        fclose(table);
    return listed;
}

static int add_entry(struct libmnt_update *update, struct libmnt_fs *entry, const char *mountpoint)
{
    if (mnt_fs_set_source(entry, SOURCE) || mnt_fs_set_target(entry, mountpoint) ||
        mnt_fs_set_options(entry, "x-coldlfs.wait"))
        return -ENOMEM;

    const int err = mnt_update_set_fs(update, 0, NULL, entry);
    if (err)
        return err < 0 ? err : -EINVAL;
    return is_listed(mnt_update_get_filename(update), mountpoint) ? 0
                                                                  : mnt_update_table(update, NULL);
}

int utab_announce(const char *mountpoint)
{
    if (geteuid() || access("/sbin/" UMOUNT_HELPER, X_OK))
        return 0;

    struct libmnt_update *update = mnt_new_update();
    struct libmnt_fs *entry = mnt_new_fs();
    const int err = update && entry ? add_entry(update, entry, mountpoint) : -ENOMEM;

    mnt_unref_fs(entry);
    mnt_free_update(update);
    return err;
}
