/*
 * Lines of fields between tabs, with text escaped:
 *
 *     coldlfs-members  1
 *     pool  UUID  SALT  SEGMENT-BYTES  LABEL
 *     code  CODE
 *     disk  ID  PATH  SERIAL  MEMBER-ROW-IN-HEX
 *     end
 */
#include "fs/pool/roster.h"

#include "fs/base/arith.h"
#include "fs/base/codec.h"
#include "fs/base/file.h"
#include "fs/base/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uuid/uuid.h>

#define FIRST_LINE "coldlfs-members\t1"
#define FILE_MAX_BYTES (32 * LFS_MIB)
#define FIELDS 5u

struct lfs_roster_path {
    struct lfs_roster_path *earlier;
    char text[];
};

struct lfs_roster *lfs_roster_create(void)
{
    return calloc(1, sizeof(struct lfs_roster));
}

void lfs_roster_destroy(struct lfs_roster *roster)
{
    for (uint32_t i = 0; roster && i < LFS_DISKS_MAX && roster->disks[i]; i++) {
        for (struct lfs_roster_path *path = roster->disks[i]->path, *next; path; path = next) {
            next = path->earlier;
            free(path);
        }
        free(roster->disks[i]);
    }
    free(roster);
}

int lfs_roster_extend(struct lfs_roster *roster, uint32_t count)
{
    while (roster->count < count) {
        if (!roster->disks[roster->count]) /* else it was taken back, and is blank */
            roster->disks[roster->count] = calloc(1, sizeof(struct lfs_roster_disk));
        if (!roster->disks[roster->count])
            return -ENOMEM;
        roster->count++;
    }
    return 0;
}

int lfs_roster_set_path(struct lfs_roster *roster, lfs_disk_id_t disk, const char *path)
{
    const char *text = path ? path : "";
    const size_t size = strlen(text) + 1;

    if (!strcmp(text, lfs_roster_path(roster, disk)))
        return 0;

    struct lfs_roster_path *copy = malloc(sizeof *copy + size);
    if (!copy)
        return -ENOMEM;
    copy->earlier = roster->disks[disk]->path;
    memcpy(copy->text, text, size);
    roster->disks[disk]->path = copy;
    return 0;
}

const char *lfs_roster_path(const struct lfs_roster *roster, lfs_disk_id_t disk)
{
    const struct lfs_roster_path *path = roster->disks[disk]->path;

    return path ? path->text : "";
}

void lfs_roster_super(const struct lfs_roster *roster, lfs_disk_id_t disk, struct lfs_super *super)
{
    *super = (struct lfs_super){
        .version = LFS_FORMAT_VERSION,
        .incompatible = roster->pool.code.kind == LFS_CODE_NONE ? 0 : LFS_FEATURE_PARITY,
        .feature_names = LFS_FEATURE_NAMES,
        .pool = roster->pool,
        .disk = disk,
        .disk_count = roster->count,
        .member = roster->disks[disk]->member,
    };
    super->member.flags = 0;
    for (size_t i = 0; i < LFS_GROUP_MAX; i++)
        super->seats[i].disk = LFS_NO_DISK;
    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        const struct lfs_member *other = &roster->disks[id]->member;

        if (super->member.grouped && other->grouped && other->group == super->member.group)
            super->seats[other->position] =
                (struct lfs_seat){id, other->slots, other->edition, other->uuid};
    }
}

bool lfs_member_is_named(const struct lfs_member *member)
{
    return !lfs_uuid_equal(&member->uuid, &(const struct lfs_uuid){0});
}

/* Of two disks that claim one seat, the later has it. */
static void settle_seat(struct lfs_roster *roster, struct lfs_member *member)
{
    for (lfs_disk_id_t id = 0; id < roster->count && member->grouped; id++) {
        struct lfs_member *other = &roster->disks[id]->member;
        struct lfs_member *loser = other->edition > member->edition ? member : other;

        if (other == member || !other->grouped || other->group != member->group ||
            other->position != member->position)
            continue;
        loser->grouped = false;
        loser->role = LFS_ROLE_DATA;
        loser->slots = loser->group = loser->position = 0;
    }
}

