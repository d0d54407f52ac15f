/* Runs regular expressions on the sequence of one record, as on one line. */
#include "query/match/line_matcher.h"

/* In the file's own letter case. */
static bool load_sequence(struct finder *finder, const struct record *record, gammafs_error *error)
{
    const struct content *content = finder->content;
    struct buffer *sequence = &finder->text.window;
    sequence->length = record->sequence_end - record->sequence_start;
    if (sequence->length > MAX_LINE_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "a sequence is longer than %" PRIu64 " GiB, the limit for a regular expression",
                    MAX_LINE_BYTES >> 30);
    return reserve(&sequence->bytes, &sequence->capacity, sequence->length, 1, error) &&
           finder_extract(finder, record->sequence_start, sequence->length, sequence->bytes,
                          error) &&
           content->transform->functions->restore_case(content, record->sequence_start,
                                                       sequence->length, sequence->bytes, error);
}

enum flow find_motifs(struct finder *finder, const struct searched_record *record,
                      gammafs_error *error)
{
    if (!line_matcher_start(finder, error) || !load_sequence(finder, &record->place, error))
        return FLOW_FAILED;
    for (size_t term = 0; finder->keys == NULL && term < finder->plan->term_count; term++)
        if (!line_matcher_activate(finder, term, error))
            return FLOW_FAILED;
    for (size_t key = record->first_key; finder->keys != NULL && key < record->end_key; key++)
        if (!line_matcher_activate_tag(finder, finder_tag(finder, key), error))
            return FLOW_FAILED;
    const struct buffer *sequence = &finder->text.window;
    return line_matcher_run(finder, (gammafs_bytes){sequence->bytes, sequence->length},
                            record->place.sequence_start, error);
}
