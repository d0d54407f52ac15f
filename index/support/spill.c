/* Moves waiting bytes to a scratch file a piece at a time, and reads them back in order. */
#include "support/spill.h"

#include "support/bits.h"
#include "support/file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* Large enough that system calls cost nothing beside the copy. */
    PIECE_BYTES = 1 << 20
};

bool spill_append(struct spill *spill, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct buffer *pending = &spill->pending;
    if (!append_bytes(pending, bytes, length, error))
        return false;
    spill->length += length;
    if (pending->length < PIECE_BYTES)
        return true;
    if (!spill->has_file) {
        spill->descriptor = file_open_scratch(spill->directory, error);
        spill->has_file = spill->descriptor >= 0;
    }
    const size_t waiting = pending->length;
    pending->length = 0;
    return spill->has_file && file_write_at(spill->descriptor, spill->name, pending->bytes, waiting,
                                            spill->length - waiting, error);
}

static bool drain_file(const struct spill *spill, uint8_t *piece, byte_sink sink, void *context,
                       gammafs_error *error)
{
    const uint64_t end = spill->length - spill->pending.length;
    for (uint64_t offset = 0; offset < end; offset += PIECE_BYTES) {
        const size_t length = minimum(PIECE_BYTES, end - offset);
        size_t received = 0;
        if (!file_read_at(spill->descriptor, spill->name, piece, length, offset, &received, error))
            return false;
        if (received != length)
            return fail(error, GAMMAFS_ERROR_SYSTEM, "%s: its scratch file shrank", spill->name);
        if (!sink(context, piece, length, error))
            return false;
        /* Keeps the image from needing its space twice. Where it fails, only space is lost. */
        (void)fallocate(spill->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                        (off_t)offset, PIECE_BYTES);
    }
    return true;
}

bool spill_drain(struct spill *spill, byte_sink sink, void *context, gammafs_error *error)
{
    if (spill->has_file) {
        uint8_t *piece = allocate(PIECE_BYTES, 1, error);
        const bool drained = piece != NULL && drain_file(spill, piece, sink, context, error);
        free(piece);
        if (!drained)
            return false;
    }
    return spill->pending.length == 0 ||
           sink(context, spill->pending.bytes, spill->pending.length, error);
}

void spill_free(struct spill *spill)
{
    if (spill->has_file)
        close(spill->descriptor);
    spill->has_file = false;
    buffer_free(&spill->pending);
}
