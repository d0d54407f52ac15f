/* A folder changes night by night, and `add` takes it each night. A copy of each is the oracle. */
#include "catalog/stored_pieces.h"
#include "image/image.h"
#include "source_tree.h"
#include "support/collect.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    FOLDERS = 3,
    FILES = 6,
    NAME_BYTES = 32,
    MOST_FILE_BYTES = 40000
};

static struct fixture fixture;
static gammafs_error error;
static unsigned night;

static void begin(void)
{
    umask(022);
    fixture_begin(&fixture);
    cr_assert(chdir(fixture.directory) == 0 && mkdir("live", 0755) == 0);
    for (char path[] = "live/0"; path[5] < '0' + FOLDERS; path[5]++)
        cr_assert_eq(mkdir(path, 0755), 0);
}

static void end(void)
{
    cr_assert_eq(chdir("/"), 0);
    fixture_end(&fixture);
}

TestSuite(nights, .init = begin, .fini = end);

static void write_at(const char *path, int flags, const void *bytes, size_t length)
{
    const int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0644);
    cr_assert(write(descriptor, bytes, length) == (ssize_t)length && close(descriptor) == 0, "%s",
              path);
}

/* All such files have one mtime, so that only the inode and the ctime tell them apart. */
static void write_in_disguise(const char *path, const char *text)
{
    write_at(path, O_TRUNC, text, strlen(text));
    cr_assert_eq(utimensat(AT_FDCWD, path, (struct timespec[]){{1000, 5}, {1000, 5}}, 0), 0);
}

static void swap(const char *first, const char *second)
{
    cr_assert(rename(first, "aside") == 0 && rename(second, first) == 0 &&
              rename("aside", second) == 0);
}

static gammafs_pack_result add_night_with(gammafs_pack_options options)
{
    char name[NAME_BYTES];
    char command[3 * NAME_BYTES];
    gammafs_pack_result result;
    snprintf(name, sizeof name, "night-%u", ++night);
    snprintf(command, sizeof command, "cp -a live source/%s", name);
    fixture_check(gammafs_add(fixture.image_path, &(gammafs_source){.path = "live"}, name, &options,
                              &result, &error),
                  &error);
    /* NOLINTNEXTLINE(cert-env33-c): the command has only the test's own names. */
    cr_assert_eq(system(command), 0);
    return result;
}

static gammafs_pack_result add_night(uint64_t flags)
{
    return add_night_with((gammafs_pack_options){.flags = flags});
}

static void prune_to(unsigned count)
{
    const gammafs_prune_request request = {.keep = {.last = count}};
    fixture_check(gammafs_prune(fixture.image_path, &request, NULL, NULL, &error), &error);
    for (unsigned dropped = 1; dropped + count <= night; dropped++) {
        char path[NAME_BYTES];
        snprintf(path, sizeof path, "source/night-%u", dropped);
        if (access(path, F_OK) == 0)
            fixture_remove_tree(path);
    }
}

static void expect_all_nights(void)
{
    fixture_open(&fixture, NULL);
    source_tree_expect_equal(&fixture);
}

/* ---- Random changes ---- */

static size_t make_fasta(uint8_t *bytes, size_t length, struct random *random)
{
    const char *letters = (const char *[]){"ACGT", "acgt", "ACGU", "MKVL"}[random_below(random, 4)];
    const uint64_t width = 20 + random_below(random, 3);
    for (size_t offset = 0; offset < length; offset++)
        bytes[offset] = offset % width == 3 ? '\n' : (uint8_t)letters[random_below(random, 4)];
    bytes[0] = '>';
    return length;
}

static size_t make_utf16(uint8_t *bytes, size_t length)
{
    bytes[0] = 0xFF;
    bytes[1] = 0xFE;
    for (size_t offset = 3; offset < length; offset += 2)
        bytes[offset] = offset % 14 == 1 ? 4 : 0;
    return length / 2 * 2;
}

