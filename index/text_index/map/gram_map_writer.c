/*
 * Derives a gram map. For each stripe it fills a matrix of rows by frames, counts its contexts, and
 * codes its rows.
 */
#include "text_index/map/gram_table.h"

#include "text_index/map/row_coder.h"

enum {
    /* A search reads a few scattered rows, so the columns of bytes have chunks of about a page. */
    BYTES_CHUNK_SHIFT = 12,
    /* The rows of a stripe are coded in this many parts, whatever the number of threads. */
    ROW_TASKS = 64,
    /* One task marks the frames of this many bytes of a row, which divides its whole words. */
    TASK_BYTES = 4
};

struct map_worker {
    struct buffer frame;
    uint8_t *marks;   /* for each row, whether the current frame sets it */
    uint8_t *columns; /* TASK_BYTES columns, each with a byte for each row */
    uint32_t (*counts)[2];
    struct buffer codes; /* of the rows that are encoded together */
};

struct map_builder {
    const struct gram_table *table;
    const struct map_source *source;
    const struct cut_lines *cut;
    uint32_t rows;
    uint8_t *descriptions;
    uint8_t *densities;
    uint64_t *starts;
    uint64_t *models;
    struct map_worker workers[JOB_MAX_THREADS];

    /* The current stripe. */
    uint64_t stripe;
    uint64_t first_frame;
    struct row_frames frames;
    size_t row_bytes;
    uint8_t *matrix;
    uint16_t probabilities[MODEL_CONTEXTS];
    struct buffer codes[ROW_TASKS];
};

static struct map_worker *worker_of(struct map_builder *builder, uint32_t thread,
                                    gammafs_error *error)
{
    struct map_worker *worker = &builder->workers[thread];
    if (worker->marks == NULL) {
        worker->marks = allocate(builder->rows, 1, error);
        worker->columns = allocate(builder->rows, TASK_BYTES, error);
        worker->counts = allocate_zeroed(MODEL_CONTEXTS, sizeof *worker->counts, error);
    }
    return worker->marks != NULL && worker->columns != NULL && worker->counts != NULL ? worker
                                                                                      : NULL;
}

/* A frame's class goes by the rows that it sets: twice as many rows make it two classes higher. */
static uint8_t frame_class(uint64_t rows_set)
{
    return (uint8_t)minimum(excess(bit_width(rows_set * rows_set), 22), FRAME_CLASSES - 2);
}

static bool mark_frame(struct map_builder *builder, struct map_worker *worker, uint64_t frame,
                       gammafs_error *error)
{
    const struct map_source *source = builder->source;
    const struct cut_lines *cut = builder->cut;
    bool raw = false;
    if (!source->read_frame(source->context, frame, &worker->frame, &raw, error))
        return false;
    /* A frame that does not compress has nearly every gram, but few trigrams of words. */
    memset(worker->marks, 0, builder->rows);
    gram_table_mark(builder->table, (gammafs_bytes){worker->frame.bytes, worker->frame.length}, raw,
                    worker->marks);
    const size_t end = cut_lines_first_member(cut, frame + 1);
    for (size_t member = cut_lines_first_member(cut, frame); member < end; member++) {
        const struct interval line = cut_line(cut, member);
        uint8_t bytes[MAX_CUT_LINE_BYTES];
        if (!source->read_text(source->context, line.start, line.end - line.start, bytes, error))
            return false;
        gram_table_mark(builder->table, (gammafs_bytes){bytes, line.end - line.start}, raw,
                        worker->marks);
    }
    builder->descriptions[frame] =
        (uint8_t)((raw ? FRAME_WORDS_ONLY | (FRAME_CLASSES - 1)
                       : frame_class(
                             source->kernels->count_byte(worker->marks, builder->rows, 1))) |
                  (frame_set_has(&cut->long_lines, frame) ? FRAME_LONG_LINES : 0));
    return true;
}

/* Fills `column` with the byte that eight frames share in each row. */
static bool mark_eight(struct map_builder *builder, struct map_worker *worker, uint64_t first,
                       uint8_t *column, gammafs_error *error)
{
    const uint32_t rows = builder->rows;
    const uint8_t *marks = worker->marks;
    memset(column, 0, rows);
    for (uint64_t bit = minimum(8, excess(builder->frames.count, first)); bit-- > 0;) {
        if (!mark_frame(builder, worker, builder->first_frame + first + bit, error))
            return false;
        for (size_t row = 0; row < rows; row++)
            column[row] = (uint8_t)(2 * column[row] + marks[row]);
    }
    return true;
}

