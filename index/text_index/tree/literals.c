/* Reads literal bytes, and keeps decoded frames in a direct-mapped cache. */
#include "text_index/tree/literals.h"

#include <stdlib.h>

enum {
    CACHE_LINE = 64,
    /* One command looks up a few strings. More than this is a mount, or a long list of patterns. */
    FEW_SEARCHES = 8
};

/* All zeros is an unlocked lock and an empty slot, so opening touches none of them. */
struct frame_slot {
    pthread_rwlock_t lock;
    uint8_t *bytes; /* its parts of the cache, each from its first use on */
    uint8_t *packed;
    struct frame_view view;   /* those of the two that its frame uses */
    _Atomic uint64_t held;    /* its frame plus 1; changes under the write lock */
    _Atomic uint64_t scanned; /* the frame plus 1 that was last scanned without entering */
};

static uint64_t packed_bytes(const struct literals *literals)
{
    return divide_up(literals->slot_bytes / 4, CACHE_LINE) * CACHE_LINE;
}

bool literals_open(struct literals *literals, struct section_group sections, uint64_t cache_bytes,
                   gammafs_error *error)
{
    literals->frames = group_section(sections, SECTION_LITERALS_FRAMES, SECTION_CHUNKS, error);
    if (literals->frames == NULL ||
        !group_bytes(sections, SECTION_LITERALS_DICTIONARY, &literals->dictionary_bytes, error))
        return false;
    const uint64_t frames = literals->frames->chunk_count;
    if (frames != divide_up(literals->length, power_of_two(literals->frame_shift)) ||
        literals->dictionary_bytes.count > DICTIONARY_MAX_BYTES)
        return fail_damaged(error, literals->container, "its frames do not fit its literal bytes");
    literals->slot_bytes = power_of_two(literals->frame_shift) + CACHE_LINE;
    const uint64_t full_slot = literals->slot_bytes + packed_bytes(literals);
    literals->slot_count = maximum(1, minimum(frames, cache_bytes / full_slot));
    literals->cache_bytes = literals->slot_count * full_slot;
    literals->holds_all = literals->slot_count == frames;
    literals->slots = allocate_zeroed(literals->slot_count, sizeof *literals->slots, error);
    if (literals->slots == NULL)
        return false;
    literals->cache = region_map(literals->cache_bytes, error);
    if (literals->cache != NULL)
        region_prefer_huge_pages(literals->cache, literals->cache_bytes);
    return literals->cache != NULL;
}

void literals_close(struct literals *literals)
{
    region_unmap(literals->cache, literals->cache_bytes);
    free(literals->slots);
}

static bool load_dictionary(const struct literals *literals, gammafs_bytes *dictionary,
                            gammafs_error *error)
{
    const struct column *column = &literals->dictionary_bytes;
    *dictionary = (gammafs_bytes){column_bytes(column, 0, column->count, error), column->count};
    return dictionary->bytes != NULL;
}

/* Slots take their memory in order of use, so that few pages serve scattered frames. */
static uint8_t *take_memory(struct literals *literals, uint64_t bytes)
{
    return literals->cache + atomic_fetch_add(&literals->cache_used, bytes);
}

/*
 * A frame of bases stays packed, which scans six times faster. Without other bytes among them that
 * is all that it needs, and a quarter of the memory.
 */
static uint8_t *place_frame(struct literals *literals, struct frame_slot *slot,
                            const struct buffer *stored, size_t length)
{
    const size_t packed = divide_up(length, 4);
    slot->view = (struct frame_view){0};
    if (stored->length > packed && stored->bytes[0] == FRAME_BASES) {
        if (slot->packed == NULL)
            slot->packed = take_memory(literals, packed_bytes(literals));
        slot->view.packed = memcpy(slot->packed, stored->bytes + 1, packed);
        if (stored->length == 1 + packed)
            return NULL;
    }
    if (slot->bytes == NULL)
        slot->bytes = take_memory(literals, literals->slot_bytes);
    slot->view.bytes = slot->bytes;
    return slot->bytes;
}

