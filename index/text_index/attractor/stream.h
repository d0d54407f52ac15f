/* An attractor from a long-range matcher that works in bounded memory. */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_STREAM_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_STREAM_H

#include "text_index/attractor/attractor.h"

extern const struct attractor_producer stream_producer;

/* Parses the text from `from` on. Its positions extend any attractor of the text before `from`. */
bool stream_extend(const struct attractor_request *request, uint64_t from,
                   struct attractor *attractor, gammafs_error *error);

#endif
