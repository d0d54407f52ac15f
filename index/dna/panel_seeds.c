/* Finds the seeds of a panel: in some bytes, or in the whole text through the index. */
#include "dna/panel.h"

#include <stdlib.h>

enum {
    /*
     * A seed's word and the best starts of its flanks have this many more matches than mismatches.
     * With a panel of three million bases, chance gives one seed in some 100,000 positions.
     */
    LEAST_SEED_SCORE = 25,
    /* A quicker test comes first: beside the word, one side has this many equal bytes of so many.
     */
    LEAST_EQUAL = 9,
    GLANCE_BYTES = LANES,
    /* The seeds of a record are held in memory: this many take half a gigabyte. */
    MOST_SEEDS = 32 << 20,
    /* One step over an exact match looks this far ahead. */
    MOST_SKIPPED = 4096,
    /* Words are looked up in batches. That after such a step just spans a mismatch. */
    SHORTEST_BATCH = LONGEST_WORD + 1,
    /* Chance seldom gives this many known words in a row. */
    LONGEST_ROW = 10,
    /* The text is sampled in this many stretches of this length, to see whether genes fill it. */
    SAMPLES = 64,
    SAMPLE_BYTES = 256
};

/* The greatest excess of matches over mismatches in a start of one flank, up to `enough`. */
static int score_flank(const struct panel *panel, const uint8_t *letters, const uint8_t *bytes,
                       ptrdiff_t step, int enough)
{
    int best = 0;
    int score = 0;
    for (ptrdiff_t offset = 0; offset != step * SEED_FLANK && best < enough; offset += step) {
        score += panel_matches(panel, letters[offset], bytes[offset]) ? 1 : -1;
        best = score > best ? score : best;
    }
    return best;
}

/* Counts the equal bytes among GLANCE_BYTES. The lowest bit is left out, which tells U from T. */
static uint64_t count_equal(const uint8_t *letters, const uint8_t *bytes)
{
    const lanes equal = (lanes)((lanes_load(letters) ^ lanes_load(bytes)) <= 1) & 1;
    uint64_t halves[2];
    memcpy(halves, &equal, sizeof halves);
    return (halves[0] + halves[1]) * UINT64_C(0x0101010101010101) >> 56;
}

bool panel_has_like_flanks(const struct panel *panel, const uint8_t *letters, const uint8_t *bytes)
{
    const uint32_t length = panel->word_length;
    if (count_equal(letters + length, bytes + length) < LEAST_EQUAL &&
        count_equal(letters - GLANCE_BYTES, bytes - GLANCE_BYTES) < LEAST_EQUAL)
        return false;
    int lacking = LEAST_SEED_SCORE - (int)length;
    lacking -= score_flank(panel, letters + length, bytes + length, 1, lacking);
    return score_flank(panel, letters - 1, bytes - 1, -1, lacking) >= lacking;
}

static bool push_seed(struct panel_seeds *seeds, struct panel_seed seed, gammafs_error *error)
{
    if (seeds->count == MOST_SEEDS)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "a record matches the panel in more than %d places; leave out the genes that "
                    "are simple repeats, or split the panel",
                    MOST_SEEDS);
    if (seeds->count == seeds->capacity &&
        !reserve(&seeds->items, &seeds->capacity, seeds->count + 1, sizeof seed, error))
        return false;
    seeds->items[seeds->count++] = seed;
    return true;
}

struct scan {
    const struct panel *panel;
    const uint8_t *text;
    int64_t origin;
    size_t end; /* of the offsets at which a word has a whole window */
    struct panel_seeds *seeds;
};

static bool is_plain_word(const struct panel *panel, const uint8_t *bytes)
{
    for (uint32_t offset = 0; offset < panel->word_length; offset++)
        if (panel->bases[bytes[offset]] == 0)
            return false;
    return true;
}

