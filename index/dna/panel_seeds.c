/* Finds the seeds of a panel: in some bytes, or in the whole text through the index. */
#include "dna/panel.h"

#include "kernels/kernels.h"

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
    GLANCE_BYTES = 16,
    /* The seeds of a record are held in memory: this many take half a gigabyte. */
    MOST_SEEDS = 32 << 20,
    /* One step over an exact match looks this far ahead. */
    MOST_SKIPPED = 4096,
    /* Words are looked up in batches. That after such a step just spans a mismatch. */
    SHORTEST_BATCH = LONGEST_WORD + 1,
    LONGEST_BATCH = 1024,
    /* Chance seldom gives this many known words in a row. */
    LONGEST_ROW = 10,
    /* A word with more places is fetched while its first places are tested. */
    PREFETCHED = 8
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
    const uint64_t ones = UINT64_C(0x0101010101010101);
    uint64_t unequal = 0;
    for (size_t offset = 0; offset < GLANCE_BYTES; offset += sizeof ones) {
        const uint64_t difference = (load_64(letters + offset) ^ load_64(bytes + offset)) >> 1;
        unequal += ((difference & 0x7F * ones) + 0x7F * ones) >> 7 & ones;
    }
    return GLANCE_BYTES - (unequal * ones >> 56);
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

/* A word of the text that the panel has. */
struct known_word {
    size_t offset;
    uint32_t word;
    uint32_t first; /* its range of the panel's places */
    uint32_t end;
};

struct scan {
    const struct panel *panel;
    const uint8_t *text;
    int64_t origin;
    size_t end; /* of the offsets at which a word has a whole window */
    struct panel_seeds *seeds;
};

/* Appends the seeds among some places of the word at an offset. */
static bool take_places(const struct scan *scan, size_t offset, const uint32_t *places,
                        size_t count, gammafs_error *error)
{
    const struct panel *panel = scan->panel;
    const uint8_t *bytes = scan->text + offset;
    const uint32_t length = panel->word_length;
    const uint8_t before = panel->bases[bytes[-1]];
    const uint8_t after = panel->bases[bytes[length]];
    const bool is_between_bases = before != 0 && after != 0;
    for (size_t index = 0; index < count; index++) {
        const uint8_t *letters = panel->letters + places[index];
        const bool is_inner = is_between_bases && letters[-1] == before && letters[length] == after;
        if (!is_inner && panel_has_like_flanks(panel, letters, bytes) &&
            !push_seed(scan->seeds,
                       (struct panel_seed){scan->origin + (int64_t)offset, places[index]}, error))
            return false;
    }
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
    const uint8_t *flags = panel->is_unique + place + 1;
    const uint8_t *shared = memchr(flags, false, most);
    const size_t unique = shared != NULL ? (size_t)(shared - flags) : most;
    size_t count = common_prefix(letters, bytes, unique, false);
    while (count + SEED_FLANK <= unique &&
           memcmp(letters + count + 1, bytes + count + 1, SEED_FLANK - 1) == 0)
        count +=
            1 + common_prefix(letters + count + 1, bytes + count + 1, unique - count - 1, false);
    return count;
}

/* Takes a known word, and any that follow without a lookup. Sets `next` to the offset after them.
 */
static bool take_word(const struct scan *scan, const struct known_word *word, size_t *next,
                      gammafs_error *error)
{
    const uint32_t *places = scan->panel->places + word->first;
    const size_t count = word->end - word->first;
    const size_t following = count == 1 ? count_following_words(scan, word->offset, *places) : 0;
    const uint32_t last_place = *places + (uint32_t)following;
    *next = word->offset + following + 1;
    return take_places(scan, word->offset, places, count, error) &&
           (following == 0 || take_places(scan, word->offset + following, &last_place, 1, error));
}

/*
 * Some words of a text. Each step of a lookup misses the cache, so it is taken for all of them in a
 * loop of its own, in which the misses overlap.
 */
struct batch {
    size_t end;     /* of their offsets */
    size_t unknown; /* how many of them the panel lacks */
    size_t count;
    struct known_word known[LONGEST_BATCH];
};

/* Lists the known words from an offset on. A row of them ends the batch, since a step may follow.
 */
static void list_known_words(const struct scan *scan, size_t from, struct batch *batch)
{
    const struct panel *panel = scan->panel;
    const uint32_t length = panel->word_length;
    const uint32_t mask = (uint32_t)power_of_two(2 * length) - 1;
    uint32_t words[LONGEST_BATCH + 1];
    size_t offsets[LONGEST_BATCH + 1];
    uint32_t word = 0;
    size_t count = 0;
    for (size_t next = from, plain = 0; next < batch->end + length - 1; next++) {
        word = (word << 2 | base_code(scan->text[next])) & mask;
        plain = panel->bases[scan->text[next]] != 0 ? plain + 1 : 0;
        words[count] = word;
        offsets[count] = next + 1 - length;
        count += plain >= length;
    }
    for (size_t index = 0; index < count; index++)
        __builtin_prefetch(&panel->words[words[index] / 64]);
    size_t kept = 0;
    size_t index = 0;
    for (size_t row = 0; index < count && row < LONGEST_ROW; index++) {
        const bool is_known = (panel->words[words[index] / 64] >> words[index] % 64) % 2 != 0;
        batch->known[kept] = (struct known_word){.offset = offsets[index], .word = words[index]};
        kept += is_known;
        row = (row + 1) * is_known;
    }
    batch->end = index < count ? offsets[index] : batch->end;
    batch->unknown = index - kept;
    batch->count = kept;
}

static void find_places(const struct panel *panel, struct batch *batch)
{
    struct known_word *const end = batch->known + batch->count;
    for (const struct known_word *known = batch->known; known < end; known++)
        __builtin_prefetch(&panel->ranks[known->word / 64]);
    for (struct known_word *known = batch->known; known < end; known++) {
        known->first = panel_rank(panel, known->word);
        __builtin_prefetch(&panel->starts[known->first]);
    }
    for (struct known_word *known = batch->known; known < end; known++) {
        known->end = panel->starts[known->first + 1];
        known->first = panel->starts[known->first];
        __builtin_prefetch(&panel->places[known->first]);
    }
    for (const struct known_word *known = batch->known; known < end; known++)
        for (uint32_t place = known->first; place < minimum(known->end, known->first + PREFETCHED);
             place++)
            __builtin_prefetch(panel->letters + panel->places[place]);
}

bool panel_find_seeds(const struct panel *panel, gammafs_bytes text, int64_t origin,
                      struct panel_seeds *seeds, gammafs_error *error)
{
    const struct scan scan = {panel, text.bytes, origin,
                              excess(text.length + 1, SEED_FLANK + panel->word_length), seeds};
    for (size_t from = SEED_FLANK, size = SHORTEST_BATCH; from < scan.end;) {
        struct batch batch;
        batch.end = minimum(from + size, scan.end);
        list_known_words(&scan, from, &batch);
        find_places(panel, &batch);
        for (size_t index = 0; index < batch.count; index++)
            if (batch.known[index].offset >= from &&
                !take_word(&scan, &batch.known[index], &from, error))
                return false;
        size = from > batch.end ? SHORTEST_BATCH
                                : minimum(SHORTEST_BATCH + 2 * batch.unknown, LONGEST_BATCH);
        from = maximum(from, batch.end);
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

enum flow panel_locate(struct sequences sequences, const struct panel *panel,
                       const struct locate_request *request, gammafs_error *error)
{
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
