/* The client of version 1: how it opens an image, and the order of its checks. */
#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static void check_opening(void)
{
    const gammafs_open_options options = {
        .cache_bytes = 1 << 20, .threads = 1, .kernels = GAMMAFS_KERNELS_PORTABLE};
    gammafs_image *image = NULL;
    gammafs_error error;
    CHECK(gammafs_version()[0] >= '1' && gammafs_version()[0] <= '9');
    EXPECT_STATUS(GAMMAFS_ERROR_SYSTEM, gammafs_open("missing.gamma", NULL, &image, &error));
    CHECK(error.system_code == ENOENT && strstr(error.message, "missing.gamma") != NULL);
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_IMAGE, gammafs_open("repository/file", NULL, &image, &error));

    const int descriptor = open("paper.gamma", O_RDONLY | O_CLOEXEC);
    EXPECT_OK(gammafs_open_descriptor(descriptor, "paper", &options, &image, &error));
    CHECK(close(descriptor) == 0);
    gammafs_info info;
    gammafs_get_info(image, &info);
    CHECK(info.format_version == 1 && strcmp(info.attractor, "bwt") == 0);
    CHECK(info.text_bytes == 2658 && info.attractor_size == 154 && info.literal_bytes == 154);
    CHECK(info.levels == 6 && info.top_block_bytes == 32 && info.leaf_bytes == 1);
    CHECK(info.leaves == 603 && info.pointer_leaves == 449 && info.image_bytes == 7397);
    gammafs_close(image);
}

static void check_tree(const gammafs_image *tree)
{
    check_reading_tree(tree);
    check_searching_tree(tree);
}

static void check_genomes(const gammafs_image *genomes)
{
    check_reading_genomes(genomes);
    check_searching_genomes(genomes);
}

void check_version_1(void)
{
    check_opening();
    check_both_images(check_tree, "tree.gamma", "tree");
    check_both_images(check_genomes, "genomes.gamma", "genomes");
    check_both_images(check_text_index, "paper.gamma", "paper");
    check_writing();
}
