/* Compresses the frames of a segment. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_LITERALS_WRITER_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_LITERALS_WRITER_H

#include "text_index/frames/plan/frame_plan.h"

/* Adds the section of the frames, and sets `codecs` to the codec of each. */
bool literals_write(const struct literal_text *literals, const struct frame_plan *plan,
                    const struct kernels *kernels, struct writer *writer, uint8_t *codecs,
                    gammafs_error *error);

#endif
