/* The distinct non-empty files: where each lies in the text, and which entries hold it. */
#ifndef GAMMAFS_CATALOG_CONTENTS_H
#define GAMMAFS_CATALOG_CONTENTS_H

#include "image/image.h"

#define CONTENT_NONE UINT64_MAX

enum {
    /* Follows each content in the text. Files may hold it too, so it proves nothing. */
    TEXT_SEPARATOR = 0
};

/* Contents are numbered in text order. */
struct content {
    uint64_t size; /* as the mount shows it */
    uint64_t text_start;
    uint64_t text_length; /* without the separator; equal to `size` unless it is FASTA */
    uint64_t fasta;       /* its number among the FASTA contents, or CONTENT_NONE */
    bool binary;          /* it holds a NUL */
};

struct contents *contents_open(struct section_group sections, uint64_t text_length,
                               gammafs_error *error);
void contents_close(struct contents *contents);
uint64_t contents_count(const struct contents *contents);

/* The text range that it gives lies inside the text. */
bool content_get(const struct contents *contents, uint64_t number, struct content *content,
                 gammafs_error *error);
/* The field `fasta` of content_get(), without the cost of the others. */
uint64_t content_fasta_number(const struct contents *contents, uint64_t number,
                              gammafs_error *error);
/* The content whose text or separator holds `position`. The search starts at `hint`. */
uint64_t content_at(const struct contents *contents, uint64_t position, uint64_t hint,
                    gammafs_error *error);
/* XXH3 of 64 bits over the file's bytes. */
uint64_t content_hash(const struct contents *contents, uint64_t number, gammafs_error *error);

/* The entries that hold a content are content_holder() of [*first, *end), ascending. */
bool content_holders(const struct contents *contents, uint64_t number, uint64_t *first,
                     uint64_t *end, gammafs_error *error);
gammafs_entry content_holder(const struct contents *contents, uint64_t index, gammafs_error *error);

/*
 * The newlines of a content before text position `index` × NEWLINE_SAMPLE_BYTES, which lies in its
 * text or is its separator. 0 in a FASTA content.
 */
uint64_t contents_newline_sample(const struct contents *contents, uint64_t index,
                                 gammafs_error *error);

/* The file's own bytes, FASTA or not. The range lies inside the file. */
bool content_read(const struct gammafs_image *image, const struct content *content, uint64_t offset,
                  size_t length, uint8_t *bytes, gammafs_error *error);
/* The newlines before `offset` in the file, from samples: it reads less than 32 KiB. */
bool content_newlines_before(const struct gammafs_image *image, const struct content *content,
                             uint64_t offset, uint64_t *newlines, gammafs_error *error);

#endif