/* Appends a place of the word at an offset, and its twins, unless their match goes on both ways. */
static bool take_place(const struct scan *scan, size_t offset, uint32_t place, gammafs_error *error)
{
    const struct panel *panel = scan->panel;
    const uint8_t *bytes = scan->text + offset;
    const uint8_t *letters = panel->letters + place;
    const uint8_t before = panel->bases[bytes[-1]];
    const uint8_t after = panel->bases[bytes[panel->word_length]];
    const bool is_inner =
        before != 0 && after != 0 && letters[-1] == before && letters[panel->word_length] == after;
    for (; !is_inner && place != 0; place = panel_next_twin(panel, place))
        if (!push_seed(scan->seeds, (struct panel_seed){scan->origin + (int64_t)offset, place},
                       error))
            return false;
    return true;
}

/*
 * Counts the words after that at an offset which need no lookup: they are unique in the panel, and
 * go on matching it. So a genome that is nearly all genes is only compared. The match may have lone
 * mismatches, whose seeds add nothing to those at its ends. A flank shows that a mismatch is lone,
 * so every copy of such a window has those other seeds too.
 */
static size_t count_following_words(const struct scan *scan, size_t offset, uint32_t place)
{
    const struct panel *panel = scan->panel;
    const uint8_t *letters = panel->letters + place + panel->word_length;
    const uint8_t *bytes = scan->text + offset + panel->word_length;
    if (load_64(letters) != load_64(bytes))
        return 0;
    const size_t most =
        minimum(minimum(scan->end - offset - 1, MOST_SKIPPED), panel->size - place - 1);
    const bool *flags = panel->is_unique + place + 1;
    const bool *shared = memchr(flags, false, most);
    const size_t unique = shared != NULL ? (size_t)(shared - flags) : most;
    size_t count = long_common_prefix(letters, bytes, unique);
    while (count + SEED_FLANK <= unique &&
           memcmp(letters + count + 1, bytes + count + 1, SEED_FLANK - 1) == 0)
        count += 1 + long_common_prefix(letters + count + 1, bytes + count + 1, unique - count - 1);
    return count;
}

static bool has_key(const struct panel *panel, uint32_t key)
{
    return (panel->keys[key / KEYS_PER_BUCKET] >> key % KEYS_PER_BUCKET) % 2 != 0;
}

/*
 * Some words of a text. Each stage of a lookup misses the cache, so it is taken for all of them in
 * a loop of its own, in which the misses overlap.
 */
struct batch {
    size_t start; /* of their offsets in the text */
    size_t count;
    uint32_t keys[LONGEST_BATCH];
    size_t known_count;
    uint32_t known[LONGEST_BATCH]; /* the indexes of the words that the panel has */
    struct interval skipped;       /* the offsets of the latest step over an exact match */
    uint32_t last_place;           /* of that step's last word until it is taken, and then 0 */
};

/* Lists the known words. A row of so many ends the batch, since a step may follow. */
static void list_known_words(const struct panel *panel, size_t row, struct batch *batch)
{
    size_t count = 0;
    for (uint32_t index = 0; index < batch->count; index++)
        __builtin_prefetch(&panel->keys[batch->keys[index] / KEYS_PER_BUCKET]);
    for (uint32_t first = 0; first < batch->count; first += 64) {
        uint64_t known = 0;
        for (size_t index = minimum(first + 64, batch->count); index-- > first;)
            known = 2 * known + has_key(panel, batch->keys[index]);
        for (; known != 0; known &= known - 1)
            batch->known[count++] = first + (uint32_t)__builtin_ctzll(known);
    }
    batch->known_count = count;
    for (size_t last = row - 1; last < batch->known_count; last++) {
        if (batch->known[last] - batch->known[last + 1 - row] < row) {
            batch->count = batch->known[last] + 1;
            batch->known_count = last + 1;
        }
    }
}

/* A place of the panel that has the key of a word in the text. */
struct meeting {
    uint32_t index; /* in the batch */
    uint32_t place;
};

