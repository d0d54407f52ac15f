/* The views of genes with their identities: a table of the hits, and a matrix of files and genes.
 */
#include "view/view.h"

#include "support/interner.h"
#include "view/notes/odd_files.h"
#include "view/sequence_hits.h"

#include <stdlib.h>
#include <sys/stat.h>

static void start_records(struct renderer *renderer)
{
    record_name_forget(renderer->state);
}

static void free_record_name(void *state)
{
    buffer_free(&((struct record_name *)state)->text);
}

static bool open_header(struct printer *printer, gammafs_error *error)
{
    const bool has_folder = printer->style->options.folder_label != NULL;
    return append_text(&printer->out, has_folder ? "folder\tpath" : "path", error);
}

/* ---- The table ---- */

static bool append_columns(struct renderer *renderer, const struct stranded_hit *hit,
                           gammafs_bytes gene, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const uint64_t start = hit->match.location.coordinate;
    const struct likeness likeness = measure_likeness(renderer, hit, error);
    return !failed(error) && append_byte(out, '\t', error) &&
           append_record_column(renderer, hit, error) && append_field(out, "\t", start, error) &&
           append_field(out, "\t", start + hit->match.bases, error) &&
           append_text(out, hit->strand == 0 ? "\t+\t" : "\t-\t", error) &&
           append_escaped(out, gene, renderer->style->name_escapes, error) &&
           append_percentage(out, "\t", likeness.identity, error) &&
           append_percentage(out, "\t", likeness.coverage, error) &&
           append_text(out, hit->match.part.is_at_contig_end ? "\t" CONTIG_END_NOTE : "\t.",
                       error) &&
           append_byte(out, renderer->style->line_end, error);
}

static bool append_members(struct renderer *renderer, const struct stranded_hit *hit,
                           gammafs_bytes gene, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const uint64_t start = hit->match.location.coordinate;
    return append_json_place(out, hit, start, start + hit->match.bases, error) &&
           append_member(out, "gene", gene, error) && append_json_likeness(renderer, hit, error) &&
           append_text(out, "}\n", error);
}

static bool render_row(struct renderer *renderer, const struct stranded_hit *hit,
                       gammafs_error *error)
{
    char room[GENE_NAME_BYTES];
    const gammafs_bytes gene =
        gene_name(renderer->finder.plan->query, hit->match.term->index, room);
    return template_open(renderer, PREFIX_PATH, error) &&
           (renderer->style->options.json ? append_members : append_columns)(renderer, hit, gene,
                                                                             error) &&
           template_close(renderer, error);
}

static enum flow render_rows(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    return flow_after(render_strands(renderer, renderer->state, match, render_row, error));
}

/* The printer's state tells whether the header is printed. */
static bool print_header_once(struct printer *printer, gammafs_error *error)
{
    const gammafs_view_options *options = &printer->style->options;
    bool *is_printed = printer->state;
    const bool is_due = !*is_printed && !options->json && !options->no_header;
    *is_printed = true;
    return !is_due ||
           (open_header(printer, error) &&
            append_text(&printer->out,
                        "\trecord\tstart\tend\tstrand\tgene\tidentity\tcoverage\tnote", error) &&
            append_byte(&printer->out, printer->style->line_end, error));
}

static enum flow print_rows(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                            uint64_t hits, gammafs_error *error)
{
    return print_header_once(printer, error)
               ? printer_print_template(printer, entry, fragments, hits, error)
               : FLOW_FAILED;
}

static const struct rendering row_rendering = {.state_bytes = sizeof(struct record_name),
                                               .start = start_records,
                                               .match = render_rows,
                                               .free_state = free_record_name};

const struct view view_table = {.reads_files = true,
                                .needs_bases = true,
                                .has_columns = true,
                                .has_json_form = true,
                                .rendering = &row_rendering,
                                .state_bytes = sizeof(bool),
                                .format_path = format_path_or_json,
                                .print = print_rows,
                                .finish = print_header_once};

/* ---- The matrix ---- */

/* The text of a fragment, in which `file` is not yet set. */
struct cell {
    gammafs_entry file;
    uint32_t gene; /* the index of a pattern, and later the column */
    uint32_t identity;
};

