/* Parses a primer, compares it with text, and scans for it on both strands. */
#include "dna/primer.h"

#include <stdlib.h>

/* A, C, G, T against T, G, C, A: the four bits in reverse. */
static uint8_t complement(uint8_t code)
{
    return (uint8_t)((code & 1) << 3 | (code & 2) << 1 | (code & 4) >> 1 | (code & 8) >> 3);
}

void fill_matched_codes(uint16_t matched_codes[UINT8_MAX + 1])
{
    for (uint8_t code = 1; code < (uint8_t)CODE_COUNT; code++) {
        uint16_t matched = 0;
        for (uint8_t other = 1; other < (uint8_t)CODE_COUNT; other++)
            if (other == code || (code_is_one_base(code) && (other & code) != 0))
                matched |= (uint16_t)(1U << other);
        const uint8_t letter = (uint8_t)CODE_LETTERS[code];
        matched_codes[letter] = matched;
        matched_codes[fold_byte(letter)] = matched;
    }
    matched_codes['U'] = matched_codes['T'];
    matched_codes['u'] = matched_codes['T'];
}

/* Spreads the probes evenly over the plain bases, so that no repeat in the primer has them all. */
static void choose_probes(const struct primer *primer, struct strand *strand)
{
    uint64_t plain = 0;
    for (size_t offset = 0; offset < primer->length; offset++)
        plain += code_is_one_base(strand->codes[offset]);
    const uint64_t wanted =
        minimum(plain, PROBES_WITHOUT_MISMATCHES + PROBES_PER_MISMATCH * primer->mismatches);
    uint64_t seen = 0;
    for (size_t offset = 0; strand->probe_count < wanted; offset++) {
        const uint8_t code = strand->codes[offset];
        if (!code_is_one_base(code) || seen++ * wanted < strand->probe_count * plain)
            continue;
        /* Bit 5 is the letter's case, and bit 0 tells U from T. */
        const uint8_t letter = (uint8_t)CODE_LETTERS[code];
        strand->probes[strand->probe_count++] =
            (struct primer_probe){.offset = offset,
                                  .mask = lanes_repeat(letter == 'T' ? 0xDE : 0xDF),
                                  .letter = lanes_repeat(letter)};
    }
}

static bool fail_letter(const gammafs_pattern *pattern, size_t offset, gammafs_error *error)
{
    const uint8_t byte = pattern->bytes[offset];
    const char *name = pattern->name != NULL ? pattern->name : "";
    const char *subject = name[0] != '\0' ? "the primer " : "the pattern";
    const char *advice = "is no base: use A, C, G, T, U or the IUPAC codes RYSWKMBDHVN";
    if (byte >= ' ' && byte <= '~')
        return fail(error, GAMMAFS_ERROR_PATTERN, "'%c' at position %zu of %s%s %s", byte,
                    offset + 1, subject, name, advice);
    return fail(error, GAMMAFS_ERROR_PATTERN, "the byte 0x%02X at position %zu of %s%s %s", byte,
                offset + 1, subject, name, advice);
}

static bool encode(struct primer *primer, const gammafs_pattern *pattern, gammafs_error *error)
{
    const size_t length = primer->length;
    uint8_t *forward = primer->storage;
    uint8_t *reverse = primer->storage + length;
    for (size_t offset = 0; offset < length; offset++) {
        forward[offset] = code_of(pattern->bytes[offset]);
        if (forward[offset] == 0)
            return fail_letter(pattern, offset, error);
        reverse[length - 1 - offset] = complement(forward[offset]);
    }
    primer->strands[0].codes = forward;
    primer->strands[1].codes = reverse;
    primer->strand_count = memcmp(forward, reverse, length) == 0 ? 1 : STRAND_COUNT;
    return true;
}