/* Takes the last word of a step. It waits for all places of the first, so that the seeds ascend. */
static bool end_step(const struct scan *scan, struct batch *batch, gammafs_error *error)
{
    const uint32_t place = batch->last_place;
    const size_t offset = batch->skipped.end - 1;
    batch->last_place = 0;
    return place == 0 ||
           !panel_has_like_flanks(scan->panel, scan->panel->letters + place, scan->text + offset) ||
           take_place(scan, offset, place, error);
}

/* Takes the meetings, and any words that follow one without a lookup. */
static bool take_meetings(const struct scan *scan, struct batch *batch, struct meeting *meetings,
                          size_t count, gammafs_error *error)
{
    const struct panel *panel = scan->panel;
    for (struct meeting *meeting = meetings; meeting < meetings + count; meeting++) {
        const uint32_t places[] = {panel_mirror(panel, meeting->place), meeting->place};
        meeting->place =
            places[panel_is_canonical(panel, scan->text + batch->start + meeting->index)];
        __builtin_prefetch(panel->letters + meeting->place - GLANCE_BYTES);
        __builtin_prefetch(panel->letters + meeting->place + LONGEST_WORD + GLANCE_BYTES);
    }
    for (const struct meeting *meeting = meetings; meeting < meetings + count; meeting++) {
        const size_t offset = batch->start + meeting->index;
        if (offset >= batch->skipped.start && offset < batch->skipped.end)
            continue;
        if (!panel_has_like_flanks(panel, panel->letters + meeting->place, scan->text + offset) ||
            !is_plain_word(panel, scan->text + offset))
            continue;
        const bool is_past_step = offset >= batch->skipped.end;
        if ((is_past_step && !end_step(scan, batch, error)) ||
            !take_place(scan, offset, meeting->place, error))
            return false;
        const size_t following =
            is_past_step ? count_following_words(scan, offset, meeting->place) : 0;
        if (following > 0) {
            batch->skipped = (struct interval){offset + 1, offset + 1 + following};
            batch->last_place = meeting->place + (uint32_t)following;
        }
    }
    return true;
}

static bool take_known_words(const struct scan *scan, struct batch *batch, gammafs_error *error)
{
    const struct panel *panel = scan->panel;
    const uint32_t *const end = batch->known + batch->known_count;
    for (const uint32_t *known = batch->known; known < end; known++)
        __builtin_prefetch(&panel->starts[batch->keys[*known] / KEYS_PER_BUCKET]);
    for (const uint32_t *known = batch->known; known < end; known++) {
        const uint32_t *start = &panel->starts[batch->keys[*known] / KEYS_PER_BUCKET];
        __builtin_prefetch(&panel->entries[start[0]]);
        __builtin_prefetch(&panel->entries[start[1] - 1]);
    }
    struct meeting meetings[LONGEST_BATCH];
    size_t count = 0;
    for (const uint32_t *known = batch->known; known < end; known++) {
        const uint32_t key = batch->keys[*known];
        const uint32_t *start = &panel->starts[key / KEYS_PER_BUCKET];
        for (uint32_t entry = start[0]; entry < start[1]; entry++) {
            meetings[count] = (struct meeting){*known, panel->entries[entry].place};
            count += panel->entries[entry].key == key;
            if (count < LONGEST_BATCH)
                continue;
            if (!take_meetings(scan, batch, meetings, count, error))
                return false;
            count = 0;
        }
    }
    return take_meetings(scan, batch, meetings, count, error) && end_step(scan, batch, error);
}

