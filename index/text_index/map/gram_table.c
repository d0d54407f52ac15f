/*
 * Looks up the rows of a text's trigrams in a table, since a writer meets billions of them. The
 * vocabulary and the number of rows of each family are chosen from a sample of the frames. That
 * choice changes the size of the map and the frames that it proposes, and never a result.
 */
#include "text_index/map/gram_table.h"

#include "support/ease.h"
#include "text_index/frames/codec/codec.h"

enum {
    /* This sample mostly tells a trigram that is in 8% of the frames from one that is in 5%. */
    TRIGRAM_SAMPLE_FRAMES = 512,
    LONG_GRAM_SAMPLE_FRAMES = 64,
    /* Threads count the sample in up to this many parts, each of which takes 2 MiB. */
    SAMPLE_PARTS = 4,
    /*
     * A trigram in this percentage of the frames gets its own row. A rarer one shares a row, where
     * a bit is cheaper and says less. docs/design.md has the reasons for these shares.
     */
    OWN_PERCENT = 8,
    /* An own row costs about 3 bytes before its first bit. */
    LEAST_OWN_FRAMES = 3,
    /*
     * Among a few hundred frames, a shared row serves nearly as well for a trigram in fewer than
     * this many frames, or in fewer than an eighth of them.
     */
    FEW_OWN_FRAMES = 24,
    FEW_OWN_DIVISOR = 8,
    /* Binaries have ten times the trigrams of text, and the map would grow as much. */
    MOST_OWN_ROWS = 1 << 15,
    /*
     * A trigram outside words is common if this percentage of the frames has it. A trigram of a
     * word is common if it has its own row.
     */
    COMMON_PERCENT = 45,
    /* Among many frames, each row of long grams says more, so a phrase needs fewer of them. */
    LONG_SHARE = GRAM_SHARE_WHOLE / 4,
    LONG_SHARE_OF_MANY = GRAM_SHARE_WHOLE / 8,
    /* Where all frames hold much the same bases, more of their grams would rule out no more. */
    BASE_SHARE = GRAM_SHARE_WHOLE / 2,
    BASE_SHARE_OF_LIKE_FRAMES = GRAM_SHARE_WHOLE / 4,
    LIKE_PERCENT = 60,
    /* A frame of source code sets a few hundred rows of each of these two families. */
    WORD_ROWS = 4096,
    OTHER_ROWS = 512,
    /* Few frames are quick to scan whatever the map says, so they get fewer rows. */
    HASHED_ROWS_PER_FRAME = 64,
    /* A Bloom filter with one hash says the most for its size when it is half full. */
    ROWS_PER_TWO_BASE_GRAMS = 3,
    /*
     * A word often has only one or two rare grams, and the frames that share their rows by chance
     * grow with the collection. So the rows get sparser, in even steps from few frames to many.
     */
    ROWS_PER_TWO_LONG_GRAMS = 4,
    FEW_FRAMES = 3072,
    MANY_FRAMES = 12288,
    /* Fewer grams than this in a frame come by chance, as from words in the letters of bases. */
    LEAST_LONG_GRAMS = 64
};

/* Fills `scheme` and `rows` from `shape` and `vocabulary`. */
static bool fill_rows(struct gram_table *table, const struct kernels *kernels, gammafs_error *error)
{
    table->scheme = gram_scheme_of(table->shape, kernels);
    if (table->vocabulary.count == 0)
        return true;
    if (table->rows == NULL)
        table->rows = allocate(TRIGRAM_SLOTS, sizeof *table->rows, error);
    if (table->rows == NULL)
        return false;
    for (uint32_t slot = 0; slot < TRIGRAM_SLOTS; slot++)
        table->rows[slot] = gram_hashed_row(&table->scheme, slot);
    for (size_t rank = 0; rank < table->vocabulary.count; rank++) {
        const uint64_t value = table->vocabulary.values[rank];
        table->rows[value / 2] = gram_own_row(&table->scheme, rank, value);
    }
    return true;
}

bool gram_table_read(struct gram_table *table, const struct gram_map *map, gammafs_error *error)
{
    memcpy(table->shape, map->shape, sizeof table->shape);
    for (uint64_t rank = 0; rank < map->vocabulary.count; rank++) {
        const uint64_t value = column_get(&map->vocabulary, rank, error);
        if (failed(error) || value / 2 >= TRIGRAM_SLOTS ||
            (rank > 0 && value / 2 <= table->vocabulary.values[rank - 1] / 2))
            return fail_damaged(error, map->vocabulary.container, "its trigrams are out of order");
        if (!numbers_push(&table->vocabulary, value, error))
            return false;
    }
    return fill_rows(table, map->scheme.kernels, error);
}

