/*
 * The attractor of a run-length grammar, from a locally consistent parse in one pass.
 *
 * Each level replaces runs of one symbol by a run-length rule, cuts the result before every local
 * minimum of a hash of the symbols, and folds each block into one symbol by binary rules. The cuts
 * depend on neighbours alone, so equal stretches of text get equal rules except near their ends.
 *
 * A substring crosses the seam of the lowest rule that holds it, and one in a run can be moved to
 * the run's first seam. So one seam of each rule, and one place of each byte, make an attractor.
 */
#include "support/memory.h"
#include "text_index/attractor/producers.h"

#include <stdlib.h>

enum {
    BYTE_SYMBOLS = 256,
    /* The table of rules doubles from here. */
    FIRST_SLOT_COUNT = 1 << 10,
    /* A level passes on at most half of its symbols, rounded up. */
    MAX_LEVELS = 66
};

/* In place of a rule's right symbol: this flag and the number of repeats. */
#define RUN_FLAG (UINT32_C(1) << 31)

struct grammar_rule {
    uint32_t left;
    uint32_t right;
    uint32_t symbol; /* 0 in a free slot */
};

/* A symbol, and where its expansion starts in the text. */
struct placed_symbol {
    uint32_t symbol;
    uint64_t start;
};

struct grammar_level {
    struct placed_symbol run;
    uint32_t run_length;
    uint64_t run_seam;
    struct placed_symbol waiting; /* its successor will tell whether it is a local minimum */
    bool has_waiting;
    bool descending; /* the predecessor of `waiting` has a higher hash */
    struct placed_symbol block;
    bool has_block;
};

struct grammar {
    struct grammar_rule *slots;
    uint64_t slot_count;
    uint64_t used_slots;
    uint64_t memory; /* for the slots */
    uint32_t next_symbol;
    struct position_set *set;
    gammafs_error *error;
    struct grammar_level levels[MAX_LEVELS];
};

static struct grammar_rule *find_slot(const struct grammar *grammar, uint32_t left, uint32_t right)
{
    for (uint64_t index = mix((uint64_t)left << 32 | right);; index++) {
        struct grammar_rule *slot = &grammar->slots[index & (grammar->slot_count - 1)];
        if (slot->symbol == 0 || (slot->left == left && slot->right == right))
            return slot;
    }
}

/*
 * Doubles the table, or forgets its rules when memory does not allow that. Later repeats then get
 * rules of their own, which makes the grammar larger and no less right.
 */
static void make_room(struct grammar *grammar)
{
    struct grammar_rule *old_slots = grammar->slots;
    const uint64_t old_count = grammar->slot_count;
    struct grammar_rule *slots = NULL;
    if (3 * old_count * sizeof *slots <= grammar->memory)
        slots = allocate_zeroed(2 * old_count, sizeof *slots, grammar->error);
    if (slots == NULL) {
        memset(old_slots, 0, old_count * sizeof *slots);
        grammar->used_slots = 0;
        return;
    }
    grammar->slots = slots;
    grammar->slot_count = 2 * old_count;
    for (uint64_t index = 0; index < old_count; index++) {
        if (old_slots[index].symbol != 0)
            *find_slot(grammar, old_slots[index].left, old_slots[index].right) = old_slots[index];
    }
    free(old_slots);
}

static uint32_t rule_symbol(struct grammar *grammar, uint32_t left, uint32_t right, uint64_t seam)
{
    struct grammar_rule *slot = find_slot(grammar, left, right);
    if (slot->symbol != 0)
        return slot->symbol;
    if (grammar->next_symbol == RUN_FLAG)
        return fail(grammar->error, GAMMAFS_ERROR_LIMIT,
                    "the grammar of this text has over 2^31 rules: use --attractor stream");
    const uint32_t symbol = grammar->next_symbol++;
    *slot = (struct grammar_rule){left, right, symbol};
    position_set_add(grammar->set, seam);
    if (++grammar->used_slots > grammar->slot_count / 4 * 3)
        make_room(grammar);
    return symbol;
}

