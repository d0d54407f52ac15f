#include "answer.h"

#include "asker.h"
#include "results.h"

#include <string.h>

struct question {
    struct filesystem *filesystem;
    const struct pattern *pattern;
    uint32_t kind;
    struct asker asker;
};

static bool is_abandoned(void *context)
{
    struct question *question = context;
    return asker_is_gone(&question->asker);
}

static bool keep_hits(void *context, const gammafs_hit *hits, size_t count)
{
    return spool_write(context, hits, count * sizeof *hits);
}

static bool drop_hits(void *context, const gammafs_hit *hits, size_t count)
{
    (void)context;
    (void)hits;
    (void)count;
    return true;
}

static void search(struct question *question, struct spool *output, gammafs_error *error)
{
    const struct pattern *pattern = question->pattern;
    struct magic_query magic;
    if (!magic_query_init(&magic, inode_modes(pattern->search), pattern->name, error))
        return;
    magic.query.under = inode_scope(pattern->search);
    magic.query.max_hits = question->filesystem->options->max_hits;
    magic.query.observer = (gammafs_observer){.cancelled = is_abandoned, .context = question};

    const gammafs_image *image = question->filesystem->image;
    if (question->kind == ANSWER_HIT_LIST) {
        error->status = gammafs_search(image, &magic.query, keep_hits, output, NULL, error);
    } else if (question->kind == MAGIC_VIEW_ERROR) {
        error->status = gammafs_search(image, &magic.query, drop_hits, NULL, NULL, error);
    } else {
        const gammafs_view_options options = {.view = (gammafs_view)question->kind};
        error->status =
            gammafs_write_view(image, &magic.query, &options, spool_write, output, NULL, error);
    }
}

/* The kernel keeps `.error` for good, so it tells only of what would happen again. */
static bool is_lasting(gammafs_status status)
{
    return status == GAMMAFS_ERROR_PATTERN || status == GAMMAFS_ERROR_ARGUMENT ||
           status == GAMMAFS_ERROR_LIMIT || status == GAMMAFS_ERROR_DAMAGED;
}

static int compute(void *context, struct spool *output)
{
    struct question *question = context;
    gammafs_error error = {0};
    search(question, output, &error);
    if (question->kind == MAGIC_VIEW_ERROR && is_lasting(error.status)) {
        (void)spool_write(output, error.message, strlen(error.message));
        (void)spool_write(output, "\n", 1);
        error.status = GAMMAFS_OK;
    }
    return answer_finish(question->filesystem, output, &error);
}

int answer_finish(struct filesystem *filesystem, struct spool *output, const gammafs_error *error)
{
    if (output->failure == 0 && error->status != GAMMAFS_OK)
        return filesystem_errno(filesystem, error);
    return filesystem_scratch_errno(filesystem, spool_finish(output));
}

int answer_get(fuse_req_t request, const struct pattern *pattern, uint32_t kind,
               const struct spool **answer)
{
    struct question question = {
        .filesystem = fuse_req_userdata(request), .pattern = pattern, .kind = kind};
    const struct result_key key = {pattern->search, kind, pattern->name};
    const struct result_maker maker = {compute, is_abandoned, &question};
    asker_watch(&question.asker, request);
    const int failure = results_get(question.filesystem->results, &key, &maker, answer);
    asker_unwatch(&question.asker);
    return failure;
}

void answer_release(struct filesystem *filesystem, const struct spool *answer)
{
    results_release(filesystem->results, answer);
}

bool answer_peek(struct filesystem *filesystem, const struct pattern *pattern, uint32_t kind,
                 uint64_t *length)
{
    const struct result_key key = {pattern->search, kind, pattern->name};
    return results_peek(filesystem->results, &key, length);
}
