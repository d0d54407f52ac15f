/* The public functions on the text as a whole. */
#include "image/image.h"
#include "text_index/locate/locate.h"

gammafs_status gammafs_read_text(const gammafs_image *image, uint64_t position, void *buffer,
                                 size_t length, gammafs_error *error)
{
    error_clear(error);
    if (gamma_tree_check_range(image->index->tree, position, length, error))
        text_index_extract(image->index, position, length, buffer, error);
    return error->status;
}

struct caller {
    gammafs_positions_function take;
    void *context;
};

static enum flow pass_on(void *context, const uint64_t *positions, size_t count,
                         gammafs_error *error)
{
    const struct caller *caller = context;
    return flow_after(caller->take(caller->context, positions, count) || fail_cancelled(error));
}

gammafs_status gammafs_locate(const gammafs_image *image, const void *pattern, size_t length,
                              gammafs_positions_function take, void *context,
                              gammafs_search_stats *stats, gammafs_error *error)
{
    error_clear(error);
    const struct job job = {.threads = image->threads};
    struct caller caller = {take, context};
    gammafs_search_stats counted = {0};
    const struct locate_request request = {.pattern = pattern,
                                           .length = length,
                                           .job = &job,
                                           .sink = pass_on,
                                           .context = &caller,
                                           .stats = &counted};
    if (length == 0)
        fail(error, GAMMAFS_ERROR_PATTERN, "the pattern is empty");
    else if (length > GAMMAFS_MAX_PATTERN)
        fail(error, GAMMAFS_ERROR_LIMIT, "the pattern is longer than 16 MiB");
    else
        locate(image->index, &request, error);
    counted.hits = counted.primary + counted.secondary;
    if (stats != NULL)
        *stats = counted;
    return error->status;
}
