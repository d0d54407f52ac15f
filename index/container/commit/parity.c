/*
 * Parity block r of a stripe is the sum of its data blocks, block j times 1 / ((255 - r) xor j) in
 * GF(2^8). That is a Cauchy matrix, of which every square part can be inverted.
 */
#include "container/commit/parity.h"

#include "container/isal_soname.h"
#include "support/bits.h"
#include "support/library.h"
#include "support/memory.h"

#include <isa-l/erasure_code.h>
#include <stdlib.h>

#define ISAL_FUNCTIONS(F) \
    F(ec_init_tables) F(ec_encode_data_update) F(gf_invert_matrix) F(gf_mul) F(gf_inv)

enum {
    /* ISA-L expands each coefficient to this many bytes. */
    TABLE_BYTES = 32
};

struct parity_code {
    struct {
        ISAL_FUNCTIONS(LIBRARY_POINTER)
    } isal;
    uint32_t strength;
    uint32_t most_data;
    uint8_t matrix[STRIPE_MAX_STRENGTH * STRIPE_MAX_BLOCKS];
    uint8_t *tables;
    uint8_t room[]; /* for the tables, which ISA-L takes as not constant */
};

static uint8_t coefficient(const struct parity_code *code, uint32_t row, uint32_t place)
{
    return code->matrix[row * code->most_data + place];
}

struct parity_code *parity_code_new(uint32_t strength, const char *name, gammafs_error *error)
{
    const uint32_t most_data = STRIPE_MAX_BLOCKS - strength;
    struct parity_code *code =
        allocate(1, sizeof *code + (size_t)TABLE_BYTES * strength * most_data, error);
    if (code == NULL)
        return NULL;
    gammafs_error cause;
    error_clear(&cause);
    if (!library_load(SONAME_ISAL, ISAL_FUNCTIONS(LIBRARY_NAME), &code->isal, name, &cause)) {
        fail(error, cause.status, "%s: its parity needs " SONAME_ISAL "; install that library",
             name);
        free(code);
        return NULL;
    }
    code->strength = strength;
    code->most_data = most_data;
    code->tables = code->room;
    for (uint32_t row = 0; row < strength; row++)
        for (uint32_t place = 0; place < most_data; place++)
            code->matrix[row * most_data + place] =
                code->isal.gf_inv((uint8_t)((UINT8_MAX - row) ^ place));
    code->isal.ec_init_tables((int)most_data, (int)strength, code->matrix, code->tables);
    return code;
}

void parity_add(const struct parity_code *code, uint32_t place, uint8_t *block, size_t length,
                uint8_t **parity)
{
    code->isal.ec_encode_data_update((int)length, (int)code->most_data, (int)code->strength,
                                     (int)place, code->tables, block, parity);
}

/* A syndrome is the stored parity plus that of the stored data, so the parity of the errors. */
struct decoding {
    const struct parity_code *code;
    struct damaged_stripe *stripe;
    uint8_t *syndromes[STRIPE_MAX_STRENGTH];
};

static uint8_t *block_at(const struct damaged_stripe *stripe, uint32_t place)
{
    return stripe->blocks + place * stripe->block_bytes;
}

/* What an error of 1 in the block at `place` adds to a syndrome. */
static uint8_t weight(const struct decoding *decoding, uint32_t row, uint32_t place)
{
    const uint32_t data_count = decoding->stripe->data_count;
    return place < data_count ? coefficient(decoding->code, row, place) : place - data_count == row;
}

/* Mends a column if one wrong byte in the block at `place` explains all its syndromes. */
static bool mend_byte(struct decoding *decoding, size_t column, uint32_t place)
{
    const struct parity_code *code = decoding->code;
    const uint32_t lead = (uint32_t)excess(place, decoding->stripe->data_count);
    const uint8_t change = code->isal.gf_mul(decoding->syndromes[lead][column],
                                             code->isal.gf_inv(weight(decoding, lead, place)));
    for (uint32_t row = 0; row < code->strength; row++)
        if (code->isal.gf_mul(change, weight(decoding, row, place)) !=
            decoding->syndromes[row][column])
            return false;
    block_at(decoding->stripe, place)[column] ^= change;
    for (uint32_t row = 0; row < code->strength; row++)
        decoding->syndromes[row][column] = 0;
    return true;
}