static struct placed_symbol close_run(struct grammar *grammar, const struct grammar_level *level)
{
    struct placed_symbol run = level->run;
    if (level->run_length > 1)
        run.symbol =
            rule_symbol(grammar, run.symbol, RUN_FLAG | level->run_length, level->run_seam);
    return run;
}

/* Takes `*item`. If that ends a run, gives true and replaces `*item` with the run's symbol. */
static bool push_to_run(struct grammar *grammar, struct grammar_level *level,
                        struct placed_symbol *item)
{
    const bool has_run = level->run_length > 0;
    if (has_run && item->symbol == level->run.symbol && level->run_length < RUN_FLAG - 1) {
        if (level->run_length++ == 1)
            level->run_seam = item->start;
        return false;
    }
    const struct placed_symbol closed = close_run(grammar, level);
    level->run = *item;
    level->run_length = 1;
    *item = closed;
    return has_run;
}

static void extend_block(struct grammar *grammar, struct grammar_level *level,
                         struct placed_symbol item)
{
    if (level->has_block)
        level->block.symbol = rule_symbol(grammar, level->block.symbol, item.symbol, item.start);
    else
        level->block = item;
    level->has_block = true;
}

/* Takes `*item`. If that ends a block, gives true and replaces `*item` with the block's symbol. */
static bool push_to_block(struct grammar *grammar, struct grammar_level *level,
                          struct placed_symbol *item)
{
    const struct placed_symbol previous = level->waiting;
    level->waiting = *item;
    if (!level->has_waiting) {
        level->has_waiting = true;
        return false;
    }
    const bool descending = mix(previous.symbol) > mix(item->symbol);
    const bool is_minimum = level->descending && !descending;
    level->descending = descending;
    if (is_minimum) {
        *item = level->block;
        level->has_block = false;
    }
    extend_block(grammar, level, previous);
    return is_minimum;
}

static void push(struct grammar *grammar, struct grammar_level *level, struct placed_symbol item)
{
    while (push_to_run(grammar, level, &item) && push_to_block(grammar, level, &item))
        level++;
}

/* Empties the levels from the bottom up, until one holds the start symbol alone. */
static void finish(struct grammar *grammar)
{
    for (struct grammar_level *level = grammar->levels; level->run_length > 0; level++) {
        struct placed_symbol item = close_run(grammar, level);
        if (!level->has_waiting)
            return;
        if (push_to_block(grammar, level, &item))
            push(grammar, level + 1, item);
        extend_block(grammar, level, level->waiting);
        push(grammar, level + 1, level->block);
    }
}

static bool parse(struct grammar *grammar, const struct attractor_request *request)
{
    const struct text text = request->text;
    bool seen[BYTE_SYMBOLS] = {false};
    for (uint64_t position = 0; position < text.length; position++) {
        if (failed(grammar->error) ||
            !step_continues(request->job, "parsing", position, text.length, grammar->error))
            return false;
        const uint8_t byte = text.bytes[position];
        if (!seen[byte]) {
            seen[byte] = true;
            position_set_add(grammar->set, position);
        }
        push(grammar, grammar->levels, (struct placed_symbol){byte, position});
    }
    finish(grammar);
    return !failed(grammar->error);
}

static bool find_seams(const struct attractor_request *request, struct position_set *set,
                       gammafs_error *error)
{
    struct grammar grammar = {
        .slots = allocate_zeroed(FIRST_SLOT_COUNT, sizeof(struct grammar_rule), error),
        .slot_count = FIRST_SLOT_COUNT,
        .memory = excess(request->job->memory, position_set_bytes(request->text.length)),
        .next_symbol = BYTE_SYMBOLS,
        .set = set,
        .error = error,
    };
    const bool done = grammar.slots != NULL && parse(&grammar, request);
    free(grammar.slots);
    return done;
}

/* The set of positions, and as much again for the least table of rules that is worth having. */
static uint64_t memory_needed(uint64_t text_length)
{
    return 2 * position_set_bytes(text_length) + FIRST_SLOT_COUNT * sizeof(struct grammar_rule);
}

const struct attractor_producer grammar_producer = {
    .name = "grammar", .memory_needed = memory_needed, .find_positions = find_seams};
