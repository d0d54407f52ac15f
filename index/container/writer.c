/* Encodes columns into the chunks of new parts, and lists those with the parts that are kept. */
#include "container/writer.h"

#include "container/codec.h"
#include "container/part_list.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* The chunks that the threads encode in one batch: enough to keep them busy, and a few MB. */
    BATCH_CHUNKS = 256,
    /* The numbers of merged layers that are carried over at once. */
    CARRIED_NUMBERS = 1 << 16
};

/* The first `count` layers or segments of an image. */
struct kept_parts {
    struct container *container; /* or NULL */
    uint32_t count;
};

struct writer {
    const char *directory;
    const char *name;
    const struct job *job;
    uint32_t parity_percent;
    struct kept_parts kept_layers;
    struct kept_parts kept_segments;
    struct new_part layer;
    struct new_part segments[MAX_SEGMENTS];
    uint32_t segment_count;
    uint32_t converted_segments; /* the first of those, which are copies from format 2 */
    struct new_part *part;       /* that takes the next section */

    /* The column that is being written. */
    uint64_t position; /* of its next value, counted over all layers */
    struct buffer partial_chunk;
    struct encoder encoders[JOB_MAX_THREADS];
    struct buffer batch[BATCH_CHUNKS];
};

static void start_part(struct writer *writer, struct new_part *part)
{
    part->body = (struct spill){.directory = writer->directory, .name = writer->name};
    writer->part = part;
}

struct writer *writer_new(const char *directory, const char *name, const struct job *job,
                          gammafs_error *error)
{
    struct writer *writer = allocate_zeroed(1, sizeof *writer, error);
    if (writer == NULL)
        return NULL;
    writer->directory = directory;
    writer->name = name;
    writer->job = job;
    start_part(writer, &writer->layer);
    return writer;
}

void writer_free(struct writer *writer)
{
    if (writer == NULL)
        return;
    for (size_t index = 0; index < JOB_MAX_THREADS; index++)
        encoder_free(&writer->encoders[index]);
    for (size_t index = 0; index < BATCH_CHUNKS; index++)
        buffer_free(&writer->batch[index]);
    for (uint32_t index = 0; index < writer->segment_count; index++)
        new_part_free(&writer->segments[index]);
    new_part_free(&writer->layer);
    container_close(writer->kept_layers.container);
    container_close(writer->kept_segments.container);
    buffer_free(&writer->partial_chunk);
    free(writer);
}

void writer_set_parity(struct writer *writer, uint32_t percent)
{
    writer->parity_percent = percent;
}

/* ---- Parts ---- */

