/*
 * The matching lines that a history or a log has met, each distinct one held once. They come from
 * the templates of contents, unescaped, and with MATCH_EDGE around each match if there is colour.
 */
#ifndef GAMMAFS_VIEW_MATCHING_LINES_H
#define GAMMAFS_VIEW_MATCHING_LINES_H

#include "view/line_sets.h"

/* The one byte that no line holds. */
#define MATCH_EDGE "\n"
#define MAX_MATCHING_LINES_BYTES (UINT64_C(2) << 30)

/* Starts zeroed. */
struct matching_lines {
    /* Each text is one match alone, as with -o. It comes without edges, and may hold newlines. */
    bool are_matches;
    struct line_sets sets;
    struct interner paths;
    struct interner texts;       /* without the edges of matches */
    struct numbers last_holders; /* for each text, the last content that had it, counted from 1 */
    struct numbers edges;        /* the offsets of those edges, text after text */
    struct numbers edge_ends;    /* for each text, where its `edges` end; later texts have none */
    struct interner text_lists;  /* the distinct texts of a content, in order */
    struct interner files;       /* a path and a list of texts */
    struct numbers file_sets;    /* the set of lines for each of `files` */
    /* The state of the content that is arriving. */
    uint64_t ended_contents;
    struct buffer line;
    struct buffer list;
};

/* Takes the template of a content, or the next part of it. */
bool matching_lines_take(struct matching_lines *lines, gammafs_bytes fragments,
                         gammafs_error *error);
/* Ends that content, and gives the number of its list of texts. */
bool matching_lines_end_content(struct matching_lines *lines, uint32_t *list, gammafs_error *error);
/* The set of the lines of a file that has this list. */
bool matching_lines_of_file(struct matching_lines *lines, gammafs_bytes path, uint32_t list,
                            uint32_t *set, gammafs_error *error);
/* As line_sets_unite(), within the limit on memory. */
bool matching_lines_unite(struct matching_lines *lines, const uint32_t *parts, size_t count,
                          uint32_t *set, gammafs_error *error);
/* How many edges of matches a text has, and where. */
size_t matching_lines_edges(const struct matching_lines *lines, uint32_t text,
                            const uint64_t **offsets);
uint64_t matching_lines_memory(const struct matching_lines *lines);
/* Leaves it zeroed. */
void matching_lines_free(struct matching_lines *lines);

/* The state of each view that compares lines starts with this, which the search fills. */
struct compared_lines {
    struct matching_lines lines;
    struct numbers snapshot_lines; /* the set of each snapshot so far */
    uint64_t rows;                 /* how many the view has printed */
    size_t row_start;              /* of the open row, in the printer's output */
    struct rule_finds *finds;      /* or NULL, if the rows name no rules */
};

/* A view's `free_state`. */
void compared_lines_free(void *state);

#endif
