/* The bytes of an archive, from a file or a pipe, without their compression. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_INPUT_H

#include "source/archive/libarchive.h"
#include "source/unpacker.h"

struct archive_input {
    const char *name; /* for messages */
    const struct libarchive *call;
    const struct job *job;
    int descriptor;
    bool is_zip;         /* which is read from its end, straight from `descriptor` */
    uint64_t file_bytes; /* 0 for a pipe */
    uint64_t file_offset;
    struct unpacker *unpacker;
    uint8_t *block;
    /* Takes off the compressions that have no codec. It is apart from the reader of the tar, which
     * would stop before their last checksum. */
    struct archive *filters;
    gammafs_error error; /* of a function that libarchive called */
    uint64_t data_end;   /* past the last byte so far that is not 0 */
};

/* Fills `call` too. `path` may be "-". Close the input whatever the result. */
bool archive_input_open(struct archive_input *input, const char *path, struct libarchive *call,
                        const struct job *job, gammafs_error *error);
void archive_input_close(struct archive_input *input);

/* A block that lasts until the next call; `*length` is 0 only at the end. */
bool archive_input_next(struct archive_input *input, const void **block, size_t *length,
                        gammafs_error *error);

/* Reports the input's own error, or else "NAME: WHAT MEMBER (the error of `archive`)". */
bool archive_input_fail(const struct archive_input *input, struct archive *archive,
                        const char *what, const char *member, gammafs_error *error);

#endif
