/* Walks the records of a FASTA file: one after another, or from candidate to candidate. */
#include "query/match/records.h"

#include "dna/alphabet.h"

/* The first candidate at or after a place in the content's text. */
static size_t first_key_from(const struct finder *finder, uint64_t text_offset)
{
    size_t low = 0;
    for (size_t high = finder->key_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (finder_text_offset(finder, middle) < text_offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static enum flow search_record(struct finder *finder, const struct searched_record *record,
                               record_search search, gammafs_error *error)
{
    if (!job_continues(finder->job, error))
        return FLOW_FAILED;
    if (record->place.sequence_start == record->place.sequence_end)
        return FLOW_CONTINUE;
    return search(finder, record, error);
}

static enum flow scan_records(struct finder *finder, uint64_t from, uint64_t to,
                              record_search search, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct transform_functions *functions = content->transform->functions;
    const uint64_t count = functions->record_count(content, error);
    struct location first = {0};
    enum flow flow = flow_after(functions->locate(content, from, 1, &first, error));
    for (struct searched_record record = {.number = first.record};
         flow == FLOW_CONTINUE && record.number < count; record.number++) {
        if (!functions->get_record(content, record.number, &record.place, error))
            return FLOW_FAILED;
        if (record.place.start >= to)
            break;
        if (record.place.start < from)
            continue;
        finder->bytes_scanned += record.place.sequence_end - record.place.sequence_start;
        flow = search_record(finder, &record, search, error);
    }
    return flow;
}

static enum flow check_records(struct finder *finder, uint64_t from, uint64_t to,
                               record_search search, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct transform_functions *functions = content->transform->functions;
    enum flow flow = FLOW_CONTINUE;
    for (size_t key = first_key_from(finder, from);
         flow == FLOW_CONTINUE && key < finder->key_count;) {
        struct location location;
        if (!functions->locate(content, finder_text_offset(finder, key), 1, &location, error))
            return FLOW_FAILED;
        struct searched_record record = {.number = location.record, .first_key = key++};
        if (!location.in_sequence)
            continue;
        if (!functions->get_record(content, record.number, &record.place, error))
            return FLOW_FAILED;
        if (record.place.start >= to)
            break;
        key = record.end_key = first_key_from(finder, record.place.sequence_end);
        if (record.place.start >= from)
            flow = search_record(finder, &record, search, error);
    }
    return flow;
}

enum flow records_search(struct finder *finder, uint64_t from, uint64_t to, record_search search,
                         gammafs_error *error)
{
    return finder->keys == NULL ? scan_records(finder, from, to, search, error)
                                : check_records(finder, from, to, search, error);
}

bool record_holds_bases(const struct finder *finder, uint64_t record, gammafs_error *error)
{
    bool is_protein = false;
    if (sequences_may_hold_protein(finder->image->transform, error))
        record_is_protein(finder->content, record, &is_protein, error);
    return !is_protein && !failed(error);
}
