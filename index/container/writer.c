/* Encodes chunks into a scratch file, then writes the header and tables in front of them. */
#include "container/writer.h"

#include "container/codec.h"
#include "support/bits.h"
#include "support/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    /* The chunks that the threads encode in one batch: enough to keep them busy, and a few MB. */
    BATCH_CHUNKS = 256,
    /* Large enough that system calls cost nothing beside the copy. */
    COPY_BYTES = 1 << 20
};

struct writer {
    const char *name;
    const char *suffix;
    const struct job *job;
    int body; /* a scratch file for the chunks, until the size of the tables is known */
    uint64_t body_bytes;
    struct buffer pending; /* the last bytes of the body, not yet written */
    uint64_t decoded_bytes;
    struct buffer partial_chunk;   /* of a column of bytes that comes in parts */
    struct disk_section *sections; /* in host byte order */
    size_t section_count;
    size_t section_capacity;
    struct numbers checksums;
    struct numbers lengths;
    struct encoder encoders[JOB_MAX_THREADS];
    struct buffer batch[BATCH_CHUNKS];
};

struct writer *writer_new(const char *directory, const char *name, const struct job *job,
                          gammafs_error *error)
{
    struct writer *writer = allocate_zeroed(1, sizeof *writer, error);
    if (writer == NULL)
        return NULL;
    writer->name = name;
    writer->suffix = "";
    writer->job = job;
    writer->body = file_open_scratch(directory, error);
    if (writer->body >= 0)
        return writer;
    free(writer);
    return NULL;
}

void writer_free(struct writer *writer)
{
    if (writer == NULL)
        return;
    for (size_t index = 0; index < JOB_MAX_THREADS; index++)
        encoder_free(&writer->encoders[index]);
    for (size_t index = 0; index < BATCH_CHUNKS; index++)
        buffer_free(&writer->batch[index]);
    close(writer->body);
    buffer_free(&writer->pending);
    buffer_free(&writer->partial_chunk);
    numbers_free(&writer->checksums);
    numbers_free(&writer->lengths);
    free(writer->sections);
    free(writer);
}

void writer_set_suffix(struct writer *writer, const char *suffix)
{
    writer->suffix = suffix;
}

static bool begin_section(struct writer *writer, const char *name, struct disk_section section,
                          gammafs_error *error)
{
    const int length = snprintf(section.name, sizeof section.name, "%s%s", name, writer->suffix);
    if (length < 0 || length >= SECTION_NAME_BYTES || writer->section_count == FORMAT_MAX_SECTIONS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: no room for a section %s%s", writer->name,
                    name, writer->suffix);
    if (!reserve(&writer->sections, &writer->section_capacity, writer->section_count + 1,
                 sizeof section, error))
        return false;
    writer->sections[writer->section_count++] = section;
    writer->decoded_bytes += section.count * section.width;
    return true;
}

bool writer_copy_section(struct writer *writer, struct container *container,
                         const struct section *section, gammafs_error *error)
{
    const struct disk_section copy = {.kind = (uint8_t)section->kind,
                                      .chunk_shift = (uint8_t)section->column.chunk_shift,
                                      .width = (uint8_t)section->column.width,
                                      .count = section->column.count};
    struct buffer *chunk = writer->batch;
    bool copied = begin_section(writer, section->name, copy, error);
    for (uint64_t index = 0; copied && index < section->chunk_count; index++)
        copied = job_continues(writer->job, error) &&
                 container_read_chunk(container, section, index, chunk, error) &&
                 writer_chunk(writer, chunk->bytes, chunk->length, error);
    return copied;
}

bool writer_begin_chunks(struct writer *writer, const char *name, gammafs_error *error)
{
    return begin_section(writer, name, (struct disk_section){.kind = SECTION_CHUNKS}, error);
}

uint64_t writer_body_bytes(const struct writer *writer)
{
    return writer->body_bytes;
}

static bool flush_body(struct writer *writer, gammafs_error *error)
{
    const size_t length = writer->pending.length;
    writer->pending.length = 0;
    return file_write_at(writer->body, writer->name, writer->pending.bytes, length,
                         writer->body_bytes - length, error);
}

