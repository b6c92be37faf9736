#include "tools/mkfs/arguments.h"

#include "tools/common/paths.h"
#include "tools/common/report.h"

#include <coldlfs/format.h>
#include <coldlfs/options.h>

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum long_option {
    OPTION_SIZE = 256,
    OPTION_SEGMENT_SIZE,
    OPTION_PROFILE,
    OPTION_CODE,
    OPTION_CACHE,
    OPTION_CACHE_PROFILE,
};

static const struct option long_options[] = {
    {"force", no_argument, NULL, 'f'},
    {"label", required_argument, NULL, 'L'},
    {"size", required_argument, NULL, OPTION_SIZE},
    {"segment-size", required_argument, NULL, OPTION_SEGMENT_SIZE},
    {"profile", required_argument, NULL, OPTION_PROFILE},
    {"code", required_argument, NULL, OPTION_CODE},
    {"cache", required_argument, NULL, OPTION_CACHE},
    {"cache-profile", required_argument, NULL, OPTION_CACHE_PROFILE},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

void mkfs_print_help(void)
{
    fputs("Usage: " MKFS_PROGRAM " [OPTION...] POOL DISK...\n"
          "Make a pool of the DISKs, which are block devices or image files of 64M or more.\n"
          "POOL is a new or empty directory on the system disk; it will hold the index.\n"
          "\n"
          "  -f, --force              wipe file systems and partition tables on the disks\n"
          "  -L, --label LABEL        name the pool\n"
          "      --size SIZE          create each missing DISK as a sparse image\n"
          "      --segment-size SIZE  the unit of free space (default: by the smallest disk)\n"
          "      --profile NAME|FILE  the drives' speed and power (default: " LFS_DEFAULT_PROFILE
          ")\n"
          "      --code CODE          none (the default), rs:K+M, flat:5+3 or flat:4+4; the last\n"
          "                           M disks of each group of K+M hold parity\n"
          "      --cache DISK         an always-on cache drive; may be given 4 times\n"
          "      --cache-profile NAME|FILE  its speed and power (default: as the others)\n"
          "  -h, --help               show this text\n"
          "  -V, --version            show the version\n"
          "\n"
          "Sizes take K, M, G or T. See mkfs.coldlfs(8).\n",
          stdout);
}

static int parse_size(const char *option, const char *text, uint64_t *size_bytes,
                      struct lfs_error *error)
{
    if (!lfs_parse_size(text, size_bytes, NULL) && *size_bytes && *size_bytes <= INT64_MAX)
        return 0;
    lfs_fail(error, -EINVAL, "%s: \"%s\" is not a usable size", option, text);
    lfs_advise(error, "Give a number above zero with K, M, G or T, such as 64M.");
    return -EINVAL;
}

static int take_cache(const char *path, struct mkfs_arguments *arguments, struct lfs_error *error)
{
    if (arguments->cache_count == LFS_CACHE_DRIVES_MAX)
        return lfs_fail(error, -EINVAL, "a pool has at most %u cache drives", LFS_CACHE_DRIVES_MAX);
    arguments->caches[arguments->cache_count++] = path;
    return 0;
}

static int take_option(int found, char **argv, struct mkfs_arguments *arguments,
                       struct lfs_error *error)
{
    switch (found) {
    case 'f':
        arguments->force = true;
        return 0;
    case 'L':
        arguments->label = optarg;
        return 0;
    case 'h':
    case 'V':
        arguments->action = found == 'h' ? MKFS_HELP : MKFS_VERSION;
        return 0;
    case OPTION_SIZE:
        return parse_size("--size", optarg, &arguments->image_bytes, error);
    case OPTION_SEGMENT_SIZE:
        return parse_size("--segment-size", optarg, &arguments->segment_bytes, error);
    case OPTION_PROFILE:
        return lfs_profile_load(optarg, &arguments->profile, error);
    case OPTION_CODE:
        return lfs_code_parse(optarg, &arguments->code, error);
    case OPTION_CACHE:
        return take_cache(optarg, arguments, error);
    case OPTION_CACHE_PROFILE:
        arguments->has_cache_profile = true;
        return lfs_profile_load(optarg, &arguments->cache_profile, error);
    default:
        return tool_bad_option(MKFS_PROGRAM, found, argv, error);
    }
}

static int take_operands(int count, char *const *words, struct mkfs_arguments *arguments,
                         struct lfs_error *error)
{
    const uint32_t plain_count = (uint32_t)count - 1;

    if (count < 2 || plain_count + arguments->cache_count > LFS_DISKS_MAX) {
        lfs_fail(error, -EINVAL, "give a POOL directory, then 1 to %u disks", LFS_DISKS_MAX);
        lfs_advise(error, "Run: " MKFS_PROGRAM " --help");
        return -EINVAL;
    }
    arguments->paths = calloc(plain_count + arguments->cache_count, sizeof *arguments->paths);
    if (!arguments->paths)
        return lfs_fail(error, -ENOMEM, "out of memory");
    arguments->disk_count = plain_count + arguments->cache_count;

    int err = tool_make_absolute(words[0], &arguments->directory, error);
    for (uint32_t i = 0; i < arguments->disk_count && !err; i++)
        err =
            tool_make_absolute(i < plain_count ? words[i + 1] : arguments->caches[i - plain_count],
                               &arguments->paths[i], error);
    return err;
}

int mkfs_arguments_parse(int argc, char **argv, struct mkfs_arguments *arguments,
                         struct lfs_error *error)
{
    *arguments = (struct mkfs_arguments){.action = MKFS_FORMAT};
    int err = lfs_profile_load(LFS_DEFAULT_PROFILE, &arguments->profile, error);

    while (!err && arguments->action == MKFS_FORMAT) {
        const int found = getopt_long(argc, argv, ":fL:hV", long_options, NULL);

        if (found == -1)
            return take_operands(argc - optind, argv + optind, arguments, error);
        err = take_option(found, argv, arguments, error);
    }
    return err;
}

void mkfs_arguments_free(struct mkfs_arguments *arguments)
{
    for (uint32_t i = 0; i < arguments->disk_count; i++)
        free(arguments->paths[i]);
    free(arguments->paths);
    free(arguments->directory);
}
