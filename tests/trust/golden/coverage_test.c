/* Between them, the golden images in the working directory use every part of the format. */
#include "text_index/tree/frame.h"
#include "trust/sample.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <glob.h>
#include <unistd.h>

/* Each is a set of bits. */
struct coverage {
    uint32_t kinds;
    uint32_t widths;
    uint32_t chunk_codecs;
    uint32_t frame_codecs;
    bool filled[FORMAT_MAX_SECTIONS]; /* by the order of a new image */
};

static void survey_section(struct container *container, const struct section *section,
                           struct coverage *coverage)
{
    struct buffer chunk = {0};
    gammafs_error error = {0};
    coverage->kinds |= 1U << section->kind;
    coverage->widths |= section->column.width;
    for (uint64_t index = 0; index < section->chunk_count; index++) {
        cr_assert(container_read_chunk(container, section, index, &chunk, &error), "%s",
                  error.message);
        if (section->kind != SECTION_CHUNKS)
            coverage->chunk_codecs |= 1U << chunk.bytes[0];
        else if (strcmp(section->name, "literals.frames") == 0)
            coverage->frame_codecs |= 1U << chunk.bytes[0];
    }
    buffer_free(&chunk);
}

static void survey_image(const char *path, const struct parts *current, struct coverage *coverage)
{
    gammafs_error error = {0};
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct container *container = container_open(descriptor, path, &error);
    cr_assert_not_null(container, "%s", error.message);
    for (uint32_t index = 0; index < container_section_count(container); index++) {
        const struct section *section = container_section_at(container, index);
        survey_section(container, section, coverage);
        for (size_t known = 0; known < current->count; known++)
            coverage->filled[known] |= section->chunk_count > 0 &&
                                       strcmp(current->sections[known].name, section->name) == 0;
    }
    container_close(container);
    close(descriptor);
}

Test(golden, images_cover_every_section_and_codec)
{
    /* Any folder shows which sections an image has today. */
    struct parts current = parts_of_folder(".", 0, 0);
    struct coverage coverage = {0};
    glob_t images;
    cr_assert_eq(glob("*.gamma", 0, NULL, &images), 0);
    cr_assert_eq(glob("format_2/*.gamma", GLOB_APPEND, NULL, &images), 0);
    for (size_t index = 0; index < images.gl_pathc; index++)
        survey_image(images.gl_pathv[index], &current, &coverage);
    globfree(&images);
    for (size_t index = 0; index < current.count; index++)
        cr_expect(coverage.filled[index], "no image uses %s", current.sections[index].name);
    cr_expect_eq(coverage.kinds, (2U << SECTION_NUMBERS) - 1);
    cr_expect_eq(coverage.widths, 1 | 4 | 8);
    cr_expect_eq(coverage.chunk_codecs, (2U << CODEC_DELTAS) - 1, "%x", coverage.chunk_codecs);
    cr_expect_eq(coverage.frame_codecs, (2U << FRAME_BASES) - 1, "%x", coverage.frame_codecs);
    parts_free(&current);
}
