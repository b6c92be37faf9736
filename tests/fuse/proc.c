/* The two readers of files under /proc: a caller's signals, and the table of mounts. */
#include "tests/support/scratch.h"

#include "fs/fuse/process.h"
#include "tools/lfsctl/locate.h"

#include <signal.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define BIT(number) (1u << ((number)-1))

static const char mounts[] =
    "20 1 254:0 / / rw - ext4 /dev/vda rw\n"
    "30 20 0:40 / /other rw - fuse.sshfs host: rw\n"
    "31 20 0:41 / /my\\040films\\012\\134 rw shared:5 - fuse.coldlfs /pool rw\n"
    "32 20 0:42 /part /bound rw - fuse.coldlfs /pool2 rw\n"
    "33 20 0:42 / /whole rw - fuse.coldlfs /pool2 rw\n"
    "34 20 0:43 / /first rw - fuse.coldlfs /pool3 rw\n"
    "35 20 0:43 / /second rw - fuse.coldlfs /pool3 rw\n"
    "cut short\n";

static FILE *open_text(const char *text)
{
    FILE *file = fmemopen((void *)text, strlen(text), "r");

    assert_non_null(file);
    return file;
}

static bool is_dying(unsigned own, unsigned shared, unsigned blocked, unsigned caught)
{
    char text[256];

    snprintf(text, sizeof text,
             "Name:\tSigPnd:ff\nSigPnd:\t%016x\nShdPnd:\t%016x\nSigBlk:\t%016x\nSigCgt:\t%016x\n",
             own, shared, blocked, caught);
    FILE *status = open_text(text);
    const bool dying = lfs_status_is_dying(status);
    fclose(status);
    return dying;
}

static void only_a_fatal_signal_ends_a_wait(void **state)
{
    (void)state;
    assert_true(is_dying(BIT(SIGKILL), 0, 0, 0));
    assert_true(is_dying(0, BIT(SIGQUIT), 0, BIT(SIGALRM)));
    assert_true(is_dying(BIT(SIGKILL), BIT(SIGALRM), 0, BIT(SIGALRM)));
    assert_false(is_dying(0, 0, 0, 0));
    assert_false(is_dying(0, BIT(SIGALRM), 0, BIT(SIGALRM)));
    assert_false(is_dying(0, BIT(SIGTERM), BIT(SIGTERM), 0));
    assert_false(is_dying(0, BIT(SIGTSTP), 0, 0));
    assert_false(lfs_process_is_dying((uint32_t)getpid()));
    assert_true(lfs_process_is_dying(0));
}

static bool find(unsigned device_minor, const char *path, struct location *location)
{
    FILE *table = open_text(mounts);
    const bool found = locate_in(table, makedev(0, device_minor), path, location);

    fclose(table);
    return found;
}

static void a_mount_is_found_by_its_device_whatever_its_name(void **state)
{
    struct location location;

    (void)state;
    assert_true(find(41, "/my films\n\\/a", &location));
    assert_string_equal(location.mountpoint, "/my films\n\\");
    assert_false(location.is_mountpoint || location.elsewhere[0]);
    assert_true(find(41, "/my films\n\\", &location) && location.is_mountpoint);
    assert_false(find(40, "/other", &location));
    assert_false(find(4, "/", &location));
}

static void a_bind_mount_leads_to_the_root_of_the_pool(void **state)
{
    struct location location;

    (void)state;
    assert_true(find(42, "/bound", &location) && !location.is_mountpoint);
    assert_string_equal(location.mountpoint, "/whole");
    assert_string_equal(location.elsewhere, "/bound");
    assert_true(find(43, "/second", &location) && location.is_mountpoint);
    assert_string_equal(location.mountpoint, "/second");
    assert_string_equal(location.elsewhere, "/first");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_fatal_signal_ends_a_wait),
        cmocka_unit_test(a_mount_is_found_by_its_device_whatever_its_name),
        cmocka_unit_test(a_bind_mount_leads_to_the_root_of_the_pool),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