/* Fills TASK_BYTES of each row. Every row is a miss of the cache, so a task takes several bytes. */
static bool mark_task(void *context, uint64_t index, uint32_t thread, gammafs_error *error)
{
    struct map_builder *builder = context;
    struct map_worker *worker = worker_of(builder, thread, error);
    if (worker == NULL)
        return false;
    const size_t rows = builder->rows;
    uint8_t *columns = worker->columns;
    for (size_t byte = 0; byte < TASK_BYTES; byte++)
        if (!mark_eight(builder, worker, 8 * (TASK_BYTES * index + byte), columns + byte * rows,
                        error))
            return false;
    uint8_t *matrix = builder->matrix + TASK_BYTES * index;
    const size_t row_bytes = builder->row_bytes;
    for (size_t row = 0; row < rows; row++)
        for (size_t byte = 0; byte < TASK_BYTES; byte++)
            matrix[row * row_bytes + byte] = columns[byte * rows + row];
    return true;
}

static uint32_t first_row_of(const struct map_builder *builder, uint64_t task)
{
    return (uint32_t)(task * builder->rows / ROW_TASKS);
}

static bool has_code(uint8_t density)
{
    return density != DENSITY_EMPTY && density != DENSITY_FULL;
}

/* Rows of the current stripe that have a code, and that the kernels take together. */
struct row_batch {
    struct plain_row rows[MOST_ROWS_AT_ONCE];
    uint32_t numbers[MOST_ROWS_AT_ONCE];
    size_t count;
    uint32_t next_row;
    uint32_t end_row;
};

static struct row_batch first_batch(const struct map_builder *builder, uint64_t task)
{
    return (struct row_batch){.next_row = first_row_of(builder, task),
                              .end_row = first_row_of(builder, task + 1)};
}

/* Takes the task's next rows. False once there are none. */
static bool fill_batch(const struct map_builder *builder, struct row_batch *batch)
{
    for (batch->count = 0; batch->count < MOST_ROWS_AT_ONCE && batch->next_row < batch->end_row;) {
        const uint32_t row = batch->next_row++;
        const uint8_t density = builder->densities[builder->stripe * builder->rows + row];
        if (!has_code(density))
            continue;
        batch->numbers[batch->count] = row;
        batch->rows[batch->count++] =
            (struct plain_row){.bits = builder->matrix + row * builder->row_bytes,
                               .first_context = row_first_context(
                                   gram_family_of(&builder->table->scheme, row), density)};
    }
    return batch->count > 0;
}

static bool count_task(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    struct map_builder *builder = context;
    const struct kernels *kernels = builder->source->kernels;
    const struct map_worker *worker = worker_of(builder, thread, error);
    if (worker == NULL)
        return false;
    const size_t frames = builder->frames.count;
    struct row_batch batch = first_batch(builder, task);
    for (uint32_t row = batch.next_row; row < batch.end_row; row++)
        builder->densities[builder->stripe * builder->rows + row] = row_density(
            kernels->count_bits(builder->matrix + row * builder->row_bytes, frames), frames);
    while (fill_batch(builder, &batch))
        kernels->count_rows(batch.rows, batch.count, builder->frames, worker->counts);
    return true;
}

static void derive_model(struct map_builder *builder)
{
    for (size_t context = 0; context < MODEL_CONTEXTS; context++) {
        uint32_t total[2] = {0};
        for (uint32_t thread = 0; thread < builder->source->job->threads; thread++) {
            uint32_t(*counts)[2] = builder->workers[thread].counts;
            for (size_t bit = 0; counts != NULL && bit < 2; bit++) {
                total[bit] += counts[context][bit];
                counts[context][bit] = 0;
            }
        }
        builder->probabilities[context] = row_probability(total);
        builder->models[builder->stripe * MODEL_CONTEXTS + context] =
            builder->probabilities[context];
    }
}

/* Leaves the length of each row's code where the start of the next one will be. */
static bool encode_task(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    struct map_builder *builder = context;
    struct buffer *room = &builder->workers[thread].codes;
    const size_t row_room = row_code_room(builder->frames.count);
    if (!buffer_reserve(room, MOST_ROWS_AT_ONCE * row_room, error))
        return false;
    builder->codes[task].length = 0;
    for (struct row_batch batch = first_batch(builder, task); fill_batch(builder, &batch);) {
        for (size_t index = 0; index < batch.count; index++)
            batch.rows[index].code = room->bytes + index * row_room;
        builder->source->kernels->encode_rows(batch.rows, batch.count, builder->frames,
                                              builder->probabilities);
        for (size_t index = 0; index < batch.count; index++) {
            const struct plain_row *row = &batch.rows[index];
            builder->starts[builder->stripe * builder->rows + batch.numbers[index] + 1] =
                row->code_length;
            if (!append_bytes(&builder->codes[task], row->code, row->code_length, error))
                return false;
        }
    }
    return true;
}

