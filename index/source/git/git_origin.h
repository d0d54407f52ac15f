/* Reads blobs a second time, for a spool that was too full to copy them. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_ORIGIN_H
#define GAMMAFS_SOURCE_GIT_GIT_ORIGIN_H

#include "collection/spool.h"
#include "source/git/git_hash.h"
#include "source/import.h"

struct git_rereader;

struct git_origin {
    struct origin origin;
    struct git_rereader *rereader;
    struct git_id id;
};

/* The request's spool owns it. It starts no git before the first read. */
struct git_rereader *git_rereader_new(const struct import_request *request, gammafs_error *error);
struct git_origin git_origin_of(struct git_rereader *rereader, const struct git_id *id);

#endif
