/*
 * Writes the two indexes that each layer has for itself: the order of its names, and the referrers
 * among its pieces. The new layer takes in the indexes of the layers that it replaces.
 */
#include "pack/catalog/draft.h"

#include "support/bits.h"

#include <stdlib.h>

/* ---- The order of the names ---- */

struct name_order {
    gammafs_bytes *names;
    uint64_t first; /* the number of the first of `names` */
};

static int compare_names(const void *first, const void *second, void *context)
{
    const struct name_order *order = context;
    return catalog_compare_names(order->names[*(const uint64_t *)first - order->first],
                                 order->names[*(const uint64_t *)second - order->first]);
}

static bool write_name_order(const struct draft *draft, struct writer *writer, gammafs_error *error)
{
    const uint64_t first = draft_kept_ranges(draft).names.end;
    const uint64_t merged = draft->base_ends.names - first;
    const uint64_t count = merged + draft->new_names.count;
    struct name_order order = {allocate(count, sizeof *order.names, error), first};
    uint64_t *numbers = allocate(count, sizeof *numbers, error);
    bool going = order.names != NULL && numbers != NULL;
    for (uint64_t index = 0; going && index < count; index++) {
        numbers[index] = first + index;
        if (index < merged)
            going = catalog_name_at(draft->edit->base, first + index, &order.names[index], error);
        else
            order.names[index] =
                interner_get(&draft->collection->names, draft->new_names.values[index - merged]);
    }
    /* The new names are numbered in order. */
    if (going && merged > 0)
        qsort_r(numbers, count, sizeof *numbers, compare_names, &order);
    going = going && writer_numbers(writer, SECTION_CATALOG_NAME_ORDER, numbers, count,
                                    draft->chunk_shift, error);
    free(order.names);
    free(numbers);
    return going;
}

/* ---- Referrers: a counting sort of pairs of a subject and a referrer, in three passes ---- */

struct referrer_sort {
    const struct draft *draft;
    struct number_range own[SUBJECT_NAME];
    struct numbers others; /* the subjects outside `own`, ascending */
    uint64_t *starts;      /* for each list */
    uint64_t *referrers;
};

typedef void (*pair_function)(struct referrer_sort *sort, uint64_t subject, uint64_t referrer,
                              gammafs_error *error);

/* The subjects under which one piece is listed. */
struct subject_set {
    uint64_t subjects[CATALOG_MAX_PIECE_SLOTS];
    size_t count;
};

static void add_subject(struct subject_set *set, uint64_t subject)
{
    size_t equal = 0;
    set->subjects[set->count] = subject;
    while (set->subjects[equal] != subject)
        equal++;
    set->count += equal == set->count && subject != SUBJECT_NONE;
}

static void list_new_subjects(const struct draft *draft, uint64_t piece, struct subject_set *set)
{
    const struct tree_slots slots = shared_trees_slots(draft->trees, piece);
    for (size_t index = 0; index < slots.count; index++)
        add_subject(set,
                    slot_subject(slots.items[index].kind, draft_target(draft, slots.items[index])));
    if (set->count == 0)
        add_subject(set, draft_name_subject(draft, slots));
}

static void list_merged_subjects(const struct draft *draft, uint64_t rank, struct subject_set *set,
                                 gammafs_error *error)
{
    struct named_slot slots[CATALOG_MAX_PIECE_SLOTS];
    const size_t count = draft_merged_slots(draft, rank, slots, error);
    for (size_t index = 0; index < count; index++)
        add_subject(set, slot_subject(slots[index].slot.kind, slots[index].slot.target));
    if (set->count == 0)
        add_subject(set, subject_of(SUBJECT_NAME, count == 0 ? 0 : 1 + slots[0].name));
}

/* The referrers of each subject come in descending order. */
static void visit_pairs(struct referrer_sort *sort, pair_function visit, gammafs_error *error)
{
    const struct draft *draft = sort->draft;
    const struct merged_pieces *merged = &draft->merged;
    struct subject_set set;
    for (uint64_t rank = merged->count + draft->new_pieces.count; rank-- > 0 && !failed(error);) {
        set.count = 0;
        if (rank < merged->count)
            list_merged_subjects(draft, rank, &set, error);
        else
            list_new_subjects(draft, draft->new_pieces.values[rank - merged->count], &set);
        for (size_t index = 0; index < set.count; index++)
            visit(sort, set.subjects[index], merged->first + rank, error);
    }
}

