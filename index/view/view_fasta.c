/*
 * The sequence of each hit, as FASTA or as JSON. A hit has three fragments: what stands before its
 * path, what follows that, and the sequence. So the printer can tell equal sequences, and add a
 * count.
 */
#include "view/view.h"

#include "content/oriented.h"
#include "support/interner.h"
#include "view/sequence_hits.h"

#include <stdlib.h>

enum hit_fragment {
    FRAGMENT_PLACE,
    FRAGMENT_DESCRIPTION,
    FRAGMENT_SEQUENCE,
    FRAGMENTS_PER_HIT
};

/* ---- Rendering ---- */

struct cutter {
    struct record_name name;
    struct buffer sequence;
};

static void start_cutter(struct renderer *renderer)
{
    record_name_forget(&((struct cutter *)renderer->state)->name);
}

static void free_cutter(void *state)
{
    struct cutter *cutter = state;
    buffer_free(&cutter->name.text);
    buffer_free(&cutter->sequence);
}

/* Replaces a letter by another in both cases, and tells whether it was there. */
static bool replace_letter(struct buffer *sequence, uint8_t letter, uint8_t other)
{
    bool has_letter = false;
    for (uint8_t *byte = sequence->bytes; byte < sequence->bytes + sequence->length; byte++) {
        if (fold_byte(*byte) == letter) {
            *byte ^= letter ^ other;
            has_letter = true;
        }
    }
    return has_letter;
}

static void turn_sequence(struct buffer *sequence)
{
    const bool is_rna = replace_letter(sequence, 'u', 't');
    reverse_complement(sequence->bytes, sequence->length);
    if (is_rna)
        replace_letter(sequence, 't', 'u');
}

/* Loads the hit with its flanks, which stop at the ends of a record or go once round a circle. */
static bool cut_sequence(struct renderer *renderer, const struct stranded_hit *hit,
                         struct interval *range, gammafs_error *error)
{
    const struct finder *finder = &renderer->finder;
    const gammafs_view_options *options = &renderer->style->options;
    struct buffer *sequence = &((struct cutter *)renderer->state)->sequence;
    struct record record;
    if (!finder->content->transform->functions->get_record(
            finder->content, hit->match.location.record, &record, error))
        return false;
    const uint64_t length = record_length(&record);
    const uint64_t start = hit->match.location.coordinate;
    if (finder->plan->circular) {
        const uint64_t flank = minimum(options->flank, excess(length, hit->match.bases) / 2);
        range->start = start + (start < flank ? length : 0) - flank;
        range->end = range->start + hit->match.bases + 2 * flank;
    } else {
        *range = (struct interval){excess(start, options->flank),
                                   minimum(start + hit->match.bases + options->flank, length)};
    }
    if (!finder_load_bases(finder, &record, (int64_t)range->start, range->end - range->start,
                           !options->unique, sequence, error))
        return false;
    if (hit->strand != 0)
        turn_sequence(sequence);
    return true;
}

static bool append_place(struct renderer *renderer, const struct stranded_hit *hit,
                         struct interval range, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    return append_byte(out, '>', error) && append_record_column(renderer, hit, error) &&
           append_field(out, ":", range.start, error) && append_field(out, "-", range.end, error) &&
           append_text(out, hit->strand == 0 ? "(+) " : "(-) ", error);
}

static bool append_description(struct renderer *renderer, const struct stranded_hit *hit,
                               struct interval range, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const char *name = hit->match.term->pattern->name;
    if (renderer->style->options.json)
        return append_json_place(out, hit, range.start, range.end, error) &&
               (name == NULL || append_member(out, "gene", bytes_of(name), error));
    return name == NULL ||
           (append_byte(out, ' ', error) &&
            append_escaped(out, bytes_of(name), renderer->style->name_escapes, error));
}

static bool render_sequence(struct renderer *renderer, const struct stranded_hit *hit,
                            gammafs_error *error)
{
    const struct cutter *cutter = renderer->state;
    struct interval range = {0};
    return cut_sequence(renderer, hit, &range, error) &&
           template_open(renderer, PREFIX_NOTHING, error) &&
           (renderer->style->options.json || append_place(renderer, hit, range, error)) &&
           template_close(renderer, error) && template_open(renderer, PREFIX_NOTHING, error) &&
           append_description(renderer, hit, range, error) && template_close(renderer, error) &&
           template_open(renderer, PREFIX_NOTHING, error) &&
           append_buffer(&renderer->bytes, &cutter->sequence, error) &&
           template_close(renderer, error);
}

static enum flow render_sequences(struct renderer *renderer, const struct match *match,
                                  gammafs_error *error)
{
    struct cutter *cutter = renderer->state;
    return flow_after(render_strands(renderer, &cutter->name, match, render_sequence, error));
}

