/*
 * Steps through the blocks of a tar: the extension headers before each member, the member, and at
 * last the end marker with whatever follows it.
 */
#include "source/archive/tar_reader.h"

#include "collection/sparse.h"
#include "source/archive/tar_content.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* Bounds the memory that a corrupt size can take: 256 times Linux's largest xattr. */
    MAX_EXTENSION_BYTES = 16 << 20
};

struct tar_reader {
    struct byte_stream *stream;
    struct omission_log *log;
    struct tar_metadata metadata;
    struct tar_content content;
    struct buffer unused_body;
    bool awaits_member; /* an extension header has come, and its member not yet */
    bool is_pax;
};

struct tar_reader *tar_reader_new(struct byte_stream *stream, struct omission_log *log,
                                  gammafs_error *error)
{
    struct tar_reader *reader = allocate(1, sizeof *reader, error);
    if (reader != NULL)
        *reader = (struct tar_reader){.stream = stream,
                                      .log = log,
                                      .metadata = {.log = log},
                                      .content = {.stream = stream, .metadata = &reader->metadata}};
    return reader;
}

void tar_reader_free(struct tar_reader *reader)
{
    if (reader == NULL)
        return;
    tar_metadata_free(&reader->metadata);
    tar_content_free(&reader->content);
    buffer_free(&reader->unused_body);
    free(reader);
}

static bool fail_corrupt(const struct tar_reader *reader, gammafs_error *error)
{
    const struct buffer *last = &reader->metadata.path;
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: truncated or corrupt archive%s%s",
                reader->log->archive, last->length > 0 ? " after " : "",
                last->length > 0 ? (const char *)last->bytes : "");
}

/* Reading on to the last byte also checks the last checksum of a compressed archive. */
static bool read_past_end(const struct tar_reader *reader, gammafs_error *error)
{
    bool only_zeros = true;
    if (reader->awaits_member)
        return fail_corrupt(reader, error);
    if (!byte_stream_drain(reader->stream, &only_zeros, error))
        return false;
    if (!only_zeros)
        import_report_omission(reader->log->request, OMITTED_DATA,
                               "%s: data after the archive's end marker is left out, as tar "
                               "leaves it; --ignore-zeros reads on",
                               reader->log->archive);
    return true;
}

/* For --ignore-zeros: takes end markers and padding, and shows the block that follows them. */
static enum flow skip_zeros(const struct tar_reader *reader, gammafs_bytes *next,
                            gammafs_error *error)
{
    while (next->length > 0 &&
           sparse_is_zero(next->bytes, minimum(next->length, TAR_BLOCK_BYTES))) {
        byte_stream_consume(reader->stream, minimum(next->length, TAR_BLOCK_BYTES));
        if (!byte_stream_peek(reader->stream, TAR_BLOCK_BYTES, next, error))
            return FLOW_FAILED;
    }
    return next->length > 0 ? FLOW_CONTINUE : FLOW_STOP;
}

/*
 * A cut between two members looks the same, but some builders of container images do write layers
 * that end with their last file's last byte, and container engines take those.
 */
static enum flow end_without_marker(const struct tar_reader *reader, gammafs_error *error)
{
    const struct omission_log *log = reader->log;
    if (!log->request->is_layer || reader->awaits_member)
        return flow_after(fail(error, GAMMAFS_ERROR_INPUT,
                               "%s: truncated archive: its end marker is missing", log->archive));
    import_advise(log->request,
                  "%s: this layer lacks tar's end marker, and is read to its last member",
                  log->archive);
    return FLOW_STOP;
}

