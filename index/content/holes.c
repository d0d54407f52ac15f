/* Looks holes up by either kind of offset, and checks each row that it uses. */
#include "content/holes.h"

#include "support/bits.h"

#include <xxhash.h>

enum field {
    FIELD_STUB,
    FIELD_END
};

static uint64_t field_of(const struct hole_map *map, uint64_t number, enum field field,
                         gammafs_error *error)
{
    if (map->columns == NULL)
        return map->rows[2 * number + field];
    return field == FIELD_END
               ? column_get(&map->columns->ends, map->first + number, error)
               : column_get(&map->columns->stubs, map->first + number, error) - map->text_start;
}

/* Counts the holes whose `field` is at most `value`. */
static uint64_t count_up_to(const struct hole_map *map, enum field field, uint64_t value,
                            gammafs_error *error)
{
    uint64_t low = 0;
    for (uint64_t high = map->count; low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        if (field_of(map, middle, field, error) <= value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct hole hole_get(const struct hole_map *map, uint64_t number, gammafs_error *error)
{
    const bool is_last = number == map->count;
    const uint64_t stub = is_last ? map->text_length : field_of(map, number, FIELD_STUB, error);
    const uint64_t end = is_last ? map->size : field_of(map, number, FIELD_END, error);
    const uint64_t length = is_last ? 0 : HOLE_STUB_BYTES;
    /* The data before this hole starts at these offsets of the text and of the file. */
    const uint64_t text =
        number == 0 ? 0 : field_of(map, number - 1, FIELD_STUB, error) + HOLE_STUB_BYTES;
    const uint64_t file = number == 0 ? 0 : field_of(map, number - 1, FIELD_END, error);
    const struct hole hole = {file + (stub - text), end, file - text};
    const bool is_sound = text <= stub && stub <= map->text_length &&
                          length <= map->text_length - stub && text <= file && file <= map->size &&
                          hole.start + length <= end && end <= map->size &&
                          (!is_last || hole.start == end);
    if (!is_sound && map->columns != NULL)
        fail_damaged(error, map->columns->stubs.container, "the holes of a file do not fit it");
    return failed(error) ? (struct hole){map->size, map->size, 0} : hole;
}

struct hole hole_after(const struct hole_map *map, uint64_t offset, gammafs_error *error)
{
    return hole_get(map, count_up_to(map, FIELD_END, offset, error), error);
}

uint64_t holes_skip(const struct hole_map *map, uint64_t offset, gammafs_error *error)
{
    while (map->count > 0 && offset < map->size) {
        const struct hole hole = hole_after(map, offset, error);
        if (offset < hole.start)
            break;
        offset = hole.end;
    }
    return offset;
}

uint64_t holes_skip_back(const struct hole_map *map, uint64_t offset, gammafs_error *error)
{
    return map->count == 0 || offset == 0
               ? offset
               : minimum(offset, hole_after(map, offset - 1, error).start);
}

uint64_t holes_text_offset(const struct hole_map *map, uint64_t offset, gammafs_error *error)
{
    if (map->count == 0)
        return offset;
    const struct hole hole = hole_after(map, offset, error);
    return failed(error) ? 0 : minimum(offset, hole.start) - hole.shift;
}

uint64_t holes_file_offset(const struct hole_map *map, uint64_t text_offset, uint64_t margin,
                           gammafs_error *error)
{
    const uint64_t passed = HOLE_STUB_BYTES - margin;
    const struct hole hole = hole_get(
        map, text_offset < passed ? 0 : count_up_to(map, FIELD_STUB, text_offset - passed, error),
        error);
    return text_offset + hole.shift <= hole.start + margin ? text_offset + hole.shift : UINT64_MAX;
}

uint64_t holes_hash(const struct hole_map *map, uint64_t text_hash, gammafs_error *error)
{
    uint64_t hash = text_hash;
    for (uint64_t number = 0; number < map->count && !failed(error); number++) {
        const struct hole hole = hole_get(map, number, error);
        uint8_t bytes[2 * sizeof(uint64_t)];
        store_64(bytes, hole.start);
        store_64(bytes + sizeof(uint64_t), hole.end);
        hash = XXH3_64bits_withSeed(bytes, sizeof bytes, hash);
    }
    return hash;
}

bool holes_read(const struct hole_map *map, text_reader read, const void *context, uint64_t offset,
                size_t length, uint8_t *bytes, gammafs_error *error)
{
    for (size_t done = 0, step = 0; done < length && offset < map->size; done += step) {
        const struct hole hole = hole_after(map, offset, error);
        const bool is_data = offset < hole.start;
        step = minimum(length - done, (is_data ? hole.start : hole.end) - offset);
        if (failed(error) ||
            (is_data && !read(context, offset - hole.shift, step, bytes + done, error)))
            return false;
        if (!is_data)
            memset(bytes + done, 0, step);
        offset += step;
    }
    return true;
}
