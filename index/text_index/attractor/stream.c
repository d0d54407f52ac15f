/*
 * An attractor from a long-range matcher that works in bounded memory. It finds copies through
 * landmarks: positions that are sampled by the bytes before them, so that both occurrences of a
 * repeat have the same ones. A table gives an earlier occurrence of the window that ends at each
 * landmark, which finds where the text goes on after an edit. Where one copy gives way to the next,
 * longer windows find an earlier version that has both sides together. The tree needs those copies
 * for its long blocks.
 */
#include "text_index/attractor/producers.h"

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* The shortest window, and shorter copies are not taken. */
    WINDOW = 32,
    /* One position in 16 is a landmark, so a copy of twice that window almost surely has one. */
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
    /* Tiny texts still get a table in which collisions are rare. */
    LEAST_TABLE_SHIFT = 10,
    /* Repetitive text has few distinct windows, so the table starts at 4 MiB. */
    FIRST_TABLE_SHIFT = 19,
    GROWTH_SHIFT = 2,
    /*
     * The table grows once half its slots are taken. A quarter of the windows have been displaced
     * by then, but one window is enough to find a copy.
     */
    FILLED_DIVISOR = 2,
    /* Landmarks are listed ahead, a stretch at a time, so that their slots can be prefetched. */
    STRETCH_BYTES = 1 << 13,
    /* A text that repeats within this many bytes may have no landmark. */
    MOST_PERIOD = 512,
    /* A stretch with more landmarks than this has a short period. */
    MOST_LANDMARKS = STRETCH_BYTES / 4,
    /* A task lists the landmarks of one portion, in about a third of a millisecond. */
    MOST_PORTION_STRETCHES = 64,
    /* While one batch of portions is parsed, the other threads list the landmarks of the next. */
    MOST_BATCH_PORTIONS = 8,
    BATCH_MEMORY_DIVISOR = 32,
    /* The slots of a landmark's shortest and long windows are prefetched this many ahead. */
    PREFETCHED_SLOTS = 32,
    LONG_WINDOW_LEAD = 8,
    /* These bits of a slot hold any position of a text, and leave 16 bits to the hash. */
    POSITION_BITS = 48,
    /* Growing uses up a slot's bits of the hash, and half must remain to tell windows apart. */
    MOST_TABLE_SHIFT = FIRST_TABLE_SHIFT + 8,
    /* How far a copy may reach back before its window. It keeps the time linear. */
    MOST_OVERLAP = 1 << 16,
    /* With less memory, the table would forget even the neighbouring file. */
    LEAST_MEMORY = 1 << 20
};

struct landmark {
    uint64_t hash;   /* of the shortest window that ends here */
    uint32_t end;    /* counts from the start of its portion */
    uint32_t digest; /* of the bytes since the landmark before */
};

/* The landmarks of some stretches in a row. */
struct landmark_portion {
    struct landmark *landmarks;
    size_t ends[MOST_PORTION_STRETCHES]; /* where each stretch's landmarks end in `landmarks` */
};

/* A landmark near the place of the parse. A long window's hash is the difference of two sums. */
struct footprint {
    uint64_t end;
    uint64_t digest_sum;
    uint64_t known_count; /* of the landmarks so far that the table had; set once it is passed */
};

struct stream_parser {
    const struct attractor_request *request;
    struct text text;
    uint64_t tries;
    uint64_t spacing; /* the mean distance between landmarks */
    uint64_t least_spacing;
    uint64_t measured; /* where the spacing was last suited to the copies */
    size_t measured_copies;
    /* the end of the latest window with each hash, and 16 more bits of the hash */
    uint64_t *table;
    uint32_t table_shift;
    uint32_t last_table_shift;
    uint64_t filled_slots;
    uint64_t new_landmarks; /* that the table lacked, since `least_spacing` was last raised */
    struct copies *copies;
    size_t most_copies;
    uint64_t least_copy;
    uint64_t portion_bytes;
    uint64_t batch_portions;
    uint64_t round; /* a round lists the batch of its number, and parses the one before */
    struct landmark_portion portions[2 * MOST_BATCH_PORTIONS];
    uint8_t *rooms; /* for the text of each portion of a batch */
    uint64_t passed;
    struct footprint trail[TRAIL_LANDMARKS];
};

/* ---- Listing the landmarks ---- */

/* The ends of the windows in the stretch at `start`. */
static struct interval window_ends(const struct stream_parser *parser, uint64_t start)
{
    const uint64_t first = maximum(start + 1, WINDOW);
    return (struct interval){
        first, maximum(first, minimum(parser->text.length, start + STRETCH_BYTES) + 1)};
}