bool writer_begin_segment(struct writer *writer, gammafs_error *error)
{
    if (writer->kept_segments.count + writer->segment_count == MAX_SEGMENTS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: no room for another segment", writer->name);
    start_part(writer, &writer->segments[writer->segment_count++]);
    return true;
}

void writer_end_segment(struct writer *writer)
{
    writer->part = &writer->layer;
}

struct writer *writer_fork(const struct writer *writer, gammafs_error *error)
{
    return writer_new(writer->directory, writer->name, writer->job, error);
}

bool writer_join(struct writer *writer, struct writer *fork, gammafs_error *error)
{
    return new_part_take(writer->part, &fork->layer, error);
}

void writer_set_zstd_price(struct writer *writer, size_t bytes)
{
    for (size_t worker = 0; worker < JOB_MAX_THREADS; worker++)
        writer->encoders[worker].zstd_price = bytes;
}

void writer_keep_layers(struct writer *writer, struct container *base, uint32_t count)
{
    writer->kept_layers = (struct kept_parts){container_retain(base), count};
    writer->parity_percent = container_parity_percent(base);
}

static bool copy_section(struct writer *writer, struct container *container,
                         const struct section *section, gammafs_error *error)
{
    const struct section_entry entry = {.kind = (uint8_t)section->kind,
                                        .chunk_shift = (uint8_t)section->column.chunk_shift,
                                        .width = (uint8_t)section->column.width,
                                        .count = section->column.count};
    char name[SECTION_NAME_BYTES];
    memcpy(name, section->name, sizeof name);
    name[strlen(section->name) - strlen(part_suffix(section->segment))] = '\0';
    struct buffer *chunk = writer->batch;
    bool copied = new_part_begin_section(writer->part, name, entry, error);
    for (uint64_t index = 0; copied && index < section->chunk_count; index++)
        copied = job_continues(writer->job, error) &&
                 container_read_chunk(container, section, index, chunk, error) &&
                 writer_chunk(writer, chunk->bytes, chunk->length, error);
    return copied;
}

bool writer_keep_segments(struct writer *writer, struct container *container, uint32_t count,
                          gammafs_error *error)
{
    if (container_version(container) == FORMAT_VERSION) {
        writer->kept_segments = (struct kept_parts){container_retain(container), count};
        return true;
    }
    /* Format 2 has the same sections, but they lie in no part of their own. */
    writer->converted_segments = count;
    for (uint32_t segment = 0; segment < count; segment++) {
        if (!writer_begin_segment(writer, error))
            return false;
        for (uint32_t index = 0; index < container_section_count(container); index++) {
            const struct section *section = container_section_at(container, index);
            if (section->segment == segment && !copy_section(writer, container, section, error))
                return false;
        }
        writer_end_segment(writer);
    }
    return true;
}

/* ---- Chunks and columns ---- */

bool writer_begin_chunks(struct writer *writer, const char *name, gammafs_error *error)
{
    return new_part_begin_section(writer->part, name,
                                  (struct section_entry){.kind = SECTION_CHUNKS}, error);
}

bool writer_chunk(struct writer *writer, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    return new_part_add_chunk(writer->part, bytes, length, error);
}

uint64_t writer_body_bytes(const struct writer *writer)
{
    return writer->part->body.length;
}

struct column_work {
    struct writer *writer;
    const struct section_entry *section;
    const void *values;
    uint64_t count;
    uint64_t first_chunk;
};

static bool encode_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct column_work *work = context;
    const uint64_t first = (work->first_chunk + index) << work->section->chunk_shift;
    const size_t count = minimum(power_of_two(work->section->chunk_shift), work->count - first);
    struct encoder *encoder = &work->writer->encoders[worker];
    struct buffer *chunk = &work->writer->batch[index];
    if (work->section->kind == SECTION_BYTES)
        return encode_bytes(encoder, (const uint8_t *)work->values + first, count, chunk, error);
    return encode_numbers(encoder, (const uint64_t *)work->values + first, count, chunk, error);
}

