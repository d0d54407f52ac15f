/* The number of hits in each record of each FASTA file. Templates leave out records with none. */
#include "view/view.h"

/* The text of a fragment. The rendering's state is that of the record with the latest match. */
struct record_count {
    uint64_t record;
    uint64_t hits;
};

/* The printer's state: the first record that is still to be printed, and its file. */
struct record_cursor {
    gammafs_entry entry;
    uint64_t record;
    struct buffer name;
};

static void start_count(struct renderer *renderer)
{
    *(struct record_count *)renderer->state = (struct record_count){0};
}

static bool render_count(struct renderer *renderer, gammafs_error *error)
{
    const struct record_count count = *(struct record_count *)renderer->state;
    start_count(renderer);
    return count.hits == 0 || (template_open(renderer, PREFIX_NOTHING, error) &&
                               append_bytes(&renderer->bytes, &count, sizeof count, error) &&
                               template_close(renderer, error));
}

static enum flow count_match(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    struct record_count *count = renderer->state;
    if (match->location.record != count->record && !render_count(renderer, error))
        return FLOW_FAILED;
    count->record = match->location.record;
    count->hits++;
    return FLOW_CONTINUE;
}

/* Prints the cursor's record, and moves on to the next. */
static bool print_record(struct printer *printer, const struct content *content, uint64_t hits,
                         gammafs_error *error)
{
    struct record_cursor *cursor = printer->state;
    struct buffer *name = &cursor->name;
    struct buffer *out = &printer->out;
    name->length = 0;
    return content->transform->functions->append_record_name(content, cursor->record++, name,
                                                             error) &&
           printer_append_path(printer, cursor->entry, error) && append_byte(out, '\t', error) &&
           append_escaped(out, name->length > 0 ? buffer_bytes(name) : bytes_of("."),
                          printer->style->text_escapes, error) &&
           append_byte(out, '\t', error) && append_number(out, hits, error) &&
           append_byte(out, printer->style->line_end, error) &&
           printer_flush_if_full(printer, error);
}

static bool print_zeros(struct printer *printer, const struct content *content, uint64_t end,
                        gammafs_error *error)
{
    const struct record_cursor *cursor = printer->state;
    while (cursor->record < end)
        if (!print_record(printer, content, 0, error))
            return false;
    return !failed(error);
}

/* Prints the remaining records of the files before `end`, none of which has a hit. */
static bool print_files_before(struct printer *printer, gammafs_entry end, gammafs_error *error)
{
    struct record_cursor *cursor = printer->state;
    for (; cursor->entry < end && !failed(error) && job_continues(printer->job, error);
         cursor->entry = scope_next_entry(printer->scope, cursor->entry + 1), cursor->record = 0) {
        struct content content;
        if (scope_has_fasta(printer->scope, cursor->entry, &content, error))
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
    if (!print_files_before(printer, entry, error) ||
        !scope_has_fasta(printer->scope, entry, &content, error))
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

static void start_cursor(struct printer *printer)
{
    *(struct record_cursor *)printer->state =
        (struct record_cursor){.entry = printer->scope->first};
}

static void free_cursor(void *state)
{
    struct record_cursor *cursor = state;
    buffer_free(&cursor->name);
}

static const struct rendering count_rendering = {.state_bytes = sizeof(struct record_count),
                                                 .start = start_count,
                                                 .match = count_match,
                                                 .end = render_count};

const struct view view_records = {.any_size = true,
                                  .sequences_only = true,
                                  .has_columns = true,
                                  .rendering = &count_rendering,
                                  .state_bytes = sizeof(struct record_cursor),
                                  .start = start_cursor,
                                  .free_state = free_cursor,
                                  .print = print_counts,
                                  .finish = print_last_files};
