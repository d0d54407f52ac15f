/*
 * A few literals get a vector scan each. For more, a bit table of their first bytes proposes
 * offsets, and a binary search finds the literals that start there.
 */
#include "query/pattern/literal_set.h"

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    MAX_NEEDLES = 8,
    /* From this length on, comparing the whole literal at each occurrence could be quadratic. */
    LONG_LITERAL = 64,
    KEY_BYTES = 8,
    TABLE_BITS_PER_LITERAL = 6,
    MAX_TABLE_BITS = 26
};

#define NO_MEMBER SIZE_MAX

struct set_member {
    gammafs_bytes literal;
    size_t number;
    size_t prefix; /* the last member before it that is a prefix of it, or NO_MEMBER */
};

struct literal_set {
    const struct kernels *kernels;
    size_t count;
    bool fold;

    struct needle needles[MAX_NEEDLES];
    size_t periods[MAX_NEEDLES]; /* the shortest period of each long literal, otherwise 0 */

    struct set_member *members; /* sorted; NULL when needles serve */
    uint64_t *table;
    uint32_t table_bits;
    uint64_t key_masks[4]; /* of the key lengths in use: 1, 2, 4 or 8 bytes */
    uint32_t key_count;
};

static uint8_t byte_as_compared(uint8_t byte, bool fold)
{
    return fold ? fold_byte(byte) : byte;
}

int literal_compare(gammafs_bytes first, gammafs_bytes second, bool fold)
{
    const size_t limit = minimum(first.length, second.length);
    const size_t same = common_prefix(first.bytes, second.bytes, limit, fold);
    if (same == limit)
        return (first.length > limit) - (second.length > limit);
    return byte_as_compared(first.bytes[same], fold) - byte_as_compared(second.bytes[same], fold);
}

static bool starts_with(gammafs_bytes text, gammafs_bytes prefix, bool fold)
{
    return prefix.length <= text.length &&
           common_prefix(text.bytes, prefix.bytes, prefix.length, fold) == prefix.length;
}

/* The shortest period of a literal, from the border table of Knuth, Morris and Pratt. */
static size_t shortest_period(gammafs_bytes literal, bool fold, gammafs_error *error)
{
    uint32_t *borders = allocate(literal.length, sizeof *borders, error);
    if (borders == NULL)
        return 0;
    uint32_t border = 0;
    borders[0] = 0;
    for (size_t index = 1; index < literal.length; index++) {
        const uint8_t byte = byte_as_compared(literal.bytes[index], fold);
        while (border > 0 && byte_as_compared(literal.bytes[border], fold) != byte)
            border = borders[border - 1];
        border += byte_as_compared(literal.bytes[border], fold) == byte;
        borders[index] = border;
    }
    free(borders);
    return literal.length - border;
}

static void prepare_needles(struct literal_set *set, const gammafs_bytes *literals,
                            gammafs_error *error)
{
    for (size_t index = 0; index < set->count; index++) {
        needle_prepare(&set->needles[index], literals[index].bytes, literals[index].length,
                       set->fold);
        if (literals[index].length >= LONG_LITERAL)
            set->periods[index] = shortest_period(literals[index], set->fold, error);
    }
}

static inline uint64_t first_word(const struct literal_set *set, gammafs_bytes text)
{
    uint64_t word = 0;
    if (text.length >= KEY_BYTES)
        word = load_64(text.bytes);
    for (size_t index = 0; text.length < KEY_BYTES && index < text.length; index++)
        word |= (uint64_t)text.bytes[index] << (8 * index);
    /* Setting the case bit of every byte is coarser than folding, which will do for a proposal. */
    return set->fold ? word | UINT64_C(0x2020202020202020) : word;
}

static inline uint64_t table_slot(const struct literal_set *set, uint64_t key)
{
    return key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - set->table_bits);
}

static void add_key(struct literal_set *set, gammafs_bytes literal)
{
    const uint64_t key_bytes = power_of_two(bit_width(minimum(literal.length, KEY_BYTES) / 2));
    const uint64_t mask = UINT64_MAX >> (64 - 8 * key_bytes);
    uint32_t key = 0;
    while (key < set->key_count && set->key_masks[key] != mask)
        key++;
    set->key_masks[key] = mask;
    set->key_count += key == set->key_count;
    const uint64_t slot = table_slot(set, first_word(set, literal) & mask);
    set->table[slot / 64] |= power_of_two(slot % 64);
}

/* Equal literals sort by falling number, because a scan walks from a member to earlier ones. */
static int compare_members(const void *first, const void *second, void *context)
{
    const struct set_member *one = first;
    const struct set_member *other = second;
    const int order = literal_compare(one->literal, other->literal, *(const bool *)context);
    return order != 0 ? order : (one->number < other->number) - (one->number > other->number);
}

/* The last member, from `member` back along its prefixes, that `text` starts with. */
static size_t longest_prefix(const struct literal_set *set, size_t member, gammafs_bytes text)
{
    if (member == NO_MEMBER)
        return NO_MEMBER;
    const gammafs_bytes nearest = set->members[member].literal;
    const size_t same =
        common_prefix(text.bytes, nearest.bytes, minimum(text.length, nearest.length), set->fold);
    while (member != NO_MEMBER && set->members[member].literal.length > same)
        member = set->members[member].prefix;
    return member;
}

