#include "probes.h"

#include "support/collect.h"
#include "support/fixture.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

static const char *const paths[SPECIMEN_FILES] = {"1/binary", "1/text", "2/copy",
                                                  "2/genome", "2/link", "2/text"};

static const struct search {
    const char *pattern;
    uint32_t modes;
    gammafs_view view;
} searches[PROBE_COUNT - 2 * SPECIMEN_FILES] = {
    {"e", 0, GAMMAFS_VIEW_HITS},
    {"needle", 0, GAMMAFS_VIEW_HITS},
    {"a needle in the haystack", 0, GAMMAFS_VIEW_HITS},
    {"A NEEDLE in the hay", GAMMAFS_MODE_NOCASE, GAMMAFS_VIEW_LINES},
    {"ne+dle \\w+", GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_JSON},
    {"haystack", 0, GAMMAFS_VIEW_COUNT},
    {"haystack", 0, GAMMAFS_VIEW_SUMMARY},
    {"haystack", 0, GAMMAFS_VIEW_HISTORY},
    {"GATTACAGATTACA", GAMMAFS_MODE_DNA, GAMMAFS_VIEW_BED},
};

static void append_string(struct buffer *buffer, const char *text)
{
    collect_output(buffer, text, strlen(text));
}

static void append_random(struct buffer *buffer, struct random *random, const char *letters,
                          size_t count)
{
    while (count-- > 0)
        collect_output(buffer, letters + random_below(random, strlen(letters)), 1);
}

/* ---- Probes ---- */

static void read_content(const gammafs_image *image, gammafs_entry entry, struct buffer *answer,
                         gammafs_error *error)
{
    uint8_t bytes[700];
    for (size_t received = 1; received > 0;) {
        if (gammafs_read(image, entry, answer->length, bytes, sizeof bytes, &received, error) !=
            GAMMAFS_OK)
            return;
        collect_output(answer, bytes, received);
    }
}

static void read_attributes(const gammafs_image *image, gammafs_entry entry, struct buffer *answer,
                            gammafs_error *error)
{
    gammafs_stat stat;
    gammafs_bytes name;
    gammafs_bytes value;
    if (gammafs_get_stat(image, entry, &stat, error) != GAMMAFS_OK)
        return;
    collect_output(answer, &stat, offsetof(gammafs_stat, reserved));
    for (uint32_t index = 0; index < stat.xattrs; index++) {
        if (gammafs_get_xattr(image, entry, index, &name, &value, error) != GAMMAFS_OK)
            return;
        collect_output(answer, name.bytes, name.length);
        collect_output(answer, value.bytes, value.length);
    }
    if (S_ISLNK(stat.mode) && gammafs_get_link_target(image, entry, &value, error) == GAMMAFS_OK)
        collect_output(answer, value.bytes, value.length);
}

static bool is_symlink(size_t file)
{
    return strcmp(paths[file], "2/link") == 0;
}

static void ask(const gammafs_image *image, size_t probe, struct buffer *answer,
                gammafs_error *error)
{
    gammafs_entry entry = GAMMAFS_ROOT;
    if (probe >= 2 * SPECIMEN_FILES) {
        const struct search *search = &searches[probe - 2 * SPECIMEN_FILES];
        const gammafs_pattern pattern = {(const uint8_t *)search->pattern, strlen(search->pattern),
                                         NULL};
        const gammafs_query query = {
            .patterns = &pattern, .pattern_count = 1, .modes = search->modes};
        const gammafs_view_options options = {.view = search->view};
        gammafs_write_view(image, &query, &options, collect_output, answer, NULL, error);
    } else if (gammafs_resolve(image, paths[probe % SPECIMEN_FILES], &entry, error) == GAMMAFS_OK) {
        if (probe < SPECIMEN_FILES && !is_symlink(probe))
            read_content(image, entry, answer, error);
        else
            read_attributes(image, entry, answer, error);
    }
}

static bool starts_with(const struct buffer *whole, const struct buffer *part)
{
    return part->length == 0 ||
           (part->length <= whole->length && memcmp(whole->bytes, part->bytes, part->length) == 0);
}

void probe_check(const struct specimen *specimen, const gammafs_image *image, size_t probe,
                 struct tally *tally)
{
    const struct buffer *expected = &specimen->answers[probe];
    struct buffer answer = {0};
    gammafs_error error;
    ask(image, probe, &answer, &error);
    const bool complete =
        failed(&error) ? error.status == GAMMAFS_ERROR_DAMAGED : answer.length == expected->length;
    /* An assertion that passes costs Criterion a message to its runner. */
    if (!complete || !starts_with(expected, &answer))
        cr_assert_fail("probe %zu: a wrong answer of %zu bytes (%s)", probe, answer.length,
                       error.message);
    ++*(failed(&error) ? &tally->refused : &tally->right);
    buffer_free(&answer);
}