static bool write_stripe(struct map_builder *builder, const struct table_sink *sink,
                         struct column_stream *stream, gammafs_error *error)
{
    const struct job *job = builder->source->job;
    if (!job_run(job, divide_up(builder->frames.count, 8 * (uint64_t)TASK_BYTES), mark_task,
                 builder, error) ||
        !job_run(job, ROW_TASKS, count_task, builder, error))
        return false;
    derive_model(builder);
    if (!job_run(job, ROW_TASKS, encode_task, builder, error))
        return false;
    uint64_t *starts = builder->starts + builder->stripe * builder->rows;
    for (size_t row = 0; row < builder->rows; row++)
        starts[row + 1] += starts[row];
    for (const struct buffer *code = builder->codes; code < builder->codes + ROW_TASKS; code++)
        if (!sink_more_bytes(sink, stream, code->bytes, code->length, error))
            return false;
    return true;
}

static bool write_sections(struct map_builder *builder, const struct table_sink *sink,
                           gammafs_error *error)
{
    const struct gram_table *table = builder->table;
    const uint64_t frames = builder->source->layout->frame_count;
    const uint64_t stripe_frames = table->shape[GRAMS_STRIPE_FRAMES];
    struct column_stream stream = {.name = SECTION_GRAMS_ROWS, .chunk_shift = BYTES_CHUNK_SHIFT};
    bool written = sink_numbers(sink, SECTION_GRAMS_SHAPE, table->shape, GRAMS_FIELDS,
                                CHUNK_MIN_SHIFT, error) &&
                   sink_table(sink, SECTION_GRAMS_VOCABULARY, table->vocabulary.values,
                              table->vocabulary.count, error) &&
                   sink_begin_bytes(sink, &stream, error);
    for (; written && builder->first_frame < frames;
         builder->first_frame += stripe_frames, builder->stripe++) {
        job_progress(builder->source->job, "mapping literals", builder->first_frame, frames);
        builder->frames =
            (struct row_frames){builder->descriptions + builder->first_frame,
                                minimum(stripe_frames, frames - builder->first_frame)};
        written = write_stripe(builder, sink, &stream, error);
    }
    const uint64_t rows = builder->stripe * builder->rows;
    return written && sink_end_bytes(sink, &stream, error) &&
           sink_bytes(sink, SECTION_GRAMS_FRAMES, builder->descriptions, frames, BYTES_CHUNK_SHIFT,
                      error) &&
           sink_bytes(sink, SECTION_GRAMS_DENSITIES, builder->densities, rows, BYTES_CHUNK_SHIFT,
                      error) &&
           sink_table(sink, SECTION_GRAMS_STARTS, builder->starts, rows + 1, error) &&
           sink_table(sink, SECTION_GRAMS_MODELS, builder->models, builder->stripe * MODEL_CONTEXTS,
                      error) &&
           (builder->source->earlier == NULL ||
            sink_table(sink, SECTION_GRAMS_BORROWED, builder->cut->borrowed.values,
                       builder->cut->borrowed.count, error));
}

static void builder_free(struct map_builder *builder)
{
    for (struct map_worker *worker = builder->workers; worker < builder->workers + JOB_MAX_THREADS;
         worker++) {
        buffer_free(&worker->frame);
        buffer_free(&worker->codes);
        free(worker->marks);
        free(worker->columns);
        free(worker->counts);
    }
    for (size_t task = 0; task < ROW_TASKS; task++)
        buffer_free(&builder->codes[task]);
    free(builder->descriptions);
    free(builder->densities);
    free(builder->starts);
    free(builder->models);
    free(builder->matrix);
    free(builder);
}

bool gram_map_write(const struct gram_table *table, const struct map_source *source,
                    const struct cut_lines *cut, const struct table_sink *sink,
                    gammafs_error *error)
{
    struct map_builder *builder = allocate_zeroed(1, sizeof *builder, error);
    if (builder == NULL)
        return false;
    const uint64_t stripe_frames = table->shape[GRAMS_STRIPE_FRAMES];
    const uint64_t stripes = divide_up(source->layout->frame_count, stripe_frames);
    builder->table = table;
    builder->source = source;
    builder->cut = cut;
    builder->rows = gram_scheme_rows(&table->scheme);
    builder->row_bytes = 8 * divide_up(minimum(stripe_frames, source->layout->frame_count), 64);
    builder->descriptions = allocate(source->layout->frame_count, 1, error);
    builder->densities = allocate(stripes, builder->rows, error);
    builder->starts = allocate_zeroed(stripes * builder->rows + 1, sizeof *builder->starts, error);
    builder->models = allocate(stripes * MODEL_CONTEXTS, sizeof *builder->models, error);
    builder->matrix = allocate_zeroed(builder->rows, maximum(builder->row_bytes, 1), error);
    const bool written = !failed(error) && write_sections(builder, sink, error);
    builder_free(builder);
    return written;
}
