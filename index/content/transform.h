/*
 * The one interface between a file's bytes and its text in the index. A plain file is its own text.
 * A transform gives some kind of file a text that compresses and searches better, and keeps aside a
 * layout that restores every byte. There are two sorts. That of FASTA (fasta/fasta.h) changes the
 * lines, so a search looks at both the text and the file. A recoding (utf16/utf16.h) only spells
 * the characters anew, so a search sees its text alone, and converts the offsets that it reports.
 */
#ifndef GAMMAFS_CONTENT_TRANSFORM_H
#define GAMMAFS_CONTENT_TRANSFORM_H

#include "container/writer.h"
#include "content/holes.h"
#include "text_index/text_index.h"

struct transform;

/* A distinct non-empty file. Contents are numbered in text order. */
struct content {
    uint64_t size; /* as the mount shows it */
    uint64_t text_start;
    uint64_t text_length;              /* without the separator */
    const struct transform *transform; /* of a FASTA file, or NULL */
    const struct transform *recoding;  /* of a UTF-16 file, or NULL */
    uint64_t transformed_number;       /* among the contents of its transform or recoding */
    bool binary;                       /* it holds a NUL */
    bool is_decoded;                   /* see content_decode() */
    struct hole_map holes;             /* only a plain file has any */
};

/* Where a range of a content's text lies in the file. */
struct location {
    bool is_hit;      /* false when it spans two records, or parts that are apart in the file */
    bool in_sequence; /* wholly inside the sequence of `record` */
    uint64_t offset;
    uint64_t length; /* in the file, with the line breaks that it crosses */
    uint64_t line;   /* of its first byte, from 1 */
    uint64_t record;
    uint64_t coordinate; /* from 0, where `in_sequence` */
};

/* A header and its sequence, as offsets in a content's text. */
struct record {
    uint64_t start;
    uint64_t sequence_start;
    uint64_t sequence_end;
};

static inline uint64_t record_length(const struct record *record)
{
    return record->sequence_end - record->sequence_start;
}

/* The bit of an upper-case letter in a set of letters. */
static inline uint32_t letter_bit(uint8_t letter)
{
    return UINT32_C(1) << (letter - 'A');
}

/* The white space that a transform may leave out around a line of sequence. */
static inline bool is_white_space(uint8_t byte)
{
    return byte == '\n' || byte == '\r' || byte == ' ' || byte == '\t';
}

/*
 * The functions of a transform. One that gives a number or a verdict gives 0 on failure, with
 * `error` set. A recoding has only `read`, `file_offset`, `text_offset`, `verify` and `check_ends`.
 */
struct transform_functions {
    /* As content_read() and content_newlines_before(). */
    bool (*read)(const struct content *content, uint64_t offset, size_t length, uint8_t *bytes,
                 gammafs_error *error);
    bool (*newlines_before)(const struct content *content, uint64_t offset, uint64_t *newlines,
                            gammafs_error *error);

    /* Only in a recoding: convert offsets. One inside a character gives the start of the next. */
    uint64_t (*file_offset)(const struct content *content, uint64_t text_offset,
                            gammafs_error *error);
    uint64_t (*text_offset)(const struct content *content, uint64_t offset, gammafs_error *error);

    /* Finds where a range of the text lies in the file. */
    bool (*locate)(const struct content *content, uint64_t text_offset, uint64_t length,
                   struct location *location, gammafs_error *error);
    /*
     * Completes a location of which only `offset` and `length` are known. The location stays as it
     * is unless the text has that range of the file in one piece.
     */
    bool (*complete_location)(const struct content *content, struct location *location,
                              gammafs_error *error);
    /*
     * The text offset at which the moved lines start. The text follows the file's order before this
     * offset, and again from it on.
     */
    uint64_t (*moved_start)(const struct content *content, gammafs_error *error);

    /* Whether the text has some letters in upper case that the file has in lower case. */
    bool (*changes_case)(const struct content *content, gammafs_error *error);
    /* Turns `bytes`, the text from `text_offset` on, back to the file's letter case. */
    bool (*restore_case)(const struct content *content, uint64_t text_offset, size_t length,
                         uint8_t *bytes, gammafs_error *error);

    uint64_t (*record_count)(const struct content *content, gammafs_error *error);
    bool (*get_record)(const struct content *content, uint64_t number, struct record *record,
                       gammafs_error *error);
    /* Appends a record's header up to its first white space. */
    bool (*append_record_name)(const struct content *content, uint64_t record, struct buffer *name,
                               gammafs_error *error);
    /* A set of letter_bit() that holds every letter of every sequence, flipped or not. */
    uint32_t (*sequence_letters)(const struct transform *transform, gammafs_error *error);

    /* Checks a whole layout. The functions above check only the parts that they read. */
    bool (*verify)(const struct content *content, const struct job *job, gammafs_error *error);
    /*
     * Checks that the tables end with their last layout. No read would notice a surplus, but it
     * would become part of the first layout that a builder appends.
     */
    bool (*check_ends)(const struct transform *transform, gammafs_error *error);
};

/*
 * The layouts of an open image. An implementation's own structure starts with this, and is one
 * allocation, which free() releases.
 */
struct transform {
    const struct transform_functions *functions;
    const struct text_index *index;
    uint64_t count;      /* of its contents */
    struct column flips; /* see content/oriented.h; empty in a recoding */
};

/* ---- Packing ---- */

typedef bool (*text_sink)(void *context, const uint8_t *bytes, size_t length, gammafs_error *error);

/* Collects the layouts of a new layer. An implementation's own structure starts with this. */
struct transform_builder {
    bool (*recognises)(const uint8_t *bytes, uint64_t size);
    /* Gives `sink` the text of a recognised file, keeps its layout, and numbers it. */
    bool (*add)(struct transform_builder *builder, gammafs_bytes file, text_sink sink,
                void *context, uint64_t *number, gammafs_error *error);
    /* Extends its columns. */
    bool (*write)(const struct transform_builder *builder, struct writer *writer,
                  gammafs_error *error);
    void (*free)(struct transform_builder *builder);
};

#endif
