/* What the parts of the pipeline share: batches of files, and the file that is streamed. */
#ifndef GAMMAFS_VIEW_PIPELINE_STATE_H
#define GAMMAFS_VIEW_PIPELINE_STATE_H

#include "view/pipeline.h"
#include "view/template_cache.h"

enum {
    /* Bounds the two lists of a batch to half a megabyte. */
    MOST_BATCH_FILES = 8192,
    /* Batches start small, so that the first hits come at once, and grow to this many tasks. */
    FIRST_BATCH_TASKS = 2,
    MOST_BATCH_TASKS = 256,
    CACHE_LINE = 64
};

/* A content whose template the current batch renders. */
struct batch_item {
    struct listed_file file; /* the first of the batch that has it */
    uint64_t hits;
    size_t start; /* of its template among those of its worker */
    size_t length;
    uint32_t worker;
    bool rendered;
};

struct batch {
    struct listed_file *files;
    size_t file_count;
    struct batch_item *items;
    size_t item_count;
    size_t task_ends[MOST_BATCH_TASKS + JOB_MAX_THREADS];
    size_t task_count;
    size_t task_limit;
};

/* A file that is rendered and printed in parts. */
struct streamed_file {
    struct listed_file file;
    uint64_t hits;
    bool keeps; /* its parts, for an equal file further on */
    struct buffer kept;
};

struct pipeline_worker {
    struct renderer renderer;
    uint8_t padding[CACHE_LINE]; /* keeps threads off each other's cache lines */
};

struct pipeline {
    struct pipeline_request request;
    const struct gammafs_image *image;
    struct pipeline_worker *workers; /* one for each thread, and a last one for streaming */
    struct finder *helpers[JOB_MAX_THREADS];
    struct template_cache cache;
    struct file_cursor cursor;
    size_t next_listed; /* in the request's list */
    struct batch batch;
    struct streamed_file stream;
};

/* The candidates of the files that have this key, or NULL in a scan. */
static inline const struct group *pipeline_group(const struct pipeline *pipeline, uint64_t key)
{
    const struct candidates *candidates = pipeline->request.candidates;
    return candidates->found ? &candidates->groups[key] : NULL;
}

static inline uint64_t pipeline_content(const struct pipeline *pipeline, uint64_t key)
{
    return candidates_content(pipeline->request.candidates, key);
}

static inline bool pipeline_has_more(const struct pipeline *pipeline)
{
    const struct pipeline_list *list = pipeline->request.list;
    return list != NULL ? pipeline->next_listed < list->count
                        : file_cursor_has_more(&pipeline->cursor);
}

/* As template_cache_last_file(). A list has each content once, so nothing is kept for it. */
static inline gammafs_entry pipeline_last_file(const struct pipeline *pipeline, uint64_t key,
                                               gammafs_error *error)
{
    return pipeline->request.list != NULL
               ? GAMMAFS_ROOT
               : template_cache_last_file(&pipeline->cache, pipeline_content(pipeline, key), error);
}

/* Appends the template of a file's content to the renderer's bytes. */
bool pipeline_render(const struct pipeline *pipeline, struct renderer *renderer,
                     struct listed_file file, gammafs_error *error);
/* Prints a template, or a part of one, for a file. */
enum flow pipeline_print(struct pipeline *pipeline, struct listed_file file,
                         gammafs_bytes fragments, uint64_t hits, gammafs_error *error);
/* Renders and prints a file whose template may have any size. */
enum flow pipeline_stream_file(struct pipeline *pipeline, struct listed_file file,
                               gammafs_error *error);
/* Takes the next files from the cursor, renders their contents on all threads, and prints them. */
enum flow pipeline_run_batch(struct pipeline *pipeline, gammafs_error *error);

#endif
