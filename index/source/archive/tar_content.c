/*
 * Reads a member by a map of its extents. A plain file has one, and GNU tar has four notations for
 * those of a sparse file: in its own header, and versions 0.0, 0.1 and 1.0 in pax archives.
 */
#include "source/archive/tar_content.h"

#include "support/bits.h"

static bool fail_content(const struct tar_content *content, const char *cause, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: cannot read %s: %s",
                content->metadata->log->archive, (const char *)content->metadata->path.bytes,
                cause);
}

static bool fail_map(const struct tar_content *content, gammafs_error *error)
{
    return fail_content(content, "its sparse map is corrupt, or in an unknown notation", error);
}

static bool fail_truncated(const struct tar_content *content, gammafs_error *error)
{
    return fail_content(content, "the archive is truncated", error);
}

static bool peek(const struct tar_content *content, size_t wanted, gammafs_bytes *next,
                 gammafs_error *error)
{
    return byte_stream_peek(content->stream, wanted, next, error) &&
           (next->length >= wanted || fail_truncated(content, error));
}

/* Skips to `position`, and on to the boundary of a block. A layer may end before that boundary. */
static bool skip_to_block(struct tar_content *content, uint64_t position, gammafs_error *error)
{
    const uint64_t end = divide_up(position, TAR_BLOCK_BYTES) * TAR_BLOCK_BYTES;
    const uint64_t needed = content->metadata->log->request->is_layer ? position : end;
    while (content->stream->position < end) {
        gammafs_bytes next;
        if (!byte_stream_peek(content->stream, 1, &next, error))
            return false;
        if (next.length == 0)
            return content->stream->position >= needed || fail_truncated(content, error);
        byte_stream_consume(content->stream, minimum(next.length, end - content->stream->position));
    }
    return true;
}

/* ---- Sparse maps. A negative number becomes a huge one, which check_map() refuses. ---- */

static bool add_gnu_extents(struct tar_content *content, const struct tar_extent *extents,
                            size_t count, gammafs_error *error)
{
    for (size_t index = 0; index < count && extents[index].offset[0] != '\0'; index++) {
        int64_t offset = 0;
        int64_t length = 0;
        if (!TAR_NUMBER(extents[index].offset, &offset) ||
            !TAR_NUMBER(extents[index].length, &length))
            return fail_map(content, error);
        if (!numbers_push(&content->extents, (uint64_t)offset, error) ||
            !numbers_push(&content->extents, (uint64_t)length, error))
            return false;
    }
    return true;
}

static bool read_gnu_map(struct tar_content *content, gammafs_error *error)
{
    const struct tar_header *header = &content->metadata->header;
    int64_t size = 0;
    if (!tar_is_gnu(header) || !TAR_NUMBER(header->gnu.real_size, &size) || size < 0)
        return fail_map(content, error);
    content->size = (uint64_t)size;
    if (!add_gnu_extents(content, header->gnu.extents,
                         sizeof header->gnu.extents / sizeof *header->gnu.extents, error))
        return false;
    for (bool more = header->gnu.is_extended != 0; more;) {
        gammafs_bytes next;
        struct tar_sparse_block block;
        if (!peek(content, sizeof block, &next, error))
            return false;
        memcpy(&block, next.bytes, sizeof block);
        byte_stream_consume(content->stream, sizeof block);
        content->stored_end += sizeof block; /* the header's size does not count it */
        more = block.is_extended != 0;
        if (!add_gnu_extents(content, block.extents, sizeof block.extents / sizeof *block.extents,
                             error))
            return false;
    }
    return true;
}

/* Version 0.0 has a record for each number, and 0.1 one record with commas between them. */
static bool read_map_in_records(struct tar_content *content, gammafs_error *error)
{
    const struct pax_header *header = &content->metadata->extended;
    for (size_t index = 0; index < header->count; index++) {
        const char *keyword = header->records[index].keyword;
        if (strcmp(keyword, "GNU.sparse.offset") != 0 &&
            strcmp(keyword, "GNU.sparse.numbytes") != 0 && strcmp(keyword, "GNU.sparse.map") != 0)
            continue;
        for (const char *text = (const char *)header->records[index].value.bytes; *text != '\0';
             text += *text == ',') {
            int64_t number = 0;
            if (!pax_take_number(&text, &number))
                return fail_map(content, error);
            if (!numbers_push(&content->extents, (uint64_t)number, error))
                return false;
        }
    }
    return true;
}

