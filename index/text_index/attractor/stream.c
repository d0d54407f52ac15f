/*
 * An attractor from a long-range matcher that works in bounded memory. A table gives an earlier
 * occurrence of the short window at each landmark, which finds where the text goes on after an
 * edit. Where one copy gives way to the next, longer windows find an earlier version that has both
 * sides together. The tree needs those copies for its long blocks.
 *
 * The text passes through three stages, in batches: its landmarks are listed, their short windows
 * are looked up, and the matches are extended to copies. The stages run at once on three batches.
 */
#include "text_index/attractor/producers.h"

#include "support/bits.h"
#include "support/memory.h"
#include "text_index/attractor/landmarks.h"

#include <stdlib.h>

enum {
    /* One position in 16 is a landmark, so a copy of twice the short window almost surely has one.
     */
    LEAST_SPACING = 16,
    MOST_SPACING = 1 << 10,
    /* The spacing follows the distance between copies, up to this, in each such stretch of text. */
    LANDMARKS_PER_COPY = 48,
    LONG_COPY_SPACING = 64,
    MEASURED_BYTES = 4 << 20,
    /* Landmarks get rarer each time that this many new ones have come for each slot. */
    OVERRUN_FACTOR = 2,
    /* A long window reaches back over a number of landmarks: a power of two between these. */
    LEAST_REACH = 4,
    MOST_REACH = 1024,
    /* About this many windows of each reach cover a byte. */
    WINDOWS_PER_REACH = 8,
    /* In new text short windows find all, so the table must know a quarter of a long one. */
    KNOWN_DIVISOR = 4,
    TRAIL_LANDMARKS = 2 * MOST_REACH,
    /* A text that repeats within this many bytes may have no landmark. */
    MOST_PERIOD = 512,
    STAGES = 3,
    MOST_BATCH_PORTIONS = 8,
    BATCH_MEMORY_DIVISOR = 20,
    /* The slots of a landmark's long windows are prefetched this many landmarks ahead. */
    LONG_WINDOW_LEAD = 8,
    /* How far a copy may reach back before its window. It keeps the time linear. */
    MOST_OVERLAP = 1 << 16,
    /* With less memory, the table would forget even the neighbouring file. */
    LEAST_MEMORY = 1 << 20
};

/* A landmark near the place of the parse. A long window's hash is the difference of two sums. */
struct footprint {
    uint64_t end;
    uint64_t digest_sum;
    uint64_t known_count; /* of the landmarks so far that have an earlier occurrence */
};

struct stream_parser {
    const struct attractor_request *request;
    struct text text;
    uint64_t portion_bytes;
    uint64_t batch_portions;
    uint64_t round; /* a round lists the batch of its number */
    struct text_portion portions[STAGES * MOST_BATCH_PORTIONS];

    /* Listing. */
    uint8_t *rooms;   /* for the text of each portion of a batch */
    uint64_t spacing; /* the mean distance between landmarks */
    uint64_t least_spacing;
    uint64_t measured; /* where the spacing was last suited to the copies */
    size_t measured_copies;

    /* Looking up. */
    uint64_t new_landmarks; /* that the table lacked, since `least_spacing` was last raised */
    struct window_table short_windows;

    /* Matching. */
    struct window_table long_windows; /* and the short ones of periodic text */
    uint64_t tries;
    struct copies *copies;
    size_t most_copies;
    uint64_t least_copy;
    uint64_t passed;
    struct footprint trail[TRAIL_LANDMARKS];
};

/* ---- The copies ---- */

/* The index of the first copy that ends at `end` or later, which is near the last one. */
static size_t first_copy_reaching(const struct copies *copies, uint64_t end)
{
    size_t index = copies->count;
    while (index > 0 && copies->items[index - 1].end >= end)
        index--;
    return index;
}

static bool is_copied(const struct copies *copies, uint64_t start, uint64_t end)
{
    const size_t index = first_copy_reaching(copies, end);
    return index < copies->count && copies->items[index].start <= start;
}

