/* The views with a line, or a structure, for each hit. */
#include "view/view.h"

#include "support/bits.h"
#include "text_index/text_index.h"

enum {
    /* JSON names a longer pattern by its index alone. */
    MOST_QUOTED_PATTERN = 1024
};

static bool draft_hit(struct drafter *drafter, const struct match *match, gammafs_error *error)
{
    return draft_open(drafter, LEAD_PATH, error) &&
           append_position(&drafter->bytes, drafter->style, ":", match->place.offset, error) &&
           append_byte(&drafter->bytes, drafter->style->line_end, error) &&
           draft_close(drafter, error);
}

const struct view view_hits = {.draft_match = draft_hit, .print = printer_print_draft};

static bool draft_structure(struct drafter *drafter, const struct match *match,
                            gammafs_error *error)
{
    const gammafs_hit hit = {0, match->place.offset, match->place.length, match->term->index};
    return draft_open(drafter, LEAD_NOTHING, error) &&
           append_bytes(&drafter->bytes, &hit, sizeof hit, error) && draft_close(drafter, error);
}

static bool print_structures(struct printer *printer, gammafs_entry entry, gammafs_bytes draft,
                             uint64_t hits, gammafs_error *error)
{
    (void)hits;
    for (struct piece piece; draft_next(&draft, &piece);) {
        gammafs_hit hit;
        memcpy(&hit, piece.text.bytes, sizeof hit);
        hit.entry = entry;
        if (!append_bytes(&printer->out, &hit, sizeof hit, error) ||
            !printer_flush_if_full(printer, error))
            return false;
    }
    return true;
}

const struct view view_structures = {.draft_match = draft_structure, .print = print_structures};

/* A hit, and where it lies on a sequence if it does. */
struct site {
    const struct term *term;
    struct fasta_place place;
    uint64_t bases;
    uint8_t mismatches;
    char strand;
};

typedef bool (*site_drafter)(struct drafter *drafter, const struct site *site,
                             gammafs_error *error);

static bool name_record(struct drafter *drafter, uint64_t record, gammafs_error *error)
{
    if (record == drafter->named_record)
        return true;
    drafter->named_record = record;
    drafter->record_name.length = 0;
    return fasta_append_record_name(drafter->finder.image, drafter->finder.content, record,
                                    &drafter->record_name, error);
}

/* Drafts a primer's match once for each strand, and any other match once. */
static bool draft_sites(struct drafter *drafter, const struct match *match, site_drafter draft,
                        gammafs_error *error)
{
    const struct finder *finder = &drafter->finder;
    const struct term *term = match->term;
    struct site site = {term, match->place, term->text.length, 0, '+'};
    if (term->regex != NULL && finder->content->fasta != CONTENT_NONE) {
        site.bases = match->place.length;
        if (!site.place.in_sequence &&
            !fasta_complete_place(finder->image, finder->content, &site.place, error))
            return false;
    }
    if (site.place.in_sequence && !name_record(drafter, site.place.record, error))
        return false;
    if (term->primer == NULL)
        return draft(drafter, &site, error);
    struct buffer *text = &drafter->scratch;
    if (!reserve(&text->bytes, &text->capacity, site.bases, 1, error) ||
        !text_index_extract(finder->image->index, finder->content->text_start + match->text_offset,
                            site.bases, text->bytes, error))
        return false;
    const struct strands strands = primer_compare(term->primer, text->bytes);
    site.mismatches = strands.forward;
    if (site.mismatches != STRAND_NO_MATCH && !draft(drafter, &site, error))
        return false;
    site.mismatches = strands.reverse;
    site.strand = '-';
    return site.mismatches == STRAND_NO_MATCH || draft(drafter, &site, error);
}

static bool append_field(struct buffer *out, const char *prefix, uint64_t number,
                         gammafs_error *error)
{
    return append_text(out, prefix, error) && append_number(out, number, error);
}

static bool draft_bed_site(struct drafter *drafter, const struct site *site, gammafs_error *error)
{
    const struct style *style = drafter->style;
    struct buffer *out = &drafter->bytes;
    const gammafs_bytes record =
        drafter->record_name.length > 0 ? buffer_bytes(&drafter->record_name) : bytes_of(".");
    return draft_open(drafter, LEAD_NOTHING, error) && append_buffer(out, &style->label, error) &&
           append_escaped(out, record, style->text_escapes, error) &&
           append_field(out, "\t", site->place.coordinate, error) &&
           append_field(out, "\t", site->place.coordinate + site->bases, error) &&
           append_byte(out, '\t', error) && draft_close(drafter, error) &&
           draft_open(drafter, LEAD_PATH, error) &&
           append_field(out, "\t", site->mismatches, error) && append_byte(out, '\t', error) &&
           append_byte(out, site->strand, error) && append_byte(out, style->line_end, error) &&
           draft_close(drafter, error);
}

static bool draft_bed(struct drafter *drafter, const struct match *match, gammafs_error *error)
{
    return draft_sites(drafter, match, draft_bed_site, error);
}

const struct view view_bed = {.reads_files = true,
                              .sequences_only = true,
                              .draft_match = draft_bed,
                              .print = printer_print_draft};

static bool append_member(struct buffer *out, const char *key, gammafs_bytes text,
                          gammafs_error *error)
{
    return append_byte(out, ',', error) && append_json_member(out, key, text, error);
}

static bool append_json_pattern(struct buffer *out, const struct term *term, gammafs_error *error)
{
    return (term->text.length > MOST_QUOTED_PATTERN ||
            append_member(out, "pattern", term->text, error)) &&
           append_field(out, ",\"pattern_index\":", term->index, error) &&
           (term->name == NULL || append_member(out, "name", bytes_of(term->name), error));
}

static bool append_json_sequence(struct drafter *drafter, const struct site *site,
                                 gammafs_error *error)
{
    struct buffer *out = &drafter->bytes;
    return append_member(out, "record", buffer_bytes(&drafter->record_name), error) &&
           append_field(out, ",\"start\":", site->place.coordinate, error) &&
           append_field(out, ",\"end\":", site->place.coordinate + site->bases, error) &&
           append_member(out, "strand", (gammafs_bytes){(const uint8_t *)&site->strand, 1},
                         error) &&
           append_field(out, ",\"mismatches\":", site->mismatches, error);
}

static bool draft_json_site(struct drafter *drafter, const struct site *site, gammafs_error *error)
{
    struct buffer *out = &drafter->bytes;
    uint64_t line = site->place.line;
    if (line == 0) {
        if (!reader_move_mark(&drafter->reader, &drafter->lines.mark, site->place.offset, error))
            return false;
        line = drafter->lines.mark.newlines + 1;
    }
    return draft_open(drafter, LEAD_PATH, error) &&
           append_field(out, ",\"offset\":", site->place.offset, error) &&
           append_field(out, ",\"length\":", site->place.length, error) &&
           append_field(out, ",\"line\":", line, error) &&
           append_json_pattern(out, site->term, error) &&
           (!site->place.in_sequence || append_json_sequence(drafter, site, error)) &&
           append_text(out, "}\n", error) && draft_close(drafter, error);
}

static bool draft_json(struct drafter *drafter, const struct match *match, gammafs_error *error)
{
    return draft_sites(drafter, match, draft_json_site, error);
}

const struct view view_json = {
    .reads_files = true, .draft_match = draft_json, .print = printer_print_draft};