bool lfs_roster_learn(struct lfs_roster *roster, lfs_disk_id_t disk, const struct lfs_member *told)
{
    struct lfs_member *known = &roster->disks[disk]->member;
    const bool same = lfs_uuid_equal(&known->uuid, &told->uuid);
    const bool later = lfs_member_is_named(told) &&
                       (!lfs_member_is_named(known) || told->edition > known->edition);
    /* A seat tells neither size nor profile. */
    const struct lfs_member fuller = same && !told->size_bytes ? *known : *told;

    if (later && !same)
        *roster->disks[disk]->serial = '\0';
    if (later)
        *known = *told;
    if (later || same) {
        known->size_bytes = fuller.size_bytes;
        memcpy(known->profile, fuller.profile, sizeof known->profile);
    }
    known->flags &= ~LFS_MEMBER_UNFINISHED;
    if (later)
        settle_seat(roster, known);
    return later;
}

void lfs_roster_learn_seats(struct lfs_roster *roster, const struct lfs_super *super)
{
    for (uint32_t position = 0; position < LFS_GROUP_MAX; position++) {
        const struct lfs_seat *seat = &super->seats[position];
        const struct lfs_member told = {
            .uuid = seat->uuid,
            .role = position < super->pool.code.data ? LFS_ROLE_DATA : LFS_ROLE_PARITY,
            .slots = seat->slots,
            .grouped = true,
            .group = super->member.group,
            .position = position,
            .edition = seat->edition,
        };

        if (seat->disk < roster->count)
            lfs_roster_learn(roster, seat->disk, &told);
    }
}

static bool parse_number(const char *text, uint64_t most, uint64_t *number)
{
    char *end;

    errno = 0;
    *number = strtoull(text, &end, 10);
    return isdigit((uint8_t)*text) && !*end && !errno && *number <= most;
}

static bool parse_text(char *field, char *text, size_t size)
{
    return lfs_unescape(field) && memccpy(text, field, '\0', size);
}

static bool parse_member(const char *hex, struct lfs_member *member)
{
    struct lfs_value value = {0};

    for (; isxdigit((uint8_t)hex[0]) && isxdigit((uint8_t)hex[1]); hex += 2) {
        if (value.size == sizeof value.data)
            return false;
        value.data[value.size++] = (uint8_t)strtoul((const char[]){hex[0], hex[1], 0}, NULL, 16);
    }
    return !*hex && !lfs_member_unpack(LFS_BYTES_OF(value), member);
}

static bool split(char *line, const char *word, char *fields[FIELDS])
{
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = strsep(&line, "\t");
    return fields[FIELDS - 1] && !line && !strcmp(fields[0], word);
}

static bool parse_pool(char *line, struct lfs_identity *pool)
{
    char *fields[FIELDS];
    uint64_t segment_bytes = 0;
    const bool good = split(line, "pool", fields) && !uuid_parse(fields[1], pool->uuid.bytes) &&
                      parse_number(fields[2], UINT64_MAX, &pool->salt) &&
                      parse_number(fields[3], LFS_SEGMENT_MAX_BYTES, &segment_bytes) &&
                      parse_text(fields[4], pool->label, sizeof pool->label);

    pool->segment_bytes = (uint32_t)segment_bytes;
    return good && segment_bytes && segment_bytes % LFS_MIB == 0;
}

static int parse_disk(char *line, struct lfs_roster *roster)
{
    char *fields[FIELDS];
    uint64_t id;

    if (!split(line, "disk", fields) || !parse_number(fields[1], LFS_DISKS_MAX - 1, &id) ||
        id != roster->count)
        return -LFS_ECORRUPT;
    if (lfs_roster_extend(roster, roster->count + 1))
        return -ENOMEM;

    struct lfs_roster_disk *disk = roster->disks[id];
    if (!lfs_unescape(fields[2]) || strlen(fields[2]) >= PATH_MAX ||
        !parse_text(fields[3], disk->serial, sizeof disk->serial) ||
        !parse_member(fields[4], &disk->member))
        return -LFS_ECORRUPT;
    return lfs_roster_set_path(roster, (lfs_disk_id_t)id, fields[2]);
}

