/* Passes the text of a FASTA file on in large pieces, with its sequences in upper case. */
#ifndef GAMMAFS_FASTA_UPPER_CASE_H
#define GAMMAFS_FASTA_UPPER_CASE_H

#include "fasta/layout_builder.h"

enum {
    UPPER_CASE_BYTES = 32 << 10
};

/* Starts with `sink`, `context` and `tables` set, and the other numbers 0. */
struct upper_case {
    text_sink sink;
    void *context;
    struct layout_builder *tables; /* takes the runs of lower case, and the letters seen */
    uint64_t passed;               /* to the sink */
    size_t length;
    size_t settled; /* the bytes from here to `length` are sequence in the file's own case */
    bool in_lower_case;
    uint8_t thymine; /* the last T or U seen */
    uint8_t *bytes;  /* UPPER_CASE_BYTES */
};

static inline uint64_t upper_case_offset(const struct upper_case *text)
{
    return text->passed + text->length;
}

bool upper_case_add_sequence(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                             gammafs_error *error);
/* Ends the sequence, if any, and adds bytes as they are. */
bool upper_case_add_other(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                          gammafs_error *error);
bool upper_case_finish(struct upper_case *text, gammafs_error *error);

#endif
