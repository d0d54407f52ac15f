/*
 * A search of commit messages runs over a second image, which shares the text with the first. Its
 * files are the messages, each at the path of its snapshot, so every view works unchanged.
 */
#ifndef GAMMAFS_QUERY_SCOPE_MESSAGES_H
#define GAMMAFS_QUERY_SCOPE_MESSAGES_H

#include "query/scope/scope.h"

struct messages {
    const struct gammafs_image *original;
    const gammafs_query *query; /* its `under`, revisions and dates are those of `original` */
    struct gammafs_image image;
    gammafs_entry under; /* in `image` */
};

/* Close the messages after a failure too. */
bool messages_open(struct messages *messages, const struct gammafs_image *original,
                   const gammafs_query *query, gammafs_error *error);
void messages_close(struct messages *messages);

/* Gives the entry of `original` that a message of `image` belongs to. */
bool messages_find_snapshot(const struct messages *messages, gammafs_entry message,
                            gammafs_entry *snapshot, gammafs_error *error);
/* As scope_open(). */
bool messages_open_scope(const struct messages *messages, struct scope *scope,
                         gammafs_error *error);
/* Lists the scope's snapshots, and narrows it to those that the query selects. */
bool messages_select(const struct messages *messages, struct scope *scope, gammafs_error *error);
/* Appends a note and a NUL if a selected folder has no message. */
bool messages_note_lacking(const struct messages *messages, struct buffer *notes,
                           gammafs_error *error);

#endif