/* Inserts a copy that no other holds, in place of those that it holds. */
static bool add_copy(struct copies *copies, struct text_copy copy, gammafs_error *error)
{
    if (!reserve(&copies->items, &copies->capacity, copies->count + 1, sizeof copy, error))
        return false;
    const size_t end = first_copy_reaching(copies, copy.end + 1);
    size_t first = end;
    while (first > 0 && copies->items[first - 1].start >= copy.start)
        first--;
    memmove(copies->items + first + 1, copies->items + end, (copies->count - end) * sizeof copy);
    copies->items[first] = copy;
    copies->count = copies->count + 1 - (end - first);
    return true;
}

/* Any superset of an attractor is one, so giving up the shortest copies makes room. */
static void coarsen(struct stream_parser *parser)
{
    struct copies *copies = parser->copies;
    parser->least_copy *= 2;
    size_t kept = 0;
    for (size_t index = 0; index < copies->count; index++)
        if (copies->items[index].end - copies->items[index].start >= parser->least_copy)
            copies->items[kept++] = copies->items[index];
    copies->count = kept;
}

/* The text in which a source around the window that ends at `end` must stay. It may be empty. */
static struct interval source_bounds(const struct attractor_request *request, uint64_t end)
{
    if (request->references == NULL)
        return (struct interval){0, request->text.length};
    if (end > request->start)
        return (struct interval){request->start, request->text.length};
    const struct reference *reference = reference_holding(request->references, end - 1, 1);
    return reference == NULL
               ? (struct interval){end, end}
               : (struct interval){reference->start, reference->start + reference->length};
}

/* Extends the match between the windows that end at `earlier` and at `end`, and keeps a new copy.
 */
static bool try_match(struct stream_parser *parser, uint64_t earlier, uint64_t end,
                      gammafs_error *error)
{
    const struct attractor_request *request = parser->request;
    const struct text *text = &parser->text;
    text_relieve(text, ++parser->tries);
    const struct interval bounds = source_bounds(request, earlier);
    const uint64_t before = text_common_suffix(
        text, earlier, end,
        minimum(minimum(earlier - bounds.start, end - request->start), MOST_OVERLAP));
    const uint64_t after =
        text_common_prefix(text, earlier, end, minimum(bounds.end - earlier, text->length - end));
    const struct text_copy copy = {end - before, end + after, earlier - before};
    if (before + after < parser->least_copy || is_copied(parser->copies, copy.start, copy.end))
        return true;
    if (!add_copy(parser->copies, copy, error))
        return false;
    while (parser->copies->count > parser->most_copies)
        coarsen(parser);
    return true;
}

/*
 * Cuts the text into phrases: the rest of the copy that reaches furthest, and one more byte. Those
 * bytes are the attractor, as in LZ77. Substrings that begin before `start` hold its first
 * position.
 */
static bool add_phrase_ends(const struct attractor_request *request, struct attractor *attractor,
                            gammafs_error *error)
{
    const struct copies *copies = &attractor->copies;
    const uint64_t length = request->text.length;
    uint64_t position = request->start;
    for (size_t index = 0; position < length;) {
        const uint64_t next = index < copies->count ? copies->items[index].start : length;
        const uint64_t end = maximum(next, position + 1);
        if (!attractor_add(attractor, position, end, error))
            return false;
        position = end;
        for (; index < copies->count && copies->items[index].start <= end; index++)
            position = maximum(end, copies->items[index].end);
    }
    return true;
}

/* ---- Matching ---- */

static struct footprint *footprint_at(struct stream_parser *parser, uint64_t number)
{
    return &parser->trail[number % TRAIL_LANDMARKS];
}

static uint64_t long_window_hash(const struct footprint *first, const struct footprint *last)
{
    return mix(mix(last->digest_sum - first->digest_sum) + last->end - first->end);
}

static bool is_known(const struct footprint *first, const struct footprint *last, uint64_t reach)
{
    return (last->known_count - first->known_count) * KNOWN_DIVISOR >= reach;
}

/*
 * Enters and tries the long windows that end at the last landmark, from `reach` down. A window that
 * a copy holds is left out, since the table has an earlier occurrence of it.
 */
static bool try_long_windows(struct stream_parser *parser, uint64_t reach, gammafs_error *error)
{
    const struct footprint *last = footprint_at(parser, parser->passed);
    for (; reach >= LEAST_REACH; reach /= 2) {
        const struct footprint *first = footprint_at(parser, parser->passed - reach);
        if (is_copied(parser->copies, maximum(first->end, parser->request->start), last->end))
            break;
        if (!is_known(first, last, reach))
            continue;
        const uint64_t earlier =
            window_table_enter(&parser->long_windows, long_window_hash(first, last), last->end);
        if (earlier != 0 && earlier < last->end && !try_match(parser, earlier, last->end, error))
            return false;
    }
    return true;
}

