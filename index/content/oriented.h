/*
 * The text as the files have it. Some sequences are stored flipped, as their reverse complement, so
 * that they become copies of others. These functions hide the flips, and cost nothing in a text
 * that has none.
 */
#ifndef GAMMAFS_CONTENT_ORIENTED_H
#define GAMMAFS_CONTENT_ORIENTED_H

#include "content/transform.h"
#include "text_index/locate/locate.h"

/* Whether a flipped range may hold the byte. U may not, since two flips would turn it into T. */
bool is_flippable(uint8_t byte);
bool are_flippable(const uint8_t *bytes, size_t length);
/* Swaps the IUPAC codes of the two strands in either case, and leaves any other byte. */
uint8_t complement_base(uint8_t byte);
void reverse_complement(uint8_t *bytes, size_t length);

static inline bool is_line_break(uint8_t byte)
{
    return byte == '\n' || byte == '\r';
}

static inline uint64_t flip_count(const struct transform *transform)
{
    return transform->flips.count / 2;
}

/* A flipped range of the text. Past the last, and on failure, both its ends are UINT64_MAX. */
struct interval flip_get(const struct transform *transform, uint64_t number, gammafs_error *error);
/* The number of the first flipped range that ends after `position`. */
uint64_t flip_after(const struct transform *transform, uint64_t position, gammafs_error *error);

/* As text_index_extract(), with the flipped ranges turned back. */
bool oriented_extract(const struct transform *transform, uint64_t position, size_t length,
                      uint8_t *bytes, gammafs_error *error);

/* The text to search, and the transform that knows its sequences. */
struct sequences {
    struct text_index *index;
    const struct transform *transform;
};

/* As locate(), but it may miss an occurrence that reaches past the end of its content. */
enum flow oriented_locate(struct sequences sequences, const struct locate_request *request,
                          gammafs_error *error);
enum flow oriented_locate_matching(struct sequences sequences, const struct locate_request *request,
                                   window_matcher matcher, const void *matcher_context,
                                   gammafs_error *error);

/*
 * For a search that covers both strands anyway. Takes the stored positions of windows of `length`
 * bytes, and passes on to `request` where the files have them. A window across the edge of a
 * flipped range is dropped.
 */
struct mirroring_sink {
    const struct transform *transform;
    const struct locate_request *request;
    size_t length;
};

/* An occurrence_sink whose context is a mirroring sink. */
enum flow mirror_positions(void *context, const uint64_t *positions, size_t count,
                           gammafs_error *error);

#endif
