/* Finds the matches in one content, in file order: at its candidates, or by a scan. */
#ifndef GAMMAFS_QUERY_FINDER_H
#define GAMMAFS_QUERY_FINDER_H

#include "content/transform.h"
#include "query/candidates.h"
#include "query/reader.h"

struct match {
    const struct term *term; /* NULL for a line without a match, in an inverted search */
    uint64_t text_offset;    /* of a match in the text, as all are but those of a regex */
    /*
     * Only `offset` and `length` are set, unless it was found in a transformed text. A length of 0
     * marks a line where a regex matches the empty string, which is no hit.
     */
    struct location location;
};

/* Stopping ends the content. */
typedef enum flow (*match_sink)(void *context, const struct match *match, gammafs_error *error);

struct match_list {
    struct match *matches;
    size_t count;
    size_t capacity;
    size_t limit;
};

/* A sink whose context is a match list. It stops when the list is at its limit. */
enum flow match_list_add(void *context, const struct match *match, gammafs_error *error);

/* What the text finder keeps between contents. */
struct text_scratch {
    struct buffer window;
    struct numbers offsets;
    struct numbers keys;
};

struct regex_cursor;

/* One for each thread. It starts zeroed, except for the first group and the reader's own start. */
struct finder {
    const struct gammafs_image *image;
    const struct job *job;
    const struct plan *plan;
    const struct candidates *candidates;
    const struct tuning *tuning;
    struct finder *const *helpers; /* an idle one for each thread, or NULL */
    match_sink sink;
    void *context;

    const struct content *content;
    const uint64_t *keys; /* the content's candidates, or NULL to scan it */
    size_t key_count;
    uint64_t moved_start; /* of the moved comments of a transformed text, or the text's length */
    uint64_t lines;       /* that have matched, counted for `max_lines` only */
    uint64_t next_line;
    uint64_t next_start;      /* of a fixed match, where matches may not overlap */
    uint64_t judged_line_end; /* of the last line whose encoding was asked for */
    bool is_encoded;          /* that line is not UTF-8 */
    uint64_t bytes_scanned;
    uint64_t judged_record; /* the last in which a primer matched, or UINT64_MAX */
    bool is_protein;        /* that record */

    struct reader reader;
    struct reader gap_reader; /* for the lines between the matches */
    struct buffer decoded;    /* a line that was not UTF-8 */
    struct text_scratch text;
    struct regex_scratch *regex_scratch;
    struct regex_cursor *cursors;
    struct numbers active;
};

/* `group` is NULL for a scan. */
bool finder_run(struct finder *finder, const struct content *content, const struct group *group,
                gammafs_error *error);
/* Whether a scan of the content is worth spreading over the helpers. */
bool finder_would_split(const struct finder *finder, const struct content *content);
void finder_free(struct finder *finder);

static inline uint64_t finder_text_offset(const struct finder *finder, size_t index)
{
    return (finder->keys[index] >> finder->candidates->tag_bits) - finder->content->text_start;
}

static inline size_t finder_tag(const struct finder *finder, size_t index)
{
    return finder->keys[index] & ((UINT64_C(1) << finder->candidates->tag_bits) - 1);
}

/*
 * The parts of finder_run(). A range holds the
 * starts of matches in the text, or for a regex the starts of lines in the file. It is the whole
 * content, except in a scan of one without moved comments.
 */
bool finder_open(struct finder *finder, const struct content *content, const struct group *group,
                 gammafs_error *error);
enum flow find_in_content(struct finder *finder, gammafs_error *error);
enum flow find_inverted(struct finder *finder, gammafs_error *error);
/* The sink of a finder for the fixed terms that it finds. They come in file order. */
enum flow accept_literal(void *context, const struct match *match, gammafs_error *error);
enum flow find_in_range(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_text(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_lines(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_parallel(struct finder *finder, uint64_t end, gammafs_error *error);
void text_scratch_free(struct text_scratch *scratch);

#endif
