/* Picks the way to find the matches of one content. */
#include "query/match/finder.h"

#include "content/oriented.h"
#include "dna/alphabet.h"

#include <stdlib.h>

enum flow match_list_add(void *context, const struct match *match, gammafs_error *error)
{
    struct match_list *list = context;
    if (list->count == list->limit)
        return FLOW_STOP;
    if (!reserve(&list->matches, &list->capacity, list->count + 1, sizeof *match, error))
        return FLOW_FAILED;
    list->matches[list->count++] = *match;
    return FLOW_CONTINUE;
}

bool finder_open(struct finder *finder, const struct content *content, const struct group *group,
                 gammafs_error *error)
{
    /* Comments hold no bases, so a primer need not know where they are. */
    const bool may_have_moved = content->transform != NULL && !finder->plan->dna;
    finder->content = content;
    finder->keys = group == NULL ? NULL : finder->candidates->keys.values + group->first;
    finder->key_count = group == NULL ? 0 : group->count;
    finder->moved_start = may_have_moved
                              ? content->transform->functions->moved_start(content, error)
                              : content->text_length;
    finder->lines = 0;
    finder->next_line = 0;
    finder->next_start = 0;
    finder->judged_line_end = 0;
    finder->judged_record = UINT64_MAX;
    reader_open(&finder->reader, content);
    return !failed(error);
}

bool finder_extract(const struct finder *finder, uint64_t text_offset, size_t length,
                    uint8_t *bytes, gammafs_error *error)
{
    const struct content *content = finder->content;
    return content->transform != NULL
               ? oriented_extract(content->transform, content->text_start + text_offset, length,
                                  bytes, error)
               : content_read(finder->image->contents, content, text_offset, length, bytes, error);
}

/* Most amino acids share their letter with a base or an IUPAC code. */
bool finder_holds_bases(struct finder *finder, uint64_t record, gammafs_error *error)
{
    if (record != finder->judged_record) {
        finder->judged_record = record;
        finder->is_protein = false;
        if (sequences_may_hold_protein(finder->image->transform, error))
            record_is_protein(finder->content, record, &finder->is_protein, error);
    }
    return !finder->is_protein && !failed(error);
}

bool finder_compare_strands(struct finder *finder, struct match *match, gammafs_error *error)
{
    if (match->bases > 0)
        return true;
    struct buffer *text = &finder->site;
    match->bases = match->term->text.length;
    if (!reserve(&text->bytes, &text->capacity, match->bases, 1, error) ||
        !finder_extract(finder, match->text_offset, match->bases, text->bytes, error))
        return false;
    const struct strands strands = primer_compare(match->term->primer, text->bytes);
    match->distances[0] = strands.forward != STRAND_NO_MATCH ? strands.forward : NO_DISTANCE;
    match->distances[1] = strands.reverse != STRAND_NO_MATCH ? strands.reverse : NO_DISTANCE;
    return true;
}

struct gene_search *finder_gene_search(struct finder *finder)
{
    struct gene_search *search = &finder->genes.search;
    search->transform = finder->image->transform;
    search->job = finder->job;
    search->memo = finder->plan->memo;
    return search;
}

enum flow find_in_range(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    if (finder->plan->by_record)
        return find_in_records(finder, from, to, error);
    return finder->plan->regex ? find_in_lines(finder, from, to, error)
                               : find_in_text(finder, from, to, error);
}

enum flow find_in_content(struct finder *finder, gammafs_error *error)
{
    const struct content *content = finder->content;
    const bool by_record = finder->plan->by_record;
    const uint64_t end = finder->plan->regex && !by_record ? content->size : content->text_length;
    if (finder->plan->term_count == 0)
        return FLOW_CONTINUE;
    if (content->holes.count > 0)
        return find_around_holes(finder, error);
    if ((finder->keys == NULL || by_record) && finder->helpers != NULL &&
        finder->moved_start == content->text_length && finder_would_split(finder, content))
        return find_in_parallel(finder, end, error);
    return find_in_range(finder, 0, end, error);
}

bool finder_run(struct finder *finder, const struct content *content, const struct group *group,
                gammafs_error *error)
{
    if (!finder_open(finder, content, group, error))
        return false;
    const struct plan *plan = finder->plan;
    if ((plan->sequences_only && content->transform == NULL) ||
        (plan->skips_binary && content->binary))
        return true;
    if (plan->amplicons)
        return find_amplicons(finder, error) != FLOW_FAILED;
    return (plan->invert ? find_inverted(finder, error) : find_in_content(finder, error)) !=
           FLOW_FAILED;
}

void text_scratch_free(struct text_scratch *scratch)
{
    buffer_free(&scratch->window);
    numbers_free(&scratch->offsets);
    numbers_free(&scratch->keys);
}

void finder_free(struct finder *finder)
{
    reader_free(&finder->reader);
    reader_free(&finder->gap_reader);
    buffer_free(&finder->decoded);
    text_scratch_free(&finder->text);
    gene_search_free(&finder->genes.search);
    free(finder->genes.aligned.items);
    free(finder->genes.hits);
    buffer_free(&finder->site);
    regex_scratch_free(finder->regex_scratch);
    free(finder->cursors);
    numbers_free(&finder->active);
}