/* The printer's state. The columns are known only once all files are searched. */
struct matrix {
    struct cell *cells; /* by file */
    size_t count;
    size_t capacity;
    struct interner columns;  /* the names of the genes with a hit, in the order of the patterns */
    gammafs_entry first_link; /* a symlink that is named like FASTA, or the root */
};

static bool render_cell(struct renderer *renderer, const struct stranded_hit *hit,
                        gammafs_error *error)
{
    const struct cell cell = {.gene = (uint32_t)hit->match.term->index,
                              .identity = measure_likeness(renderer, hit, error).identity};
    return !failed(error) && template_open(renderer, PREFIX_NOTHING, error) &&
           append_bytes(&renderer->bytes, &cell, sizeof cell, error) &&
           template_close(renderer, error);
}

static enum flow render_cells(struct renderer *renderer, const struct match *match,
                              gammafs_error *error)
{
    return flow_after(render_strands(renderer, renderer->state, match, render_cell, error));
}

static enum flow keep_cells(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                            uint64_t hits, gammafs_error *error)
{
    (void)hits;
    struct matrix *matrix = printer->state;
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        struct cell cell;
        memcpy(&cell, fragment.text.bytes, sizeof cell);
        cell.file = entry;
        /* A primer may have millions of hits in a file, which one cell serves. */
        struct cell *last = matrix->count > 0 ? &matrix->cells[matrix->count - 1] : NULL;
        if (last != NULL && last->file == entry && last->gene == cell.gene)
            last->identity = (uint32_t)maximum(last->identity, cell.identity);
        else if (reserve(&matrix->cells, &matrix->capacity, matrix->count + 1, sizeof cell, error))
            matrix->cells[matrix->count++] = cell;
        else
            return FLOW_FAILED;
    }
    return FLOW_CONTINUE;
}

/* Genes of one name share a column. */
static bool number_columns(struct matrix *matrix, const gammafs_query *query, gammafs_error *error)
{
    uint32_t *columns = allocate_zeroed(query->pattern_count, sizeof *columns, error);
    if (columns == NULL)
        return false;
    for (size_t index = 0; index < matrix->count; index++)
        columns[matrix->cells[index].gene] = 1;
    for (size_t gene = 0; gene < query->pattern_count && !failed(error); gene++) {
        if (columns[gene] == 0)
            continue;
        char room[GENE_NAME_BYTES];
        const gammafs_bytes name = gene_name(query, gene, room);
        columns[gene] = interner_number(&matrix->columns, name.bytes, name.length, error);
    }
    for (size_t index = 0; index < matrix->count; index++)
        matrix->cells[index].gene = columns[matrix->cells[index].gene];
    free(columns);
    return !failed(error);
}

static bool print_matrix_header(struct printer *printer, gammafs_error *error)
{
    const struct matrix *matrix = printer->state;
    bool printed = open_header(printer, error);
    for (uint64_t column = 0; printed && column < interner_count(&matrix->columns); column++)
        printed = append_byte(&printer->out, '\t', error) &&
                  append_escaped(&printer->out, interner_get(&matrix->columns, column),
                                 printer->style->name_escapes, error);
    return printed && append_byte(&printer->out, printer->style->line_end, error);
}

/* Each item of `row` is 1 plus the best identity in its column, or 0. */
static bool append_row(struct printer *printer, const uint32_t *row, gammafs_error *error)
{
    const struct matrix *matrix = printer->state;
    struct buffer *out = &printer->out;
    for (uint64_t column = 0; column < interner_count(&matrix->columns); column++)
        if (!(row[column] > 0 ? append_percentage(out, "\t", row[column] - 1, error)
                              : append_text(out, "\t.", error)))
            return false;
    return append_byte(out, printer->style->line_end, error);
}

static bool append_json_row(struct printer *printer, const uint32_t *row, gammafs_error *error)
{
    const struct matrix *matrix = printer->state;
    struct buffer *out = &printer->out;
    const char *opening = "\"";
    if (!append_text(out, ",\"genes\":{", error))
        return false;
    for (uint64_t column = 0; column < interner_count(&matrix->columns); column++) {
        if (row[column] == 0)
            continue;
        if (!append_text(out, opening, error) ||
            !append_escaped(out, interner_get(&matrix->columns, column), ESCAPE_JSON, error) ||
            !append_percentage(out, "\":", row[column] - 1, error))
            return false;
        opening = ",\"";
    }
    return append_text(out, "}}\n", error);
}

