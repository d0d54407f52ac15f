/* Reads literal bytes, and decodes their frames into the cache. */
#include "text_index/tree/literals.h"

enum {
    /* One command looks up a few strings. More than this is a mount, or a long list of patterns. */
    FEW_SEARCHES = 8
};

/* The most that frames of so many bytes take in the cache, where bases stand packed and not. */
static uint64_t cached_bytes(uint64_t bytes, uint64_t frames)
{
    return bytes + bytes / 4 + frames * 2 * SLOT_ALIGNMENT;
}

bool literals_open(struct literals *literals, struct section_group sections, uint64_t cache_bytes,
                   gammafs_error *error)
{
    struct slices *slices = &literals->slices;
    literals->frames = group_section(sections, SECTION_LITERALS_FRAMES, SECTION_CHUNKS, error);
    if (literals->frames == NULL)
        return false;
    slices->container = sections.container;
    slices->frame_count = literals->frames->chunk_count;
    if (!slices_open(slices, sections, error))
        return false;
    const uint64_t all =
        cached_bytes(slices->literal_bytes + slices->count * FRAME_OVERLAP, slices->frame_count);
    const uint64_t bytes =
        minimum(all, maximum(cache_bytes, cached_bytes(slices_longest_frame(slices), 1)));
    return frame_cache_open(&literals->cache, slices->frame_count, bytes, bytes == all, error);
}

void literals_close(struct literals *literals)
{
    frame_cache_close(&literals->cache);
}

static bool load_dictionary(const struct literals *literals, gammafs_bytes *dictionary,
                            gammafs_error *error)
{
    const struct column *column = &literals->dictionary_bytes;
    *dictionary = (gammafs_bytes){column_bytes(column, 0, column->count, error), column->count};
    return dictionary->bytes != NULL;
}

/*
 * A frame of bases is also kept packed, which scans six times faster. Without other bytes among
 * them that is all that it needs.
 */
static bool decode_into_slot(struct literals *literals, struct decoder *decoder,
                             gammafs_bytes dictionary, size_t length, struct frame_slot *slot,
                             gammafs_error *error)
{
    const struct buffer *stored = &decoder->stored;
    const size_t quarter = divide_up(length, 4);
    const bool is_packed = stored->bytes[0] == FRAME_BASES && stored->length > quarter;
    const size_t packed = is_packed || stored->bytes[0] == FRAME_COPIES ? quarter : 0;
    const size_t plain = is_packed && stored->length == 1 + packed ? 0 : length;
    uint8_t *memory = frame_cache_take(&literals->cache, slot, plain + packed);
    if (memory == NULL ||
        (plain > 0 && !frame_decode(decoder, dictionary, literals->kernels, memory, length, error)))
        return false;
    if (is_packed)
        memcpy(memory + plain, stored->bytes + 1, packed);
    else if (packed > 0)
        frame_pack_bases(memory, length, memory + plain);
    slot->length = (uint32_t)length;
    slot->view =
        (struct frame_view){plain == 0 ? NULL : memory, packed == 0 ? NULL : memory + plain};
    return true;
}

/* Into `slot`, or where that is NULL into `bytes`. */
static bool decode(struct literals *literals, uint64_t frame, struct frame_slot *slot,
                   uint8_t *bytes, gammafs_error *error)
{
    struct container *container = literals->slices.container;
    const size_t length = slices_frame_length(&literals->slices, frame, error);
    struct decoder *decoder = length == 0 ? NULL : container_take_decoder(container, error);
    if (decoder == NULL)
        return false;
    const struct buffer *stored = &decoder->stored;
    gammafs_bytes dictionary = {0};
    const bool decoded =
        container_read_chunk(container, literals->frames, frame, &decoder->stored, error) &&
        stored->length > 0 &&
        ((stored->bytes[0] != FRAME_ZSTD && stored->bytes[0] != FRAME_COPIES) ||
         load_dictionary(literals, &dictionary, error)) &&
        (slot != NULL ? decode_into_slot(literals, decoder, dictionary, length, slot, error)
                      : frame_decode(decoder, dictionary, literals->kernels, bytes, length, error));
    container_give_decoder(container, decoder);
    return decoded ||
           fail_damaged(error, container, "a literal frame is malformed, or memory ran out");
}

void literals_release(struct frame_hold *hold)
{
    if (hold->slot != NULL)
        frame_cache_unpin(hold->cache, hold->slot);
    hold->slot = NULL;
}

bool literals_cached(const struct literals *literals, uint64_t frame)
{
    return frame_slot_is_filled(&literals->cache.slots[frame]);
}

static bool acquire(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                    gammafs_error *error)
{
    literals_release(hold);
    struct frame_slot *slot = &literals->cache.slots[frame];
    if (!frame_cache_pin(&literals->cache, slot)) {
        const bool decoded = decode(literals, frame, slot, NULL, error);
        frame_cache_finish(&literals->cache, slot, decoded);
        if (!decoded)
            return false;
    }
    *hold = (struct frame_hold){&literals->cache, slot};
    return true;
}

static inline const struct frame_slot *filled_slot(struct literals *literals,
                                                   struct frame_hold *hold, uint64_t frame,
                                                   gammafs_error *error)
{
    const struct frame_slot *slot = &literals->cache.slots[frame];
    return (literals->cache.holds_all && frame_slot_is_filled(slot)) || hold->slot == slot ||
                   acquire(literals, hold, frame, error)
               ? slot
               : NULL;
}

bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error)
{
    while (length > 0) {
        struct slice slice;
        if (!slices_find(&literals->slices, offset, &slice, error))
            return false;
        const struct frame_slot *slot = filled_slot(literals, hold, slice.frame, error);
        if (slot == NULL)
            return false;
        if (slice.offset + slice.length > slot->length)
            return fail_damaged(error, literals->slices.container, "a slice lies past its frame");
        const size_t inside = offset - slice.start;
        const size_t part = minimum(length, slice.length - inside);
        frame_view_copy(slot->view, literals->kernels, slice.offset + inside, part, bytes);
        bytes += part;
        offset += part;
        length -= part;
    }
    return true;
}

bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error)
{
    if (literals_cached(literals, frame) ||
        (literals->cache.holds_all &&
         atomic_load_explicit(&literals->searches, memory_order_relaxed) > FEW_SEARCHES) ||
        atomic_exchange(&literals->cache.slots[frame].was_scanned, true)) {
        const struct frame_slot *slot = filled_slot(literals, hold, frame, error);
        if (slot != NULL)
            *view = slot->view;
        return slot != NULL;
    }
    if (!reserve(&spare->bytes, &spare->capacity, slices_longest_frame(&literals->slices), 1,
                 error))
        return false;
    *view = (struct frame_view){.bytes = spare->bytes};
    return decode(literals, frame, NULL, spare->bytes, error);
}

bool literals_preload(struct literals *literals, const struct job *job, gammafs_error *error)
{
    for (uint64_t frame = 0; literals->cache.holds_all && frame < literals->slices.frame_count;
         frame++) {
        struct frame_hold hold = {0};
        const bool loaded =
            job_continues(job, error) && filled_slot(literals, &hold, frame, error) != NULL;
        literals_release(&hold);
        if (!loaded)
            return false;
    }
    return true;
}
