/* The client's calls that pack, add, remove, extract and verify. */
#include "checks.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static void count_progress(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)done;
    (void)total;
    CHECK(stage[0] != '\0');
    atomic_fetch_add((atomic_uint *)context, 1);
}

static void check_pack(void)
{
    static const char *const excludes[] = {"list_1?.c", "./hard"};
    const gammafs_source source = {
        .path = "tree", .decompress = true, .excludes = excludes, .exclude_count = 2};
    atomic_uint calls = 0;
    gammafs_pack_options options = {.attractor = "grammar",
                                    .leaf_bytes = 8,
                                    .memory_bytes = 256 << 20,
                                    .threads = 2,
                                    .kernels = GAMMAFS_KERNELS_PORTABLE,
                                    .raw = true,
                                    .observer = {.progress = count_progress, .context = &calls}};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_pack(&source, "new.gamma", &options, &result, &error));
    CHECK(result.files == 19 && result.bytes == 2443 && calls > 0);
    EXPECT_STATUS(GAMMAFS_ERROR_EXISTS, gammafs_pack(&source, "new.gamma", NULL, NULL, &error));
    options.force = true;
    EXPECT_OK(gammafs_pack(&source, "new.gamma", &options, NULL, &error));
    options.observer.cancelled = cancel;
    EXPECT_STATUS(GAMMAFS_ERROR_CANCELLED,
                  gammafs_pack(&source, "new.gamma", &options, NULL, &error));

    gammafs_image *image = open_image("new.gamma");
    gammafs_info info;
    gammafs_get_info(image, &info);
    CHECK(info.image_bytes == result.image_bytes && info.leaf_bytes == 8);
    CHECK(strcmp(info.attractor, "grammar") == 0);
    gammafs_close(image);

    const gammafs_pack_options text_only = {.text_path = "text"};
    EXPECT_OK(gammafs_pack(&source, "unwritten.gamma", &text_only, NULL, &error));
    CHECK(access("text", F_OK) == 0 && access("unwritten.gamma", F_OK) != 0);
}

static void check_add_and_remove(const char *path)
{
    static const char *const revisions[] = {"HEAD"};
    static const char *const removed[] = {"1.9", "1.10/src", "HEAD"};
    const gammafs_source tags = {.kind = GAMMAFS_SOURCE_GIT, .path = "repository", .tags = "v*"};
    const gammafs_source head = {.kind = GAMMAFS_SOURCE_GIT,
                                 .path = "repository",
                                 .revisions = revisions,
                                 .revision_count = 1};
    const gammafs_source folder = {.path = "genomes"};
    gammafs_pack_result result;
    gammafs_error error;
    EXPECT_OK(gammafs_add(path, &tags, NULL, NULL, NULL, &error));
    EXPECT_OK(gammafs_add(path, &head, NULL, NULL, NULL, &error));
    EXPECT_OK(gammafs_add(path, &folder, "v2", NULL, &result, &error));
    CHECK(result.files == 30);
    EXPECT_STATUS(GAMMAFS_ERROR_EXISTS, gammafs_add(path, &folder, "v1", NULL, NULL, &error));
    EXPECT_OK(gammafs_remove(path, removed, 3, NULL, &result, &error));
    CHECK(result.files == 5);
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND, gammafs_remove(path, removed, 1, NULL, NULL, &error));
}

static void check_extract_and_verify(const gammafs_image *image)
{
    static const char *const paths[] = {"v1/file"};
    gammafs_extract_options extract = {.paths = paths, .path_count = 1};
    gammafs_error error;
    EXPECT_OK(gammafs_extract(image, "part", &extract, &error));
    CHECK(access("part/v1/file", F_OK) == 0 && access("part/v2", F_OK) != 0);
    EXPECT_STATUS(GAMMAFS_ERROR_EXISTS, gammafs_extract(image, "part", &extract, &error));
    extract.overwrite = true;
    EXPECT_OK(gammafs_extract(image, "part", &extract, &error));

    atomic_uint notices = 0;
    gammafs_source source = {.path = "genomes"};
    const gammafs_verify_options verify = {
        .against = &source,
        .under = "v2",
        .observer = {.notice = count_notice, .context = &notices}};
    EXPECT_OK(gammafs_verify(image, &verify, &error));
    notices = 0;
    source.path = "paper";
    EXPECT_STATUS(GAMMAFS_ERROR_INPUT, gammafs_verify(image, &verify, &error));
    CHECK(notices > 0);
}

void check_writing(void)
{
    check_pack();
    check_add_and_remove("tree.gamma");
    gammafs_image *image = open_image("tree.gamma");
    check_extract_and_verify(image);
    gammafs_close(image);
}