/* A landmark's hash decides how far its windows reach, so equal texts have the same windows. */
static uint64_t longest_reach(uint64_t hash)
{
    return (uint64_t)WINDOWS_PER_REACH << __builtin_ctzll(hash | MOST_REACH / WINDOWS_PER_REACH);
}

/* The first of the copies that reach `end`, or an empty one. It reaches back the furthest. */
static struct text_copy copy_reaching(const struct copies *copies, uint64_t end)
{
    const size_t index = first_copy_reaching(copies, end);
    return index < copies->count ? copies->items[index] : (struct text_copy){0};
}

/*
 * Puts a coming landmark on the trail, and prefetches the slots of its long windows that the
 * current copy does not hold.
 */
static inline void approach(struct stream_parser *parser, uint64_t number, uint64_t start,
                            const struct landmark *landmark, struct text_copy copy)
{
    const struct footprint *before = footprint_at(parser, number - 1);
    struct footprint *last = footprint_at(parser, number);
    *last = (struct footprint){.end = start + landmark->end,
                               .digest_sum = before->digest_sum + landmark->digest,
                               .known_count = before->known_count + (landmark->earlier != 0)};
    if (landmark->earlier == 0)
        return;
    const uint64_t held_from = last->end <= copy.end ? copy.start : UINT64_MAX;
    for (uint64_t reach = longest_reach(landmark->hash); reach >= LEAST_REACH; reach /= 2) {
        const struct footprint *first = footprint_at(parser, number - reach);
        if (first->end >= held_from)
            break;
        if (is_known(first, last, reach))
            window_table_prefetch(&parser->long_windows, long_window_hash(first, last));
    }
}

static bool match_landmarks(struct stream_parser *parser, uint64_t start,
                            const struct landmark *landmarks, size_t count, gammafs_error *error)
{
    const uint64_t from = parser->request->start;
    struct text_copy copy = {0};
    for (size_t index = 0; index < minimum(count, LONG_WINDOW_LEAD); index++)
        approach(parser, parser->passed + 1 + index, start, &landmarks[index], copy);
    for (size_t index = 0; index < count; index++) {
        const uint64_t number = ++parser->passed;
        if (index + LONG_WINDOW_LEAD < count)
            approach(parser, number + LONG_WINDOW_LEAD, start, &landmarks[index + LONG_WINDOW_LEAD],
                     copy);
        const struct landmark landmark = landmarks[index];
        const uint64_t end = start + landmark.end;
        const uint64_t earlier = landmark.earlier;
        if (earlier == 0 || end <= from)
            continue;
        if (end > copy.end) {
            if (!is_copied(parser->copies, maximum(end - SHORT_WINDOW_BYTES, from), end) &&
                !try_match(parser, earlier, end, error))
                return false;
            copy = copy_reaching(parser->copies, end);
        }
        const uint64_t reach = longest_reach(landmark.hash);
        if (footprint_at(parser, number - reach)->end < copy.start) {
            if (!try_long_windows(parser, reach, error))
                return false;
            copy = copy_reaching(parser->copies, end);
        }
    }
    return true;
}

/*
 * Text with a short period may have no landmark, or one at every position. The first positions of
 * such a stretch then serve as landmarks.
 */
static bool match_periodic(struct stream_parser *parser, uint64_t start, gammafs_error *error)
{
    const struct interval ends = stretch_window_ends(&parser->text, start);
    struct landmark landmarks[MOST_PERIOD];
    const size_t count = minimum(ends.end - ends.start,
                                 is_copied(parser->copies, start, ends.end - 1) ? 1 : MOST_PERIOD);
    if (count == 0)
        return true;
    uint8_t room[SHORT_WINDOW_BYTES + MOST_PERIOD];
    const uint8_t *windows = text_fetch(&parser->text, ends.start - SHORT_WINDOW_BYTES,
                                        SHORT_WINDOW_BYTES + count - 1, room);
    for (size_t index = 0; index < count; index++)
        landmarks[index] = (struct landmark){.hash = mix_32_bytes(windows + index),
                                             .end = (uint32_t)(ends.start + index - start)};
    landmarks_look_up(landmarks, count, start, &parser->long_windows);
    return match_landmarks(parser, start, landmarks, count, error);
}

