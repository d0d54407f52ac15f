/* Reads and compares a text a run at a time. A text that is not in pieces is a single run. */
#include "text_index/text/text.h"

enum {
    /* Copying more bytes than this costs as much as the page fault that the copy would avoid. */
    MOST_READ_BYTES = 16 << 10,
    /* Most matches end within this many bytes. Each further read doubles what has been compared. */
    FIRST_READ_BYTES = 512
};

/* One byte of the text, and how far the bytes beside it in memory are also those of the text. */
struct text_run {
    const uint8_t *bytes;
    uint64_t place;
    uint64_t before;
    uint64_t rest; /* with the byte itself */
};

static inline struct text_run run_at(const struct text *text, uint64_t position)
{
    const struct text_pieces *pieces = text->pieces;
    const uint64_t offset = text->offset + position;
    if (pieces == NULL)
        return (struct text_run){text->bytes + position, offset, position, text->length - position};
    const struct text_piece *piece = &pieces->items[start_directory_find(
        &pieces->directory, SORTED_KEYS(pieces->items, pieces->count, start), offset)];
    const uint64_t place = piece->place + (offset - piece->start);
    return (struct text_run){mapping_at(text->mapping, place), place, offset - piece->start,
                             piece[1].start - offset};
}

const uint8_t *text_in_place(const struct text *text, uint64_t position)
{
    return run_at(text, position).bytes;
}

/* Gives the first bytes of a run, or `room` with a copy of them if that spares a page fault. */
static const uint8_t *fetch_run(const struct text *text, struct text_run run, size_t length,
                                uint8_t *room)
{
    if (text->mapping != NULL && length <= MOST_READ_BYTES &&
        mapping_read(text->mapping, run.place, length, room))
        return room;
    text_relieve(text, mix(run.place));
    return run.bytes;
}

const uint8_t *text_fetch_mapped(const struct text *text, uint64_t position, size_t length,
                                 uint8_t *room)
{
    for (size_t done = 0, step = 0; done < length; done += step) {
        const struct text_run run = run_at(text, position + done);
        step = minimum(run.rest, length - done);
        const uint8_t *bytes = fetch_run(text, run, step, room + done);
        if (step == length)
            return bytes;
        if (bytes != room + done)
            memcpy(room + done, bytes, step);
    }
    return room;
}

bool text_ranges_are_equal(const struct text *text, uint64_t far, uint64_t near, uint64_t length)
{
    uint8_t room[MOST_READ_BYTES];
    text_relieve(text, mix(near));
    for (uint64_t done = 0, step = 0; done < length; done += step) {
        const struct text_run one = run_at(text, far + done);
        const struct text_run other = run_at(text, near + done);
        step = minimum(minimum(one.rest, other.rest), length - done);
        if (one.bytes != other.bytes &&
            memcmp(fetch_run(text, one, step, room), other.bytes, step) != 0)
            return false;
    }
    return true;
}

/* How many bytes a match of unknown length compares next. */
static uint64_t next_step(const struct text *text, uint64_t done, uint64_t limit)
{
    return text->mapping != NULL && mapping_is_pressed(text->mapping)
               ? minimum(limit - done, maximum(done, FIRST_READ_BYTES))
               : limit - done;
}

uint64_t text_common_prefix(const struct text *text, uint64_t far, uint64_t near, uint64_t limit)
{
    uint8_t room[MOST_READ_BYTES];
    for (uint64_t done = 0, step = 0; done < limit; done += step) {
        const struct text_run one = run_at(text, far + done);
        const struct text_run other = run_at(text, near + done);
        step = minimum(minimum(one.rest, other.rest), next_step(text, done, limit));
        const uint64_t equal =
            one.bytes == other.bytes
                ? step
                : long_common_prefix(fetch_run(text, one, step, room), other.bytes, step);
        if (equal < step)
            return done + equal;
    }
    return limit;
}

static size_t common_suffix(const uint8_t *first_end, const uint8_t *second_end, size_t limit)
{
    size_t length = 0;
    while (length + 8 <= limit &&
           load_64(first_end - length - 8) == load_64(second_end - length - 8))
        length += 8;
    while (length < limit && *(first_end - length - 1) == *(second_end - length - 1))
        length++;
    return length;
}

uint64_t text_common_suffix(const struct text *text, uint64_t far, uint64_t near, uint64_t limit)
{
    uint8_t room[MOST_READ_BYTES];
    for (uint64_t done = 0, step = 0; done < limit; done += step) {
        const struct text_run last = run_at(text, far - done - 1);
        const struct text_run other = run_at(text, near - done - 1);
        step = minimum(minimum(last.before, other.before) + 1, next_step(text, done, limit));
        const struct text_run one = {.bytes = last.bytes + 1 - step,
                                     .place = last.place + 1 - step};
        const uint64_t equal =
            last.bytes == other.bytes
                ? step
                : common_suffix(fetch_run(text, one, step, room) + step, other.bytes + 1, step);
        if (equal < step)
            return done + equal;
    }
    return limit;
}
