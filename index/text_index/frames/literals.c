/* Reads literal bytes, and decodes their frames into the cache. */
#include "text_index/frames/literals.h"

enum {
    /* One command looks up a few strings. More searches mean a mount, or many patterns. */
    FEW_SEARCHES = 8,
    UNCACHED_SCANS = 2,
    /* An outline serves a frame of at least this length, if it takes at most 1/8 of the frame. */
    LEAST_OUTLINED_BYTES = 128 << 10,
    OUTLINE_DIVISOR = 8,
    /* A read of n bytes from an outline costs as much as decoding 4n + 2048 bytes. */
    OUTLINE_BYTE_COST = 4,
    OUTLINE_READ_COST = 2048
};

/* The most memory that frames of so many bytes take in the cache: plain, packed and as outlines. */
static uint64_t cached_bytes(uint64_t bytes, uint64_t frames)
{
    return bytes + bytes / 4 + bytes / OUTLINE_DIVISOR + frames * 3 * SLOT_ALIGNMENT;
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
    return frame_cache_open(&literals->cache, 2 * slices->frame_count, bytes, bytes == all, error);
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

void literals_prefetch_dictionary(const struct literals *literals)
{
    gammafs_error error;
    error_clear(&error);
    load_dictionary(literals, &(gammafs_bytes){0}, &error);
}

/* A frame that holds nothing but bases, and is stored packed, needs no plain copy in the cache. */
static bool decode_into_slot(struct literals *literals, const struct frame_codec *codec,
                             struct decoder *decoder, gammafs_bytes dictionary, size_t length,
                             struct frame_slot *slot, gammafs_error *error)
{
    bool has_only_bases = false;
    const uint8_t *stored_packed =
        codec->find_packed == NULL ? NULL
                                   : codec->find_packed(&decoder->stored, length, &has_only_bases);
    const size_t packed = codec->holds_bases ? divide_up(length, 4) : 0;
    const size_t plain = has_only_bases ? 0 : length;
    uint8_t *memory = frame_cache_take(&literals->cache, slot, plain + packed);
    if (memory == NULL || (plain > 0 && !codec->decode(decoder, dictionary, literals->kernels,
                                                       memory, length, error)))
        return false;
    if (stored_packed != NULL)
        memcpy(memory + plain, stored_packed, packed);
    else if (packed > 0)
        frame_pack_bases(memory, length, memory + plain);
    slot->length = (uint32_t)length;
    slot->view =
        (struct frame_view){plain == 0 ? NULL : memory, packed == 0 ? NULL : memory + plain};
    return true;
}

/* Reads a frame's chunk into decoder->stored and gives its codec, or NULL. */
static const struct frame_codec *read_chunk(const struct literals *literals, uint64_t frame,
                                            struct decoder *decoder, gammafs_error *error)
{
    return container_read_chunk(literals->slices.container, literals->frames, frame,
                                &decoder->stored, error)
               ? frame_codec_of(&decoder->stored)
               : NULL;
}

/* A frame whose chunk has been read. */
struct stored_frame {
    struct decoder *decoder; /* has the chunk; or NULL */
    const struct frame_codec *codec;
    gammafs_bytes dictionary;
    size_t length;
};

static bool fail_frame(const struct literals *literals, gammafs_error *error)
{
    return fail_damaged(error, literals->slices.container,
                        "a literal frame is malformed, or memory ran out");
}

/* The caller gives the decoder back, after a failure too. */
static bool read_frame(const struct literals *literals, uint64_t frame, struct stored_frame *stored,
                       gammafs_error *error)
{
    *stored = (struct stored_frame){.length = slices_frame_length(&literals->slices, frame, error)};
    if (stored->length > 0)
        stored->decoder = container_take_decoder(literals->slices.container, error);
    if (stored->decoder != NULL)
        stored->codec = read_chunk(literals, frame, stored->decoder, error);
    if (stored->codec == NULL)
        return fail_frame(literals, error);
    return !stored->codec->uses_dictionary || load_dictionary(literals, &stored->dictionary, error);
}

void literals_release(struct frame_hold *hold)
{
    if (hold->slot != NULL)
        frame_cache_unpin(hold->cache, hold->slot);
    if (hold->decoder != NULL)
        container_give_decoder(hold->container, hold->decoder);
    *hold = (struct frame_hold){0};
}

bool literals_cached(const struct literals *literals, uint64_t frame)
{
    return frame_slot_is_filled(&literals->cache.slots[frame]);
}

typedef bool (*slot_filler)(struct literals *literals, uint64_t frame, struct frame_slot *slot,
                            gammafs_error *error);

static bool decode_for_cache(struct literals *literals, uint64_t frame, struct frame_slot *slot,
                             gammafs_error *error)
{
    struct stored_frame stored;
    const bool decoded = read_frame(literals, frame, &stored, error) &&
                         decode_into_slot(literals, stored.codec, stored.decoder, stored.dictionary,
                                          stored.length, slot, error);
    if (stored.decoder != NULL)
        container_give_decoder(literals->slices.container, stored.decoder);
    return decoded || fail_frame(literals, error);
}

static bool acquire(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                    struct frame_slot *slot, slot_filler fill, gammafs_error *error)
{
    literals_release(hold);
    if (!frame_cache_pin(&literals->cache, slot)) {
        const bool filled = fill(literals, frame, slot, error);
        frame_cache_finish(&literals->cache, slot, filled);
        if (!filled)
            return false;
    }
    *hold = (struct frame_hold){.cache = &literals->cache, .slot = slot};
    return true;
}

static inline const struct frame_slot *filled_slot(struct literals *literals,
                                                   struct frame_hold *hold, uint64_t frame,
                                                   gammafs_error *error)
{
    struct frame_slot *slot = &literals->cache.slots[frame];
    return (literals->cache.holds_all && frame_slot_is_filled(slot)) || hold->slot == slot ||
                   acquire(literals, hold, frame, slot, decode_for_cache, error)
               ? slot
               : NULL;
}

bool literals_load(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   gammafs_error *error)
{
    return filled_slot(literals, hold, frame, error) != NULL;
}

/* Gives false without an error for a frame that has no outline worth keeping, or is malformed. */
static bool outline_into_slot(struct literals *literals, uint64_t frame, struct frame_slot *slot,
                              gammafs_error *error)
{
    const size_t length = slices_frame_length(&literals->slices, frame, error);
    struct container *container = literals->slices.container;
    struct decoder *decoder = container_take_decoder(container, error);
    if (decoder == NULL)
        return false;
    struct buffer outline = {0};
    uint8_t *memory = NULL;
    slot->codec = read_chunk(literals, frame, decoder, error);
    if (slot->codec != NULL && slot->codec->make_outline != NULL &&
        slot->codec->make_outline(decoder, literals->dictionary_bytes.count, length, &outline,
                                  error) &&
        outline.length <= length / OUTLINE_DIVISOR)
        memory = frame_cache_take(&literals->cache, slot, outline.length);
    if (memory != NULL)
        slot->view.bytes = memcpy(memory, outline.bytes, outline.length);
    buffer_free(&outline);
    container_give_decoder(container, decoder);
    return memory != NULL;
}

/*
 * A search reads a few bytes in each of many frames. A long frame gives those from its outline,
 * until such reads have cost as much as decoding it. False without an error means: decode the
 * frame.
 */
static bool copy_from_outline(struct literals *literals, struct frame_hold *hold,
                              const struct slice *slice, size_t inside, size_t part, uint8_t *bytes,
                              gammafs_error *error)
{
    const uint64_t frame = slice->frame;
    const size_t length = slices_frame_length(&literals->slices, frame, error);
    const uint64_t cost = OUTLINE_READ_COST + OUTLINE_BYTE_COST * part;
    _Atomic uint32_t *spent = &literals->cache.slots[frame].read_cost;
    if (length < LEAST_OUTLINED_BYTES || slice->offset + slice->length > length ||
        atomic_load(spent) + cost > length)
        return false;
    atomic_fetch_add(spent, (uint32_t)cost);
    struct frame_slot *slot = &literals->cache.slots[literals->slices.frame_count + frame];
    if (hold->slot != slot && !acquire(literals, hold, frame, slot, outline_into_slot, error))
        return false;
    gammafs_bytes dictionary;
    return load_dictionary(literals, &dictionary, error) &&
           slot->codec->read_outline(slot->view.bytes, dictionary, slice->offset + inside, part,
                                     bytes);
}

static bool copy_from_frame(struct literals *literals, struct frame_hold *hold,
                            const struct slice *slice, size_t inside, size_t part, uint8_t *bytes,
                            gammafs_error *error)
{
    if (!literals_cached(literals, slice->frame)) {
        if (copy_from_outline(literals, hold, slice, inside, part, bytes, error))
            return true;
        if (failed(error))
            return false;
    }
    const struct frame_slot *slot = filled_slot(literals, hold, slice->frame, error);
    if (slot == NULL)
        return false;
    if (slice->offset + slice->length > slot->length)
        return fail_damaged(error, literals->slices.container, "a slice lies past its frame");
    frame_view_copy(slot->view, literals->kernels, slice->offset + inside, part, bytes);
    return true;
}

bool literals_copy(struct literals *literals, struct frame_hold *hold, uint64_t offset,
                   size_t length, uint8_t *bytes, gammafs_error *error)
{
    while (length > 0) {
        struct slice slice;
        if (!slices_find(&literals->slices, offset, &slice, error))
            return false;
        const size_t inside = offset - slice.start;
        const size_t part = minimum(length, slice.length - inside);
        if (!copy_from_frame(literals, hold, &slice, inside, part, bytes, error))
            return false;
        bytes += part;
        offset += part;
        length -= part;
    }
    return true;
}

/* Counts a scan of a frame, and tells whether it is one of the first, which bypass the cache. */
static bool bypasses_cache(struct literals *literals, uint64_t frame)
{
    if (literals->cache.holds_all &&
        atomic_load_explicit(&literals->searches, memory_order_relaxed) > FEW_SEARCHES)
        return false;
    for (uint8_t scans = 0; scans < UNCACHED_SCANS;)
        if (atomic_compare_exchange_weak(&literals->cache.scans[frame], &scans, scans + 1))
            return true;
    return false;
}

bool literals_view(struct literals *literals, struct frame_hold *hold, uint64_t frame,
                   struct buffer *spare, struct frame_view *view, gammafs_error *error)
{
    if (!bypasses_cache(literals, frame)) {
        const struct frame_slot *slot = filled_slot(literals, hold, frame, error);
        if (slot != NULL)
            *view = slot->view;
        return slot != NULL;
    }
    literals_release(hold);
    struct stored_frame stored;
    const bool is_read = read_frame(literals, frame, &stored, error);
    *hold = (struct frame_hold){.container = literals->slices.container, .decoder = stored.decoder};
    *view = (struct frame_view){0};
    if (is_read && stored.codec->decode_in_place != NULL)
        view->bytes =
            stored.codec->decode_in_place(stored.decoder, stored.dictionary, stored.length, error);
    else if (is_read && buffer_reserve(spare, slices_longest_frame(&literals->slices), error) &&
             stored.codec->decode(stored.decoder, stored.dictionary, literals->kernels,
                                  spare->bytes, stored.length, error))
        view->bytes = spare->bytes;
    return view->bytes != NULL || fail_frame(literals, error);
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
