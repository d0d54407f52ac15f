/* A near-copy costs `add` little, whatever its name, and reads back as it was. */
#include "source_tree.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* Each old file has this many random letters, and would take a quarter of that or more. */
    LETTERS = 200000,
    OLD_FILES = 12,
    /* The tables of a segment, and a few changes. */
    SMALL_GROWTH = 5000
};

static struct fixture fixture;
static struct random generator;
static char letters[OLD_FILES][LETTERS];

static void begin(void)
{
    umask(022);
    generator = (struct random){23};
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(likeness, .init = begin, .fini = end);

static void draw(char *text, size_t length, const char *alphabet)
{
    const size_t size = strlen(alphabet);
    for (size_t index = 0; index < length; index++)
        text[index] = alphabet[random_below(&generator, size)];
}

static void mutate(char *bases, size_t changes)
{
    while (changes-- > 0) {
        char *base = &bases[random_below(&generator, LETTERS)];
        *base = *base == 'A' ? 'C' : 'A';
    }
}

static void write_fasta(const char *name, const char *bases, size_t width, bool is_reversed)
{
    static char text[2 * LETTERS] = ">genome\n";
    size_t length = strlen(">genome\n");
    for (size_t index = 0; index < LETTERS; index++) {
        text[length++] = bases[index];
        if (is_reversed)
            text[length - 1] = strchr("ATACGC", bases[LETTERS - 1 - index])[1];
        if ((index + 1) % width == 0 || index + 1 == LETTERS)
            text[length++] = '\n';
    }
    fixture_write(&fixture, name, text, length);
}

/* Unrelated files, each named `prefix` and its number. */
static void pack_noise(const char *prefix)
{
    for (size_t file = 0; file < OLD_FILES; file++) {
        char name[32];
        draw(letters[file], LETTERS, "abcdefghijklmnopqrstuvwxyz012345");
        (void)snprintf(name, sizeof name, "%s%zu", prefix, file);
        fixture_write(&fixture, name, letters[file], LETTERS);
    }
    fixture_pack(&fixture, &(gammafs_pack_options){.level = GAMMAFS_LEVEL_FAST,
                                                   .parity_percent = &(uint32_t){0}});
}

/* Adds a child of the source tree as a segment of its own. */
static void expect_growth_below(const char *name, uint64_t limit)
{
    char path[PATH_MAX];
    const gammafs_source source = {.path = fixture_path(&fixture, name, path)};
    gammafs_error error;
    gammafs_info before;
    gammafs_info after;
    gammafs_get_info(fixture.image, &before);
    fixture_check(gammafs_add(fixture.image_path, &source, NULL, NULL, NULL, &error), &error);
    gammafs_get_info(fixture_open(&fixture, NULL), &after);
    cr_assert_lt(after.image_bytes, before.image_bytes + limit, "%s took %" PRIu64 " bytes", name,
                 after.image_bytes - before.image_bytes);
    source_tree_expect_equal(&fixture);
}

Test(likeness, a_single_file_finds_its_twin_among_single_files)
{
    pack_noise("old");
    mutate(letters[3], 1);
    fixture_write(&fixture, "twin", letters[3], LETTERS);
    expect_growth_below("twin", SMALL_GROWTH);
}

Test(likeness, files_that_swapped_names_find_their_twins)
{
    pack_noise("v1/");
    mutate(letters[2], 1);
    mutate(letters[7], 1);
    fixture_write(&fixture, "v2/7", letters[2], LETTERS);
    fixture_write(&fixture, "v2/2", letters[7], LETTERS);
    expect_growth_below("v2", SMALL_GROWTH);
}

Test(likeness, a_file_that_took_in_another_finds_both)
{
    pack_noise("v1/");
    fixture_write(&fixture, "v2/4", letters[4], 2 * (size_t)LETTERS);
    expect_growth_below("v2", SMALL_GROWTH);
}

Test(likeness, every_file_of_a_renamed_folder_finds_its_twin)
{
    enum {
        FILES = 500, /* more than the probes that an `add` has for free */
        FILE_BYTES = 1000,
        /* Its name, its hash and a leaf at either end. In full a file takes over 600 bytes. */
        BYTES_PER_CHANGE = 210
    };
    char name[32];
    static char texts[FILES][FILE_BYTES];
    for (size_t file = 0; file < FILES; file++) {
        draw(texts[file], FILE_BYTES, "abcdefghijklmnopqrstuvwxyz012345");
        (void)snprintf(name, sizeof name, "v1/small%zu", file);
        fixture_write(&fixture, name, texts[file], FILE_BYTES);
    }
    pack_noise("v1/");
    for (size_t file = 0; file < FILES; file++) {
        texts[file][0] = '#';
        (void)snprintf(name, sizeof name, "v2/other%zu", file);
        fixture_write(&fixture, name, texts[file], FILE_BYTES);
    }
    expect_growth_below("v2", (uint64_t)FILES * BYTES_PER_CHANGE);
}

Test(likeness, a_rewrapped_genome_on_the_other_strand_finds_its_twin_among_relatives)
{
    draw(letters[0], LETTERS, "ACGT");
    for (size_t file = OLD_FILES; file-- > 0;) {
        char name[32];
        memmove(letters[file], letters[0], LETTERS);
        mutate(letters[file], LETTERS / 500);
        (void)snprintf(name, sizeof name, "strain%zu.fa", file);
        write_fasta(name, letters[file], 70, false);
    }
    fixture_pack(&fixture, &(gammafs_pack_options){.level = GAMMAFS_LEVEL_FAST,
                                                   .parity_percent = &(uint32_t){0}});
    mutate(letters[4], 1);
    write_fasta("twin.fa", letters[4], 61, true);
    expect_growth_below("twin.fa", SMALL_GROWTH);
}