/* The bytes of a portion, with the window before it. */
struct portion_text {
    const uint8_t *bytes;
    uint64_t start;
};

/* A window's last bytes decide whether it ends in a landmark. A stretch with too many gets none. */
static size_t list_stretch(const struct stream_parser *parser, struct portion_text text,
                           uint64_t start, uint64_t *previous, struct landmark *landmarks)
{
    const struct interval ends = window_ends(parser, start);
    uint16_t offsets[STRETCH_BYTES];
    const size_t count =
        ends.start == ends.end
            ? 0
            : parser->request->kernels->list_landmarks(
                  text.bytes + (ends.start - LANDMARK_CHOICE_BYTES - text.start),
                  ends.end - ends.start, (uint32_t)(UINT32_MAX / parser->spacing), offsets);
    if (count > MOST_LANDMARKS)
        return 0;
    const uint64_t portion_start = start - start % parser->portion_bytes;
    uint64_t before = *previous;
    for (size_t index = 0; index < count; index++) {
        const uint64_t end = ends.start + offsets[index];
        const uint64_t hash = mix_32_bytes(text.bytes + (end - WINDOW - text.start));
        uint64_t digest = hash;
        for (uint64_t rest = end - WINDOW; rest > before; rest -= WINDOW)
            digest += mix_32_bytes(text.bytes + (rest - WINDOW - text.start));
        landmarks[index] =
            (struct landmark){hash, (uint32_t)(end - portion_start), (uint32_t)(digest >> 32)};
        before = end;
    }
    *previous = before;
    return count;
}

static struct landmark_portion *portion_at(struct stream_parser *parser, uint64_t number)
{
    return &parser->portions[number % (2 * parser->batch_portions)];
}

static void list_portion(struct stream_parser *parser, uint64_t number, uint8_t *room)
{
    struct landmark_portion *portion = portion_at(parser, number);
    uint64_t start = number * parser->portion_bytes;
    const uint64_t end = minimum(parser->text.length, start + parser->portion_bytes);
    uint64_t previous = maximum(start, WINDOW);
    const uint64_t first = previous - WINDOW;
    const struct portion_text text = {text_fetch(&parser->text, first, end - first, room), first};
    for (size_t stretch = 0, count = 0; start < end; start += STRETCH_BYTES) {
        count += list_stretch(parser, text, start, &previous, portion->landmarks + count);
        portion->ends[stretch++] = count;
    }
}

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

/* ---- The table ---- */

static uint64_t *slot_of(const struct stream_parser *parser, uint64_t hash)
{
    return &parser->table[hash >> (64 - parser->table_shift)];
}

/* Enters a window, and gives the end of the window with that hash before it, or 0. */
static inline uint64_t enter_window(struct stream_parser *parser, uint64_t hash, uint64_t end)
{
    const uint64_t position_mask = power_of_two(POSITION_BITS) - 1;
    uint64_t *slot = slot_of(parser, hash);
    const uint64_t earlier = *slot;
    *slot = (hash << FIRST_TABLE_SHIFT & ~position_mask) | end;
    parser->filled_slots += earlier == 0;
    return (earlier ^ *slot) <= position_mask ? earlier & position_mask : 0;
}

static struct footprint *footprint_at(struct stream_parser *parser, uint64_t number)
{
    return &parser->trail[number % TRAIL_LANDMARKS];
}

