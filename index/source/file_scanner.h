/* Reads the attributes and the content of one file on disk. */
#ifndef GAMMAFS_SOURCE_FILE_SCANNER_H
#define GAMMAFS_SOURCE_FILE_SCANNER_H

#include "source/common/request.h"

#include <limits.h>
#include <sys/stat.h>

struct scanned_file {
    int directory;
    const char *name;
    const char *path; /* for messages; it may be too long for a system call */
    int descriptor;   /* of a regular file or a directory; otherwise -1 */
    struct stat status;
    bool is_followed;  /* the name may be a symlink, and all else describes its target */
    bool lacks_xattrs; /* that is known, so they need not be asked for */
};

/* Buffers that one thread uses for file after file. Starts zeroed. */
struct file_scanner {
    uint8_t *piece;
    struct buffer xattr_bytes;
    struct xattr *xattrs;
    size_t xattr_capacity;
    char target[PATH_MAX];
};

/* Fills in all but `content`. The attributes point into the scanner until its next use. */
bool file_scanner_attributes(struct file_scanner *scanner, const struct import_request *request,
                             const struct scanned_file *file, struct attributes *attributes,
                             gammafs_error *error);
/* Stores a regular file as it was when it was opened. Any change but growth is a failure. */
bool file_scanner_content(struct file_scanner *scanner, const struct import_request *request,
                          const struct scanned_file *file, bool decompress, uint64_t *content,
                          gammafs_error *error);
void file_scanner_free(struct file_scanner *scanner);

/* Fails if a regular file is no longer as its status says. */
bool scanned_file_check_unchanged(const struct scanned_file *file, gammafs_error *error);

#endif
