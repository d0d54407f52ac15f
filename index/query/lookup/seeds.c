/* Picks the strings to look up for each term, and spells them for plain and transformed text. */
#include "query/lookup/seeds.h"

#include "text_index/locate/locate.h"

enum {
    /* The rarest literal of an expression is nearly always among the three that rank best. */
    MOST_TRIED_CHOICES = 3,
    /* For a choice of more strings, asking the frame map costs more than it is likely to save. */
    MOST_WEIGHED_STRINGS = 16,
    /* Up to this many transformed contents are quick to list and to tell from the rest. */
    MOST_SEPARATE_CONTENTS = 1024
};

/*
 * White space around a line of sequence is part of the line, but not of the text. In a transformed
 * content, the longest word of a regex's literal therefore stands for it. That may be empty.
 */
static gammafs_bytes longest_word(gammafs_bytes literal)
{
    gammafs_bytes longest = {0};
    for (size_t end = 0, start = 0; end < literal.length; end++) {
        if (is_white_space(literal.bytes[end]))
            start = end + 1;
        else if (end + 1 - start > longest.length)
            longest = (gammafs_bytes){literal.bytes + start, end + 1 - start};
    }
    return longest;
}

/* Whether the index can look up every string of a choice. */
static bool is_indexed(const struct gammafs_image *image, const struct strings *strings)
{
    for (size_t index = 0; image->transform->count > 0 && index < strings->ends.count; index++)
        if (longest_word(strings_get(strings, index)).length == 0)
            return false;
    return true;
}

/* How many different ways the index has to look a seed up. */
static size_t usable_choices(const struct plan *plan, const struct gammafs_image *image,
                             const struct seed *seed)
{
    if (plan->term_form == TERMS_FOLDED ||
        (plan->zeros.eludes_index && contents_hole_count(image->contents) > 0))
        return 0;
    size_t usable = seed->required == NULL;
    for (size_t choice = 0; seed->required != NULL && choice < seed->required->choice_count;
         choice++)
        usable += is_indexed(image, &seed->required->choices[choice]);
    return usable;
}

size_t seed_list_mark_unseeded(const struct plan *plan, const struct gammafs_image *image,
                               bool *terms)
{
    size_t count = 0;
    struct seed seed;
    for (size_t number = 0; plan->matcher.get_seed(plan, number, &seed); number++) {
        terms[seed.tag] = usable_choices(plan, image, &seed) == 0;
        count += terms[seed.tag];
    }
    return count;
}

size_t seed_list_ranks(const struct plan *plan, const struct gammafs_image *image)
{
    size_t ranks = plan->term_count == 1 ? MOST_TRIED_CHOICES : 1;
    struct seed seed;
    for (size_t number = 0; plan->matcher.get_seed(plan, number, &seed); number++)
        ranks = minimum(ranks, usable_choices(plan, image, &seed));
    return ranks;
}

/* The weight of a choice is the number of frames that the frame map proposes for its strings. */
static uint64_t weigh_choice(struct text_index *index, const struct strings *strings,
                             gammafs_error *error)
{
    if (strings->ends.count > MOST_WEIGHED_STRINGS)
        return index->map.frames;
    uint64_t weight = 0;
    for (size_t string = 0; string < strings->ends.count && !failed(error); string++) {
        struct frame_set frames;
        if (locate_propose_frames(index, strings_get(strings, string), &frames, error))
            weight += frame_set_count(&frames);
        frame_set_free(&frames);
    }
    return minimum(weight, index->map.frames);
}

/* Ranks the choices by weight. Equal weights keep their own order, which goes by length. */
static size_t choice_of_rank(const struct gammafs_image *image,
                             const struct regex_literals *required, size_t rank,
                             gammafs_error *error)
{
    if (required->choice_count == 1)
        return 0;
    uint64_t keys[REGEX_MAX_CHOICES];
    size_t count = 0;
    for (size_t choice = 0; choice < required->choice_count; choice++) {
        if (!is_indexed(image, &required->choices[choice]))
            continue;
        const uint64_t weight = weigh_choice(image->index, &required->choices[choice], error);
        keys[count++] = weight * REGEX_MAX_CHOICES + choice;
    }
    return rank < count && numbers_sort(keys, count, error) ? keys[rank] % REGEX_MAX_CHOICES : 0;
}

struct list_builder {
    struct seed_list *list;
    const struct gammafs_image *image;
    bool has_listed_transformed;
    /* The longest sequence before this record of this content. */
    uint64_t longest_sequence;
    uint64_t next_content;
    uint64_t next_record;
};

/*
 * Whether some record has a sequence of at least that length. All calls together go through the
 * records once, and most end at the first. The caller checks `error`.
 */
static bool has_sequence_of(struct list_builder *builder, uint64_t length, gammafs_error *error)
{
    const struct contents *contents = builder->image->contents;
    while (builder->longest_sequence < length && builder->next_content < contents_count(contents) &&
           !failed(error)) {
        struct content content;
        const bool has_records =
            content_transformed_number(contents, builder->next_content, error) != CONTENT_NONE &&
            content_get(contents, builder->next_content, &content, error) &&
            content.transform != NULL;
        const struct transform_functions *functions = builder->image->transform->functions;
        const uint64_t count = has_records ? functions->record_count(&content, error) : 0;
        struct record record;
        while (builder->longest_sequence < length && builder->next_record < count &&
               functions->get_record(&content, builder->next_record++, &record, error))
            builder->longest_sequence =
                maximum(builder->longest_sequence, record.sequence_end - record.sequence_start);
        if (builder->next_record == count) {
            builder->next_content++;
            builder->next_record = 0;
        }
    }
    return builder->longest_sequence >= length;
}

