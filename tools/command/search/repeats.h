/*
 * Watches the output of a search for one line that many snapshots have, so that the command can
 * point a reader at a terminal to --history. It reads only the output, and so searches nothing
 * twice.
 */
#ifndef GAMMAFS_COMMAND_SEARCH_REPEATS_H
#define GAMMAFS_COMMAND_SEARCH_REPEATS_H

#include "gammafs.h"

enum {
    REPEATS_SLOTS = 1024,    /* a sample of the first lines is enough */
    REPEATS_LINE_BYTES = 512 /* of a longer line, only so much is compared */
};

/* Starts zeroed. */
struct repeats {
    bool is_found;
    bool is_in_colour_code;
    size_t length;
    char line[REPEATS_LINE_BYTES + 1];
    struct repeated_line {
        uint64_t hash;
        uint64_t last_snapshot; /* a hash of its name */
        uint64_t snapshots;
    } slots[REPEATS_SLOTS];
};

/* Takes the next bytes that a search has written with these options. */
void repeats_watch(struct repeats *repeats, const gammafs_view_options *options, const char *bytes,
                   size_t length);

#endif
