/* Takes a file into the spool: hashes it, and writes it out without its holes. */
#include "collection/hole_finder.h"
#include "collection/sparse.h"
#include "collection/spool_state.h"
#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

struct stream {
    content_reader read;
    hole_skipper skip; /* or NULL */
    void *context;
    uint8_t *piece;
};

/* The text of a file on its way to the end of a scratch file. */
struct text_writer {
    const struct spool *spool;
    const struct spool_file *file;
    XXH3_state_t *state;
    uint8_t *piece;
    size_t length;
    uint64_t written;
};

static bool flush_text(struct text_writer *writer, gammafs_error *error)
{
    const size_t length = writer->length;
    const uint64_t offset = writer->file->end + writer->written;
    XXH3_64bits_update(writer->state, writer->piece, length);
    writer->written += length;
    writer->length = 0;
    return sparse_write(writer->file->descriptor, writer->spool->name, writer->piece, length,
                        offset, error);
}

static bool write_text(void *context, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct text_writer *writer = context;
    for (size_t done = 0, step = 0; done < length; done += step) {
        step = minimum(length - done, SPOOL_PIECE_BYTES - writer->length);
        memcpy(writer->piece + writer->length, bytes + done, step);
        writer->length += step;
        if (writer->length == SPOOL_PIECE_BYTES && !flush_text(writer, error))
            return false;
    }
    return true;
}

static bool pass_rest(const struct spool *spool, const struct stream *stream,
                      struct hole_finder *finder, gammafs_error *error)
{
    for (size_t received = 1; received > 0;)
        if (!job_continues(spool->job, error) ||
            (stream->skip != NULL &&
             !hole_finder_add_zeros(finder, stream->skip(stream->context), error)) ||
            !stream->read(stream->context, stream->piece, SPOOL_PIECE_BYTES, &received, error) ||
            !hole_finder_add(finder, (gammafs_bytes){stream->piece, received}, error))
            return false;
    return true;
}

/* The map and its rows are one allocation. */
static bool keep_holes(const struct hole_finder *finder, struct spooled *place,
                       gammafs_error *error)
{
    const struct numbers *rows = &finder->rows;
    place->holes = allocate(1, sizeof *place->holes + rows->count * sizeof *rows->values, error);
    if (place->holes == NULL)
        return false;
    *place->holes = (struct hole_map){
        .rows = memcpy(place->holes + 1, rows->values, rows->count * sizeof *rows->values),
        .count = rows->count / 2,
        .text_length = finder->length,
        .size = finder->size};
    place->hash = holes_hash(place->holes, place->hash, error);
    return !failed(error);
}

/* `rest` is NULL where `head` is the whole file. */
static bool store_pieces(struct spool *spool, gammafs_bytes head, const struct stream *rest,
                         const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    struct spool_file *file = spool_borrow_file(spool, error);
    if (file == NULL)
        return false;
    file->end = divide_up(file->end, SPARSE_BLOCK_BYTES) * SPARSE_BLOCK_BYTES;
    struct text_writer writer = {.spool = spool,
                                 .file = file,
                                 .state = XXH3_createState(),
                                 .piece = allocate(SPOOL_PIECE_BYTES, 1, error)};
    struct hole_finder finder = {.sink = write_text, .context = &writer};
    struct candidate candidate = {.origin = origin};
    if (writer.state == NULL)
        fail_memory(error);
    else
        XXH3_64bits_reset(writer.state);
    if (!failed(error) && hole_finder_add(&finder, head, error) &&
        (rest == NULL || pass_rest(spool, rest, &finder, error)) &&
        hole_finder_finish(&finder, error) && flush_text(&writer, error))
        candidate.place.hash = XXH3_64bits_digest(writer.state);
    candidate.place.size = finder.size;
    if (failed(error) || (finder.rows.count > 0 && !keep_holes(&finder, &candidate.place, error)))
        candidate.place.size = finder.length;
    XXH3_freeState(writer.state);
    free(writer.piece);
    numbers_free(&finder.rows);
    return spool_finish_file(spool, file, &candidate, content, error);
}

bool spool_store_bytes(struct spool *spool, const uint8_t *bytes, size_t length,
                       const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    *content = CONTENT_NONE;
    if (length == 0)
        return true;
    if (has_holes((gammafs_bytes){bytes, length}))
        return store_pieces(spool, (gammafs_bytes){bytes, length}, NULL, origin, content, error);
    struct candidate candidate = {
        .bytes = bytes,
        .place = {.size = length, .hash = XXH3_64bits(bytes, length), .descriptor = -1},
        .is_trial = origin == NULL,
        .origin = origin};
    if (!spool_deduplicate(spool, &candidate, content, error) || *content != CONTENT_NONE)
        return !failed(error);
    struct spool_file *file = spool_borrow_file(spool, error);
    if (file == NULL)
        return false;
    sparse_write(file->descriptor, spool->name, bytes, length, file->end, error);
    return spool_finish_file(spool, file, &candidate, content, error);
}

bool spool_store_stream(struct spool *spool, content_reader read, hole_skipper skip, void *context,
                        const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    const struct stream stream = {read, skip, context, allocate(SPOOL_PIECE_BYTES, 1, error)};
    gammafs_bytes head = {stream.piece, 0};
    bool going = stream.piece != NULL;
    for (size_t received = 1; going && received > 0 && head.length < SPOOL_PIECE_BYTES;
         head.length += received)
        going = read(context, stream.piece + head.length, SPOOL_PIECE_BYTES - head.length,
                     &received, error);
    going =
        going && (head.length < SPOOL_PIECE_BYTES
                      ? spool_store_bytes(spool, head.bytes, head.length, origin, content, error)
                      : store_pieces(spool, head, &stream, origin, content, error));
    free(stream.piece);
    return going;
}
