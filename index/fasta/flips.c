/* Flips and checks whole ranges, a piece at a time. */
#include "fasta/flips.h"

#include "support/bits.h"
#include "support/file.h"

#include <errno.h>

enum {
    PIECE_BYTES = 32 << 10 /* not measured: two of them fit on any thread's stack */
};

static bool read_flipped(int descriptor, const char *name, uint8_t *bytes, size_t length,
                         uint64_t offset, gammafs_error *error)
{
    size_t received = 0;
    if (!file_read_at(descriptor, name, bytes, length, offset, &received, error))
        return false;
    reverse_complement(bytes, received);
    return received == length || fail_system(error, EIO, "%s: cut short", name);
}

bool flip_in_file(int descriptor, const char *name, struct interval range, const struct job *job,
                  gammafs_error *error)
{
    uint8_t head[PIECE_BYTES];
    uint8_t tail[PIECE_BYTES];
    /* The last two pieces may overlap, and then agree where they do. */
    for (size_t length = 0; range.start < range.end; range.start += length) {
        length = minimum(PIECE_BYTES, divide_up(range.end - range.start, 2));
        range.end -= length;
        if (!job_continues(job, error) ||
            !read_flipped(descriptor, name, head, length, range.start, error) ||
            !read_flipped(descriptor, name, tail, length, range.end, error) ||
            !file_write_at(descriptor, name, tail, length, range.start, error) ||
            !file_write_at(descriptor, name, head, length, range.end, error))
            return false;
    }
    return true;
}

/*
 * Whether only blanks lie between a range's `edge` and the next line break or `limit`. The walk
 * goes backwards if `limit` is below `edge`.
 */
static bool ends_line(const struct transform *transform, uint64_t edge, uint64_t limit,
                      gammafs_error *error)
{
    uint8_t byte = ' ';
    while (edge != limit && is_white_space(byte) && !is_line_break(byte))
        if (!text_index_extract(transform->index, edge < limit ? edge++ : --edge, 1, &byte, error))
            return false;
    return is_white_space(byte);
}

static bool holds_bases(const struct transform *transform, struct interval range,
                        const struct job *job, gammafs_error *error)
{
    uint8_t bytes[PIECE_BYTES];
    bool holds = true;
    for (; holds && range.start < range.end; range.start += PIECE_BYTES) {
        const size_t length = minimum(PIECE_BYTES, range.end - range.start);
        holds = job_continues(job, error) &&
                text_index_extract(transform->index, range.start, length, bytes, error) &&
                are_flippable(bytes, length);
    }
    return holds;
}

bool flips_verify(const struct transform *transform, const struct contents *contents,
                  const struct job *job, gammafs_error *error)
{
    for (uint64_t number = 0, holder = 0; number < flip_count(transform); number++) {
        const struct interval range = flip_get(transform, number, error);
        struct content content;
        holder = failed(error) ? 0 : content_at(contents, range.start, holder, error);
        if (failed(error) || !content_get(contents, holder, &content, error))
            return false;
        const uint64_t end = content.text_start + content.text_length;
        if (content.transform == NULL || range.end > end ||
            !ends_line(transform, range.start, content.text_start, error) ||
            !ends_line(transform, range.end, end, error) ||
            !holds_bases(transform, range, job, error))
            return fail_damaged(error, transform->flips.container,
                                "a flipped range is no sequence of bases");
    }
    return true;
}
