/*
 * The attractor of a collage system, from a file. No rule is ever expanded: one may be far longer
 * than the text, which sees a slice of it.
 *
 * A claim says that a range of the text is a range of a rule. The first is on the last rule, and
 * claims move down, one rule at a time. Where the claims on a rule overlap, one range of the text
 * must be a copy of another, which bytes confirm, and only what is left moves on. So each byte is
 * compared once, and the claims cut the text into the phrases of a macro scheme, whose starts are
 * the attractor. For a grammar, that is one position for each concatenation and each repetition.
 */
#include "support/memory.h"
#include "text_index/attractor/producers.h"
#include "text_index/attractor/scanner.h"

#include <stdlib.h>

enum {
    /* Limits the work. Only many slices of very deep rules need more: slices times depth. */
    STEPS_PER_RULE = 256,
    FREE_STEPS = 1 << 22
};

/* ---- Reading the rules, with every check that needs no text ---- */

enum collage_kind {
    COLLAGE_BYTE,
    COLLAGE_CONCAT,
    COLLAGE_REPEAT,
    COLLAGE_SLICE
};

/* A rule's operands are earlier rules. A long concatenation in the file becomes binary ones. */
struct collage_rule {
    enum collage_kind kind;
    uint8_t byte;
    uint64_t operand;
    uint64_t second; /* the right operand of a concatenation, or the offset of a slice */
    uint64_t length; /* at least 1 */
    uint64_t line;
};

struct rule_list {
    struct collage_rule *items; /* the last one gives the text */
    size_t count;
    size_t capacity;
    struct numbers places; /* for each rule of the file, its index in `items` */
    uint64_t memory;       /* the bytes that both arrays may take */
};

static bool add_rule(struct rule_list *rules, struct scanner *scanner, struct collage_rule rule)
{
    if (!scanner_reserve(scanner, &rules->items, &rules->capacity, rules->count + 1, sizeof rule,
                         excess(rules->memory, rules->places.count * sizeof(uint64_t))))
        return false;
    rule.line = scanner->line;
    rules->items[rules->count++] = rule;
    return true;
}

static bool read_operand(const struct rule_list *rules, struct scanner *scanner, uint64_t *place,
                         uint64_t *length)
{
    uint64_t number = 0;
    if (!scan_positive(scanner, "the number of a rule", &number))
        return false;
    if (number > rules->places.count)
        return fail_scan(
            scanner, "rule %" PRIu64 " does not stand above this line, so it could make a cycle",
            number);
    *place = rules->places.values[number - 1];
    *length = rules->items[*place].length;
    return true;
}

static bool fail_overflow(const struct scanner *scanner)
{
    return fail_scan(scanner, "the length of the rule overflows 64 bits");
}

static bool read_byte(struct rule_list *rules, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_BYTE, .length = 1};
    return scan_byte(scanner, &rule.byte) && add_rule(rules, scanner, rule);
}

static bool read_concat(struct rule_list *rules, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_SLICE};
    if (!read_operand(rules, scanner, &rule.operand, &rule.length))
        return false;
    /* Grammars have rules of one symbol: a slice of all of it. */
    if (!scanner_has_word(scanner))
        return add_rule(rules, scanner, rule);
    rule.kind = COLLAGE_CONCAT;
    while (scanner_has_word(scanner)) {
        uint64_t length = 0;
        if (!read_operand(rules, scanner, &rule.second, &length))
            return false;
        if (__builtin_add_overflow(rule.length, length, &rule.length))
            return fail_overflow(scanner);
        if (!add_rule(rules, scanner, rule))
            return false;
        rule.operand = rules->count - 1;
    }
    return true;
}

static bool read_repeat(struct rule_list *rules, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_REPEAT};
    uint64_t count = 0;
    if (!read_operand(rules, scanner, &rule.operand, &rule.length) ||
        !scan_positive(scanner, "the count", &count))
        return false;
    if (__builtin_mul_overflow(rule.length, count, &rule.length))
        return fail_overflow(scanner);
    return add_rule(rules, scanner, rule);
}

static bool read_slice(struct rule_list *rules, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_SLICE};
    uint64_t whole = 0;
    if (!read_operand(rules, scanner, &rule.operand, &whole) ||
        !scan_number(scanner, "the offset", &rule.second) ||
        !scan_positive(scanner, "the length", &rule.length))
        return false;
    if (rule.length > excess(whole, rule.second))
        return fail_scan(scanner, "the slice is out of range: its rule has %" PRIu64 " bytes",
                         whole);
    return add_rule(rules, scanner, rule);
}

