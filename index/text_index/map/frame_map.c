/* Passes each question to the map that the index has, and picks the fragment of a long pattern. */
#include "text_index/map/frame_map.h"

#include "text_index/map/gram_table.h"

enum {
    /* Evenly spread fragments are compared. Any that is not a run or a stock phrase will do. */
    FRAGMENT_TRIALS = 8
};

bool frame_map_write(const struct map_source *source, const struct cut_lines *cut,
                     const struct map_options *options, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    struct gram_table table = {0};
    const bool written = gram_table_choose(&table, source, options, error) &&
                         gram_map_write(&table, source, cut, &sink, error);
    gram_table_free(&table);
    return written;
}

bool frame_map_open(struct frame_map *map, const struct gamma_tree *tree, gammafs_error *error)
{
    const struct section_group sections = tree->sections;
    const struct literals *literals = tree->literals;
    const uint64_t frames = literals->slices.frame_count;
    struct segment_map *segment = &map->segments[map->segment_count++];
    map->frames = gamma_tree_frames_end(tree);
    map->has_grams = container_version(sections.container) > 1;
    segment->first_frame = tree->first_frame;
    segment->grams.frames = frames;
    if (!map->has_grams)
        return minimizer_map_open(&map->minimizers, tree, error);
    return gram_map_open(&segment->grams, sections, literals->kernels, frames, error) &&
           (tree->earlier == NULL ||
            group_numbers(sections, SECTION_GRAMS_BORROWED, &segment->borrowed, error));
}

void frame_map_close(struct frame_map *map)
{
    for (uint32_t segment = 0; segment < map->segment_count; segment++)
        gram_map_close(&map->segments[segment].grams);
    free(map->segments);
}

/* The part of a set that has one segment's frames. */
static struct frame_set frames_of(const struct segment_map *segment, const struct frame_set *frames)
{
    return (struct frame_set){frames->words + segment->first_frame / 64, segment->grams.frames};
}

bool frame_map_all(const struct frame_map *map, struct frame_set *frames, gammafs_error *error)
{
    if (!frame_set_start(frames, map->frames, error))
        return false;
    for (uint32_t segment = 0; segment < map->segment_count; segment++) {
        struct frame_set part = frames_of(&map->segments[segment], frames);
        frame_set_fill(&part);
    }
    return true;
}

bool frame_map_verify(const struct frame_map *map, uint32_t segment, struct section_group sections,
                      const struct map_source *source, gammafs_error *error)
{
    if (!map->has_grams)
        return minimizer_map_verify(&map->minimizers, source, error);
    const struct table_sink sink = {.expected = sections};
    struct gram_table table = {0};
    struct cut_lines cut = {0};
    const bool sound = gram_table_read(&table, &map->segments[segment].grams, error) &&
                       cut_lines_find(source, &cut, error) &&
                       gram_map_write(&table, source, &cut, &sink, error);
    cut_lines_free(&cut);
    gram_table_free(&table);
    return sound;
}

gammafs_bytes frame_map_fragment(const struct frame_map *map, gammafs_bytes pattern,
                                 gammafs_error *error)
{
    gammafs_bytes best = {pattern.bytes, minimum(pattern.length, FRAGMENT_BYTES)};
    const size_t trials = minimum(FRAGMENT_TRIALS, divide_up(pattern.length, FRAGMENT_BYTES));
    uint64_t most = 0;
    for (size_t trial = 0; trials > 1 && trial < trials; trial++) {
        const gammafs_bytes fragment = {pattern.bytes + (pattern.length - FRAGMENT_BYTES) * trial /
                                                            (trials - 1),
                                        FRAGMENT_BYTES};
        const uint64_t rarity = map->has_grams
                                    ? gram_map_rarity(&map->segments->grams, fragment, error)
                                    : minimizer_map_rarity(&map->minimizers, fragment);
        if (rarity > most) {
            most = rarity;
            best = fragment;
        }
    }
    return best;
}

bool frame_map_narrow(struct frame_map *map, gammafs_bytes fragment, struct frame_set *frames,
                      gammafs_error *error)
{
    if (!map->has_grams)
        return minimizer_map_narrow(&map->minimizers, fragment, frames, error);
    for (uint32_t segment = 0; segment < map->segment_count; segment++) {
        struct frame_set part = frames_of(&map->segments[segment], frames);
        if (!gram_map_narrow(&map->segments[segment].grams, fragment, &part, error))
            return false;
    }
    return true;
}

bool frame_map_has_lines(const struct frame_map *map, uint32_t segment, uint64_t frame,
                         gammafs_error *error)
{
    const struct column *descriptions = &map->segments[segment].grams.descriptions;
    return map->has_grams && column_ready(descriptions, frame, error) &&
           (descriptions->bytes[frame] & FRAME_LONG_LINES) == 0;
}

/* Adds the frames that hold part of a line whose grams the map lacks. They must stay candidates. */
static bool add_incomplete(const struct segment_map *segment, struct frame_set *frames,
                           gammafs_error *error)
{
    struct frame_set part = frames_of(segment, frames);
    for (uint64_t index = 0; index < segment->borrowed.count && !failed(error); index++) {
        const uint64_t frame = column_get(&segment->borrowed, index, error);
        if (frame >= segment->first_frame)
            return fail_damaged(error, segment->borrowed.container, "a line draws on no frame");
        frame_set_add(frames, frame);
    }
    return !failed(error) && gram_map_add_flagged(&segment->grams, FRAME_LONG_LINES, &part, error);
}

bool frame_map_narrow_to_lines(struct frame_map *map, const gammafs_bytes *strings, size_t count,
                               struct frame_set *frames, gammafs_error *error)
{
    /* The minimizer map knows nothing of the lines that boundaries cut. */
    if (!map->has_grams)
        return true;
    struct frame_set kept = {0};
    struct frame_set trial = {0};
    bool narrowed =
        frame_set_start(&kept, map->frames, error) && frame_set_start(&trial, map->frames, error);
    for (uint32_t segment = 0; narrowed && segment < map->segment_count; segment++)
        narrowed = add_incomplete(&map->segments[segment], &kept, error);
    for (size_t index = 0; narrowed && index < count; index++) {
        for (size_t word = 0; word < frame_set_words(frames); word++)
            trial.words[word] = frames->words[word] & ~kept.words[word];
        const gammafs_bytes fragment = frame_map_fragment(map, strings[index], error);
        narrowed = !failed(error) && frame_map_narrow(map, fragment, &trial, error);
        frame_set_unite(&kept, &trial);
    }
    if (narrowed)
        frame_set_intersect(frames, &kept);
    frame_set_free(&kept);
    frame_set_free(&trial);
    return narrowed;
}
