/* Walks along a gene and a text, and has parasail find the way wherever they differ much. */
#include "dna/local_aligner.h"

#include "dna/memo.h"
#include "dna/parasail_soname.h"
#include "support/library.h"

#include <parasail.h>
#include <stdlib.h>

/* parasail has tens of thousands of symbols, which would slow the start of every command. */
#define PARASAIL_FUNCTIONS(each)                                                                  \
    each(parasail_matrix_create) each(parasail_matrix_set_value) each(parasail_matrix_free)       \
        each(parasail_sw_trace_scan_16) each(parasail_result_get_cigar) each(parasail_cigar_free) \
            each(parasail_result_free) each(parasail_cigar_decode_op)                             \
                each(parasail_cigar_decode_len)

/*
 * The letter of each code, and a mark. Both sides of a block start with the mark, which scores so
 * much that the best local alignment starts there.
 */
#define ALPHABET CODE_LETTERS "#"

enum {
    MARK = CODE_COUNT,
    /* The small block settles a lone gap at a tenth of the cost. The large one spans MOST_DROP. */
    SMALL_BLOCK = 48,
    LARGE_BLOCK = 256,
    /* parasail gets the scores times this, and 1 more for a match, so that more matches win a tie.
     */
    SCALE = 16,
    SCALED_MATCH = SCALE * MATCH_SCORE + 1,
    SCALED_MISMATCH = -SCALE * MISMATCH_COST,
    MARK_SCORE = SCALED_MATCH * (LARGE_BLOCK + 1),
    /* A run of this many matches is taken to lie on the best alignment. */
    SURE_RUN = 20,
    /* Ends an alignment without gaps, which only has to tell how promising a seed is. */
    MOST_UNGAPPED_DROP = 10 * MISMATCH_COST,
    MOST_UNKNOWN_LETTERS = MOST_DROP / MISMATCH_COST
};

/* parasail gives up once a score plus the highest of its matrix would overflow. */
_Static_assert(2 * MARK_SCORE + SCALED_MATCH * LARGE_BLOCK < INT16_MAX, "a score fits 16 bits");

struct local_aligner {
    const struct panel *panel;
    parasail_matrix_t *matrix;
    struct memo *paths; /* related genomes differ from a gene in the same few blocks */
    struct {
        PARASAIL_FUNCTIONS(LIBRARY_POINTER)
    } call;
};

static int score_letters(const struct panel *panel, int gene_code, int text_code)
{
    if (gene_code == MARK || text_code == MARK)
        return gene_code == text_code ? MARK_SCORE : SCALED_MISMATCH;
    return panel_matches(panel, (uint8_t)ALPHABET[gene_code], (uint8_t)ALPHABET[text_code])
               ? SCALED_MATCH
               : SCALED_MISMATCH;
}

struct local_aligner *local_aligner_new(const struct panel *panel, gammafs_error *error)
{
    struct local_aligner *aligner = allocate_zeroed(1, sizeof *aligner, error);
    if (aligner != NULL && library_load(SONAME_PARASAIL, PARASAIL_FUNCTIONS(LIBRARY_NAME),
                                        &aligner->call, NULL, error))
        aligner->matrix = aligner->call.parasail_matrix_create(ALPHABET, 1, -1);
    if (aligner == NULL || aligner->matrix == NULL) {
        free(aligner);
        (void)fail_memory(error);
        return NULL;
    }
    aligner->panel = panel;
    aligner->paths = memo_new(error);
    if (aligner->paths == NULL) {
        local_aligner_free(aligner);
        return NULL;
    }
    /* A row is a letter of parasail's second sequence, which is the text. */
    for (int row = 0; row <= MARK; row++)
        for (int column = 0; column <= MARK; column++)
            aligner->call.parasail_matrix_set_value(aligner->matrix, row, column,
                                                    score_letters(panel, column, row));
    return aligner;
}

