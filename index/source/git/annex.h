/* Puts what a repository has besides its trees into the annex: commit messages, and refs. */
#ifndef GAMMAFS_SOURCE_GIT_ANNEX_H
#define GAMMAFS_SOURCE_GIT_ANNEX_H

#include "source/common/request.h"
#include "source/git/repository.h"
#include "support/dictionary.h"

struct git_annex {
    const struct import_request *request;
    bool keeps_messages;
    struct interner held_messages; /* the names of the folders whose messages the image has */
    struct dictionary refs;        /* from each one's stored name to a place in `targets` */
    struct buffer targets; /* each a name of a folder with a NUL after it, or just the NUL */
    struct buffer text;
};

/* Free the annex whatever the result. */
bool git_annex_start(struct git_annex *annex, const struct import_request *request,
                     gammafs_error *error);
void git_annex_free(struct git_annex *annex);

/* Whether messages are kept, and the image lacks that of this folder. */
bool git_annex_wants_message(const struct git_annex *annex, gammafs_bytes folder);
/* Stores the message of the reader's current object, if that is a commit and it is wanted. */
bool git_annex_put_message(struct git_annex *annex, const char *folder,
                           const struct git_reader *reader, gammafs_error *error);

/* Notes a ref by its full name. The folder is "" if the image will not hold the ref's commit. */
bool git_annex_note_ref(struct git_annex *annex, const char *name, const char *folder,
                        gammafs_error *error);
/* Whether the image has refs for the request's root. The caller checks `error`. */
bool git_annex_holds_refs(const struct git_annex *annex, gammafs_error *error);
/*
 * Stores the noted refs that are new or have moved, and under --all drops those that were not
 * noted. `spare_head` is the folder for HEAD if neither the notes nor the image have one, or NULL.
 */
bool git_annex_move_refs(struct git_annex *annex, const char *spare_head, gammafs_error *error);

/* After collection_hoist() of the only revision in the folder `name`, moves its message alike. */
void git_annex_hoist(struct collection *collection, const char *name);

#endif
