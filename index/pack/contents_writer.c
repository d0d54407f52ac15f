/* Writes the sections "contents.*", which catalog/layout.h names. */
#include "catalog/layout.h"
#include "pack/text_layout.h"

#include <stdlib.h>

enum {
    CONTENT_SHIFT = 11,
    HOLDER_SHIFT = 12
};

static uint64_t text_number(const struct outline *outline, gammafs_entry entry)
{
    const uint64_t content = outline_attributes(outline, entry)->content;
    return content == CONTENT_NONE ? CONTENT_NONE : outline->text_numbers[content];
}

/* A counting sort of the entries by content. `starts` is zeroed. */
static void sort_holders(const struct outline *outline, uint64_t *starts, uint64_t *holders)
{
    for (gammafs_entry entry = 0; entry < outline->count; entry++)
        if (text_number(outline, entry) != CONTENT_NONE)
            starts[text_number(outline, entry)]++;
    for (size_t number = 0; number < outline->contents.count; number++)
        starts[number + 1] += starts[number];
    for (gammafs_entry entry = outline->count; entry-- > 0;)
        if (text_number(outline, entry) != CONTENT_NONE)
            holders[--starts[text_number(outline, entry)]] = entry;
}

static bool write_holders(const struct outline *outline, struct writer *writer,
                          gammafs_error *error)
{
    const size_t count = outline->contents.count;
    uint64_t *starts = allocate_zeroed(count + 1, sizeof *starts, error);
    uint64_t *holders = allocate(outline->count, sizeof *holders, error);
    bool written = starts != NULL && holders != NULL;
    if (written) {
        sort_holders(outline, starts, holders);
        written =
            writer_numbers(writer, CONTENTS_HOLDER_STARTS, starts, count + 1, CONTENT_SHIFT,
                           error) &&
            writer_numbers(writer, CONTENTS_HOLDERS, holders, starts[count], HOLDER_SHIFT, error);
    }
    free(starts);
    free(holders);
    return written;
}

static bool write_column(struct writer *writer, const char *section, const struct numbers *column,
                         gammafs_error *error)
{
    return writer_numbers(writer, section, column->values, column->count, CONTENT_SHIFT, error);
}

bool text_layout_write(const struct text_layout *layout, const struct outline *outline,
                       struct writer *writer, gammafs_error *error)
{
    return write_column(writer, CONTENTS_STARTS, &layout->starts, error) &&
           write_column(writer, CONTENTS_KINDS, &layout->kinds, error) &&
           write_column(writer, CONTENTS_SURPLUS, &layout->surplus, error) &&
           write_column(writer, CONTENTS_HASHES, &layout->hashes, error) &&
           write_column(writer, CONTENTS_NEWLINES, &layout->newlines, error) &&
           write_holders(outline, writer, error) &&
           fasta_builder_write(layout->fasta, writer, error);
}
