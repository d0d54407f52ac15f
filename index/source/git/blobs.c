/* Notes the distinct blobs, and reads them into the spool. */
#include "source/git/blobs.h"

#include "collection/collection.h"
#include "collection/spool.h"
#include "format/catalog.h"
#include "source/common/request.h"
#include "source/compression/decompress.h"
#include "source/git/families.h"
#include "source/git/objects.h"
#include "source/git/pack_stream.h"
#include "source/git/rereader.h"
#include "support/bits.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    /*
     * The blobs are cut into runs, and each run has a git of its own. Neither number is measured.
     * Several runs for each thread even out runs of unequal cost, and a least length keeps the
     * start of git a small part of each run.
     */
    RUNS_PER_THREAD = 8,
    MIN_RUN_BLOBS = 32,
    /* Not measured: fewer versions would not repay the further gits that deltas take. */
    LEAST_VERSIONS = 512
};

struct blob_key {
    struct git_id id;
    uint8_t use;
};

bool git_blobs_note(struct git_blobs *blobs, const struct git_id *id, enum git_blob_use use,
                    const char *path, uint64_t *number, gammafs_error *error)
{
    const struct blob_key key = {*id, (uint8_t)use};
    const uint64_t count = interner_count(&blobs->keys);
    if (!reserve(&blobs->items, &blobs->capacity, count + 1, sizeof *blobs->items, error) ||
        !interner_add(&blobs->keys, &key, sizeof key, number, error))
        return false;
    if (*number < count)
        return true;
    blobs->items[count] = (struct git_blob){.id = *id, .use = use, .path = strdup(path)};
    blobs->path_bytes += strlen(path) + 1;
    return blobs->items[count].path != NULL || fail_memory(error);
}

struct git_blob *git_blobs_find(const struct git_blobs *blobs, const struct git_id *id,
                                enum git_blob_use use)
{
    const struct blob_key key = {*id, (uint8_t)use};
    const uint64_t number = interner_find(&blobs->keys, &key, sizeof key);
    return number == INTERNER_ABSENT ? NULL : &blobs->items[number];
}

void git_blobs_free(struct git_blobs *blobs)
{
    for (uint64_t number = 0; number < interner_count(&blobs->keys); number++) {
        free(blobs->items[number].path);
        buffer_free(&blobs->items[number].target);
    }
    free(blobs->items);
    interner_free(&blobs->keys);
}

/* ---- Reading ---- */

struct blob_reading {
    const struct git_blobs *blobs;
    const struct git_repository *repository;
    const struct import_request *request;
    struct git_rereader *rereader;
    struct git_blob **order;
    uint64_t count;
    struct numbers run_ends; /* in `order` */
    struct numbers schedule; /* the numbers of the runs, the one with the most bytes first */
    _Atomic uint64_t done;
};

static bool store_symlink(struct git_reader *reader, struct git_blob *blob, gammafs_error *error)
{
    if (reader->size > CATALOG_MAX_TARGET)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a symlink's target is at most %d bytes",
                    reader->repository->invocation.path, blob->path, CATALOG_MAX_TARGET);
    if (!git_reader_load(reader, error))
        return false;
    blob->omission = git_omission_of_pointer(reader->repository, &reader->content);
    return append_bytes(&blob->target, reader->content.bytes, reader->content.length, error);
}

/* Stores the reader's current object. */
static bool store_blob(const struct blob_reading *reading, struct git_reader *reader,
                       struct spool_series *series, struct git_blob *blob, gammafs_error *error)
{
    const struct import_request *request = reading->request;
    struct spool *spool = request->collection->spool;
    const struct git_origin found = git_rereader_origin(reading->rereader, &blob->id);
    /* --unpack jumps about in a file, which git cannot do. */
    const struct origin *origin =
        !request->source->unpack && spool_is_full(spool) ? &found.origin : NULL;
    if (blob->use == GIT_BLOB_SYMLINK)
        return store_symlink(reader, blob, error);
    /* decompress_store() refuses an empty blob. Any other is read to its end, and so is checked. */
    if (blob->use == GIT_BLOB_COMPRESSED_FILE)
        return decompress_store(request, blob->path, git_reader_stream, reader, &blob->content,
                                error);
    if (reader->size > SPOOL_PIECE_BYTES) {
        if (blob->use == GIT_BLOB_ATTRIBUTES)
            blob->omission = GIT_OMITS_UNKNOWN_CONVERSION;
        return spool_store_stream(spool, git_reader_stream, NULL, reader, origin, &blob->content,
                                  error);
    }
    if (!git_reader_load(reader, error))
        return false;
    blob->omission = blob->use == GIT_BLOB_ATTRIBUTES
                         ? git_omission_of_attributes(&reader->content)
                         : git_omission_of_pointer(reader->repository, &reader->content);
    return spool_store_version(spool, series, buffer_bytes(&reader->content), origin,
                               &blob->content, error);
}

