/* Opens a content for a matcher, and decides which ranges of it the matcher searches, and where. */
#include "query/match/finder.h"

#include "content/oriented.h"
#include "dna/alphabet.h"
#include "query/pattern/zero_runs.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Several parts for each thread even out the parts that take unequal time. */
    PARTS_PER_THREAD = 4,
    /* Parts grow to this size, so that starting the threads for a round costs little. */
    MOST_WINDOWS_PER_PART = 16,
    /* A smaller content is searched sooner than threads would start. */
    LEAST_WINDOWS = 64
};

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

bool finder_extract(const struct finder *finder, uint64_t text_offset, size_t length,
                    uint8_t *bytes, gammafs_error *error)
{
    const struct content *content = finder->content;
    return content->transform != NULL
               ? oriented_extract(content->transform, content->text_start + text_offset, length,
                                  bytes, error)
               : content_read(finder->image->contents, content, text_offset, length, bytes, error);
}

bool finder_load(const struct finder *finder, uint64_t text_offset, uint64_t length,
                 struct buffer *text, gammafs_error *error)
{
    text->length = minimum(length, finder->content->text_length - text_offset);
    return buffer_reserve(text, text->length, error) &&
           finder_extract(finder, text_offset, text->length, text->bytes, error);
}

bool finder_complete(struct finder *finder, struct match *match, gammafs_error *error)
{
    const struct matcher *matcher = &finder->plan->matcher;
    return matcher->complete == NULL || matcher->complete(finder, match, error);
}

/* How many lines of a file may match. An inverted search limits the other lines instead. */
static uint64_t line_limit(const struct plan *plan)
{
    return plan->max_lines == 0 || plan->invert ? UINT64_MAX : plan->max_lines;
}

static bool open_content(struct finder *finder, const struct content *content,
                         const struct group *group, gammafs_error *error)
{
    const struct matcher *matcher = &finder->plan->matcher;
    if (finder->scratch == NULL) {
        finder->scratch = allocate_zeroed(1, matcher->scratch_bytes, error);
        finder->reader = finder->gap_reader =
            (struct reader){.image = finder->image, .job = finder->job};
    }
    /* Comments hold no bases, so a search for bases need not know where the comments are. */
    const bool may_have_moved = content->transform != NULL && matcher->language != LANGUAGE_BASES;
    finder->content = content;
    group = group != NULL && group->is_scanned ? NULL : group;
    finder->keys = group == NULL ? NULL : finder->candidates->keys.values + group->first;
    finder->key_count = group == NULL ? 0 : group->count;
    finder->moved_start = may_have_moved
                              ? content->transform->functions->moved_start(content, error)
                              : content->text_length;
    finder->lines_left = line_limit(finder->plan);
    finder->next_line = 0;
    finder->next_start = 0;
    reader_open(&finder->reader, content);
    reader_use_candidates(&finder->reader, finder->candidates, group);
    return !failed(error);
}

/* ---- The records of a FASTA file ---- */

bool finder_load_bases(const struct finder *finder, const struct record *record, int64_t from,
                       size_t length, bool keeps_case, struct buffer *text, gammafs_error *error)
{
    const struct content *content = finder->content;
    const int64_t size = (int64_t)record_length(record);
    text->length = 0;
    if (!buffer_reserve(text, length, error))
        return false;
    while (text->length < length) {
        int64_t next = from + (int64_t)text->length;
        if (finder->plan->circular && size > 0)
            next = (next % size + size) % size;
        const int64_t stop = next < 0 ? 0 : next < size ? size : INT64_MAX;
        const size_t step = minimum(length - text->length, (uint64_t)(stop - next));
        const uint64_t offset = record->sequence_start + (uint64_t)next;
        uint8_t *bytes = text->bytes + text->length;
        if (next < 0 || next >= size)
            memset(bytes, '\n', step);
        else if (!finder_extract(finder, offset, step, bytes, error) ||
                 (keeps_case && !content->transform->functions->restore_case(content, offset, step,
                                                                             bytes, error)))
            return false;
        text->length += step;
    }
    return true;
}

