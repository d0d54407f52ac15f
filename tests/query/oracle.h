/* What a search is to see of a file, worked out without the library. */
#ifndef GAMMAFS_TESTS_QUERY_ORACLE_H
#define GAMMAFS_TESTS_QUERY_ORACLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bytes that a match may span: a plain file, a FASTA record, or comments inside a sequence. */
struct part {
    uint8_t *bytes;
    uint64_t *offsets; /* of each byte in the file */
    size_t length;
    size_t sequence_start;
    size_t sequence_end;
};

typedef void (*part_visitor)(void *context, const struct part *part);

/* Knows FASTA that starts with '>' and has only headers, `;` comments and sequence lines. */
void oracle_split(const uint8_t *bytes, size_t size, bool fasta, part_visitor visit, void *context);

/* calloc(), which aborts when it fails. */
void *must_allocate(size_t count, size_t size) __attribute__((returns_nonnull));

#endif