/* The blobs that one thread reads in a row. */
struct blob_run {
    struct blob_reading *reading;
    struct git_blob **blobs;
    size_t count;
    struct spool_series series;
};

static void count_read(struct blob_reading *reading, struct git_blob *blob)
{
    blob->is_read = true;
    const uint64_t done = atomic_fetch_add(&reading->done, 1) + 1;
    if (done % MIN_RUN_BLOBS == 0 || done == reading->count)
        job_progress(reading->request->job, "reading", done, reading->count);
}

/* Reads the blobs that are still unread through cat-file. */
static bool read_whole(struct blob_run *run, gammafs_error *error)
{
    struct git_reader reader = {.repository = run->reading->repository};
    for (size_t index = 0; index < run->count && !failed(error); index++)
        if (!run->blobs[index]->is_read)
            git_reader_request(&reader, &run->blobs[index]->id, error);
    for (size_t index = 0; index < run->count && !failed(error); index++) {
        struct git_blob *blob = run->blobs[index];
        if (!blob->is_read &&
            git_reader_open(&reader, &blob->id, GIT_TYPE_BLOB, blob->path, error) &&
            store_blob(run->reading, &reader, &run->series, blob, error))
            count_read(run->reading, blob);
    }
    git_reader_close(&reader);
    return !failed(error);
}

/* ---- Reading the versions of files as git's deltas ---- */

struct delta_reading {
    struct blob_run *run;
    struct numbers contents; /* of each entry so far, or CONTENT_NONE if it was passed over */
    struct buffer blob;      /* of the last entry */
    struct buffer base;
};

/* Sets `blob` to the entry's. A base that is not the last entry comes back from the spool. */
static bool expand_entry(struct delta_reading *work, const struct git_pack_entry *entry,
                         gammafs_error *error)
{
    const struct collection *collection = work->run->reading->request->collection;
    const struct buffer last = work->blob;
    work->blob = work->base;
    work->base = last;
    if (!entry->is_delta) {
        work->blob.length = entry->data.length;
        if (work->blob.length > SPOOL_PIECE_BYTES ||
            !buffer_reserve(&work->blob, work->blob.length + 1, error))
            return false;
        memcpy(work->blob.bytes, entry->data.bytes, work->blob.length + 1);
        return true;
    }
    const uint64_t base =
        entry->base < work->contents.count ? work->contents.values[entry->base] : CONTENT_NONE;
    if (base == CONTENT_NONE)
        return false;
    if (entry->base + 1 < work->contents.count) {
        work->base.length = collection_content_size(collection, base);
        if (!buffer_reserve(&work->base, work->base.length, error) ||
            !collection_read_content(collection, base, 0, work->base.length, work->base.bytes,
                                     error))
            return false;
    }
    return git_delta_apply(buffer_bytes(&work->base), entry->data, SPOOL_PIECE_BYTES, &work->blob,
                           error);
}

/* The stream gives no names, so a blob is known by its hash, and a corrupt one matches none. */
static uint64_t store_expanded(struct delta_reading *work, gammafs_error *error)
{
    struct blob_run *run = work->run;
    struct blob_reading *reading = run->reading;
    struct git_hash hash;
    git_hash_start_blob(&hash, &reading->repository->format, work->blob.length);
    git_hash_update(&hash, work->blob.bytes, work->blob.length);
    const struct git_id id = git_hash_finish(&hash);
    struct git_blob *blob = git_blobs_find(reading->blobs, &id, GIT_BLOB_FILE);
    if (blob == NULL || blob->run != run->blobs[0]->run || blob->is_read ||
        !spool_store_version(reading->request->collection->spool, &run->series,
                             buffer_bytes(&work->blob), NULL, &blob->content, error))
        return CONTENT_NONE;
    blob->omission = git_omission_of_pointer(reading->repository, &work->blob);
    count_read(reading, blob);
    return blob->content;
}

static bool has_family(const struct git_blob *blob)
{
    return blob->relative != NULL || blob->relatives > 0;
}

/*
 * Reads the blobs that have a family, until the spool is full. What is corrupt stays unread too,
 * since only read_whole() can name it.
 */
static bool read_deltas(struct blob_run *run, gammafs_error *error)
{
    struct spool *spool = run->reading->request->collection->spool;
    size_t first = 0;
    while (first < run->count && !has_family(run->blobs[first]))
        first++;
    if (first == run->count || spool_is_full(spool))
        return true;
    struct delta_reading work = {.run = run};
    gammafs_error cause;
    error_clear(&cause);
    struct git_pack_stream *stream = git_pack_stream_open(run->reading->repository, &cause);
    for (size_t index = first; index < run->count && !failed(&cause); index++)
        if (has_family(run->blobs[index]))
            git_pack_stream_request(stream, &run->blobs[index]->id, &cause);
    struct git_pack_entry entry;
    while (!failed(&cause) && !failed(error) && !spool_is_full(spool) &&
           git_pack_stream_next(stream, &entry, &cause))
        numbers_push(&work.contents,
                     expand_entry(&work, &entry, error) ? store_expanded(&work, error)
                                                        : CONTENT_NONE,
                     error);
    git_pack_stream_close(stream);
    numbers_free(&work.contents);
    buffer_free(&work.blob);
    buffer_free(&work.base);
    return !failed(error) &&
           (!failed(&cause) || cause.status == GAMMAFS_ERROR_INPUT || fail_with(error, &cause));
}

