/* Between them, the golden images in the working directory use every part of each format. */
#include "catalog/stored_pieces.h"
#include "image/image.h"
#include "support/bits.h"
#include "trust/sample.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <unistd.h>

struct usage {
    char name[SECTION_NAME_BYTES];
    bool is_filled;
};

struct coverage {
    /* Each is a set of bits. */
    uint32_t kinds;
    uint32_t widths;
    uint32_t chunk_codecs;
    uint32_t frame_codecs;
    bool has_frame_of_slices;
    bool derives_sources[2]; /* in the first segment, and in a later one */
    bool has_parity[2];      /* some image has none, and some image has it */
    uint32_t most_layers;
    uint64_t summary_flags;
    struct usage sections[FORMAT_MAX_SECTIONS];
    size_t count;
};

/* A name is listed from its first use on. */
static struct usage *usage_of(struct coverage *coverage, const char *name)
{
    struct usage *usage = coverage->sections;
    while (usage < coverage->sections + coverage->count && strcmp(usage->name, name) != 0)
        usage++;
    if (usage == coverage->sections + coverage->count) {
        cr_assert_lt(coverage->count++, FORMAT_MAX_SECTIONS);
        memcpy(usage->name, name, strnlen(name, sizeof usage->name - 1));
    }
    return usage;
}

static void survey_section(struct container *container, const struct section *section,
                           struct coverage *coverage)
{
    struct buffer chunk = {0};
    gammafs_error error = {0};
    coverage->kinds |= 1U << section->kind;
    coverage->widths |= section->column.width;
    /* Unlike the segments, all layers are read alike, so their numbers are left out. */
    char name[SECTION_NAME_BYTES];
    memcpy(name, section->name, sizeof name);
    char *suffix = strrchr(name, '.');
    if (section->segment == MAX_SEGMENTS && suffix != NULL && isdigit((uint8_t)suffix[1]))
        *suffix = '\0';
    usage_of(coverage, name)->is_filled |= section->chunk_count > 0;
    for (uint64_t index = 0; index < section->chunk_count; index++) {
        cr_assert(container_read_chunk(container, section, index, &chunk, &error), "%s",
                  error.message);
        if (section->kind != SECTION_CHUNKS)
            coverage->chunk_codecs |= 1U << chunk.bytes[0];
        else if (strstr(section->name, SECTION_LITERALS_FRAMES) != NULL)
            coverage->frame_codecs |= 1U << chunk.bytes[0];
    }
    buffer_free(&chunk);
}

static void survey_images(const char *pattern, struct coverage *coverage)
{
    glob_t paths;
    cr_assert_eq(glob(pattern, 0, NULL, &paths), 0);
    for (size_t number = 0; number < paths.gl_pathc; number++) {
        const int descriptor = open(paths.gl_pathv[number], O_RDONLY | O_CLOEXEC);
        gammafs_image *image = open_sound(descriptor);
        for (uint32_t index = 0; index < container_section_count(image->container); index++)
            survey_section(image->container, container_section_at(image->container, index),
                           coverage);
        for (uint32_t segment = 0; segment < image->index->segment_count; segment++) {
            const struct slices *slices = &image->index->trees[segment]->literals->slices;
            coverage->has_frame_of_slices |= slices->count > slices->frame_count;
            coverage->derives_sources[segment > 0] |= !image->index->sources[segment].is_stored;
        }
        coverage->has_parity[container_parity_percent(image->container) > 0] = true;
        coverage->most_layers =
            (uint32_t)maximum(coverage->most_layers, container_layer_count(image->container));
        coverage->summary_flags |= catalog_summary(image->catalog, SUMMARY_FLAGS);
        gammafs_close(image);
        close(descriptor);
    }
    globfree(&paths);
}

static void expect_complete(const struct coverage *coverage,
                            enum frame_codec_number last_frame_codec)
{
    for (size_t index = 0; index < coverage->count; index++)
        cr_expect(coverage->sections[index].is_filled, "no image uses %s",
                  coverage->sections[index].name);
    cr_expect_eq(coverage->kinds, (2U << SECTION_NUMBERS) - 1);
    cr_expect_eq(coverage->widths, 1 | 4 | 8);
    cr_expect_eq(coverage->chunk_codecs, (2U << CODEC_DELTAS) - 1, "%x", coverage->chunk_codecs);
    cr_expect_eq(coverage->frame_codecs, (2U << last_frame_codec) - 1, "%x",
                 coverage->frame_codecs);
}

