/* What the name of a primer, or of a column of them, says of its direction and its pair. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PRIMER_NAME_H
#define GAMMAFS_COMMAND_PATTERNS_PRIMER_NAME_H

#include "gammafs.h"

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

struct primer_name primer_name_parse(const char *name);

#endif
