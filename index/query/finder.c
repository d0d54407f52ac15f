/* Picks the way to find the matches of one content. */
#include "query/finder.h"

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

enum flow find_in_range(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    return finder->plan->regex ? find_in_lines(finder, from, to, error)
                               : find_in_text(finder, from, to, error);
}

enum flow find_in_content(struct finder *finder, gammafs_error *error)
{
    const struct content *content = finder->content;
    const uint64_t end = finder->plan->regex ? content->size : content->text_length;
    if (finder->plan->term_count == 0)
        return FLOW_CONTINUE;
    if (finder->keys == NULL && finder->helpers != NULL &&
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
    regex_scratch_free(finder->regex_scratch);
    free(finder->cursors);
    numbers_free(&finder->active);
}
