/* What `gammafs search` says about its options. */
#ifndef GAMMAFS_COMMAND_SEARCH_HELP_H
#define GAMMAFS_COMMAND_SEARCH_HELP_H

void search_print_help(void);

#endif
