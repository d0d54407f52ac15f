/* The public functions on the text as a whole: reading, locating, and Karp–Rabin fingerprints. */
#include "image/image.h"
#include "text_index/locate/locate.h"
#include "text_index/text_index.h"
#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

gammafs_status gammafs_read_text(const gammafs_image *image, uint64_t position, void *buffer,
                                 size_t length, gammafs_error *error)
{
    error_clear(error);
    if (gamma_tree_check_range(image->index->tree, position, length, error))
        text_index_extract(image->index, position, length, buffer, error);
    return error->status;
}

struct position_taker {
    gammafs_positions_function take;
    void *context;
};

static enum flow pass_on(void *context, const uint64_t *positions, size_t count,
                         gammafs_error *error)
{
    const struct position_taker *taker = context;
    return flow_after(taker->take(taker->context, positions, count) || fail_cancelled(error));
}

gammafs_status gammafs_locate(const gammafs_image *image, const void *pattern, size_t length,
                              gammafs_positions_function take, void *context,
                              gammafs_search_stats *stats, gammafs_error *error)
{
    error_clear(error);
    const struct job job = {.threads = image->threads};
    struct position_taker taker = {take, context};
    gammafs_search_stats counted = {0};
    const struct locate_request request = {.pattern = pattern,
                                           .length = length,
                                           .job = &job,
                                           .sink = pass_on,
                                           .context = &taker,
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

struct gammafs_fingerprints {
    struct fingerprints *tables;
};

gammafs_status gammafs_fingerprints_new(const gammafs_image *image, uint64_t base,
                                        gammafs_fingerprints **fingerprints, gammafs_error *error)
{
    error_clear(error);
    const struct job job = {.threads = 1};
    *fingerprints = text_index_is_searchable(image->index, error)
                        ? allocate(1, sizeof **fingerprints, error)
                        : NULL;
    if (*fingerprints == NULL)
        return error->status;
    (*fingerprints)->tables = fingerprints_derive(image->index->tree, base, &job, error);
    if ((*fingerprints)->tables == NULL) {
        free(*fingerprints);
        *fingerprints = NULL;
    }
    return error->status;
}

void gammafs_fingerprints_free(gammafs_fingerprints *fingerprints)
{
    if (fingerprints != NULL)
        fingerprints_free(fingerprints->tables);
    free(fingerprints);
}

gammafs_status gammafs_fingerprint_text(const gammafs_fingerprints *fingerprints, uint64_t position,
                                        uint64_t length, uint64_t *value, gammafs_error *error)
{
    error_clear(error);
    if (gamma_tree_check_range(fingerprints->tables->tree, position, length, error))
        fingerprint_range(fingerprints->tables, position, length, value, error);
    return error->status;
}

uint64_t gammafs_fingerprint_bytes(uint64_t base, const void *bytes, size_t length)
{
    struct karp_rabin function;
    karp_rabin_start(&function, base);
    return karp_rabin_extend(&function, 0, bytes, length);
}