/* Stretches with landmarks are matched in one run, so that the prefetching goes on across them. */
static bool match_portion(struct stream_parser *parser, const struct text_portion *portion,
                          gammafs_error *error)
{
    const uint64_t start = portion->range.start;
    const uint64_t end = portion->range.end;
    if (!window_table_make_room(&parser->long_windows, start > parser->text.length / 2, error))
        return false;
    size_t parsed = 0;
    size_t listed = 0;
    for (size_t stretch = 0; start + stretch * LANDMARK_STRETCH_BYTES < end;
         listed = portion->ends[stretch++]) {
        if (portion->ends[stretch] > listed)
            continue;
        if (!match_landmarks(parser, start, portion->landmarks + parsed, listed - parsed, error) ||
            !match_periodic(parser, start + stretch * LANDMARK_STRETCH_BYTES, error))
            return false;
        parsed = listed;
    }
    return match_landmarks(parser, start, portion->landmarks + parsed, listed - parsed, error);
}

/* ---- The rounds ---- */

static bool look_up_portion(struct stream_parser *parser, const struct text_portion *portion,
                            gammafs_error *error)
{
    const uint64_t start = portion->range.start;
    if (!window_table_make_room(&parser->short_windows, start > parser->text.length / 2, error))
        return false;
    parser->new_landmarks +=
        landmarks_look_up(portion->landmarks, portion->count, start, &parser->short_windows);
    return true;
}

static struct text_portion *portion_at(struct stream_parser *parser, uint64_t number)
{
    return &parser->portions[number % (STAGES * parser->batch_portions)];
}

/* The numbers of the portions that were listed `age` rounds ago. */
static struct interval batch_of_age(const struct stream_parser *parser, uint64_t age)
{
    const uint64_t portions = divide_up(parser->text.length, parser->portion_bytes);
    return (struct interval){
        minimum(excess(parser->round, age) * parser->batch_portions, portions),
        minimum(excess(parser->round + 1, age) * parser->batch_portions, portions)};
}

/* Matching and looking up go in the order of the text, so each is one task. They start first. */
static bool round_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct stream_parser *parser = context;
    if (task >= STAGES - 1) {
        const uint64_t index = task - (STAGES - 1);
        const uint64_t number = batch_of_age(parser, 0).start + index;
        const uint64_t start = number * parser->portion_bytes;
        struct text_portion *portion = portion_at(parser, number);
        portion->range =
            (struct interval){start, minimum(parser->text.length, start + parser->portion_bytes)};
        landmarks_list(parser->request, parser->spacing,
                       parser->rooms + index * (SHORT_WINDOW_BYTES + parser->portion_bytes),
                       portion);
        return true;
    }
    const struct interval batch = batch_of_age(parser, STAGES - 1 - task);
    for (uint64_t number = batch.start; number < batch.end; number++)
        if (!(task == 0 ? match_portion : look_up_portion)(parser, portion_at(parser, number),
                                                           error))
            return false;
    return true;
}

/*
 * Spreads the landmarks where the copies are long, since few landmarks find those, and where new
 * text keeps overrunning the table, so that old landmarks survive. Rare landmarks are a subset of
 * frequent ones, so the table stays of use.
 */
static void space_landmarks(struct stream_parser *parser, uint64_t parsed)
{
    if (parser->new_landmarks >= OVERRUN_FACTOR * power_of_two(parser->short_windows.last_shift)) {
        parser->least_spacing = minimum(2 * parser->least_spacing, MOST_SPACING);
        parser->new_landmarks = 0;
    }
    if (parsed >= parser->measured + MEASURED_BYTES) {
        const uint64_t copies = excess(parser->copies->count, parser->measured_copies);
        const uint64_t suited = (parsed - parser->measured) / (copies + 1) / LANDMARKS_PER_COPY;
        /* Long windows match only at the same spacing, so it changes reluctantly. */
        if (suited >= 2 * parser->spacing && parser->spacing < LONG_COPY_SPACING)
            parser->spacing *= 2;
        else if (suited < parser->spacing / 2)
            parser->spacing /= 2;
        parser->measured = parsed;
        parser->measured_copies = parser->copies->count;
    }
    parser->spacing = maximum(parser->spacing, parser->least_spacing);
}

