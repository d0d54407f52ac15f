/* Hands an archive to the reader of its format. */
#include "source/archive/archive_reader.h"

#include "source/archive/archive_input.h"
#include "source/archive/tar_reader.h"
#include "source/archive/zip_reader.h"

#include <stdlib.h>

struct archive_reader {
    struct archive_input input;
    struct tar_reader *tar; /* one of the two is NULL */
    struct zip_reader *zip;
};

struct archive_reader *archive_reader_open(const struct archive_file *file,
                                           struct omission_log *log, gammafs_error *error)
{
    struct archive_reader *reader = allocate_zeroed(1, sizeof *reader, error);
    if (reader == NULL)
        return NULL;
    struct archive_input *input = &reader->input;
    if (archive_input_open(input, log->request, file, error)) {
        log->archive = file->name;
        if (input->tar != NULL)
            reader->tar = tar_reader_new(input->tar, log, error);
        else
            reader->zip = zip_reader_new(file, log, error);
    }
    if (reader->tar != NULL)
        log->request->summary->has_read_tar = true;
    if (reader->tar != NULL || reader->zip != NULL)
        return reader;
    archive_reader_close(reader);
    return NULL;
}

void archive_reader_close(struct archive_reader *reader)
{
    tar_reader_free(reader->tar);
    zip_reader_free(reader->zip);
    archive_input_close(&reader->input);
    free(reader);
}

enum flow archive_reader_next(struct archive_reader *reader, struct member *member,
                              gammafs_error *error)
{
    if (!job_continues(reader->input.request->job, error))
        return FLOW_FAILED;
    *member = (struct member){.attributes.content = CONTENT_NONE};
    return reader->tar != NULL ? tar_reader_next(reader->tar, member, error)
                               : zip_reader_next(reader->zip, member, error);
}

bool archive_reader_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error)
{
    struct archive_reader *reader = context;
    return job_continues(reader->input.request->job, error) &&
           (reader->tar != NULL ? tar_reader_read(reader->tar, bytes, capacity, received, error)
                                : zip_reader_read(reader->zip, bytes, capacity, received, error));
}

uint64_t archive_reader_skip_hole(void *context)
{
    const struct archive_reader *reader = context;
    return reader->tar != NULL ? tar_reader_skip_hole(reader->tar) : 0;
}
