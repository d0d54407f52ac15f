/*
 * A finder runs the plan's matcher over one content at a time: at the content's candidates, or as a
 * scan. It does what is alike for all matchers: inversion, holes, and sharing a scan among threads.
 */
#ifndef GAMMAFS_QUERY_MATCH_FINDER_H
#define GAMMAFS_QUERY_MATCH_FINDER_H

#include "content/transform.h"
#include "query/lookup/candidates.h"
#include "query/match/reader.h"

#define NO_DISTANCE UINT32_MAX

/* What a local alignment adds to a match. It is all zero where the whole pattern is aligned. */
struct aligned_part {
    uint32_t columns;
    uint32_t gene_start; /* the aligned bases of the pattern, as it was given */
    uint32_t gene_end;
    bool is_at_contig_end; /* the record ends inside the gene */
};

struct match {
    const struct term *term; /* NULL for a line without a match, in an inverted search */
    /*
     * The place in the file. Only `offset` and `length` are set, unless the match was found in the
     * text of a FASTA file. A length of 0 marks a line in which an expression matches the empty
     * string, which is no hit.
     */
    struct location location;
    /* The place and the length in the content's text. Both are 0 for a match of UNIT_LINE. */
    uint64_t text_offset;
    uint64_t bases;
    /*
     * After finder_complete(): the mismatches or edits on the forward and the reverse strand, or
     * NO_DISTANCE for a strand that does not match. Text and expressions match the forward one.
     */
    uint32_t distances[2];
    struct aligned_part part;
};

/* FLOW_STOP ends the search of the content. */
typedef enum flow (*match_sink)(void *context, const struct match *match, gammafs_error *error);

/* Each thread has its own finder. It starts zeroed, except for the first group of members. */
struct finder {
    const struct gammafs_image *image;
    const struct job *job;
    const struct plan *plan;
    const struct candidates *candidates;
    const struct tuning *tuning;
    struct finder *const *helpers; /* an idle finder for each thread, or NULL */
    match_sink sink;
    void *context;

    /* The open content. */
    const struct content *content;
    const uint64_t *keys; /* the content's part of the candidates' keys, or NULL to scan it */
    size_t key_count;
    uint64_t moved_start; /* where the text has the moved comments of FASTA, or the text's length */
    uint64_t lines_left;  /* how many more lines may match, or UINT64_MAX for any number */
    uint64_t next_line;   /* the start of the line after the last one counted */
    uint64_t next_start;  /* where the next match may start, if matches are disjoint */

    struct reader reader;
    struct reader gap_reader; /* for the lines between the matches, in an inverted search */
    void *scratch;            /* the matcher's own */
    uint64_t bytes_scanned;   /* in all contents */
};

/* ---- For the views ---- */

/* Gives the sink what the plan asks for in a content, in file order. `group` is NULL for a scan. */
bool finder_run(struct finder *finder, const struct content *content, const struct group *group,
                gammafs_error *error);
/* Scans a range in the matcher's unit. The sink gets the matches, even in an inverted search. */
bool finder_run_range(struct finder *finder, const struct content *content, uint64_t from,
                      uint64_t to, gammafs_error *error);
/* Whether a scan of the content is worth spreading over the helpers. */
bool finder_would_split(const struct finder *finder, const struct content *content);
void finder_free(struct finder *finder);

/*
 * Works out what few views need of a match in a FASTA file: all of its `location`, its `distances`,
 * and its `bases` if it lies in a sequence.
 */
bool finder_complete(struct finder *finder, struct match *match, gammafs_error *error);
/* Copies a range of the open content's text. */
bool finder_extract(const struct finder *finder, uint64_t text_offset, size_t length,
                    uint8_t *bytes, gammafs_error *error);
/*
 * Fills `text` with `length` bytes of a record's sequence, from the coordinate `from` on. Past its
 * ends a circle goes round, and any other record has newlines. The letters are in upper case,
 * unless `keeps_case` asks for that of the file.
 */
