/* What a map is derived from: a segment that is being packed, or one that is being checked. */
#ifndef GAMMAFS_TEXT_INDEX_MAP_MAP_SOURCE_H
#define GAMMAFS_TEXT_INDEX_MAP_MAP_SOURCE_H

#include "kernels/kernels.h"
#include "support/job.h"
#include "text_index/frames/frame_layout.h"
#include "text_index/tree/gamma_tree.h"

/* read_frame() and read_text() may be called from several threads at once. */
struct map_source {
    const struct frame_layout *layout;
    const struct gamma_tree *earlier; /* of the segment before, or NULL */
    /* Replaces `bytes` with a frame. `*raw` says that the frame did not compress. */
    bool (*read_frame)(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                       gammafs_error *error);
    bool (*read_text)(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                      gammafs_error *error);
    const void *context;
    const struct kernels *kernels;
    const struct job *job;
};

/* What a writer may choose. */
struct map_options {
    uint32_t stripe_frames; /* a multiple of 64, or 0 for the default */
    /* For long grams among many frames. More rows rule out more, and take longer to write. */
    uint32_t most_rows_per_two_grams;
};

#endif
