/* The views that give a line or a structure for each hit: offsets, gammafs_hit, BED and JSON. */
#include "view/view.h"

#include "support/bits.h"
#include "support/utf8.h"
#include "view/excerpt.h"
#include "view/sequence_hits.h"

enum {
    /* JSON names a longer pattern by its index alone. */
    MOST_QUOTED_PATTERN = 1024
};

static enum flow render_hit(struct renderer *renderer, const struct match *match,
                            gammafs_error *error)
{
    const uint64_t offset =
        content_file_offset(renderer->finder.content, match->location.offset, error);
    return flow_after(!failed(error) && template_open(renderer, PREFIX_PATH, error) &&
                      append_separator(&renderer->bytes, renderer->style, ":", error) &&
                      append_coloured_number(&renderer->bytes, renderer->style, offset, error) &&
                      append_byte(&renderer->bytes, renderer->style->line_end, error) &&
                      template_close(renderer, error));
}

const struct view view_hits = {.has_colour = true,
                               .rendering = &(const struct rendering){.match = render_hit},
                               .print = printer_print_template};

/* Gives a match in bytes of the file, with 0 as its entry. The caller checks `error`. */
static gammafs_hit hit_of(const struct renderer *renderer, const struct term *term,
                          const struct location *location, gammafs_error *error)
{
    const struct content *content = renderer->finder.content;
    const uint64_t offset = content_file_offset(content, location->offset, error);
    const uint64_t end = content_file_offset(content, location->offset + location->length, error);
    return (gammafs_hit){0, offset, excess(end, offset), term == NULL ? 0 : term->index};
}

static enum flow render_structure(struct renderer *renderer, const struct match *match,
                                  gammafs_error *error)
{
    const gammafs_hit hit = hit_of(renderer, match->term, &match->location, error);
    return flow_after(!failed(error) && template_open(renderer, PREFIX_NOTHING, error) &&
                      append_bytes(&renderer->bytes, &hit, sizeof hit, error) &&
                      template_close(renderer, error));
}

static enum flow render_first_structure(struct renderer *renderer, const struct match *match,
                                        gammafs_error *error)
{
    return render_structure(renderer, match, error) == FLOW_FAILED ? FLOW_FAILED : FLOW_STOP;
}

static enum flow print_structures(struct printer *printer, gammafs_entry entry,
                                  gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)hits;
    if (printer->messages != NULL &&
        !messages_find_snapshot(printer->messages, entry, &entry, error))
        return FLOW_FAILED;
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        gammafs_hit hit;
        memcpy(&hit, fragment.text.bytes, sizeof hit);
        hit.entry = entry;
        if (!append_bytes(&printer->out, &hit, sizeof hit, error) ||
            !printer_flush_if_full(printer, error))
            return FLOW_FAILED;
    }
    return FLOW_CONTINUE;
}

const struct view view_structures = {
    .rendering = &(const struct rendering){.match = render_structure}, .print = print_structures};

const struct view view_first_structures = {
    .by_line = true,
    .needs_lengths = true,
    .any_size = true,
    .rendering = &(const struct rendering){.match = render_first_structure},
    .print = print_structures};

/* ---- BED and JSON ---- */

struct hit_state {
    struct line_mark mark; /* counts the lines up to the last hit */
    struct record_name name;
    struct buffer decoded; /* an excerpt of an encoded line, as UTF-8 */
};

static void start_hits(struct renderer *renderer)
{
    struct hit_state *state = renderer->state;
    state->mark = (struct line_mark){0};
    record_name_forget(&state->name);
}

static void free_hit_state(void *context)
{
    struct hit_state *state = context;
    buffer_free(&state->name.text);
    buffer_free(&state->decoded);
}

/* Adds an amplicon's seventh column, the name of its pair of primers. */
static bool append_pair_name(struct renderer *renderer, const struct term *term,
                             gammafs_error *error)
{
    if (term == NULL || !renderer->finder.plan->matcher.pairs_patterns)
        return true;
    const char *name = term->pattern->name != NULL ? term->pattern->name : ".";
    return append_byte(&renderer->bytes, '\t', error) &&
           append_escaped(&renderer->bytes, bytes_of(name), renderer->style->name_escapes, error);
}

static bool render_bed_line(struct renderer *renderer, const struct stranded_hit *hit,
                            gammafs_error *error)
{
    const struct style *style = renderer->style;
    struct buffer *out = &renderer->bytes;
    return template_open(renderer, PREFIX_NOTHING, error) &&
           append_buffer(out, &style->label, error) && append_record_column(renderer, hit, error) &&
           append_field(out, "\t", hit->match.location.coordinate, error) &&
           append_field(out, "\t", hit->match.location.coordinate + hit->match.bases, error) &&
           append_byte(out, '\t', error) && template_close(renderer, error) &&
           template_open(renderer, PREFIX_PATH, error) &&
           append_field(out, "\t", hit->match.distances[hit->strand], error) &&
           append_byte(out, '\t', error) && append_byte(out, "+-"[hit->strand], error) &&
           append_pair_name(renderer, hit->match.term, error) &&
           append_byte(out, style->line_end, error) && template_close(renderer, error);
}

