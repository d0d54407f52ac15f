/* Seeded texts, and attractor files that describe a given text. */
#ifndef GAMMAFS_TESTS_ATTRACTOR_SCHEMES_H
#define GAMMAFS_TESTS_ATTRACTOR_SCHEMES_H

#include "support/memory.h"
#include "support/random.h"
#include "text_index/attractor/attractor.h"

/* Mixes new bytes, runs and copies, over an alphabet of 1 to 256 bytes. */
void make_text(struct random *random, uint8_t *bytes, size_t length);

void append_line(struct buffer *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A macro scheme whose copies all point forward. */
void write_macro(struct text text, struct buffer *file);
/* A collage system that builds each prefix from a slice of a repetition of the one before. */
void write_collage(struct text text, struct buffer *file);
/* The starts of the phrases of write_macro(), in descending order. */
void write_positions(struct text text, struct buffer *file);

#endif
