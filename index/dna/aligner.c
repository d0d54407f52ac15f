/* Gives edlib the rules by which a primer matches, and picks the hits among its best alignments. */
#include "dna/aligner.h"

#include "dna/edlib_soname.h"
#include "support/bits.h"
#include "support/escape.h"
#include "support/library.h"
#include "support/memory.h"

#include <edlib.h>
#include <stdlib.h>

/* edlib brings the C++ library along, which would slow the start of every command if linked. */
#define EDLIB_FUNCTIONS(each) each(edlibAlign) each(edlibFreeAlignResult)

struct aligner {
    const struct primer *primer;
    uint32_t edits;
    struct {
        EDLIB_FUNCTIONS(LIBRARY_POINTER)
    } call;
    /*
     * edlib's equalities hold both ways, but an N in a genome must not match an A in the pattern.
     * So the pattern has its ambiguous codes in lower case, which no sequence of the text has.
     */
    EdlibEqualityPair equalities[CODE_COUNT * CODE_COUNT];
    int equality_count;
    char letters[]; /* for each strand the pattern, and then the same backwards */
};

bool alignments_push(struct alignments *list, struct alignment alignment, gammafs_error *error)
{
    if (!reserve(&list->items, &list->capacity, list->count + 1, sizeof alignment, error))
        return false;
    list->items[list->count++] = alignment;
    return true;
}

static char letter_of(uint8_t code)
{
    const uint8_t letter = (uint8_t)CODE_LETTERS[code];
    return (char)(code_is_one_base(code) ? letter : fold_byte(letter));
}

struct aligner *aligner_new(const struct primer *primer, uint32_t edits, gammafs_error *error)
{
    const size_t length = primer->length;
    struct aligner *aligner =
        allocate_zeroed(sizeof *aligner + 2 * length * STRAND_COUNT, 1, error);
    if (aligner == NULL ||
        !library_load(SONAME_EDLIB, EDLIB_FUNCTIONS(LIBRARY_NAME), &aligner->call, NULL, error)) {
        free(aligner);
        return NULL;
    }
    aligner->primer = primer;
    aligner->edits = edits;
    uint32_t used_codes = 0;
    for (size_t strand = 0; strand < STRAND_COUNT; strand++) {
        char *letters = aligner->letters + 2 * length * strand;
        for (size_t offset = 0; offset < length; offset++) {
            const uint8_t code = primer->strands[strand].codes[offset];
            letters[offset] = letters[2 * length - 1 - offset] = letter_of(code);
            used_codes |= 1U << code;
        }
    }
    for (uint8_t code = 1; code < (uint8_t)CODE_COUNT; code++)
        for (char letter = 'A'; (used_codes >> code) % 2 != 0 && letter <= 'Z'; letter++)
            if (letter != letter_of(code) && primer_matches(primer, code, (uint8_t)letter))
                aligner->equalities[aligner->equality_count++] =
                    (EdlibEqualityPair){letter_of(code), letter};
    return aligner;
}

/* Free `result` after a failure too. A negative distance in it means too many edits. */
static bool run_edlib(const struct aligner *aligner, uint32_t strand, bool backwards,
                      gammafs_bytes text, EdlibAlignConfig config, EdlibAlignResult *result,
                      gammafs_error *error)
{
    const size_t length = aligner->primer->length;
    config.additionalEqualities = aligner->equalities;
    config.additionalEqualitiesLength = aligner->equality_count;
    *result =
        aligner->call.edlibAlign(aligner->letters + length * (2 * strand + backwards), (int)length,
                                 (const char *)text.bytes, (int)text.length, config);
    return result->status == EDLIB_STATUS_OK ||
           fail(error, GAMMAFS_ERROR_SYSTEM, "edlib could not align a sequence");
}

/* Whether substitutions alone make the start of `text` a match at that distance. */
static bool matches_without_gaps(const struct aligner *aligner, uint32_t strand, gammafs_bytes text,
                                 uint32_t distance)
{
    const struct primer *primer = aligner->primer;
    return text.length >= primer->length &&
           primer_differences(primer, primer->strands[strand].codes, text.bytes, primer->length,
                              distance) <= distance;
}

struct picking {
    const struct aligner *aligner;
    uint32_t strand;
    gammafs_bytes text;
    const uint8_t *backwards; /* the text reversed: edlib's ends in it are the starts of matches */
    struct alignments *hits;
};

static gammafs_bytes part_of(const struct picking *picking, size_t from, size_t to)
{
    return (gammafs_bytes){picking->text.bytes + from, to - from};
}

/* Sets the end of the longest match that has the hit's start and distance, and ends by `to`. */
static bool find_end(const struct picking *picking, size_t to, struct alignment *hit,
                     gammafs_error *error)
{
    const struct aligner *aligner = picking->aligner;
    const size_t limit = minimum(to, hit->start + aligner->primer->length + hit->distance);
    const EdlibAlignConfig config = {.k = (int)hit->distance, .mode = EDLIB_MODE_SHW};
    EdlibAlignResult result;
    if (run_edlib(aligner, picking->strand, false, part_of(picking, hit->start, limit), config,
                  &result, error)) {
        if (result.numLocations > 0)
            hit->end = hit->start + (size_t)result.endLocations[result.numLocations - 1] + 1;
        else
            error_set(error, GAMMAFS_ERROR_SYSTEM, "edlib found no end for an alignment");
    }
    aligner->call.edlibFreeAlignResult(result);
    return !failed(error);
}

