/*
 * Steps through the blocks of a tar: the extension headers before each member, the member, and at
 * last the end marker with whatever follows it.
 */
#include "source/archive/tar/reader.h"

#include "collection/sparse.h"
#include "source/archive/tar/metadata.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

struct tar_reader {
    struct member_reader functions;
    struct byte_stream *stream;
    struct omission_log *log;
    struct tar_metadata metadata;
    struct buffer unused_body;
    bool awaits_member; /* an extension header has come, and its member not yet */
    bool is_pax;
    /* The content of the current member. */
    uint64_t size;
    uint64_t offset;
    uint64_t stored_end;    /* where the member's bytes end in the stream, before their padding */
    struct numbers extents; /* an offset and a length for each range that is no hole */
    size_t next_extent;     /* an index into `extents` */
};

/*
 * The content of a member is read by a map of its extents. A plain file has one extent. GNU tar has
 * four notations for those of a sparse file: one in its own header, and versions 0.0, 0.1 and 1.0
 * in pax archives.
 */

static bool fail_content(const struct tar_reader *reader, const char *cause, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: cannot read %s: %s", reader->log->archive,
                (const char *)reader->metadata.path.bytes, cause);
}

static bool fail_map(const struct tar_reader *reader, gammafs_error *error)
{
    return fail_content(reader, "its sparse map is corrupt, or in an unknown notation", error);
}

static bool fail_truncated(const struct tar_reader *reader, gammafs_error *error)
{
    return fail_content(reader, "the archive is truncated", error);
}

static bool peek(const struct tar_reader *reader, size_t wanted, gammafs_bytes *next,
                 gammafs_error *error)
{
    return byte_stream_peek(reader->stream, wanted, next, error) &&
           (next->length >= wanted || fail_truncated(reader, error));
}

/* Skips to `position`, and on to the boundary of a block. A layer may end before that boundary. */
static bool skip_to_block(struct tar_reader *reader, uint64_t position, gammafs_error *error)
{
    const uint64_t end = divide_up(position, TAR_BLOCK_BYTES) * TAR_BLOCK_BYTES;
    const uint64_t needed = reader->log->request->is_layer ? position : end;
    while (reader->stream->position < end) {
        gammafs_bytes next;
        if (!byte_stream_peek(reader->stream, 1, &next, error))
            return false;
        if (next.length == 0)
            return reader->stream->position >= needed || fail_truncated(reader, error);
        byte_stream_consume(reader->stream, minimum(next.length, end - reader->stream->position));
    }
    return true;
}

/* ---- Sparse maps. A negative number becomes a huge one, which check_map() refuses. ---- */

static bool add_gnu_extents(struct tar_reader *reader, const struct tar_extent *extents,
                            size_t count, gammafs_error *error)
{
    for (size_t index = 0; index < count && extents[index].offset[0] != '\0'; index++) {
        int64_t offset = 0;
        int64_t length = 0;
        if (!TAR_NUMBER(extents[index].offset, &offset) ||
            !TAR_NUMBER(extents[index].length, &length))
            return fail_map(reader, error);
        if (!numbers_push(&reader->extents, (uint64_t)offset, error) ||
            !numbers_push(&reader->extents, (uint64_t)length, error))
            return false;
    }
    return true;
}

static bool read_gnu_map(struct tar_reader *reader, gammafs_error *error)
{
    const struct tar_header *header = &reader->metadata.header;
    int64_t size = 0;
    if (!tar_is_gnu(header) || !TAR_NUMBER(header->gnu.real_size, &size) || size < 0)
        return fail_map(reader, error);
    reader->size = (uint64_t)size;
    if (!add_gnu_extents(reader, header->gnu.extents,
                         sizeof header->gnu.extents / sizeof *header->gnu.extents, error))
        return false;
    for (bool more = header->gnu.is_extended != 0; more;) {
        gammafs_bytes next;
        struct tar_sparse_block block;
        if (!peek(reader, sizeof block, &next, error))
            return false;
        memcpy(&block, next.bytes, sizeof block);
        byte_stream_consume(reader->stream, sizeof block);
        reader->stored_end += sizeof block; /* the header's size does not count it */
        more = block.is_extended != 0;
        if (!add_gnu_extents(reader, block.extents, sizeof block.extents / sizeof *block.extents,
                             error))
            return false;
    }
    return true;
}

