/*
 * An attractor from a long-range matcher that works in bounded memory. Its greedy parse finds
 * matches through landmarks: positions that are sampled by the bytes before them, so that both
 * copies of a repeat have the same ones. The phrase ends and the unmatched bytes form an attractor,
 * as those of any parse do.
 */
#include "text_index/attractor/producers.h"

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* A landmark stands for this many bytes before it, and shorter matches are not taken. */
    WINDOW = 32,
    /* One position in 16 is a landmark, so a match of twice the window almost surely has one. */
    LEAST_LANDMARK_SHIFT = 4,
    /* Tiny texts still get a table in which collisions are rare. */
    LEAST_TABLE_SHIFT = 10,
    /* Repetitive text has few distinct landmarks, so the table starts at 4 MiB. */
    FIRST_TABLE_SHIFT = 19,
    GROWTH_SHIFT = 2,
    /* The table grows once a sixth of its slots is taken, while few landmarks are displaced. */
    FILLED_DIVISOR = 6,
    /* Landmarks are listed ahead, a stretch at a time, so that their slots can be prefetched. */
    STRETCH_BYTES = 1 << 13,
    /* A text that repeats within this many bytes may have no landmark. */
    MOST_PERIOD = 512,
    /* A stretch with more landmarks than this has a short period. */
    MOST_LANDMARKS = STRETCH_BYTES / 4,
    /* While one batch is parsed, another thread lists the landmarks of the next: 8 MiB at most. */
    MOST_BATCH_STRETCHES = 1 << 10,
    /* Starting a thread would cost more than a shorter batch saves. */
    LEAST_SHARED_BATCH_BYTES = 1 << 20,
    BATCH_MEMORY_DIVISOR = 32,
    PREFETCHED_SLOTS = 24,
    /* These bits of a slot hold any position of a text, and leave 16 bits to the hash. */
    POSITION_BITS = 48,
    /* Growing uses up a slot's bits of the hash, and half must remain to tell landmarks apart. */
    MOST_TABLE_SHIFT = FIRST_TABLE_SHIFT + 8,
    /* How far a match may reach back over earlier phrases. It keeps the time linear. */
    MOST_OVERRIDE = 1 << 12,
    /* With less memory, the table would forget even the neighbouring file. */
    LEAST_MEMORY = 1 << 20
};

struct landmark {
    uint64_t end; /* of its window */
    uint64_t hash;
};

/* The landmarks of some stretches in a row. */
struct landmark_batch {
    struct landmark *landmarks;
    size_t ends[MOST_BATCH_STRETCHES]; /* where each stretch's landmarks end in `landmarks` */
};

struct stream_parser {
    struct text text;
    const struct job *job;
    uint64_t tries;
    uint64_t from;
    const struct kernels *kernels;
    uint32_t landmark_limit;
    /* the end of the latest landmark with each hash, and 16 more bits of the hash */
    uint64_t *table;
    uint32_t table_shift;
    uint32_t last_table_shift;
    uint64_t filled_slots;
    struct attractor *attractor;
    size_t most_intervals;
    uint64_t parsed; /* the end of the last match */
    uint64_t least_match;
    uint64_t batch_bytes;
    uint64_t round; /* a round lists the batch of its number, and parses the one before */
    struct landmark_batch batches[2];
};

/* Takes back the positions from `start` on, which a new match covers. */
static void retract(struct stream_parser *parser, uint64_t start)
{
    struct attractor *attractor = parser->attractor;
    while (attractor->count > 0) {
        struct interval *last = &attractor->intervals[attractor->count - 1];
        const uint64_t kept_end = maximum(last->start, minimum(last->end, start));
        attractor->size -= last->end - kept_end;
        last->end = kept_end;
        if (last->start < last->end)
            return;
        attractor->count--;
    }
}

/* Any superset of an attractor is one, so giving up the shortest matches makes room. */
static void coarsen(struct stream_parser *parser)
{
    struct attractor *attractor = parser->attractor;
    parser->least_match *= 2;
    size_t kept = 0;
    for (size_t index = 1; index < attractor->count; index++) {
        const struct interval next = attractor->intervals[index];
        const uint64_t gap = next.start - attractor->intervals[kept].end;
        if (gap >= parser->least_match) {
            attractor->intervals[++kept] = next;
            continue;
        }
        attractor->intervals[kept].end = next.end;
        attractor->size += gap;
    }
    attractor->count = kept + 1;
}

static size_t common_suffix(const uint8_t *first_end, const uint8_t *second_end, size_t limit)
{
    size_t length = 0;
    while (length + 8 <= limit &&
           load_64(first_end - length - 8) == load_64(second_end - length - 8))
        length += 8;
    while (length < limit && *(first_end - length - 1) == *(second_end - length - 1))
        length++;
    return length;
}

