/* The client's calls that describe an image and read its files, as far as version 2 added them. */
#include "checks.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static bool keep_version(void *context, const gammafs_file_version *version)
{
    *(gammafs_file_version *)context = *version;
    return true;
}

void check_versions(const gammafs_image *tree)
{
    const gammafs_entry older = resolve(tree, "1.9");
    const gammafs_entry newer = resolve(tree, "1.10");
    gammafs_file_version last = {0};
    gammafs_error error;
    EXPECT_OK(
        gammafs_list_versions(tree, GAMMAFS_ROOT, "src/list_1.c", keep_version, &last, &error));
    CHECK(last.first == older && last.last == newer && last.size == 87);
    CHECK(last.file == resolve(tree, "1.9/src/list_1.c"));
    EXPECT_OK(
        gammafs_list_versions(tree, GAMMAFS_ROOT, "src/list_3.c", keep_version, &last, &error));
    CHECK(last.first == newer && last.last == newer && last.size == 261);
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND,
                  gammafs_list_versions(tree, older, "src/list_3.c", keep_version, &last, &error));
}

/* The file `disk` has text at its start, and again after 3 MiB. */
void check_holes(const gammafs_image *holes)
{
    const gammafs_entry disk = resolve(holes, "disk");
    const uint64_t block = 4096;
    const uint64_t second_text = 3 << 20;
    uint64_t start = 0;
    uint64_t end = 0;
    gammafs_stat stat;
    gammafs_error error;
    EXPECT_OK(gammafs_get_stat(holes, disk, &stat, &error));
    CHECK(stat.hole_bytes == second_text - block);
    EXPECT_OK(gammafs_find_data(holes, disk, 10, &start, &end, &error));
    CHECK(start == 10 && end == block);
    EXPECT_OK(gammafs_find_data(holes, disk, block, &start, &end, &error));
    CHECK(start == second_text && end == stat.size);
    EXPECT_OK(gammafs_find_data(holes, resolve(holes, "nothing"), 0, &start, &end, &error));
    CHECK(start == second_text && end == second_text);
}

void check_fasta_index(const gammafs_image *copies)
{
    static const char first_two[] = "strain R\t1200\t10\t60\t61\nstrain Y\t1200\t1240\t60\t61\n";
    const gammafs_entry strains = resolve(copies, "strains.fa");
    const gammafs_observer stop = {.cancelled = cancel};
    struct output words = {0};
    struct output headers = {0};
    struct output region = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_write_fasta_index(copies, resolve(copies, "flipped.fa"),
                                        GAMMAFS_NAMES_FIRST_WORD, NULL, append_output, &words,
                                        &error));
    CHECK(strcmp(words.text, "flipped\t1200\t9\t60\t61\n") == 0);
    EXPECT_OK(gammafs_write_fasta_index(copies, strains, GAMMAFS_NAMES_WHOLE_HEADER, NULL,
                                        append_output, &headers, &error));
    CHECK(strncmp(headers.text, first_two, strlen(first_two)) == 0);
    EXPECT_STATUS(GAMMAFS_ERROR_CANCELLED,
                  gammafs_write_fasta_index(copies, strains, GAMMAFS_NAMES_FIRST_WORD, &stop,
                                            append_output, &words, &error));

    EXPECT_OK(gammafs_read_region(copies, GAMMAFS_ROOT, "flipped:581-600", append_output, &region,
                                  &error));
    CHECK(strcmp(region.text, ">flipped:581-600\nTACCGGTTAAGCCTGTAATC\n") == 0);
}

void check_image_file(void)
{
    static const char path[] = "format_2/maps.gamma";
    gammafs_image *image = open_image(path);
    gammafs_info info;
    gammafs_error error;
    gammafs_get_info(image, &info);
    CHECK(info.format_version == 2 && info.level == GAMMAFS_LEVEL_FAST);
    EXPECT_STATUS(GAMMAFS_ERROR_CANCELLED,
                  gammafs_preload(image, &(gammafs_observer){.cancelled = cancel}, &error));
    EXPECT_OK(gammafs_preload(image, NULL, &error));

    uint8_t from_library[100];
    uint8_t from_file[sizeof from_library];
    const uint64_t offset = info.image_bytes - sizeof from_file;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    CHECK(pread(descriptor, from_file, sizeof from_file, (off_t)offset) ==
          (ssize_t)sizeof from_file);
    CHECK(close(descriptor) == 0);
    EXPECT_OK(gammafs_read_image(image, offset, from_library, sizeof from_library, &error));
    CHECK(memcmp(from_library, from_file, sizeof from_file) == 0);
    gammafs_close(image);
}

void check_shared_trees(void)
{
    gammafs_image *history = open_image("format_2/history.gamma");
    gammafs_stat root;
    gammafs_stat older;
    gammafs_stat newer;
    gammafs_error error;
    EXPECT_OK(gammafs_get_stat(history, GAMMAFS_ROOT, &root, &error));
    EXPECT_OK(gammafs_get_stat(history, resolve(history, "1.9/src"), &older, &error));
    EXPECT_OK(gammafs_get_stat(history, resolve(history, "1.10/src"), &newer, &error));
    CHECK(root.shared_tree == 0 && older.shared_tree != 0 && newer.shared_tree != 0);
    CHECK(older.shared_tree != newer.shared_tree);
    gammafs_close(history);
}
