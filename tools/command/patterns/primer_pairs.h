/* Makes pairs of primers for `search --amplicons`. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PRIMER_PAIRS_H
#define GAMMAFS_COMMAND_PATTERNS_PRIMER_PAIRS_H

#include "patterns/pattern_list.h"

/*
 * Replaces the primers by their pairs: a forward primer, then a reverse one, both under the name of
 * the pair. Named primers pair by name, and the others in their order. Reports a failure.
 */
bool primers_make_pairs(struct pattern_list *list);

#endif
