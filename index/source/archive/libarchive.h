/* The functions of libarchive that reading an archive needs. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_LIBARCHIVE_H
#define GAMMAFS_SOURCE_ARCHIVE_LIBARCHIVE_H

#include "source/library.h"

#include <archive.h>
#include <archive_entry.h>

/* clang-format off */
#define ARCHIVE_FUNCTIONS(each)                                                                    \
    each(archive_entry_acl_types) each(archive_entry_gid) each(archive_entry_hardlink)             \
    each(archive_entry_mode) each(archive_entry_mtime) each(archive_entry_mtime_nsec)              \
    each(archive_entry_pathname) each(archive_entry_rdev) each(archive_entry_size)                 \
    each(archive_entry_symlink) each(archive_entry_uid) each(archive_entry_xattr_next)             \
    each(archive_entry_xattr_reset) each(archive_errno) each(archive_error_string)                 \
    each(archive_filter_bytes) each(archive_read_data_block) each(archive_read_free)               \
    each(archive_read_header_position) each(archive_read_new) each(archive_read_next_header)       \
    each(archive_read_open) each(archive_read_open_fd) each(archive_read_support_filter_compress)  \
    each(archive_read_support_filter_lz4) each(archive_read_support_filter_lzip)                   \
    each(archive_read_support_filter_lzma) each(archive_read_support_format_raw)                   \
    each(archive_read_support_format_tar) each(archive_read_support_format_zip_seekable)
/* clang-format on */

struct libarchive {
    ARCHIVE_FUNCTIONS(LIBRARY_POINTER)
};

#endif
