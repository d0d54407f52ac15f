/* Slow and plain versions of what index/text_index/attractor/ decides, for small texts. */
#ifndef GAMMAFS_TESTS_ATTRACTOR_ORACLE_H
#define GAMMAFS_TESTS_ATTRACTOR_ORACLE_H

#include "text_index/attractor/attractor.h"

enum {
    ORACLE_MAX_TEXT = 300
};

struct small_text {
    uint8_t bytes[ORACLE_MAX_TEXT];
    size_t length;
};

/* Whether the intervals are ascending, apart and inside the text, and add up to the size. */
bool is_well_formed(const struct attractor *attractor, uint64_t text_length);
/* Definition 1: every substring has an occurrence that holds one of the positions. */
bool is_attractor(struct text text, const struct attractor *attractor);

/* Each expands a file byte by byte. False when it is invalid, or gives more than a small text. */
bool expand_macro(gammafs_bytes file, struct small_text *text);
bool expand_collage(gammafs_bytes file, struct small_text *text);
/* Marks the positions of a file in a text of `listed->length` bytes. False when it is invalid. */
bool expand_positions(gammafs_bytes file, struct small_text *listed);

/* Runs the producer `name` with `file` as its FILE, and 64 MiB of memory. */
bool produce_from_file(const char *name, gammafs_bytes file, struct text text,
                       struct attractor *attractor, gammafs_error *error);

#endif