static enum flow render_bed(struct renderer *renderer, const struct match *match,
                            gammafs_error *error)
{
    struct hit_state *state = renderer->state;
    return flow_after(render_strands(renderer, &state->name, match, render_bed_line, error));
}

static const struct rendering bed_rendering = {.state_bytes = sizeof(struct hit_state),
                                               .start = start_hits,
                                               .match = render_bed,
                                               .free_state = free_hit_state};

/* The path is BED's fourth column, so it comes without the label, which starts the line. */
const struct view view_bed = {.reads_files = true,
                              .sequences_only = true,
                              .has_columns = true,
                              .rendering = &bed_rendering,
                              .format_path = append_path,
                              .print = printer_print_template};

static bool append_json_pattern(struct buffer *out, const struct term *term, gammafs_error *error)
{
    const gammafs_pattern *pattern = term->pattern;
    return (pattern->length > MOST_QUOTED_PATTERN ||
            append_member(out, "pattern", pattern_text(pattern), error)) &&
           append_field(out, ",\"pattern_index\":", term->index, error) &&
           (pattern->name == NULL || append_member(out, "name", bytes_of(pattern->name), error));
}

static bool append_json_cigar(struct renderer *renderer, const struct stranded_hit *hit,
                              gammafs_error *error)
{
    struct finder *finder = &renderer->finder;
    const struct matcher *matcher = &finder->plan->matcher;
    if (matcher->append_cigar == NULL)
        return true;
    return append_text(&renderer->bytes, ",\"cigar\":\"", error) &&
           matcher->append_cigar(finder, &hit->match, hit->strand, &renderer->bytes, error) &&
           append_byte(&renderer->bytes, '"', error);
}

/* The members that only a local alignment has. */
static bool append_json_part(struct renderer *renderer, const struct stranded_hit *hit,
                             gammafs_error *error)
{
    const struct aligned_part *part = &hit->match.part;
    return part->columns == 0 ||
           (append_field(&renderer->bytes, ",\"gene_start\":", part->gene_start, error) &&
            append_field(&renderer->bytes, ",\"gene_end\":", part->gene_end, error) &&
            append_json_likeness(renderer, hit, error));
}

static bool append_json_sequence(struct renderer *renderer, const struct stranded_hit *hit,
                                 gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const uint64_t start = hit->match.location.coordinate;
    return append_json_place(out, hit, start, start + hit->match.bases, error) &&
           append_field(out, ",\"mismatches\":", hit->match.distances[hit->strand], error) &&
           append_json_cigar(renderer, hit, error) && append_json_part(renderer, hit, error);
}

static bool append_json_text(struct renderer *renderer, const struct location *location,
                             gammafs_error *error)
{
    const struct encoding *encoding = renderer->finder.plan->options.encoding;
    struct hit_state *state = renderer->state;
    struct line_excerpt excerpt;
    if (!excerpt_read(&renderer->reader, location->offset, location->length, &excerpt, error))
        return false;
    const gammafs_bytes text = excerpt_whole_characters(&excerpt);
    if (encoding == NULL || utf8_is_valid(text))
        return append_member(&renderer->bytes, "text", text, error);
    state->decoded.length = 0;
    return encoding_decode(encoding, excerpt.text, &state->decoded, error) &&
           append_member(&renderer->bytes, "text", buffer_bytes(&state->decoded), error);
}

static bool render_json_line(struct renderer *renderer, const struct stranded_hit *hit,
                             gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    struct hit_state *state = renderer->state;
    uint64_t line = hit->match.location.line;
    if (line == 0) {
        if (!reader_move_mark(&renderer->reader, &state->mark, hit->match.location.offset, error))
            return false;
        line = state->mark.newlines + 1;
    }
    const gammafs_hit place = hit_of(renderer, hit->match.term, &hit->match.location, error);
    return !failed(error) && template_open(renderer, PREFIX_PATH, error) &&
           append_field(out, ",\"offset\":", place.offset, error) &&
           append_field(out, ",\"length\":", place.length, error) &&
           append_field(out, ",\"line\":", line, error) &&
           (hit->match.term == NULL || append_json_pattern(out, hit->match.term, error)) &&
           (!hit->match.location.in_sequence || append_json_sequence(renderer, hit, error)) &&
           (!renderer->style->options.with_text ||
            append_json_text(renderer, &hit->match.location, error)) &&
           append_text(out, "}\n", error) && template_close(renderer, error);
}

static enum flow render_json(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    struct hit_state *state = renderer->state;
    return flow_after(render_strands(renderer, &state->name, match, render_json_line, error));
}

static const struct rendering json_rendering = {.state_bytes = sizeof(struct hit_state),
                                                .start = start_hits,
                                                .match = render_json,
                                                .free_state = free_hit_state};

const struct view view_json = {.reads_files = true,
                               .rendering = &json_rendering,
                               .format_path = format_json_path,
                               .print = printer_print_template};
