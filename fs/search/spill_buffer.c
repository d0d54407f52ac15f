/* A growing buffer that moves to a scratch file once it is large. */
#include "search/spill_buffer.h"

#include "search/scratch.h"

#include <string.h>
#include <unistd.h>

/* Chosen, not measured: tens of thousands of hits, and small beside the result cache's 16 MiB. */
enum {
    MEMORY_LIMIT = 1 << 20
};

/* Moves what is buffered, and then `bytes`, to the file. */
static int spill(struct spill_buffer *buffer, const void *bytes, size_t length)
{
    if (!buffer->spilled) {
        buffer->descriptor = scratch_open();
        if (buffer->descriptor < 0)
            return errno;
        buffer->spilled = true;
    }
    const int failure = raw_file_write_at(buffer->descriptor, buffer->bytes, buffer->buffered,
                                          buffer->length - buffer->buffered);
    buffer->buffered = 0;
    return failure != 0 ? failure
                        : raw_file_write_at(buffer->descriptor, bytes, length, buffer->length);
}

static int append_in_memory(struct spill_buffer *buffer, const void *bytes, size_t length)
{
    const size_t needed = buffer->buffered + length;
    if (needed > buffer->capacity) {
        const size_t capacity = needed > 2 * buffer->capacity ? needed : 2 * buffer->capacity;
        uint8_t *grown = realloc(buffer->bytes, capacity);
        if (grown == NULL)
            return ENOMEM;
        buffer->bytes = grown;
        buffer->capacity = capacity;
    }
    memcpy(buffer->bytes + buffer->buffered, bytes, length);
    buffer->buffered = needed;
    return 0;
}

bool spill_buffer_write(void *context, const void *bytes, size_t length)
{
    struct spill_buffer *buffer = context;
    if (buffer->failure == 0 && length > 0) {
        buffer->failure = length > MEMORY_LIMIT - buffer->buffered
                              ? spill(buffer, bytes, length)
                              : append_in_memory(buffer, bytes, length);
        buffer->length += length;
    }
    return buffer->failure == 0;
}

int spill_buffer_finish(struct spill_buffer *buffer)
{
    if (buffer->failure == 0 && buffer->spilled) {
        buffer->failure = spill(buffer, NULL, 0);
        free(buffer->bytes);
        buffer->bytes = NULL;
        buffer->capacity = 0;
    }
    return buffer->failure;
}

int spill_buffer_read(const struct spill_buffer *buffer, uint64_t offset, void *output,
                      size_t length)
{
    if (buffer->spilled)
        return scratch_read(buffer->descriptor, offset, output, length);
    if (length > 0)
        memcpy(output, buffer->bytes + offset, length);
    return 0;
}

void spill_buffer_free(struct spill_buffer *buffer)
{
    if (buffer->spilled)
        close(buffer->descriptor);
    free(buffer->bytes);
    *buffer = (struct spill_buffer){0};
}
