/* The members of a zip file, in the order of their positions. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_READER_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_READER_H

#include "source/archive/common/bytes.h"
#include "source/archive/common/member.h"

/* The descriptor and the name of `file`, and `log`, must outlive the reader. NULL on failure. */
struct member_reader *zip_reader_new(const struct archive_file *file, struct omission_log *log,
                                     gammafs_error *error);

#endif