void local_aligner_free(struct local_aligner *aligner)
{
    if (aligner == NULL)
        return;
    aligner->call.parasail_matrix_free(aligner->matrix);
    memo_free(aligner->paths);
    free(aligner);
}

/* ---- One direction ---- */

/* An alignment from the anchor outwards. */
struct progress {
    uint32_t letters; /* of the gene */
    uint32_t bytes;   /* of the text */
    uint32_t matches;
    uint32_t columns;
    int32_t score;
    /* The least and the greatest excess of bytes over letters so far. */
    int32_t least_shift;
    int32_t most_shift;
};

struct extension {
    const struct panel *panel;
    const uint8_t *gene; /* the first letter in that direction */
    const uint8_t *text;
    ptrdiff_t step; /* 1 or -1 */
    uint32_t gene_length;
    uint32_t text_length;
    struct progress now;
    struct progress best;
};

static struct extension start_extension(const struct panel *panel, struct panel_strand gene,
                                        gammafs_bytes text, uint32_t offset, uint32_t place,
                                        bool is_forward)
{
    /* Backwards from the first byte, the pointer stays inside the text and is never read. */
    return (struct extension){.panel = panel,
                              .gene = panel->letters + place - !is_forward,
                              .text = text.bytes + excess(offset, !is_forward),
                              .step = is_forward ? 1 : -1,
                              .gene_length = is_forward ? gene.end - place : place - gene.start,
                              .text_length = is_forward ? (uint32_t)text.length - offset : offset};
}

static uint8_t letter_ahead(const struct extension *extension, uint32_t distance)
{
    return extension->gene[extension->step * (ptrdiff_t)(extension->now.letters + distance)];
}

static uint8_t byte_ahead(const struct extension *extension, uint32_t distance)
{
    return extension->text[extension->step * (ptrdiff_t)(extension->now.bytes + distance)];
}

/* How many columns may follow without a gap. */
static uint32_t columns_left(const struct extension *extension)
{
    return (uint32_t)minimum(extension->gene_length - extension->now.letters,
                             extension->text_length - extension->now.bytes);
}

/* How many bytes agree from these two backwards, in whole words of 8, up to `limit`. */
static size_t common_words_backwards(const uint8_t *first, const uint8_t *second, size_t limit)
{
    size_t length = 0;
    while (length + EQUAL_BLOCK_BYTES <= limit &&
           are_blocks_equal(first - length - (EQUAL_BLOCK_BYTES - 1),
                            second - length - (EQUAL_BLOCK_BYTES - 1)))
        length += EQUAL_BLOCK_BYTES;
    while (length + 8 <= limit && load_64(first - length - 7) == load_64(second - length - 7))
        length += 8;
    return length;
}

/* Counts the matches that start `skipped` columns ahead, up to `most`. */
static uint32_t count_matches(const struct extension *extension, uint32_t skipped, uint32_t most)
{
    const uint32_t end = (uint32_t)minimum(columns_left(extension), (uint64_t)skipped + most);
    uint32_t next = skipped;
    while (next < end && panel_matches(extension->panel, letter_ahead(extension, next),
                                       byte_ahead(extension, next))) {
        const uint8_t *gene =
            extension->gene + extension->step * (ptrdiff_t)(extension->now.letters + next);
        const uint8_t *text =
            extension->text + extension->step * (ptrdiff_t)(extension->now.bytes + next);
        const size_t equal = extension->step > 0 ? long_common_prefix(gene, text, end - next)
                                                 : common_words_backwards(gene, text, end - next);
        next += (uint32_t)maximum(equal, 1);
    }
    return next - skipped;
}

static void add_pairs(struct extension *extension, uint32_t count, bool are_matches)
{
    struct progress *now = &extension->now;
    now->letters += count;
    now->bytes += count;
    now->columns += count;
    now->matches += are_matches ? count : 0;
    now->score += (int32_t)count * (are_matches ? MATCH_SCORE : -MISMATCH_COST);
    if (now->score >= extension->best.score)
        extension->best = *now;
}