/* Tries the match between the windows that end at `earlier` and at `end`, past the parsed text. */
static bool try_match(struct stream_parser *parser, uint64_t earlier, uint64_t end,
                      gammafs_error *error)
{
    const uint8_t *text = parser->text.bytes;
    job_relieve(parser->job, ++parser->tries);
    const uint64_t floor = maximum(parser->from, excess(parser->parsed, MOST_OVERRIDE));
    const uint64_t start =
        end - common_suffix(text + earlier, text + end, minimum(earlier, end - floor));
    end += common_prefix(text + earlier, text + end, parser->text.length - end, false);
    if (end - start < parser->least_match)
        return true;
    retract(parser, start);
    /* The attractor gains the bytes since the last match, or else that match's new last byte. */
    const uint64_t first = start > parser->parsed ? excess(parser->parsed, 1) : excess(start, 1);
    parser->parsed = end;
    if (!attractor_add(parser->attractor, maximum(first, parser->from),
                       maximum(start, parser->from + 1), error))
        return false;
    while (parser->attractor->count > parser->most_intervals)
        coarsen(parser);
    return true;
}

static uint64_t *slot_of(const struct stream_parser *parser, struct landmark landmark)
{
    return &parser->table[landmark.hash >> (64 - parser->table_shift)];
}

static struct landmark landmark_at(const struct stream_parser *parser, uint64_t end)
{
    return (struct landmark){end, mix_32_bytes(parser->text.bytes + end - WINDOW)};
}

/* The ends of the windows in the stretch at `start`. */
static struct interval window_ends(const struct stream_parser *parser, uint64_t start)
{
    const uint64_t first = maximum(start + 1, WINDOW);
    return (struct interval){
        first, maximum(first, minimum(parser->text.length, start + STRETCH_BYTES) + 1)};
}

/* A window's last bytes decide whether it ends in a landmark. A stretch with too many gets none. */
static void list_batch(struct stream_parser *parser, uint64_t number)
{
    struct landmark_batch *batch = &parser->batches[number % 2];
    const uint64_t start = number * parser->batch_bytes;
    const uint64_t length = minimum(parser->batch_bytes, excess(parser->text.length, start));
    size_t listed = 0;
    for (size_t stretch = 0; stretch * STRETCH_BYTES < length; stretch++) {
        const struct interval ends = window_ends(parser, start + stretch * STRETCH_BYTES);
        uint16_t offsets[STRETCH_BYTES];
        const size_t count = ends.start == ends.end
                                 ? 0
                                 : parser->kernels->list_landmarks(
                                       parser->text.bytes + ends.start - LANDMARK_CHOICE_BYTES,
                                       ends.end - ends.start, parser->landmark_limit, offsets);
        for (size_t index = 0; count <= MOST_LANDMARKS && index < count; index++)
            batch->landmarks[listed++] = landmark_at(parser, ends.start + offsets[index]);
        batch->ends[stretch] = listed;
    }
}

static bool parse_landmarks(struct stream_parser *parser, const struct landmark *landmarks,
                            size_t count, gammafs_error *error)
{
    const uint64_t position_mask = power_of_two(POSITION_BITS) - 1;
    for (size_t index = 0; index < minimum(count, PREFETCHED_SLOTS); index++)
        __builtin_prefetch(slot_of(parser, landmarks[index]), 1);
    for (size_t index = 0; index < count; index++) {
        if (index + PREFETCHED_SLOTS < count)
            __builtin_prefetch(slot_of(parser, landmarks[index + PREFETCHED_SLOTS]), 1);
        const struct landmark landmark = landmarks[index];
        uint64_t *slot = slot_of(parser, landmark);
        const uint64_t earlier = *slot;
        *slot = (landmark.hash << FIRST_TABLE_SHIFT & ~position_mask) | landmark.end;
        parser->filled_slots += earlier == 0;
        if (landmark.end > parser->parsed && (earlier ^ *slot) <= position_mask && earlier != 0 &&
            !try_match(parser, earlier & position_mask, landmark.end, error))
            return false;
    }
    return true;
}

static uint64_t table_bytes(uint32_t shift)
{
    return power_of_two(shift) * sizeof(uint64_t);
}

static bool resize_table(struct stream_parser *parser, uint32_t shift, gammafs_error *error)
{
    uint64_t *old = parser->table;
    const uint32_t old_shift = parser->table_shift;
    parser->table_shift = (uint32_t)minimum(shift, parser->last_table_shift);
    parser->table = region_map_dense(table_bytes(parser->table_shift), error);
    /* A slot stores the bits of the hash that follow its index, and they give its new index. */
    const uint32_t more = parser->table_shift - old_shift;
    for (uint64_t slot = 0; old != NULL && parser->table != NULL && slot < power_of_two(old_shift);
         slot++)
        if (old[slot] != 0)
            parser->table[slot << more | (old[slot] << (old_shift - FIRST_TABLE_SHIFT) >>
                                          (64 - more))] = old[slot];
    region_unmap(old, table_bytes(old_shift));
    return parser->table != NULL;
}