static bool parse(struct stream_parser *parser, gammafs_error *error)
{
    const uint64_t length = parser->text.length;
    struct job job = *parser->request->job;
    /* Starting a thread would cost more than it saves. */
    if (length <= parser->portion_bytes ||
        parser->portion_bytes < MOST_PORTION_STRETCHES * LANDMARK_STRETCH_BYTES)
        job.threads = 1;
    for (uint64_t matched = 0; matched < length; parser->round++) {
        const struct interval listed = batch_of_age(parser, 0);
        job_progress(&job, "parsing", matched, length);
        if (!job_run(&job, STAGES - 1 + listed.end - listed.start, round_task, parser, error))
            return false;
        matched = batch_of_age(parser, STAGES - 1).end * parser->portion_bytes;
        space_landmarks(parser, matched);
    }
    return true;
}

/* Sizes the portions and the batches by the memory, and gives each portion its room. */
static bool allocate_portions(struct stream_parser *parser, uint64_t memory, gammafs_error *error)
{
    const uint64_t stretches =
        memory / BATCH_MEMORY_DIVISOR / (MOST_STRETCH_LANDMARKS * sizeof(struct landmark));
    const uint64_t portion_stretches = minimum(minimum(stretches, MOST_PORTION_STRETCHES),
                                               parser->text.length / LANDMARK_STRETCH_BYTES + 1);
    parser->portion_bytes = portion_stretches * LANDMARK_STRETCH_BYTES;
    parser->batch_portions = minimum(stretches / portion_stretches, MOST_BATCH_PORTIONS);
    parser->rooms =
        allocate(parser->batch_portions, SHORT_WINDOW_BYTES + parser->portion_bytes, error);
    for (size_t number = 0; number < STAGES * parser->batch_portions && !failed(error) &&
                            number * parser->portion_bytes < parser->text.length;
         number++)
        parser->portions[number].landmarks =
            allocate(portion_stretches * MOST_STRETCH_LANDMARKS, sizeof(struct landmark), error);
    return !failed(error);
}

static bool find_intervals(const struct attractor_request *request, struct attractor *attractor,
                           gammafs_error *error)
{
    const uint64_t memory = maximum(request->job->memory, LEAST_MEMORY);
    const uint32_t spacing = (uint32_t)maximum(request->landmark_spacing, LEAST_SPACING);
    const uint32_t wanted_shift = bit_width(request->text.length / spacing / 2);
    /* The table of short windows takes up to half the memory, and the other a quarter of that. */
    const uint64_t shift = minimum(wanted_shift, bit_width(memory / sizeof(uint64_t)) - 2);
    const uint64_t most_shift = request->keeps_tables_small ? FIRST_TABLE_SHIFT : shift;
    struct stream_parser parser = {
        .request = request,
        .text = request->text,
        .spacing = spacing,
        .least_spacing = spacing,
        .measured = request->start,
        .copies = &attractor->copies,
        .most_copies = memory / 4 / sizeof(struct text_copy),
        .least_copy = SHORT_WINDOW_BYTES,
    };
    attractor->copies.least_length = SHORT_WINDOW_BYTES;
    const bool parsed =
        allocate_portions(&parser, memory, error) &&
        window_table_start(&parser.short_windows, (uint32_t)minimum(shift, most_shift), error) &&
        window_table_start(&parser.long_windows, (uint32_t)minimum(excess(shift, 2), most_shift),
                           error) &&
        parse(&parser, error);
    for (size_t number = 0; number < STAGES * parser.batch_portions; number++)
        free(parser.portions[number].landmarks);
    free(parser.rooms);
    window_table_free(&parser.short_windows);
    window_table_free(&parser.long_windows);
    return parsed && add_phrase_ends(request, attractor, error);
}

static uint64_t memory_needed(uint64_t text_length)
{
    (void)text_length;
    return LEAST_MEMORY;
}

const struct attractor_producer stream_producer = {
    .name = "stream", .memory_needed = memory_needed, .find_intervals = find_intervals};
