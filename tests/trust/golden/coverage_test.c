/* Between them, the golden images in the working directory use every part of each format. */
#include "image/image.h"
#include "trust/sample.h"

#include <criterion/criterion.h>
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
    usage_of(coverage, section->name)->is_filled |= section->chunk_count > 0;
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

/* Some sections stand only in some images, so the headers of the format tell which there are. */
static void list_defined_sections(struct coverage *coverage)
{
    static const char only_format_1[] = SECTION_TREE_DEPTHS SECTION_MAP_SHAPE SECTION_MAP_ROWS;
    glob_t headers;
    cr_assert_eq(glob("../../../index/format/*.h", 0, NULL, &headers), 0);
    for (size_t index = 0; index < headers.gl_pathc; index++) {
        FILE *header = fopen(headers.gl_pathv[index], "re");
        cr_assert_not_null(header);
        char line[256];
        char name[SECTION_NAME_BYTES];
        while (fgets(line, sizeof line, header) != NULL) {
            if (sscanf(line, "#define SECTION_%*s \"%29[^\"]", name) != 1 ||
                strstr(only_format_1, name) != NULL || name[strlen(name) - 1] == '.')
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
}

Test(golden, images_cover_format_2)
{
    static struct coverage coverage;
    list_defined_sections(&coverage);
    cr_assert_gt(coverage.count, 100);
    /* Any folder shows the sections that every image has today. */
    struct parts current = parts_of_folder("format_2", 0, 0);
    for (size_t index = 0; index < current.count; index++)
        usage_of(&coverage, current.sections[index].name);
    parts_free(&current);
    /* Format 2 lacks these sections. */
    usage_of(&coverage, SECTION_CATALOG_TOPS)->is_filled = true;
    usage_of(&coverage, SECTION_CATALOG_NAME_ORDER)->is_filled = true;
    usage_of(&coverage, SECTION_CATALOG_REFERRER_SUBJECTS)->is_filled = true;
    for (enum entry_column column = ENTRY_BELOW; column < ENTRY_COLUMNS; column++)
        usage_of(&coverage, catalog_entry_sections[column])->is_filled = true;
    for (enum batch_column column = 0; column < BATCH_COLUMNS; column++)
        usage_of(&coverage, catalog_batch_sections[column])->is_filled = true;
    usage_of(&coverage, SECTION_CONTENTS_ORDER)->is_filled = true;
    usage_of(&coverage, SECTION_STAMPS_HASHES)->is_filled = true;
    usage_of(&coverage, SECTION_STAMPS_FILES)->is_filled = true;
    usage_of(&coverage, SECTION_STAMPS_ORDER)->is_filled = true;
    usage_of(&coverage, SECTION_WORD_SPLITS)->is_filled = true;
    usage_of(&coverage, SECTION_WORD_SPLITS ".1")->is_filled = true;
    survey_images("format_2/*.gamma", &coverage);
    expect_complete(&coverage, FRAME_COPIES);
    cr_expect(coverage.has_frame_of_slices);
    cr_expect(coverage.derives_sources[0] && coverage.derives_sources[1]);
}
