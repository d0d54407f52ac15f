/* Reads the files of the spool, with their holes or as they are stored. */
#include "collection/sparse.h"
#include "collection/spool_state.h"
#include "support/bits.h"

#include <errno.h>
#include <stdlib.h>
#include <xxhash.h>

bool spool_read_stored(const struct spool *spool, const struct spooled *place, uint64_t offset,
                       size_t length, uint8_t *bytes, gammafs_error *error)
{
    size_t received = 0;
    return sparse_read(place->descriptor, spool->name, bytes, length, place->offset + offset,
                       &received, error) &&
           (received == length || fail_system(error, EIO, "%s: cut short", spool->name));
}

struct stored_text {
    const struct spool *spool;
    const struct spooled *place;
};

static bool read_stored_text(const void *context, uint64_t offset, size_t length, uint8_t *bytes,
                             gammafs_error *error)
{
    const struct stored_text *text = context;
    return spool_read_stored(text->spool, text->place, offset, length, bytes, error);
}

static bool check_noted_hash(const struct spooled *place, uint64_t hash, gammafs_error *error)
{
    return hash == place->hash ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: it changed while it was being read",
                place->origin->name(place->origin));
}

bool spooled_read(const struct spool *spool, const struct spooled *place, uint64_t offset,
                  size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (place->origin != NULL)
        return place->origin->read(place->origin, offset, length, bytes, error) &&
               (length < place->size || check_noted_hash(place, XXH3_64bits(bytes, length), error));
    const struct stored_text text = {spool, place};
    return place->holes != NULL
               ? holes_read(place->holes, read_stored_text, &text, offset, length, bytes, error)
               : read_stored_text(&text, offset, length, bytes, error);
}

struct interval spooled_find_data(const struct spooled *place, uint64_t offset,
                                  gammafs_error *error)
{
    const struct content held = {
        .size = place->size, .holes = place->holes != NULL ? *place->holes : (struct hole_map){0}};
    return content_find_data(&held, offset, error);
}

struct interval spool_find_data(struct spool *spool, uint64_t content, uint64_t offset,
                                gammafs_error *error)
{
    const struct spooled place = spool_describe(spool, content);
    struct content held;
    if (place.descriptor >= 0 || place.origin != NULL)
        return spooled_find_data(&place, offset, error);
    return content_get(spool->base, content, &held, error) ? content_find_data(&held, offset, error)
                                                           : (struct interval){0};
}

/* Hashes all bytes of a content, and writes them at the end of `copy` unless that is NULL. */
static bool pass_in_full(const struct spool *spool, const struct spooled *place,
                         const struct spool_file *copy, uint64_t *hash, gammafs_error *error)
{
    XXH3_state_t *state = XXH3_createState();
    if (state == NULL)
        return fail_memory(error);
    XXH3_64bits_reset(state);
    uint8_t *bytes = allocate(COMPARED_BYTES, 1, error);
    for (uint64_t offset = 0; !failed(error) && offset < place->size; offset += COMPARED_BYTES) {
        const size_t length = minimum(COMPARED_BYTES, place->size - offset);
        if (job_continues(spool->job, error) &&
            spooled_read(spool, place, offset, length, bytes, error) &&
            (copy == NULL ||
             sparse_write(copy->descriptor, spool->name, bytes, length, copy->end + offset, error)))
            XXH3_64bits_update(state, bytes, length);
    }
    *hash = XXH3_64bits_digest(state);
    XXH3_freeState(state);
    free(bytes);
    return !failed(error);
}

bool spool_hash_in_full(const struct spool *spool, const struct spooled *place, uint64_t *hash,
                        gammafs_error *error)
{
    *hash = place->hash;
    return place->holes == NULL || pass_in_full(spool, place, NULL, hash, error);
}

/* Writes all bytes of a content at the end of a scratch file. */
static bool copy_in_full(struct spool *spool, const struct spooled *place, struct spooled *copy,
                         gammafs_error *error)
{
    struct spool_file *file = spool_borrow_file(spool, error);
    if (file == NULL)
        return false;
    *copy =
        (struct spooled){.size = place->size, .offset = file->end, .descriptor = file->descriptor};
    if (sparse_resize(file->descriptor, spool->name, file->end + copy->size, error) &&
        pass_in_full(spool, place, file, &copy->hash, error))
        file->end += copy->size;
    spool_return_file(spool, file);
    return !failed(error);
}

bool spool_fill_holes(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = &spool->contents[content];
    struct spooled full;
    if (!copy_in_full(spool, place, &full, error))
        return false;
    free(place->holes);
    *place = full;
    return true;
}

bool spool_fetch(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = &spool->contents[content];
    struct spooled copy;
    if (place->origin == NULL)
        return true;
    if (!copy_in_full(spool, place, &copy, error) || !check_noted_hash(place, copy.hash, error))
        return false;
    place->descriptor = copy.descriptor;
    place->offset = copy.offset;
    return true;
}

bool spool_put_back(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = &spool->contents[content];
    if (place->origin == NULL)
        return true;
    struct spool_file *file = spool->files;
    while (file->descriptor != place->descriptor)
        file++;
    file->end = place->offset;
    place->descriptor = -1;
    return sparse_resize(file->descriptor, spool->name, file->end, error);
}

bool spool_read_content(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    const struct spooled place = spool_describe(spool, content);
    if (place.descriptor >= 0 || place.origin != NULL)
        return spooled_read(spool, &place, offset, length, bytes, error);
    struct content held;
    return content_get(spool->base, content, &held, error) &&
           content_read(spool->base, &held, offset, length, bytes, error);
}
