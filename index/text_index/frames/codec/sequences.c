/*
 * Finds the cheapest path of literals and matches through a frame, a lap of about a KiB at a time.
 * A match that reaches past the matches so far holds the bytes around their end. So the parser
 * searches only there, at a quarter of the positions, and extends what it finds in both directions.
 *
 * A position counts from the start of the window, and a place from the start of the lap.
 */
#include "text_index/frames/codec/sequences.h"

#include <assert.h>
#include <stdlib.h>

enum {
    /* A dictionary and a frame have about 2^17 distinct grams. One bit less costs 1% of size. */
    HASH_BITS = 17,
    /* Words are loaded up to this far outside the dictionary and the frame. */
    MARGIN_BYTES = 16,
    /* A match that goes on for this long ends the lap, and nothing inside it is priced. */
    LONG_MATCH = 128,
    /* A lap ends at the first place past this that no match spans. */
    LAP_BYTES = 1024,
    /* The first laps are shorter, while the prices are still a guess. */
    EARLY_LAP_BYTES = 256,
    EARLY_SEQUENCES = 512,
    MOST_SEARCHED_PLACES = 2 * LAP_BYTES,
    MOST_PLACES = MOST_SEARCHED_PLACES + LONG_MATCH + MARGIN_BYTES,
    MOST_SOURCES = 3 + 2 * MOST_CANDIDATES,
    MOST_MATCHES = 4 * MOST_SEARCHED_PLACES,
    /* After each this many literals in a row, searches lie one byte further apart. */
    SKIPPING_LITERALS = 64,
    /* A longer run of literals may have a lower price, so the price of a path starts above 0. */
    FIRST_PRICE = 32 * BIT_PRICE,
    /* What the bytes are worth by which one long match outlasts another. */
    LONG_MATCH_BYTE_PRICE = 2 * BIT_PRICE
};

static_assert(2 * LONG_MATCH <= MOST_PRICED_LENGTH, "a match extends that far in each direction");

enum gram_kind {
    SHORT_GRAM,
    LONG_GRAM,
    GRAM_KINDS
};

/* For each kind of gram, the last position before this one with the same hash, or 0. */
struct links {
    uint32_t earlier[GRAM_KINDS];
};

struct hash_heads {
    uint32_t latest[GRAM_KINDS][1 << HASH_BITS];
};

/* A match that some path takes, to any of its lengths. Its own offset is the first recent one. */
struct match {
    uint32_t start;
    struct recent_offsets recent;
};

/* The cheapest path to a place ends with this match and then these literals. */
struct arrival {
    uint32_t price;
    uint16_t match; /* 0 stands for the last one before the lap */
    uint16_t literals;
};

struct long_match {
    uint32_t start;
    uint32_t end; /* 0 while there is none */
    uint32_t offset;
    int64_t worth;
};

struct lap {
    uint32_t start;
    uint32_t reach; /* the last place at which a match ends */
    struct long_match long_match;
    uint32_t match_count;
    struct match matches[MOST_MATCHES + MOST_SOURCES];
    struct arrival arrivals[MOST_PLACES];
    bool is_searched[MOST_PLACES];
};

struct sequence_parser {
    struct hash_heads dictionary_heads;
    struct hash_heads heads;
    struct buffer window; /* a margin, the dictionary and the frame */
    uint32_t frame_start;
    struct links *links; /* for each position */
    size_t link_capacity;

    struct search_depth depth;
    struct sequence_prices prices;
    uint32_t block_end;
    struct lap lap;

    ZSTD_Sequence *sequences;
    size_t count;
    size_t capacity;
    uint32_t covered; /* the position at which the last sequence ends */
    struct recent_offsets recent;
};

/* ---- Searching ---- */

/* How many of the lowest bytes are zero. This and its twin compile without a branch. */
static inline uint32_t low_zero_bytes(uint64_t word)
{
    return (uint32_t)__builtin_ctzll(word | UINT64_C(1) << 63) / 8 + (word == 0);
}

static inline uint32_t high_zero_bytes(uint64_t word)
{
    return (uint32_t)__builtin_clzll(word | 1) / 8 + (word == 0);
}

/*
 * Judges a source by the 8 bytes before it and the 16 after. Most sources lose to a match that is
 * known, and which ones cannot be predicted, so this test has no branch.
 */
