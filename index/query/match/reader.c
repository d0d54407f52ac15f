/* Reads a file through a window, and finds the lines around an offset. */
#include "query/match/reader.h"

#include "support/bits.h"
#include "support/utf8.h"

enum {
    /* The reach starts small, because each byte too many may cost the decoding of another frame. */
    LEAST_REACH = 128,
    MOST_REACH = 64 << 10,
    /* Further than this, the image's samples count newlines sooner than a read does. */
    MOST_COUNTED_BYTES = 16 << 10
};

void reader_open(struct reader *reader, const struct content *content)
{
    reader->content = content;
    reader->window.length = 0;
    reader->start = 0;
    reader->reach = 0;
    reader->group = NULL;
}

void reader_use_candidates(struct reader *reader, const struct candidates *candidates,
                           const struct group *group)
{
    reader->candidates = candidates;
    if (group != NULL && !group->is_scanned && interner_count(&candidates->lines) > 0)
        reader->group = group;
}

void reader_free(struct reader *reader)
{
    buffer_free(&reader->window);
}

static bool holds(const struct reader *reader, uint64_t from, uint64_t to)
{
    return reader->window.length > 0 && from >= reader->start &&
           to <= reader->start + reader->window.length;
}

/*
 * Makes the window a known line with the newlines on both sides, if that holds [from, to). The
 * caller checks `error`.
 */
static bool recall(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error)
{
    if (reader->group == NULL)
        return false;
    const struct candidates *candidates = reader->candidates;
    const uint64_t *keys = candidates->keys.values + reader->group->first;
    const uint64_t text_start = reader->content->text_start;
    size_t after = 0;
    for (size_t high = reader->group->count; after < high;) {
        const size_t middle = after + (high - after) / 2;
        const bool is_before = keys[middle] >> candidates->position_shift <= text_start + from + 1;
        after = is_before ? middle + 1 : after;
        high = is_before ? high : middle;
    }
    if (after == 0)
        return false;
    const gammafs_bytes line = candidates_line(candidates, keys[after - 1]);
    const uint64_t start = (keys[after - 1] >> candidates->position_shift) - text_start;
    const uint64_t end = minimum(start + line.length, reader->content->size);
    if (line.length == 0 || start > end || to > end)
        return false;
    reader->window.length = 0;
    reader->start = excess(start, 1);
    return append_bytes(&reader->window, "\n", start > 0, error) &&
           append_bytes(&reader->window, line.bytes, end - start, error);
}

static void adjust_reach(struct reader *reader, uint64_t offset)
{
    const bool near = offset + reader->reach >= reader->start &&
                      offset <= reader->start + reader->window.length + reader->reach;
    reader->reach =
        near ? minimum(maximum(2 * reader->reach, LEAST_REACH), MOST_REACH) : LEAST_REACH;
}

/* Makes the window [from, to), cut to the file, and keeps what it has of the first bytes. */
static bool load(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct buffer *window = &reader->window;
    const size_t length = excess(minimum(to, reader->content->size), from);
    size_t kept = 0;
    if (holds(reader, from, from + 1)) {
        kept = minimum(reader->start + window->length - from, length);
        memmove(window->bytes, window->bytes + (from - reader->start), kept);
    }
    window->length = 0;
    reader->start = from;
    if (!job_continues(reader->job, error) || !buffer_reserve(window, length + 1, error) ||
        !content_read(reader->image->contents, reader->content, from + kept, length - kept,
                      window->bytes + kept, error))
        return false;
    window->length = length;
    return true;
}

static bool check_range(const struct reader *reader, uint64_t from, uint64_t to,
                        gammafs_error *error)
{
    return (from <= to && to <= reader->content->size) ||
           fail_damaged(error, reader->image->container, "a hit lies outside its file");
}

const uint8_t *reader_range(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error)
{
    if (!check_range(reader, from, to, error))
        return NULL;
    if (!holds(reader, from, to) && !recall(reader, from, to, error)) {
        adjust_reach(reader, from);
        if (failed(error) || !load(reader, excess(from, LEAST_REACH), to + reader->reach, error))
            return NULL;
    }
    return reader->window.bytes + (from - reader->start);
}

gammafs_bytes reader_piece(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error)
{
    const uint8_t *bytes = reader_range(reader, from, from + 1, error);
    if (bytes == NULL)
        return (gammafs_bytes){0};
    return (gammafs_bytes){bytes, minimum(to, reader->start + reader->window.length) - from};
}

uint64_t reader_find_line_start(struct reader *reader, uint64_t from, uint64_t to,
                                gammafs_error *error)
{
    if (!check_range(reader, from, to, error))
        return from;
    for (; to > from; to = reader->start) {
        to = holes_skip_back(&reader->content->holes, to, error);
        if (to <= from)
            break;
        if (!holds(reader, to - 1, to) && !recall(reader, to - 1, to, error)) {
            adjust_reach(reader, to);
            if (failed(error) || !load(reader, excess(to, reader->reach), to + LEAST_REACH, error))
                break;
        }
        const uint64_t skipped = excess(from, reader->start);
        const uint8_t *newline =
            memrchr(reader->window.bytes + skipped, '\n', to - reader->start - skipped);
        if (newline != NULL)
            return reader->start + (uint64_t)(newline - reader->window.bytes) + 1;
    }
    return from;
}

uint64_t reader_line_start(struct reader *reader, uint64_t offset, gammafs_error *error)
{
    return reader_find_line_start(reader, 0, offset, error);
}

uint64_t reader_find_newline(struct reader *reader, uint64_t from, uint64_t to,
                             gammafs_error *error)
{
    while ((from = holes_skip(&reader->content->holes, from, error)) < to) {
        const gammafs_bytes piece = reader_piece(reader, from, to, error);
        if (piece.bytes == NULL)
            break;
        const uint8_t *newline = memchr(piece.bytes, '\n', piece.length);
        if (newline != NULL)
            return from + (uint64_t)(newline - piece.bytes);
        from += piece.length;
    }
    return to;
}

uint64_t reader_line_end(struct reader *reader, uint64_t offset, gammafs_error *error)
{
    return reader_find_newline(reader, offset, reader->content->size, error);
}

bool reader_is_utf8(struct reader *reader, uint64_t from, uint64_t to, gammafs_error *error)
{
    /* A character that the end of one piece cuts is whole at the start of the next. */
    for (size_t valid = 1; from < to && valid > 0;
         from = holes_skip(&reader->content->holes, from + valid, error)) {
        const uint64_t end = minimum(from + MOST_REACH, to);
        const uint8_t *bytes = reader_range(reader, from, end, error);
        valid = bytes == NULL ? 0 : utf8_valid_end((gammafs_bytes){bytes, end - from}, 0);
    }
    return from >= to;
}

bool reader_move_mark(struct reader *reader, struct line_mark *mark, uint64_t offset,
                      gammafs_error *error)
{
    const uint64_t from = mark->offset;
    mark->offset = offset;
    if (offset == from)
        return true;
    if (!check_range(reader, offset, offset, error))
        return false;
    if (offset < from || (offset - from > MOST_COUNTED_BYTES && !holds(reader, from, offset)))
        return content_newlines_before(reader->image->contents, reader->content, offset,
                                       &mark->newlines, error);
    const uint8_t *bytes = reader_range(reader, from, offset, error);
    if (bytes == NULL)
        return false;
    mark->newlines += reader->image->kernels->count_byte(bytes, offset - from, '\n');
    return true;
}
