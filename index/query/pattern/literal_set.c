/*
 * A few literals get a vector scan each. For more, a bit table of their first bytes proposes
 * offsets, and a binary search finds the literals that start there. That could take quadratic time
 * for long repetitive literals, so an automaton finds those.
 */
#include "query/pattern/literal_set.h"

#include "query/pattern/backward_trie.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    FEW_LITERALS = 8,
    /* The kernels compare a whole needle at each offset, so they get only this much of a literal.
     */
    HEAD_BYTES = 64,
    /* A head that recurs at most this often leaves at most as many comparisons over any byte. */
    FEW_REPEATS = 16,
    /* Below this length, a literal costs the table little even where it matches at each offset. */
    LONG_LITERAL = 512,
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

/* A literal that has a scan of its own. */
struct scanned_literal {
    gammafs_bytes literal;
    struct needle head;
    uint32_t *borders; /* the table of Knuth, Morris and Pratt; NULL if the head is all of it */
};

struct literal_set {
    const struct kernels *kernels;
    bool fold;

    struct scanned_literal scanned[FEW_LITERALS]; /* by number */
    size_t scanned_count;

    /* Of more literals: the ordinary ones, sorted, and then the long repetitive ones, sorted. */
    struct set_member *members;
    size_t ordinary_count;
    struct backward_trie repetitive; /* a label is 1 plus the place after the ordinary members */
    uint64_t *table;
    uint32_t table_bits;
    uint64_t key_masks[4]; /* of the key lengths in use: 1, 2, 4 or 8 bytes */
    uint32_t key_count;
    /* If all literals are longer than a key, the table also has the word that starts here in each.
     */
    size_t second_word;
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

bool literal_is_repetitive(gammafs_bytes literal, bool fold)
{
    const gammafs_bytes head = {literal.bytes, HEAD_BYTES};
    size_t repeats = 0;
    for (size_t start = 1; start + HEAD_BYTES <= literal.length && repeats <= FEW_REPEATS; start++)
        repeats += starts_with((gammafs_bytes){literal.bytes + start, HEAD_BYTES}, head, fold);
    return repeats > FEW_REPEATS;
}

/* For each prefix of the literal, the length of the longest shorter prefix that also ends it. */
static uint32_t *list_borders(gammafs_bytes literal, bool fold, gammafs_error *error)
{
    uint32_t *borders = allocate(literal.length, sizeof *borders, error);
    if (borders == NULL)
        return NULL;
    uint32_t border = 0;
    borders[0] = 0;
    for (size_t index = 1; index < literal.length; index++) {
        const uint8_t byte = byte_as_compared(literal.bytes[index], fold);
        while (border > 0 && byte_as_compared(literal.bytes[border], fold) != byte)
            border = borders[border - 1];
        border += byte_as_compared(literal.bytes[border], fold) == byte;
        borders[index] = border;
    }
    return borders;
}

static void add_scanned(struct literal_set *set, gammafs_bytes literal, gammafs_error *error)
{
    struct scanned_literal *scanned = &set->scanned[set->scanned_count++];
    *scanned = (struct scanned_literal){.literal = literal};
    needle_prepare(&scanned->head, literal.bytes, minimum(literal.length, HEAD_BYTES), set->fold);
    if (literal.length > HEAD_BYTES)
        scanned->borders = list_borders(literal, set->fold, error);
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

/* Literals with few distinct starts, as in a script of two bytes a letter, differ further on. */
static inline uint64_t second_slot(const struct literal_set *set, gammafs_bytes text)
{
    const gammafs_bytes rest = {text.bytes + set->second_word, KEY_BYTES};
    return table_slot(set, mix(first_word(set, text)) + first_word(set, rest));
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
    const uint64_t second = set->second_word > 0 ? second_slot(set, literal) : slot;
    set->table[second / 64] |= power_of_two(second % 64);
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

/* Every prefix of `rest` is also a prefix of the last ordinary member that does not sort after
 * `rest`. */
static size_t longest_ordinary(const struct literal_set *set, gammafs_bytes rest)
{
    size_t low = 0;
    size_t high = set->ordinary_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (literal_compare(set->members[middle].literal, rest, set->fold) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low == 0 ? NO_MEMBER : longest_prefix(set, low - 1, rest);
}

/* Whatever starts with a repetitive literal is repetitive, so the ordinary prefixes come last. */
static void prepare_repetitive(struct literal_set *set, size_t count, gammafs_error *error)
{
    const size_t first = set->ordinary_count;
    qsort_r(set->members + first, count - first, sizeof *set->members, compare_members, &set->fold);
    set->repetitive.fold = set->fold;
    for (size_t index = first; index < count; index++) {
        struct set_member *member = &set->members[index];
        member->prefix =
            index > first ? longest_prefix(set, index - 1, member->literal) : NO_MEMBER;
        if (member->prefix == NO_MEMBER || member->prefix < first)
            member->prefix = longest_ordinary(set, member->literal);
        if (!backward_trie_add(&set->repetitive, member->literal, (uint32_t)(index - first + 1),
                               error))
            return;
    }
    backward_trie_finish(&set->repetitive, error);
}

static void prepare_table(struct literal_set *set, const gammafs_bytes *literals, size_t count,
                          gammafs_error *error)
{
    set->table_bits =
        (uint32_t)minimum(maximum(bit_width(count) + TABLE_BITS_PER_LITERAL, 16), MAX_TABLE_BITS);
    set->table = allocate_zeroed(power_of_two(set->table_bits) / 64, sizeof *set->table, error);
    set->members = allocate(count, sizeof *set->members, error);
    if (set->table == NULL || set->members == NULL)
        return;
    set->second_word = KEY_BYTES;
    for (size_t number = 0; number < count; number++)
        set->second_word = minimum(set->second_word, excess(literals[number].length, KEY_BYTES));
    for (size_t number = 0, last = count; number < count; number++) {
        const gammafs_bytes literal = literals[number];
        const bool is_repetitive =
            literal.length >= LONG_LITERAL && literal_is_repetitive(literal, set->fold);
        set->members[is_repetitive ? --last : set->ordinary_count++] =
            (struct set_member){literal, number, NO_MEMBER};
        add_key(set, literal);
    }
    qsort_r(set->members, set->ordinary_count, sizeof *set->members, compare_members, &set->fold);
    for (size_t index = 1; index < set->ordinary_count; index++)
        set->members[index].prefix = longest_prefix(set, index - 1, set->members[index].literal);
    prepare_repetitive(set, count, error);
}

struct literal_set *literal_set_new(const struct kernels *kernels, const gammafs_bytes *literals,
                                    size_t count, bool fold, gammafs_error *error)
{
    struct literal_set *set = allocate(1, sizeof *set, error);
    if (set == NULL)
        return NULL;
    *set = (struct literal_set){.kernels = kernels, .fold = fold};
    if (count > FEW_LITERALS)
        prepare_table(set, literals, count, error);
    for (size_t number = 0; count <= FEW_LITERALS && number < count; number++)
        add_scanned(set, literals[number], error);
    if (!failed(error))
        return set;
    literal_set_free(set);
    return NULL;
}

void literal_set_free(struct literal_set *set)
{
    if (set == NULL)
        return;
    for (size_t index = 0; index < set->scanned_count; index++)
        free(set->scanned[index].borders);
    backward_trie_free(&set->repetitive);
    free(set->members);
    free(set->table);
    free(set);
}

/* One call of literal_set_scan(). */
struct set_scan {
    const struct literal_set *set;
    gammafs_bytes text;
    size_t starts;
    literal_visitor visit;
    void *context;
    /* What the trie of repetitive literals says of a range of offsets. NULL until needed. */
    uint32_t *labels;
    size_t labels_start;
    size_t labels_end;
};

/* Where a literal next starts from `from` on, given that `agreed` of its bytes stand at `from`. */
static size_t find_from(const struct set_scan *scan, const struct scanned_literal *scanned,
                        size_t from, size_t agreed)
{
    const gammafs_bytes literal = scanned->literal;
    const struct needle *head = &scanned->head;
    const size_t end = minimum(scan->starts, excess(scan->text.length + 1, literal.length));
    while (from < end) {
        if (agreed < head->length) {
            from += scan->set->kernels->find(head, scan->text.bytes + from,
                                             end - from + head->length - 1);
            if (from >= end)
                break;
            agreed = head->length;
        }
        agreed += common_prefix(scan->text.bytes + from + agreed, literal.bytes + agreed,
                                literal.length - agreed, head->fold);
        if (scanned->borders == NULL || agreed == literal.length)
            return from;
        from += agreed - scanned->borders[agreed - 1];
        agreed = scanned->borders[agreed - 1];
    }
    return scan->starts;
}

static size_t find_after(const struct set_scan *scan, const struct scanned_literal *scanned,
                         size_t previous)
{
    if (scanned->borders == NULL)
        return find_from(scan, scanned, previous + 1, 0);
    const size_t border = scanned->borders[scanned->literal.length - 1];
    return find_from(scan, scanned, previous + scanned->literal.length - border, border);
}

static enum flow scan_for_each(const struct set_scan *scan, gammafs_error *error)
{
    const struct literal_set *set = scan->set;
    size_t next[FEW_LITERALS] = {0}; /* where each literal next starts, or `starts` */
    for (size_t index = 0; index < set->scanned_count; index++)
        next[index] = find_from(scan, &set->scanned[index], 0, 0);
    for (;;) {
        size_t first = 0;
        for (size_t index = 1; index < set->scanned_count; index++)
            first = next[index] < next[first] ? index : first;
        if (next[first] >= scan->starts)
            return FLOW_CONTINUE;
        const enum flow flow = scan->visit(scan->context, next[first], first, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        next[first] = find_after(scan, &set->scanned[first], next[first]);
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
    if ((bits & 1) == 0 || set->second_word == 0)
        return (bits & 1) != 0;
    if (rest.length < set->second_word + KEY_BYTES)
        return false;
    const uint64_t second = second_slot(set, rest);
    return (set->table[second / 64] >> (second % 64) & 1) != 0;
}

/*
 * The trie labels as many offsets at a time as its longest literal has bytes, and so reads each
 * byte at most twice. The caller checks `error`.
 */
static size_t longest_member(struct set_scan *scan, size_t offset, gammafs_error *error)
{
    const struct literal_set *set = scan->set;
    const gammafs_bytes rest = {scan->text.bytes + offset, scan->text.length - offset};
    if (set->repetitive.count == 0 || rest.length < LONG_LITERAL)
        return longest_ordinary(set, rest);
    if (offset >= scan->labels_end) {
        const size_t starts = minimum(set->repetitive.longest, scan->starts - offset);
        if (scan->labels == NULL &&
            (scan->labels = allocate(starts, sizeof *scan->labels, error)) == NULL)
            return NO_MEMBER;
        backward_trie_label(&set->repetitive, rest, starts, scan->labels);
        scan->labels_start = offset;
        scan->labels_end = offset + starts;
    }
    const uint32_t label = scan->labels[offset - scan->labels_start];
    return label == 0 ? longest_ordinary(set, rest) : set->ordinary_count + label - 1;
}

static enum flow scan_with_table(struct set_scan *scan, gammafs_error *error)
{
    const struct literal_set *set = scan->set;
    const gammafs_bytes text = scan->text;
    const size_t starts = scan->starts;
    for (size_t offset = 0; offset < starts; offset++) {
        if (!is_proposed(set, (gammafs_bytes){text.bytes + offset, text.length - offset}))
            continue;
        size_t member = longest_member(scan, offset, error);
        enum flow flow = flow_after(!failed(error));
        for (; flow == FLOW_CONTINUE && member != NO_MEMBER; member = set->members[member].prefix)
            flow = scan->visit(scan->context, offset, set->members[member].number, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return FLOW_CONTINUE;
}

enum flow literal_set_scan(const struct literal_set *set, gammafs_bytes text, size_t starts,
                           literal_visitor visit, void *context, gammafs_error *error)
{
    struct set_scan scan = {
        .set = set, .text = text, .starts = starts, .visit = visit, .context = context};
    if (set->scanned_count > 0)
        return scan_for_each(&scan, error);
    const enum flow flow = scan_with_table(&scan, error);
    free(scan.labels);
    return flow;
}
