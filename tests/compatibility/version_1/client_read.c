/* The client's calls that describe an image and read its files. */
#include "checks.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void check_info(const gammafs_image *tree)
{
    gammafs_info info;
    gammafs_get_info(tree, &info);
    CHECK(info.entries == 35 && info.files == 26 && info.distinct_files == 7);
    CHECK(info.bytes == 3922 && info.fasta_files == 0 && !info.has_private_entries);
    const char *name = NULL;
    uint64_t bytes = 0;
    uint64_t total = 0;
    for (uint32_t index = 0; gammafs_get_section(tree, index, &name, &bytes); index++) {
        CHECK(name[0] != '\0');
        total += bytes;
    }
    CHECK(total > 0 && total == info.image_bytes);
}

static void check_navigation(const gammafs_image *tree)
{
    gammafs_error error;
    gammafs_entry release = 0;
    gammafs_entry entry = 0;
    gammafs_bytes name;
    EXPECT_OK(gammafs_get_child(tree, GAMMAFS_ROOT, 1, &release, &error));
    EXPECT_OK(gammafs_get_name(tree, release, &name, &error));
    CHECK(release == 16 && bytes_equal(name, "1.10"));
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND, gammafs_get_child(tree, release, 2, &entry, &error));
    EXPECT_OK(gammafs_lookup(tree, release, "src", &entry, &error));
    CHECK(entry == 18 && resolve(tree, "1.10/src") == entry);
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND, gammafs_lookup(tree, release, "none", &entry, &error));
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND, gammafs_resolve(tree, "1.10/none", &entry, &error));

    char *path = NULL;
    EXPECT_OK(gammafs_get_path(tree, release, 28, &path, &error));
    CHECK(strcmp(path, "src/list_10.c") == 0);
    free(path);
    bool found = false;
    EXPECT_OK(gammafs_has_name(tree, "list_12.c", &found, &error));
    CHECK(found);
    EXPECT_OK(gammafs_has_name(tree, "list_13.c", &found, &error));
    CHECK(!found);
}

static void check_attributes(const gammafs_image *tree)
{
    gammafs_error error;
    gammafs_stat stat;
    EXPECT_OK(gammafs_get_stat(tree, resolve(tree, "1.10/src"), &stat, &error));
    CHECK(stat.mode == (S_IFDIR | 0755) && stat.parent == 16);
    CHECK(stat.children == 12 && stat.subtree_end == 31);
    EXPECT_OK(gammafs_get_stat(tree, resolve(tree, "hard"), &stat, &error));
    CHECK(stat.mode == (S_IFREG | 0644) && stat.size == 87 && stat.device == 0);
    CHECK(stat.links == 2 && stat.inode == resolve(tree, "1.9/src/list_1.c"));
    CHECK(stat.mtime_seconds == 1700000000 && stat.mtime_nanoseconds == 123456789);

    gammafs_bytes name;
    gammafs_bytes value;
    const gammafs_entry entry = resolve(tree, "1.10/src/list_2.c");
    EXPECT_OK(gammafs_get_stat(tree, entry, &stat, &error));
    CHECK(stat.xattrs >= 1);
    EXPECT_OK(gammafs_get_xattr(tree, entry, stat.xattrs - 1, &name, &value, &error));
    CHECK(bytes_equal(name, "user.kind") && bytes_equal(value, "code"));
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND,
                  gammafs_get_xattr(tree, entry, stat.xattrs, &name, &value, &error));
    EXPECT_OK(gammafs_get_link_target(tree, resolve(tree, "soft"), &value, &error));
    CHECK(bytes_equal(value, "1.9/src"));
}

static void check_content(const gammafs_image *tree)
{
    const gammafs_entry entry = resolve(tree, "hard");
    gammafs_error error;
    char text[11];
    size_t received = 0;
    EXPECT_OK(gammafs_read(tree, entry, 4, text, sizeof text, &received, &error));
    CHECK(received == 11 && memcmp(text, "delete_node", received) == 0);
    EXPECT_OK(gammafs_read(tree, entry, 81, text, sizeof text, &received, &error));
    CHECK(received == 6 && memcmp(text, "0);\n}\n", received) == 0);
}

static bool keep_second_snapshot(void *context, const gammafs_snapshot *snapshot)
{
    gammafs_snapshot *kept = context;
    const bool is_first = kept->entry == GAMMAFS_ROOT;
    *kept = *snapshot;
    return is_first;
}

static void check_snapshots(const gammafs_image *tree)
{
    gammafs_snapshot second = {0};
    gammafs_error error;
    EXPECT_STATUS(GAMMAFS_ERROR_CANCELLED,
                  gammafs_list_snapshots(tree, keep_second_snapshot, &second, &error));
    CHECK(second.entry == 16 && second.files == 12 && second.bytes == 1914);
    CHECK(second.new_files == 1 && second.new_bytes == 261);
}

void check_reading_tree(const gammafs_image *tree)
{
    check_info(tree);
    check_navigation(tree);
    check_attributes(tree);
    check_content(tree);
    check_snapshots(tree);
}

void check_reading_genomes(const gammafs_image *genomes)
{
    const gammafs_entry entry = resolve(genomes, "windows.fa");
    struct output output = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_read_region(genomes, entry, "two:3-18", append_output, &output, &error));
    CHECK(strcmp(output.text, ">two:3-18\nGATTACAGGCTTAACC\n") == 0);
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND,
                  gammafs_read_region(genomes, entry, "none:1-2", append_output, &output, &error));
}