/*
 * Text with a short period may have no landmark, or one at every position. The first windows of
 * such a stretch then serve as landmarks.
 */
static bool parse_periodic(struct stream_parser *parser, struct interval ends, gammafs_error *error)
{
    struct landmark landmarks[MOST_PERIOD];
    const size_t count =
        minimum(ends.end - ends.start, ends.start < parser->parsed ? 1 : MOST_PERIOD);
    for (size_t index = 0; index < count; index++)
        landmarks[index] = landmark_at(parser, ends.start + index);
    return parse_landmarks(parser, landmarks, count, error);
}

static bool parse_batch(struct stream_parser *parser, uint64_t number, gammafs_error *error)
{
    const struct landmark_batch *batch = &parser->batches[number % 2];
    uint64_t start = number * parser->batch_bytes;
    const uint64_t end = minimum(parser->text.length, start + parser->batch_bytes);
    for (size_t stretch = 0, first = 0; start < end && parser->parsed < parser->text.length;
         start += STRETCH_BYTES, first = batch->ends[stretch++]) {
        if (parser->table_shift < parser->last_table_shift &&
            parser->filled_slots > power_of_two(parser->table_shift) / FILLED_DIVISOR &&
            !resize_table(parser, parser->table_shift + GROWTH_SHIFT, error))
            return false;
        const size_t count = batch->ends[stretch] - first;
        if (!(count > 0 ? parse_landmarks(parser, batch->landmarks + first, count, error)
                        : parse_periodic(parser, window_ends(parser, start), error)))
            return false;
    }
    return true;
}

static bool round_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct stream_parser *parser = context;
    if (task == 0)
        return parse_batch(parser, parser->round - 1, error);
    list_batch(parser, parser->round);
    return true;
}

static bool parse(struct stream_parser *parser, gammafs_error *error)
{
    const uint64_t length = parser->text.length;
    struct job job = *parser->job;
    if (parser->batch_bytes < LEAST_SHARED_BATCH_BYTES)
        job.threads = 1;
    list_batch(parser, 0);
    for (uint64_t start = 0; start < length && parser->parsed < length;
         start += parser->batch_bytes) {
        job_progress(parser->job, "parsing", start, length);
        parser->round++;
        if (!job_run(&job, start + parser->batch_bytes < length ? 2 : 1, round_task, parser, error))
            return false;
    }
    return attractor_add(parser->attractor, maximum(parser->from, excess(parser->parsed, 1)),
                         length, error);
}

static bool find_intervals(const struct attractor_request *request, struct attractor *attractor,
                           gammafs_error *error)
{
    const uint64_t memory = maximum(request->job->memory, LEAST_MEMORY);
    const uint32_t landmark_shift = LEAST_LANDMARK_SHIFT + request->coarseness;
    const uint32_t wanted = bit_width(request->text.length >> (landmark_shift + 1));
    struct stream_parser parser = {
        .text = request->text,
        .job = request->job,
        .kernels = request->kernels,
        .from = request->start,
        .last_table_shift =
            (uint32_t)maximum(LEAST_TABLE_SHIFT, minimum(minimum(wanted, MOST_TABLE_SHIFT),
                                                         bit_width(memory / sizeof(uint64_t)) - 2)),
        .attractor = attractor,
        .most_intervals = memory / 8 / sizeof(struct interval),
        .parsed = request->start,
        .least_match = WINDOW,
    };
    /* A text far larger than the table gets fewer landmarks, so that old ones survive. */
    parser.landmark_limit =
        UINT32_MAX >> minimum(landmark_shift + excess(wanted, parser.last_table_shift + 1), 10);
    const uint64_t stretches =
        minimum(MOST_BATCH_STRETCHES,
                memory / BATCH_MEMORY_DIVISOR / (MOST_LANDMARKS * sizeof(struct landmark)));
    parser.batch_bytes = stretches * STRETCH_BYTES;
    for (size_t batch = 0; batch < 2; batch++)
        parser.batches[batch].landmarks =
            allocate(minimum(stretches, request->text.length / STRETCH_BYTES + 1) * MOST_LANDMARKS,
                     sizeof(struct landmark), error);
    const bool parsed =
        !failed(error) && resize_table(&parser, FIRST_TABLE_SHIFT, error) && parse(&parser, error);
    free(parser.batches[0].landmarks);
    free(parser.batches[1].landmarks);
    region_unmap(parser.table, table_bytes(parser.table_shift));
    return parsed;
}

static uint64_t memory_needed(uint64_t text_length)
{
    (void)text_length;
    return LEAST_MEMORY;
}

const struct attractor_producer stream_producer = {
    .name = "stream", .memory_needed = memory_needed, .find_intervals = find_intervals};