static inline bool may_pay(const struct sequence_parser *parser, uint32_t place, uint32_t source,
                           uint32_t class_of_offset)
{
    const struct lap *lap = &parser->lap;
    const struct sequence_prices *prices = &parser->prices;
    const uint8_t *here = parser->window.bytes + lap->start + place;
    const uint8_t *there = parser->window.bytes + source;
    const uint32_t first = low_zero_bytes(load_64(here) ^ load_64(there));
    const uint32_t after =
        first + (low_zero_bytes(load_64(here + 8) ^ load_64(there + 8)) & (0 - first / 8));
    const uint32_t before =
        (uint32_t)minimum(place, high_zero_bytes(load_64(here - 8) ^ load_64(there - 8)));
    const uint32_t price = lap->arrivals[place - before].price + prices->runs[0] +
                           prices->offsets[class_of_offset] + prices->lengths[before + after];
    return (here != there) & (after > 0) &
           ((price < lap->arrivals[place + after].price) | (after == 16));
}

/* How many bytes before two ends agree, up to `limit`. It reads up to 7 bytes further. */
static inline uint32_t equal_bytes_before(const uint8_t *first, const uint8_t *second,
                                          uint32_t limit)
{
    uint32_t length = 0;
    for (uint32_t equal = 8; equal == 8 && length < limit; length += equal)
        equal = high_zero_bytes(load_64(first - length - 8) ^ load_64(second - length - 8));
    return (uint32_t)minimum(length, limit);
}

/* Lowers the arrivals after `place` that the match with `source` reaches more cheaply. */
static inline void try_source(struct sequence_parser *parser, uint32_t place, uint32_t source)
{
    struct lap *lap = &parser->lap;
    const struct sequence_prices *prices = &parser->prices;
    const uint32_t position = lap->start + place;
    const uint8_t *here = parser->window.bytes + position;
    const uint8_t *there = parser->window.bytes + source;
    const uint32_t offset = position - source;
    const uint32_t end =
        place + (uint32_t)common_prefix(there, here, parser->block_end - position, false);
    const uint32_t most_before =
        (uint32_t)minimum(minimum(place, LONG_MATCH), source - MARGIN_BYTES);
    const uint32_t start = place - equal_bytes_before(there, here, most_before);
    const struct arrival from = lap->arrivals[start];
    const struct recent_offsets recent = lap->matches[from.match].recent;
    const uint32_t price = from.price + prices->runs[0] +
                           prices->offsets[offset_class(recent, offset, from.literals > 0)];
    if (end - place >= LONG_MATCH) {
        const int64_t worth = (int64_t)end * LONG_MATCH_BYTE_PRICE - price;
        if (lap->long_match.end == 0 || worth > lap->long_match.worth)
            lap->long_match = (struct long_match){start, end, offset, worth};
        return;
    }
    /* Once a length is no gain, the shorter ones seldom are. */
    uint32_t stop = end;
    for (; stop > place && price + prices->lengths[stop - start] < lap->arrivals[stop].price;
         stop--)
        lap->arrivals[stop] =
            (struct arrival){price + prices->lengths[stop - start], (uint16_t)lap->match_count, 0};
    if (stop == end)
        return;
    lap->matches[lap->match_count++] = (struct match){start, recent_offsets_after(recent, offset)};
    lap->reach = (uint32_t)maximum(lap->reach, end);
}

/* Lists the earlier positions with a gram's hash, nearest first. A chain's end repeats. */
static inline void follow_links(const struct sequence_parser *parser, uint32_t position,
                                enum gram_kind kind, uint32_t count, uint32_t *sources)
{
    for (uint32_t index = 0; index < count; index++) {
        position = parser->links[position].earlier[kind];
        sources[index] = (uint32_t)maximum(position, MARGIN_BYTES);
        __builtin_prefetch(parser->window.bytes + position);
    }
}

