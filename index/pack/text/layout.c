/* Writes each distinct file into the text, through a transform where one recognises it. */
#include "pack/text/layout.h"

#include "collection/sparse.h"
#include "fasta/fasta.h"
#include "fasta/flips.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "format/fasta.h"
#include "support/bits.h"
#include "utf16/utf16.h"

#include <stdlib.h>

enum {
    PIECE_BYTES = SPOOL_PIECE_BYTES,
    /* A round ends with the content that brings its buffer to this many bytes. */
    ROUND_BYTES = 2 * PIECE_BYTES,
    /* Any small content then fits, so only a large one makes its round wait for a write. */
    BUFFER_BYTES = ROUND_BYTES + PIECE_BYTES
};

/* A part of the text that is still to be written. */
struct text_buffer {
    uint8_t *bytes;
    uint64_t start; /* among the written bytes */
};

/*
 * Appends the new contents to the text, in rounds. Fresh pages for the text take longer than
 * reading the contents does, so a second thread writes what the round before has composed.
 */
struct composer {
    struct text_layout *layout;
    const struct packing *packing;
    const struct numbering *numbering;
    struct spool *spool;
    struct segment_text *text;
    size_t next_content;
    size_t end_content;
    uint8_t *input;
    struct text_buffer output; /* the last of the written bytes */
    size_t output_length;
    struct text_buffer composed;
    size_t composed_length;
    uint64_t newlines;         /* in the current content so far */
    bool is_recoded;           /* the current content is recoded */
    bool is_borrowed;          /* the current content stays in the spool */
    struct file_ranges ranges; /* of the current content in the spool */
    struct numbers fasta;      /* the start and the end of each FASTA content in the new text */
};

static bool write_buffer(const struct composer *composer, struct text_buffer buffer, size_t length,
                         gammafs_error *error)
{
    return job_continues(&composer->packing->job, error) &&
           segment_text_write(composer->text, buffer.start, buffer.bytes, length, error);
}

/* How much of the output may be written. Writes end at whole blocks, so that zeros become holes. */
static size_t whole_blocks(const struct composer *composer)
{
    const uint64_t end = composer->output.start + composer->output_length;
    return excess(end - end % SPARSE_BLOCK_BYTES, composer->output.start);
}

/* Drops the first `length` bytes of the output, and moves the rest to `bytes`. */
static void continue_output(struct composer *composer, size_t length, uint8_t *bytes)
{
    const struct text_buffer old = composer->output;
    composer->output = (struct text_buffer){bytes, old.start + length};
    composer->output_length -= length;
    memmove(bytes, old.bytes + length, composer->output_length);
}

static bool add_to_output(struct composer *composer, const uint8_t *bytes, size_t length,
                          gammafs_error *error)
{
    if (composer->output_length + length > BUFFER_BYTES) {
        const size_t written = whole_blocks(composer);
        if (!write_buffer(composer, composer->output, written, error))
            return false;
        continue_output(composer, written, composer->output.bytes);
    }
    memcpy(composer->output.bytes + composer->output_length, bytes, length);
    composer->output_length += length;
    return true;
}

/* Appends bytes to the text, and samples the count of newlines, to which they add if `counted`. */
static bool append(struct composer *composer, const uint8_t *bytes, size_t length, bool counted,
                   gammafs_error *error)
{
    struct text_layout *layout = composer->layout;
    while (length > 0) {
        const size_t phase = layout->length % NEWLINE_SAMPLE_BYTES;
        const size_t stretch = minimum(length, NEWLINE_SAMPLE_BYTES - phase);
        if ((phase == 0 && !numbers_push(&layout->newlines, composer->newlines, error)) ||
            (!composer->is_borrowed && !add_to_output(composer, bytes, stretch, error)))
            return false;
        if (counted)
            composer->newlines += composer->packing->kernels->count_byte(bytes, stretch, '\n');
        layout->length += stretch;
        bytes += stretch;
        length -= stretch;
    }
    return true;
}

