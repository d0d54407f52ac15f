/* Reads the commits of a range or of a whole history, and names their folders: NUMBER-ID. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_HISTORY_H
#define GAMMAFS_SOURCE_GIT_GIT_HISTORY_H

#include "source/git/git_range.h"
#include "source/git/git_reader.h"
#include "source/import.h"

/* The commit is the reader's current object, and is loaded. */
typedef bool (*git_commit_visitor)(void *context, const struct git_reader *reader,
                                   const char *folder, gammafs_error *error);

bool git_history_read_range(const struct git_repository *repository, const struct git_range *range,
                            git_commit_visitor visit, void *context, gammafs_error *error);
/*
 * The same for all that `range.to` reaches, but for the commits that the request's root has. Those
 * that a compared image has get the names that they have there.
 */
bool git_history_read(const struct import_request *request, const struct git_repository *repository,
                      struct git_range range, git_commit_visitor visit, void *context,
                      gammafs_error *error);

#endif
