#include "tree/literals.h"

#include <stdlib.h>

enum {
    CACHE_LINE = 64
};

/* All zeros is an unlocked lock and an empty slot, so opening touches none of them. */
struct frame_slot {
    pthread_rwlock_t lock;
    uint8_t *bytes;           /* its part of the cache, from its first use on */
    _Atomic uint64_t held;    /* its frame plus 1; changes under the write lock */
    _Atomic uint64_t scanned; /* the frame plus 1 that was last scanned without entering */
};

bool literals_open(struct literals *literals, uint64_t cache_bytes, gammafs_error *error)
{
    literals->frames = store_section(literals->store, "literals.frames", SECTION_CHUNKS, error);
    if (literals->frames == NULL ||
        !store_bytes(literals->store, "literals.dictionary", &literals->dictionary_bytes, error))
        return false;
    const uint64_t frames = literals->frames->chunk_count;
    if (frames != divide_up(literals->length, power_of_two(literals->frame_shift)) ||
        literals->dictionary_bytes.count > DICTIONARY_MAX_BYTES)
        return fail_damaged(error, literals->store, "its frames do not fit its literal bytes");
    literals->slot_bytes = power_of_two(literals->frame_shift) + CACHE_LINE;
    literals->slot_count = maximum(1, minimum(frames, cache_bytes >> literals->frame_shift));
    literals->holds_all = literals->slot_count == frames;
    literals->slots = allocate_zeroed(literals->slot_count, sizeof *literals->slots, error);
    if (literals->slots == NULL)
        return false;
    literals->cache = region_map(literals->slot_count * literals->slot_bytes, error);
    if (literals->cache != NULL)
        region_prefer_huge_pages(literals->cache, literals->slot_count * literals->slot_bytes);
    return literals->cache != NULL;
}

void literals_close(struct literals *literals)
{
    region_unmap(literals->cache, literals->slot_count * literals->slot_bytes);
    ZSTD_freeDDict(atomic_load(&literals->dictionary));
    free(literals->slots);
}

static bool load_dictionary(struct literals *literals, gammafs_error *error)
{
    const struct column *column = &literals->dictionary_bytes;
    if (column->count == 0 || atomic_load(&literals->dictionary) != NULL)
        return true;
    const uint8_t *bytes = column_bytes(column, 0, column->count, error);
    if (bytes == NULL)
        return false;
    ZSTD_DDict *made = ZSTD_createDDict(bytes, column->count);
    if (made == NULL)
        return fail(error, GAMMAFS_ERROR_DAMAGED,
                    "%s: its dictionary is malformed, or memory ran out",
                    store_name(literals->store));
    ZSTD_DDict *absent = NULL;
    if (!atomic_compare_exchange_strong(&literals->dictionary, &absent, made))
        ZSTD_freeDDict(made);
    return true;
}

static bool decode(struct literals *literals, uint64_t frame, uint8_t *bytes, gammafs_error *error)
{
    struct decoder *decoder = store_take_decoder(literals->store, error);
    if (decoder == NULL)
        return false;
    const struct buffer *stored = &decoder->stored;
    const bool decoded =
        store_read_chunk(literals->store, literals->frames, frame, &decoder->stored, error) &&
        (stored->length == 0 || stored->bytes[0] != FRAME_ZSTD ||
         load_dictionary(literals, error)) &&
        frame_decode(decoder, atomic_load(&literals->dictionary), literals->kernels, bytes,
                     frame_length(literals->length, literals->frame_shift, frame), error);
    store_give_decoder(literals->store, decoder);
    return decoded || fail_damaged(error, literals->store, "a literal frame is malformed");
}

void literals_release(struct frame_hold *hold)
{
    if (hold->slot != NULL)
        pthread_rwlock_unlock(&hold->slot->lock);
    hold->slot = NULL;
}

static uint64_t slot_of(const struct literals *literals, uint64_t frame)
{
    return frame < literals->slot_count ? frame : frame % literals->slot_count;
}

bool literals_cached(const struct literals *literals, uint64_t frame)
{
    return atomic_load_explicit(&literals->slots[slot_of(literals, frame)].held,
                                memory_order_relaxed) == frame + 1;
}

/* Under the slot's write lock. */
static bool fill_slot(struct literals *literals, struct frame_slot *slot, uint64_t frame,
                      gammafs_error *error)
{
    /* Slots take their memory in order of use, so that few pages serve scattered frames. */
    if (slot->bytes == NULL)
        slot->bytes =
            literals->cache + atomic_fetch_add(&literals->slots_used, 1) * literals->slot_bytes;
    const bool decoded = decode(literals, frame, slot->bytes, error);
    atomic_store_explicit(&slot->held, decoded ? frame + 1 : 0, memory_order_release);
    return decoded;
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
        if (!literals_cached(literals, frame) && !fill_slot(literals, slot, frame, error)) {
            pthread_rwlock_unlock(&slot->lock);
            return false;
        }
    }
    *hold = (struct frame_hold){slot, frame, slot->bytes};
    return true;
}

/* Where every frame has a slot, nothing is ever evicted, and a filled slot needs no lock. */
static inline const uint8_t *frame_bytes(struct literals *literals, struct frame_hold *hold,
                                         uint64_t frame, gammafs_error *error)
{
    if (literals->holds_all &&
        atomic_load_explicit(&literals->slots[frame].held, memory_order_acquire) != 0)
        return literals->slots[frame].bytes;
    if ((hold->slot == NULL || hold->frame != frame) && !acquire(literals, hold, frame, error))
        return NULL;
    return hold->bytes;
}

bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (offset > literals->length || length > literals->length - offset)
        return fail_damaged(error, literals->store, "a leaf lies past the literal bytes");
    const uint64_t stride = power_of_two(literals->frame_shift);
    while (length > 0) {
        const uint8_t *frame = frame_bytes(literals, hold, offset >> literals->frame_shift, error);
        if (frame == NULL)
            return false;
        const size_t inside = offset & (stride - 1);
        const size_t part = minimum(length, stride - inside);
        memcpy(bytes, frame + inside, part);
        bytes += part;
        offset += part;
        length -= part;
    }
    return true;
}

const uint8_t *literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                             struct buffer *spare, gammafs_error *error)
{
    struct frame_slot *slot = &literals->slots[slot_of(literals, frame)];
    if (literals_cached(literals, frame) || atomic_exchange(&slot->scanned, frame + 1) == frame + 1)
        return frame_bytes(literals, hold, frame, error);
    const bool decoded = reserve(&spare->bytes, &spare->capacity, literals->slot_bytes, 1, error) &&
                         decode(literals, frame, spare->bytes, error);
    return decoded ? spare->bytes : NULL;
}