static bool append_transformed(void *context, const uint8_t *bytes, size_t length,
                               gammafs_error *error)
{
    return append(context, bytes, length, false, error);
}

/* A recoded text has the lines of its file, so they are counted as those of a plain one are. */
static bool append_recoded(void *context, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    return append(context, bytes, length, true, error);
}

static bool record(struct text_layout *layout, const struct content *content, bool is_recoded,
                   uint64_t hash, gammafs_error *error)
{
    const uint64_t kind = ((uint64_t)is_recoded << KIND_RECODED_SHIFT) +
                          2 * (content->transformed_number + 1) + content->binary;
    for (uint64_t number = 0; number < content->holes.count; number++) {
        const struct hole hole = hole_get(&content->holes, number, error);
        if (failed(error) ||
            !numbers_push(&layout->hole_stubs, content->text_start + hole.start - hole.shift,
                          error) ||
            !numbers_push(&layout->hole_ends, hole.end, error))
            return false;
    }
    return numbers_push(&layout->ends, content->text_start + content->text_length + 1, error) &&
           numbers_push(&layout->kinds, kind, error) &&
           numbers_push(&layout->surplus, zigzag(content->size - content->text_length), error) &&
           numbers_push(&layout->hashes, hash & CONTENT_HASH_MASK, error);
}

/* Appends the whole of a file that a transform recognises, and leaves any other alone. */
static bool try_transform(struct composer *composer, const uint8_t *bytes, struct content *content,
                          gammafs_error *error)
{
    struct transform_builder *transform = composer->layout->transform;
    struct transform_builder *recoding = composer->layout->recoding;
    const bool is_raw = composer->packing->options.raw;
    composer->is_recoded = !is_raw && recoding->recognises(bytes, content->size);
    if (composer->is_recoded)
        return recoding->add(recoding, (gammafs_bytes){bytes, content->size}, append_recoded,
                             composer, &content->transformed_number, error);
    if (is_raw || !transform->recognises(bytes, content->size))
        return true;
    content->binary = memchr(bytes, '\0', content->size) != NULL;
    return transform->add(transform, (gammafs_bytes){bytes, content->size}, append_transformed,
                          composer, &content->transformed_number, error);
}

static bool append_plain(struct composer *composer, size_t length, struct content *content,
                         gammafs_error *error)
{
    content->binary = content->binary || memchr(composer->input, '\0', length) != NULL;
    return append(composer, composer->input, length, true, error);
}

/* Leaves a content that no transform has taken where it is, if the text can borrow it. */
static bool try_borrowing(struct composer *composer, uint64_t spooled,
                          const struct content *content, gammafs_error *error)
{
    struct segment_text *text = composer->text;
    composer->is_borrowed =
        content->transformed_number == CONTENT_NONE && text->most_pieces > 0 &&
        spool_list_ranges(composer->spool, spooled, &composer->ranges, error) &&
        segment_text_borrow(text, segment_text_offset(text, content->text_start), &composer->ranges,
                            error);
    return !failed(error);
}

/*
 * Moves the text of a transformed content from the output to the place that its file had in the
 * spool, if the text can borrow it there. That place has its pages already.
 */
static bool try_replacing(struct composer *composer, uint64_t spooled,
                          const struct content *content, gammafs_error *error)
{
    struct segment_text *text = composer->text;
    const uint64_t length = composer->layout->length - content->text_start;
    struct file_range range;
    composer->is_borrowed =
        length <= composer->output_length &&
        spool_offer_place(composer->spool, spooled, length, &range) &&
        segment_text_borrow(text, segment_text_offset(text, content->text_start),
                            &(struct file_ranges){&range, 1, 1}, error);
    if (!composer->is_borrowed)
        return !failed(error);
    composer->output_length -= length;
    return file_write_at(range.descriptor, composer->packing->output.name,
                         composer->output.bytes + composer->output_length, length, range.offset,
                         error);
}

