/*
 * The system disk changes a closed index, and no time stamp tells of it. Every row that is left
 * passes its own checksum, and yet nothing may be lost from the data disks.
 */
#include "tests/crash/index_copies.h"
#include "tests/crash/verdict.h"

#include "fs/base/file.h"
#include "fs/index/vet.h"
#include "fs/log/snapshot.h"
#include "fs/pool/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define FILES 120u
#define PAGE_BYTES 4096u

enum {
    BRANCH = 1,
    LEAF = 2
};

/* As LMDB lays one out. */
struct page {
    uint64_t number;
    uint16_t unused, kind;
    uint16_t entries_end, nodes_start;
    uint16_t entries[];
};

static size_t size_of_file(unsigned file)
{
    return file % 40 ? 100 : LFS_MIB;
}

static const char *name_of_file(unsigned file)
{
    static char name[16];

    snprintf(name, sizeof name, "file%u", file);
    return name;
}

static struct fixture *closed_pool(void)
{
    struct fixture *fixture = fixture_create(1);

    for (unsigned i = 0; i < FILES; i++)
        assert_int_equal(fixture_put_file(fixture, name_of_file(i), i, size_of_file(i)), 0);
    fixture_close(fixture);
    return fixture;
}

/* Replaces the file, and has the seal's first line describe the new one. */
static void put_back_silently(const struct index_copy *index, const char *directory)
{
    char path[PATH_MAX], seal[256];
    struct stat status;
    uint8_t *old;
    size_t size;

    index_copy_put_back(index, directory);
    assert_int_equal(lfs_path_join(path, directory, LFS_INDEX_FILE), 0);
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(lfs_file_load(directory, LFS_INDEX_SEAL_FILE, sizeof seal, &old, &size), 0);
    snprintf(seal, sizeof seal, "%ju %jd %jd.%09ld %jd.%09ld%s", (uintmax_t)status.st_ino,
             (intmax_t)status.st_size, (intmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
             (intmax_t)status.st_ctim.tv_sec, status.st_ctim.tv_nsec, strchr((char *)old, '\n'));
    assert_int_equal(lfs_file_replace(directory, LFS_INDEX_SEAL_FILE, lfs_bytes_of_text(seal)), 0);
    free(old);
}

static size_t entries_in(const struct page *page)
{
    return (page->entries_end - sizeof *page) / sizeof *page->entries;
}

static bool hide_the_first_row(struct page *page)
{
    if (page->kind != LEAF || entries_in(page) < 2)
        return false;
    page->entries_end -= sizeof *page->entries;
    memmove(page->entries, page->entries + 1, entries_in(page) * sizeof *page->entries);
    return true;
}

/* Scans still meet every row, but searches miss those of the second child. */
static bool mislead_searches(struct page *page)
{
    const size_t node_header_bytes = 8;

    if (page->kind != BRANCH)
        return false;
    ((uint8_t *)page)[page->entries[1] + node_header_bytes] = 0xff;
    return true;
}

/* The two things that could make the damage last. Either may be refused. */
static void write_and_take_a_snapshot(struct fixture *fixture)
{
    struct lfs_log *log = lfs_pool_log(fixture->pool);
    struct lfs_error error = {0};

    if (!fixture_put_file(fixture, "new", FILES, 3 * LFS_MIB))
        fixture_sync(fixture);
    lfs_log_lock(log);
    lfs_snapshot_take(log);
    lfs_log_unlock(log);
    fixture_try_close(fixture, &error);
}

static void require_every_file(struct fixture *fixture)
{
    assert_int_equal(verdict_of_check(fixture, CHECK_REPAIR | CHECK_DATA).remaining, 0);
    fixture_open(fixture);
    for (unsigned i = 0; i < FILES; i++)
        assert_int_equal(fixture_check_file(fixture, name_of_file(i), i, size_of_file(i)), 0);
}

struct catches {
    unsigned at_mount, later;
};

static struct catches harm_each_page(bool (*harm)(struct page *page))
{
    struct catches catches = {0};
    struct index_copy index = {0};
    size_t offset = 2 * PAGE_BYTES; /* past LMDB's headers */

    do {
        struct fixture *fixture = closed_pool();

        index_copy_take(&index, fixture->directory);
        while (offset < index.size_bytes && !harm((struct page *)(index.data + offset)))
            offset += PAGE_BYTES;
        offset += PAGE_BYTES;
        put_back_silently(&index, fixture->directory);

        const int err = fixture_try_open(fixture, LFS_OPEN_WRITE, NULL);
        assert_true(!err || err == -LFS_EINDEX);
        catches.at_mount += err != 0;
        if (!err)
            write_and_take_a_snapshot(fixture);
        catches.later += rig_said(fixture->rig, "read-only: the index is damaged");
        require_every_file(fixture);
        fixture_destroy(fixture);
    } while (offset < index.size_bytes);
    print_message("%u were caught at mount, and %u later\n", catches.at_mount, catches.later);
    free(index.data);
    return catches;
}

static void a_hidden_row_is_neither_left_out_of_a_snapshot_nor_written_over(void **state)
{
    const struct catches catches = harm_each_page(hide_the_first_row);

    (void)state;
    assert_true(catches.at_mount > 0);
    assert_true(catches.later > 0);
}

static void rows_that_searches_miss_are_not_left_out_of_a_snapshot(void **state)
{
    (void)state;
    assert_true(harm_each_page(mislead_searches).later > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hidden_row_is_neither_left_out_of_a_snapshot_nor_written_over),
        cmocka_unit_test(rows_that_searches_miss_are_not_left_out_of_a_snapshot),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
