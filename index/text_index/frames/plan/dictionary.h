/* Trains the dictionary that all frames of an index share, if one pays. */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_PLAN_DICTIONARY_H
#define GAMMAFS_TEXT_INDEX_FRAMES_PLAN_DICTIONARY_H

#include "text_index/frames/plan/frame_plan.h"

/* Leaves `dictionary` empty where none would earn its own size. */
bool dictionary_train(const struct literal_text *literals, const struct frame_policy *policy,
                      struct buffer *dictionary, gammafs_error *error);

#endif