/* Writes a file of some kind that has tables of its own: plain, FASTA, UTF-16 or with a hole. */
static void write_random_file(const char *path, struct random *random)
{
    static uint8_t bytes[MOST_FILE_BYTES];
    size_t length = 10 + random_below(random, (sizeof bytes - 10) >> random_below(random, 6));
    const uint64_t kind = random_below(random, 6);
    source_tree_fill_with_words(bytes, length, random_below(random, 4));
    if (kind == 0)
        length = make_fasta(bytes, length, random);
    else if (kind == 1)
        length = make_utf16(bytes, length);
    write_at(path, O_TRUNC, bytes, length);
    if (kind == 2)
        cr_assert_eq(truncate(path, (off_t)length + (128 << 10)), 0);
}

static void change_something(struct random *random)
{
    /* With these zeros a file is no longer UTF-16, so a search sees the bytes that grep sees. */
    static const char ending[] = "one more line\n\0\0";
    char paths[2][NAME_BYTES];
    for (size_t index = 0; index < 2; index++) {
        const uint64_t folder = random_below(random, FOLDERS);
        snprintf(paths[index], NAME_BYTES, "live/%" PRIu64 "/%" PRIu64, folder,
                 random_below(random, FILES));
    }
    const bool exists = access(paths[0], F_OK) == 0;
    const uint64_t choice = exists ? random_below(random, 9) : 8;
    if (choice == 0)
        write_at(paths[0], O_APPEND, ending, sizeof ending);
    else if (choice == 1)
        write_in_disguise(paths[0], (const char *[]){"one", "two", "six"}[random_below(random, 3)]);
    else if (choice == 2)
        cr_assert_eq(unlink(paths[0]), 0);
    else if (choice == 3)
        cr_assert_eq(rename(paths[0], paths[1]), 0);
    else if (choice == 4)
        cr_assert(access(paths[1], F_OK) == 0 || link(paths[0], paths[1]) == 0);
    else if (choice == 5)
        cr_assert_eq(chmod(paths[0], random_below(random, 2) == 0 ? 0755 : 0644), 0);
    else if (choice == 6)
        swap("live/0", random_below(random, 2) == 0 ? "live/1" : "live/2");
    else
        write_random_file(paths[0], random);
}

static uint64_t count_in_copies(const char *word)
{
    char command[3 * NAME_BYTES];
    char answer[NAME_BYTES] = "";
    snprintf(command, sizeof command, "grep -raoF '%s' source | wc -l", word);
    /* NOLINTNEXTLINE(cert-env33-c): the command has only the test's own words. */
    FILE *output = popen(command, "re");
    cr_assert(output != NULL && fgets(answer, sizeof answer, output) != NULL &&
              pclose(output) == 0);
    return strtoull(answer, NULL, 10);
}

static void expect_hits_of_grep(const char *word)
{
    uint64_t hits = 0;
    const gammafs_query query = {.patterns =
                                     &(gammafs_pattern){(const uint8_t *)word, strlen(word), NULL},
                                 .pattern_count = 1};
    fixture_check(gammafs_search(fixture.image, &query, add_hits, &hits, NULL, &error), &error);
    cr_assert(hits > 0 && hits == count_in_copies(word), "%s", word);
}

Test(nights, each_equals_its_source)
{
    struct random random = {26};
    uint32_t most_layers = 0;
    uint32_t layers = 0;
    size_t merges = 0;
    for (size_t left = 15 + random_rounds(60); left > 0; left--) {
        for (uint64_t changes = night == 0 ? 20 : random_below(&random, 5); changes > 0; changes--)
            change_something(&random);
        add_night(random_below(&random, 4) > 0 ? GAMMAFS_PACK_QUICK : 0);
        const uint32_t before = layers;
        layers = container_layer_count(fixture_open(&fixture, NULL)->container);
        merges += layers <= before;
        most_layers = (uint32_t)maximum(most_layers, layers);
        if (random_below(&random, 10) == 0)
            prune_to(1 + night / 2);
    }
    cr_assert(most_layers > 2 && merges > 0, "%u layers, %zu merges", most_layers, merges);
    expect_all_nights();
    expect_hits_of_grep("one more line");
    expect_hits_of_grep("leaf_gamma");
}

