/* What `gammafs search` says about its options, and about those of grep that it lacks. */
#ifndef GAMMAFS_COMMAND_SEARCH_HELP_H
#define GAMMAFS_COMMAND_SEARCH_HELP_H

void search_print_help(void);
/* What to use in place of an option of grep, such as "-v" or "--label=x"; NULL for any other. */
const char *search_advice(const char *option);

#endif