/* FLOW_STOP at the end marker, which is a block of zeros. */
static enum flow read_header(struct tar_reader *reader, gammafs_error *error)
{
    gammafs_bytes next;
    if (!byte_stream_peek(reader->stream, TAR_BLOCK_BYTES, &next, error))
        return FLOW_FAILED;
    if (next.length == 0 ||
        (next.length < TAR_BLOCK_BYTES && sparse_is_zero(next.bytes, next.length)))
        return end_without_marker(reader, error);
    if (next.length >= TAR_BLOCK_BYTES && sparse_is_zero(next.bytes, TAR_BLOCK_BYTES)) {
        if (reader->awaits_member || !reader->log->request->source->ignore_zeros)
            return read_past_end(reader, error) ? FLOW_STOP : FLOW_FAILED;
        const enum flow flow = skip_zeros(reader, &next, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    if (next.length < TAR_BLOCK_BYTES || !tar_is_header(next.bytes))
        return flow_after(fail_corrupt(reader, error));
    memcpy(&reader->metadata.header, next.bytes, TAR_BLOCK_BYTES);
    byte_stream_consume(reader->stream, TAR_BLOCK_BYTES);
    return FLOW_CONTINUE;
}

/* ---- Extension headers ---- */

static bool is_extension(char type)
{
    return type == TAR_PAX_GLOBAL || type == TAR_PAX_EXTENDED || type == TAR_SOLARIS_EXTENDED ||
           type == TAR_GNU_LONG_NAME || type == TAR_GNU_LONG_LINK || type == TAR_SOLARIS_ACL ||
           type == TAR_GNU_VOLUME_LABEL;
}

/* Appends the data of the current header, without the NULs at its end. */
static bool append_body(struct tar_reader *reader, struct buffer *body, gammafs_error *error)
{
    int64_t size = 0;
    if (!TAR_NUMBER(reader->metadata.header.size, &size) || size < 0)
        return fail_corrupt(reader, error);
    if (body->length + (uint64_t)size > MAX_EXTENSION_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: a member's header has more than %d MiB",
                    reader->log->archive, MAX_EXTENSION_BYTES >> 20);
    for (uint64_t left = (uint64_t)size; left > 0; left = excess(left, TAR_BLOCK_BYTES)) {
        gammafs_bytes next;
        if (!byte_stream_peek(reader->stream, TAR_BLOCK_BYTES, &next, error))
            return false;
        if (next.length < TAR_BLOCK_BYTES)
            return fail_corrupt(reader, error);
        if (!buffer_append(body, next.bytes, minimum(left, TAR_BLOCK_BYTES), error))
            return false;
        byte_stream_consume(reader->stream, TAR_BLOCK_BYTES);
    }
    while (body->length > 0 && body->bytes[body->length - 1] == 0)
        body->length--;
    return true;
}

static bool replace_body(struct tar_reader *reader, struct buffer *body, gammafs_error *error)
{
    body->length = 0;
    return append_body(reader, body, error);
}

static bool omit_body(struct tar_reader *reader, const char *what, gammafs_error *error)
{
    char name[sizeof reader->metadata.header.name + 1] = {0};
    memcpy(name, reader->metadata.header.name, sizeof name - 1);
    return replace_body(reader, &reader->unused_body, error) &&
           omission_log_add(reader->log, name, error, "%s", what);
}

static bool read_extension(struct tar_reader *reader, gammafs_error *error)
{
    struct tar_metadata *metadata = &reader->metadata;
    const char type = metadata->header.type;
    reader->awaits_member |= type != TAR_PAX_GLOBAL && type != TAR_GNU_VOLUME_LABEL;
    switch (type) {
    case TAR_GNU_LONG_NAME:
        return replace_body(reader, &metadata->long_name, error);
    case TAR_GNU_LONG_LINK:
        return replace_body(reader, &metadata->long_link, error);
    case TAR_GNU_VOLUME_LABEL:
        return omit_body(reader, "this volume label", error);
    case TAR_SOLARIS_ACL:
        return omit_body(reader, "a Solaris access control list", error);
    case TAR_PAX_GLOBAL:
        /* As in GNU tar, it replaces all of an earlier global header. */
        reader->is_pax = true;
        return replace_body(reader, &metadata->global.body, error) &&
               pax_parse(&metadata->global, reader->log->archive, error) &&
               pax_log_unused(&metadata->global, "global header", reader->log, error);
    default:
        reader->is_pax = true;
        return append_body(reader, &metadata->extended.body, error);
    }
}

/* ---- Members ---- */

/* Whether the next block is neither a header nor the end marker. */
static bool data_follows(const struct tar_reader *reader, bool *follows, gammafs_error *error)
{
    gammafs_bytes next;
    if (!byte_stream_peek(reader->stream, TAR_BLOCK_BYTES, &next, error))
        return false;
    *follows = next.length >= TAR_BLOCK_BYTES && !tar_is_header(next.bytes) &&
               !sparse_is_zero(next.bytes, TAR_BLOCK_BYTES);
    return true;
}

static bool read_stored_size(const struct tar_reader *reader, const struct member *member,
                             uint64_t *stored_bytes, gammafs_error *error)
{
    const struct tar_header *header = &reader->metadata.header;
    const char *text = tar_metadata_value(&reader->metadata, "size");
    int64_t size = 0;
    if (!(text != NULL ? pax_parse_number(text, &size) : TAR_NUMBER(header->size, &size)) ||
        size < 0)
        return fail_corrupt(reader, error);
    /* Some writers give a size to links and directories, and no data. pax lets a hard link repeat
     * its file's data. */
    bool has_data = header->type == TAR_HARD_LINK ? reader->is_pax
                                                  : S_ISREG(member->attributes.mode) ||
                                                        header->type == TAR_GNU_DUMP_DIRECTORY;
    if (!has_data && size > 0 && !data_follows(reader, &has_data, error))
        return false;
    *stored_bytes = has_data ? (uint64_t)size : 0;
    return true;
}

static bool read_member(struct tar_reader *reader, struct member *member, gammafs_error *error)
{
    struct tar_metadata *metadata = &reader->metadata;
    uint64_t stored_bytes = 0;
    reader->awaits_member = false;
    if (!pax_parse(&metadata->extended, reader->log->archive, error) ||
        !tar_metadata_describe(metadata, member, error))
        return false;
    if (metadata->header.type == TAR_GNU_CONTINUATION ||
        tar_metadata_value(metadata, "GNU.volume.filename") != NULL)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: it continues a file of another volume",
                    reader->log->archive, member->path);
    if (!read_stored_size(reader, member, &stored_bytes, error) ||
        !tar_content_begin(&reader->content, stored_bytes, error))
        return false;
    if (metadata->header.type == TAR_GNU_DUMP_DIRECTORY)
        return omission_log_add(reader->log, member->path, error,
                                "its listing for incremental backups");
    member->size = reader->content.size;
    return true;
}

enum flow tar_reader_next(struct tar_reader *reader, struct member *member, gammafs_error *error)
{
    struct tar_metadata *metadata = &reader->metadata;
    if (!tar_content_skip(&reader->content, error))
        return FLOW_FAILED;
    metadata->long_name.length = metadata->long_link.length = metadata->extended.body.length = 0;
    for (;;) {
        const enum flow flow = read_header(reader, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        if (!is_extension(metadata->header.type))
            return flow_after(read_member(reader, member, error));
        if (!read_extension(reader, error))
            return FLOW_FAILED;
    }
}

bool tar_reader_read(struct tar_reader *reader, uint8_t *bytes, size_t capacity, size_t *received,
                     gammafs_error *error)
{
    return tar_content_read(&reader->content, bytes, capacity, received, error);
}

uint64_t tar_reader_skip_hole(struct tar_reader *reader)
{
    return tar_content_skip_hole(&reader->content);
}