static void prepare_table(struct literal_set *set, const gammafs_bytes *literals,
                          gammafs_error *error)
{
    set->table_bits = (uint32_t)minimum(maximum(bit_width(set->count) + TABLE_BITS_PER_LITERAL, 16),
                                        MAX_TABLE_BITS);
    set->table = allocate_zeroed(power_of_two(set->table_bits) / 64, sizeof *set->table, error);
    set->members = allocate(set->count, sizeof *set->members, error);
    if (set->table == NULL || set->members == NULL)
        return;
    for (size_t index = 0; index < set->count; index++) {
        set->members[index] = (struct set_member){literals[index], index, NO_MEMBER};
        add_key(set, literals[index]);
    }
    qsort_r(set->members, set->count, sizeof *set->members, compare_members, &set->fold);
    for (size_t index = 1; index < set->count; index++)
        set->members[index].prefix = longest_prefix(set, index - 1, set->members[index].literal);
}

struct literal_set *literal_set_new(const struct kernels *kernels, const gammafs_bytes *literals,
                                    size_t count, bool fold, gammafs_error *error)
{
    struct literal_set *set = allocate(1, sizeof *set, error);
    if (set == NULL)
        return NULL;
    *set = (struct literal_set){.kernels = kernels, .count = count, .fold = fold};
    if (count <= MAX_NEEDLES)
        prepare_needles(set, literals, error);
    else
        prepare_table(set, literals, error);
    if (!failed(error))
        return set;
    literal_set_free(set);
    return NULL;
}

void literal_set_free(struct literal_set *set)
{
    if (set == NULL)
        return;
    free(set->members);
    free(set->table);
    free(set);
}

/* Where a needle next starts in [from, starts), or `starts`. */
static size_t find_from(const struct literal_set *set, size_t number, gammafs_bytes text,
                        size_t starts, size_t from)
{
    const struct needle *needle = &set->needles[number];
    const size_t end = minimum(text.length, starts + needle->length - 1);
    if (from + needle->length > end)
        return starts;
    const size_t found = from + set->kernels->find(needle, text.bytes + from, end - from);
    return found == end ? starts : found;
}

/*
 * Where a needle next starts after its occurrence at `previous`. An occurrence one period further
 * on overlaps that one, so only its last period has to be compared.
 */
static size_t find_after(const struct literal_set *set, size_t number, gammafs_bytes text,
                         size_t starts, size_t previous)
{
    const struct needle *needle = &set->needles[number];
    const size_t period = set->periods[number];
    const size_t end = previous + needle->length;
    if (period > 0 &&
        starts_with((gammafs_bytes){text.bytes + end, text.length - end},
                    (gammafs_bytes){needle->bytes + needle->length - period, period}, set->fold))
        return minimum(previous + period, starts);
    return find_from(set, number, text, starts, previous + period + 1);
}

static enum flow scan_needles(const struct literal_set *set, gammafs_bytes text, size_t starts,
                              literal_visitor visit, void *context, gammafs_error *error)
{
    size_t next[MAX_NEEDLES] = {0};
    for (size_t number = 0; number < set->count; number++)
        next[number] = find_from(set, number, text, starts, 0);
    for (;;) {
        size_t first = 0;
        for (size_t number = 1; number < set->count; number++)
            first = next[number] < next[first] ? number : first;
        if (next[first] == starts)
            return FLOW_CONTINUE;
        const enum flow flow = visit(context, next[first], first, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        next[first] = find_after(set, first, text, starts, next[first]);
    }
}

static inline bool is_proposed(const struct literal_set *set, gammafs_bytes rest)
{
    const uint64_t word = first_word(set, rest);
    uint64_t bits = 0;
    for (uint32_t key = 0; key < set->key_count; key++) {
        const uint64_t slot = table_slot(set, word & set->key_masks[key]);
        bits |= set->table[slot / 64] >> (slot % 64);
    }
    return (bits & 1) != 0;
}

/* Every prefix of `rest` is also a prefix of the last member that does not sort after `rest`. */
static size_t longest_member(const struct literal_set *set, gammafs_bytes rest)
{
    size_t low = 0;
    size_t high = set->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (literal_compare(set->members[middle].literal, rest, set->fold) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low == 0 ? NO_MEMBER : longest_prefix(set, low - 1, rest);
}

enum flow literal_set_scan(const struct literal_set *set, gammafs_bytes text, size_t starts,
                           literal_visitor visit, void *context, gammafs_error *error)
{
    if (set->members == NULL)
        return scan_needles(set, text, starts, visit, context, error);
    for (size_t offset = 0; offset < starts; offset++) {
        const gammafs_bytes rest = {text.bytes + offset, text.length - offset};
        if (!is_proposed(set, rest))
            continue;
        for (size_t member = longest_member(set, rest); member != NO_MEMBER;
             member = set->members[member].prefix) {
            const enum flow flow = visit(context, offset, set->members[member].number, error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
    }
    return FLOW_CONTINUE;
}