bool writer_chunk(struct writer *writer, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    if (!numbers_push(&writer->checksums, XXH3_64bits(bytes, length), error) ||
        !numbers_push(&writer->lengths, length, error) ||
        !append_bytes(&writer->pending, bytes, length, error))
        return false;
    struct disk_section *section = &writer->sections[writer->section_count - 1];
    section->stored_bytes += length;
    section->count += section->kind == SECTION_CHUNKS;
    writer->body_bytes += length;
    return writer->pending.length < COPY_BYTES || flush_body(writer, error);
}

struct column_work {
    struct writer *writer;
    const void *values;
    struct disk_section section;
    uint64_t first_chunk;
};

static bool encode_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct column_work *work = context;
    const uint64_t first = (work->first_chunk + index) << work->section.chunk_shift;
    const size_t count =
        minimum(power_of_two(work->section.chunk_shift), work->section.count - first);
    struct encoder *encoder = &work->writer->encoders[worker];
    struct buffer *chunk = &work->writer->batch[index];
    if (work->section.kind == SECTION_BYTES)
        return encode_bytes(encoder, (const uint8_t *)work->values + first, count, chunk, error);
    return encode_numbers(encoder, (const uint64_t *)work->values + first, count, chunk, error);
}

/* Adds `count` values to the current section. Only its last chunk may be a part of one. */
static bool write_values(struct writer *writer, const void *values, uint64_t count,
                         gammafs_error *error)
{
    struct column_work work = {
        .writer = writer, .values = values, .section = writer->sections[writer->section_count - 1]};
    work.section.count = count;
    const uint64_t chunks = divide_up(count, power_of_two(work.section.chunk_shift));
    /* Large chunks go in smaller batches, which bounds the memory that a batch holds. */
    const uint64_t batch = work.section.chunk_shift > 13 ? BATCH_CHUNKS / 16 : BATCH_CHUNKS;
    for (; work.first_chunk < chunks; work.first_chunk += batch) {
        const uint64_t tasks = minimum(batch, chunks - work.first_chunk);
        if (!job_run(writer->job, tasks, encode_task, &work, error))
            return false;
        for (uint64_t index = 0; index < tasks; index++)
            if (!writer_chunk(writer, writer->batch[index].bytes, writer->batch[index].length,
                              error))
                return false;
    }
    return true;
}

bool writer_numbers(struct writer *writer, const char *name, const uint64_t *values, uint64_t count,
                    uint32_t chunk_shift, gammafs_error *error)
{
    uint64_t bits = 0;
    for (uint64_t index = 0; index < count; index++)
        bits |= values[index];
    const struct disk_section section = {.kind = SECTION_NUMBERS,
                                         .chunk_shift = (uint8_t)chunk_shift,
                                         .width = bits > UINT32_MAX ? 8 : 4,
                                         .count = count};
    return begin_section(writer, name, section, error) &&
           write_values(writer, values, count, error);
}

bool writer_begin_bytes(struct writer *writer, const char *name, uint32_t chunk_shift,
                        gammafs_error *error)
{
    const struct disk_section section = {
        .kind = SECTION_BYTES, .chunk_shift = (uint8_t)chunk_shift, .width = 1};
    return begin_section(writer, name, section, error);
}

/* Also serves in the middle of a column, whenever the partial chunk has become whole. */
bool writer_end_bytes(struct writer *writer, gammafs_error *error)
{
    const size_t length = writer->partial_chunk.length;
    writer->partial_chunk.length = 0;
    return write_values(writer, writer->partial_chunk.bytes, length, error);
}

bool writer_more_bytes(struct writer *writer, const uint8_t *bytes, uint64_t count,
                       gammafs_error *error)
{
    struct disk_section *section = &writer->sections[writer->section_count - 1];
    const uint64_t chunk_bytes = power_of_two(section->chunk_shift);
    struct buffer *partial = &writer->partial_chunk;
    section->count += count;
    writer->decoded_bytes += count;
    while (count > 0) {
        const bool direct = partial->length == 0 && count >= chunk_bytes;
        const uint64_t part =
            direct ? count - count % chunk_bytes : minimum(count, chunk_bytes - partial->length);
        if (!(direct ? write_values(writer, bytes, part, error)
                     : append_bytes(partial, bytes, part, error)) ||
            (partial->length == chunk_bytes && !writer_end_bytes(writer, error)))
            return false;
        bytes += part;
        count -= part;
    }
    return true;
}

bool writer_bytes(struct writer *writer, const char *name, const uint8_t *bytes, uint64_t count,
                  uint32_t chunk_shift, gammafs_error *error)
{
    return writer_begin_bytes(writer, name, chunk_shift, error) &&
           writer_more_bytes(writer, bytes, count, error) && writer_end_bytes(writer, error);
}