static bool append_small(struct composer *composer, uint64_t spooled, struct content *content,
                         gammafs_error *error)
{
    if (!spool_read_content(composer->spool, spooled, 0, content->size, composer->input, error) ||
        !try_transform(composer, composer->input, content, error) ||
        !(content->transformed_number == CONTENT_NONE
              ? try_borrowing(composer, spooled, content, error)
              : try_replacing(composer, spooled, content, error)))
        return false;
    if (!composer->is_borrowed)
        spool_release(composer->spool, spooled, 0, content->size);
    return content->transformed_number != CONTENT_NONE ||
           append_plain(composer, content->size, content, error);
}

static bool map_stored(const struct composer *composer, const struct spooled *place,
                       struct mapping *mapping, gammafs_error *error)
{
    *mapping = mapping_of_memory(place->bytes);
    return place->bytes != NULL ||
           mapping_open(
               mapping,
               &(struct file_range){place->descriptor, place->offset, spooled_length(place)}, 1,
               composer->packing->options.memory_bytes, error);
}

static bool append_large(struct composer *composer, uint64_t spooled, struct content *content,
                         gammafs_error *error)
{
    const struct spooled place = spool_describe(composer->spool, spooled);
    const uint64_t stored = spooled_length(&place);
    struct mapping mapping;
    bool appended = true;
    if (place.holes == NULL) {
        if (!map_stored(composer, &place, &mapping, error))
            return false;
        appended = try_transform(composer, mapping.bytes, content, error);
        mapping_close(&mapping);
    }
    appended = appended && try_borrowing(composer, spooled, content, error);
    for (uint64_t offset = 0; appended && offset < stored; offset += PIECE_BYTES) {
        const size_t length = minimum(PIECE_BYTES, stored - offset);
        appended =
            content->transformed_number != CONTENT_NONE ||
            (job_continues(&composer->packing->job, error) &&
             spool_read_stored(composer->spool, &place, offset, length, composer->input, error) &&
             append_plain(composer, length, content, error));
        if (!composer->is_borrowed)
            spool_release(composer->spool, spooled, offset, length);
    }
    return appended;
}

/*
 * Writes a content's holes out as zeros where the text needs them: if the text is given, and in
 * FASTA, to which a download that broke off may have added zeros.
 */
static bool settle_holes(const struct composer *composer, uint64_t spooled, gammafs_error *error)
{
    const struct spooled place = spool_describe(composer->spool, spooled);
    if (place.holes == NULL)
        return true;
    bool needs_zeros = packing_text_is_given(composer->packing);
    if (!needs_zeros && !composer->packing->options.raw) {
        struct mapping mapping;
        if (!map_stored(composer, &place, &mapping, error))
            return false;
        needs_zeros =
            composer->layout->transform->recognises(mapping.bytes, spooled_length(&place));
        mapping_close(&mapping);
    }
    return !needs_zeros || spool_fill_holes(composer->spool, spooled, error);
}

static bool note_fasta(struct composer *composer, const struct content *content,
                       gammafs_error *error)
{
    const uint64_t start = content->text_start - composer->packing->kept_bytes;
    const uint64_t range[] = {start, start + content->text_length};
    return numbers_append(&composer->fasta, range, 2, error);
}

static bool append_content(struct composer *composer, uint64_t spooled, gammafs_error *error)
{
    static const uint8_t separator = TEXT_SEPARATOR;
    struct text_layout *layout = composer->layout;
    if (!settle_holes(composer, spooled, error))
        return false;
    const struct spooled place = spool_describe(composer->spool, spooled);
    struct content content = {
        .size = place.size, .text_start = layout->length, .transformed_number = CONTENT_NONE};
    composer->newlines = 0;
    composer->is_recoded = false;
    if (place.holes != NULL)
        content.holes = *place.holes;
    if (!(place.size <= PIECE_BYTES && place.holes == NULL
              ? append_small(composer, spooled, &content, error)
              : spool_fetch(composer->spool, spooled, error) &&
                    append_large(composer, spooled, &content, error) &&
                    spool_put_back(composer->spool, spooled, error)))
        return false;
    content.text_length = layout->length - content.text_start;
    composer->is_borrowed = false;
    return (content.transformed_number == CONTENT_NONE || composer->is_recoded ||
            note_fasta(composer, &content, error)) &&
           record(layout, &content, composer->is_recoded, place.hash, error) &&
           append(composer, &separator, 1, false, error);
}

