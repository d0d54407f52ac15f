/* Reads a range of an archive, wherever it is kept. */
#include "source/archive/archive_file.h"

#include "support/bits.h"
#include "support/file.h"

bool archive_file_read_at(const struct archive_file *file, uint64_t offset, void *bytes,
                          size_t length, size_t *received, gammafs_error *error)
{
    if (file->collection == NULL)
        return file_read_at(file->descriptor, file->name, bytes, length, offset, received, error);
    *received = minimum(length, excess(file->size, offset));
    return collection_read_content(file->collection, file->content, offset, *received, bytes,
                                   error);
}
