/* The public functions on Karp–Rabin fingerprints. */
#include "image/image.h"
#include "text_index/text_index.h"
#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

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
