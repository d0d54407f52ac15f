/* The name of a zip member, as a path with slashes, and in UTF-8 where its encoding is known. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_NAMES_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_NAMES_H

#include "source/archive/zip/directory.h"
#include "source/common/request.h"

#include <iconv.h>

/* Decodes the names of one zip. Set the first two members, and leave the rest zero. */
struct zip_names {
    const struct import_request *request;
    const char *archive; /* for messages */
    iconv_t converter;
    bool is_open;
    bool has_advised;
    struct buffer path; /* the last name, and a NUL */
};

/* Refuses an encoding that iconv lacks or that no zip can have, with GAMMAFS_ERROR_ARGUMENT. */
bool zip_names_check_encoding(const char *encoding, gammafs_error *error);

/*
 * Puts the entry's name into `names->path`. `name_crc` is the CRC-32 of the name as it is stored,
 * by which a Unicode path field shows that it is still up to date.
 */
bool zip_names_decode(struct zip_names *names, const struct zip_entry *entry,
                      gammafs_bytes local_extra, uint32_t name_crc, gammafs_error *error);
void zip_names_free(struct zip_names *names);

#endif