static bool is_own(const struct referrer_sort *sort, uint64_t subject)
{
    const uint64_t kind = subject >> SUBJECT_KIND_SHIFT;
    return kind < SUBJECT_NAME && (uint32_t)subject >= sort->own[kind].first &&
           (uint32_t)subject < sort->own[kind].end;
}

static uint64_t own_count(const struct referrer_sort *sort, enum subject_kind kind)
{
    return sort->own[kind].end - sort->own[kind].first;
}

static uint64_t list_of(const struct referrer_sort *sort, uint64_t subject)
{
    const uint64_t kind = subject >> SUBJECT_KIND_SHIFT;
    const uint64_t pieces = own_count(sort, SUBJECT_PIECE);
    if (is_own(sort, subject))
        return (kind == SUBJECT_PIECE ? 0 : pieces) + (uint32_t)subject - sort->own[kind].first;
    size_t low = 0;
    for (size_t high = sort->others.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (sort->others.values[middle] < subject)
            low = middle + 1;
        else
            high = middle;
    }
    return pieces + own_count(sort, SUBJECT_CONTENT) + low;
}

static void note_other(struct referrer_sort *sort, uint64_t subject, uint64_t referrer,
                       gammafs_error *error)
{
    (void)referrer;
    if (!is_own(sort, subject))
        numbers_push(&sort->others, subject, error);
}

static void count_pair(struct referrer_sort *sort, uint64_t subject, uint64_t referrer,
                       gammafs_error *error)
{
    (void)referrer;
    (void)error;
    sort->starts[list_of(sort, subject)]++;
}

static void place_pair(struct referrer_sort *sort, uint64_t subject, uint64_t referrer,
                       gammafs_error *error)
{
    (void)error;
    sort->referrers[--sort->starts[list_of(sort, subject)]] = referrer;
}

static bool find_others(struct referrer_sort *sort, gammafs_error *error)
{
    struct numbers *others = &sort->others;
    visit_pairs(sort, note_other, error);
    if (failed(error) || !numbers_sort(others->values, others->count, error))
        return false;
    size_t count = 0;
    for (size_t index = 0; index < others->count; index++)
        if (count == 0 || others->values[count - 1] != others->values[index])
            others->values[count++] = others->values[index];
    others->count = count;
    return true;
}

static bool write_lists(struct referrer_sort *sort, struct writer *writer, gammafs_error *error)
{
    const uint32_t shift = sort->draft->chunk_shift;
    const uint64_t lists =
        own_count(sort, SUBJECT_PIECE) + own_count(sort, SUBJECT_CONTENT) + sort->others.count;
    sort->starts = allocate_zeroed(lists + 1, sizeof *sort->starts, error);
    if (sort->starts == NULL)
        return false;
    visit_pairs(sort, count_pair, error);
    for (uint64_t list = 0; list < lists; list++)
        sort->starts[list + 1] += sort->starts[list];
    sort->referrers = allocate(sort->starts[lists], sizeof *sort->referrers, error);
    if (sort->referrers == NULL)
        return false;
    visit_pairs(sort, place_pair, error);
    return writer_numbers(writer, SECTION_CATALOG_REFERRER_SUBJECTS, sort->others.values,
                          sort->others.count, shift, error) &&
           writer_numbers(writer, SECTION_CATALOG_REFERRER_STARTS, sort->starts, lists + 1, shift,
                          error) &&
           writer_numbers(writer, SECTION_CATALOG_REFERRERS, sort->referrers, sort->starts[lists],
                          shift, error);
}

static bool write_referrers(const struct draft *draft, struct writer *writer, gammafs_error *error)
{
    const struct layer_ranges kept = draft_kept_ranges(draft);
    struct referrer_sort sort = {
        .draft = draft,
        .own = {
            {kept.subjects[SUBJECT_PIECE].end, draft->base_ends.pieces + draft->new_pieces.count},
            {kept.subjects[SUBJECT_CONTENT].end, numbering_content_count(draft->numbering)}}};
    const bool written = find_others(&sort, error) && write_lists(&sort, writer, error);
    numbers_free(&sort.others);
    free(sort.starts);
    free(sort.referrers);
    return written;
}

bool draft_write_indexes(const struct draft *draft, struct writer *writer, gammafs_error *error)
{
    return write_name_order(draft, writer, error) && write_referrers(draft, writer, error);
}
