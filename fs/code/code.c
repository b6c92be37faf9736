/* A code's name, and the losses that it survives. */
#include <coldlfs/code.h>

#include "fs/base/arith.h"
#include "fs/code/matrix.h"
#include "fs/code/solver.h"

#include <stdio.h>
#include <string.h>

bool lfs_code_is_valid(const struct lfs_code *code)
{
    switch (code->kind) {
    case LFS_CODE_NONE:
        return !code->data && !code->parity;
    case LFS_CODE_RS:
        return code->data >= 1 && code->data <= LFS_CODE_DATA_MAX && code->parity >= 1 &&
               code->parity <= LFS_CODE_PARITY_MAX;
    case LFS_CODE_FLAT:
        return (code->data == 5 && code->parity == 3) || (code->data == 4 && code->parity == 4);
    }
    return false;
}

static bool take_word(const char **text, const char *word)
{
    if (strncmp(*text, word, strlen(word)))
        return false;
    *text += strlen(word);
    return true;
}

/* A count stops growing once it is too large for any code. */
static bool take_count(const char **text, uint32_t *count)
{
    const char *const start = *text;

    for (*count = 0; **text >= '0' && **text <= '9'; ++*text)
        if (*count <= LFS_CODE_DATA_MAX)
            *count = *count * 10 + (uint32_t)(**text - '0');
    return *text != start;
}

static bool take_code(const char *text, struct lfs_code *code)
{
    *code = (struct lfs_code){LFS_CODE_NONE, 0, 0};
    if (take_word(&text, "rs:"))
        code->kind = LFS_CODE_RS;
    else if (take_word(&text, "flat:"))
        code->kind = LFS_CODE_FLAT;
    else
        return !strcmp(text, "none");
    return take_count(&text, &code->data) && take_word(&text, "+") &&
           take_count(&text, &code->parity) && !*text;
}

int lfs_code_parse(const char *text, struct lfs_code *code, struct lfs_error *error)
{
    struct lfs_code parsed;

    if (!take_code(text, &parsed)) {
        lfs_fail(error, -EINVAL, "'%s' is not a code", text);
    } else if (lfs_code_is_valid(&parsed)) {
        *code = parsed;
        return 0;
    } else if (parsed.kind == LFS_CODE_FLAT) {
        lfs_fail(error, -EINVAL, "there is no flat code '%s'", text);
    } else {
        lfs_fail(error, -EINVAL, "'%s' needs 1 to %u data disks and 1 to %u parity disks", text,
                 LFS_CODE_DATA_MAX, LFS_CODE_PARITY_MAX);
    }
    lfs_advise(error, "Use none, rs:K+M (such as rs:4+2), flat:5+3 or flat:4+4.");
    return -EINVAL;
}

const char *lfs_code_text(const struct lfs_code *code, char text[LFS_CODE_TEXT_BYTES])
{
    if (code->kind == LFS_CODE_NONE)
        snprintf(text, LFS_CODE_TEXT_BYTES, "none");
    else
        snprintf(text, LFS_CODE_TEXT_BYTES, "%s:%u+%u", code->kind == LFS_CODE_RS ? "rs" : "flat",
                 code->data, code->parity);
    return text;
}

bool lfs_code_survives(const struct lfs_code *code, uint64_t lost)
{
    const uint64_t data = lfs_bit(code->data) - 1;
    struct lfs_symbols symbols;
    uint64_t wake;

    if (code->kind == LFS_CODE_NONE)
        return !lost;
    lfs_symbols_of_code(code, data, &symbols);
    return lfs_code_activate(&symbols, ~lost, 0, lost & data, &wake);
}

struct odds {
    uint32_t survived, sets;
};

/* For flat codes, which are small enough to try every set. */
static struct odds odds_of_losing(const struct lfs_code *code, uint32_t disks)
{
    struct odds odds = {0, 0};

    for (uint64_t lost = 0; lost < lfs_bit(code->data + code->parity); lost++) {
        if (lfs_bit_count(lost) == disks) {
            odds.sets++;
            odds.survived += lfs_code_survives(code, lost);
        }
    }
    return odds;
}

static void describe_flat(const struct lfs_code *code, char *text, size_t size)
{
    static const char *const sets_of[] = {"", "disks", "pairs", "triples", "sets of four"};
    uint32_t sure = 0;
    struct odds next = odds_of_losing(code, 1);

    while (next.survived == next.sets && sure + 2 < code->parity &&
           sure + 3 < LFS_COUNT_OF(sets_of))
        next = odds_of_losing(code, ++sure + 1);

    const struct odds last = odds_of_losing(code, sure + 2);
    snprintf(text, size, "any %u disk%s, %u of the %u %s and %u of the %u %s", sure,
             sure == 1 ? "" : "s", next.survived, next.sets, sets_of[sure + 1], last.survived,
             last.sets, sets_of[sure + 2]);
}

void lfs_code_describe(const struct lfs_code *code, char *text, size_t size)
{
    if (code->kind == LFS_CODE_FLAT)
        describe_flat(code, text, size);
    else if (code->kind == LFS_CODE_RS)
        snprintf(text, size, "any %u disk%s", code->parity, code->parity == 1 ? "" : "s");
    else
        snprintf(text, size, "no disk");
}
