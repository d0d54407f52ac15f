/* A window on one file, for reading around hits. It grows while the reads stay close together. */
#ifndef GAMMAFS_QUERY_MATCH_READER_H
#define GAMMAFS_QUERY_MATCH_READER_H

#include "image/image.h"
#include "query/lookup/candidates.h"

/*
 * A reader starts zeroed, except for `image` and `job`. A function that gives an offset reports a
 * failure only through `error`, which the caller checks.
 */
struct reader {
    const struct gammafs_image *image;
    const struct job *job;
    const struct content *content;
    struct buffer window;
    uint64_t start; /* of the window in the file */
    uint64_t reach; /* the bytes that a read takes beyond those asked for */
    const struct candidates *candidates;
    const struct group *group; /* of candidates whose lines may be known, or NULL */
};

void reader_open(struct reader *reader, const struct content *content);
/* Lets the reader take the lines that the candidates of its open content know. `group` may be NULL.
 */
void reader_use_candidates(struct reader *reader, const struct candidates *candidates,
                           const struct group *group);
void reader_free(struct reader *reader);

/* The bytes [from, to) of the file, valid until the next call; NULL on failure. */
const uint8_t *reader_range(struct reader *reader, uint64_t from, uint64_t to,
                            gammafs_error *error);
/* The first bytes of [from, to) that fit the window: at least one, and none on failure. */
gammafs_bytes reader_piece(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error);

/* The first newline in [from, to), or `to`. */
uint64_t reader_find_newline(struct reader *reader, uint64_t from, uint64_t to,
                             gammafs_error *error);
/* The place after the last newline in [from, to), or `from`. */
uint64_t reader_find_line_start(struct reader *reader, uint64_t from, uint64_t to,
                                gammafs_error *error);
/* Where the line that holds `offset` starts. */
uint64_t reader_line_start(struct reader *reader, uint64_t offset, gammafs_error *error);
/* Where the line that holds `offset` has its newline, or the size of the file if it has none. */
uint64_t reader_line_end(struct reader *reader, uint64_t offset, gammafs_error *error);

/* Whether the bytes [from, to) are valid UTF-8. The caller checks `error`. */
bool reader_is_utf8(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error);

/* An offset, and how many newlines come before it. */
struct line_mark {
    uint64_t offset;
    uint64_t newlines;
};

/* Moves the mark to `offset`. A short move forward is the quickest. */
bool reader_move_mark(struct reader *reader, struct line_mark *mark, uint64_t offset,
                      gammafs_error *error);

#endif
