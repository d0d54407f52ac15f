/*
 * The map from strings to the literal frames that may hold them: the gram map, or in an index of
 * format 1 the minimizer map. A map only proposes, and a scan of the frames confirms.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_FRAME_MAP_H
#define GAMMAFS_TEXT_INDEX_MAP_FRAME_MAP_H

#include "container/writer.h"
#include "text_index/map/cut_lines.h"
#include "text_index/map/gram_map.h"
#include "text_index/map/minimizer_map.h"

struct segment_map {
    uint64_t first_frame; /* a multiple of 64 */
    struct gram_map grams;
    struct column borrowed; /* the frames of earlier segments that hold parts of its cut lines */
};

struct frame_map {
    uint64_t frames; /* the size of a frame_set, with the gap before each later segment */
    bool has_grams;  /* or else the minimizer map is open, and there is one segment */
    struct segment_map *segments;
    uint32_t segment_count;
    struct minimizer_map minimizers;
};

bool frame_map_write(const struct map_source *source, const struct cut_lines *cut,
                     const struct map_options *options, struct writer *writer,
                     gammafs_error *error);
/* Opens the next segment's map. `map` starts zeroed, with room for every segment in `segments`. */
bool frame_map_open(struct frame_map *map, const struct gamma_tree *tree, gammafs_error *error);
void frame_map_close(struct frame_map *map);
bool frame_map_verify(const struct frame_map *map, uint32_t segment, struct section_group sections,
                      const struct map_source *source, gammafs_error *error);

/* Starts `frames` as the set of all frames. */
bool frame_map_all(const struct frame_map *map, struct frame_set *frames, gammafs_error *error);

/* Picks a pattern's fragment: the part of up to FRAGMENT_BYTES that rules out the most frames. */
gammafs_bytes frame_map_fragment(const struct frame_map *map, gammafs_bytes pattern,
                                 gammafs_error *error);
/* Removes frames in which no occurrence of the fragment starts, in any letter case. */
bool frame_map_narrow(struct frame_map *map, gammafs_bytes fragment, struct frame_set *frames,
                      gammafs_error *error);
/*
 * Keeps only the frames that hold part of a line with one of these strings, as far as the map can
 * tell. For any other string on such a line, the primary occurrence crosses a boundary or lies in a
 * frame that stays.
 */
bool frame_map_narrow_to_lines(struct frame_map *map, const gammafs_bytes *strings, size_t count,
                               struct frame_set *frames, gammafs_error *error);
/*
 * Whether the map has, for a frame of a segment, the grams of all the lines of that segment that
 * draw on the frame. `frame` is numbered within the segment.
 */
bool frame_map_has_lines(const struct frame_map *map, uint32_t segment, uint64_t frame,
                         gammafs_error *error);

#endif
