/* Tells proteins from bases, and alignments from plain sequences, by samples of the text. */
#include "fasta/alphabet.h"

#include "fasta/layout.h"
#include "fasta/lines.h"
#include "text_index/text_index.h"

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

bool fasta_may_hold_letter(const struct fasta *fasta, uint8_t byte, gammafs_error *error)
{
    const uint8_t letter = byte & 0xDF;
    return letter >= 'A' && letter <= 'Z' &&
           (fasta_letters(fasta, error) & letter_bit(letter)) != 0;
}

bool fasta_may_hold_protein(const struct fasta *fasta, gammafs_error *error)
{
    uint32_t letters = 0;
    for (const char *letter = PROTEIN_LETTERS; *letter != '\0'; letter++)
        letters |= letter_bit((uint8_t)*letter);
    return (fasta_letters(fasta, error) & letters) != 0;
}

static bool get_records(const struct gammafs_image *image, const struct content *content,
                        struct layout *layout, struct rows *records, gammafs_error *error)
{
    return layout_get(image->fasta, content, layout, error) &&
           rows_get(image->fasta, TABLE_RECORDS, layout->number, records, error);
}

/*
 * A protein has letters that no base has, at least one in 50, and less than three quarters of plain
 * bases. The first spares DNA that is rich in IUPAC codes, and the second DNA with a stray letter.
 */
bool fasta_record_is_protein(const struct gammafs_image *image, const struct content *content,
                             uint64_t record, bool *is_protein, gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    struct record found;
    if (!get_records(image, content, &layout, &records, error) ||
        !record_get(&layout, &records, record, &found, error))
        return false;
    const uint64_t end = minimum(found.sequence_end, found.sequence_start + MOST_VERDICT_BYTES);
    uint64_t letters = 0;
    uint64_t bases = 0;
    uint64_t amino_acids = 0;
    uint8_t window[VERDICT_LETTERS];
    for (uint64_t from = found.sequence_start; from < end && letters < VERDICT_LETTERS;
         from += sizeof window) {
        const size_t length = minimum(sizeof window, end - from);
        if (!text_index_extract(image->index, content->text_start + from, length, window, error))
            return false;
        for (size_t index = 0; index < length; index++) {
            letters += window[index] >= 'A' && window[index] <= 'Z' && window[index] != 'X';
            bases += is_one_of(window[index], PLAIN_BASES);
            amino_acids += is_one_of(window[index], PROTEIN_LETTERS);
        }
    }
    *is_protein = 50 * amino_acids >= letters && 4 * bases < 3 * letters;
    return true;
}

bool fasta_looks_aligned(const struct gammafs_image *image, const struct content *content,
                         bool *aligned, gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    struct record first;
    struct record last;
    if (!get_records(image, content, &layout, &records, error) ||
        !record_get(&layout, &records, 0, &first, error) ||
        !record_get(&layout, &records, records.count - 1, &last, error))
        return false;
    *aligned = records.count > 1 &&
               first.sequence_end - first.sequence_start == last.sequence_end - last.sequence_start;
    return true;
}

bool fasta_find_gap(const struct gammafs_image *image, const struct content *content,
                    uint64_t most_bytes, bool *found, gammafs_error *error)
{
    const uint64_t step = WINDOW_BYTES * divide_up(content->text_length, most_bytes);
    uint8_t window[WINDOW_BYTES];
    *found = false;
    for (uint64_t from = 0; from < content->text_length && !*found; from += step) {
        const size_t length = minimum(sizeof window, content->text_length - from);
        if (!text_index_extract(image->index, content->text_start + from, length, window, error))
            return false;
        for (size_t index = 0; index < length && !*found; index++) {
            /* Both signs come before the letters, which most bytes are. */
            if (window[index] >= 'A' || !is_one_of(window[index], GAP_SIGNS))
                continue;
            struct fasta_place place;
            if (!fasta_place(image, content, from + index, 1, &place, error))
                return false;
            *found = place.in_sequence;
        }
    }
    return true;
}
