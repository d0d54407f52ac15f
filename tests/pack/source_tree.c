/* Writes random snapshots, and walks a source tree beside its image. */
#include "source_tree.h"

#include <criterion/criterion.h>
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

void source_tree_fill_with_words(uint8_t *bytes, size_t length, uint64_t seed)
{
    static const char *const words[] = {"alpha ", "beta\n", "gamma ", "tree\n",
                                        "x",      "17 ",    "leaf_"};
    struct random random = {seed};
    for (size_t offset = 0; offset < length;) {
        const char *word = words[random_below(&random, sizeof words / sizeof *words)];
        for (; *word != '\0' && offset < length; word++)
            bytes[offset++] = (uint8_t)*word;
    }
}

static void write_file(const struct fixture *fixture, const char *relative, uint64_t seed)
{
    uint8_t bytes[3000];
    const size_t length = seed % 7 == 0 ? 0 : mix(seed) % sizeof bytes;
    source_tree_fill_with_words(bytes, length, seed);
    if (seed % 5 == 0 && length > 10) {
        for (size_t offset = 0; offset < length; offset++)
            bytes[offset] = offset % 61 == 3 ? '\n' : (uint8_t) "ACGTacgt"[mix(seed ^ offset) % 8];
        bytes[0] = '>';
    }
    fixture_write(fixture, relative, bytes, length);
}

void source_tree_write_snapshot(const struct fixture *fixture, const char *name,
                                struct random *random)
{
    static const char *const folders[] = {"",       "src/",    "src/deep/er/",
                                          "src-1/", "doc 10/", "doc 9/"};
    char first[PATH_MAX];
    char path[PATH_MAX];
    char relative[PATH_MAX];
    snprintf(relative, sizeof relative, "%s/first", name);
    fixture_write_text(fixture, relative, "the first file\n");
    fixture_path(fixture, relative, first);
    for (uint64_t index = 0; index < 40; index++) {
        snprintf(relative, sizeof relative, "%s/%sfile%" PRIu64 ".c", name, folders[index % 6],
                 index);
        fixture_path(fixture, relative, path);
        const uint64_t choice = random_below(random, 24);
        if (choice == 0)
            cr_assert_eq(symlink(relative, path), 0);
        else if (choice == 1)
            cr_assert_eq(link(first, path), 0);
        else if (choice == 2)
            cr_assert_eq(mkfifo(path, 0640), 0);
        else if (choice == 3)
            cr_assert_eq(mkdir(path, 01775), 0);
        else
            write_file(fixture, relative, choice < 8 ? random_next(random) : index);
        const struct timespec time = {(time_t)random_below(random, 2000000000) - 1000,
                                      (long)random_below(random, 1000000000)};
        cr_assert_eq(
            utimensat(AT_FDCWD, path, (struct timespec[]){time, time}, AT_SYMLINK_NOFOLLOW), 0);
    }
}

uint8_t *source_tree_read_file(const char *path, size_t *length)
{
    struct stat status;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 || fstat(descriptor, &status) != 0)
        abort();
    *length = (size_t)status.st_size;
    uint8_t *bytes = calloc(*length + 1, 1);
    if (bytes == NULL || read(descriptor, bytes, *length) != status.st_size)
        abort();
    close(descriptor);
    return bytes;
}

size_t source_tree_count_entries(const char *directory)
{
    DIR *listing = opendir(directory);
    if (listing == NULL)
        abort();
    size_t count = 0;
    while (readdir(listing) != NULL)
        count++;
    closedir(listing);
    return count - 2;
}

static void expect_same_content(const struct fixture *fixture, const char *relative,
                                const char *path)
{
    size_t expected_length = 0;
    size_t length = 0;
    uint8_t *expected = source_tree_read_file(path, &expected_length);
    uint8_t *bytes = fixture_read(fixture, relative, &length);
    cr_assert(length == expected_length && memcmp(bytes, expected, length) == 0, "%s", path);
    free(bytes);
    free(expected);
}

static void expect_same_target(const struct fixture *fixture, gammafs_entry entry, const char *path)
{
    char expected[PATH_MAX];
    gammafs_bytes target;
    gammafs_error error;
    fixture_check(gammafs_get_link_target(fixture->image, entry, &target, &error), &error);
    cr_assert(readlink(path, expected, sizeof expected) == (ssize_t)target.length &&
              memcmp(expected, target.bytes, target.length) == 0);
}

/* Gives the inode of the entry's original. */
static ino_t expect_same_entry(const struct fixture *fixture, gammafs_entry entry,
                               const gammafs_stat *stat)
{
    char *relative = NULL;
    char path[2 * PATH_MAX];
    gammafs_error error;
    fixture_check(gammafs_get_path(fixture->image, GAMMAFS_ROOT, entry, &relative, &error), &error);
    snprintf(path, sizeof path, "%s/%s", fixture->source, relative);
    struct stat status = {0};
    cr_assert(lstat(path, &status) == 0 && fixture_entry(fixture, relative) == entry &&
                  stat->mode == status.st_mode && stat->user == status.st_uid &&
                  stat->group == status.st_gid,
              "%s", path);
    if (S_ISDIR(stat->mode)) {
        cr_assert_eq(stat->children, source_tree_count_entries(path), "%s", path);
    } else {
        cr_assert(stat->size == (uint64_t)status.st_size && stat->links == status.st_nlink &&
                      stat->mtime_seconds == status.st_mtim.tv_sec &&
                      stat->mtime_nanoseconds == status.st_mtim.tv_nsec,
                  "%s", path);
    }
    if (S_ISREG(stat->mode))
        expect_same_content(fixture, relative, path);
    if (S_ISLNK(stat->mode))
        expect_same_target(fixture, entry, path);
    free(relative);
    return status.st_ino;
}

void source_tree_expect_equal(const struct fixture *fixture)
{
    gammafs_info info;
    gammafs_error error;
    gammafs_get_info(fixture->image, &info);
    ino_t *inodes = calloc(info.entries, sizeof *inodes);
    if (inodes == NULL)
        abort();
    for (gammafs_entry entry = 0; entry < info.entries; entry++) {
        gammafs_stat stat;
        fixture_check(gammafs_get_stat(fixture->image, entry, &stat, &error), &error);
        inodes[entry] = expect_same_entry(fixture, entry, &stat);
        gammafs_entry first_link = 0;
        while (inodes[first_link] != inodes[entry])
            first_link++;
        cr_assert_eq(stat.inode, first_link);
    }
    free(inodes);
    fixture_check(gammafs_verify(fixture->image, &(gammafs_verify_options){0}, &error), &error);
}
