/*
 * A program written against version 1 of the library. It calls every function, on the golden
 * images in the current folder and on new images of their files. library.sh runs it.
 */
#include "client.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

void check(bool holds, const char *condition, const char *file, int line)
{
    if (!holds)
        errx(1, "%s:%d: not true: %s", file, line, condition);
}

void check_status(gammafs_status expected, gammafs_status status, const gammafs_error *error,
                  const char *call, const char *file, int line)
{
    if (status != expected || error->status != expected)
        errx(1, "%s:%d: status %d, not %d, from %s: %s", file, line, status, expected, call,
             status == GAMMAFS_OK ? "" : error->message);
}

bool append_output(void *context, const void *bytes, size_t length)
{
    struct output *output = context;
    CHECK(length < sizeof output->text - output->length);
    memcpy(output->text + output->length, bytes, length);
    output->length += length;
    return true;
}

bool bytes_equal(gammafs_bytes bytes, const char *text)
{
    return bytes.length == strlen(text) && memcmp(bytes.bytes, text, bytes.length) == 0;
}

gammafs_image *open_image(const char *path)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    EXPECT_OK(gammafs_open(path, NULL, &image, &error));
    return image;
}

gammafs_entry resolve(const gammafs_image *image, const char *path)
{
    gammafs_entry entry = 0;
    gammafs_error error;
    EXPECT_OK(gammafs_resolve(image, path, &entry, &error));
    return entry;
}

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

static void check_both_images(void (*check_image)(const gammafs_image *), const char *path,
                              const char *folder)
{
    gammafs_image *golden = open_image(path);
    check_image(golden);
    gammafs_image *repacked = repack(golden, folder);
    gammafs_close(golden);
    check_image(repacked);
    gammafs_close(repacked);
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

int main(void)
{
    check_opening();
    check_both_images(check_tree, "tree.gamma", "tree");
    check_both_images(check_genomes, "genomes.gamma", "genomes");
    check_both_images(check_text_index, "paper.gamma", "paper");
    check_writing();
    return 0;
}
