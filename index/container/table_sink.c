/* Sends a table to the writer, or compares it with the stored one. */
#include "container/table_sink.h"

#include <string.h>

enum {
    TABLE_CHUNK_SHIFT = 9
};

static bool fail_differs(struct section_group group, const char *name, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: %s%s does not fit the text",
                container_name(group.container), name, group.suffix);
}

bool sink_numbers(const struct table_sink *sink, const char *name, const uint64_t *values,
                  uint64_t count, uint32_t chunk_shift, gammafs_error *error)
{
    if (sink->writer != NULL)
        return writer_numbers(sink->writer, name, values, count, chunk_shift, error);
    struct column column;
    if (!group_numbers(sink->expected, name, &column, error))
        return false;
    bool equal = column.count == count && column_load_range(&column, 0, count, error);
    for (uint64_t index = 0; equal && index < count; index++)
        equal = column_peek(&column, index) == values[index];
    return equal || fail_differs(sink->expected, name, error);
}

bool sink_table(const struct table_sink *sink, const char *name, const uint64_t *values,
                uint64_t count, gammafs_error *error)
{
    return sink_numbers(sink, name, values, count, TABLE_CHUNK_SHIFT, error);
}

bool sink_begin_bytes(const struct table_sink *sink, struct column_stream *stream,
                      gammafs_error *error)
{
    if (sink->writer != NULL)
        return writer_begin_bytes(sink->writer, stream->name, stream->chunk_shift, error);
    return group_bytes(sink->expected, stream->name, &stream->expected, error);
}

bool sink_more_bytes(const struct table_sink *sink, struct column_stream *stream,
                     const uint8_t *bytes, uint64_t count, gammafs_error *error)
{
    if (sink->writer != NULL)
        return writer_more_bytes(sink->writer, bytes, count, error);
    if (count > stream->expected.count - stream->offset)
        return fail_differs(sink->expected, stream->name, error);
    const uint8_t *stored = column_bytes(&stream->expected, stream->offset, count, error);
    stream->offset += count;
    return (stored != NULL && (count == 0 || memcmp(stored, bytes, count) == 0)) ||
           fail_differs(sink->expected, stream->name, error);
}

bool sink_end_bytes(const struct table_sink *sink, const struct column_stream *stream,
                    gammafs_error *error)
{
    if (sink->writer != NULL)
        return writer_end_bytes(sink->writer, error);
    return stream->offset == stream->expected.count ||
           fail_differs(sink->expected, stream->name, error);
}

bool sink_bytes(const struct table_sink *sink, const char *name, const uint8_t *bytes,
                uint64_t count, uint32_t chunk_shift, gammafs_error *error)
{
    struct column_stream stream = {.name = name, .chunk_shift = chunk_shift};
    return sink_begin_bytes(sink, &stream, error) &&
           sink_more_bytes(sink, &stream, bytes, count, error) &&
           sink_end_bytes(sink, &stream, error);
}
