/* What a map is derived from: a text that is being packed, or that of an index under a check. */
#ifndef GAMMAFS_TEXT_INDEX_MAP_MAP_SOURCE_H
#define GAMMAFS_TEXT_INDEX_MAP_MAP_SOURCE_H

#include "kernels/kernels.h"
#include "support/job.h"
#include "text_index/tree/leaves.h"

/* Both functions may be called from several threads at once. */
struct map_source {
    const struct spans *spans;
    uint64_t frames;
    uint32_t frame_shift;
    /* Replaces `bytes` with a frame, and says whether it is stored raw, as it does not compress. */
    bool (*read_frame)(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                       gammafs_error *error);
    bool (*read_text)(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                      gammafs_error *error);
    const void *context;
    const struct kernels *kernels;
    const struct job *job;
};

#endif
