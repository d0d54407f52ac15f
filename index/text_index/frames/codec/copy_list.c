/* Reads a few bytes of a frame of copies, by following each copy back to where its bytes stand. */
#include "text_index/frames/codec/copies.h"

#include "support/bits.h"

enum {
    /* Decoding the whole frame is quicker than many more, and this also bounds the stack. */
    MOST_LOOKUPS = 512
};

struct walk {
    const struct copy_list *list;
    gammafs_bytes dictionary;
    uint32_t lookups;
};

/* The last step that starts at or before `offset`. */
static const struct copy_step *step_at(const struct copy_list *list, size_t offset)
{
    const struct copy_step *step = list->steps;
    for (size_t count = list->count; count > 1; count -= count / 2)
        step += step[count / 2].start <= offset ? count / 2 : 0;
    return step;
}

static bool read_frame(struct walk *walk, size_t offset, size_t length, uint8_t *bytes);

/* `position` counts through the dictionary and on into the frame. */
static bool read_window(struct walk *walk, size_t position, size_t length, uint8_t *bytes)
{
    const size_t front = minimum(length, excess(walk->dictionary.length, position));
    if (front > 0)
        memcpy(bytes, walk->dictionary.bytes + position, front);
    return front == length || read_frame(walk, excess(position, walk->dictionary.length),
                                         length - front, bytes + front);
}

/* A copy that overlaps itself repeats the `distance` bytes that lie before it. */
static bool read_copy(struct walk *walk, size_t start, size_t distance, size_t inside,
                      size_t length, uint8_t *bytes)
{
    const size_t source = walk->dictionary.length + start - distance;
    const size_t phase = inside % distance;
    const size_t first = minimum(length, distance - phase);
    size_t done = minimum(length, distance);
    if (!read_window(walk, source + phase, first, bytes) ||
        !read_window(walk, source, done - first, bytes + first))
        return false;
    for (; done < length; done *= 2)
        memcpy(bytes + done, bytes, minimum(done, length - done));
    return true;
}

static bool read_frame(struct walk *walk, size_t offset, size_t length, uint8_t *bytes)
{
    if (++walk->lookups > MOST_LOOKUPS)
        return false;
    const uint8_t *new_bytes = (const uint8_t *)(walk->list->steps + walk->list->count + 1);
    for (const struct copy_step *step = step_at(walk->list, offset); length > 0; step++) {
        const size_t copy_start = step->start + (step[1].new_start - step->new_start);
        const size_t fresh = minimum(length, excess(copy_start, offset));
        const size_t part = minimum(length, step[1].start - offset);
        if (fresh > 0)
            memcpy(bytes, new_bytes + step->new_start + (offset - step->start), fresh);
        if (fresh < part && !read_copy(walk, copy_start, step->distance,
                                       offset + fresh - copy_start, part - fresh, bytes + fresh))
            return false;
        offset += part;
        bytes += part;
        length -= part;
    }
    return true;
}

bool copy_list_read(const struct copy_list *list, gammafs_bytes dictionary, size_t offset,
                    size_t length, uint8_t *bytes)
{
    struct walk walk = {list, dictionary, 0};
    return read_frame(&walk, offset, length, bytes);
}
