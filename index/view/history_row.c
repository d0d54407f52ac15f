/* Prints the rows of a history or a log. Lines are compared raw, and are escaped only here. */
#include "view/history_row.h"

#include "view/rule_finds.h"

#include <inttypes.h>

static bool add_member(struct printer *printer, const char *key, gammafs_bytes text,
                       gammafs_error *error)
{
    return append_json_member(&printer->out, key, text, error) &&
           append_byte(&printer->out, ',', error);
}

bool row_begin(struct printer *printer, gammafs_error *error)
{
    struct compared_lines *compared = printer->state;
    const struct style *style = printer->style;
    if (++compared->rows > printer->max_hits && printer->max_hits > 0)
        return fail(error, GAMMAFS_ERROR_LIMIT, "more than %" PRIu64 " lines", printer->max_hits);
    compared->row_start = printer->out.length;
    if (!style->options.json)
        return append_buffer(&printer->out, &style->label, error);
    return open_json_object(&printer->out, style, error);
}

bool row_add_name(struct printer *printer, const char *key, gammafs_bytes name, const char *colour,
                  gammafs_error *error)
{
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    if (style->options.json)
        return add_member(printer, key, name, error);
    return append_colour(out, style, colour, error) &&
           append_escaped(out, name, style->name_escapes, error) &&
           append_colour(out, style, COLOUR_END, error) && append_byte(out, '\t', error);
}

bool row_add_detail(struct printer *printer, const char *key, gammafs_bytes detail,
                    gammafs_error *error)
{
    const struct style *style = printer->style;
    if (style->options.json)
        return add_member(printer, key, detail, error);
    const bool holds_end = memchr(detail.bytes, '\0', detail.length) != NULL;
    const uint32_t escapes = ESCAPE_NAME | ESCAPE_TAB | (holds_end ? ESCAPE_TERMINAL : 0);
    return append_escaped(&printer->out, detail, style->name_escapes | escapes, error) &&
           append_byte(&printer->out, '\t', error);
}

/* A match that spans lines is escaped as a path is, so that it stays in its row. */
static bool add_match(struct printer *printer, gammafs_bytes match, gammafs_error *error)
{
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    const bool spans_lines = memchr(match.bytes, '\n', match.length) != NULL;
    const uint32_t escapes = style->name_escapes & (spans_lines ? ~0U : ESCAPE_TERMINAL);
    return append_colour(out, style, COLOUR_MATCH, error) &&
           append_escaped(out, match, escapes, error) &&
           append_colour(out, style, COLOUR_END, error) && append_byte(out, style->line_end, error);
}

static bool add_text(struct printer *printer, uint32_t number, gammafs_error *error)
{
    struct compared_lines *compared = printer->state;
    const struct style *style = printer->style;
    const gammafs_bytes text = interner_get(&compared->lines.texts, number);
    struct buffer *out = &printer->out;
    if (style->options.json)
        return append_json_member(out, "text", text, error) && append_text(out, "}\n", error);
    if (compared->lines.are_matches)
        return add_match(printer, text, error);
    const uint32_t escapes = style->options.terminal ? ESCAPE_TERMINAL : 0;
    const uint64_t *edges = NULL;
    const size_t edge_count = matching_lines_edges(&compared->lines, number, &edges);
    size_t start = 0;
    for (size_t index = 0; index < edge_count; start = edges[index++]) {
        if (!append_escaped(out, (gammafs_bytes){text.bytes + start, edges[index] - start}, escapes,
                            error) ||
            !append_text(out, index % 2 == 0 ? COLOUR_MATCH : COLOUR_END, error))
            return false;
    }
    return append_escaped(out, (gammafs_bytes){text.bytes + start, text.length - start}, escapes,
                          error) &&
           append_byte(out, style->line_end, error);
}

static bool add_find(struct printer *printer, struct rule_find find, gammafs_error *error)
{
    struct buffer *out = &printer->out;
    return append_text(out, "\"line\":", error) && append_number(out, find.line, error) &&
           append_byte(out, ',', error) &&
           (find.name == NULL || add_member(printer, "name", bytes_of(find.name), error));
}

/* Ends the open row once for each rule that finds its text. */
static bool end_for_each_rule(struct printer *printer, uint32_t number, gammafs_error *error)
{
    const struct compared_lines *compared = printer->state;
    const gammafs_bytes text = interner_get(&compared->lines.texts, number);
    struct buffer *out = &printer->out;
    const size_t shared = out->length - compared->row_start;
    struct rule_find find;
    for (size_t index = 0; rule_finds_get(compared->finds, text, index, &find); index++) {
        if (index > 0) {
            if (!add_text(printer, number, error) ||
                !buffer_reserve(out, out->length + shared, error))
                return false;
            memcpy(out->bytes + out->length, out->bytes + compared->row_start, shared);
            out->length += shared;
        }
        if (!add_find(printer, find, error))
            return false;
    }
    return add_text(printer, number, error);
}

bool row_end(struct printer *printer, uint64_t set, const struct snapshot *holder,
             gammafs_error *error)
{
    struct compared_lines *compared = printer->state;
    const struct matching_line line = line_sets_line(&compared->lines.sets, set);
    const gammafs_bytes path = interner_get(&compared->lines.paths, line.path);
    if (compared->rows == 1 && rule_finds_are_shown(printer))
        compared->finds = rule_finds_new(printer, error);
    if (failed(error) || !row_add_name(printer, "path", path, COLOUR_PATH, error))
        return false;
    return (compared->finds == NULL ? add_text(printer, line.text, error)
                                    : rule_finds_open(compared->finds, holder, path, error) &&
                                          end_for_each_rule(printer, line.text, error)) &&
           printer_flush_if_full(printer, error);
}
