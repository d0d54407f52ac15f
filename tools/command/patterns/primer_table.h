/* Reads primers from a table, as laboratories, papers and primer schemes keep them. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PRIMER_TABLE_H
#define GAMMAFS_COMMAND_PATTERNS_PRIMER_TABLE_H

#include "pattern_text.h"
#include "patterns/pattern_list.h"

/* Reports a failure. Where a column tells the direction, a name gains "_F", "_R" or "_P". */
bool primer_table_read(struct pattern_list *list, const struct pattern_text *text);

#endif