/* Writes `count` values as chunks of the current section, all but the last of them whole. */
static bool write_chunks(struct writer *writer, const void *values, uint64_t count,
                         gammafs_error *error)
{
    struct column_work work = {writer, new_part_section(writer->part), values, count, 0};
    const uint64_t chunks = divide_up(count, power_of_two(work.section->chunk_shift));
    /* Large chunks go in smaller batches, which bounds the memory that a batch holds. */
    const uint64_t batch = work.section->chunk_shift > 13 ? BATCH_CHUNKS / 16 : BATCH_CHUNKS;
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

/* The bytes of a value as a caller gives it. */
static size_t value_bytes(const struct section_entry *section)
{
    return section->kind == SECTION_BYTES ? 1 : sizeof(uint64_t);
}

static bool begin_column(struct writer *writer, const char *name, struct section_entry entry,
                         uint64_t position, gammafs_error *error)
{
    entry.width = entry.kind == SECTION_BYTES ? 1 : 4;
    writer->position = position;
    return new_part_begin_section(writer->part, name, entry, error);
}

/* Also serves in the middle of a column, whenever the partial chunk has reached its end. */
static bool end_column(struct writer *writer, gammafs_error *error)
{
    const size_t count = writer->partial_chunk.length / value_bytes(new_part_section(writer->part));
    writer->partial_chunk.length = 0;
    return write_chunks(writer, writer->partial_chunk.bytes, count, error);
}

/* Chunks end where the position is a multiple of their size, in whichever layer that falls. */
static bool add_values(struct writer *writer, const void *values, uint64_t count,
                       gammafs_error *error)
{
    struct section_entry *section = new_part_section(writer->part);
    const uint64_t chunk_values = power_of_two(section->chunk_shift);
    const size_t size = value_bytes(section);
    uint64_t bits = 0;
    for (uint64_t index = 0; section->kind == SECTION_NUMBERS && index < count; index++)
        bits |= ((const uint64_t *)values)[index];
    if (bits > UINT32_MAX)
        section->width = 8;
    section->count += count;
    for (uint64_t done = 0, step = 0; done < count; done += step) {
        const uint8_t *bytes = (const uint8_t *)values + done * size;
        const uint64_t room = chunk_values - writer->position % chunk_values;
        const uint64_t rest = count - done;
        const bool is_direct = room == chunk_values && rest >= chunk_values;
        step = is_direct ? rest - rest % chunk_values : minimum(rest, room);
        writer->position += step;
        if (is_direct ? !write_chunks(writer, bytes, step, error)
                      : !append_bytes(&writer->partial_chunk, bytes, step * size, error) ||
                            (step == room && !end_column(writer, error)))
            return false;
    }
    return true;
}

bool writer_numbers(struct writer *writer, const char *name, const uint64_t *values, uint64_t count,
                    uint32_t chunk_shift, gammafs_error *error)
{
    const struct section_entry entry = {.kind = SECTION_NUMBERS,
                                        .chunk_shift = (uint8_t)chunk_shift};
    return begin_column(writer, name, entry, 0, error) &&
           add_values(writer, values, count, error) && end_column(writer, error);
}

bool writer_begin_bytes(struct writer *writer, const char *name, uint32_t chunk_shift,
                        gammafs_error *error)
{
    const struct section_entry entry = {.kind = SECTION_BYTES, .chunk_shift = (uint8_t)chunk_shift};
    return begin_column(writer, name, entry, 0, error);
}

bool writer_more_bytes(struct writer *writer, const uint8_t *bytes, uint64_t count,
                       gammafs_error *error)
{
    return add_values(writer, bytes, count, error);
}

bool writer_end_bytes(struct writer *writer, gammafs_error *error)
{
    return end_column(writer, error);
}

bool writer_bytes(struct writer *writer, const char *name, const uint8_t *bytes, uint64_t count,
                  uint32_t chunk_shift, gammafs_error *error)
{
    return writer_begin_bytes(writer, name, chunk_shift, error) &&
           add_values(writer, bytes, count, error) && end_column(writer, error);
}

/* ---- Growing columns ---- */

/* Adds the values that the merged layers have of a column, up to `end`. */
static bool carry_values(struct writer *writer, const struct column *column, uint64_t end,
                         gammafs_error *error)
{
    const uint64_t first = writer->position;
    if (first == end)
        return true;
    if (column->width == 1) {
        const uint8_t *bytes = column_bytes(column, first, end - first, error);
        return bytes != NULL && add_values(writer, bytes, end - first, error);
    }
    uint64_t *values = allocate(CARRIED_NUMBERS, sizeof *values, error);
    bool carried = values != NULL && column_load_range(column, first, end - first, error);
    for (uint64_t start = first; carried && start < end; start += CARRIED_NUMBERS) {
        const size_t count = minimum(CARRIED_NUMBERS, end - start);
        for (size_t index = 0; index < count; index++)
            values[index] = column_peek(column, start + index);
        carried = add_values(writer, values, count, error);
    }
    free(values);
    return carried;
}

/* Whether the kept layers have all that the base has of a section. */
static bool is_kept_whole(const struct kept_parts *layers, const struct section *section)
{
    return container_tables(layers->container)->extents[section->last_extent].part < layers->count;
}

static bool extend(struct writer *writer, const char *name, struct section_entry entry,
                   uint64_t first, const void *values, uint64_t count, gammafs_error *error)
{
    const struct kept_parts *layers = &writer->kept_layers;
    const struct section *old = layers->container == NULL
                                    ? NULL
                                    : tables_find(container_tables(layers->container), name, "");
    entry.grows = true;
    if (old == NULL)
        return begin_column(writer, name, entry, 0, error) &&
               add_values(writer, values, count, error) && end_column(writer, error);
    const uint64_t kept = container_values_before(&old->column, layers->count);
    if (old->kind != entry.kind || first < kept ||
        (!old->grows && container_version(layers->container) == FORMAT_VERSION))
        return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: %s cannot be continued",
                    writer->name, name);
    if (count == 0 && is_kept_whole(layers, old))
        return true;
    entry.chunk_shift = (uint8_t)old->column.chunk_shift;
    return begin_column(writer, name, entry, kept, error) &&
           carry_values(writer, &old->column, minimum(first, old->column.count), error) &&
           add_values(writer, values, count, error) && end_column(writer, error);
}