/*
 * Scattered errors can spoil more blocks than a stripe may lose, but they seldom share a column.
 * A column with several errors may be taken for one with a single error, so checksums decide.
 */
static void mend_scattered(struct decoding *decoding)
{
    struct damaged_stripe *stripe = decoding->stripe;
    const uint32_t count = stripe->data_count + decoding->code->strength;
    for (size_t column = 0; column < stripe->block_bytes; column++) {
        uint8_t any = 0;
        for (uint32_t row = 0; row < decoding->code->strength; row++)
            any |= decoding->syndromes[row][column];
        for (uint32_t place = 0; any != 0 && place < count; place++)
            if (stripe->is_wrong[place] && mend_byte(decoding, column, place))
                break;
    }
    for (uint32_t place = 0; place < count; place++)
        stripe->is_wrong[place] =
            stripe->is_wrong[place] && !stripe->is_right(stripe->context, place);
}

/*
 * Solves for the errors of the wrong blocks. Right parity blocks make the unknowns up to one for
 * each syndrome. False if too many are wrong.
 */
static bool mend_erased(struct decoding *decoding)
{
    const struct parity_code *code = decoding->code;
    struct damaged_stripe *stripe = decoding->stripe;
    const uint32_t strength = code->strength;
    uint32_t places[STRIPE_MAX_BLOCKS];
    uint32_t wrong = 0;
    for (uint32_t place = 0; place < stripe->data_count + strength; place++)
        if (stripe->is_wrong[place])
            places[wrong++] = place;
    if (wrong > strength)
        return false;
    for (uint32_t count = wrong, place = stripe->data_count; count < strength; place++)
        if (!stripe->is_wrong[place])
            places[count++] = place;
    uint8_t weights[STRIPE_MAX_STRENGTH * STRIPE_MAX_STRENGTH];
    uint8_t inverse[STRIPE_MAX_STRENGTH * STRIPE_MAX_STRENGTH];
    uint8_t tables[TABLE_BYTES * STRIPE_MAX_STRENGTH * STRIPE_MAX_STRENGTH];
    uint8_t *blocks[STRIPE_MAX_STRENGTH];
    for (uint32_t unknown = 0; unknown < strength; unknown++) {
        blocks[unknown] = block_at(stripe, places[unknown]);
        for (uint32_t row = 0; row < strength; row++)
            weights[row * strength + unknown] = weight(decoding, row, places[unknown]);
    }
    if (code->isal.gf_invert_matrix(weights, inverse, (int)strength) != 0)
        return false;
    code->isal.ec_init_tables((int)strength, (int)wrong, inverse, tables);
    for (uint32_t row = 0; wrong > 0 && row < strength; row++)
        code->isal.ec_encode_data_update((int)stripe->block_bytes, (int)strength, (int)wrong,
                                         (int)row, tables, decoding->syndromes[row], blocks);
    memset(stripe->is_wrong, 0, sizeof stripe->is_wrong);
    return true;
}

bool parity_mend(const struct parity_code *code, struct damaged_stripe *stripe,
                 gammafs_error *error)
{
    struct decoding decoding = {.code = code, .stripe = stripe};
    uint8_t *syndromes = allocate(code->strength, stripe->block_bytes, error);
    if (syndromes == NULL)
        return false;
    memcpy(syndromes, block_at(stripe, stripe->data_count), code->strength * stripe->block_bytes);
    for (uint32_t row = 0; row < code->strength; row++)
        decoding.syndromes[row] = syndromes + row * stripe->block_bytes;
    for (uint32_t place = 0; place < stripe->data_count; place++)
        parity_add(code, place, block_at(stripe, place), stripe->block_bytes, decoding.syndromes);
    if (!mend_erased(&decoding)) {
        mend_scattered(&decoding);
        mend_erased(&decoding);
    }
    free(syndromes);
    return true;
}
