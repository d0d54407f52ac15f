/* Names the record of a hit, splits the hit by strand, and writes the fields that views share. */
#include "view/sequence_hits.h"

#include "view/printer.h"

#include <stdio.h>

enum {
    WHOLE = 10000 /* in hundredths of a percent */
};

static bool name_record(const struct content *content, uint64_t record, struct record_name *name,
                        gammafs_error *error)
{
    if (record == name->record)
        return true;
    name->record = record;
    name->text.length = 0;
    return content->transform->functions->append_record_name(content, record, &name->text, error);
}

bool render_strands(struct renderer *renderer, struct record_name *name, const struct match *match,
                    hit_renderer render, gammafs_error *error)
{
    const struct content *content = renderer->finder.content;
    struct stranded_hit hit = {.match = *match};
    const struct location *location = &hit.match.location;
    if (match->term == NULL || content->transform == NULL)
        return render(renderer, &hit, error);
    if (!finder_complete(&renderer->finder, &hit.match, error) ||
        (location->in_sequence && !name_record(content, location->record, name, error)))
        return false;
    hit.record = buffer_bytes(&name->text);
    for (; hit.strand < 2; hit.strand++) {
        if (hit.match.distances[hit.strand] != NO_DISTANCE && !render(renderer, &hit, error))
            return false;
    }
    return true;
}

/* ---- Fields ---- */

bool append_field(struct buffer *out, const char *prefix, uint64_t number, gammafs_error *error)
{
    return append_text(out, prefix, error) && append_number(out, number, error);
}

bool append_member(struct buffer *out, const char *key, gammafs_bytes text, gammafs_error *error)
{
    return append_byte(out, ',', error) && append_json_member(out, key, text, error);
}

bool append_record_column(struct renderer *renderer, const struct stranded_hit *hit,
                          gammafs_error *error)
{
    return append_escaped(&renderer->bytes, hit->record.length > 0 ? hit->record : bytes_of("."),
                          renderer->style->text_escapes, error);
}

bool append_json_place(struct buffer *out, const struct stranded_hit *hit, uint64_t start,
                       uint64_t end, gammafs_error *error)
{
    return append_member(out, "record", hit->record, error) &&
           append_field(out, ",\"start\":", start, error) &&
           append_field(out, ",\"end\":", end, error) &&
           append_member(out, "strand", bytes_of(hit->strand == 0 ? "+" : "-"), error);
}

bool format_json_path(struct buffer *out, const struct style *style, gammafs_bytes path,
                      gammafs_error *error)
{
    return open_json_object(out, style, error) && append_json_member(out, "path", path, error);
}

bool format_path_or_json(struct buffer *out, const struct style *style, gammafs_bytes path,
                         gammafs_error *error)
{
    return style->options.json
               ? format_json_path(out, style, path, error)
               : append_buffer(out, &style->label, error) && append_path(out, style, path, error);
}

gammafs_bytes gene_name(const gammafs_query *query, uint64_t index, char room[GENE_NAME_BYTES])
{
    if (query->patterns[index].name != NULL)
        return bytes_of(query->patterns[index].name);
    (void)snprintf(room, GENE_NAME_BYTES, "pattern%" PRIu64, index + 1);
    return bytes_of(room);
}

/* ---- Identity and coverage ---- */

static uint32_t hundredths_of(uint64_t part, uint64_t whole)
{
    return part >= whole ? WHOLE : (uint32_t)minimum((WHOLE * part + whole / 2) / whole, WHOLE - 1);
}

/* Adds up the lengths in the hit's CIGAR string, which it writes past the end of the templates. */
static uint64_t count_columns(struct renderer *renderer, const struct stranded_hit *hit,
                              gammafs_error *error)
{
    struct buffer *room = &renderer->bytes;
    const size_t start = room->length;
    uint64_t columns = 0;
    renderer->finder.plan->matcher.append_cigar(&renderer->finder, &hit->match, hit->strand, room,
                                                error);
    for (uint64_t next = start, length = 0; next < room->length; next++) {
        const uint8_t digit = (uint8_t)(room->bytes[next] - '0');
        columns += digit < 10 ? 0 : length;
        length = digit < 10 ? 10 * length + digit : 0;
    }
    room->length = start;
    return columns;
}

struct likeness measure_likeness(struct renderer *renderer, const struct stranded_hit *hit,
                                 gammafs_error *error)
{
    const struct matcher *matcher = &renderer->finder.plan->matcher;
    const struct aligned_part *part = &hit->match.part;
    const gammafs_pattern *pattern = hit->match.term->pattern;
    uint64_t columns = pattern->length;
    if (part->columns > 0)
        columns = part->columns;
    else if (matcher->append_cigar != NULL)
        columns = count_columns(renderer, hit, error);
    else if (matcher->pairs_patterns)
        columns += pattern[1].length;
    return (struct likeness){
        hundredths_of(excess(columns, hit->match.distances[hit->strand]), columns),
        part->columns > 0 ? hundredths_of(part->gene_end - part->gene_start, pattern->length)
                          : WHOLE};
}

bool append_percentage(struct buffer *out, const char *prefix, uint32_t hundredths,
                       gammafs_error *error)
{
    return append_field(out, prefix, hundredths / 100, error) &&
           append_field(out, hundredths % 100 < 10 ? ".0" : ".", hundredths % 100, error);
}

bool append_json_likeness(struct renderer *renderer, const struct stranded_hit *hit,
                          gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const struct likeness likeness = measure_likeness(renderer, hit, error);
    return !failed(error) && append_percentage(out, ",\"identity\":", likeness.identity, error) &&
           append_percentage(out, ",\"coverage\":", likeness.coverage, error) &&
           (!hit->match.part.is_at_contig_end ||
            append_member(out, "note", bytes_of(CONTIG_END_NOTE), error));
}