/* Into `slot`, under its write lock, or where that is NULL into `bytes`. */
static bool decode(struct literals *literals, uint64_t frame, struct frame_slot *slot,
                   uint8_t *bytes, gammafs_error *error)
{
    struct decoder *decoder = container_take_decoder(literals->container, error);
    if (decoder == NULL)
        return false;
    const struct buffer *stored = &decoder->stored;
    const size_t length = frame_length(literals->length, literals->frame_shift, frame);
    gammafs_bytes dictionary = {0};
    bool decoded = container_read_chunk(literals->container, literals->frames, frame,
                                        &decoder->stored, error) &&
                   (stored->length == 0 || stored->bytes[0] != FRAME_ZSTD ||
                    load_dictionary(literals, &dictionary, error));
    if (decoded && slot != NULL)
        bytes = place_frame(literals, slot, stored, length);
    if (decoded && bytes != NULL)
        decoded = frame_decode(decoder, dictionary, literals->kernels, bytes, length, error);
    container_give_decoder(literals->container, decoder);
    if (slot != NULL)
        atomic_store_explicit(&slot->held, decoded ? frame + 1 : 0, memory_order_release);
    return decoded || fail_damaged(error, literals->container,
                                   "a literal frame is malformed, or memory ran out");
}

void literals_release(struct frame_hold *hold)
{
    if (hold->slot != NULL)
        pthread_rwlock_unlock(&hold->slot->lock);
    hold->slot = NULL;
}

static uint64_t slot_of(const struct literals *literals, uint64_t frame)
{
    return literals->holds_all ? frame : frame % literals->slot_count;
}

bool literals_cached(const struct literals *literals, uint64_t frame)
{
    return atomic_load_explicit(&literals->slots[slot_of(literals, frame)].held,
                                memory_order_relaxed) == frame + 1;
}

static bool acquire(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                    gammafs_error *error)
{
    literals_release(hold);
    struct frame_slot *slot = &literals->slots[slot_of(literals, frame)];
    pthread_rwlock_rdlock(&slot->lock);
    if (!literals_cached(literals, frame)) {
        pthread_rwlock_unlock(&slot->lock);
        /* The write lock then serves as the hold, so the frame cannot be evicted before its use. */
        pthread_rwlock_wrlock(&slot->lock);
        if (!literals_cached(literals, frame) && !decode(literals, frame, slot, NULL, error)) {
            pthread_rwlock_unlock(&slot->lock);
            return false;
        }
    }
    *hold = (struct frame_hold){slot, frame};
    return true;
}

/* Where every frame has a slot, nothing is ever evicted, and a filled slot needs no lock. */
static inline const struct frame_slot *filled_slot(struct literals *literals,
                                                   struct frame_hold *hold, uint64_t frame,
                                                   gammafs_error *error)
{
    if (literals->holds_all &&
        atomic_load_explicit(&literals->slots[frame].held, memory_order_acquire) != 0)
        return &literals->slots[frame];
    if ((hold->slot == NULL || hold->frame != frame) && !acquire(literals, hold, frame, error))
        return NULL;
    return hold->slot;
}

bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (offset > literals->length || length > literals->length - offset)
        return fail_damaged(error, literals->container, "a leaf lies past the literal bytes");
    const uint64_t stride = power_of_two(literals->frame_shift);
    while (length > 0) {
        const struct frame_slot *slot =
            filled_slot(literals, hold, offset >> literals->frame_shift, error);
        if (slot == NULL)
            return false;
        const size_t inside = offset & (stride - 1);
        const size_t part = minimum(length, stride - inside);
        frame_view_copy(slot->view, literals->kernels, inside, part, bytes);
        bytes += part;
        offset += part;
        length -= part;
    }
    return true;
}

bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error)
{
    _Atomic uint64_t *scanned = &literals->slots[slot_of(literals, frame)].scanned;
    if (literals_cached(literals, frame) ||
        (literals->holds_all &&
         atomic_load_explicit(&literals->searches, memory_order_relaxed) > FEW_SEARCHES) ||
        atomic_exchange(scanned, frame + 1) == frame + 1) {
        const struct frame_slot *slot = filled_slot(literals, hold, frame, error);
        if (slot != NULL)
            *view = slot->view;
        return slot != NULL;
    }
    if (!reserve(&spare->bytes, &spare->capacity, literals->slot_bytes, 1, error))
        return false;
    *view = (struct frame_view){.bytes = spare->bytes};
    return decode(literals, frame, NULL, spare->bytes, error);
}

bool literals_preload(struct literals *literals, const struct job *job, gammafs_error *error)
{
    for (uint64_t frame = 0; literals->holds_all && frame < literals->frames->chunk_count;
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
