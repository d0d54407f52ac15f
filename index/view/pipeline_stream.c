/* Prints a file while it is still being searched, so that its output may have any size. */
#include "view/pipeline_state.h"

enum {
    /* A stream is printed in parts of this fraction of what a batch may hold. */
    STREAM_DIVISOR = 128
};

static enum flow print_streamed(struct renderer *renderer, gammafs_error *error)
{
    struct pipeline *pipeline = renderer->context;
    const gammafs_bytes fragments = buffer_bytes(&renderer->bytes);
    struct streamed_file *stream = &pipeline->stream;
    const uint64_t hits = renderer->hits - stream->hits;
    renderer->bytes.length = 0;
    stream->hits = renderer->hits;
    stream->keeps =
        stream->keeps &&
        template_cache_has_room(&pipeline->cache, 2 * (stream->kept.length + fragments.length));
    if (stream->keeps && !buffer_append(&stream->kept, fragments.bytes, fragments.length, error))
        return FLOW_FAILED;
    return pipeline_print(pipeline, stream->file, fragments, hits, error);
}

enum flow pipeline_stream_file(struct pipeline *pipeline, struct listed_file file,
                               gammafs_error *error)
{
    struct renderer *renderer = &pipeline->workers[pipeline->request.job->threads].renderer;
    struct cache_entry *cached = &pipeline->cache.entries[file.key];
    struct streamed_file *stream = &pipeline->stream;
    const gammafs_entry last_file = pipeline_last_file(pipeline, file.key, error);
    renderer->room = pipeline->request.tuning->template_bytes / STREAM_DIVISOR;
    renderer->overflow = print_streamed;
    renderer->finder.helpers = pipeline->helpers;
    *stream = (struct streamed_file){.file = file, .keeps = last_file > file.entry};
    enum flow flow = flow_after(!failed(error) && pipeline_render(pipeline, renderer, file, error));
    if (flow == FLOW_CONTINUE)
        flow = renderer->abandoned ? FLOW_STOP : print_streamed(renderer, error);
    cached->without_hits = stream->hits == 0;
    if (flow == FLOW_CONTINUE && stream->keeps && stream->hits > 0)
        template_cache_keep(&pipeline->cache, cached, last_file, buffer_bytes(&stream->kept),
                            stream->hits, error);
    buffer_free(&stream->kept);
    return failed(error) ? FLOW_FAILED : flow;
}
