/* Which views each option of `gammafs search` acts on, so that none is dropped in silence. */
#ifndef GAMMAFS_COMMAND_SEARCH_EFFECTS_H
#define GAMMAFS_COMMAND_SEARCH_EFFECTS_H

#include "search/options.h"
#include "search_flags.h"

/* The options of a command line. Starts zeroed. */
struct given_options {
    bool has[OPTION_COUNT];
    const char *long_names[OPTION_COUNT]; /* NULL for an option that was given by its letter */
};

/* Reports each option that changes nothing in the search that `options` have settled on. */
void search_note_idle_options(const struct given_options *given,
                              const struct search_options *options);

#endif
