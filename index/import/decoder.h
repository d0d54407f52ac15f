/* Unpacks a compressed stream of any number of members, and checks it to its last byte. */
#ifndef GAMMAFS_IMPORT_DECODER_H
#define GAMMAFS_IMPORT_DECODER_H

#include "pack/collection.h"

struct decoder;

/* Recognises the format by the first bytes. `name`, for messages, must outlive the decoder. */
struct decoder *decoder_new(const char *name, content_reader read, void *context,
                            const struct job *job, gammafs_error *error);
void decoder_free(struct decoder *decoder);

/* Where this is false, decoder_read() passes the bytes on as they are. */
bool decoder_is_compressed(const struct decoder *decoder);
/* A content_reader whose context is a decoder. */
bool decoder_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                  gammafs_error *error);

#endif
