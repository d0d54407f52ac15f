/* Writes the sections "contents.*", which format/contents.h names. */
#include "format/catalog.h"
#include "format/contents.h"
#include "pack/text_layout.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    CONTENT_SHIFT = 11,
    FILE_SHIFT = 12
};

static uint64_t text_number(const struct numbering *numbering, gammafs_entry entry)
{
    const uint64_t content = numbering_attributes(numbering, entry)->content;
    return content == CONTENT_NONE ? CONTENT_NONE : numbering->text_numbers[content];
}

/* A counting sort of the entries by content. `starts` is zeroed. */
static void sort_files(const struct numbering *numbering, uint64_t *starts, uint64_t *files)
{
    for (gammafs_entry entry = 0; entry < numbering->count; entry++)
        if (text_number(numbering, entry) != CONTENT_NONE)
            starts[text_number(numbering, entry)]++;
    for (size_t number = 0; number < numbering->contents.count; number++)
        starts[number + 1] += starts[number];
    for (gammafs_entry entry = numbering->count; entry-- > 0;)
        if (text_number(numbering, entry) != CONTENT_NONE)
            files[--starts[text_number(numbering, entry)]] = entry;
}

static bool write_files(const struct numbering *numbering, struct writer *writer,
                        gammafs_error *error)
{
    const size_t count = numbering->contents.count;
    uint64_t *starts = allocate_zeroed(count + 1, sizeof *starts, error);
    uint64_t *files = allocate(numbering->count, sizeof *files, error);
    bool written = starts != NULL && files != NULL;
    if (written) {
        sort_files(numbering, starts, files);
        written =
            writer_numbers(writer, SECTION_CONTENTS_FILE_STARTS, starts, count + 1, CONTENT_SHIFT,
                           error) &&
            writer_numbers(writer, SECTION_CONTENTS_FILES, files, starts[count], FILE_SHIFT, error);
    }
    free(starts);
    free(files);
    return written;
}

static bool write_column(struct writer *writer, const char *section, const struct numbers *column,
                         gammafs_error *error)
{
    return writer_numbers(writer, section, column->values, column->count, CONTENT_SHIFT, error);
}

bool text_layout_write(const struct text_layout *layout, const struct numbering *numbering,
                       struct writer *writer, gammafs_error *error)
{
    return write_column(writer, SECTION_CONTENTS_STARTS, &layout->starts, error) &&
           write_column(writer, SECTION_CONTENTS_KINDS, &layout->kinds, error) &&
           write_column(writer, SECTION_CONTENTS_SURPLUS, &layout->surplus, error) &&
           write_column(writer, SECTION_CONTENTS_HASHES, &layout->hashes, error) &&
           write_column(writer, SECTION_CONTENTS_NEWLINES, &layout->newlines, error) &&
           write_files(numbering, writer, error) &&
           layout->transform->write(layout->transform, writer, error) &&
           layout->recoding->write(layout->recoding, writer, error);
}