static bool read_body(struct rule_list *rules, struct scanner *scanner)
{
    if (!scan_word(scanner, "the kind of rule"))
        return false;
    if (strcmp(scanner->word, "byte") == 0)
        return read_byte(rules, scanner);
    if (strcmp(scanner->word, "concat") == 0)
        return read_concat(rules, scanner);
    if (strcmp(scanner->word, "repeat") == 0)
        return read_repeat(rules, scanner);
    if (strcmp(scanner->word, "slice") == 0)
        return read_slice(rules, scanner);
    return fail_scan(scanner, "expected 'byte', 'concat', 'repeat' or 'slice', not '%s'",
                     scanner->word);
}

static bool read_rule(void *context, struct scanner *scanner)
{
    struct rule_list *rules = context;
    uint64_t number = 0;
    if (!scan_number(scanner, "the number of the rule", &number))
        return false;
    if (number != rules->places.count + 1)
        return fail_scan(scanner, "expected rule %zu: rules are numbered in order, from 1",
                         rules->places.count + 1);
    return read_body(rules, scanner) &&
           numbers_push(&rules->places, rules->count - 1, scanner->error);
}

/* ---- Checking the rules against the text ---- */

struct claim {
    uint64_t offset; /* in the rule */
    uint64_t length;
    uint64_t position; /* in the text */
    uint64_t next;     /* in its list: an index in the pool plus one, or 0 */
};

struct claims {
    struct claim *items;
    size_t count;
    size_t capacity;
};

struct collage {
    const struct attractor_request *request;
    const struct collage_rule *rules;
    uint64_t *lists; /* for each rule, its first claim: an index in the pool plus one, or 0 */
    uint64_t free_list;
    struct claims pool;
    struct claims sorted; /* the claims on the rule that is being checked */
    uint64_t fixed_bytes;
    uint64_t steps;
    struct position_set *set;
    gammafs_error *error;
};

static bool append_claim(struct collage *collage, struct claims *claims, struct claim claim)
{
    const uint64_t count = collage->pool.count + collage->sorted.count + 1;
    if (!attractor_fits(collage_producer.name, collage->fixed_bytes + count * sizeof claim,
                        collage->request->job->memory, collage->error) ||
        !reserve(&claims->items, &claims->capacity, claims->count + 1, sizeof claim,
                 collage->error))
        return false;
    claims->items[claims->count++] = claim;
    return true;
}

static bool add_claim(struct collage *collage, uint64_t rule, uint64_t offset, uint64_t length,
                      uint64_t position)
{
    if (length == 0)
        return true;
    position_set_add(collage->set, position);
    const struct claim claim = {offset, length, position, collage->lists[rule]};
    if (collage->free_list == 0) {
        collage->lists[rule] = collage->pool.count + 1;
        return append_claim(collage, &collage->pool, claim);
    }
    struct claim *slot = &collage->pool.items[collage->free_list - 1];
    collage->lists[rule] = collage->free_list;
    collage->free_list = slot->next;
    *slot = claim;
    return true;
}

/* Orders claims by offset, and then the longest first, so that it covers the others. */
static int compare_claims(const void *first_claim, const void *second_claim)
{
    const struct claim *first = first_claim;
    const struct claim *second = second_claim;
    if (first->offset != second->offset)
        return first->offset < second->offset ? -1 : 1;
    if (first->length != second->length)
        return first->length > second->length ? -1 : 1;
    return (first->position > second->position) - (first->position < second->position);
}

static bool sort_claims(struct collage *collage, uint64_t rule)
{
    collage->sorted.count = 0;
    for (uint64_t link = collage->lists[rule]; link != 0;) {
        struct claim *slot = &collage->pool.items[link - 1];
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a link implies a pool. */
        const struct claim claim = *slot;
        slot->next = collage->free_list;
        collage->free_list = link;
        link = claim.next;
        if (!append_claim(collage, &collage->sorted, claim))
            return false;
    }
    if (collage->sorted.count > 1)
        qsort(collage->sorted.items, collage->sorted.count, sizeof(struct claim), compare_claims);
    return true;
}

static bool check_copy(const struct collage *collage, const struct collage_rule *rule,
                       uint64_t source, uint64_t position, uint64_t length)
{
    const uint8_t *text = collage->request->text.bytes;
    const uint64_t equal = common_prefix(text + source, text + position, length, false);
    return equal == length ||
           fail_line(collage->error, collage->request->path, rule->line,
                     "a different text: it gives the same byte at offsets %" PRIu64 " and %" PRIu64
                     ", not %u and %u",
                     source + equal, position + equal, text[source + equal],
                     text[position + equal]);
}

static bool check_byte(const struct collage *collage, const struct collage_rule *rule,
                       uint64_t position)
{
    const uint8_t byte = collage->request->text.bytes[position];
    return byte == rule->byte ||
           fail_line(collage->error, collage->request->path, rule->line,
                     "a different text: it gives the byte %u at offset %" PRIu64 ", not %u",
                     rule->byte, position, byte);
}

