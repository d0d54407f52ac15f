/* Unpacks a compressed stream of any number of members, and checks it to its last byte. */
#ifndef GAMMAFS_SOURCE_UNPACKER_H
#define GAMMAFS_SOURCE_UNPACKER_H

#include "source/codec.h"
#include "source/import.h"

struct unpacker;

/* Without a `codec` it recognises one by the first bytes. `name`, for messages, must outlive it. */
struct unpacker *unpacker_new(const struct import_request *request, const char *name,
                              const struct codec *codec, content_reader read, void *context,
                              gammafs_error *error);
void unpacker_free(struct unpacker *unpacker);

/* Where this is false, unpacker_read() passes the bytes on as they are. */
bool unpacker_is_compressed(const struct unpacker *unpacker);
/* A content_reader whose context is an unpacker. */
bool unpacker_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                   gammafs_error *error);

#endif
