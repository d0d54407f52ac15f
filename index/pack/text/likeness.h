/*
 * Finds the kept text that a new content resembles, whatever their names. It samples the content,
 * notes which samples the text chosen so far holds, and asks the index where the others occur.
 */
#ifndef GAMMAFS_PACK_TEXT_LIKENESS_H
#define GAMMAFS_PACK_TEXT_LIKENESS_H

#include "pack/text/probes.h"

struct likeness;

/* `prober` must outlive the result, which is NULL on failure. */
struct likeness *likeness_new(struct prober *prober, gammafs_error *error);
/* Whether the new content `number` is small, and the new content before it holds most of it. */
bool likeness_is_in_cluster(struct likeness *work, size_t number, gammafs_error *error);
/*
 * Appends to `chosen` the ranges of the kept text that the new content `number` should point into.
 * `predecessor` is the range of the kept content at its path, and may be empty. Call this for the
 * contents in text order.
 */
bool likeness_choose(struct likeness *work, size_t number, struct interval predecessor,
                     struct interval_list *chosen, gammafs_error *error);
void likeness_free(struct likeness *work);

#endif
