/* The members of a tar or zip archive, one after another. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_READER_H

#include "source/archive/archive_file.h"
#include "source/archive/member.h"
#include "source/archive/omission_log.h"
#include "support/error.h"

struct archive_reader;

/* It names the archive in `log`, where it notes the metadata that it drops. */
struct archive_reader *archive_reader_open(const struct archive_file *file,
                                           struct omission_log *log, gammafs_error *error);
void archive_reader_close(struct archive_reader *reader);

/* FLOW_STOP comes after the last member, and only once the archive has proved whole. */
enum flow archive_reader_next(struct archive_reader *reader, struct member *member,
                              gammafs_error *error);
/* A content_reader of the current member, with its holes as zeros. Its context is the reader. */
bool archive_reader_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error);
/* The hole_skipper that goes with it. */
uint64_t archive_reader_skip_hole(void *context);

#endif
