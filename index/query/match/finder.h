/* Finds the matches in one content, in file order: at its candidates, or by a scan. */
#ifndef GAMMAFS_QUERY_MATCH_FINDER_H
#define GAMMAFS_QUERY_MATCH_FINDER_H

#include "content/transform.h"
#include "query/lookup/candidates.h"
#include "query/match/reader.h"

#define NO_DISTANCE UINT32_MAX

struct match {
    const struct term *term; /* NULL for a line without a match, in an inverted search */
    uint64_t text_offset;    /* of a match in the text, as all are but those of a regex */
    /*
     * Only `offset` and `length` are set, unless it was found in a transformed text. A length of 0
     * marks a line where a regex matches the empty string, which is no hit.
     */
    struct location location;
    /* Its length in the sequence, in a search by record or after finder_compare_strands(); or 0. */
    uint64_t bases;
    uint32_t distances[2]; /* in a DNA search with `bases`: on each strand, or NO_DISTANCE */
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

/* What the finder of genes keeps between records. */
struct gene_scratch {
    struct gene_search search;
    struct alignments aligned;
    struct gene_hit *hits;
    size_t hit_count;
    size_t hit_capacity;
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
    struct gene_scratch genes;
    struct buffer site; /* the text of a primer's match */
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

/* Copies a range of the content's text. */
bool finder_extract(const struct finder *finder, uint64_t text_offset, size_t length,
                    uint8_t *bytes, gammafs_error *error);
/* Whether a record is no protein. The caller checks `error`. */
bool finder_holds_bases(struct finder *finder, uint64_t record, gammafs_error *error);
/* Fills in the `bases` and `distances` of a primer's match, unless it has them. */
bool finder_compare_strands(struct finder *finder, struct match *match, gammafs_error *error);
struct gene_search *finder_gene_search(struct finder *finder);

static inline uint64_t finder_text_offset(const struct finder *finder, size_t index)
{
    return (finder->keys[index] >> finder->candidates->tag_bits) - finder->content->text_start;
}

static inline size_t finder_tag(const struct finder *finder, size_t index)
{
    return finder->keys[index] & ((UINT64_C(1) << finder->candidates->tag_bits) - 1);
}

/*
 * The parts of finder_run(). A range holds the starts of matches in the text; for a regex, those of
 * lines in the file; and in a search by record, those of records in the text. It is the whole
 * content, except where one without moved comments is spread over threads.
 */
bool finder_open(struct finder *finder, const struct content *content, const struct group *group,
                 gammafs_error *error);
enum flow find_in_content(struct finder *finder, gammafs_error *error);
enum flow find_around_holes(struct finder *finder, gammafs_error *error);
enum flow find_amplicons(struct finder *finder, gammafs_error *error);
enum flow find_inverted(struct finder *finder, gammafs_error *error);
/* The sink of a finder for the fixed terms that it finds. They come in file order. */
enum flow accept_literal(void *context, const struct match *match, gammafs_error *error);
enum flow find_in_range(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_text(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_lines(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
enum flow find_in_parallel(struct finder *finder, uint64_t end, gammafs_error *error);
enum flow find_in_records(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error);
void text_scratch_free(struct text_scratch *scratch);

/* A record whose sequence is not empty, and its range of the finder's candidates. */
struct searched_record {
    uint64_t number;
    struct record place;
    size_t first_key;
    size_t end_key;
};

enum flow find_genes(struct finder *finder, const struct searched_record *record,
                     gammafs_error *error);
enum flow find_motifs(struct finder *finder, const struct searched_record *record,
                      gammafs_error *error);

#endif
