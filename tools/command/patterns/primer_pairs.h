/* Reads a primer's direction from its name, and makes pairs of primers for `search --amplicons`. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PRIMER_PAIRS_H
#define GAMMAFS_COMMAND_PATTERNS_PRIMER_PAIRS_H

#include "patterns/pattern_list.h"

enum primer_role {
    ROLE_UNKNOWN,
    ROLE_FORWARD,
    ROLE_REVERSE,
    ROLE_PROBE
};

/* In "E_Sarbeco_F1_alt" the stem is "E_Sarbeco", and the number "1". */
struct primer_name {
    enum primer_role role;
    gammafs_bytes stem;
    gammafs_bytes number;
};

/* Takes the name of a primer, or the heading of a column of primers. */
struct primer_name primer_name_parse(const char *name);

/*
 * Replaces the primers by their pairs: a forward primer, then a reverse one, both under the name of
 * the pair. Named primers pair by name, and the others in their order. Reports a failure.
 */
bool primers_make_pairs(struct pattern_list *list);

#endif
