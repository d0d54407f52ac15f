/* Reads the patterns of `search -f` from a file as people save it. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PATTERN_FILE_H
#define GAMMAFS_COMMAND_PATTERNS_PATTERN_FILE_H

#include "patterns/pattern_list.h"

/*
 * Appends one pattern for each line that is not empty, or for each record of a FASTA file. The path
 * "-" is the standard input. With `primers` (--dna), it may also be a table. A file without any
 * pattern adds nothing, and is no failure. Failures are reported, and `path` must outlive the list.
 */
bool pattern_list_read(struct pattern_list *list, const char *path, bool primers);
/*
 * The same for a panel of genes, which is FASTA or one line of bases. Its letters stay as they are,
 * and the search names the odd genes.
 */
bool pattern_list_read_panel(struct pattern_list *list, const char *path);

#endif