/* Version 0.0 has a record for each number, and 0.1 one record with commas between them. */
static bool read_map_in_records(struct tar_reader *reader, gammafs_error *error)
{
    const struct pax_header *header = &reader->metadata.extended;
    for (size_t index = 0; index < header->count; index++) {
        const char *keyword = header->records[index].keyword;
        if (strcmp(keyword, "GNU.sparse.offset") != 0 &&
            strcmp(keyword, "GNU.sparse.numbytes") != 0 && strcmp(keyword, "GNU.sparse.map") != 0)
            continue;
        for (const char *text = (const char *)header->records[index].value.bytes; *text != '\0';
             text += *text == ',') {
            int64_t number = 0;
            if (!pax_take_number(&text, &number))
                return fail_map(reader, error);
            if (!numbers_push(&reader->extents, (uint64_t)number, error))
                return false;
        }
    }
    return true;
}

static bool read_map_line(struct tar_reader *reader, int64_t *number, gammafs_error *error)
{
    char line[sizeof "9223372036854775807\n"] = {0};
    gammafs_bytes next;
    if (!peek(reader, sizeof line - 1, &next, error))
        return false;
    memcpy(line, next.bytes, sizeof line - 1);
    const char *end = line;
    if (!pax_take_number(&end, number) || *end != '\n')
        return fail_map(reader, error);
    byte_stream_consume(reader->stream, (size_t)(end + 1 - line));
    return reader->stream->position <= reader->stored_end || fail_map(reader, error);
}

/* Version 1.0 opens the data with lines: the count of extents, then their numbers. */
static bool read_map_in_data(struct tar_reader *reader, gammafs_error *error)
{
    int64_t count = 0;
    if (!read_map_line(reader, &count, error))
        return false;
    while (reader->extents.count / 2 < (uint64_t)count) {
        int64_t number = 0;
        if (!read_map_line(reader, &number, error) ||
            !numbers_push(&reader->extents, (uint64_t)number, error))
            return false;
    }
    return skip_to_block(reader, reader->stream->position, error);
}

static bool read_map(struct tar_reader *reader, gammafs_error *error)
{
    const struct tar_metadata *metadata = &reader->metadata;
    if (metadata->header.type == TAR_GNU_SPARSE)
        return read_gnu_map(reader, error);
    const char *major = tar_metadata_value(metadata, "GNU.sparse.major");
    const char *size_text = tar_metadata_value(metadata, "GNU.sparse.realsize");
    if (size_text == NULL)
        size_text = tar_metadata_value(metadata, "GNU.sparse.size");
    if (size_text == NULL && major == NULL)
        return numbers_push(&reader->extents, 0, error) &&
               numbers_push(&reader->extents, reader->size, error);
    int64_t size = 0;
    if (size_text == NULL || !pax_parse_number(size_text, &size))
        return fail_map(reader, error);
    reader->size = (uint64_t)size;
    if (major == NULL || strcmp(major, "0") == 0)
        return read_map_in_records(reader, error);
    return strcmp(major, "1") == 0 ? read_map_in_data(reader, error) : fail_map(reader, error);
}

/* The extents must ascend, lie in the file, and hold every stored byte. */
static bool check_map(const struct tar_reader *reader, gammafs_error *error)
{
    const struct numbers *extents = &reader->extents;
    uint64_t end = 0;
    uint64_t stored_end = reader->stream->position;
    for (size_t index = 0; index + 1 < extents->count; index += 2) {
        const uint64_t offset = extents->values[index];
        const uint64_t length = extents->values[index + 1];
        if (offset < end || offset > reader->size || length > reader->size - offset)
            return fail_map(reader, error);
        end = offset + length;
        stored_end += length;
    }
    return (extents->count % 2 == 0 && stored_end == reader->stored_end) || fail_map(reader, error);
}

/* Starts on the member whose header has just been consumed, and which takes `stored_bytes`. */
static bool begin_content(struct tar_reader *reader, uint64_t stored_bytes, gammafs_error *error)
{
    reader->size = stored_bytes;
    reader->stored_end = reader->stream->position + stored_bytes;
    reader->offset = reader->extents.count = reader->next_extent = 0;
    return read_map(reader, error) && check_map(reader, error);
}