static void add_gap(struct extension *extension, uint32_t length, bool is_in_gene_alone)
{
    struct progress *now = &extension->now;
    *(is_in_gene_alone ? &now->letters : &now->bytes) += length;
    now->columns += length;
    now->score -= GAP_OPEN_COST + (int32_t)length * GAP_BASE_COST;
    const int32_t shift = (int32_t)now->bytes - (int32_t)now->letters;
    now->least_shift = shift < now->least_shift ? shift : now->least_shift;
    now->most_shift = shift > now->most_shift ? shift : now->most_shift;
}

static int32_t drop_of(const struct extension *extension)
{
    return extension->best.score - extension->now.score;
}

/* ---- Without gaps ---- */

/* The longest run of matches: its length, and how far its middle is from the seed. */
struct longest_run {
    uint32_t length;
    int64_t middle;
};

static void extend_without_gaps(struct extension *extension, struct longest_run *longest)
{
    while (columns_left(extension) > 0 && drop_of(extension) <= MOST_UNGAPPED_DROP) {
        const uint32_t run = count_matches(extension, 0, UINT32_MAX);
        const int64_t middle = extension->step * (int64_t)(extension->now.bytes + run / 2);
        add_pairs(extension, (uint32_t)maximum(run, 1), run > 0);
        if (run > longest->length && drop_of(extension) == 0)
            *longest = (struct longest_run){run, middle};
    }
}

/* Joins the extensions to both sides of a column. */
static struct local_alignment join(struct panel_strand gene, uint32_t offset, uint32_t place,
                                   struct progress left, struct progress right)
{
    const int32_t least =
        right.least_shift < -left.most_shift ? right.least_shift : -left.most_shift;
    const int32_t most =
        right.most_shift > -left.least_shift ? right.most_shift : -left.least_shift;
    return (struct local_alignment){.gene = gene,
                                    .start = offset - left.bytes,
                                    .end = offset + right.bytes,
                                    .first_place = place - left.letters,
                                    .end_place = place + right.letters,
                                    .matches = left.matches + right.matches,
                                    .columns = left.columns + right.columns,
                                    .score = left.score + right.score,
                                    .low_diagonal = (int64_t)offset - place + least,
                                    .high_diagonal = (int64_t)offset - place + most};
}

struct local_alignment align_without_gaps(const struct panel *panel, gammafs_bytes text,
                                          uint32_t offset, uint32_t place)
{
    const struct panel_strand gene = panel_strand_at(panel, place);
    struct extension left = start_extension(panel, gene, text, offset, place, false);
    struct extension right = start_extension(panel, gene, text, offset, place, true);
    struct longest_run longest = {0};
    extend_without_gaps(&left, &longest);
    extend_without_gaps(&right, &longest);
    struct local_alignment alignment = join(gene, offset, place, left.best, right.best);
    alignment.anchor = (uint32_t)(offset + longest.middle);
    return alignment;
}

/* ---- With gaps ---- */

/* A run of a CIGAR string. 'I' has letters of the gene alone, and 'D' bytes of the text alone. */
struct operation {
    uint16_t length;
    uint16_t kind;
};

/* The alignment of a block, without the mark. */
struct path {
    size_t count;
    struct operation operations[1 + 2 * LARGE_BLOCK];
};

/* Both sides of a block start with the mark. */
struct block {
    uint8_t gene[1 + LARGE_BLOCK];
    uint8_t text[1 + LARGE_BLOCK];
    uint32_t letters; /* after the mark */
    uint32_t bytes;
};

static inline lanes larger(lanes one, lanes other)
{
    uint8_t ones[LANES];
    uint8_t others[LANES];
    lanes_store(ones, one);
    lanes_store(others, other);
    for (size_t lane = 0; lane < LANES; lane++)
        ones[lane] = ones[lane] > others[lane] ? ones[lane] : others[lane];
    return lanes_load(ones);
}

/*
 * Whether the best alignment of a block is sure to end within SMALL_BLOCK. Most large blocks lie
 * past the end of all likeness, and this bound on their scores costs a fraction of an alignment. It
 * goes by antidiagonals, lets a gap change sides for nothing, and lets no score fall below a floor.
 */