/* The image has 400 kB that do not compress, and each night brings 20 kB more. */
Test(nights, a_night_costs_what_it_brings)
{
    enum {
        FIRST_BYTES = 400000,
        NIGHTLY_BYTES = 20000,
        COMMIT_BYTES = 12000
    };
    static uint64_t noise[FIRST_BYTES / sizeof(uint64_t)];
    struct random random = {27};
    uint64_t image_bytes = 0;
    size_t merges = 0;
    while (night < 12) {
        char path[NAME_BYTES];
        snprintf(path, sizeof path, "live/0/%u", night);
        for (size_t index = 0; index < sizeof noise / sizeof *noise; index++)
            noise[index] = random_next(&random);
        write_at(path, 0, noise, night == 0 ? FIRST_BYTES : NIGHTLY_BYTES);
        const uint32_t segments = night == 0 ? 0 : fixture.image->index->segment_count;
        const gammafs_pack_result result = add_night(GAMMAFS_PACK_NO_COMPACT);
        const bool has_merged = fixture_open(&fixture, NULL)->index->segment_count <= segments;
        merges += has_merged;
        cr_assert(night == 1 || (result.added_bytes > NIGHTLY_BYTES - COMMIT_BYTES &&
                                 result.added_bytes < NIGHTLY_BYTES + COMMIT_BYTES),
                  "night %u: %" PRIu64, night, result.added_bytes);
        cr_assert_geq(result.image_bytes, image_bytes + result.added_bytes);
        cr_assert(night == 1 || result.image_bytes - image_bytes <
                                    (has_merged ? FIRST_BYTES : NIGHTLY_BYTES + 2 * COMMIT_BYTES));
        image_bytes = result.image_bytes;
    }
    cr_assert(merges > 0 && merges < 4, "%zu merges", merges);
    expect_all_nights();
}

static uint64_t subtree_of(unsigned number, const char *folder)
{
    char path[NAME_BYTES];
    struct cursor cursor;
    snprintf(path, sizeof path, "night-%u/%s", number, folder);
    cr_assert(cursor_open(&cursor, fixture.image->catalog, fixture_entry(&fixture, path), &error));
    return cursor.subtree;
}

Test(nights, a_merge_puts_the_versions_of_a_folder_side_by_side)
{
    for (uint32_t layers = 0; layers == night && night < FORMAT_MAX_LAYERS;) {
        write_at("live/0/a", O_APPEND, "one\n", 4);
        write_at("live/1/b", O_APPEND, "two\n", 4);
        add_night(0);
        layers = container_layer_count(fixture_open(&fixture, NULL)->container);
    }
    /* The last night's pieces follow the merged ones, and the first night's layer may be kept. */
    cr_assert_gt(night, 4);
    for (unsigned number = 3; number < night; number++) {
        cr_assert_eq(subtree_of(number, "0"), subtree_of(number - 1, "0") + 1);
        cr_assert_eq(subtree_of(number, "1"), subtree_of(number - 1, "1") + 1);
    }
    expect_all_nights();
}

static void touch_numbered(unsigned number)
{
    char path[NAME_BYTES];
    snprintf(path, sizeof path, "live/%u/%u", number % FOLDERS, number);
    write_at(path, O_APPEND, "x", 1);
    const struct timespec time = {number, night};
    cr_assert_eq(utimensat(AT_FDCWD, path, (struct timespec[]){time, time}, 0), 0);
}