/* Finds the next range that is no hole, or an empty range at the end of the file. */
static struct interval find_extent(struct tar_reader *reader)
{
    for (; reader->next_extent < reader->extents.count; reader->next_extent += 2) {
        const uint64_t *extent = reader->extents.values + reader->next_extent;
        if (extent[1] > 0 && extent[0] + extent[1] > reader->offset)
            return (struct interval){extent[0], extent[0] + extent[1]};
    }
    return (struct interval){reader->size, reader->size};
}

static uint64_t skip_hole(void *context)
{
    struct tar_reader *reader = context;
    const uint64_t zeros = excess(find_extent(reader).start, reader->offset);
    reader->offset += zeros;
    return zeros;
}

static bool read_content(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error)
{
    struct tar_reader *reader = context;
    const struct interval data = find_extent(reader);
    if (reader->offset < data.start || data.start == data.end) {
        *received = minimum(capacity, data.start - reader->offset);
        memset(bytes, 0, *received);
    } else {
        gammafs_bytes next;
        if (!peek(reader, 1, &next, error) ||
            !byte_stream_read(reader->stream, bytes, minimum(capacity, data.end - reader->offset),
                              received, error))
            return false;
    }
    reader->offset += *received;
    return true;
}

/* ---- Headers and the end marker ---- */

enum {
    /* Bounds the memory that a corrupt size can take: 256 times Linux's largest xattr. */
    MAX_EXTENSION_BYTES = 16 << 20
};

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
 * A missing end marker is an error, since the archive may have been cut between two members. But
 * some builders of container images write layers that end with their last file's last byte, and
 * container engines accept those.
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

/* Reads the next header block. Gives FLOW_STOP at the end marker, which is a block of zeros. */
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
        if (!append_bytes(body, next.bytes, minimum(left, TAR_BLOCK_BYTES), error))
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

static bool read_stored_size(const struct tar_reader *reader, const struct archive_member *member,
                             uint64_t *stored_bytes, gammafs_error *error)
{
    const struct tar_header *header = &reader->metadata.header;
    const char *text = tar_metadata_value(&reader->metadata, "size");
    int64_t size = 0;
    if (!(text != NULL ? pax_parse_number(text, &size) : TAR_NUMBER(header->size, &size)) ||
        size < 0)
        return fail_corrupt(reader, error);
    /*
     * Some writers give a size to links and directories, and no data. pax lets a hard link repeat
     * its file's data.
     */
    bool has_data = header->type == TAR_HARD_LINK ? reader->is_pax
                                                  : S_ISREG(member->attributes.mode) ||
                                                        header->type == TAR_GNU_DUMP_DIRECTORY;
    if (!has_data && size > 0 && !data_follows(reader, &has_data, error))
        return false;
    *stored_bytes = has_data ? (uint64_t)size : 0;
    return true;
}

static bool read_member(struct tar_reader *reader, struct archive_member *member,
                        gammafs_error *error)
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
        !begin_content(reader, stored_bytes, error))
        return false;
    if (metadata->header.type == TAR_GNU_DUMP_DIRECTORY)
        return omission_log_add(reader->log, member->path, error,
                                "its listing for incremental backups");
    member->size = reader->size;
    return true;
}

static enum flow next_member(void *context, struct archive_member *member, gammafs_error *error)
{
    struct tar_reader *reader = context;
    struct tar_metadata *metadata = &reader->metadata;
    if (!skip_to_block(reader, reader->stored_end, error))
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

static void free_reader(void *context)
{
    struct tar_reader *reader = context;
    tar_metadata_free(&reader->metadata);
    numbers_free(&reader->extents);
    buffer_free(&reader->unused_body);
    free(reader);
}

struct member_reader *tar_reader_new(struct byte_stream *stream, struct omission_log *log,
                                     gammafs_error *error)
{
    struct tar_reader *reader = allocate(1, sizeof *reader, error);
    if (reader == NULL)
        return NULL;
    *reader = (struct tar_reader){.functions = {next_member, read_content, skip_hole, free_reader},
                                  .stream = stream,
                                  .log = log,
                                  .metadata = {.log = log}};
    return &reader->functions;
}