struct primer *primer_new(const gammafs_pattern *pattern, uint32_t mismatches, gammafs_error *error)
{
    if (pattern->length == 0)
        error_set(error, GAMMAFS_ERROR_PATTERN, "the pattern is empty");
    if (mismatches > GAMMAFS_MAX_MISMATCHES)
        error_set(error, GAMMAFS_ERROR_PATTERN, "a search allows at most %d mismatches",
                  GAMMAFS_MAX_MISMATCHES);
    if (failed(error))
        return NULL;
    struct primer *primer =
        allocate_zeroed(sizeof *primer + (uint64_t)STRAND_COUNT * pattern->length, 1, error);
    if (primer == NULL)
        return NULL;
    primer->length = pattern->length;
    primer->mismatches = mismatches;
    if (!encode(primer, pattern, error)) {
        free(primer);
        return NULL;
    }
    fill_matched_codes(primer->matched_codes);
    for (uint32_t strand = 0; strand < STRAND_COUNT; strand++)
        choose_probes(primer, &primer->strands[strand]);
    return primer;
}

struct primer *primer_new_piece(const uint8_t *codes, size_t length, gammafs_error *error)
{
    struct primer *primer = allocate_zeroed(1, sizeof *primer, error);
    if (primer == NULL)
        return NULL;
    primer->length = length;
    primer->strand_count = 1;
    primer->strands[0].codes = primer->strands[1].codes = codes;
    fill_matched_codes(primer->matched_codes);
    choose_probes(primer, &primer->strands[0]);
    return primer;
}

static bool either_strand_matches(const struct primer *primer, const uint8_t *bytes)
{
    return primer_mismatches(primer, 0, bytes) <= primer->mismatches ||
           primer_mismatches(primer, 1, bytes) <= primer->mismatches;
}

enum {
    /* Blocks of positions that share the loading of each probe. */
    WIDE_BLOCKS = 4
};

/* Flags those of `blocks` × LANES positions at which few enough probes of a strand fail. */
static inline __attribute__((always_inline)) void
filter(const struct primer *primer, const uint8_t *bytes, size_t blocks, lane_flags *passed)
{
    for (uint32_t number = 0; number < primer->strand_count; number++) {
        const struct strand *strand = &primer->strands[number];
        lane_flags agreeing[WIDE_BLOCKS] = {{0}};
        for (uint32_t index = 0; index < strand->probe_count; index++) {
            const struct primer_probe *probe = &strand->probes[index];
            for (size_t block = 0; block < blocks; block++)
                agreeing[block] -= (lanes_load(bytes + probe->offset + block * LANES) &
                                    probe->mask) == probe->letter;
        }
        const int8_t needed = (int8_t)excess(strand->probe_count, primer->mismatches);
        for (size_t block = 0; block < blocks; block++)
            passed[block] |= agreeing[block] >= needed;
    }
}

/* Confirms the flagged positions of the block at `start`, from its lane `first` on. */
static bool confirm(const struct primer *primer, const uint8_t *bytes, size_t start, size_t first,
                    lane_flags passed, struct numbers *offsets, gammafs_error *error)
{
    for (size_t lane = first; lane < LANES; lane++)
        if (passed[lane] != 0 && either_strand_matches(primer, bytes + start + lane) &&
            !numbers_push(offsets, start + lane, error))
            return false;
    return true;
}

bool primer_scan(const void *context, const uint8_t *bytes, size_t length, struct numbers *offsets,
                 gammafs_error *error)
{
    const struct primer *primer = context;
    const size_t positions = excess(length + 1, primer->length);
    const size_t wide = (size_t)WIDE_BLOCKS * LANES;
    size_t done = 0;
    for (; done + wide <= positions; done += wide) {
        lane_flags passed[WIDE_BLOCKS] = {{0}};
        filter(primer, bytes + done, WIDE_BLOCKS, passed);
        for (size_t block = 0; block < WIDE_BLOCKS; block++)
            if (lanes_any(passed[block]) &&
                !confirm(primer, bytes, done + block * LANES, 0, passed[block], offsets, error))
                return false;
    }
    for (; positions >= LANES && done < positions; done += LANES) {
        const size_t start = minimum(done, positions - LANES);
        lane_flags passed = {0};
        filter(primer, bytes + start, 1, &passed);
        if (lanes_any(passed) &&
            !confirm(primer, bytes, start, done - start, passed, offsets, error))
            return false;
    }
    for (; done < positions; done++)
        if (either_strand_matches(primer, bytes + done) && !numbers_push(offsets, done, error))
            return false;
    return true;
}
