/* What to use in place of the options of grep and ripgrep that `gammafs search` lacks. */
#ifndef GAMMAFS_COMMAND_SEARCH_OPTION_TABLE_H
#define GAMMAFS_COMMAND_SEARCH_OPTION_TABLE_H

/* For an option such as "-z" or "--label=x"; NULL for one that neither program has. */
const char *search_advice(const char *option);

#endif
