/* Chooses between memory, a scratch file and pieces of the spool, and hides that choice. */
#include "pack/text/segment_text.h"

#include "collection/sparse.h"
#include "fasta/flips.h"
#include "text_index/attractor/producers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LEAST_ROOM_PIECES = 4,
    /* A file's text with its separator has at most this many times the file's bytes, and 2 more. */
    TEXT_FACTOR = 2,
    /* The kernel maps this much of a file at a fault, whatever the size of its folios. */
    FAULT_BYTES = 64 << 10,
    /* The table of pieces takes at most the budget divided by this, from the mapped text's share.
     */
    PIECES_DIVISOR = 16,
    /* Pieces that are shorter on average would save little beside their place in that table. */
    LEAST_PIECE_BYTES = 128
};

_Static_assert((int)SPOOL_FILES < MAPPING_MAX_FILES,
               "one mapping must hold the spool and the written bytes");

/* Only `stream` and the tree that is built from its copies can read a text in pieces. */
static bool may_borrow(const struct packing *packing, uint64_t length)
{
    const gammafs_pack_options *options = &packing->options;
    const char *path = NULL;
    /* An attractor that does not fit is reported once the length of the text is certain. */
    gammafs_error unused;
    error_clear(&unused);
    return options->leaf_bytes == 0 &&
           (packing->kept_segments > 0 ||
            attractor_choose(options->attractor, length, packing->job.memory, &path, &unused) ==
                &stream_producer);
}

bool segment_text_open(struct segment_text *text, const struct packing *packing,
                       const struct numbers *contents, size_t first, size_t count,
                       gammafs_error *error)
{
    const uint64_t start = packing_segment_start(packing);
    uint64_t bytes = packing->kept_bytes - start;
    /* The layout may write the holes of a file out, so they count here. */
    uint64_t full_bytes = bytes;
    for (size_t index = first; index < first + count; index++) {
        const struct spooled place =
            spool_describe(packing->collection->spool, contents->values[index]);
        bytes += spooled_length(&place);
        full_bytes += minimum(place.size, packing->memory_limit) + 1;
    }
    const uint64_t room_pieces =
        minimum(bytes, packing->scratch_limit) / SPOOL_PIECE_BYTES + LEAST_ROOM_PIECES;
    /*
     * The page cache holds a file in folios as large as its writes, and one access maps a whole
     * folio. In a text that is too large to stay mapped, large folios would fill the budget before
     * the mapping's guard thread wakes.
     */
    *text = (struct segment_text){
        .packing = packing,
        .start = start,
        .room = packing->kept_segments == 0 ? 0 : room_pieces * ROOM_FACTOR * SPOOL_PIECE_BYTES,
        .descriptor = -1,
        .write_bytes = bytes > packing->job.memory ? FAULT_BYTES : SPOOL_PIECE_BYTES};
    if (full_bytes > packing->memory_limit) {
        if (may_borrow(packing, bytes))
            text->most_pieces =
                packing->options.memory_bytes / PIECES_DIVISOR / sizeof(struct text_piece);
        text->descriptor = file_open_scratch(packing->output.scratch_directory, error);
        return text->descriptor >= 0;
    }
    text->memory_bytes = text->room + TEXT_FACTOR * full_bytes + 1;
    text->memory = region_map(text->memory_bytes, error);
    return text->memory != NULL;
}

bool segment_text_open_file(struct segment_text *text, const struct packing *packing,
                            int descriptor, gammafs_error *error)
{
    *text = (struct segment_text){.packing = packing,
                                  .descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0),
                                  .write_bytes = SPOOL_PIECE_BYTES};
    return text->descriptor >= 0 ||
           fail_system(error, errno, "%s: cannot write", packing->output.name);
}

void segment_text_close(struct segment_text *text)
{
    if (text->descriptor >= 0)
        close(text->descriptor);
    for (size_t file = 0; file < text->lent_count; file++)
        close(text->lent_files[file].range.descriptor);
    free(text->pieces.items);
    free(text->pieces.directory.entries);
    region_unmap(text->memory, text->memory_bytes);
    *text = SEGMENT_TEXT_CLOSED;
}

/* Gives the place that a range of the spool will have in the mapping, after the written bytes. */
static bool lend_range(struct segment_text *text, struct file_range range, uint64_t *place,
                       gammafs_error *error)
{
    size_t number = 0;
    while (number < text->lent_count && text->lent_files[number].original != range.descriptor)
        number++;
    struct file_range *lent = &text->lent_files[number].range;
    if (number == text->lent_count) {
        const int duplicate = fcntl(range.descriptor, F_DUPFD_CLOEXEC, 0);
        if (duplicate < 0)
            return fail_system(error, errno, "%s: cannot keep a temporary file",
                               text->packing->output.name);
        text->lent_files[text->lent_count++] =
            (struct lent_file){range.descriptor, {duplicate, range.offset, 0}};
    }
    const uint64_t end = maximum(lent->offset + lent->length, range.offset + range.length);
    lent->offset = minimum(lent->offset, range.offset);
    lent->length = end - lent->offset;
    *place = mapping_place(1 + number, range.offset);
    return true;
}