int lfs_roster_parse(struct lfs_roster *roster, char *text, uint32_t *line)
{
    for (*line = 1; text; ++*line) {
        char *next = strsep(&text, "\n");
        int err;

        if (*line == 1)
            err = strcmp(next, FIRST_LINE) ? -LFS_ECORRUPT : 0;
        else if (*line == 2)
            err = parse_pool(next, &roster->pool) ? 0 : -LFS_ECORRUPT;
        else if (*line == 3)
            err = strncmp(next, "code\t", 5) || lfs_code_parse(next + 5, &roster->pool.code, NULL)
                      ? -LFS_ECORRUPT
                      : 0;
        else if (roster->count && !strcmp(next, "end"))
            return 0;
        else
            err = parse_disk(next, roster);
        if (err)
            return err;
    }
    return -LFS_ECORRUPT;
}

int lfs_roster_load(struct lfs_roster *roster, const char *directory, struct lfs_error *error)
{
    uint8_t *text = NULL;
    size_t size;
    uint32_t line = 0;
    int err = lfs_file_load(directory, LFS_ROSTER_FILE, FILE_MAX_BYTES, &text, &size);

    if (!err)
        err = lfs_roster_parse(roster, (char *)text, &line);
    free(text);
    if (!err)
        return 0;
    if (err == -ENOENT)
        lfs_fail(error, err, "%s is not a coldlfs pool: it has no list of members", directory);
    else if (err == -LFS_ECORRUPT)
        lfs_fail(error, err, "%s/" LFS_ROSTER_FILE " is damaged in line %" PRIu32, directory, line);
    else
        return lfs_fail(error, err, "cannot read %s/" LFS_ROSTER_FILE ": %s", directory,
                        lfs_strerror(err));
    lfs_advise(error, "Make it anew from the disks: fsck.coldlfs --rebuild POOL DISK...");
    return err == -ENOENT ? err : -EINVAL;
}

static void print_escaped(FILE *out, const char *raw)
{
    char text[LFS_ESCAPED_BYTES(PATH_MAX)];

    fprintf(out, "\t%s", lfs_escape(raw, text, sizeof text));
}

static void print_roster(FILE *out, const struct lfs_roster *roster)
{
    char uuid[LFS_UUID_TEXT_BYTES];
    char code[LFS_CODE_TEXT_BYTES];
    struct lfs_value value;

    fprintf(out, FIRST_LINE "\npool\t%s\t%" PRIu64 "\t%" PRIu32,
            lfs_uuid_text(&roster->pool.uuid, uuid), roster->pool.salt, roster->pool.segment_bytes);
    print_escaped(out, roster->pool.label);
    fprintf(out, "\ncode\t%s", lfs_code_text(&roster->pool.code, code));
    for (lfs_disk_id_t id = 0; id < roster->count; id++) {
        fprintf(out, "\ndisk\t%" PRIu32, id);
        print_escaped(out, lfs_roster_path(roster, id));
        print_escaped(out, roster->disks[id]->serial);
        fputc('\t', out);
        lfs_member_pack(&value, &roster->disks[id]->member);
        for (size_t i = 0; i < value.size; i++)
            fprintf(out, "%02x", value.data[i]);
    }
    fputs("\nend\n", out);
}

int lfs_roster_save(const struct lfs_roster *roster, const char *directory, struct lfs_error *error)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    int err = -ENOMEM;

    if (out) {
        print_roster(out, roster);

        const bool failed = ferror(out);
        if (!fclose(out) && !failed)
            err = lfs_file_replace(directory, LFS_ROSTER_FILE, lfs_bytes_of_text(text));
    }
    free(text);
    return err ? lfs_fail(error, err, "cannot write %s/" LFS_ROSTER_FILE ": %s", directory,
                          lfs_strerror(err))
               : 0;
}