static bool is_dead_end(const struct panel *panel, const struct block *block)
{
    enum {
        ROOM = LARGE_BLOCK + 3 * LANES,
        ZERO = 200, /* no score within SMALL_BLOCK antidiagonals overflows a byte */
        FLOOR = 2 * GAP_OPEN_COST,
        AMBIGUOUS = CODE_COUNT
    };
    /* All arrays start at LANES. The text is reversed, so that it runs along an antidiagonal. */
    uint8_t gene[ROOM] = {0};
    uint8_t text[ROOM] = {0};
    for (uint32_t index = 1; index <= block->letters; index++) {
        const uint8_t code = panel->codes[block->gene[index]];
        gene[LANES + index] = code_is_one_base(code) ? code : code | AMBIGUOUS;
    }
    for (uint32_t index = 1; index <= block->bytes; index++) {
        const uint8_t code = panel->codes[block->text[index]];
        text[LANES + block->bytes - index] = code_is_one_base(code) ? code : AMBIGUOUS;
    }
    uint8_t scores[2][ROOM];
    uint8_t in_gap[ROOM]; /* the score with a gap opened */
    memset(scores, FLOOR, sizeof scores);
    memset(in_gap, FLOOR, sizeof in_gap);
    scores[0][LANES] = ZERO;
    in_gap[LANES] = ZERO - GAP_OPEN_COST;
    for (uint32_t sum = 1; sum <= block->letters + block->bytes; sum++) {
        uint8_t *const score = scores[sum % 2];
        const size_t first = LANES + excess(sum, block->bytes) / LANES * LANES;
        lanes best = {0};
        for (size_t at = LANES + minimum(sum, block->letters) / LANES * LANES; at >= first;
             at -= LANES) {
            const lanes shared =
                lanes_load(gene + at) & lanes_load(text + (at + block->bytes - sum));
            const lanes paired = lanes_load(score + at - 1) + MATCH_SCORE -
                                 ((lanes)(shared == 0) & (MATCH_SCORE + MISMATCH_COST));
            lanes gap =
                larger(lanes_load(in_gap + at), lanes_load(in_gap + at - 1)) - GAP_BASE_COST;
            const lanes cell = larger(larger(paired, lanes_repeat(FLOOR)), gap);
            gap = larger(gap, cell - GAP_OPEN_COST);
            lanes_store(score + at, cell);
            lanes_store(in_gap + at, gap);
            best = larger(best, cell);
        }
        /* The tie-break adds 1 / SCALE for each match. */
        if (sum > SMALL_BLOCK && lanes_any(best >= lanes_repeat((uint8_t)(ZERO - sum / 2 / SCALE))))
            return false;
    }
    return true;
}

static bool run_parasail(const struct local_aligner *aligner, const struct block *block,
                         struct path *path, gammafs_error *error)
{
    const bool is_small = maximum(block->letters, block->bytes) <= SMALL_BLOCK;
    const uint32_t most =
        is_small || is_dead_end(aligner->panel, block) ? SMALL_BLOCK : LARGE_BLOCK;
    const char *gene = (const char *)block->gene;
    const char *text = (const char *)block->text;
    const int gene_length = 1 + (int)minimum(block->letters, most);
    const int text_length = 1 + (int)minimum(block->bytes, most);
    parasail_result_t *result = aligner->call.parasail_sw_trace_scan_16(
        gene, gene_length, text, text_length, SCALE * (GAP_OPEN_COST + GAP_BASE_COST),
        SCALE * GAP_BASE_COST, aligner->matrix);
    if (result == NULL)
        return fail_memory(error);
    parasail_cigar_t *cigar = aligner->call.parasail_result_get_cigar(
        result, gene, gene_length, text, text_length, aligner->matrix);
    aligner->call.parasail_result_free(result);
    if (cigar == NULL)
        return fail_memory(error);
    path->count = 0;
    for (int index = 0; index < cigar->len; index++) {
        const uint32_t length =
            aligner->call.parasail_cigar_decode_len(cigar->seq[index]) - (index == 0);
        const char kind = aligner->call.parasail_cigar_decode_op(cigar->seq[index]);
        if (length > 0)
            path->operations[path->count++] = (struct operation){(uint16_t)length, (uint8_t)kind};
    }
    aligner->call.parasail_cigar_free(cigar);
    return true;
}

