/* The members of a tar stream: version 7, ustar, GNU and pax. archive_reader.h has the contract. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_READER_H

#include "source/archive/byte_stream.h"
#include "source/archive/member.h"
#include "source/archive/omission_log.h"
#include "support/error.h"

struct tar_reader;

/* `stream` and `log` must outlive it. */
struct tar_reader *tar_reader_new(struct byte_stream *stream, struct omission_log *log,
                                  gammafs_error *error);
void tar_reader_free(struct tar_reader *reader);

enum flow tar_reader_next(struct tar_reader *reader, struct member *member, gammafs_error *error);
bool tar_reader_read(struct tar_reader *reader, uint8_t *bytes, size_t capacity, size_t *received,
                     gammafs_error *error);
uint64_t tar_reader_skip_hole(struct tar_reader *reader);

#endif
