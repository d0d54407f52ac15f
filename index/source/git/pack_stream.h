/*
 * Reads blobs as git has stored them, through `git pack-objects`: deflated, and most as deltas. Of
 * a whole history, cat-file would send ten to a hundred times as many bytes, and inflate more
 * slowly. Nothing here checks a blob, so the caller must hash it.
 */
#ifndef GAMMAFS_SOURCE_GIT_PACK_STREAM_H
#define GAMMAFS_SOURCE_GIT_PACK_STREAM_H

#include "source/git/repository.h"

struct git_pack_stream;

/* An object of the stream, which lasts until the next is read. */
struct git_pack_entry {
    gammafs_bytes data; /* with a NUL past its length */
    bool is_delta;
    uint64_t base; /* of a delta: the number of an earlier entry */
};

struct git_pack_stream *git_pack_stream_open(const struct git_repository *repository,
                                             gammafs_error *error);
void git_pack_stream_close(struct git_pack_stream *stream);

/* All requests come before the first entry is read. git answers in an order of its own. */
bool git_pack_stream_request(struct git_pack_stream *stream, const struct git_id *id,
                             gammafs_error *error);
/* False, without an error, at the end, and at an entry that is huge, malformed or no blob. */
bool git_pack_stream_next(struct git_pack_stream *stream, struct git_pack_entry *entry,
                          gammafs_error *error);

/*
 * Sets `blob` to the result of a delta, with a NUL past its length. False, without an error, if the
 * delta is malformed or gives more than `limit` bytes.
 */
bool git_delta_apply(gammafs_bytes base, gammafs_bytes delta, size_t limit, struct buffer *blob,
                     gammafs_error *error);

#endif