static uint64_t long_window_hash(const struct footprint *first, const struct footprint *last)
{
    return mix(mix(last->digest_sum - first->digest_sum) + last->end - first->end);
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
        if ((last->known_count - first->known_count) * KNOWN_DIVISOR < reach)
            continue;
        const uint64_t earlier = enter_window(parser, long_window_hash(first, last), last->end);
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

/* Puts a coming landmark on the trail, and prefetches the slot of its shortest window. */
static inline void approach(struct stream_parser *parser, uint64_t number, uint64_t start,
                            struct landmark landmark)
{
    __builtin_prefetch(slot_of(parser, landmark.hash), 1);
    *footprint_at(parser, number) = (struct footprint){
        .end = start + landmark.end,
        .digest_sum = footprint_at(parser, number - 1)->digest_sum + landmark.digest};
}

/* Prefetches the slots of a coming landmark's long windows that the current copy does not hold. */
static inline void prefetch_long_windows(struct stream_parser *parser, uint64_t number,
                                         uint64_t hash, struct text_copy copy)
{
    const struct footprint *last = footprint_at(parser, number);
    const uint64_t held_from = last->end <= copy.end ? copy.start : copy.end;
    for (uint64_t reach = longest_reach(hash); reach >= LEAST_REACH; reach /= 2) {
        const struct footprint *first = footprint_at(parser, number - reach);
        if (first->end >= held_from)
            break;
        __builtin_prefetch(slot_of(parser, long_window_hash(first, last)), 1);
    }
}

static bool parse_landmarks(struct stream_parser *parser, uint64_t start,
                            const struct landmark *landmarks, size_t count, gammafs_error *error)
{
    const uint64_t from = parser->request->start;
    struct text_copy copy = {0};
    for (size_t index = 0; index < minimum(count, PREFETCHED_SLOTS); index++)
        approach(parser, parser->passed + 1 + index, start, landmarks[index]);
    for (size_t index = 0; index < count; index++) {
        const uint64_t number = ++parser->passed;
        if (index + PREFETCHED_SLOTS < count)
            approach(parser, number + PREFETCHED_SLOTS, start, landmarks[index + PREFETCHED_SLOTS]);
        const struct landmark landmark = landmarks[index];
        const uint64_t end = start + landmark.end;
        const uint64_t earlier = enter_window(parser, landmark.hash, end);
        parser->new_landmarks += earlier == 0;
        footprint_at(parser, number)->known_count =
            footprint_at(parser, number - 1)->known_count + (earlier != 0);
        if (earlier == 0 || end <= from)
            continue;
        if (end > copy.end) {
            if (!is_copied(parser->copies, maximum(end - WINDOW, from), end) &&
                !try_match(parser, earlier, end, error))
                return false;
            copy = copy_reaching(parser->copies, end);
        }
        if (index + LONG_WINDOW_LEAD < count)
            prefetch_long_windows(parser, number + LONG_WINDOW_LEAD,
                                  landmarks[index + LONG_WINDOW_LEAD].hash, copy);
        const uint64_t reach = longest_reach(landmark.hash);
        if (footprint_at(parser, number - reach)->end < copy.start) {
            if (!try_long_windows(parser, reach, error))
                return false;
            copy = copy_reaching(parser->copies, end);
        }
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
    const uint32_t more = parser->table_shift - old_shift;
    /* The old table is given back a part at a time, so that the two are never both whole. */
    const uint64_t part = power_of_two(FIRST_TABLE_SHIFT);
    for (uint64_t first = 0; old != NULL && first < power_of_two(old_shift); first += part) {
        /* A slot stores the bits of the hash that follow its index, and they give its new index. */
        for (uint64_t slot = first; parser->table != NULL && slot < first + part; slot++)
            if (old[slot] != 0)
                parser->table[slot << more | (old[slot] << (old_shift - FIRST_TABLE_SHIFT) >>
                                              (64 - more))] = old[slot];
        region_unmap(old + first, table_bytes(FIRST_TABLE_SHIFT));
    }
    return parser->table != NULL;
}

/*
 * Text with a short period may have no landmark, or one at every position. The first positions of
 * such a stretch then serve as landmarks.
 */
static bool parse_periodic(struct stream_parser *parser, uint64_t start, gammafs_error *error)
{
    const struct interval ends = window_ends(parser, start);
    struct landmark landmarks[MOST_PERIOD];
    const size_t count = minimum(ends.end - ends.start,
                                 is_copied(parser->copies, start, ends.end - 1) ? 1 : MOST_PERIOD);
    if (count == 0)
        return true;
    uint8_t room[WINDOW + MOST_PERIOD];
    const uint8_t *windows =
        text_fetch(&parser->text, ends.start - WINDOW, WINDOW + count - 1, room);
    for (size_t index = 0; index < count; index++)
        landmarks[index] = (struct landmark){.hash = mix_32_bytes(windows + index),
                                             .end = (uint32_t)(ends.start + index - start)};
    return parse_landmarks(parser, start, landmarks, count, error);
}

/* Stretches with landmarks are parsed in one run, so that the prefetching goes on across them. */
static bool parse_portion(struct stream_parser *parser, uint64_t number, gammafs_error *error)
{
    const struct landmark_portion *portion = portion_at(parser, number);
    const uint64_t start = number * parser->portion_bytes;
    /* The last batch may reach past the text, and those portions have no room for landmarks. */
    if (start >= parser->text.length)
        return true;
    /* In the second half of the text, twice the slots are enough. */
    const uint32_t growth = start > parser->text.length / 2 ? 1 : GROWTH_SHIFT;
    if (parser->table_shift < parser->last_table_shift &&
        parser->filled_slots > power_of_two(parser->table_shift) / FILLED_DIVISOR &&
        !resize_table(parser, parser->table_shift + growth, error))
        return false;
    const uint64_t end = minimum(parser->text.length, start + parser->portion_bytes);
    size_t parsed = 0;
    size_t listed = 0;
    for (size_t stretch = 0; start + stretch * STRETCH_BYTES < end;
         listed = portion->ends[stretch++]) {
        if (portion->ends[stretch] > listed)
            continue;
        if (!parse_landmarks(parser, start, portion->landmarks + parsed, listed - parsed, error) ||
            !parse_periodic(parser, start + stretch * STRETCH_BYTES, error))
            return false;
        parsed = listed;
    }
    return parse_landmarks(parser, start, portion->landmarks + parsed, listed - parsed, error);
}

static bool round_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct stream_parser *parser = context;
    const uint64_t first = parser->round * parser->batch_portions;
    if (task > 0) {
        list_portion(parser, first + task - 1,
                     parser->rooms + (task - 1) * (WINDOW + parser->portion_bytes));
        return true;
    }
    for (uint64_t number = excess(first, parser->batch_portions); number < first; number++)
        if (!parse_portion(parser, number, error))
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
    if (parser->new_landmarks >= OVERRUN_FACTOR * power_of_two(parser->last_table_shift)) {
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
    const uint64_t portions = divide_up(parser->text.length, parser->portion_bytes);
    struct job job = *parser->request->job;
    /* Starting a thread would cost more than it saves. */
    if (minimum(portions, parser->batch_portions) < 2)
        job.threads = 1;
    for (uint64_t first = 0; first < portions + parser->batch_portions;
         first += parser->batch_portions, parser->round++) {
        job_progress(&job, "parsing", minimum(first * parser->portion_bytes, parser->text.length),
                     parser->text.length);
        if (!job_run(&job, 1 + minimum(excess(portions, first), parser->batch_portions), round_task,
                     parser, error))
            return false;
        space_landmarks(parser, first * parser->portion_bytes);
    }
    return true;
}

/* Sizes the portions and the batches by the memory, and gives each portion its room. */
static bool allocate_portions(struct stream_parser *parser, uint64_t memory, gammafs_error *error)
{
    const uint64_t stretches =
        memory / BATCH_MEMORY_DIVISOR / (MOST_LANDMARKS * sizeof(struct landmark));
    const uint64_t portion_stretches = minimum(minimum(stretches, MOST_PORTION_STRETCHES),
                                               parser->text.length / STRETCH_BYTES + 1);
    parser->portion_bytes = portion_stretches * STRETCH_BYTES;
    parser->batch_portions = minimum(stretches / portion_stretches, MOST_BATCH_PORTIONS);
    parser->rooms = allocate(parser->batch_portions, WINDOW + parser->portion_bytes, error);
    for (size_t number = 0; number < 2 * parser->batch_portions && !failed(error) &&
                            number * parser->portion_bytes < parser->text.length;
         number++)
        parser->portions[number].landmarks =
            allocate(portion_stretches * MOST_LANDMARKS, sizeof(struct landmark), error);
    return !failed(error);
}

static bool find_intervals(const struct attractor_request *request, struct attractor *attractor,
                           gammafs_error *error)
{
    const uint64_t memory = maximum(request->job->memory, LEAST_MEMORY);
    const uint32_t spacing = (uint32_t)maximum(request->landmark_spacing, LEAST_SPACING);
    const uint32_t wanted = bit_width(request->text.length / spacing / 2);
    struct stream_parser parser = {
        .request = request,
        .text = request->text,
        .last_table_shift =
            (uint32_t)maximum(LEAST_TABLE_SHIFT, minimum(minimum(wanted, MOST_TABLE_SHIFT),
                                                         bit_width(memory / sizeof(uint64_t)) - 2)),
        .spacing = spacing,
        .least_spacing = spacing,
        .measured = request->start,
        .copies = &attractor->copies,
        .most_copies = memory / 4 / sizeof(struct text_copy),
        .least_copy = WINDOW,
    };
    attractor->copies.least_length = WINDOW;
    const bool parsed = allocate_portions(&parser, memory, error) &&
                        resize_table(&parser, FIRST_TABLE_SHIFT, error) && parse(&parser, error);
    for (size_t number = 0; number < 2 * parser.batch_portions; number++)
        free(parser.portions[number].landmarks);
    free(parser.rooms);
    region_unmap(parser.table, table_bytes(parser.table_shift));
    return parsed && add_phrase_ends(request, attractor, error);
}

static uint64_t memory_needed(uint64_t text_length)
{
    (void)text_length;
    return LEAST_MEMORY;
}

const struct attractor_producer stream_producer = {
    .name = "stream", .memory_needed = memory_needed, .find_intervals = find_intervals};