bool finder_place_bases(const struct finder *finder, const struct record *record,
                        uint64_t coordinate, uint64_t bases, struct match *match,
                        gammafs_error *error)
{
    match->text_offset = record->sequence_start + coordinate;
    match->bases = bases;
    return finder->content->transform->functions->locate(
        finder->content, match->text_offset, minimum(bases, record_length(record) - coordinate),
        &match->location, error);
}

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
        if (finder->keys == NULL) {
            finder->bytes_scanned += record_length(&record.place);
        } else {
            record.first_key = first_key_from(finder, record.place.sequence_start);
            record.end_key = first_key_from(finder, record.place.sequence_end);
        }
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

enum flow finder_search_records(struct finder *finder, uint64_t from, uint64_t to,
                                record_search search, gammafs_error *error)
{
    return finder->keys == NULL || finder->plan->circular
               ? scan_records(finder, from, to, search, error)
               : check_records(finder, from, to, search, error);
}

bool finder_holds_bases(const struct finder *finder, uint64_t record, gammafs_error *error)
{
    const bool is_protein = sequences_may_hold_protein(finder->image->transform, error) &&
                            record_is_protein(finder->content, record, error);
    return !is_protein && !failed(error);
}

/* ---- One large content on all threads, a round of parts at a time ---- */

struct part {
    struct match_list matches;
    bool whole; /* `matches` has them all; otherwise the part is scanned again in its turn */
};

/* The parts that the threads search at the same time. */
struct round {
    struct finder *finder;
    struct part *parts;
    size_t count;
    uint64_t from;
    uint64_t step; /* the length of a part */
    uint64_t end;  /* of the content */
};

bool finder_would_split(const struct finder *finder, const struct content *content)
{
    /* A part cannot know how many lines matched before it, or whether a match reaches into it. */
    const struct plan *plan = finder->plan;
    return finder->job->threads > 1 && line_limit(plan) == UINT64_MAX &&
           plan->matcher.unit != UNIT_FILE &&
           (plan->matcher.unit != UNIT_POSITION || !plan->disjoint) &&
           content->size / LEAST_WINDOWS >= finder->tuning->window_bytes;
}

static enum flow find_in_part(struct finder *finder, const struct round *round, uint64_t index,
                              gammafs_error *error)
{
    const uint64_t from = round->from + index * round->step;
    return finder->plan->matcher.find(finder, from, minimum(from + round->step, round->end), error);
}

static bool scan_part(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct round *round = context;
    struct part *part = &round->parts[index];
    struct finder *helper = round->finder->helpers[worker];
    part->matches.count = 0;
    helper->sink = match_list_add;
    helper->context = &part->matches;
    const bool opened = open_content(helper, round->finder->content, NULL, error);
    helper->keys = round->finder->keys;
    helper->key_count = round->finder->key_count;
    part->whole = opened && find_in_part(helper, round, index, error) == FLOW_CONTINUE;
    /* The search may end before it gets to a line that is too costly. */
    if (error->status == GAMMAFS_ERROR_LIMIT)
        error_clear(error);
    return !failed(error);
}

/* Sets `*crowded` if a part had more matches than it could hold. */
static enum flow deliver_round(const struct round *round, bool *crowded, gammafs_error *error)
{
    struct finder *finder = round->finder;
    enum flow flow = FLOW_CONTINUE;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < round->count; index++) {
        const struct part *part = &round->parts[index];
        *crowded |= !part->whole;
        if (!part->whole)
            flow = find_in_part(finder, round, index, error);
        for (size_t match = 0; flow == FLOW_CONTINUE && part->whole && match < part->matches.count;
             match++)
            flow = finder->sink(finder->context, &part->matches.matches[match], error);
    }
    return flow;
}