/* Lists the text of the transformed contents, if they are few and at most half of the text. */
static bool list_transformed(struct list_builder *builder, gammafs_error *error)
{
    const struct gammafs_image *image = builder->image;
    struct interval_list *ranges = &builder->list->transformed;
    builder->has_listed_transformed = true;
    const uint64_t count = image->transform->count;
    if (count > MOST_SEPARATE_CONTENTS)
        return true;
    uint64_t bytes = 0;
    for (uint64_t number = 0; ranges->count < count && number < contents_count(image->contents);
         number++) {
        struct content content;
        if (content_transformed_number(image->contents, number, error) == CONTENT_NONE)
            continue;
        if (!content_get(image->contents, number, &content, error) ||
            !interval_list_push(ranges, content.text_start,
                                content.text_start + content.text_length, error))
            return false;
        bytes += content.text_length;
    }
    if (bytes > text_index_length(image->index) / 2)
        ranges->count = 0;
    return !failed(error);
}

static bool push_seed(struct seed_list *list, struct seed seed, gammafs_error *error)
{
    if (!reserve(&list->seeds, &list->capacity, list->count + 1, sizeof seed, error))
        return false;
    list->seeds[list->count++] = seed;
    return true;
}

/*
 * Adds a seed, and a looser one for transformed contents if they need it: their text has sequences
 * in upper case, so only folding finds lower case there.
 */
static bool add_seed(struct list_builder *builder, struct seed seed, gammafs_error *error)
{
    if (!has_sequence_of(builder, seed.least_sequence, error))
        return !failed(error);
    struct seed_list *list = builder->list;
    struct seed loose = seed;
    loose.text = seed.required != NULL ? longest_word(seed.text) : seed.text;
    loose.fold |= has_lower_case(loose.text);
    loose.required = NULL;
    if (builder->image->transform->count == 0 || seed.locate != NULL)
        return push_seed(list, seed, error);
    /* The other literals of a regex may hold white space too, so they say nothing of such text. */
    const bool has_other_literals = seed.required != NULL && seed.required->choice_count > 1;
    if (loose.fold == seed.fold && loose.text.length == seed.text.length && !has_other_literals)
        return push_seed(list, loose, error);
    if (!builder->has_listed_transformed && !list_transformed(builder, error))
        return false;
    if (list->transformed.count == 0) {
        list->folds_plain |= loose.fold != seed.fold;
        return push_seed(list, loose, error);
    }
    seed.domain = SEED_PLAIN;
    loose.domain = SEED_TRANSFORMED;
    return push_seed(list, seed, error) && push_seed(list, loose, error);
}

/* Adds a seed for each string of the choice with that rank. */
static bool add_choice(struct list_builder *builder, struct seed seed, size_t rank,
                       gammafs_error *error)
{
    seed.choice = choice_of_rank(builder->image, seed.required, rank, error);
    const struct strings *strings = &seed.required->choices[seed.choice];
    for (size_t index = 0; index < strings->ends.count && !failed(error); index++) {
        seed.text = strings_get(strings, index);
        add_seed(builder, seed, error);
    }
    return !failed(error);
}

bool seed_list_build(struct seed_list *list, const struct plan *plan,
                     const struct gammafs_image *image, size_t rank, const bool *left_out,
                     gammafs_error *error)
{
    struct list_builder builder = {.list = list, .image = image};
    struct seed seed;
    for (size_t number = 0; plan->matcher.get_seed(plan, number, &seed); number++) {
        if (left_out != NULL && left_out[seed.tag])
            continue;
        if (!(seed.required != NULL ? add_choice(&builder, seed, rank, error)
                                    : add_seed(&builder, seed, error)))
            return false;
    }
    return true;
}

void seed_list_free(struct seed_list *list)
{
    free(list->seeds);
    free(list->transformed.items);
}

bool seed_counts_at(const struct seed_list *list, const struct seed *seed, uint64_t position)
{
    const struct interval_list *ranges = &list->transformed;
    size_t low = 0;
    for (size_t high = ranges->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (ranges->items[middle].end <= position)
            low = middle + 1;
        else
            high = middle;
    }
    const bool is_transformed = low < ranges->count && ranges->items[low].start <= position;
    return seed->domain != (is_transformed ? SEED_PLAIN : SEED_TRANSFORMED);
}

bool seed_propose_frames(const struct seed *seed, struct text_index *index,
                         struct frame_set *frames, gammafs_error *error)
{
    if (!locate_propose_frames(index, seed->text, frames, error))
        return false;
    if (seed->required == NULL || seed->spans_lines)
        return true;
    for (size_t choice = 0; choice < seed->required->choice_count; choice++) {
        const struct strings *strings = &seed->required->choices[choice];
        if (choice == seed->choice || strings->ends.count > MOST_WEIGHED_STRINGS)
            continue;
        gammafs_bytes others[MOST_WEIGHED_STRINGS];
        for (size_t string = 0; string < strings->ends.count; string++)
            others[string] = strings_get(strings, string);
        if (!frame_map_narrow_to_lines(&index->map, others, strings->ends.count, frames, error))
            return false;
    }
    return true;
}
