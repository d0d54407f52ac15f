/* Gathers the short parts of genes during a screen, and afterwards joins those of each file. */
#include "query/match/gene_parts.h"

#include "dna/locus.h"
#include "query/scope/distinct_files.h"
#include "support/escape.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    MOST_NOTED_GENES = 10
};

struct gene_parts {
    pthread_mutex_t lock;
    struct gene_part *items;
    size_t count;
    size_t capacity;
};

struct gene_parts *gene_parts_new(gammafs_error *error)
{
    struct gene_parts *parts = allocate(1, sizeof *parts, error);
    if (parts != NULL)
        *parts = (struct gene_parts){.lock = PTHREAD_MUTEX_INITIALIZER};
    return parts;
}

void gene_parts_free(struct gene_parts *parts)
{
    if (parts == NULL)
        return;
    pthread_mutex_destroy(&parts->lock);
    free(parts->items);
    free(parts);
}

bool gene_parts_add(struct gene_parts *parts, struct gene_part part, gammafs_error *error)
{
    pthread_mutex_lock(&parts->lock);
    const bool has_room =
        reserve(&parts->items, &parts->capacity, parts->count + 1, sizeof part, error);
    if (has_room)
        parts->items[parts->count++] = part;
    pthread_mutex_unlock(&parts->lock);
    return has_room;
}

/* ---- Joining ---- */

/*
 * Each part has its own best allele, so the parts of one gene may bear different names. Alleles
 * mostly have one length, by which the parts are joined.
 */
static bool are_of_one_gene(const struct gene_part *one, const struct gene_part *other)
{
    return one->text_start == other->text_start && one->gene->length == other->gene->length;
}

static int compare_parts(const void *first, const void *second)
{
    const struct gene_part *one = first;
    const struct gene_part *other = second;
    const uint64_t keys[][2] = {{one->text_start, other->text_start},
                                {one->gene->length, other->gene->length},
                                {one->start, other->start},
                                {one->end, other->end},
                                {(uintptr_t)one->gene, (uintptr_t)other->gene}};
    for (size_t index = 0; index < sizeof keys / sizeof *keys; index++)
        if (keys[index][0] != keys[index][1])
            return keys[index][0] < keys[index][1] ? -1 : 1;
    return 0;
}

/* What one content has of one gene. */
struct broken_gene {
    const struct gene_part *longest;
    uint32_t covered_bases;
    bool is_at_contig_end; /* any of its parts */
};

/* Joins the sorted parts from `*next` on, as far as they are of one gene. */
static struct broken_gene join_parts(const struct gene_parts *parts, size_t *next)
{
    struct broken_gene gene = {.longest = &parts->items[*next]};
    uint32_t reached = 0;
    for (; *next < parts->count && are_of_one_gene(gene.longest, &parts->items[*next]); ++*next) {
        const struct gene_part *part = &parts->items[*next];
        gene.covered_bases += (uint32_t)excess(part->end, maximum(part->start, reached));
        reached = (uint32_t)maximum(reached, part->end);
        gene.is_at_contig_end |= part->is_at_contig_end;
        if (part->end - part->start > gene.longest->end - gene.longest->start)
            gene.longest = part;
    }
    return gene;
}

static uint64_t percent_covered(const struct broken_gene *gene)
{
    return UINT64_C(100) * gene->covered_bases / gene->longest->gene->length;
}

/* The broken genes with the most coverage, in that order. */
struct ranking {
    struct broken_gene best[MOST_NOTED_GENES + 1]; /* the last place takes one that drops out */
    uint64_t count;                                /* of all that were ranked */
};

static void rank(struct ranking *ranking, struct broken_gene gene)
{
    size_t place = minimum(ranking->count++, MOST_NOTED_GENES);
    for (; place > 0 && percent_covered(&ranking->best[place - 1]) < percent_covered(&gene);
         place--)
        ranking->best[place] = ranking->best[place - 1];
    ranking->best[place] = gene;
}

/* ---- The notes ---- */

static bool append_name(struct buffer *notes, gammafs_bytes name, gammafs_error *error)
{
    return append_escaped(notes, name, ESCAPE_NAME | ESCAPE_TAB | ESCAPE_TERMINAL, error);
}

/* Appends the path of the first file of the scope whose content starts there. */
static bool append_first_path(struct scope *scope, uint64_t text_start, struct buffer *notes,
                              gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    const uint64_t content = content_at(scope->image->contents, text_start, 0, error);
    struct file_set *files =
        file_set_new(catalog, (struct entry_range){scope->first, scope->end}, 1, error);
    const struct job job = {.threads = 1};
    struct distinct_files list = {0};
    struct buffer path = {0};
    bool going = !failed(error) && file_set_add(files, content, error) &&
                 file_set_finish(files, error) &&
                 distinct_files_start(&list, scope, files, &job, error);
    for (size_t range = 0; going && list.count == 0 && range < scope->range_count; range++)
        going = distinct_files_add(&list, scope->ranges[range], error);
    if (going && list.count > 0 &&
        catalog_append_path(catalog, scope->base, list.files[0].entry, &path, error))
        append_name(notes, buffer_bytes(&path), error);
    buffer_free(&path);
    distinct_files_free(&list);
    file_set_free(files);
    return !failed(error);
}

/* A search that leaves a file at its first hit may have missed parts, hence "found". */
static bool note_gene(const struct broken_gene *gene, struct scope *scope, struct buffer *notes,
                      gammafs_error *error)
{
    const char *name = gene->longest->gene->name;
    return append_first_path(scope, gene->longest->text_start, notes, error) &&
           append_text(notes,
                       gene->is_at_contig_end ? ": a contig ends inside "
                                              : ": an insertion, a deletion or Ns interrupt ",
                       error) &&
           append_name(notes, bytes_of(name != NULL ? name : "the gene"), error) &&
           append_text(notes, "; the parts found cover ", error) &&
           append_number(notes, percent_covered(gene), error) &&
           append_text(notes, "% of it", error) && append_byte(notes, '\0', error);
}

bool gene_parts_append_notes(struct gene_parts *parts, double coverage, struct scope *scope,
                             struct buffer *notes, gammafs_error *error)
{
    if (parts->count > 1)
        qsort(parts->items, parts->count, sizeof *parts->items, compare_parts);
    struct ranking ranking = {0};
    for (size_t next = 0; next < parts->count;) {
        const struct broken_gene gene = join_parts(parts, &next);
        if (gene.is_at_contig_end ||
            reaches_percentage(gene.covered_bases, gene.longest->gene->length, coverage))
            rank(&ranking, gene);
    }
    for (size_t place = 0; place < minimum(ranking.count, MOST_NOTED_GENES); place++)
        if (!note_gene(&ranking.best[place], scope, notes, error))
            return false;
    if (ranking.count > MOST_NOTED_GENES &&
        !(append_text(notes, "and ", error) &&
          append_number(notes, ranking.count - MOST_NOTED_GENES, error) &&
          append_text(notes, " more like these; ", error)))
        return false;
    return ranking.count == 0 ||
           (append_text(notes,
                        "each such part is too short for a hit: to list them, lower "
                        "--coverage, or .coverage in a mount",
                        error) &&
            append_byte(notes, '\0', error));
}
