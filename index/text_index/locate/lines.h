/*
 * Finds the lines of the text that pass a test, and tests only the primary ones. Lemma 2 holds for
 * lines: one that lies inside a pointer span, with the line breaks on both sides, is a copy.
 *
 * A line here ends at a newline or at a NUL, which is what parts the files in the text.
 */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_LINES_H
#define GAMMAFS_TEXT_INDEX_LOCATE_LINES_H

#include "text_index/text_index.h"

/* The lines of a block that have passed, ascending. A line may come again with another tag. */
struct chosen_lines {
    struct numbers starts;
    struct numbers tags;
};

struct line_request {
    const struct job *job;
    size_t block_bytes; /* about this many bytes of lines are tested at once */
    /* The search stops once the lines that a boundary cuts have more bytes, or one is too long. */
    uint64_t most_cut_bytes;
    bool *has_long_lines; /* is set if it stopped for that reason */
    /* Tests a block in which each line ends in a newline. `thread` is below job->threads. */
    bool (*test)(void *context, uint32_t thread, gammafs_bytes lines, struct chosen_lines *chosen,
                 gammafs_error *error);
    /* Takes the starts of lines in the text, in no order, and never from two threads at once. */
    enum flow (*sink)(void *context, uint64_t tag, const uint64_t *positions, size_t count,
                      gammafs_error *error);
    void *context;
    gammafs_search_stats *stats; /* the search adds its counts here */
};

/*
 * Gives the sink each line that passes the test, once for each of its tags. The time grows with the
 * literal bytes and the spans, and not with the text. FLOW_STOP means that some lines are missing:
 * the sink has stopped, or the lines are too long.
 */
enum flow locate_lines(struct text_index *index, const struct line_request *request,
                       gammafs_error *error);

#endif
