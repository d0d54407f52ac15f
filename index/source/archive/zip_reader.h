/* The members of a zip file, in the order of their positions. archive_reader.h has the contract. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_READER_H

#include "source/archive/member.h"
#include "source/archive/omission_log.h"
#include "source/archive/zip_directory.h"
#include "support/error.h"

struct zip_reader;

/* The file's descriptor and name, and `log`, must outlive it. */
struct zip_reader *zip_reader_new(const struct archive_file *file, struct omission_log *log,
                                  gammafs_error *error);
void zip_reader_free(struct zip_reader *reader);

enum flow zip_reader_next(struct zip_reader *reader, struct member *member, gammafs_error *error);
bool zip_reader_read(struct zip_reader *reader, uint8_t *bytes, size_t capacity, size_t *received,
                     gammafs_error *error);

#endif