void gram_table_free(struct gram_table *table)
{
    numbers_free(&table->vocabulary);
    free(table->rows);
}

void gram_table_mark(const struct gram_table *table, gammafs_bytes text, bool words_only,
                     uint8_t *marks)
{
    const uint32_t *row_of_slot = table->rows;
    uint32_t rows[3 * GRAM_BLOCK_BYTES];
    /* Blocks overlap, so that each gram lies wholly in one. */
    for (size_t start = 0; start + 3 <= text.length;
         start += GRAM_BLOCK_BYTES - (BASE_GRAM_BYTES - 1)) {
        const size_t length = minimum(GRAM_BLOCK_BYTES, text.length - start);
        table->scheme.kernels->trigram_slots(text.bytes + start, length, rows);
        const size_t looked_up = row_of_slot != NULL ? length - 2 : 0;
#pragma GCC unroll 8
        for (size_t trigram = 0; trigram < looked_up; trigram++)
            rows[trigram] = row_of_slot[rows[trigram]];
        for (size_t trigram = 0; row_of_slot == NULL && trigram + 3 <= length; trigram++)
            rows[trigram] = gram_hashed_row(&table->scheme, rows[trigram]);
        if (words_only) {
            for (size_t trigram = 0; trigram + 3 <= length; trigram++)
                if ((rows[trigram] & GRAM_WORD) != 0)
                    marks[rows[trigram] & GRAM_ROW_MASK] = 1;
            continue;
        }
        const size_t count = grams_add_long(&table->scheme, text.bytes + start, length, rows);
#pragma GCC unroll 8
        for (size_t index = 0; index < count; index++)
            marks[rows[index] & GRAM_ROW_MASK] = 1;
    }
}

/* ---- Choosing the table ---- */

struct trigram_count {
    uint16_t frames;
    uint16_t last_frame; /* its number in the sample, from 1 */
};

static uint64_t sampled_frame(const struct map_source *source, uint64_t index, uint64_t samples)
{
    return (2 * index + 1) * source->layout->frame_count / (2 * samples);
}

static void count_frame(const struct kernels *kernels, const struct buffer *frame, uint16_t number,
                        struct trigram_count *counts)
{
    uint32_t slots[GRAM_BLOCK_BYTES];
    for (size_t start = 0; start + 3 <= frame->length; start += GRAM_BLOCK_BYTES - 2) {
        const size_t length = minimum(GRAM_BLOCK_BYTES, frame->length - start);
        kernels->trigram_slots(frame->bytes + start, length, slots);
        for (size_t trigram = 0; trigram + 3 <= length; trigram++) {
            struct trigram_count *count = &counts[slots[trigram]];
            count->frames = (uint16_t)(count->frames + (count->last_frame != number));
            count->last_frame = number;
        }
    }
}

/* Each part of the sample has counts of its own, so that the threads share none. */
struct counting {
    const struct map_source *source;
    struct trigram_count *counts; /* TRIGRAM_SLOTS for each part */
    uint64_t counted[SAMPLE_PARTS];
    uint64_t parts;
};

static bool count_part(void *context, uint64_t part, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct counting *work = context;
    const struct map_source *source = work->source;
    const uint64_t samples = minimum(source->layout->frame_count, TRIGRAM_SAMPLE_FRAMES);
    struct buffer frame = {0};
    for (uint64_t index = part; index < samples && job_continues(source->job, error);
         index += work->parts) {
        bool raw = false;
        if (!source->read_frame(source->context, sampled_frame(source, index, samples), &frame,
                                &raw, error))
            break;
        work->counted[part] += !raw;
        if (!raw)
            count_frame(source->kernels, &frame, (uint16_t)work->counted[part],
                        work->counts + part * TRIGRAM_SLOTS);
    }
    buffer_free(&frame);
    return !failed(error);
}

