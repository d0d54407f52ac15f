/*
 * Where derived tables go: into a new image, or into a comparison with an open one. Verifying thus
 * runs the very code that packing runs.
 */
#ifndef GAMMAFS_CONTAINER_TABLE_SINK_H
#define GAMMAFS_CONTAINER_TABLE_SINK_H

#include "container/container.h"
#include "container/writer.h"

/* Exactly one member is set. */
struct table_sink {
    struct writer *writer;
    struct section_group expected;
};

bool sink_numbers(const struct table_sink *sink, const char *name, const uint64_t *values,
                  uint64_t count, uint32_t chunk_shift, gammafs_error *error);
bool sink_bytes(const struct table_sink *sink, const char *name, const uint8_t *bytes,
                uint64_t count, uint32_t chunk_shift, gammafs_error *error);

/*
 * sink_numbers() for a table of which a search reads a few numbers in many places. Each place costs
 * the decoding of a chunk, so the chunks are small.
 */
bool sink_table(const struct table_sink *sink, const char *name, const uint64_t *values,
                uint64_t count, gammafs_error *error);

/* A column of bytes that comes in parts. It starts zeroed, but for the first two members. */
struct column_stream {
    const char *name;
    uint32_t chunk_shift;
    uint64_t offset;
    struct column expected;
};

bool sink_begin_bytes(const struct table_sink *sink, struct column_stream *stream,
                      gammafs_error *error);
bool sink_more_bytes(const struct table_sink *sink, struct column_stream *stream,
                     const uint8_t *bytes, uint64_t count, gammafs_error *error);
bool sink_end_bytes(const struct table_sink *sink, const struct column_stream *stream,
                    gammafs_error *error);

#endif