static bool flip_sequences(const struct composer *composer, gammafs_error *error)
{
    const struct packing *packing = composer->packing;
    struct text_layout *layout = composer->layout;
    if (composer->fasta.count == 0 || packing_text_is_given(packing))
        return true;
    struct mapping mapping;
    struct text text;
    if (!segment_text_map(composer->text, segment_text_offset(composer->text, packing->kept_bytes),
                          &mapping, &text, error))
        return false;
    const struct orient_request request = {.text = &text,
                                           .contents = &composer->fasta,
                                           .kept =
                                               layout->keeps_sequences ? packing->kept_index : NULL,
                                           .kept_bytes = packing->kept_bytes,
                                           .job = &packing->job};
    size_t next = layout->flips.count;
    bool going = orient_choose(&request, &layout->flips, error);
    mapping_close(&mapping);
    layout->keeps_sequences = true;
    for (; going && next < layout->flips.count; next += 2) {
        const uint64_t *flip = layout->flips.values + next;
        const struct interval range = {segment_text_offset(composer->text, flip[0]),
                                       segment_text_offset(composer->text, flip[1])};
        going = segment_text_flip(composer->text, range, error);
    }
    return going;
}

static bool round_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct composer *composer = context;
    if (task == 1)
        return write_buffer(composer, composer->composed, composer->composed_length, error);
    for (; composer->next_content < composer->end_content && composer->output_length < ROUND_BYTES;
         composer->next_content++) {
        job_progress(&composer->packing->job, "arranging", composer->next_content,
                     numbering_content_count(composer->numbering));
        if (!job_continues(&composer->packing->job, error) ||
            !append_content(composer,
                            numbering_spooled(composer->numbering, composer->next_content), error))
            return false;
    }
    return true;
}

static bool compose(struct composer *composer, gammafs_error *error)
{
    const struct job *job = &composer->packing->job;
    bool going = job_run(job, 1, round_task, composer, error);
    while (going && composer->next_content < composer->end_content) {
        uint8_t *spare = composer->composed.bytes;
        composer->composed = composer->output;
        composer->composed_length = whole_blocks(composer);
        continue_output(composer, composer->composed_length, spare);
        going = job_run(job, 2, round_task, composer, error);
    }
    return going && write_buffer(composer, composer->output, composer->output_length, error) &&
           segment_text_end(composer->text, composer->output.start + composer->output_length,
                            error) &&
           flip_sequences(composer, error);
}

bool text_layout_start(struct text_layout *layout, const struct packing *packing,
                       gammafs_error *error)
{
    const struct gammafs_image *base = packing->base;
    *layout = (struct text_layout){
        .base = base != NULL ? base->contents : NULL,
        .base_contents = packing->kept_contents,
        .base_bytes = packing->kept_bytes,
        .length = packing->kept_bytes,
        .transform = fasta_builder_new(base != NULL ? base->transform : NULL, error),
        .recoding = utf16_builder_new(base != NULL ? base->recoding : NULL, error),
        .keeps_sequences = base != NULL && base->transform->count > 0};
    return layout->transform != NULL && layout->recoding != NULL;
}

struct interval text_layout_range(const struct text_layout *layout, uint64_t number,
                                  gammafs_error *error)
{
    if (number < layout->base_contents) {
        struct content content;
        return content_get(layout->base, number, &content, error)
                   ? (struct interval){content.text_start,
                                       content.text_start + content.text_length + 1}
                   : (struct interval){0};
    }
    const uint64_t *end = layout->ends.values + (number - layout->base_contents);
    return (struct interval){number == layout->base_contents ? layout->base_bytes : end[-1], *end};
}

