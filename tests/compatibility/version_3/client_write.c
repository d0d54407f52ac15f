/* The client's calls that keep an archive: add, prune, compact, remove and repair. */
#include "checks.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <unistd.h>

#define ARCHIVE "archive.gamma"

static bool has_path(const char *image_path, const char *path)
{
    gammafs_image *image = open_image(image_path);
    gammafs_entry entry = 0;
    gammafs_error error;
    const gammafs_status status = gammafs_resolve(image, path, &entry, &error);
    CHECK(status == GAMMAFS_OK || status == GAMMAFS_ERROR_NOT_FOUND);
    gammafs_close(image);
    return status == GAMMAFS_OK;
}

static void add_night(const char *name, int64_t time)
{
    const gammafs_source source = {.path = "format_3/nights/v5",
                                   .flags = GAMMAFS_SOURCE_ONE_FILE_SYSTEM};
    const gammafs_pack_options options = {.flags = GAMMAFS_PACK_QUIET | GAMMAFS_PACK_QUICK |
                                                   GAMMAFS_PACK_NO_COMPACT,
                                          .time = &time,
                                          .parity_percent = &(uint32_t){5}};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_add(ARCHIVE, &source, name, &options, &result, &error));
    CHECK(result.added_bytes > 0 && result.freed_bytes == 0);
}

static bool check_verdict(void *context, gammafs_bytes name, int64_t time, bool is_kept)
{
    CHECK(is_kept == bytes_equal(name, "late") && time == (is_kept ? 2000000 : 1000000));
    ++*(uint32_t *)context;
    return true;
}

static void check_retention(void)
{
    uint32_t verdicts = 0;
    gammafs_prune_request request = {.visit = check_verdict, .context = &verdicts};
    const gammafs_pack_options options = {.flags = GAMMAFS_PACK_NO_COMPACT};
    gammafs_error error;
    EXPECT_STATUS(GAMMAFS_ERROR_ARGUMENT, gammafs_prune(ARCHIVE, &request, NULL, NULL, &error));
    request.keep = (gammafs_retention){.daily = 1, .within = "2d"};
    request.dry_run = true;
    gammafs_image *image = open_image(ARCHIVE);
    bool is_outdated = true;
    EXPECT_OK(gammafs_prune(ARCHIVE, &request, &options, NULL, &error));
    EXPECT_OK(gammafs_is_outdated(image, ARCHIVE, &is_outdated, &error));
    CHECK(verdicts == 2 && !is_outdated);
    request.dry_run = false;
    EXPECT_OK(gammafs_prune(ARCHIVE, &request, &options, NULL, &error));
    EXPECT_OK(gammafs_is_outdated(image, ARCHIVE, &is_outdated, &error));
    CHECK(is_outdated && !has_path(ARCHIVE, "early"));
    gammafs_close(image);

    gammafs_pack_result result;
    EXPECT_OK(gammafs_compact(ARCHIVE, NULL, &result, &error));
    CHECK(result.freed_bytes > 0);
    const gammafs_removal removal = {.paths = (const char *[]){"late/disk"},
                                     .path_count = 1,
                                     .globs = (const char *[]){"*.fa"},
                                     .glob_count = 1};
    EXPECT_OK(gammafs_remove_matching(ARCHIVE, &removal, NULL, NULL, &error));
    CHECK(!has_path(ARCHIVE, "late/disk") && !has_path(ARCHIVE, "late/genome.fa") &&
          has_path(ARCHIVE, "late/wide"));
}

static void check_repair(void)
{
    static const uint8_t zeros[64];
    const int descriptor = open(ARCHIVE, O_WRONLY | O_CLOEXEC);
    CHECK(pwrite(descriptor, zeros, sizeof zeros, 0) == sizeof zeros && close(descriptor) == 0);

    atomic_uint notices = 0;
    const gammafs_observer observer = {.notice = count_notice, .context = &notices};
    gammafs_image *image = NULL;
    gammafs_damage damage = {0};
    gammafs_error error;
    EXPECT_OK(
        gammafs_open(ARCHIVE, &(gammafs_open_options){.observer = &observer}, &image, &error));
    EXPECT_STATUS(GAMMAFS_ERROR_DAMAGED,
                  gammafs_verify(image, &(gammafs_verify_options){.damage = &damage}, &error));
    CHECK(notices == 1 && damage.is_mendable && damage.places > 0 && damage.affected_entries == 0);
    gammafs_close(image);

    gammafs_repair_result result;
    EXPECT_OK(gammafs_repair(ARCHIVE, NULL, &result, &error));
    CHECK(result.mended_places > 0 && result.left.places == 0);
}

static void check_sources(void)
{
    const gammafs_git_selection selections[] = {{GAMMAFS_SELECT_TAGS, "v*"}, {0}};
    gammafs_source source = {.kind = GAMMAFS_SOURCE_GIT,
                             .path = "repository",
                             .flags = GAMMAFS_SOURCE_MESSAGES,
                             .selections = selections};
    gammafs_error error;
    EXPECT_OK(gammafs_pack(&source, "tags.gamma", NULL, NULL, &error));
    CHECK(has_path("tags.gamma", "v1/file"));
    source = (gammafs_source){
        .kind = GAMMAFS_SOURCE_GIT, .path = "repository", .flags = GAMMAFS_SOURCE_ALL_REFS};
    EXPECT_OK(gammafs_pack(&source, "refs.gamma", NULL, NULL, &error));
    CHECK(has_path("refs.gamma", ".at/merged/file"));

    CHECK(dup2(open("repository/file", O_RDONLY | O_CLOEXEC), STDIN_FILENO) == STDIN_FILENO);
    source = (gammafs_source){.path = "-",
                              .extension = &(gammafs_source_extension){.stdin_name = "dump"}};
    EXPECT_OK(gammafs_add(ARCHIVE, &source, "piped", NULL, NULL, &error));
    CHECK(has_path(ARCHIVE, "piped/dump"));
}

void check_archive(void)
{
    add_night("early", 1000000);
    add_night("late", 2000000);
    check_retention();
    check_repair();
    check_sources();
}
