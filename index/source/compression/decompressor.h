/* Unpacks a compressed stream of any number of members, and checks it to its last byte. */
#ifndef GAMMAFS_SOURCE_COMPRESSION_DECOMPRESSOR_H
#define GAMMAFS_SOURCE_COMPRESSION_DECOMPRESSOR_H

#include "source/common/request.h"
#include "source/compression/codec.h"

struct decompressor;

/*
 * Decodes what `read` gives. If `codec` is NULL, the first bytes choose one. `name`, for messages,
 * must outlive the decompressor.
 */
struct decompressor *decompressor_new(const struct import_request *request, const char *name,
                                      const struct codec *codec, content_reader read, void *context,
                                      gammafs_error *error);
void decompressor_free(struct decompressor *decompressor);

/* If this is false, decompressor_read() passes the bytes on as they are. */
bool decompressor_is_compressed(const struct decompressor *decompressor);
/* A content_reader whose context is a decompressor. */
bool decompressor_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error);

#endif
