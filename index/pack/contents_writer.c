/* Writes the sections "contents.*", which format/contents.h names. */
#include "catalog/shared.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "format/fasta.h"
#include "pack/text_layout.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    CONTENT_SHIFT = 11,
    FILE_SHIFT = 12,
    SHARED_END_STEPS = 127 /* so that a value is a varint of one byte */
};

static uint64_t text_number(const struct numbering *numbering, uint64_t row)
{
    const uint64_t content = numbering_attributes(numbering, row)->content;
    return content == CONTENT_NONE ? CONTENT_NONE : numbering->text_numbers[content];
}

/* A counting sort of the entries that have a row by content. `starts` is zeroed. */
static void sort_files(const struct numbering *numbering, uint64_t *starts, uint64_t *files)
{
    for (uint64_t row = 0; row < numbering->count; row++)
        if (text_number(numbering, row) != CONTENT_NONE)
            starts[text_number(numbering, row)]++;
    for (size_t number = 0; number < numbering->contents.count; number++)
        starts[number + 1] += starts[number];
    uint64_t shift = numbering->shared_entries;
    for (uint64_t row = numbering->count; row-- > 0;) {
        shift -= numbering_shared_below(numbering, row);
        if (text_number(numbering, row) != CONTENT_NONE)
            files[--starts[text_number(numbering, row)]] = row + shift;
    }
}

/* Hands the end of each anchor down to its pieces and their contents. Both arrays are zeroed. */
static void find_shared_ends(const struct numbering *numbering, uint8_t *piece_ends, uint64_t *ends)
{
    const struct shared_trees *trees = &numbering->collection->trees;
    const uint64_t step = divide_up(numbering->count + numbering->shared_entries, SHARED_END_STEPS);
    uint64_t shift = 0;
    ends[0] = step;
    for (size_t anchor = 0; anchor < numbering->anchors.count; anchor++) {
        const uint64_t row = numbering->anchors.values[anchor];
        shift += numbering_shared_below(numbering, row);
        piece_ends[numbering_attributes(numbering, row)->tree - 1] =
            (uint8_t)divide_up(row + 1 + shift, step);
    }
    for (uint64_t piece = shared_trees_count(trees); piece-- > 0;) {
        const struct tree_slots slots = shared_trees_slots(trees, piece);
        for (size_t index = 0; piece_ends[piece] > 0 && index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            const uint64_t content = slot_content(slot.kind, slot.target);
            if (slot_has_piece(slot.kind)) {
                piece_ends[slot.target] =
                    (uint8_t)maximum(piece_ends[slot.target], piece_ends[piece]);
            } else if (content != CONTENT_NONE) {
                uint64_t *end = &ends[numbering->text_numbers[content] + 1];
                *end = maximum(*end, piece_ends[piece]);
            }
        }
    }
}

static bool write_shared_ends(const struct numbering *numbering, struct writer *writer,
                              gammafs_error *error)
{
    if (numbering->anchors.count == 0)
        return true;
    const size_t count = numbering->contents.count + 1;
    uint8_t *piece_ends =
        allocate_zeroed(shared_trees_count(&numbering->collection->trees), 1, error);
    uint64_t *ends = allocate_zeroed(count, sizeof *ends, error);
    bool written = piece_ends != NULL && ends != NULL;
    if (written) {
        find_shared_ends(numbering, piece_ends, ends);
        written =
            writer_numbers(writer, SECTION_CONTENTS_SHARED_ENDS, ends, count, FILE_SHIFT, error);
    }
    free(piece_ends);
    free(ends);
    return written;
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
           write_files(numbering, writer, error) && write_shared_ends(numbering, writer, error) &&
           (layout->hole_stubs.count == 0 ||
            (write_column(writer, SECTION_HOLES_STUBS, &layout->hole_stubs, error) &&
             write_column(writer, SECTION_HOLES_ENDS, &layout->hole_ends, error))) &&
           layout->transform->write(layout->transform, writer, error) &&
           (layout->flips.count == 0 ||
            write_column(writer, SECTION_FASTA_FLIPS, &layout->flips, error)) &&
           layout->recoding->write(layout->recoding, writer, error);
}
