/*
 * A copy runs until the two files differ. The next copy is then sought only at the starts of lines,
 * which binary files have too, about every 256 bytes.
 */
#include "collection/delta.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    /* A line is known by this many bytes from its start, which may reach into the next lines. */
    KEY_BYTES = 32,
    /* The table has at least a slot for this many bytes of the base: about two for a line. */
    BYTES_PER_SLOT = 16
};

/* The start of the next line after `offset`, or the end of the text if that line has no key. */
static size_t next_line(gammafs_bytes text, size_t offset)
{
    const uint8_t *newline =
        memchr(text.bytes + offset, '\n', excess(text.length - offset, KEY_BYTES));
    return newline == NULL ? text.length : (size_t)(newline - text.bytes) + 1;
}

static uint32_t *slot_of(const struct delta_encoder *encoder, const uint8_t *line)
{
    return &encoder->lines[mix_32_bytes(line) & encoder->line_mask];
}

bool delta_set_base(struct delta_encoder *encoder, gammafs_bytes base, gammafs_error *error)
{
    const uint64_t slots = power_of_two(bit_width(base.length / BYTES_PER_SLOT));
    encoder->base.length = 0;
    if (!reserve(&encoder->lines, &encoder->line_capacity, slots, sizeof *encoder->lines, error) ||
        !append_bytes(&encoder->base, base.bytes, base.length, error))
        return false;
    encoder->line_mask = slots - 1;
    memset(encoder->lines, 0, slots * sizeof *encoder->lines);
    for (size_t line = next_line(base, 0); line < base.length; line = next_line(base, line))
        *slot_of(encoder, base.bytes + line) = (uint32_t)line;
    return true;
}

/* The step from `done` on. It has no copy if none starts within `limit` bytes. */
static struct delta_step find_step(const struct delta_encoder *encoder, gammafs_bytes file,
                                   size_t done, size_t limit)
{
    const gammafs_bytes base = buffer_bytes(&encoder->base);
    const size_t end = minimum(file.length, done + limit);
    /* The first line is tried against the base's first. */
    for (size_t line = done == 0 ? 0 : next_line(file, done); line < end;
         line = next_line(file, line)) {
        size_t source = line == 0 ? 0 : *slot_of(encoder, file.bytes + line);
        size_t copied = long_common_prefix(base.bytes + source, file.bytes + line,
                                           minimum(base.length - source, file.length - line));
        if (copied < KEY_BYTES)
            continue;
        for (; line > done && source > 0 && base.bytes[source - 1] == file.bytes[line - 1];
             line--, source--)
            copied++;
        return (struct delta_step){(uint32_t)(line - done), (uint32_t)source, (uint32_t)copied};
    }
    return (struct delta_step){.new_bytes = (uint32_t)(file.length - done)};
}

bool delta_encode(struct delta_encoder *encoder, gammafs_bytes file, size_t limit,
                  gammafs_error *error)
{
    struct buffer *delta = &encoder->delta;
    delta->length = 0;
    for (size_t done = 0; done < file.length;) {
        const struct delta_step step = find_step(encoder, file, done, limit - delta->length);
        if (delta->length + sizeof step + step.new_bytes > limit ||
            !append_bytes(delta, &step, sizeof step, error) ||
            !append_bytes(delta, file.bytes + done, step.new_bytes, error))
            return false;
        done += (size_t)step.new_bytes + step.copied_bytes;
    }
    return true;
}

void delta_encoder_free(struct delta_encoder *encoder)
{
    buffer_free(&encoder->base);
    buffer_free(&encoder->delta);
    free(encoder->lines);
}

bool delta_read_step(gammafs_bytes delta, uint64_t base_length, size_t *done,
                     struct delta_step *step)
{
    if (delta.length - *done < sizeof *step)
        return false;
    memcpy(step, delta.bytes + *done, sizeof *step);
    *done += sizeof *step;
    return step->new_bytes <= delta.length - *done &&
           (uint64_t)step->source + step->copied_bytes <= base_length;
}

uint64_t delta_needed_base(gammafs_bytes delta, uint64_t base_length, uint64_t length)
{
    uint64_t needed = 0;
    struct delta_step step;
    for (size_t done = 0; length > 0 && delta_read_step(delta, base_length, &done, &step);
         done += step.new_bytes) {
        length = excess(length, step.new_bytes);
        const uint64_t copied = minimum(length, step.copied_bytes);
        needed = maximum(needed, step.source + copied);
        length -= copied;
    }
    return needed;
}

/* The range of a file that is still wanted, counted from the next part of the file. */
struct wanted_range {
    uint64_t offset;
    size_t length;
    uint8_t *bytes;
};

static void take_part(struct wanted_range *wanted, const uint8_t *part, size_t length)
{
    const size_t skipped = minimum(wanted->offset, length);
    const size_t taken = minimum(wanted->length, length - skipped);
    memcpy(wanted->bytes, part + skipped, taken);
    *wanted = (struct wanted_range){wanted->offset - skipped, wanted->length - taken,
                                    wanted->bytes + taken};
}

bool delta_apply(gammafs_bytes base, gammafs_bytes delta, uint64_t offset, size_t length,
                 uint8_t *bytes)
{
    struct wanted_range wanted = {.offset = offset, .length = length};
    wanted.bytes = bytes;
    struct delta_step step;
    for (size_t done = 0; wanted.length > 0; done += step.new_bytes) {
        if (!delta_read_step(delta, base.length, &done, &step))
            return false;
        take_part(&wanted, delta.bytes + done, step.new_bytes);
        take_part(&wanted, base.bytes + step.source, step.copied_bytes);
    }
    return true;
}