static enum flow find_in_parallel(struct finder *finder, uint64_t end, gammafs_error *error)
{
    const size_t most = PARTS_PER_THREAD * (size_t)finder->job->threads;
    const uint64_t window =
        maximum(finder->tuning->window_bytes, finder->plan->terms[0].text.length);
    struct round round = {.finder = finder,
                          .parts = allocate_zeroed(most, sizeof *round.parts, error),
                          .step = window,
                          .end = end};
    if (round.parts == NULL)
        return FLOW_FAILED;
    for (size_t index = 0; index < most; index++)
        round.parts[index].matches.limit =
            finder->tuning->template_bytes / most / sizeof(struct match);
    enum flow flow = FLOW_CONTINUE;
    while (flow == FLOW_CONTINUE && round.from < end) {
        bool crowded = false;
        round.count = minimum(most, divide_up(end - round.from, round.step));
        flow = job_run(finder->job, round.count, scan_part, &round, error)
                   ? deliver_round(&round, &crowded, error)
                   : FLOW_FAILED;
        round.from += round.count * round.step;
        round.step = crowded ? window : minimum(2 * round.step, MOST_WINDOWS_PER_PART * window);
    }
    for (size_t index = 0; index < most; index++)
        free(round.parts[index].matches.matches);
    free(round.parts);
    return flow;
}

/* Searches all of the open content, which has no holes. */
static enum flow find_in_content(struct finder *finder, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct matcher *matcher = &finder->plan->matcher;
    const uint64_t end = matcher->unit == UNIT_LINE ? content->size : content->text_length;
    const bool splits = (finder->keys == NULL || matcher->unit == UNIT_RECORD) &&
                        finder->helpers != NULL && finder->moved_start == content->text_length &&
                        finder_would_split(finder, content);
    return splits ? find_in_parallel(finder, end, error) : matcher->find(finder, 0, end, error);
}

/* ---- Holes ---- */

struct conversion {
    struct finder *finder;
    const struct content *content; /* the file, with its holes */
    match_sink sink;
    void *context;
    uint64_t delivered; /* the matches that a search of the file has to pass over */
    bool is_exact;      /* the search of the text has found just what the file holds so far */
};

/* A sink may look at the finder's content, and expects the file. */
static enum flow deliver(struct conversion *conversion, const struct match *match,
                         gammafs_error *error)
{
    const struct content *searched = conversion->finder->content;
    conversion->finder->content = conversion->content;
    const enum flow flow = conversion->sink(conversion->context, match, error);
    conversion->finder->content = searched;
    return flow;
}

static enum flow take_from_text(void *context, const struct match *match, gammafs_error *error)
{
    struct conversion *conversion = context;
    const struct hole_map *holes = &conversion->content->holes;
    const struct location *place = &match->location;
    /* An inverted search asks only for the line, which is the same all through a hole. */
    const uint64_t margin =
        conversion->finder->plan->invert ? HOLE_STUB_BYTES / 2 : STUB_MARGIN_BYTES;
    const uint64_t start = holes_file_offset(holes, place->offset, margin, error);
    const uint64_t end = holes_file_offset(holes, place->offset + place->length, margin, error);
    if (failed(error))
        return FLOW_FAILED;
    conversion->is_exact = start <= end && end != UINT64_MAX;
    if (!conversion->is_exact)
        return FLOW_STOP;
    struct match converted = *match;
    converted.location.offset = start;
    converted.location.length = end - start;
    conversion->delivered++;
    return deliver(conversion, &converted, error);
}

static enum flow take_from_file(void *context, const struct match *match, gammafs_error *error)
{
    struct conversion *conversion = context;
    if (conversion->delivered == 0)
        return deliver(conversion, match, error);
    conversion->delivered--;
    return FLOW_CONTINUE;
}

/*
 * Searches a file with holes as its text, in which each hole is a stub, and converts the offsets.
 * That is exact until a match starts or ends deep inside a stub, where the hole may have more
 * matches. From there on, and for a pattern that can measure a hole, the file itself is scanned.
 */
static enum flow find_around_holes(struct finder *finder, gammafs_error *error)
{
    struct conversion conversion = {.finder = finder,
                                    .content = finder->content,
                                    .sink = finder->sink,
                                    .context = finder->context,
                                    .is_exact = !finder->plan->zeros.measures_holes};
    const struct content text = content_with_stubs(finder->content);
    struct content file = *finder->content;
    file.text_length = file.size;
    finder->context = &conversion;
    enum flow flow = FLOW_STOP;
    if (conversion.is_exact) {
        finder->content = &text;
        finder->sink = take_from_text;
        reader_open(&finder->reader, &text);
        flow = find_in_content(finder, error);
    }
    if (flow == FLOW_STOP && !conversion.is_exact) {
        finder->sink = take_from_file;
        flow = open_content(finder, &file, NULL, error)
                   ? finder->plan->matcher.find(finder, 0, file.size, error)
                   : FLOW_FAILED;
    }
    finder->content = conversion.content;
    reader_open(&finder->reader, finder->content);
    return flow;
}