/* With the least memory, the tables of the earlier nights do not fit the window. */
Test(nights, little_memory_finds_the_same_pieces_and_rows)
{
    enum {
        MANY_FILES = 900,
        NIGHTS = 5
    };
    const gammafs_pack_options options = {.memory_bytes = 16 << 20};
    while (night < NIGHTS) {
        for (unsigned number = night; number < MANY_FILES; number += 1 + 20 * night)
            touch_numbered(number);
        add_night_with(options);
    }
    prune_to(NIGHTS - 1);
    const struct catalog_ends before = catalog_ends(fixture_open(&fixture, NULL)->catalog);
    add_night_with(options);
    const struct catalog_ends after = catalog_ends(fixture_open(&fixture, NULL)->catalog);
    cr_assert_eq(after.pieces, before.pieces + 1, "only the root is new");
    cr_assert_eq(after.rows, before.rows + NIGHTS + TOPS);
    expect_all_nights();
}

Test(nights, a_trimmed_window_loads_its_pieces_again)
{
    touch_numbered(1);
    add_night(0);
    const struct catalog *catalog = fixture_open(&fixture, NULL)->catalog;
    const struct container *container = catalog_container(catalog);
    const struct catalog_window window = catalog_window_open(catalog, 0);
    for (int round = 0; round < 3; round++) {
        gammafs_stat stat;
        const gammafs_entry file = fixture_entry(&fixture, "night-1/1/1");
        fixture_check(gammafs_get_stat(fixture.image, file, &stat, &error), &error);
        cr_assert(stat.size == 1 && stat.mtime_seconds == 1);
        cr_assert_gt(container_mark(container).pool_bytes, window.start.pool_bytes);
        catalog_window_trim(&window);
        cr_assert_eq(container_mark(container).pool_bytes, window.start.pool_bytes);
    }
}

/* ---- What --quick reads ---- */

/* Gives the names of the files in live/0 that a night opens, each a letter, in ascending order. */
static const char *opened_by(uint64_t flags)
{
    static char names[NAME_BYTES];
    _Alignas(struct inotify_event) char events[4096];
    bool is_opened[UINT8_MAX + 1] = {false};
    const int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    cr_assert_geq(inotify_add_watch(watch, "live/0", IN_OPEN), 0);
    char name[NAME_BYTES];
    snprintf(name, sizeof name, "watched-%u", ++night);
    fixture_check(gammafs_add(fixture.image_path, &(gammafs_source){.path = "live"}, name,
                              &(gammafs_pack_options){.flags = flags}, NULL, &error),
                  &error);
    const ssize_t length = read(watch, events, sizeof events);
    for (ssize_t offset = 0; offset < length;) {
        const struct inotify_event *event = (const struct inotify_event *)(events + offset);
        if (event->len > 0)
            is_opened[(uint8_t)event->name[0]] = true;
        offset += (ssize_t)(sizeof *event + event->len);
    }
    close(watch);
    size_t count = 0;
    for (int letter = 'a'; letter <= 'z'; letter++)
        if (is_opened[letter])
            names[count++] = (char)letter;
    names[count] = '\0';
    return names;
}

Test(nights, quick_opens_only_what_has_changed)
{
    write_in_disguise("live/0/a", "one");
    write_in_disguise("live/0/b", "two");
    write_in_disguise("live/0/c", "six");
    cr_assert_eq(link("live/0/c", "live/0/d"), 0);
    cr_assert_not_null(strstr(opened_by(0), "ab"));
    cr_assert_str_eq(opened_by(GAMMAFS_PACK_QUICK), "");
    write_in_disguise("live/0/b", "one");
    write_in_disguise("live/0/e", "ten");
    cr_assert_str_eq(opened_by(GAMMAFS_PACK_QUICK), "be");
    cr_assert_str_eq(opened_by(GAMMAFS_PACK_QUICK), "");
    cr_assert_str_eq(opened_by(0), "abcde");
    fixture_check(gammafs_compact(fixture.image_path, NULL, NULL, &error), &error);
    cr_assert_not_null(strstr(opened_by(GAMMAFS_PACK_QUICK), "ab"));
    cr_assert_str_eq(opened_by(GAMMAFS_PACK_QUICK), "");
}