/* ---- The specimen ---- */

static void make_files(struct buffer *files, uint64_t seed)
{
    struct random random = {seed};
    collect_output(&files[0], "\0needle", 7);
    append_random(&files[0], &random, "\1\2\3\377", 100);
    for (int line = 0; line < 6; line++) {
        append_random(&files[1], &random, "abcde \n", 90);
        append_string(&files[1], "a needle in the haystack\n");
    }
    collect_output(&files[2], files[1].bytes, files[1].length);
    append_string(&files[3], ">record\n");
    for (int line = 0; line < 6; line++) {
        append_random(&files[3], &random, line == 2 ? "acgt" : "ACGT", 50);
        append_string(&files[3], "GATTACAGAT\nTACA");
    }
    append_string(&files[5], "a new line\n");
    collect_output(&files[5], files[1].bytes, files[1].length);
}

static void write_files(const struct fixture *fixture, const struct buffer *files)
{
    for (size_t file = 0; file < SPECIMEN_FILES; file++) {
        char path[PATH_MAX];
        fixture_path(fixture, paths[file], path);
        if (is_symlink(file)) {
            cr_assert_eq(symlink("../1/text", path), 0);
        } else {
            fixture_write(fixture, paths[file], files[file].bytes, files[file].length);
            cr_assert_eq(setxattr(path, "user.name", paths[file], 4, 0), 0);
        }
    }
}

static void read_image(const char *path, struct buffer *image)
{
    const int descriptor = open(path, O_RDONLY);
    uint8_t bytes[4096];
    for (ssize_t count; (count = read(descriptor, bytes, sizeof bytes)) > 0;)
        collect_output(image, bytes, (size_t)count);
    close(descriptor);
}

/* By brute force, for a pattern that is in no sequence. */
static void expect_hits(const struct specimen *specimen, const char *pattern,
                        const struct buffer *answer)
{
    struct buffer hits = {0};
    for (size_t file = 0; file < SPECIMEN_FILES; file++) {
        const struct buffer *bytes = &specimen->files[file];
        for (size_t offset = 0; offset + strlen(pattern) <= bytes->length; offset++) {
            char line[64];
            if (memcmp(bytes->bytes + offset, pattern, strlen(pattern)) == 0)
                collect_output(
                    &hits, line,
                    (size_t)snprintf(line, sizeof line, "%s:%zu\n", paths[file], offset));
        }
    }
    cr_assert(hits.length == answer->length && starts_with(&hits, answer), "the hits of %s",
              pattern);
    buffer_free(&hits);
}

void specimen_make(struct specimen *specimen, uint64_t seed, uint32_t parity_percent)
{
    *specimen = (struct specimen){0};
    make_files(specimen->files, seed);
    struct fixture fixture;
    fixture_begin(&fixture);
    write_files(&fixture, specimen->files);
    const gammafs_pack_options options = {.leaf_bytes = 16, .parity_percent = &parity_percent};
    const gammafs_image *image = fixture_pack(&fixture, &options);
    read_image(fixture.image_path, &specimen->image);
    gammafs_error error;
    cr_assert_eq(gammafs_verify(image, NULL, &error), GAMMAFS_OK, "%s", error.message);
    for (size_t probe = 0; probe < PROBE_COUNT; probe++) {
        struct buffer *answer = &specimen->answers[probe];
        ask(image, probe, answer, &error);
        cr_assert(!failed(&error) && answer->length > 0, "probe %zu: %s", probe, error.message);
        if (probe < SPECIMEN_FILES && !is_symlink(probe))
            cr_assert(answer->length == specimen->files[probe].length &&
                      starts_with(&specimen->files[probe], answer));
        if (probe >= 2 * SPECIMEN_FILES &&
            searches[probe - 2 * SPECIMEN_FILES].view == GAMMAFS_VIEW_HITS)
            expect_hits(specimen, searches[probe - 2 * SPECIMEN_FILES].pattern, answer);
    }
    fixture_end(&fixture);
}

void specimen_free(struct specimen *specimen)
{
    buffer_free(&specimen->image);
    for (size_t file = 0; file < SPECIMEN_FILES; file++)
        buffer_free(&specimen->files[file]);
    for (size_t probe = 0; probe < PROBE_COUNT; probe++)
        buffer_free(&specimen->answers[probe]);
}