enum flow finder_find_all(struct finder *finder, match_sink sink, void *context,
                          gammafs_error *error)
{
    if (finder->plan->term_count == 0)
        return FLOW_CONTINUE;
    const match_sink own_sink = finder->sink;
    void *const own_context = finder->context;
    finder->sink = sink;
    finder->context = context;
    const enum flow flow = finder->content->holes.count > 0 ? find_around_holes(finder, error)
                                                            : find_in_content(finder, error);
    finder->sink = own_sink;
    finder->context = own_context;
    return flow;
}

/* ---- Inversion ---- */

struct inversion {
    struct finder *finder;
    match_sink sink;
    void *context;
    uint64_t next;  /* the start of the first line that is neither reported nor passed over */
    uint64_t lines; /* that were reported */
};

/* Reports the lines that end before `offset`, and passes over the line that holds it. */
static enum flow report_lines(struct inversion *inversion, uint64_t offset, gammafs_error *error)
{
    struct finder *finder = inversion->finder;
    while (inversion->next <= offset && inversion->next < finder->content->size) {
        const uint64_t start = inversion->next;
        const uint64_t end = reader_line_end(&finder->gap_reader, start, error);
        inversion->next = end + 1;
        if (failed(error) || end >= offset)
            break;
        const struct match line = {.location = {.offset = start, .length = end - start}};
        const enum flow flow = inversion->sink(inversion->context, &line, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        if (++inversion->lines == finder->plan->max_lines)
            return FLOW_STOP;
    }
    return flow_after(!failed(error));
}

/* With -U, a match also rules out the later lines that it touches. */
static enum flow take_match(void *context, const struct match *match, gammafs_error *error)
{
    struct inversion *inversion = context;
    struct finder *finder = inversion->finder;
    const uint64_t end = match->location.offset + match->location.length;
    const enum flow flow = report_lines(inversion, match->location.offset, error);
    if (flow != FLOW_CONTINUE || !finder->plan->options.multiline || end <= inversion->next)
        return flow;
    inversion->next = reader_line_end(&finder->gap_reader, end - 1, error) + 1;
    return flow_after(!failed(error));
}

/* Reports the lines between the matches, each as one match without a term, for grep's -v. */
static enum flow find_inverted(struct finder *finder, gammafs_error *error)
{
    struct inversion inversion = {finder, finder->sink, finder->context, 0, 0};
    reader_open(&finder->gap_reader, finder->content);
    const enum flow flow = finder_find_all(finder, take_match, &inversion, error);
    return flow == FLOW_CONTINUE ? report_lines(&inversion, UINT64_MAX, error) : flow;
}

/* ---- A whole content ---- */

bool finder_run(struct finder *finder, const struct content *content, const struct group *group,
                gammafs_error *error)
{
    if (!open_content(finder, content, group, error))
        return false;
    const struct plan *plan = finder->plan;
    if ((plan->sequences_only && content->transform == NULL) ||
        (plan->skips_binary && content->binary))
        return true;
    if (plan->matcher.combine != NULL)
        return plan->matcher.combine(finder, error) != FLOW_FAILED;
    if (plan->invert)
        return find_inverted(finder, error) != FLOW_FAILED;
    return finder_find_all(finder, finder->sink, finder->context, error) != FLOW_FAILED;
}

bool finder_run_range(struct finder *finder, const struct content *content, uint64_t from,
                      uint64_t to, gammafs_error *error)
{
    return open_content(finder, content, NULL, error) &&
           finder->plan->matcher.find(finder, from, to, error) != FLOW_FAILED;
}

void finder_free(struct finder *finder)
{
    if (finder->scratch != NULL)
        finder->plan->matcher.free_scratch(finder->scratch);
    free(finder->scratch);
    reader_free(&finder->reader);
    reader_free(&finder->gap_reader);
}