/* Counts the sampled frames that hold each trigram, and in `*counted` all that are not raw. */
static struct trigram_count *count_trigrams(const struct map_source *source, uint64_t *counted,
                                            gammafs_error *error)
{
    struct counting work = {.source = source,
                            .parts = source->layout->frame_count < LONG_GRAM_SAMPLE_FRAMES
                                         ? 1
                                         : minimum(source->job->threads, SAMPLE_PARTS)};
    struct trigram_count *counts = work.counts =
        allocate_zeroed(work.parts * TRIGRAM_SLOTS, sizeof *counts, error);
    if (counts == NULL || !job_run(source->job, work.parts, count_part, &work, error)) {
        free(counts);
        return NULL;
    }
    for (size_t slot = TRIGRAM_SLOTS; slot < work.parts * TRIGRAM_SLOTS; slot++)
        counts[slot % TRIGRAM_SLOTS].frames += counts[slot].frames;
    for (size_t part = 0; part < work.parts; part++)
        *counted += work.counted[part];
    return counts;
}

/* The least count that earns an own row, among the trigrams of these slots. */
static uint64_t own_threshold(const struct trigram_count *counts, size_t slots, uint64_t counted)
{
    uint32_t with_count[TRIGRAM_SAMPLE_FRAMES + 1] = {0};
    for (size_t slot = 0; slot < slots; slot++)
        if (counts[slot].frames > 0)
            with_count[counts[slot].frames]++;
    const uint64_t least =
        maximum(maximum(LEAST_OWN_FRAMES, minimum(FEW_OWN_FRAMES, counted / FEW_OWN_DIVISOR)),
                counted * OWN_PERCENT / 100);
    uint64_t threshold = counted + 1;
    for (uint64_t rows = 0;
         threshold > least && rows + with_count[threshold - 1] <= MOST_OWN_ROWS / 2; threshold--)
        rows += with_count[threshold - 1];
    return threshold;
}

static bool is_trigram_of_bases(uint32_t slot)
{
    /* The 6 bits that stand for a letter are those of its upper case, less 0x40. */
    return slot < TRIGRAM_WORD_SLOTS && is_base((uint8_t)(0x40 + slot % 64)) &&
           is_base((uint8_t)(0x40 + slot / 64 % 64)) && is_base((uint8_t)(0x40 + slot / 4096));
}

static bool list_vocabulary(struct gram_table *table, const struct trigram_count *counts,
                            uint64_t counted, gammafs_error *error)
{
    /* Words and the rest have half the rows each, so that machine code cannot crowd words out. */
    const uint64_t thresholds[2] = {
        own_threshold(counts, TRIGRAM_WORD_SLOTS, counted),
        own_threshold(counts + TRIGRAM_WORD_SLOTS, TRIGRAM_SLOTS - TRIGRAM_WORD_SLOTS, counted)};
    for (uint32_t slot = 0; slot < TRIGRAM_SLOTS; slot++) {
        if (counts[slot].frames < thresholds[slot >= TRIGRAM_WORD_SLOTS])
            continue;
        /* Runs of bases have grams of their own. */
        const bool common = slot < TRIGRAM_WORD_SLOTS
                                ? !is_trigram_of_bases(slot)
                                : 100 * (uint64_t)counts[slot].frames >= COMMON_PERCENT * counted;
        if (!numbers_push(&table->vocabulary, 2 * (uint64_t)slot + common, error))
            return false;
    }
    table->shape[GRAMS_ROWS + GRAMS_OWN] = table->vocabulary.count;
    return true;
}

/* The value for so many frames, on the way from the one for few to the one for many. */
static uint64_t ease_for_frames(uint64_t of_few, uint64_t of_many, uint64_t frames)
{
    return ease(of_few, of_many, FEW_FRAMES, MANY_FRAMES, frames);
}

static uint64_t rows_per_two_grams(const struct map_options *options, size_t family,
                                   uint64_t frames)
{
    if (family == GRAMS_BASES)
        return ROWS_PER_TWO_BASE_GRAMS;
    return ease_for_frames(ROWS_PER_TWO_LONG_GRAMS, options->most_rows_per_two_grams, frames);
}

/*
 * Adds a frame's marks to each row's count of frames. Gives the number of marks that the frame
 * shares with an earlier one, summed over the earlier frames.
 */
static uint64_t count_shared(const uint8_t *marks, uint8_t *frames_of_rows)
{
    uint64_t shared = 0;
    for (size_t row = 0; row < MAX_FAMILY_ROWS; row++) {
        shared += (uint64_t)marks[row] * frames_of_rows[row];
        frames_of_rows[row] += marks[row];
    }
    return shared;
}