Test(nights, quick_sees_through_equal_sizes_and_times)
{
    write_in_disguise("live/0/file", "one");
    write_in_disguise("live/1/file", "two");
    write_in_disguise("live/1/other", "six");
    add_night(GAMMAFS_PACK_QUICK);
    write_in_disguise("live/0/file", "ten");
    add_night(GAMMAFS_PACK_QUICK);
    swap("live/0", "live/1");
    add_night(GAMMAFS_PACK_QUICK);
    swap("live/0", "live/1");
    add_night(GAMMAFS_PACK_QUICK);
    swap("live/1/file", "live/1/other");
    add_night(GAMMAFS_PACK_QUICK);
    expect_all_nights();
}

/* The observer is polled before the scan, and is told of progress once the file has been read. */
static bool rewrite_before_the_scan(void *context)
{
    unsigned *rewrites = context;
    if (*rewrites == 0 && ++*rewrites)
        write_in_disguise("live/0/file", "two");
    return false;
}

static void rewrite_after_the_scan(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)done, (void)total;
    unsigned *rewrites = context;
    if (*rewrites == 1 && strcmp(stage, "reading") != 0 && ++*rewrites)
        write_in_disguise("live/0/file", "six");
}

Test(nights, quick_does_not_trust_a_file_that_changed_as_it_was_read)
{
    write_in_disguise("live/0/file", "one");
    for (int round = 0; round < 10; round++) {
        unsigned rewrites = 0;
        const gammafs_pack_options options = {.flags = GAMMAFS_PACK_QUICK,
                                              .threads = 1,
                                              .observer = {.cancelled = rewrite_before_the_scan,
                                                           .progress = rewrite_after_the_scan,
                                                           .context = &rewrites}};
        (void)unlink(fixture.image_path);
        fixture_check(gammafs_add(fixture.image_path, &(gammafs_source){.path = "live"}, "racing",
                                  &options, NULL, &error),
                      &error);
        cr_assert_eq(rewrites, 2);
        fixture_check(gammafs_add(fixture.image_path, &(gammafs_source){.path = "live"}, "next",
                                  &(gammafs_pack_options){.flags = GAMMAFS_PACK_QUICK}, NULL,
                                  &error),
                      &error);
        size_t length = 0;
        fixture_open(&fixture, NULL);
        uint8_t *bytes = fixture_read(&fixture, "next/0/file", &length);
        cr_assert_str_eq((const char *)bytes, "six");
        free(bytes);
    }
}

static uint32_t xattrs_of(const char *path)
{
    gammafs_stat stat;
    fixture_check(gammafs_get_stat(fixture.image, fixture_entry(&fixture, path), &stat, &error),
                  &error);
    return stat.xattrs;
}

Test(nights, quick_keeps_extended_attributes)
{
    write_in_disguise("live/0/file", "one");
    add_night(GAMMAFS_PACK_QUICK);
    if (setxattr("live/0/file", "user.note", "yes", 3, 0) != 0)
        cr_skip_test("the file system has no extended attributes");
    add_night(GAMMAFS_PACK_QUICK);
    add_night(GAMMAFS_PACK_QUICK);
    fixture_open(&fixture, NULL);
    cr_assert_eq(xattrs_of("night-2/0/file"), xattrs_of("night-1/0/file") + 1);
    cr_assert_eq(xattrs_of("night-3/0/file"), xattrs_of("night-2/0/file"));
}

/* An add with other settings packs everything again, which gives the contents other numbers. */
Test(nights, quick_survives_a_repacking)
{
    write_in_disguise("live/1/file", "one");
    add_night(GAMMAFS_PACK_QUICK);
    write_in_disguise("live/0/file", "two");
    write_in_disguise("live/2/file", "one");
    add_night_with(
        (gammafs_pack_options){.flags = GAMMAFS_PACK_QUICK, .level = GAMMAFS_LEVEL_FAST});
    add_night(GAMMAFS_PACK_QUICK);
    expect_all_nights();
}
