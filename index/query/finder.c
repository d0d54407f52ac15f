#include "query/finder.h"

#include <stdlib.h>

bool finder_run(struct finder *finder, const struct content *content, const struct group *group,
                gammafs_error *error)
{
    finder->content = content;
    finder->keys = group == NULL ? NULL : finder->candidates->keys.values + group->first;
    finder->key_count = group == NULL ? 0 : group->count;
    finder->lines = 0;
    finder->next_line = 0;
    reader_open(&finder->reader, content);
    if (finder->plan->regex)
        find_in_lines(finder, error);
    else if (!finder->plan->dna || content->fasta != CONTENT_NONE)
        find_in_text(finder, error);
    return !failed(error);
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
    text_scratch_free(&finder->text);
    regex_scratch_free(finder->regex_scratch);
    free(finder->cursors);
    numbers_free(&finder->active);
}
