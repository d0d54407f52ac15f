/* Reads the named expressions of `search --rules`. */
#ifndef GAMMAFS_COMMAND_PATTERNS_RULE_FILE_H
#define GAMMAFS_COMMAND_PATTERNS_RULE_FILE_H

#include "patterns/pattern_list.h"

/*
 * Appends a pattern for each line that has a name, a tab and an expression. The path "-" is the
 * standard input. Failures are reported, and `path` must outlive the list.
 */
bool rule_file_read(struct pattern_list *list, const char *path);
/* Reports each rule that does not compile, with its line. `query` has the list's patterns. */
bool rules_check(const struct pattern_list *list, const gammafs_query *query);

#endif
