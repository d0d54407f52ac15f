/* Reads a blob again, for a spool that was too full to copy it. */
#ifndef GAMMAFS_SOURCE_GIT_REREADER_H
#define GAMMAFS_SOURCE_GIT_REREADER_H

#include "collection/spool.h"
#include "source/common/request.h"
#include "source/git/objects.h"

struct git_rereader;

struct git_origin {
    struct origin origin;
    struct git_rereader *rereader;
    struct git_id id;
};

/* The request's spool owns the rereader, which starts no git before the first read. */
struct git_rereader *git_rereader_new(const struct import_request *request, gammafs_error *error);
struct git_origin git_rereader_origin(struct git_rereader *rereader, const struct git_id *id);

#endif