/* Moves a claim on the concatenation of two rules to both. */
static bool split_claim(struct collage *collage, uint64_t left, uint64_t right, struct claim claim)
{
    const uint64_t seam = collage->rules[left].length;
    const uint64_t before = minimum(claim.length, excess(seam, claim.offset));
    return add_claim(collage, left, claim.offset, before, claim.position) &&
           add_claim(collage, right, excess(claim.offset, seam), claim.length - before,
                     claim.position + before);
}

/* One period moves down, and the rest is a copy of the text a period before it. */
static bool unwind_claim(struct collage *collage, const struct collage_rule *rule,
                         struct claim claim)
{
    const uint64_t period = collage->rules[rule->operand].length;
    if (claim.length > period) {
        position_set_add(collage->set, claim.position + period);
        if (!check_copy(collage, rule, claim.position, claim.position + period,
                        claim.length - period))
            return false;
        claim.length = period;
    }
    claim.offset %= period;
    return split_claim(collage, rule->operand, rule->operand, claim);
}

static bool move_down(struct collage *collage, const struct collage_rule *rule, struct claim claim)
{
    switch (rule->kind) {
    case COLLAGE_BYTE:
        return check_byte(collage, rule, claim.position);
    case COLLAGE_CONCAT:
        return split_claim(collage, rule->operand, rule->second, claim);
    case COLLAGE_REPEAT:
        return unwind_claim(collage, rule, claim);
    case COLLAGE_SLICE:
        break;
    }
    return add_claim(collage, rule->operand, rule->second + claim.offset, claim.length,
                     claim.position);
}

static bool settle_claims(struct collage *collage, const struct collage_rule *rule)
{
    struct claim furthest = {0};
    for (size_t index = 0; index < collage->sorted.count; index++) {
        if (!step_continues(collage->request->job, "checking the rules", collage->steps++, 0,
                            collage->error))
            return false;
        const struct claim claim = collage->sorted.items[index];
        const uint64_t covered =
            minimum(claim.length, excess(furthest.offset + furthest.length, claim.offset));
        if (covered > 0 &&
            !check_copy(collage, rule, furthest.position + (claim.offset - furthest.offset),
                        claim.position, covered))
            return false;
        if (covered == claim.length)
            continue;
        furthest = claim;
        const struct claim rest = {claim.offset + covered, claim.length - covered,
                                   claim.position + covered, 0};
        if (!move_down(collage, rule, rest))
            return false;
    }
    return true;
}

static bool settle_rules(struct collage *collage, uint64_t count)
{
    if (!add_claim(collage, count - 1, 0, collage->request->text.length, 0))
        return false;
    const uint64_t step_limit = FREE_STEPS + STEPS_PER_RULE * count;
    for (uint64_t rule = count; rule-- > 0;) {
        if (collage->steps > step_limit)
            return fail(collage->error, GAMMAFS_ERROR_LIMIT,
                        "%s: line %" PRIu64 ": too many slices pass through rules this deep: "
                        "checking them takes over %" PRIu64 " steps",
                        collage->request->path, collage->rules[rule].line, step_limit);
        if (!sort_claims(collage, rule) || !settle_claims(collage, &collage->rules[rule]))
            return false;
    }
    return true;
}

static bool check_rules(const struct attractor_request *request, const struct rule_list *rules,
                        struct position_set *set, gammafs_error *error)
{
    const struct collage_rule last =
        rules->count > 0 ? rules->items[rules->count - 1] : (struct collage_rule){.line = 1};
    if (last.length != request->text.length)
        return fail_line(error, request->path, last.line,
                         "a different text: it has %" PRIu64 " bytes, not the %" PRIu64 " packed",
                         last.length, request->text.length);
    if (rules->count == 0)
        return true;
    struct collage collage = {
        .request = request,
        .rules = rules->items,
        .lists = allocate_zeroed(rules->count, sizeof(uint64_t), error),
        .fixed_bytes =
            position_set_bytes(last.length) + rules->count * (sizeof last + sizeof(uint64_t)),
        .set = set,
        .error = error,
    };
    const bool done = collage.lists != NULL && settle_rules(&collage, rules->count);
    free(collage.lists);
    free(collage.pool.items);
    free(collage.sorted.items);
    return done;
}

static bool find_claim_starts(const struct attractor_request *request, struct position_set *set,
                              gammafs_error *error)
{
    struct rule_list rules = {
        .memory = excess(request->job->memory, position_set_bytes(request->text.length))};
    bool done = scan_lines(request, read_rule, &rules, error);
    numbers_free(&rules.places);
    done = done && check_rules(request, &rules, set, error);
    free(rules.items);
    return done;
}

const struct attractor_producer collage_producer = {.name = "collage",
                                                    .takes_file = true,
                                                    .memory_needed = position_set_bytes,
                                                    .find_positions = find_claim_starts};