/* Writes the mark, and then `count` letters in the direction of `step`, in parasail's alphabet. */
static void spell_side(const struct panel *panel, const uint8_t *letters, ptrdiff_t step,
                       uint32_t count, uint8_t *side)
{
    side[0] = (uint8_t)ALPHABET[MARK];
    for (ptrdiff_t index = 0; index < count; index++)
        side[1 + index] = (uint8_t)ALPHABET[panel->codes[letters[step * index]]];
}

/* Finds the best alignment that starts here, and stays within these many letters and bytes. */
static bool find_path(const struct local_aligner *aligner, const struct extension *extension,
                      uint32_t letters, uint32_t bytes, struct path *path, gammafs_error *error)
{
    const ptrdiff_t step = extension->step;
    const uint8_t *gene = extension->gene + step * extension->now.letters;
    const uint8_t *text = extension->text + step * extension->now.bytes;
    /* Most blocks are known, so the memo takes them as they stand. */
    uint8_t sides[2 * LARGE_BLOCK];
    memcpy(sides, step > 0 ? gene : gene + 1 - letters, letters);
    memcpy(sides + letters, step > 0 ? text : text + 1 - bytes, bytes);
    const struct memo_key key =
        memo_key(aligner, 2 * letters + (step > 0), (gammafs_bytes){sides, letters + bytes});
    gammafs_bytes known;
    if (memo_find(aligner->paths, &key, &known)) {
        path->count = known.length / sizeof *path->operations;
        memcpy(path->operations, known.bytes, known.length);
        return true;
    }
    struct block block = {.letters = letters, .bytes = bytes};
    spell_side(aligner->panel, gene, step, letters, block.gene);
    spell_side(aligner->panel, text, step, bytes, block.text);
    return run_parasail(aligner, &block, path, error) &&
           memo_keep(aligner->paths, &key, path->operations, path->count * sizeof *path->operations,
                     error);
}

/* parasail tells matches by equal letters, so the pairs are compared again by the panel's rules. */
static void follow_path(struct extension *extension, const struct path *path)
{
    for (size_t index = 0; index < path->count && drop_of(extension) <= MOST_DROP; index++) {
        const struct operation operation = path->operations[index];
        if (operation.kind == 'I' || operation.kind == 'D') {
            add_gap(extension, operation.length, operation.kind == 'I');
            continue;
        }
        for (uint32_t left = operation.length; left > 0 && drop_of(extension) <= MOST_DROP;) {
            const uint32_t run = count_matches(extension, 0, left);
            add_pairs(extension, (uint32_t)maximum(run, 1), run > 0);
            left -= (uint32_t)maximum(run, 1);
        }
    }
}

/*
 * The end of a path was chosen blind to what lies beyond its block, so the path is cut after its
 * last sure run. A large block without one keeps about its first half.
 */
static void cut_path(struct path *path, uint32_t block)
{
    size_t kept = 0;
    uint32_t columns = 0;
    for (size_t index = 0; index < path->count; index++) {
        const struct operation operation = path->operations[index];
        const bool is_early = block == LARGE_BLOCK && (columns < block / 2 || kept == 0);
        if (operation.kind == '=' && (operation.length >= SURE_RUN || is_early))
            kept = index + 1;
        columns += operation.length;
    }
    path->count = kept;
}

