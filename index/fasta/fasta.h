/*
 * FASTA files. The text holds such a file without the line breaks inside its sequences, and with
 * those sequences in upper case. The layout kept aside restores any range of the file.
 *
 * The text follows the file's order, with one exception. Comment lines in the middle of a sequence
 * would cut it, so they stand at the end of the content's text, from fasta_moved_start() on, in
 * file order among themselves. Hits in text order are thus at most two runs in file order.
 */
#ifndef GAMMAFS_FASTA_FASTA_H
#define GAMMAFS_FASTA_FASTA_H

#include "catalog/contents.h"
#include "container/writer.h"

/* ---- Packing ---- */

struct fasta_builder;

/* Starts with the layouts of `base`, which may be NULL. */
struct fasta_builder *fasta_builder_new(const struct gammafs_image *base, gammafs_error *error);
void fasta_builder_free(struct fasta_builder *builder);

bool fasta_recognise(const uint8_t *bytes, uint64_t size);

typedef bool (*text_sink)(void *context, const uint8_t *bytes, size_t length, gammafs_error *error);

/* Gives `sink` the text of a recognised file, keeps its layout, and numbers it in `*fasta`. */
bool fasta_builder_add(struct fasta_builder *builder, const uint8_t *bytes, uint64_t size,
                       text_sink sink, void *context, uint64_t *fasta, gammafs_error *error);
/* Adds the sections "fasta.*", with or without any FASTA file. */
bool fasta_builder_write(const struct fasta_builder *builder, struct writer *writer,
                         gammafs_error *error);

/* ---- Reading ---- */

struct fasta *fasta_open(struct section_group sections, gammafs_error *error);
void fasta_close(struct fasta *fasta);
uint64_t fasta_count(const struct fasta *fasta);

/* content_read() and content_newlines_before() for a FASTA content. */
bool fasta_read(const struct gammafs_image *image, const struct content *content, uint64_t offset,
                size_t length, uint8_t *bytes, gammafs_error *error);
bool fasta_newlines_before(const struct gammafs_image *image, const struct content *content,
                           uint64_t offset, uint64_t *newlines, gammafs_error *error);

/* Where the moved comments start in a content's text: at its length when it has none. */
uint64_t fasta_moved_start(const struct gammafs_image *image, const struct content *content,
                           gammafs_error *error);

/* Where a range of a content's text lies in the file. */
struct fasta_place {
    bool is_hit;      /* false when it spans two records, or parts that are apart in the file */
    bool in_sequence; /* wholly inside the sequence of `record` */
    uint64_t offset;
    uint64_t length; /* in the file, with the line breaks that it crosses */
    uint64_t line;   /* of its first byte, from 1 */
    uint64_t record;
    uint64_t coordinate; /* from 0, where `in_sequence` */
};

bool fasta_place(const struct gammafs_image *image, const struct content *content,
                 uint64_t text_offset, uint64_t length, struct fasta_place *place,
                 gammafs_error *error);
/*
 * Completes a place of which only the range in the file is known, `offset` and `length`. It stays
 * as it is unless the text has that range in one piece.
 */
bool fasta_complete_place(const struct gammafs_image *image, const struct content *content,
                          struct fasta_place *place, gammafs_error *error);
/* Whether a content has any lower-case sequence letter, and so differs in case from its text. */
bool fasta_has_lower_case(const struct gammafs_image *image, const struct content *content,
                          gammafs_error *error);
/* Turns `bytes`, the content's text from `text_offset` on, back to the file's letter case. */
bool fasta_restore_case(const struct gammafs_image *image, const struct content *content,
                        uint64_t text_offset, size_t length, uint8_t *bytes, gammafs_error *error);
/* Appends a record's header up to its first white space, without the '>'. */
bool fasta_append_record_name(const struct gammafs_image *image, const struct content *content,
                              uint64_t record, struct buffer *name, gammafs_error *error);

/* Checks every layout against the size and the text length of its content. */
bool fasta_verify(const struct gammafs_image *image, const struct job *job, gammafs_error *error);

#endif
