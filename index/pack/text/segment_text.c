/* Chooses between memory and a scratch file, and hides that choice. */
#include "pack/text/segment_text.h"

#include "collection/sparse.h"
#include "fasta/flips.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    LEAST_ROOM_PIECES = 4,
    /* What the program, its threads and the allocator take beside the stages and the text. */
    OVERHEAD_BYTES = 64 << 20,
    /* A file's text with its separator has at most this many times the file's bytes, and 2 more. */
    TEXT_FACTOR = 2,
    /* The kernel maps this much of a file at a fault, whatever the size of its folios. */
    FAULT_BYTES = 64 << 10
};

/*
 * A text stays in memory if it fits beside what the stages may hold. Its pages then pass through no
 * file system, and huge ones spare the faults and most misses of the TLB.
 */
static uint64_t most_held_bytes(const struct packing *packing)
{
    return maximum(packing->memory_limit,
                   excess(packing->options.memory_bytes, packing->job.memory + OVERHEAD_BYTES));
}

/* A fresh page takes longer to get than to fill, and the filling is left to one thread. */
static bool touch_page(void *memory, uint64_t page, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    ((uint8_t *)memory)[page * HUGE_PAGE_BYTES] = 0;
    return true;
}

bool segment_text_open(struct segment_text *text, const struct packing *packing,
                       const struct numbers *contents, size_t first, size_t count,
                       gammafs_error *error)
{
    const uint64_t start = packing_segment_start(packing);
    const uint64_t most_held = most_held_bytes(packing);
    uint64_t bytes = packing->kept_bytes - start;
    /* The layout may write the holes of a file out, so they count here. */
    uint64_t full_bytes = bytes;
    for (size_t index = first; index < first + count; index++) {
        const struct spooled place =
            spool_describe(packing->collection->spool, contents->values[index]);
        bytes += spooled_length(&place);
        full_bytes += minimum(place.size, most_held) + 1;
    }
    const uint64_t pieces =
        minimum(bytes, packing->scratch_limit) / SPOOL_PIECE_BYTES + LEAST_ROOM_PIECES;
    /*
     * The page cache holds a file in folios as large as its writes, and one access maps a whole
     * folio. In a text that is too large to stay mapped, large folios would fill the budget before
     * the mapping's guard thread wakes.
     */
    *text = (struct segment_text){
        .packing = packing,
        .start = start,
        .room = packing->kept_segments == 0 ? 0 : pieces * ROOM_FACTOR * SPOOL_PIECE_BYTES,
        .descriptor = -1,
        .write_bytes = bytes > packing->job.memory ? FAULT_BYTES : SPOOL_PIECE_BYTES};
    /* The references of a large segment may fill their room. */
    if (full_bytes > packing->memory_limit && text->room + full_bytes > most_held) {
        text->descriptor = file_open_scratch(packing->output.scratch_directory, error);
        return text->descriptor >= 0;
    }
    text->memory_bytes = text->room + TEXT_FACTOR * full_bytes + 1;
    const bool is_large = full_bytes > packing->memory_limit;
    text->memory = is_large ? region_map_dense(text->memory_bytes, error)
                            : region_map(text->memory_bytes, error);
    return text->memory != NULL &&
           (!is_large || job_run(&packing->job, bytes / HUGE_PAGE_BYTES, touch_page,
                                 text->memory + text->room, error));
}

bool segment_text_open_file(struct segment_text *text, const struct packing *packing,
                            int descriptor, gammafs_error *error)
{
    *text = (struct segment_text){.packing = packing,
                                  .descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0),
                                  .write_bytes = SPOOL_PIECE_BYTES};
    return text->descriptor >= 0 ||
           fail_system(error, errno, "%s: cannot write", packing->output.name);
}

void segment_text_close(struct segment_text *text)
{
    if (text->descriptor >= 0)
        close(text->descriptor);
    region_unmap(text->memory, text->memory_bytes);
    *text = SEGMENT_TEXT_CLOSED;
}

bool segment_text_write(const struct segment_text *text, uint64_t offset, const uint8_t *bytes,
                        size_t length, gammafs_error *error)
{
    if (text->memory != NULL) {
        if (offset + length > text->memory_bytes)
            return fail(error, GAMMAFS_ERROR_LIMIT, "%s: its new text outgrew its memory",
                        text->packing->output.name);
        memcpy(text->memory + offset, bytes, length);
        return true;
    }
    for (size_t done = 0, step = 0; done < length; done += step) {
        step = minimum(length - done, text->write_bytes - (offset + done) % text->write_bytes);
        if (!sparse_write(text->descriptor, text->packing->output.name, bytes + done, step,
                          offset + done, error))
            return false;
    }
    return true;
}

bool segment_text_end(const struct segment_text *text, uint64_t offset, gammafs_error *error)
{
    return text->memory != NULL ||
           file_truncate(text->descriptor, text->packing->output.name, offset, error);
}

bool segment_text_read(const struct segment_text *text, uint64_t offset, size_t length,
                       uint8_t *bytes, gammafs_error *error)
{
    if (text->memory != NULL) {
        memcpy(bytes, text->memory + offset, length);
        return true;
    }
    const char *name = text->packing->output.name;
    size_t received = 0;
    return sparse_read(text->descriptor, name, bytes, length, offset, &received, error) &&
           (received == length ||
            fail(error, GAMMAFS_ERROR_SYSTEM, "%s: its scratch file shrank", name));
}

bool segment_text_map(const struct segment_text *text, uint64_t offset, uint64_t length,
                      struct mapping *mapping, gammafs_error *error)
{
    if (text->memory == NULL)
        return mapping_open(mapping, text->descriptor, offset, length,
                            text->packing->options.memory_bytes, error);
    *mapping = mapping_of_memory(text->memory + offset);
    return true;
}

bool segment_text_flip(const struct segment_text *text, struct interval offsets,
                       gammafs_error *error)
{
    if (text->memory == NULL)
        return flip_in_file(text->descriptor, text->packing->output.name, offsets,
                            &text->packing->job, error);
    reverse_complement(text->memory + offsets.start, offsets.end - offsets.start);
    return true;
}
