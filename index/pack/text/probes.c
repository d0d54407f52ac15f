/* Reads the text of a probe, keeps the budget, and tells in which kept content a hit lies. */
#include "pack/text/probes.h"

#include "text_index/locate/locate.h"

bool prober_read(const struct prober *prober, uint64_t position, size_t length, uint8_t *bytes,
                 gammafs_error *error)
{
    const struct packing *packing = prober->packing;
    if (position < packing->kept_bytes)
        return text_index_extract(packing->kept_index, position, length, bytes, error);
    text_copy_range(&prober->new_text, position - packing->kept_bytes, length, bytes);
    return true;
}

bool prober_prepare(struct prober *prober, uint64_t position, uint8_t bytes[PROBE_BYTES],
                    struct frame_set *frames, gammafs_error *error)
{
    const gammafs_bytes pattern = {bytes, PROBE_BYTES};
    if (!prober_read(prober, position, PROBE_BYTES, bytes, error))
        return false;
    prober->probes_left--;
    prober->frames_left += FRAMES_PER_PROBE;
    if (!locate_propose_frames(prober->packing->kept_index, pattern, frames, error) ||
        frame_set_count(frames) > prober->frames_left)
        return false;
    prober->frames_left -= frame_set_count(frames);
    return true;
}

bool prober_find_content(const struct prober *prober, uint64_t position, struct interval *content,
                         gammafs_error *error)
{
    const uint64_t number = text_layout_content_at(prober->layout, position, error);
    *content = text_layout_range(prober->layout, number, error);
    return !failed(error);
}