static void fill_pages(const struct writer *writer, uint8_t *page_checksums, uint8_t *pages,
                       uint64_t offset)
{
    const size_t chunks = writer->lengths.count;
    for (size_t first = 0; first < chunks; first += CHUNKS_PER_PAGE) {
        uint8_t *page = pages + first / CHUNKS_PER_PAGE * PAGE_BYTES;
        uint8_t *entry = page + PAGE_OFFSET_BYTES;
        store_64(page, offset);
        for (size_t chunk = first; chunk < minimum(chunks, first + CHUNKS_PER_PAGE); chunk++) {
            const little_32 length = htole32((uint32_t)writer->lengths.values[chunk]);
            store_64(entry, writer->checksums.values[chunk]);
            memcpy(entry + 8, &length, sizeof length);
            entry += PAGE_ENTRY_BYTES;
            offset += writer->lengths.values[chunk];
        }
        store_64(page_checksums + first / CHUNKS_PER_PAGE * 8,
                 XXH3_64bits(page, (size_t)(entry - page)));
    }
}

/* Everything before the first chunk. */
static void fill_front(const struct writer *writer, uint8_t *front, uint64_t front_bytes)
{
    uint8_t *tables = front + sizeof(struct disk_header);
    uint8_t *pages = front + format_pages_offset(writer->section_count, writer->lengths.count);
    for (size_t index = 0; index < writer->section_count; index++) {
        struct disk_section section = writer->sections[index];
        section.count = htole64(section.count);
        section.stored_bytes = htole64(section.stored_bytes);
        memcpy(tables + index * sizeof section, &section, sizeof section);
    }
    fill_pages(writer, tables + writer->section_count * sizeof(struct disk_section), pages,
               front_bytes);
    struct disk_header header = {
        .version = htole32(FORMAT_VERSION),
        .section_count = htole32((uint32_t)writer->section_count),
        .image_bytes = htole64(front_bytes + writer->body_bytes),
        .chunk_count = htole64(writer->lengths.count),
        .tables_checksum = htole64(XXH3_64bits(tables, (size_t)(pages - tables))),
    };
    memcpy(header.magic, FORMAT_MAGIC, sizeof header.magic);
    header.header_checksum =
        htole64(XXH3_64bits(&header, offsetof(struct disk_header, header_checksum)));
    memcpy(front, &header, sizeof header);
}

static bool copy_body(struct writer *writer, int descriptor, uint64_t front_bytes,
                      gammafs_error *error)
{
    struct buffer *buffer = &writer->pending;
    if (!buffer_reserve(buffer, COPY_BYTES, error))
        return false;
    for (uint64_t offset = 0; offset < writer->body_bytes; offset += COPY_BYTES) {
        const size_t length = minimum(COPY_BYTES, writer->body_bytes - offset);
        size_t received = 0;
        if (!job_continues(writer->job, error) ||
            !file_read_at(writer->body, writer->name, buffer->bytes, length, offset, &received,
                          error))
            return false;
        if (received != length)
            return fail(error, GAMMAFS_ERROR_SYSTEM, "%s: its scratch file shrank", writer->name);
        if (!file_write_at(descriptor, writer->name, buffer->bytes, length, front_bytes + offset,
                           error))
            return false;
        /* Keeps the image from needing its space twice. Where it fails, only space is lost. */
        (void)fallocate(writer->body, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
                        COPY_BYTES);
    }
    return true;
}

bool writer_finish(struct writer *writer, int descriptor, uint64_t *image_bytes,
                   gammafs_error *error)
{
    const uint64_t front_bytes = format_chunks_offset(writer->section_count, writer->lengths.count);
    *image_bytes = front_bytes + writer->body_bytes;
    if (writer->decoded_bytes > format_column_limit(*image_bytes))
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "%s: the tables would decode to more than 512 MiB plus 256 times the image; "
                    "pack the source as several images",
                    writer->name);
    uint8_t *front = allocate(front_bytes, 1, error);
    if (front == NULL)
        return false;
    fill_front(writer, front, front_bytes);
    const bool written = flush_body(writer, error) &&
                         file_write_at(descriptor, writer->name, front, front_bytes, 0, error) &&
                         copy_body(writer, descriptor, front_bytes, error);
    free(front);
    return written;
}
