/* The members of a tar stream: version 7, ustar, GNU and pax. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_READER_H

#include "source/archive/common/bytes.h"
#include "source/archive/common/member.h"

/* `stream` and `log` must outlive the reader. NULL on failure. */
struct member_reader *tar_reader_new(struct byte_stream *stream, struct omission_log *log,
                                     gammafs_error *error);

#endif
