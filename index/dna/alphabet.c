/* Tells proteins from bases, and alignments from plain sequences, by samples of the text. */
#include "dna/alphabet.h"

#include "content/oriented.h"

/* Amino acids that are no IUPAC code of a base. X is left out, since it masks bases too. */
#define PROTEIN_LETTERS "EFIJLOPQZ"
#define PLAIN_BASES "ACGTUN"
#define GAP_SIGNS "-."

enum {
    /* Six of the twenty common amino acids are no base, so this many letters leave no doubt. */
    VERDICT_LETTERS = 256,
    /* Ends the search for those letters in a record that opens with a long gap or mask. */
    MOST_VERDICT_BYTES = 64 << 10,
    /* One read of the text: a dozen lines. */
    WINDOW_BYTES = 1024
};

bool sequences_may_hold_letter(const struct transform *transform, uint8_t byte,
                               gammafs_error *error)
{
    const uint8_t letter = byte & 0xDF;
    return letter >= 'A' && letter <= 'Z' &&
           (transform->functions->sequence_letters(transform, error) & letter_bit(letter)) != 0;
}

bool sequences_may_hold_protein(const struct transform *transform, gammafs_error *error)
{
    uint32_t letters = 0;
    for (const char *letter = PROTEIN_LETTERS; *letter != '\0'; letter++)
        letters |= letter_bit((uint8_t)*letter);
    return (transform->functions->sequence_letters(transform, error) & letters) != 0;
}

/*
 * A protein has letters that no base has, at least one in 50, and less than three quarters of plain
 * bases. The first spares DNA that is rich in IUPAC codes, and the second DNA with a stray letter.
 */
bool record_is_protein(const struct content *content, uint64_t record, gammafs_error *error)
{
    const struct transform_functions *functions = content->transform->functions;
    struct record found;
    if (!functions->get_record(content, record, &found, error))
        return false;
    const uint64_t end = minimum(found.sequence_end, found.sequence_start + MOST_VERDICT_BYTES);
    uint64_t letters = 0;
    uint64_t bases = 0;
    uint64_t amino_acids = 0;
    uint8_t window[VERDICT_LETTERS];
    for (uint64_t from = found.sequence_start; from < end && letters < VERDICT_LETTERS;
         from += sizeof window) {
        const size_t length = minimum(sizeof window, end - from);
        if (!oriented_extract(content->transform, content->text_start + from, length, window,
                              error))
            return false;
        for (size_t index = 0; index < length; index++) {
            letters += window[index] >= 'A' && window[index] <= 'Z' && window[index] != 'X';
            bases += is_one_of(window[index], PLAIN_BASES);
            amino_acids += is_one_of(window[index], PROTEIN_LETTERS);
        }
    }
    return 50 * amino_acids >= letters && 4 * bases < 3 * letters;
}

bool records_look_aligned(const struct content *content, gammafs_error *error)
{
    const struct transform_functions *functions = content->transform->functions;
    struct record first;
    struct record last;
    const uint64_t records = functions->record_count(content, error);
    if (!functions->get_record(content, 0, &first, error) ||
        !functions->get_record(content, records - 1, &last, error))
        return false;
    return records > 1 &&
           first.sequence_end - first.sequence_start == last.sequence_end - last.sequence_start;
}

bool records_find_gap(const struct content *content, uint64_t most_bytes, gammafs_error *error)
{
    const uint64_t step = WINDOW_BYTES * divide_up(content->text_length, most_bytes);
    uint8_t window[WINDOW_BYTES];
    for (uint64_t from = 0; from < content->text_length; from += step) {
        const size_t length = minimum(sizeof window, content->text_length - from);
        if (!oriented_extract(content->transform, content->text_start + from, length, window,
                              error))
            return false;
        for (size_t index = 0; index < length; index++) {
            /* Both signs come before the letters, which most bytes are. */
            if (window[index] >= 'A' || !is_one_of(window[index], GAP_SIGNS))
                continue;
            struct location place;
            if (!content->transform->functions->locate(content, from + index, 1, &place, error))
                return false;
            if (place.in_sequence)
                return true;
        }
    }
    return false;
}
