/*
 * Decodes, with libarchive, the rarer compressions that source/compression/codec.h lacks. The
 * headers of tar and zip are not left to libarchive, because it does not tell what it passes over
 * in them.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_COMMON_LIBARCHIVE_DECODER_H
#define GAMMAFS_SOURCE_ARCHIVE_COMMON_LIBARCHIVE_DECODER_H

#include "source/archive/common/bytes.h"
#include "source/common/request.h"

enum libarchive_input {
    LIBARCHIVE_STREAM,    /* lz4, lzip, lzma or compress; anything else passes as it is */
    LIBARCHIVE_ZIP_MEMBER /* a local header and the member's data */
};

struct libarchive_decoder;

/* `name`, for messages, and `input` must outlive the decoder. */
struct libarchive_decoder *libarchive_decoder_new(const struct import_request *request,
                                                  const char *name, enum libarchive_input kind,
                                                  struct byte_stream *input, gammafs_error *error);
void libarchive_decoder_free(struct libarchive_decoder *decoder);

/* A content_reader whose context is a decoder. It reports data after the end of a stream. */
bool libarchive_decoder_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                             gammafs_error *error);

#endif