/* ---- Printing ---- */

/* The printer's state. A long template comes in parts, which may end inside a hit. */
struct sequence_list {
    enum hit_fragment next;
    struct buffer header; /* of the current hit */
    /* For `unique`: each distinct sequence, the header of its first hit, and its count. */
    struct interner sequences;
    struct buffer headers;
    struct numbers header_ends;
    struct numbers counts;
};

/* `count` is left out if it is 0. */
static bool print_sequence(struct printer *printer, gammafs_bytes header, uint64_t count,
                           gammafs_bytes sequence, gammafs_error *error)
{
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    if (!append_bytes(out, header.bytes, header.length, error) ||
        (count > 0 &&
         !append_field(out, style->options.json ? ",\"count\":" : " count=", count, error)))
        return false;
    if (style->options.json)
        return append_member(out, "sequence", sequence, error) && append_text(out, "}\n", error) &&
               printer_flush_if_full(printer, error);
    return append_byte(out, style->line_end, error) &&
           append_escaped(out, sequence, style->text_escapes, error) &&
           append_byte(out, style->line_end, error) && printer_flush_if_full(printer, error);
}

static bool count_sequence(struct sequence_list *list, gammafs_bytes sequence, gammafs_error *error)
{
    uint64_t number = 0;
    if (!interner_add(&list->sequences, sequence.bytes, sequence.length, &number, error) ||
        (number == list->counts.count &&
         !(append_buffer(&list->headers, &list->header, error) &&
           numbers_push(&list->header_ends, list->headers.length, error) &&
           numbers_push(&list->counts, 0, error))))
        return false;
    list->counts.values[number]++;
    return true;
}

/* Moves the formatted path from the output, to which the printer writes it, to the header. */
static bool add_path_to_header(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    struct sequence_list *list = printer->state;
    struct buffer *out = &printer->out;
    const size_t start = out->length;
    const bool added = printer_append_path(printer, entry, error) &&
                       append_bytes(&list->header, out->bytes + start, out->length - start, error);
    out->length = start;
    return added;
}

static enum flow take_fragments(struct printer *printer, gammafs_entry entry,
                                gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)hits;
    struct sequence_list *list = printer->state;
    for (struct fragment fragment; !failed(error) && template_next(&fragments, &fragment);
         list->next = (list->next + 1) % FRAGMENTS_PER_HIT) {
        const gammafs_bytes text = fragment.text;
        if (list->next == FRAGMENT_PLACE)
            list->header.length = 0;
        if (list->next == FRAGMENT_DESCRIPTION)
            add_path_to_header(printer, entry, error);
        if (list->next != FRAGMENT_SEQUENCE)
            append_bytes(&list->header, text.bytes, text.length, error);
        else if (printer->style->options.unique)
            count_sequence(list, text, error);
        else
            print_sequence(printer, buffer_bytes(&list->header), 0, text, error);
    }
    return flow_after(!failed(error));
}

/* Prints the most frequent sequence first. Equally frequent ones keep the order of their hits. */
static bool print_distinct(struct printer *printer, gammafs_error *error)
{
    struct sequence_list *list = printer->state;
    const size_t count = list->counts.count;
    uint64_t *order = allocate(count, sizeof *order, error);
    for (size_t number = 0; order != NULL && number < count; number++) {
        order[number] = number;
        list->counts.values[number] = ~list->counts.values[number];
    }
    bool printed = order != NULL && numbers_sort_pairs(list->counts.values, order, count, error);
    for (size_t rank = 0; printed && rank < count; rank++) {
        const uint64_t *ends = list->header_ends.values;
        const uint64_t start = order[rank] == 0 ? 0 : ends[order[rank] - 1];
        printed = print_sequence(
            printer, (gammafs_bytes){list->headers.bytes + start, ends[order[rank]] - start},
            ~list->counts.values[rank], interner_get(&list->sequences, order[rank]), error);
    }
    free(order);
    return printed;
}

static void free_sequence_list(void *state)
{
    struct sequence_list *list = state;
    buffer_free(&list->header);
    interner_free(&list->sequences);
    buffer_free(&list->headers);
    numbers_free(&list->header_ends);
    numbers_free(&list->counts);
}

static const struct rendering sequence_rendering = {.state_bytes = sizeof(struct cutter),
                                                    .start = start_cutter,
                                                    .match = render_sequences,
                                                    .free_state = free_cutter};

const struct view view_fasta = {.reads_files = true,
                                .sequences_only = true,
                                .has_json_form = true,
                                .rendering = &sequence_rendering,
                                .state_bytes = sizeof(struct sequence_list),
                                .free_state = free_sequence_list,
                                .format_path = format_path_or_json,
                                .print = take_fragments,
                                .finish = print_distinct};
