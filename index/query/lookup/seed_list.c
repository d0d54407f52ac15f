/* Picks the literals of each term, and spells them as plain and as transformed text has them. */
#include "query/lookup/seed_list.h"

#include "text_index/locate/locate.h"

enum {
    /* A rarer literal is hardly ever behind the third that the map ranks. */
    MOST_TRIED_CHOICES = 3,
    /* With more alternatives, asking the map about each costs more than it is likely to save. */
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

static bool is_indexed(const struct gammafs_image *image, const struct strings *strings)
{
    for (size_t index = 0; image->transform->count > 0 && index < strings->ends.count; index++)
        if (longest_word(strings_get(strings, index)).length == 0)
            return false;
    return true;
}

size_t seed_choices(const struct plan *plan, const struct gammafs_image *image)
{
    if ((plan->has_long_zeros || plan->matches_zeros) && contents_hole_count(image->contents) > 0)
        return 0;
    size_t choices = plan->regex && plan->term_count == 1 ? MOST_TRIED_CHOICES : 1;
    for (size_t index = 0; plan->regex && index < plan->term_count; index++) {
        const struct regex_literals *required = regex_required(plan->terms[index].regex);
        size_t usable = 0;
        for (size_t choice = 0; choice < required->choice_count; choice++)
            usable += is_indexed(image, &required->choices[choice]);
        choices = minimum(choices, usable);
    }
    return choices;
}

/* The frames that the map proposes for the strings, added up. */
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

/* Equal weights leave the choices in their own order, which goes by length. */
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
        const uint64_t key =
            weigh_choice(image->index, &required->choices[choice], error) * REGEX_MAX_CHOICES +
            choice;
        size_t place = count++;
        for (; place > 0 && keys[place - 1] > key; place--)
            keys[place] = keys[place - 1];
        keys[place] = key;
    }
    return rank < count ? keys[rank] % REGEX_MAX_CHOICES : 0;
}

struct list_builder {
    struct seed_list *list;
    const struct plan *plan;
    const struct gammafs_image *image;
    bool has_listed_transformed;
};

/* Leaves the list empty unless the transformed contents are few, and less than half of the text. */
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

/* Transformed text has its sequences in upper case, so lower case there is found by folding only.
 */
static bool add_seed(struct list_builder *builder, struct seed seed, gammafs_error *error)
{
    struct seed_list *list = builder->list;
    struct seed loose = seed;
    loose.text = builder->plan->regex ? longest_word(seed.text) : seed.text;
    loose.fold |= has_lower_case(loose.text);
    loose.required = NULL;
    if (builder->image->transform->count == 0 || seed.primer != NULL)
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

static bool add_term(struct list_builder *builder, size_t number, size_t rank, gammafs_error *error)
{
    const struct plan *plan = builder->plan;
    const struct term *term = &plan->terms[number];
    struct seed seed = {.text = term->text,
                        .primer = term->primer,
                        .gene = term->gene,
                        .fold = plan->fold,
                        .tag = number};
    if (!plan->regex)
        return add_seed(builder, seed, error);
    seed.required = regex_required(term->regex);
    seed.fold = seed.required->fold;
    seed.choice = choice_of_rank(builder->image, seed.required, rank, error);
    const struct strings *strings = &seed.required->choices[seed.choice];
    for (size_t index = 0; index < strings->ends.count && !failed(error); index++) {
        seed.text = strings_get(strings, index);
        add_seed(builder, seed, error);
    }
    return !failed(error);
}

bool seed_list_build(struct seed_list *list, const struct plan *plan,
                     const struct gammafs_image *image, size_t rank, gammafs_error *error)
{
    struct list_builder builder = {.list = list, .plan = plan, .image = image};
    for (size_t number = 0; number < plan->term_count; number++)
        if (!add_term(&builder, number, rank, error))
            return false;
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
    for (size_t choice = 0; seed->required != NULL && choice < seed->required->choice_count;
         choice++) {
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
