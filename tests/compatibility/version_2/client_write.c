/* The client's calls that pack, add and upgrade, with the fields that version 2 added. */
#include "checks.h"

#include <stdatomic.h>
#include <unistd.h>

static gammafs_info info_of(const char *path)
{
    gammafs_image *image = open_image(path);
    gammafs_info info;
    gammafs_get_info(image, &info);
    gammafs_close(image);
    return info;
}

/* Packs the source, which must give so many files, one of them at `path`. */
static void check_source(gammafs_source source, uint64_t files, const char *path)
{
    const gammafs_pack_options options = {.force = true};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_pack(&source, "source.gamma", &options, &result, &error));
    CHECK(result.files == files);
    gammafs_image *image = open_image("source.gamma");
    CHECK(resolve(image, path) != GAMMAFS_ROOT);
    gammafs_close(image);
}

static void check_paths(void)
{
    static const char *const more[] = {"sources/joined.tar", "paper"};
    check_source((gammafs_source){.path = "text", .more_paths = more, .more_path_count = 2}, 3,
                 "joined/one");
    check_source((gammafs_source){.path = "sources/joined.tar", .ignore_zeros = true}, 2, "two");
    check_source((gammafs_source){.path = "sources", .unpack = true}, 1, "joined/one");
    CHECK(symlink("../paper", "sources/link") == 0);
    check_source((gammafs_source){.path = "sources", .dereference = true}, 2, "link/list.c");

    CHECK(symlink("nowhere", "sources/dangling") == 0);
    const gammafs_source source = {.path = "sources", .dereference = true, .skip_unreadable = true};
    atomic_uint notices = 0;
    const gammafs_pack_options options = {
        .observer = {.notice = count_notice, .context = &notices}};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_pack(&source, "readable.gamma", &options, &result, &error));
    CHECK(result.files == 2 && notices > 0);
}

/* Each commit has one file. The branch `merged` has three, of which two are on its main line. */
static void check_commits(void)
{
    gammafs_source source = {.kind = GAMMAFS_SOURCE_GIT,
                             .path = "repository",
                             .commits = "merged",
                             .first_parent = true};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_add("commits.gamma", &source, NULL, NULL, &result, &error));
    CHECK(result.files == 2);
    source.first_parent = false;
    EXPECT_OK(gammafs_add("commits.gamma", &source, NULL, NULL, &result, &error));
    CHECK(result.files == 3);
}

static void check_destination(void)
{
    const gammafs_source source = {.path = "genomes"};
    const gammafs_pack_options options = {.destination = "genomes/windows.fa"};
    gammafs_pack_result result;
    gammafs_error error;
    int descriptor = -1;
    EXPECT_OK(gammafs_pack_temporary(&source, &options, &descriptor, &result, &error));
    CHECK(result.files == 1 && close(descriptor) == 0);
}

static void check_upgrade_and_levels(void)
{
    const gammafs_source source = {.path = "text"};
    gammafs_pack_options options = {.level = GAMMAFS_LEVEL_BEST};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_upgrade("added.gamma", &options, &result, &error));
    const gammafs_info info = info_of("added.gamma");
    CHECK(info.format_version > 1 && info.level == GAMMAFS_LEVEL_BEST);
    CHECK(result.files == 24 && result.image_bytes == info.image_bytes);

    options.level = GAMMAFS_LEVEL_DEFAULT;
    EXPECT_OK(gammafs_add("added.gamma", &source, NULL, &options, NULL, &error));
    CHECK(info_of("added.gamma").level == GAMMAFS_LEVEL_BEST);
    options.level = GAMMAFS_LEVEL_NORMAL;
    EXPECT_OK(gammafs_add("added.gamma", &source, "again", &options, NULL, &error));
    CHECK(info_of("added.gamma").level == GAMMAFS_LEVEL_NORMAL);
}

void check_sources_and_upgrade(void)
{
    check_paths();
    check_commits();
    check_destination();
    check_upgrade_and_levels();
}