uint64_t text_layout_content_at(const struct text_layout *layout, uint64_t position,
                                gammafs_error *error)
{
    if (position < layout->base_bytes)
        return content_at(layout->base, position, 0, error);
    size_t low = 0;
    for (size_t high = layout->ends.count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (layout->ends.values[middle] <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return layout->base_contents + low;
}

bool text_layout_extend(struct text_layout *layout, const struct numbering *numbering, size_t end,
                        struct segment_text *text, gammafs_error *error)
{
    struct composer composer = {
        .layout = layout,
        .packing = text->packing,
        .spool = text->packing->collection->spool,
        .text = text,
        .numbering = numbering,
        .next_content = text->packing->kept_contents,
        .end_content = end,
        .input = allocate(PIECE_BYTES, 1, error),
        .output = {allocate(BUFFER_BYTES, 1, error), segment_text_offset(text, layout->length)},
        .composed = {allocate(BUFFER_BYTES, 1, error), 0},
    };
    const bool built = !failed(error) && compose(&composer, error);
    free(composer.input);
    free(composer.output.bytes);
    free(composer.composed.bytes);
    free(composer.ranges.items);
    numbers_free(&composer.fasta);
    return built;
}

void text_layout_free(struct text_layout *layout)
{
    if (layout->transform != NULL)
        layout->transform->free(layout->transform);
    if (layout->recoding != NULL)
        layout->recoding->free(layout->recoding);
    numbers_free(&layout->ends);
    numbers_free(&layout->kinds);
    numbers_free(&layout->surplus);
    numbers_free(&layout->hashes);
    numbers_free(&layout->newlines);
    numbers_free(&layout->hole_stubs);
    numbers_free(&layout->hole_ends);
    numbers_free(&layout->flips);
    layout->transform = layout->recoding = NULL;
}

/* ---- The sections "contents.*", which format/contents.h names ---- */

enum {
    CONTENT_SHIFT = 11
};

static bool write_column(struct writer *writer, const char *section, const struct numbers *column,
                         gammafs_error *error)
{
    return writer_extend_numbers(writer, section, column->values, column->count, CONTENT_SHIFT,
                                 error);
}

/* An image has these columns only once it has a value for them. */
static bool write_optional(struct writer *writer, struct layer_base base, const char *section,
                           const struct numbers *column, gammafs_error *error)
{
    return (column->count == 0 && !layer_base_has(base, section)) ||
           write_column(writer, section, column, error);
}

/* The column ends with the length of the text, so the base has the start of the first content. */
static bool write_starts(const struct text_layout *layout, struct writer *writer,
                         gammafs_error *error)
{
    struct numbers starts = {0};
    const bool written = (layout->base != NULL || numbers_push(&starts, 0, error)) &&
                         numbers_append(&starts, layout->ends.values, layout->ends.count, error) &&
                         write_column(writer, SECTION_CONTENTS_STARTS, &starts, error);
    numbers_free(&starts);
    return written;
}

bool text_layout_write(const struct text_layout *layout, struct layer_base base,
                       struct writer *writer, gammafs_error *error)
{
    return write_starts(layout, writer, error) &&
           write_column(writer, SECTION_CONTENTS_KINDS, &layout->kinds, error) &&
           write_column(writer, SECTION_CONTENTS_SURPLUS, &layout->surplus, error) &&
           hash_index_write(&content_hashes, base, &layout->hashes, writer, error) &&
           write_column(writer, SECTION_CONTENTS_NEWLINES, &layout->newlines, error) &&
           write_optional(writer, base, SECTION_HOLES_STUBS, &layout->hole_stubs, error) &&
           write_optional(writer, base, SECTION_HOLES_ENDS, &layout->hole_ends, error) &&
           layout->transform->write(layout->transform, writer, error) &&
           write_optional(writer, base, SECTION_FASTA_FLIPS, &layout->flips, error) &&
           layout->recoding->write(layout->recoding, writer, error);
}