/* Ends the text at a run of Ns that starts in the next block, if no alignment could cross it. */
static void end_at_unknown_run(struct extension *extension, uint32_t block)
{
    const uint32_t left = extension->text_length - extension->now.bytes;
    /* Such a run holds a multiple of MOST_UNKNOWN_LETTERS. */
    bool may_have_run = false;
    for (uint32_t next = MOST_UNKNOWN_LETTERS; next < minimum(left, block + MOST_UNKNOWN_LETTERS);
         next += MOST_UNKNOWN_LETTERS)
        may_have_run |= extension->panel->bases[byte_ahead(extension, next)] == 0;
    for (uint32_t next = 0, run = 0; may_have_run && next < left && next - run < block; next++) {
        run = extension->panel->bases[byte_ahead(extension, next)] == 0 ? run + 1 : 0;
        if (run > MOST_UNKNOWN_LETTERS) {
            extension->text_length = extension->now.bytes + next + 1 - run;
            return;
        }
    }
}

/* Aligns the next `block` letters and bytes, and moves on by the part that can be trusted. */
static bool align_block(const struct local_aligner *aligner, struct extension *extension,
                        uint32_t block, bool *has_ended, gammafs_error *error)
{
    end_at_unknown_run(extension, block);
    /* A gap pays only if more matches follow it than it has bases. */
    const uint32_t useful = 2 * columns_left(extension);
    const uint64_t letters = minimum(extension->gene_length - extension->now.letters, useful);
    const uint64_t bytes = minimum(extension->text_length - extension->now.bytes, useful);
    struct path path;
    if (!find_path(aligner, extension, (uint32_t)minimum(letters, block),
                   (uint32_t)minimum(bytes, block), &path, error))
        return false;
    *has_ended = maximum(letters, bytes) <= block;
    if (!*has_ended)
        cut_path(&path, block);
    follow_path(extension, &path);
    return true;
}

/* Counts the mismatches ahead that are Ns or the like, up to one more than can be crossed. */
static uint32_t count_unknown(const struct extension *extension)
{
    const uint32_t most = (uint32_t)minimum(columns_left(extension), MOST_UNKNOWN_LETTERS + 1);
    uint32_t count = 0;
    while (count < most && extension->panel->bases[byte_ahead(extension, count)] == 0 &&
           !panel_matches(extension->panel, letter_ahead(extension, count),
                          byte_ahead(extension, count)))
        count++;
    return count;
}

static bool extend_with_gaps(const struct local_aligner *aligner, struct extension *extension,
                             gammafs_error *error)
{
    for (bool has_ended = false; !has_ended && drop_of(extension) <= MOST_DROP;) {
        add_pairs(extension, count_matches(extension, 0, UINT32_MAX), true);
        const uint32_t unknown = count_unknown(extension);
        if (unknown == columns_left(extension) || unknown > MOST_UNKNOWN_LETTERS)
            break;
        const uint32_t mismatches = (uint32_t)maximum(unknown, 1);
        if (count_matches(extension, mismatches, SURE_RUN) == SURE_RUN) {
            add_pairs(extension, mismatches, false);
            continue;
        }
        const uint32_t before = extension->now.columns;
        if (!align_block(aligner, extension, SMALL_BLOCK, &has_ended, error) ||
            (extension->now.columns == before && !has_ended &&
             !align_block(aligner, extension, LARGE_BLOCK, &has_ended, error)))
            return false;
        has_ended |= extension->now.columns == before;
    }
    return true;
}

bool align_with_gaps(const struct local_aligner *aligner, gammafs_bytes text,
                     struct local_alignment *alignment, gammafs_error *error)
{
    const struct panel_strand gene = alignment->gene;
    const uint32_t offset = alignment->anchor;
    const uint32_t place = (uint32_t)(offset - alignment->low_diagonal);
    struct extension left = start_extension(aligner->panel, gene, text, offset, place, false);
    struct extension right = start_extension(aligner->panel, gene, text, offset, place, true);
    if (!extend_with_gaps(aligner, &left, error) || !extend_with_gaps(aligner, &right, error))
        return false;
    *alignment = join(gene, offset, place, left.best, right.best);
    return true;
}