static bool push_piece(struct text_pieces *pieces, uint64_t start, uint64_t place,
                       gammafs_error *error)
{
    /* A piece of written bytes is empty if the text starts with borrowed ones. */
    pieces->count -= pieces->count > 0 && pieces->items[pieces->count - 1].start == start;
    if (!reserve(&pieces->items, &pieces->capacity, pieces->count + 1, sizeof *pieces->items,
                 error))
        return false;
    pieces->items[pieces->count++] = (struct text_piece){start, place};
    return true;
}

bool segment_text_borrow(struct segment_text *text, uint64_t offset,
                         const struct file_ranges *ranges, gammafs_error *error)
{
    struct text_pieces *pieces = &text->pieces;
    uint64_t length = 0;
    for (size_t index = 0; index < ranges->count; index++)
        length += ranges->items[index].length;
    if (pieces->count + ranges->count >= text->most_pieces ||
        length < (ranges->count + 1) * LEAST_PIECE_BYTES ||
        (pieces->count == 0 && !push_piece(pieces, 0, 0, error)))
        return false;
    for (size_t index = 0; index < ranges->count; index++) {
        uint64_t place = 0;
        if (!lend_range(text, ranges->items[index], &place, error) ||
            !push_piece(pieces, offset, place, error))
            return false;
        offset += ranges->items[index].length;
    }
    text->borrowed_bytes += length;
    return push_piece(pieces, offset, offset - text->borrowed_bytes, error);
}

bool segment_text_write(const struct segment_text *text, uint64_t offset, const uint8_t *bytes,
                        size_t length, gammafs_error *error)
{
    if (text->memory != NULL) {
        if (offset + length > text->memory_bytes)
            return fail(error, GAMMAFS_ERROR_LIMIT, "%s: its new text outgrew its memory",
                        text->packing->output.name);
        memcpy(text->memory + offset, bytes, length);
        return true;
    }
    for (size_t done = 0, step = 0; done < length; done += step) {
        step = minimum(length - done, text->write_bytes - (offset + done) % text->write_bytes);
        if (!sparse_write(text->descriptor, text->packing->output.name, bytes + done, step,
                          offset + done, error))
            return false;
    }
    return true;
}

bool segment_text_end(struct segment_text *text, uint64_t offset, gammafs_error *error)
{
    struct text_pieces *pieces = &text->pieces;
    const uint64_t end = offset + text->borrowed_bytes;
    text->written_end = offset;
    if (pieces->count > 0 &&
        (!push_piece(pieces, end, offset, error) ||
         !start_directory_make(&pieces->directory, SORTED_KEYS(pieces->items, pieces->count, start),
                               end, error)))
        return false;
    return text->memory != NULL ||
           file_truncate(text->descriptor, text->packing->output.name, offset, error);
}

bool segment_text_map(const struct segment_text *text, uint64_t offset, struct mapping *mapping,
                      struct text *mapped, gammafs_error *error)
{
    *mapped = (struct text){.length = text->written_end + text->borrowed_bytes - offset};
    if (text->memory != NULL) {
        *mapping = mapping_of_memory(text->memory + offset);
        mapped->bytes = mapping->bytes;
        return true;
    }
    struct file_range ranges[MAPPING_MAX_FILES] = {
        {text->descriptor, offset, text->written_end - offset}};
    for (size_t file = 0; file < text->lent_count; file++)
        ranges[1 + file] = text->lent_files[file].range;
    if (!mapping_open(mapping, ranges, 1 + text->lent_count, text->packing->options.memory_bytes,
                      error))
        return false;
    mapped->mapping = mapping;
    mapped->offset = offset;
    if (text->pieces.count > 0)
        mapped->pieces = &text->pieces;
    else
        mapped->bytes = mapping->bytes;
    return true;
}

/* Where a range of a text in a file lies. It must not reach over the end of a piece. */
static struct file_range find_range(const struct segment_text *text, struct interval offsets)
{
    const struct text_pieces *pieces = &text->pieces;
    uint64_t place = offsets.start;
    if (pieces->count > 0) {
        const struct text_piece piece = pieces->items[last_key_up_to(
            SORTED_KEYS(pieces->items, pieces->count, start), offsets.start)];
        place = piece.place + (offsets.start - piece.start);
    }
    const uint64_t file = place >> PLACE_OFFSET_BITS;
    return (struct file_range){file == 0 ? text->descriptor
                                         : text->lent_files[file - 1].range.descriptor,
                               place - mapping_place(file, 0), offsets.end - offsets.start};
}

bool segment_text_flip(const struct segment_text *text, struct interval offsets,
                       gammafs_error *error)
{
    if (text->memory == NULL) {
        const struct file_range range = find_range(text, offsets);
        return flip_in_file(range.descriptor, text->packing->output.name,
                            (struct interval){range.offset, range.offset + range.length},
                            &text->packing->job, error);
    }
    reverse_complement(text->memory + offsets.start, offsets.end - offsets.start);
    return true;
}
