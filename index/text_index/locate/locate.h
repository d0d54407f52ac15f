/* Finds every occurrence of a pattern in the text, each exactly once (section 3). */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_LOCATE_H
#define GAMMAFS_TEXT_INDEX_LOCATE_LOCATE_H

#include "text_index/text_index.h"

/* Takes text positions in no order, a batch at a time, never from two threads at once. */
typedef enum flow (*occurrence_sink)(void *context, const uint64_t *positions, size_t count,
                                     gammafs_error *error);

struct locate_request {
    const uint8_t *pattern;
    size_t length;     /* at least 1 */
    bool fold;         /* ASCII letters match in either case */
    bool skips_copies; /* the sink gets only the primary occurrences */
    const struct job *job;
    occurrence_sink sink;
    void *context;
    gammafs_search_stats *stats; /* the search adds its counts here, unless this is NULL */
    /*
     * The frames to scan, or NULL for all that the map proposes. Leaving out a proposed frame loses
     * the primary occurrences in it, and their copies.
     */
    const struct frame_set *frames;
    /*
     * Optional, with `frames`: fills that set, or ends the search. The search calls it at most
     * once, and may meanwhile search the boundaries on other threads. A frame that it leaves out
     * may also lose the occurrences that cross a boundary and draw on that frame.
     */
    enum flow (*choose_frames)(void *chooser, gammafs_error *error);
    /*
     * Optional. In the first searches of an image, the threads call it with some of the primary
     * occurrences as they find them, so that they share the loading of what the caller needs next.
     */
    void (*prefetch)(void *chooser, uint64_t position);
    void *chooser;
};

/* Starts `frames` as the set that the map proposes for a pattern. Free it after a failure too. */
bool locate_propose_frames(struct text_index *index, gammafs_bytes pattern,
                           struct frame_set *frames, gammafs_error *error);

/* Gives each occurrence to the request's sink. Memory does not grow with their number. */
enum flow locate(struct text_index *index, const struct locate_request *request,
                 gammafs_error *error);

/*
 * Gives 1 plus the position of an occurrence that starts before `end`, or 0 for none. It takes the
 * latest among the first occurrences found, since a later one is likelier to be in a recent
 * version. If the tables of sources that remain to be derived would take over half the job's
 * memory, it takes a primary occurrence. The choice is the same on every run, as a pack needs.
 * `frames` is as in a locate_request.
 */
uint64_t locate_latest(struct text_index *index, gammafs_bytes pattern, uint64_t end,
                       const struct frame_set *frames, const struct job *job, gammafs_error *error);

/*
 * Appends to `offsets`, ascending, where a match of the request's length starts and ends inside
 * `bytes`. It may run on several threads at once.
 */
typedef bool (*window_matcher)(const void *context, const uint8_t *bytes, size_t length,
                               struct numbers *offsets, gammafs_error *error);

/*
 * locate() for any test on windows of request->length bytes, such as one with mismatches; `pattern`
 * and `fold` are not used. It reads the literal spans and the surroundings of each boundary, and
 * follows sources from there, so its time grows with the tree's leaves and not with the text.
 */
enum flow locate_matching(struct text_index *index, const struct locate_request *request,
                          window_matcher matcher, const void *matcher_context,
                          gammafs_error *error);

#endif