static void search(struct sequence_parser *parser, uint32_t place)
{
    struct lap *lap = &parser->lap;
    const uint32_t position = lap->start + place;
    const struct search_depth depth = parser->depth;
    uint32_t linked[2 * MOST_CANDIDATES] = {0};
    follow_links(parser, position, SHORT_GRAM, depth.short_grams, linked);
    follow_links(parser, position, LONG_GRAM, depth.long_grams, linked + depth.short_grams);

    uint32_t sources[MOST_SOURCES];
    size_t count = 0;
    const struct recent_offsets *recent = &lap->matches[lap->arrivals[place].match].recent;
    for (size_t index = 0; index < 3; index++) {
        sources[count] = (uint32_t)maximum(excess(position, recent->values[index]), MARGIN_BYTES);
        count += may_pay(parser, place, sources[count], index > 0);
    }
    for (size_t index = 0; index < depth.short_grams + depth.long_grams; index++) {
        const uint32_t source = sources[count] = linked[index];
        count += ((index == 0) | (source != linked[0])) &
                 may_pay(parser, place, source, new_offset_class(position - source));
    }
    for (size_t index = 0; index < count; index++)
        try_source(parser, place, sources[index]);
    /* The short gram at 3 bytes before the end is the first that holds a byte past it. */
    lap->is_searched[lap->reach] = lap->is_searched[excess(lap->reach, 3)] = true;
}

/* ---- Choosing the path ---- */

static void emit(struct sequence_parser *parser, uint32_t start, uint32_t end, uint32_t offset)
{
    const uint32_t literals = parser->lap.start + start - parser->covered;
    sequence_prices_learn(&parser->prices,
                          (gammafs_bytes){parser->window.bytes + parser->covered, literals},
                          end - start, offset_class(parser->recent, offset, literals > 0));
    parser->sequences[parser->count++] =
        (ZSTD_Sequence){.offset = offset, .litLength = literals, .matchLength = end - start};
    parser->recent = recent_offsets_after(parser->recent, offset);
    parser->covered = parser->lap.start + end;
}

/* Emits the matches on the cheapest path to a place. */
static void emit_path(struct sequence_parser *parser, uint32_t place)
{
    const struct lap *lap = &parser->lap;
    uint16_t ends[MOST_PLACES / LEAST_MATCH];
    size_t count = 0;
    for (; lap->arrivals[place].match != 0; place = lap->matches[lap->arrivals[place].match].start)
        ends[count++] = (uint16_t)(place - lap->arrivals[place].literals);
    while (count-- > 0) {
        const struct match *match = &lap->matches[lap->arrivals[ends[count]].match];
        emit(parser, match->start, ends[count], match->recent.values[0]);
    }
}

/* Settles the arrivals place by place, and gives the last one. */
static uint32_t run_lap(struct sequence_parser *parser)
{
    struct lap *lap = &parser->lap;
    const struct sequence_prices *prices = &parser->prices;
    const uint8_t *bytes = parser->window.bytes + lap->start;
    const uint32_t searched =
        (uint32_t)minimum(parser->block_end - lap->start, MOST_SEARCHED_PLACES);
    const uint32_t least =
        (uint32_t)minimum(searched, parser->count < EARLY_SEQUENCES ? EARLY_LAP_BYTES : LAP_BYTES);
    struct arrival last = lap->arrivals[0];
    uint32_t place = 0;
    while (place < least || place < lap->reach) {
        if (lap->is_searched[place] && place < searched && lap->match_count < MOST_MATCHES) {
            search(parser, place);
            if (lap->long_match.end != 0)
                break;
            if (place >= lap->reach)
                lap->is_searched[place + 1 + last.literals / SKIPPING_LITERALS] = true;
        }
        const uint32_t run = (uint32_t)minimum(last.literals, MOST_PRICED_LENGTH - 1);
        const uint32_t price = last.price + prices->literals[bytes[place++]] +
                               prices->runs[run + 1] - prices->runs[run];
        last = price < lap->arrivals[place].price
                   ? (struct arrival){price, last.match, (uint16_t)(last.literals + 1)}
                   : lap->arrivals[place];
        lap->arrivals[place] = last;
    }
    return place;
}

static void clear_places(struct lap *lap, size_t count)
{
    for (size_t place = 0; place < count; place++)
        lap->arrivals[place] = (struct arrival){.price = PROHIBITIVE_PRICE};
    memset(lap->is_searched, 0, minimum(count + LONG_MATCH, MOST_PLACES));
}

