/*
 * A greedy parse that finds its matches through anchors: positions that the bytes before them
 * choose, so that both copies of a repeat choose the same ones. Its phrase ends and its unmatched
 * bytes form an attractor, as those of any parse do.
 */
#include "text_index/attractor/stream.h"

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* The rolling hash forgets a byte after this many, and shorter matches are not taken. */
    WINDOW = 32,
    /* One position in 16 is an anchor, so a match of twice the window almost surely has one. */
    LEAST_ANCHOR_SHIFT = 4,
    /* Tiny texts still get a table in which collisions are rare. */
    LEAST_TABLE_SHIFT = 10,
    /* The anchors of a stretch are listed first, so that their slots can be prefetched. */
    STRETCH_BYTES = 1 << 13,
    /* Every 4 MiB, a few milliseconds. */
    STRETCHES_PER_POLL = 1 << 9,
    /* Holds any position of a text, and leaves 16 bits of a slot to the hash. */
    POSITION_BITS = 48,
    /* How far a match may reach back over earlier phrases. It keeps the time linear. */
    MOST_OVERRIDE = 1 << 12,
    /* With less, the table would forget even the neighbouring file. */
    LEAST_MEMORY = 1 << 20
};

struct anchor {
    uint64_t end; /* of its window */
    uint64_t hash;
};

struct parser {
    struct text text;
    const struct job *job;
    uint64_t tries;
    uint64_t from;
    uint64_t gear[256];
    uint64_t anchor_limit;
    uint64_t *table; /* the end of the latest anchor with each hash, and 16 more bits of the hash */
    uint32_t table_shift;
    struct attractor *attractor;
    size_t first_interval;
    size_t most_intervals;
    uint64_t parsed; /* the end of the last match */
    uint64_t least_match;
};

/* Takes back the positions from `start` on, which a new match covers. */
static void retract(struct parser *parser, uint64_t start)
{
    struct attractor *attractor = parser->attractor;
    while (attractor->count > parser->first_interval) {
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
static void coarsen(struct parser *parser)
{
    struct attractor *attractor = parser->attractor;
    parser->least_match *= 2;
    size_t kept = parser->first_interval;
    for (size_t index = kept + 1; index < attractor->count; index++) {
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
static bool try_match(struct parser *parser, uint64_t earlier, uint64_t end, gammafs_error *error)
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
    /* The bytes since the last match, or else the one where that match now ends. */
    const uint64_t first = start > parser->parsed ? excess(parser->parsed, 1) : excess(start, 1);
    parser->parsed = end;
    if (!attractor_add(parser->attractor, maximum(first, parser->from),
                       maximum(start, parser->from + 1), error))
        return false;
    while (parser->attractor->count - parser->first_interval > parser->most_intervals)
        coarsen(parser);
    return true;
}

/* Lists the anchors whose windows end in (start, end]. */
static size_t find_anchors(const struct parser *parser, uint64_t start, uint64_t end,
                           struct anchor *anchors)
{
    const uint8_t *text = parser->text.bytes;
    const uint64_t limit = parser->anchor_limit;
    uint64_t hash = 0;
    for (uint64_t position = excess(start, WINDOW); position < start; position++)
        hash = (hash << 2) + parser->gear[text[position]];
    size_t count = 0;
    for (uint64_t position = start; position < end; position++) {
        hash = (hash << 2) + parser->gear[text[position]];
        anchors[count] = (struct anchor){position + 1, hash};
        count += hash < limit;
    }
    /* A short period may choose no anchor, or every position. Its two ends then serve. */
    if (count == 0 || count > STRETCH_BYTES / 4) {
        count = 0;
        for (uint64_t position = start; position < minimum(end, start + 512); position++) {
            hash = 0;
            for (uint64_t byte = excess(position + 1, WINDOW); byte <= position; byte++)
                hash = (hash << 2) + parser->gear[text[byte]];
            anchors[count++] = (struct anchor){position + 1, hash};
            if (position + 1 < parser->parsed)
                break;
        }
    }
    return count;
}

static bool parse_stretch(struct parser *parser, struct anchor *anchors, size_t count,
                          gammafs_error *error)
{
    const uint64_t position_mask = power_of_two(POSITION_BITS) - 1;
    const uint32_t slot_shift = 64 - parser->table_shift;
    for (size_t index = 0; index < count; index++) {
        anchors[index].hash = mix(anchors[index].hash);
        __builtin_prefetch(&parser->table[anchors[index].hash >> slot_shift], 1);
    }
    for (size_t index = 0; index < count; index++) {
        const struct anchor anchor = anchors[index];
        uint64_t *slot = &parser->table[anchor.hash >> slot_shift];
        const uint64_t earlier = *slot;
        *slot = anchor.hash << POSITION_BITS | anchor.end;
        if (anchor.end > parser->parsed && (earlier ^ *slot) <= position_mask && earlier != 0 &&
            !try_match(parser, earlier & position_mask, anchor.end, error))
            return false;
    }
    return true;
}

static bool parse(struct parser *parser, struct anchor *anchors, gammafs_error *error)
{
    const uint64_t length = parser->text.length;
    for (uint64_t start = 0; start < length && parser->parsed < length; start += STRETCH_BYTES) {
        if (start / STRETCH_BYTES % STRETCHES_PER_POLL == 0) {
            job_progress(parser->job, "parsing", start, length);
            if (!job_continues(parser->job, error))
                return false;
        }
        const size_t count =
            find_anchors(parser, start, minimum(length, start + STRETCH_BYTES), anchors);
        if (!parse_stretch(parser, anchors, count, error))
            return false;
    }
    return parser->from == length ||
           attractor_add(parser->attractor, maximum(parser->from, excess(parser->parsed, 1)),
                         length, error);
}

bool stream_extend(const struct attractor_request *request, uint64_t from,
                   struct attractor *attractor, gammafs_error *error)
{
    const uint64_t memory = maximum(request->job->memory, LEAST_MEMORY);
    const uint32_t wanted = bit_width(request->text.length >> (LEAST_ANCHOR_SHIFT + 1));
    struct parser parser = {
        .text = request->text,
        .job = request->job,
        .from = from,
        .table_shift = (uint32_t)maximum(LEAST_TABLE_SHIFT,
                                         minimum(wanted, bit_width(memory / sizeof(uint64_t)) - 2)),
        .attractor = attractor,
        .first_interval = attractor->count,
        .most_intervals = memory / 8 / sizeof(struct interval),
        .parsed = from,
        .least_match = WINDOW,
    };
    /* A text far larger than the table gets fewer anchors, so that old ones survive. */
    parser.anchor_limit =
        UINT64_MAX >> minimum(LEAST_ANCHOR_SHIFT + excess(wanted, parser.table_shift + 1), 10);
    for (uint64_t byte = 0; byte < 256; byte++)
        parser.gear[byte] = mix(byte + 1);
    parser.table = allocate_zeroed(power_of_two(parser.table_shift), sizeof *parser.table, error);
    struct anchor *anchors = allocate(STRETCH_BYTES + 1, sizeof *anchors, error);
    const bool parsed = parser.table != NULL && anchors != NULL && parse(&parser, anchors, error);
    free(anchors);
    free(parser.table);
    return parsed;
}

static uint64_t memory_needed(uint64_t text_length)
{
    (void)text_length;
    return LEAST_MEMORY;
}

static bool produce(const struct attractor_request *request, struct attractor *attractor,
                    gammafs_error *error)
{
    return stream_extend(request, 0, attractor, error);
}

const struct attractor_producer stream_producer = {
    .name = "stream", .memory_needed = memory_needed, .produce = produce};