Test(golden, images_cover_format_1)
{
    static struct coverage coverage;
    survey_images("*.gamma", &coverage);
    expect_complete(&coverage, FRAME_BASES);
}

/* Whether `list`, which has a space before and after each name, has this one. */
static bool is_listed(const char *list, const char *name)
{
    char word[SECTION_NAME_BYTES + 2];
    (void)snprintf(word, sizeof word, " %s ", name);
    return strstr(list, word) != NULL;
}

/*
 * Some sections stand only in some images, so the headers of the format tell which there are.
 * `lacked` lists those that the format does not have.
 */
static void list_defined_sections(struct coverage *coverage, const char *lacked)
{
    glob_t headers;
    cr_assert_eq(glob("../../../index/format/*.h", 0, NULL, &headers), 0);
    for (size_t index = 0; index < headers.gl_pathc; index++) {
        FILE *header = fopen(headers.gl_pathv[index], "re");
        cr_assert_not_null(header);
        char line[256];
        char name[SECTION_NAME_BYTES];
        while (fgets(line, sizeof line, header) != NULL) {
            if (sscanf(line, "#define SECTION_%*s \"%29[^\"]", name) != 1 ||
                is_listed(lacked, name) || name[strlen(name) - 1] == '.')
                continue;
            if (strcmp(name, SECTION_GRAMS_BORROWED) != 0)
                usage_of(coverage, name);
            if (strstr(headers.gl_pathv[index], "text_index.h") != NULL &&
                strcmp(name, SECTION_LITERALS_DICTIONARY) != 0) {
                (void)snprintf(line, sizeof line, "%s.1", name);
                usage_of(coverage, line);
            }
        }
        cr_assert_eq(fclose(header), 0);
    }
    globfree(&headers);
    cr_assert_gt(coverage->count, 90);
}

#define ONLY_FORMAT_1 " " SECTION_TREE_DEPTHS " " SECTION_MAP_SHAPE " " SECTION_MAP_ROWS " "

static void expect_complete_since_format_2(const struct coverage *coverage)
{
    expect_complete(coverage, FRAME_COPIES);
    cr_expect(coverage->has_frame_of_slices);
    cr_expect(coverage->derives_sources[0] && coverage->derives_sources[1]);
}

Test(golden, images_cover_format_2)
{
    static struct coverage coverage;
    list_defined_sections(&coverage, ONLY_FORMAT_1 SECTION_CATALOG_TOPS
                          " " SECTION_CATALOG_NAME_ORDER " " SECTION_CATALOG_REFERRER_SUBJECTS
                          " " SECTION_CONTENTS_ORDER " " SECTION_STAMPS_HASHES
                          " " SECTION_STAMPS_FILES " " SECTION_STAMPS_ORDER " " SECTION_WORD_SPLITS
                          " " SECTION_CATALOG_BELOW " ");
    for (enum entry_column column = 0; column < ENTRY_BELOW; column++)
        usage_of(&coverage, catalog_entry_sections[column]);
    survey_images("format_2/*.gamma", &coverage);
    expect_complete_since_format_2(&coverage);
}

Test(golden, images_cover_format_3)
{
    static struct coverage coverage;
    list_defined_sections(&coverage, ONLY_FORMAT_1 SECTION_CATALOG_LISTING_STARTS
                          " " SECTION_CATALOG_ANCHOR_ROWS " " SECTION_CATALOG_ANCHOR_SHIFTS
                          " " SECTION_CATALOG_ANCHOR_PIECES " " SECTION_CONTENTS_FILE_STARTS
                          " " SECTION_CONTENTS_FILES " ");
    /* Any folder shows the sections that every image has today. */
    struct parts current = parts_of_folder("format_2", 0, 0);
    for (size_t index = 0; index < current.count; index++)
        usage_of(&coverage, current.sections[index].name);
    parts_free(&current);
    survey_images("format_3/*.gamma", &coverage);
    expect_complete_since_format_2(&coverage);
    cr_expect_geq(coverage.most_layers, 3);
    cr_expect(coverage.has_parity[false] && coverage.has_parity[true]);
    const uint64_t flags = SUMMARY_FLAG_PRIVATE | SUMMARY_FLAG_XATTRS | SUMMARY_FLAG_EDITED |
                           SUMMARY_FLAG_LINKED_SNAPSHOTS | SUMMARY_FLAG_DROPPED;
    cr_expect_eq(coverage.summary_flags & flags, flags);
}