/* Emits the sequences of one lap, and gives the position at which the next starts. */
static uint32_t parse_lap(struct sequence_parser *parser, uint32_t start)
{
    struct lap *lap = &parser->lap;
    lap->start = start;
    lap->reach = lap->long_match.end = 0;
    lap->matches[0].recent = parser->recent;
    lap->match_count = 1;
    lap->is_searched[0] = true;
    lap->arrivals[0] = (struct arrival){
        .price = FIRST_PRICE, .literals = (uint16_t)minimum(start - parser->covered, LAP_BYTES)};
    const uint32_t last = run_lap(parser);
    const struct long_match match = lap->long_match;
    emit_path(parser, match.end != 0 ? match.start : last);
    if (match.end != 0)
        emit(parser, match.start, match.end, match.offset);
    clear_places(lap, maximum(last, lap->reach) + 1);
    return start + (match.end != 0 ? match.end : last);
}

static void parse_block(struct sequence_parser *parser, uint32_t end)
{
    parser->block_end = end;
    for (uint32_t position = parser->covered; position < end;)
        position = parse_lap(parser, position);
    parser->sequences[parser->count++] = (ZSTD_Sequence){.litLength = end - parser->covered};
    parser->covered = end;
}

/* ---- The window ---- */

/* Appends bytes to the window, and links their positions into the chains that `heads` start. */
static bool extend_window(struct sequence_parser *parser, gammafs_bytes bytes,
                          struct hash_heads *heads, gammafs_error *error)
{
    struct buffer *window = &parser->window;
    const uint32_t start = (uint32_t)window->length;
    const uint32_t end = start + (uint32_t)bytes.length;
    if (!buffer_reserve(window, end + MARGIN_BYTES, error) ||
        !append_bytes(window, bytes.bytes, bytes.length, error) ||
        !reserve(&parser->links, &parser->link_capacity, end, sizeof *parser->links, error))
        return false;
    memset(window->bytes + end, 0, MARGIN_BYTES);
    const uint8_t *text = window->bytes;
    struct links *links = parser->links;
    links[0] = (struct links){0};
    for (uint32_t position = start; position < end; position++) {
        const uint64_t gram = load_64(text + position);
        const uint64_t factor = UINT64_C(0x9E3779B97F4A7C15);
        uint32_t *short_head =
            &heads->latest[SHORT_GRAM][(gram << 32) * factor >> (64 - HASH_BITS)];
        uint32_t *long_head = &heads->latest[LONG_GRAM][gram * factor >> (64 - HASH_BITS)];
        links[position] = (struct links){{[SHORT_GRAM] = *short_head, [LONG_GRAM] = *long_head}};
        *short_head = *long_head = position;
    }
    return true;
}

struct sequence_parser *sequence_parser_new(gammafs_bytes dictionary, gammafs_error *error)
{
    static const uint8_t margin[MARGIN_BYTES];
    struct sequence_parser *parser = region_map_dense(sizeof *parser, error);
    if (parser == NULL || !append_bytes(&parser->window, margin, sizeof margin, error) ||
        !extend_window(parser, dictionary, &parser->dictionary_heads, error)) {
        sequence_parser_free(parser);
        return NULL;
    }
    parser->frame_start = (uint32_t)parser->window.length;
    clear_places(&parser->lap, MOST_PLACES);
    return parser;
}

void sequence_parser_free(struct sequence_parser *parser)
{
    if (parser == NULL)
        return;
    buffer_free(&parser->window);
    free(parser->links);
    free(parser->sequences);
    region_unmap(parser, sizeof *parser);
}

const ZSTD_Sequence *sequence_parser_run(struct sequence_parser *parser, gammafs_bytes frame,
                                         struct search_depth depth, size_t *count,
                                         gammafs_error *error)
{
    const uint64_t blocks = divide_up(frame.length, ZSTD_BLOCKSIZE_MAX);
    parser->window.length = parser->covered = parser->frame_start;
    parser->heads = parser->dictionary_heads;
    if (!extend_window(parser, frame, &parser->heads, error) ||
        !reserve(&parser->sequences, &parser->capacity, frame.length / LEAST_MATCH + blocks + 1,
                 sizeof *parser->sequences, error))
        return NULL;
    parser->depth = depth;
    parser->count = 0;
    /* As every zstd frame starts. zstd tracks the true ones, so these affect only the prices. */
    parser->recent = (struct recent_offsets){{1, 4, 8}};
    sequence_prices_start(&parser->prices, frame, (uint32_t)parser->window.length);
    for (uint64_t block = 1; block <= blocks; block++)
        parse_block(parser, parser->frame_start + (uint32_t)(frame.length * block / blocks));
    *count = parser->count;
    return parser->sequences;
}