static bool read_map_line(struct tar_content *content, int64_t *number, gammafs_error *error)
{
    char line[sizeof "9223372036854775807\n"] = {0};
    gammafs_bytes next;
    if (!peek(content, sizeof line - 1, &next, error))
        return false;
    memcpy(line, next.bytes, sizeof line - 1);
    const char *end = line;
    if (!pax_take_number(&end, number) || *end != '\n')
        return fail_map(content, error);
    byte_stream_consume(content->stream, (size_t)(end + 1 - line));
    return content->stream->position <= content->stored_end || fail_map(content, error);
}

/* Version 1.0 opens the data with lines: the count of extents, then their numbers. */
static bool read_map_in_data(struct tar_content *content, gammafs_error *error)
{
    int64_t count = 0;
    if (!read_map_line(content, &count, error))
        return false;
    while (content->extents.count / 2 < (uint64_t)count) {
        int64_t number = 0;
        if (!read_map_line(content, &number, error) ||
            !numbers_push(&content->extents, (uint64_t)number, error))
            return false;
    }
    return skip_to_block(content, content->stream->position, error);
}

static bool read_map(struct tar_content *content, gammafs_error *error)
{
    const struct tar_metadata *metadata = content->metadata;
    if (metadata->header.type == TAR_GNU_SPARSE)
        return read_gnu_map(content, error);
    const char *major = tar_metadata_value(metadata, "GNU.sparse.major");
    const char *size_text = tar_metadata_value(metadata, "GNU.sparse.realsize");
    if (size_text == NULL)
        size_text = tar_metadata_value(metadata, "GNU.sparse.size");
    if (size_text == NULL && major == NULL)
        return numbers_push(&content->extents, 0, error) &&
               numbers_push(&content->extents, content->size, error);
    int64_t size = 0;
    if (size_text == NULL || !pax_parse_number(size_text, &size))
        return fail_map(content, error);
    content->size = (uint64_t)size;
    if (major == NULL || strcmp(major, "0") == 0)
        return read_map_in_records(content, error);
    return strcmp(major, "1") == 0 ? read_map_in_data(content, error) : fail_map(content, error);
}

/* The extents must ascend, lie in the file, and hold every stored byte. */
static bool check_map(const struct tar_content *content, gammafs_error *error)
{
    const struct numbers *extents = &content->extents;
    uint64_t end = 0;
    uint64_t stored_end = content->stream->position;
    for (size_t index = 0; index + 1 < extents->count; index += 2) {
        const uint64_t offset = extents->values[index];
        const uint64_t length = extents->values[index + 1];
        if (offset < end || offset > content->size || length > content->size - offset)
            return fail_map(content, error);
        end = offset + length;
        stored_end += length;
    }
    return (extents->count % 2 == 0 && stored_end == content->stored_end) ||
           fail_map(content, error);
}

/* ---- Reading ---- */

bool tar_content_begin(struct tar_content *content, uint64_t stored_bytes, gammafs_error *error)
{
    content->size = stored_bytes;
    content->stored_end = content->stream->position + stored_bytes;
    content->offset = content->extents.count = content->next_extent = 0;
    return read_map(content, error) && check_map(content, error);
}

/* The next stretch that is no hole, or an empty one at the end of the file. */
static void find_extent(struct tar_content *content, uint64_t *start, uint64_t *end)
{
    *start = *end = content->size;
    for (; content->next_extent < content->extents.count; content->next_extent += 2) {
        const uint64_t *extent = content->extents.values + content->next_extent;
        if (extent[1] > 0 && extent[0] + extent[1] > content->offset) {
            *start = extent[0];
            *end = extent[0] + extent[1];
            break;
        }
    }
}

uint64_t tar_content_skip_hole(struct tar_content *content)
{
    uint64_t start = 0;
    uint64_t end = 0;
    find_extent(content, &start, &end);
    const uint64_t zeros = excess(start, content->offset);
    content->offset += zeros;
    return zeros;
}

bool tar_content_read(struct tar_content *content, uint8_t *bytes, size_t capacity,
                      size_t *received, gammafs_error *error)
{
    uint64_t start = 0;
    uint64_t end = 0;
    find_extent(content, &start, &end);
    if (content->offset < start || start == end) {
        *received = minimum(capacity, start - content->offset);
        memset(bytes, 0, *received);
    } else {
        gammafs_bytes next;
        if (!peek(content, 1, &next, error) ||
            !byte_stream_read(content->stream, bytes, minimum(capacity, end - content->offset),
                              received, error))
            return false;
    }
    content->offset += *received;
    return true;
}

bool tar_content_skip(struct tar_content *content, gammafs_error *error)
{
    return skip_to_block(content, content->stored_end, error);
}

void tar_content_free(struct tar_content *content)
{
    numbers_free(&content->extents);
}
