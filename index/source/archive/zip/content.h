/* The content of one zip member, decompressed, and checked against its size and its CRC. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_CONTENT_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_CONTENT_H

#include "source/archive/zip/directory.h"
#include "source/common/request.h"

struct zip_content;

/* Serves member after member. `file` must outlive it. */
struct zip_content *zip_content_new(const struct import_request *request,
                                    const struct archive_file *file, gammafs_error *error);
void zip_content_free(struct zip_content *content);

/* Turns to the member whose data starts at `offset`. Nothing is read until it is asked for. */
void zip_content_select(struct zip_content *content, const struct zip_entry *entry,
                        const char *path, uint64_t offset);
/* As a content_reader. The checks come with the end. */
bool zip_content_read(struct zip_content *content, uint8_t *bytes, size_t capacity,
                      size_t *received, gammafs_error *error);

uint32_t zip_content_crc(const struct zip_content *content, gammafs_bytes bytes);

#endif