/* An assembly that failed is no FASTA by its content, which is empty or only headers. */
static bool has_row(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    struct matrix *matrix = printer->state;
    struct scope *scope = printer->scope;
    const struct gammafs_image *image = scope->image;
    struct content content;
    gammafs_bytes name;
    if (scope_has_fasta(scope, entry, &content, error))
        return true;
    if (failed(error) || !catalog_name(image->catalog, entry, &name, error) ||
        !is_named_like_fasta(name))
        return false;
    const uint32_t mode = catalog_mode(image->catalog, entry, error);
    if (!(S_ISLNK(mode) || S_ISREG(mode)) || !scope_admits(scope, entry, error))
        return false;
    if (S_ISLNK(mode)) {
        matrix->first_link = matrix->first_link == GAMMAFS_ROOT ? entry : matrix->first_link;
        return false;
    }
    const uint64_t number = catalog_content(image->catalog, entry, error);
    return number == CONTENT_NONE || (content_get(image->contents, number, &content, error) &&
                                      has_only_headers(image, &content, error));
}

/* Pipelines often gather assemblies as symlinks, which no search follows. */
static bool note_links(struct printer *printer, gammafs_error *error)
{
    const struct matrix *matrix = printer->state;
    const struct scope *scope = printer->scope;
    struct buffer path = {0};
    struct buffer shown = {0};
    if (matrix->first_link != GAMMAFS_ROOT &&
        catalog_append_path(scope->image->catalog, scope->base, matrix->first_link, &path, error) &&
        append_escaped(&shown, buffer_bytes(&path), ESCAPE_NAME | ESCAPE_TAB | ESCAPE_TERMINAL,
                       error))
        job_notice(printer->job, "the matrix has no row for symlinks, such as %.*s; pack with -L",
                   (int)shown.length, (const char *)shown.bytes);
    buffer_free(&shown);
    buffer_free(&path);
    return !failed(error);
}

/* Prints a row for each FASTA file of the scope, with or without a hit. */
static bool print_matrix_rows(struct printer *printer, uint32_t *row, gammafs_error *error)
{
    const struct matrix *matrix = printer->state;
    struct scope *scope = printer->scope;
    size_t next = 0;
    for (gammafs_entry entry = scope_next_entry(scope, scope->first);
         entry < scope->end && !failed(error) && job_continues(printer->job, error);
         entry = scope_next_entry(scope, entry + 1)) {
        if (!has_row(printer, entry, error))
            continue;
        memset(row, 0, interner_count(&matrix->columns) * sizeof *row);
        for (; next < matrix->count && matrix->cells[next].file == entry; next++) {
            const struct cell *cell = &matrix->cells[next];
            row[cell->gene] = (uint32_t)maximum(row[cell->gene], cell->identity + 1);
        }
        if (printer_append_path(printer, entry, error) &&
            (printer->style->options.json ? append_json_row : append_row)(printer, row, error))
            printer_flush_if_full(printer, error);
    }
    return !failed(error);
}

static bool print_matrix(struct printer *printer, gammafs_error *error)
{
    struct matrix *matrix = printer->state;
    if (!number_columns(matrix, printer->plan->query, error) ||
        (!printer->style->options.json && !print_matrix_header(printer, error)))
        return false;
    uint32_t *row = allocate(interner_count(&matrix->columns), sizeof *row, error);
    const bool printed = row != NULL && print_matrix_rows(printer, row, error);
    free(row);
    return printed && note_links(printer, error);
}

static void free_matrix(void *state)
{
    struct matrix *matrix = state;
    free(matrix->cells);
    interner_free(&matrix->columns);
}

static const struct rendering cell_rendering = {.state_bytes = sizeof(struct record_name),
                                                .start = start_records,
                                                .match = render_cells,
                                                .free_state = free_record_name};

const struct view view_matrix = {.any_size = true,
                                 .reads_files = true,
                                 .needs_bases = true,
                                 .has_columns = true,
                                 .has_json_form = true,
                                 .rendering = &cell_rendering,
                                 .state_bytes = sizeof(struct matrix),
                                 .free_state = free_matrix,
                                 .format_path = format_path_or_json,
                                 .print = keep_cells,
                                 .finish = print_matrix};