bool writer_replace_numbers(struct writer *writer, const char *name, uint64_t first,
                            const uint64_t *values, uint64_t count, uint32_t chunk_shift,
                            gammafs_error *error)
{
    const struct section_entry entry = {.kind = SECTION_NUMBERS,
                                        .chunk_shift = (uint8_t)chunk_shift};
    return extend(writer, name, entry, first, values, count, error);
}

bool writer_extend_numbers(struct writer *writer, const char *name, const uint64_t *values,
                           uint64_t count, uint32_t chunk_shift, gammafs_error *error)
{
    return writer_replace_numbers(writer, name, COLUMN_END, values, count, chunk_shift, error);
}

bool writer_extend_bytes(struct writer *writer, const char *name, const uint8_t *bytes,
                         uint64_t count, uint32_t chunk_shift, gammafs_error *error)
{
    const struct section_entry entry = {.kind = SECTION_BYTES, .chunk_shift = (uint8_t)chunk_shift};
    return extend(writer, name, entry, COLUMN_END, bytes, count, error);
}

/* Carries over the growing columns that nobody has extended. */
static bool complete_layer(struct writer *writer, gammafs_error *error)
{
    const struct container *base = writer->kept_layers.container;
    for (uint32_t index = 0; base != NULL && index < container_section_count(base); index++) {
        const struct section *section = container_section_at(base, index);
        if (section->grows && !new_part_has_section(&writer->layer, section->name) &&
            !extend(writer, section->name, (struct section_entry){.kind = (uint8_t)section->kind},
                    COLUMN_END, NULL, 0, error))
            return false;
    }
    return writer->layer.section_count == 0 || writer->kept_layers.count < FORMAT_MAX_LAYERS ||
           fail(error, GAMMAFS_ERROR_LIMIT, "%s: no room for another layer", writer->name);
}

/* ---- Finishing ---- */

static void list_parts(struct writer *writer, struct part_list *list)
{
    const struct kept_parts *segments = &writer->kept_segments;
    *list = (struct part_list){0};
    for (uint32_t layer = 0; layer < writer->kept_layers.count; layer++)
        part_list_add_stored(list, writer->kept_layers.container, layer);
    if (writer->layer.section_count > 0 && list->count < FORMAT_MAX_LAYERS)
        part_list_add_new(list, &writer->layer, PART_LAYER);
    for (uint32_t segment = 0; segment < segments->count; segment++)
        part_list_add_stored(list, segments->container,
                             container_layer_count(segments->container) + segment);
    for (uint32_t segment = 0; segment < writer->segment_count; segment++)
        part_list_add_new(list, &writer->segments[segment], PART_SEGMENT);
}

static struct commit_target target_of(const struct writer *writer, int descriptor)
{
    return (struct commit_target){{descriptor, writer->name}, writer->directory, writer->job};
}

uint64_t writer_growth(struct writer *writer)
{
    struct part_list list;
    list_parts(writer, &list);
    /* The old file held the converted segments too. */
    for (uint32_t segment = 0; segment < writer->converted_segments; segment++)
        list.parts[list.count - writer->segment_count + segment].fresh = NULL;
    return part_list_growth(&list, writer->parity_percent);
}

bool writer_finish(struct writer *writer, int descriptor, uint64_t *image_bytes,
                   gammafs_error *error)
{
    if (!complete_layer(writer, error))
        return false;
    struct part_list list;
    list_parts(writer, &list);
    return part_list_write(&list, writer->parity_percent, target_of(writer, descriptor),
                           image_bytes, error);
}

static bool is_file_of(const struct container *container, int descriptor)
{
    struct stat held;
    struct stat given;
    return container != NULL && fstat(container_file(container)->file.descriptor, &held) == 0 &&
           fstat(descriptor, &given) == 0 && held.st_dev == given.st_dev &&
           held.st_ino == given.st_ino;
}

enum flow writer_append(struct writer *writer, int descriptor, uint64_t *image_bytes,
                        gammafs_error *error)
{
    const struct container *base = writer->kept_layers.container != NULL
                                       ? writer->kept_layers.container
                                       : writer->kept_segments.container;
    if (!is_file_of(base, descriptor) || container_version(base) != FORMAT_VERSION ||
        container_parity_percent(base) != writer->parity_percent)
        return FLOW_STOP;
    if (!complete_layer(writer, error))
        return FLOW_FAILED;
    struct part_list list;
    list_parts(writer, &list);
    return part_list_append(&list, base, target_of(writer, descriptor), image_bytes, error);
}