static bool pick_hits(const struct picking *picking, size_t from, size_t to, gammafs_error *error);

/* Takes the best matches of [from, to) from left to right, and looks for worse ones between. */
static bool take_best(const struct picking *picking, const EdlibAlignResult *best, size_t from,
                      size_t to, gammafs_error *error)
{
    const struct aligner *aligner = picking->aligner;
    const uint32_t distance = (uint32_t)best->editDistance;
    size_t taken_end = from;
    for (int gapped = 0; gapped < 2 && taken_end == from; gapped++) {
        for (int index = best->numLocations; index-- > 0;) {
            const size_t start = to - 1 - (size_t)best->endLocations[index];
            struct alignment hit = {start, start + aligner->primer->length, distance,
                                    picking->strand, 0};
            if (start < taken_end ||
                (!gapped && !matches_without_gaps(aligner, picking->strand,
                                                  part_of(picking, start, to), distance)))
                continue;
            if ((gapped && !find_end(picking, to, &hit, error)) ||
                !pick_hits(picking, taken_end, start, error) ||
                !alignments_push(picking->hits, hit, error))
                return false;
            taken_end = hit.end;
        }
    }
    return pick_hits(picking, taken_end, to, error);
}

static bool pick_hits(const struct picking *picking, size_t from, size_t to, gammafs_error *error)
{
    const struct aligner *aligner = picking->aligner;
    if (to - from < aligner->primer->length - aligner->edits)
        return true;
    const gammafs_bytes text = {picking->backwards + (picking->text.length - to), to - from};
    const EdlibAlignConfig config = {.k = (int)aligner->edits, .mode = EDLIB_MODE_HW};
    EdlibAlignResult best;
    const bool picked = run_edlib(aligner, picking->strand, true, text, config, &best, error) &&
                        (best.numLocations == 0 || take_best(picking, &best, from, to, error));
    aligner->call.edlibFreeAlignResult(best);
    return picked;
}

bool aligner_find(const struct aligner *aligner, uint32_t strand, gammafs_bytes text,
                  struct alignments *hits, gammafs_error *error)
{
    uint8_t *backwards = allocate(text.length, 1, error);
    if (backwards == NULL)
        return false;
    for (size_t offset = 0; offset < text.length; offset++)
        backwards[offset] = text.bytes[text.length - 1 - offset];
    const struct picking picking = {aligner, strand, text, backwards, hits};
    const bool picked = pick_hits(&picking, 0, text.length, error);
    free(backwards);
    return picked;
}

static bool append_operations(struct buffer *cigar, const uint8_t *operations, size_t count,
                              gammafs_error *error)
{
    static const char names[] = {[EDLIB_EDOP_MATCH] = '=',
                                 [EDLIB_EDOP_INSERT] = 'I',
                                 [EDLIB_EDOP_DELETE] = 'D',
                                 [EDLIB_EDOP_MISMATCH] = 'X'};
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && operations[end] == operations[start])
            end++;
        if (!append_number(cigar, end - start, error) ||
            !append_byte(cigar, names[operations[start]], error))
            return false;
    }
    return true;
}

static bool append_substitutions(const struct primer *primer, uint32_t strand, gammafs_bytes text,
                                 struct buffer *cigar, gammafs_error *error)
{
    uint8_t *operations = allocate(text.length, 1, error);
    if (operations == NULL)
        return false;
    for (size_t offset = 0; offset < text.length; offset++)
        operations[offset] =
            primer_matches(primer, primer->strands[strand].codes[offset], text.bytes[offset])
                ? EDLIB_EDOP_MATCH
                : EDLIB_EDOP_MISMATCH;
    const bool appended = append_operations(cigar, operations, text.length, error);
    free(operations);
    return appended;
}

bool aligner_append_cigar(const struct aligner *aligner, const struct alignment *hit,
                          gammafs_bytes text, struct buffer *cigar, gammafs_error *error)
{
    /* edlib may spell two substitutions as an insertion and a deletion. */
    if (text.length == aligner->primer->length &&
        matches_without_gaps(aligner, hit->strand, text, hit->distance))
        return append_substitutions(aligner->primer, hit->strand, text, cigar, error);
    const EdlibAlignConfig config = {
        .k = (int)hit->distance, .mode = EDLIB_MODE_NW, .task = EDLIB_TASK_PATH};
    EdlibAlignResult result;
    const bool appended =
        run_edlib(aligner, hit->strand, false, text, config, &result, error) &&
        append_operations(cigar, result.alignment, (size_t)result.alignmentLength, error);
    aligner->call.edlibFreeAlignResult(result);
    return appended;
}
