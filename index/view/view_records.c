/* The hits of each record of each FASTA file. A template lists only the records that have some. */
#include "view/view.h"

static bool render_count(struct renderer *renderer, gammafs_error *error)
{
    const struct record_count count = renderer->record_count;
    renderer->record_count.hits = 0;
    return count.hits == 0 || (template_open(renderer, PREFIX_NOTHING, error) &&
                               append_bytes(&renderer->bytes, &count, sizeof count, error) &&
                               template_close(renderer, error));
}

static enum flow count_match(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    if (match->location.record != renderer->record_count.record && !render_count(renderer, error))
        return FLOW_FAILED;
    renderer->record_count.record = match->location.record;
    renderer->record_count.hits++;
    return FLOW_CONTINUE;
}

/* Prints the next record of the file that the printer has reached. */
static bool print_record(struct printer *printer, const struct content *content, uint64_t hits,
                         gammafs_error *error)
{
    struct buffer *name = &printer->record_name;
    struct buffer *out = &printer->out;
    name->length = 0;
    return content->transform->functions->append_record_name(content, printer->next_record++, name,
                                                             error) &&
           printer_append_path(printer, printer->next_entry, error) &&
           append_byte(out, '\t', error) &&
           append_escaped(out, name->length > 0 ? buffer_bytes(name) : bytes_of("."),
                          printer->style->text_escapes, error) &&
           append_byte(out, '\t', error) && append_number(out, hits, error) &&
           append_byte(out, printer->style->line_end, error) &&
           printer_flush_if_full(printer, error);
}

static bool print_zeros(struct printer *printer, const struct content *content, uint64_t end,
                        gammafs_error *error)
{
    while (printer->next_record < end)
        if (!print_record(printer, content, 0, error))
            return false;
    return !failed(error);
}

/* Whether the entry that the printer has reached is a FASTA file. The caller checks `error`. */
static bool open_fasta(const struct printer *printer, struct content *content, gammafs_error *error)
{
    const struct gammafs_image *image = printer->scope->image;
    const uint64_t number = catalog_content(image->catalog, printer->next_entry, error);
    return !failed(error) && number != CONTENT_NONE &&
           content_get(image->contents, number, content, error) && content->transform != NULL;
}

/* Prints what is left of the files before `end`, which has no hits. */
static bool print_files_before(struct printer *printer, gammafs_entry end, gammafs_error *error)
{
    for (; printer->next_entry < end && !failed(error) && job_continues(printer->job, error);
         printer->next_entry = scope_next_entry(printer->scope, printer->next_entry + 1),
         printer->next_record = 0) {
        struct content content;
        if (open_fasta(printer, &content, error) &&
            scope_admits(printer->scope, printer->next_entry, error))
            print_zeros(printer, &content,
                        content.transform->functions->record_count(&content, error), error);
    }
    return !failed(error);
}

static enum flow print_counts(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                              uint64_t hits, gammafs_error *error)
{
    (void)hits;
    struct content content;
    if (!print_files_before(printer, entry, error) || !open_fasta(printer, &content, error))
        return flow_after(!failed(error));
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        struct record_count count;
        memcpy(&count, fragment.text.bytes, sizeof count);
        if (!print_zeros(printer, &content, count.record, error) ||
            !print_record(printer, &content, count.hits, error))
            return FLOW_FAILED;
    }
    return FLOW_CONTINUE;
}

static bool print_last_files(struct printer *printer, gammafs_error *error)
{
    return print_files_before(printer, printer->scope->end, error);
}

const struct view view_records = {.any_size = true,
                                  .sequences_only = true,
                                  .render_match = count_match,
                                  .render_end = render_count,
                                  .print = print_counts,
                                  .finish = print_last_files};
