/* Turns the changes between two trees into a patch in git's format. */
#ifndef GAMMAFS_HISTORY_PATCH_WRITER_H
#define GAMMAFS_HISTORY_PATCH_WRITER_H

#include "image/image.h"

/* The arguments must outlive the writer. NULL on failure. */
struct patch_writer *patch_writer_new(const struct gammafs_image *image,
                                      const gammafs_diff_output *output, const struct job *job,
                                      gammafs_error *error);
/* Takes the changes in the order of gammafs_diff(), and may write them later. */
bool patch_writer_add(struct patch_writer *writer, const gammafs_change *change,
                      gammafs_error *error);
/* Writes the rest, and tells the job's observer of the changes that a patch cannot show. */
bool patch_writer_finish(struct patch_writer *writer, gammafs_error *error);
void patch_writer_free(struct patch_writer *writer);

#endif
