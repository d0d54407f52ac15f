/* Finds the files of a scope whose sequences a search does not see, even one among thousands. */
#ifndef GAMMAFS_VIEW_NOTES_ODD_FILES_H
#define GAMMAFS_VIEW_NOTES_ODD_FILES_H

#include "fasta/misread.h"
#include "view/notes/file_kind.h"

/* It starts zeroed. A kind without an example keeps the root. */
struct other_files {
    gammafs_entry examples[FILE_KINDS];
    bool has_unread; /* so the examples may lack a kind that the scope has */
};

/* Finds an example of each kind of file that is not FASTA. */
bool find_other_files(struct scope *scope, struct other_files *others, gammafs_error *error);
/* Finds a FASTA file for each misreading. One without an example keeps the root. */
bool find_misread_files(struct scope *scope, gammafs_entry examples[MISREADINGS],
                        gammafs_error *error);

#endif