/* Hashes a sample to the most rows that there can be, and sizes each family by what was set. */
static bool size_long_families(struct gram_table *table, const struct map_source *source,
                               const struct map_options *options, struct buffer *frame,
                               gammafs_error *error)
{
    table->shape[GRAMS_ROWS + GRAMS_LONG] = table->shape[GRAMS_ROWS + GRAMS_BASES] =
        MAX_FAMILY_ROWS;
    if (!fill_rows(table, source->kernels, error))
        return false;
    const uint32_t *first_rows = table->scheme.first_rows;
    const size_t rows = gram_scheme_rows(&table->scheme);
    uint8_t *marks = allocate_zeroed(rows + MAX_FAMILY_ROWS, 1, error);
    uint64_t shared_bases = 0;
    uint64_t sums[GRAM_FAMILIES] = {0};
    uint64_t squares[GRAM_FAMILIES] = {0};
    const uint64_t samples = minimum(source->layout->frame_count, LONG_GRAM_SAMPLE_FRAMES);
    for (uint64_t index = 0; marks != NULL && index < samples; index++) {
        bool raw = false;
        if (!source->read_frame(source->context, sampled_frame(source, index, samples), frame, &raw,
                                error))
            break;
        memset(marks, 0, rows);
        gram_table_mark(table, (gammafs_bytes){frame->bytes, frame->length}, raw, marks);
        shared_bases += count_shared(marks + first_rows[GRAMS_BASES], marks + rows);
        for (size_t family = GRAMS_LONG; family < GRAM_FAMILIES; family++) {
            const uint64_t set =
                source->kernels->count_byte(marks + first_rows[family], MAX_FAMILY_ROWS, 1);
            sums[family] += set;
            squares[family] += set * set;
        }
    }
    free(marks);
    /* The mean is taken over grams and not over frames, so that frames without any do not count. */
    const uint64_t frame_bytes =
        spans_literal_bytes(source->layout->spans) / maximum(source->layout->frame_count, 1);
    for (size_t family = GRAMS_LONG; family < GRAM_FAMILIES; family++) {
        uint64_t typical = squares[family] / maximum(sums[family], 1);
        /* Frames are alike if they share most marks that they could. Each pair was counted once. */
        if (family == GRAMS_BASES &&
            200 * shared_bases > LIKE_PERCENT * sums[family] * (samples - 1)) {
            table->shape[GRAMS_BASE_SHARE] = BASE_SHARE_OF_LIKE_FRAMES;
            typical = typical * BASE_SHARE_OF_LIKE_FRAMES / BASE_SHARE;
        }
        const bool wanted = typical >= minimum(LEAST_LONG_GRAMS, frame_bytes / 16);
        table->shape[GRAMS_ROWS + family] =
            wanted ? minimum(rows_per_two_grams(options, family, source->layout->frame_count) *
                                 typical / 2,
                             MAX_FAMILY_ROWS)
                   : 0;
    }
    return !failed(error);
}

bool gram_table_choose(struct gram_table *table, const struct map_source *source,
                       const struct map_options *options, gammafs_error *error)
{
    const uint64_t most_hashed = HASHED_ROWS_PER_FRAME * maximum(source->layout->frame_count, 1);
    table->shape[GRAMS_STRIPE_FRAMES] =
        options->stripe_frames != 0 ? options->stripe_frames : MAX_STRIPE_FRAMES;
    table->shape[GRAMS_LONG_SHARE] =
        ease_for_frames(LONG_SHARE, LONG_SHARE_OF_MANY, source->layout->frame_count);
    table->shape[GRAMS_BASE_SHARE] = BASE_SHARE;
    table->shape[GRAMS_ROWS + GRAMS_WORD] = minimum(WORD_ROWS, most_hashed);
    table->shape[GRAMS_ROWS + GRAMS_OTHER] = minimum(OTHER_ROWS, most_hashed);
    if (source->layout->frame_count < LEAST_OWN_FRAMES)
        return fill_rows(table, source->kernels, error);
    struct buffer frame = {0};
    uint64_t counted = 0;
    struct trigram_count *counts = count_trigrams(source, &counted, error);
    const bool listed = counts != NULL && list_vocabulary(table, counts, counted, error);
    free(counts);
    const bool chosen = listed && size_long_families(table, source, options, &frame, error) &&
                        fill_rows(table, source->kernels, error);
    buffer_free(&frame);
    return chosen;
}