/* ---- Runs ---- */

static int compare_paths(const struct git_blob *first, const struct git_blob *second)
{
    return strcmp(strchr(first->path, '/'), strchr(second->path, '/'));
}

static bool read_run(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct blob_reading *reading = context;
    const uint64_t number = reading->schedule.values[task];
    const uint64_t start = number == 0 ? 0 : reading->run_ends.values[number - 1];
    struct blob_run run = {.reading = reading,
                           .blobs = reading->order + start,
                           .count = reading->run_ends.values[number] - start};
    const bool done = read_deltas(&run, error) && read_whole(&run, error);
    delta_encoder_free(&run.series.encoder);
    return done;
}

/* In a run, the versions of one path follow each other, for git's cache and the spool's deltas. */
static int compare_reading_order(const void *first_blob, const void *second_blob)
{
    const struct git_blob *first = *(struct git_blob *const *)first_blob;
    const struct git_blob *second = *(struct git_blob *const *)second_blob;
    if (first->run != second->run)
        return first->run < second->run ? -1 : 1;
    const int order = compare_paths(first, second);
    return order != 0 ? order : (first > second) - (first < second);
}

/* Whether the blobs are worth reading as deltas. pack-objects would ignore replace refs. */
static bool has_many_versions(const struct blob_reading *reading)
{
    uint64_t versions = 0;
    for (uint64_t index = 1; index < reading->count; index++)
        versions += compare_paths(reading->order[index - 1], reading->order[index]) == 0;
    return versions >= maximum(LEAST_VERSIONS, reading->count / 2) &&
           interner_count(&reading->repository->replaced) == 0;
}

/* A family stays in one run, since git expands a delta whose base is not asked for. */
static bool cut_runs(struct blob_reading *reading, gammafs_error *error)
{
    const uint64_t runs = (uint64_t)reading->request->job->threads * RUNS_PER_THREAD;
    const uint64_t length = maximum(divide_up(reading->count, runs), MIN_RUN_BLOBS);
    struct numbers *ends = &reading->run_ends;
    struct git_blob **order = reading->order;
    qsort(order, reading->count, sizeof(struct git_blob *), compare_reading_order);
    if (has_many_versions(reading) &&
        !git_families_find(reading->blobs, order, reading->count, reading->repository, error))
        return false;
    for (uint64_t index = 0, start = 0, end = 0; index < reading->count; index++) {
        struct git_blob *head = git_family_head(order[index]);
        if (head->run == 0) {
            head->run = (uint32_t)ends->count + 1;
            end += head->relatives + 1;
        }
        order[index]->run = head->run;
        if (end > start && (end - start >= length || end == reading->count)) {
            if (!numbers_push(ends, end, error))
                return false;
            start = end;
        }
    }
    qsort(order, reading->count, sizeof(struct git_blob *), compare_reading_order);
    return true;
}

/* The versions of one file may be a quarter of all bytes, and must not be left for the end. */
static bool schedule_runs(struct blob_reading *reading, gammafs_error *error)
{
    struct numbers keys = {0};
    for (uint64_t run = 0, index = 0; run < reading->run_ends.count; run++) {
        uint64_t bytes = 0;
        for (; index < reading->run_ends.values[run]; index++)
            bytes += reading->order[index]->size;
        if (!numbers_push(&keys, UINT64_MAX - bytes, error) ||
            !numbers_push(&reading->schedule, run, error))
            break;
    }
    const bool scheduled =
        !failed(error) &&
        numbers_sort_pairs(keys.values, reading->schedule.values, keys.count, error);
    numbers_free(&keys);
    return scheduled;
}

bool git_blobs_read(struct git_blobs *blobs, const struct git_repository *repository,
                    const struct import_request *request, gammafs_error *error)
{
    const uint64_t noted = interner_count(&blobs->keys);
    struct git_rereader *rereader = git_rereader_new(request, error);
    if (rereader == NULL)
        return false;
    struct blob_reading reading = {.blobs = blobs,
                                   .repository = repository,
                                   .rereader = rereader,
                                   .request = request,
                                   .order = allocate(noted, sizeof(struct git_blob *), error)};
    if (reading.order == NULL)
        return false;
    for (uint64_t number = 0; number < noted; number++)
        if (!blobs->items[number].is_held)
            reading.order[reading.count++] = &blobs->items[number];
    const bool done = cut_runs(&reading, error) && schedule_runs(&reading, error) &&
                      job_run(request->job, reading.run_ends.count, read_run, &reading, error);
    numbers_free(&reading.run_ends);
    numbers_free(&reading.schedule);
    free(reading.order);
    return done;
}
