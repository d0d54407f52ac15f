/* The bytes of an archive, from a file or a pipe, unpacked where a codec knows them. */
#ifndef GAMMAFS_IMPORT_ARCHIVE_INPUT_H
#define GAMMAFS_IMPORT_ARCHIVE_INPUT_H

#include "import/unpacker.h"

struct archive_input {
    const char *name; /* for messages */
    const struct job *job;
    int descriptor;
    bool is_zip;         /* which is read from its end, straight from `descriptor` */
    uint64_t file_bytes; /* 0 for a pipe */
    uint64_t file_offset;
    struct unpacker *unpacker;
    uint8_t *block;
    uint64_t offset;   /* past the blocks given so far */
    uint64_t data_end; /* past the last byte in them that is not 0 */
};

/* `path` may be "-". Close the input whatever the result. */
bool archive_input_open(struct archive_input *input, const char *path, const struct job *job,
                        gammafs_error *error);
void archive_input_close(struct archive_input *input);

/* Fills `block` anew; `*length` is 0 only at the end. */
bool archive_input_next(struct archive_input *input, size_t *length, gammafs_error *error);

#endif