bool finder_load_bases(const struct finder *finder, const struct record *record, int64_t from,
                       size_t length, bool keeps_case, struct buffer *text, gammafs_error *error);

/* ---- For the matchers ---- */

enum {
    /* A matcher that spends little on each candidate asks this seldom whether the job goes on. */
    KEYS_PER_POLL = 256
};

/* Fills `text` with `length` bytes of the open content's text, or as many as there are. */
bool finder_load(const struct finder *finder, uint64_t text_offset, uint64_t length,
                 struct buffer *text, gammafs_error *error);

/* Where a candidate lies in the content's text. */
static inline uint64_t finder_text_offset(const struct finder *finder, size_t index)
{
    return (finder->keys[index] >> finder->candidates->position_shift) -
           finder->content->text_start;
}

static inline size_t finder_tag(const struct finder *finder, size_t index)
{
    return finder->keys[index] & ((UINT64_C(1) << finder->candidates->tag_bits) - 1);
}

/*
 * Sets a match's location to that of `length` bytes of text at its `text_offset`. False where those
 * bytes cannot be a hit, as when they span two records. The caller checks `error`.
 */
static inline bool finder_locate(const struct finder *finder, struct match *match, uint64_t length,
                                 gammafs_error *error)
{
    const struct content *content = finder->content;
    struct location *location = &match->location;
    location->offset = match->text_offset;
    location->length = length;
    return content->transform == NULL ||
           (content->transform->functions->locate(content, match->text_offset, length, location,
                                                  error) &&
            location->is_hit && (location->in_sequence || !finder->plan->sequences_only));
}

/* Places a match at a coordinate of a record. Across an origin, its location stops at the end. */
bool finder_place_bases(const struct finder *finder, const struct record *record,
                        uint64_t coordinate, uint64_t bases, struct match *match,
                        gammafs_error *error);

/* Gives the sink a match, unless the plan's `disjoint` or `max_lines` rules the match out. */
static inline enum flow finder_report(struct finder *finder, const struct match *match,
                                      gammafs_error *error)
{
    const uint64_t offset = match->location.offset;
    if (offset < finder->next_start)
        return FLOW_CONTINUE;
    if (finder->plan->disjoint)
        finder->next_start = offset + match->location.length;
    if (finder->lines_left != UINT64_MAX && offset >= finder->next_line) {
        if (finder->lines_left == 0)
            return FLOW_STOP;
        finder->lines_left--;
        finder->next_line = reader_line_end(&finder->reader, offset, error) + 1;
    }
    return failed(error) ? FLOW_FAILED : finder->sink(finder->context, match, error);
}

/* A record whose sequence is not empty, and its range of the finder's candidates. */
struct searched_record {
    uint64_t number;
    struct record place;
    size_t first_key;
    size_t end_key;
};

typedef enum flow (*record_search)(struct finder *finder, const struct searched_record *record,
                                   gammafs_error *error);

/*
 * Searches the records that start in text[from, to): those with candidates, or all in a scan.
 * Circles are all searched too, since the index has no candidates across an origin.
 */
enum flow finder_search_records(struct finder *finder, uint64_t from, uint64_t to,
                                record_search search, gammafs_error *error);

/*
 * Whether a record is no protein. Most amino acids share their letter with a base or an IUPAC code,
 * so a pattern of bases could match one. The caller checks `error`.
 */
bool finder_holds_bases(const struct finder *finder, uint64_t record, gammafs_error *error);

/* Finds all matches of the open content, and gives them to `sink` in place of the finder's own. */
enum flow finder_find_all(struct finder *finder, match_sink sink, void *context,
                          gammafs_error *error);

struct match_list {
    struct match *matches;
    size_t count;
    size_t capacity;
    size_t limit;
};

/* A sink whose context is a match list. It stops when the list is at its limit. */
enum flow match_list_add(void *context, const struct match *match, gammafs_error *error);

#endif
