/* The content of one zip member, decompressed, and checked against its size and its CRC. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_CONTENT_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_CONTENT_H

#include "source/archive/zip/directory.h"
#include "source/common/request.h"

struct zip_content;

/* One of these reads all members of `file`, which must outlive it. */
struct zip_content *zip_content_new(const struct import_request *request,
                                    const struct archive_file *file, gammafs_error *error);
void zip_content_free(struct zip_content *content);

/* Turns to the member whose data starts at `offset`. Nothing is read until it is asked for. */
void zip_content_select(struct zip_content *content, const struct zip_entry *entry,
                        const char *path, uint64_t offset);
/* Reads as a content_reader does. The size and the CRC are checked at the member's end. */
bool zip_content_read(struct zip_content *content, uint8_t *bytes, size_t capacity,
                      size_t *received, gammafs_error *error);

/* The CRC-32 of any bytes, from the zlib that `content` has loaded. */
uint32_t zip_content_crc(const struct zip_content *content, gammafs_bytes bytes);

#endif
