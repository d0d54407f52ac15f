/* Reads the rules of a collage system from its file, and checks them. */
#include "text_index/attractor/collage_rules.h"

#include "support/bits.h"
#include "support/memory.h"
#include "text_index/attractor/scanner.h"

struct reader {
    struct collage_rules *rules;
    struct numbers places; /* in `rules`, of each rule of the file */
    uint64_t memory;
};

static bool add_rule(struct reader *reader, struct scanner *scanner, struct collage_rule rule)
{
    struct collage_rules *rules = reader->rules;
    if (!scanner_reserve(scanner, &rules->rules, &rules->capacity, rules->count + 1, sizeof rule,
                         excess(reader->memory, reader->places.count * sizeof(uint64_t))))
        return false;
    rule.line = scanner->line;
    rules->rules[rules->count++] = rule;
    return true;
}

static bool read_operand(const struct reader *reader, struct scanner *scanner, uint64_t *place,
                         uint64_t *length)
{
    uint64_t number = 0;
    if (!scan_positive(scanner, "the number of a rule", &number))
        return false;
    if (number > reader->places.count)
        return fail_scan(
            scanner, "rule %" PRIu64 " does not stand above this line, so it could make a cycle",
            number);
    *place = reader->places.values[number - 1];
    *length = reader->rules->rules[*place].length;
    return true;
}

static bool fail_overflow(const struct scanner *scanner)
{
    return fail_scan(scanner, "the length of the rule overflows 64 bits");
}

static bool read_byte(struct reader *reader, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_BYTE, .length = 1};
    return scan_byte(scanner, &rule.byte) && add_rule(reader, scanner, rule);
}

static bool read_concat(struct reader *reader, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_SLICE};
    if (!read_operand(reader, scanner, &rule.operand, &rule.length))
        return false;
    /* Grammars have rules of one symbol: a slice of all of it. */
    if (!scanner_has_word(scanner))
        return add_rule(reader, scanner, rule);
    rule.kind = COLLAGE_CONCAT;
    while (scanner_has_word(scanner)) {
        uint64_t length = 0;
        if (!read_operand(reader, scanner, &rule.second, &length))
            return false;
        if (__builtin_add_overflow(rule.length, length, &rule.length))
            return fail_overflow(scanner);
        if (!add_rule(reader, scanner, rule))
            return false;
        rule.operand = reader->rules->count - 1;
    }
    return true;
}

static bool read_repeat(struct reader *reader, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_REPEAT};
    uint64_t count = 0;
    if (!read_operand(reader, scanner, &rule.operand, &rule.length) ||
        !scan_positive(scanner, "the count", &count))
        return false;
    if (__builtin_mul_overflow(rule.length, count, &rule.length))
        return fail_overflow(scanner);
    return add_rule(reader, scanner, rule);
}

static bool read_slice(struct reader *reader, struct scanner *scanner)
{
    struct collage_rule rule = {.kind = COLLAGE_SLICE};
    uint64_t whole = 0;
    if (!read_operand(reader, scanner, &rule.operand, &whole) ||
        !scan_number(scanner, "the offset", &rule.second) ||
        !scan_positive(scanner, "the length", &rule.length))
        return false;
    if (rule.length > excess(whole, rule.second))
        return fail_scan(scanner, "the slice is out of range: its rule has %" PRIu64 " bytes",
                         whole);
    return add_rule(reader, scanner, rule);
}

static bool read_body(struct reader *reader, struct scanner *scanner)
{
    if (!scan_word(scanner, "the kind of rule"))
        return false;
    if (strcmp(scanner->word, "byte") == 0)
        return read_byte(reader, scanner);
    if (strcmp(scanner->word, "concat") == 0)
        return read_concat(reader, scanner);
    if (strcmp(scanner->word, "repeat") == 0)
        return read_repeat(reader, scanner);
    if (strcmp(scanner->word, "slice") == 0)
        return read_slice(reader, scanner);
    return fail_scan(scanner, "expected 'byte', 'concat', 'repeat' or 'slice', not '%s'",
                     scanner->word);
}

static bool read_rule(void *context, struct scanner *scanner)
{
    struct reader *reader = context;
    uint64_t number = 0;
    if (!scan_number(scanner, "the number of the rule", &number))
        return false;
    if (number != reader->places.count + 1)
        return fail_scan(scanner, "expected rule %zu: rules are numbered in order, from 1",
                         reader->places.count + 1);
    return read_body(reader, scanner) &&
           numbers_push(&reader->places, reader->rules->count - 1, scanner->error);
}

bool collage_rules_read(const struct attractor_request *request, uint64_t memory,
                        struct collage_rules *rules, gammafs_error *error)
{
    struct reader reader = {.rules = rules, .memory = memory};
    const bool done = scan_lines(request, read_rule, &reader, error);
    numbers_free(&reader.places);
    return done;
}