bool panel_find_seeds(const struct panel *panel, gammafs_bytes text, int64_t origin,
                      struct panel_seeds *seeds, gammafs_error *error)
{
    const struct scan scan = {panel, text.bytes, origin,
                              excess(text.length + 1, SEED_FLANK + panel->word_length), seeds};
    for (size_t from = SEED_FLANK, size = SHORTEST_BATCH, row = 1; from < scan.end;) {
        if (panel->bases[text.bytes[from]] == 0) {
            from++;
            continue;
        }
        struct batch batch;
        batch.start = from;
        batch.skipped = (struct interval){0};
        batch.last_place = 0;
        batch.count = minimum(size, scan.end - from);
        panel_list_keys(panel, text.bytes + from, batch.count, batch.keys);
        list_known_words(panel, row, &batch);
        if (!take_known_words(&scan, &batch, error))
            return false;
        /* After a step, the next known word is likely to start another. */
        row = batch.skipped.end > 0 ? 1 : LONGEST_ROW;
        size = batch.skipped.end > 0
                   ? SHORTEST_BATCH
                   : minimum(SHORTEST_BATCH + 2 * (batch.count - batch.known_count), LONGEST_BATCH);
        from = maximum(batch.skipped.end, batch.start + batch.count);
    }
    return true;
}

/* ---- Through the index ---- */

/* A window_matcher whose context is a panel. */
static bool match_windows(const void *panel, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    struct panel_seeds seeds = {0};
    bool matched =
        panel_find_seeds(panel, (gammafs_bytes){bytes, length}, -SEED_FLANK, &seeds, error);
    for (size_t index = 0; matched && index < seeds.count; index++)
        if (index == 0 || seeds.items[index].offset != seeds.items[index - 1].offset)
            matched = numbers_push(offsets, (uint64_t)seeds.items[index].offset, error);
    free(seeds.items);
    return matched;
}

/* An occurrence_sink that turns windows into their words. Its context is a mirroring sink. */
static enum flow take_windows(void *context, const uint64_t *positions, size_t count,
                              gammafs_error *error)
{
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = 0; flow == FLOW_CONTINUE && next < count;) {
        uint64_t words[OCCURRENCE_BATCH];
        size_t filled = 0;
        while (next < count && filled < OCCURRENCE_BATCH)
            words[filled++] = positions[next++] + SEED_FLANK;
        flow = mirror_positions(context, words, filled, error);
    }
    return flow;
}

/* Whether most samples of the text lie in genes: the panel has two thirds of their words. */
static bool genes_fill_text(const struct text_index *index, const struct panel *panel,
                            gammafs_error *error)
{
    const uint64_t starts = excess(text_index_length(index), SAMPLE_BYTES);
    uint32_t in_genes = 0;
    for (uint32_t sample = 0; starts > 0 && sample - in_genes < SAMPLES / 2 && sample < SAMPLES;
         sample++) {
        uint8_t bytes[SAMPLE_BYTES];
        uint32_t keys[SAMPLE_BYTES];
        if (!text_index_extract(index, mix(sample + 1) % starts, sizeof bytes, bytes, error))
            return false;
        const size_t words = sizeof bytes + 1 - panel->word_length - SEED_FLANK;
        panel_list_keys(panel, bytes, words, keys);
        size_t known = 0;
        for (size_t word = 0; word < words; word++)
            known += has_key(panel, keys[word]);
        in_genes += 3 * known > 2 * words;
    }
    return in_genes > SAMPLES / 2;
}

enum flow panel_locate(struct sequences sequences, const struct panel *panel,
                       const struct locate_request *request, gammafs_error *error)
{
    if (genes_fill_text(sequences.index, panel, error) || failed(error))
        return failed(error) ? FLOW_FAILED : FLOW_STOP;
    struct mirroring_sink sink = {sequences.transform, request, panel->word_length};
    /* The words at both ends of the text have no whole window, so any of them may be a seed. */
    const uint64_t words = excess(text_index_length(sequences.index) + 1, panel->word_length);
    for (uint64_t step = 0; step < minimum(SEED_FLANK, words); step++) {
        const uint64_t ends[] = {step, words - 1 - step};
        const enum flow flow = mirror_positions(&sink, ends, 2, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    struct locate_request windows = *request;
    windows.length = panel_window(panel);
    windows.sink = take_windows;
    windows.context = &sink;
    return locate_matching(sequences.index, &windows, match_windows, panel, error);
}
