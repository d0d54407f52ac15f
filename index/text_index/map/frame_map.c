/* Passes each question to the map that the index has, and picks the anchor of a long pattern. */
#include "text_index/map/frame_map.h"

#include "text_index/map/gram_map_writer.h"

enum {
    /* Evenly spread pieces. Any one that is not a run or a stock phrase is selective enough. */
    ANCHOR_TRIALS = 8
};

bool frame_map_write(const struct map_source *source, uint32_t stripe_frames, struct writer *writer,
                     gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    struct gram_table table = {0};
    const bool written =
        gram_table_choose(&table, source, stripe_frames != 0 ? stripe_frames : MAX_STRIPE_FRAMES,
                          error) &&
        gram_map_write(&table, source, &sink, error);
    gram_table_free(&table);
    return written;
}

bool frame_map_open(struct frame_map *map, struct section_group sections,
                    const struct kernels *kernels, uint64_t frames, gammafs_error *error)
{
    map->frames = frames;
    map->has_grams = !group_has_section(sections, SECTION_MAP_SHAPE);
    return map->has_grams ? gram_map_open(&map->grams, sections, kernels, frames, error)
                          : minimizer_map_open(&map->minimizers, sections, kernels, frames, error);
}

void frame_map_close(struct frame_map *map)
{
    gram_map_close(&map->grams);
}

bool frame_map_verify(const struct frame_map *map, struct section_group sections,
                      const struct map_source *source, gammafs_error *error)
{
    if (!map->has_grams)
        return minimizer_map_verify(&map->minimizers, source, error);
    const struct table_sink sink = {.expected = sections};
    struct gram_table table = {0};
    const bool sound =
        gram_table_read(&table, &map->grams, error) && gram_map_write(&table, source, &sink, error);
    gram_table_free(&table);
    return sound;
}

gammafs_bytes frame_map_anchor(const struct frame_map *map, gammafs_bytes pattern,
                               gammafs_error *error)
{
    gammafs_bytes best = {pattern.bytes, minimum(pattern.length, ANCHOR_BYTES)};
    const size_t trials = minimum(ANCHOR_TRIALS, divide_up(pattern.length, ANCHOR_BYTES));
    uint64_t most = 0;
    for (size_t trial = 0; trials > 1 && trial < trials; trial++) {
        const gammafs_bytes piece = {
            pattern.bytes + (pattern.length - ANCHOR_BYTES) * trial / (trials - 1), ANCHOR_BYTES};
        const uint64_t rarity = map->has_grams ? gram_map_rarity(&map->grams, piece, error)
                                               : minimizer_map_rarity(&map->minimizers, piece);
        if (rarity > most) {
            most = rarity;
            best = piece;
        }
    }
    return best;
}

bool frame_map_narrow(struct frame_map *map, gammafs_bytes anchor, struct frame_set *frames,
                      gammafs_error *error)
{
    return map->has_grams ? gram_map_narrow(&map->grams, anchor, frames, error)
                          : minimizer_map_narrow(&map->minimizers, anchor, frames, error);
}

bool frame_map_narrow_to_lines(struct frame_map *map, const gammafs_bytes *strings, size_t count,
                               struct frame_set *frames, gammafs_error *error)
{
    /* The minimizer map knows nothing of the lines that boundaries cut. */
    if (!map->has_grams)
        return true;
    struct frame_set kept = {0};
    struct frame_set trial = {0};
    bool narrowed = frame_set_start(&kept, map->frames, error) &&
                    frame_set_start(&trial, map->frames, error) &&
                    gram_map_add_flagged(&map->grams, FRAME_LONG_LINES, &kept, error);
    for (size_t index = 0; narrowed && index < count; index++) {
        for (size_t word = 0; word < frame_set_words(frames); word++)
            trial.words[word] = frames->words[word] & ~kept.words[word];
        const gammafs_bytes anchor = frame_map_anchor(map, strings[index], error);
        narrowed = !failed(error) && frame_map_narrow(map, anchor, &trial, error);
        frame_set_unite(&kept, &trial);
    }
    if (narrowed)
        frame_set_intersect(frames, &kept);
    frame_set_free(&kept);
    frame_set_free(&trial);
    return narrowed;
}
