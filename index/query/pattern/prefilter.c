/*
 * A lazy deterministic automaton: a state is a set of steps of the NFA, and a transition is worked
 * out when the text first takes it. An assertion needs the byte after its place, so a state reports
 * the matches that ended before the byte which led to it.
 */
#include "query/pattern/prefilter.h"

#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    /* Each lookup waits for the one before, so this many parts of the text run side by side. */
    LANES = 4,
    /* At this size the automaton starts afresh. */
    MOST_STATES = 8 << 10,
    MOST_STATE_BYTES = 8 << 20,
    /* PCRE2 scans this much in the time that a new state takes, with its transitions. */
    BYTES_PER_STATE = 256,
    /*
     * Where most lines match, PCRE2 alone is quicker. That is assumed past one report in this many
     * bytes for each expression, and then also for a multiple of those bytes that follow.
     */
    BYTES_PER_REPORT = 96,
    LEAST_REPORTS = 8,
    PAUSE_FACTOR = 16,
    MOST_REPORTS = 1 << 20
};

/* An entry of the table is the index of a state's row, with this bit if the state has a match. */
#define REPORTS (UINT32_C(1) << 31)
#define UNKNOWN UINT32_MAX

/* A part of the text, of whole lines. */
struct lane {
    const uint8_t *next;
    const uint8_t *end;
    uint32_t row;
    struct numbers reports; /* each is an offset, and below that a row in 32 bits */
};

struct prefilter {
    const struct nfa *nfa;
    uint8_t classes[BYTE_VALUES]; /* bytes that no step tells apart have one class */
    uint32_t class_count;
    /* A state is an array of uint32_t: the neighbour before it, and then its steps, ascending. */
    struct interner states;
    uint32_t *table; /* a row for each state, with an entry for each class */
    size_t table_capacity;
    uint64_t scanned_bytes; /* since the automaton started afresh */
    bool has_given_up;
    uint64_t pause_bytes; /* that are left to PCRE2 after dense matches */

    /* The scan that runs. */
    gammafs_bytes lines;
    struct lane lanes[LANES];
    int64_t reports_left;

    /* Room to work out a transition. Each array has an item for each step, and one more. */
    uint8_t *marks;
    uint32_t *pending;
    uint32_t *key;
};

enum {
    MARK_REACHED = 1, /* before the byte */
    MARK_KEPT = 2     /* in the state after the byte */
};

static enum neighbour neighbour_of(uint8_t byte)
{
    if (byte == '\n' || byte == '\r')
        return byte == '\n' ? NEIGHBOUR_NEWLINE : NEIGHBOUR_RETURN;
    return is_ascii_word_byte(byte) ? NEIGHBOUR_WORD : NEIGHBOUR_OTHER;
}

/* Each set splits the classes so far into the bytes that it holds and the rest. */
static void find_classes(struct prefilter *prefilter)
{
    const struct interner *sets = &prefilter->nfa->byte_sets;
    for (size_t byte = 0; byte < BYTE_VALUES; byte++)
        prefilter->classes[byte] = (uint8_t)neighbour_of((uint8_t)byte);
    prefilter->class_count = NEIGHBOUR_COUNT;
    for (uint64_t set = 0; set < interner_count(sets); set++) {
        const uint8_t *takes = interner_get(sets, set).bytes;
        uint32_t parts[BYTE_VALUES][2] = {0}; /* the new classes, from 1 */
        prefilter->class_count = 0;
        for (size_t byte = 0; byte < BYTE_VALUES; byte++) {
            uint32_t *part = &parts[prefilter->classes[byte]][takes[byte]];
            *part = *part > 0 ? *part : ++prefilter->class_count;
            prefilter->classes[byte] = (uint8_t)(*part - 1);
        }
    }
}

struct prefilter *prefilter_new(const struct nfa *nfa, gammafs_error *error)
{
    struct prefilter *prefilter = allocate(1, sizeof *prefilter, error);
    if (prefilter == NULL)
        return NULL;
    *prefilter = (struct prefilter){.nfa = nfa,
                                    .marks = allocate(nfa->count + 1, sizeof(uint8_t), error),
                                    .pending = allocate(nfa->count + 1, sizeof(uint32_t), error),
                                    .key = allocate(nfa->count + 1, sizeof(uint32_t), error)};
    find_classes(prefilter);
    if (!failed(error))
        return prefilter;
    prefilter_free(prefilter);
    return NULL;
}

void prefilter_free(struct prefilter *prefilter)
{
    if (prefilter == NULL)
        return;
    for (size_t lane = 0; lane < LANES; lane++)
        numbers_free(&prefilter->lanes[lane].reports);
    interner_free(&prefilter->states);
    free(prefilter->table);
    free(prefilter->marks);
    free(prefilter->pending);
    free(prefilter->key);
    free(prefilter);
}

/* ---- States ---- */

struct state {
    enum neighbour before;
    /* A step that a byte led to is listed doubled, and a match that is reported doubled plus 1. */
    const uint32_t *items;
    size_t count;
};

static struct state state_of(const struct prefilter *prefilter, uint32_t row)
{
    const gammafs_bytes bytes = interner_get(&prefilter->states, row / prefilter->class_count);
    const uint32_t *key = (const void *)bytes.bytes;
    return (struct state){key[0], key + 1, bytes.length / sizeof *key - 1};
}

static bool is_full(const struct prefilter *prefilter)
{
    return interner_count(&prefilter->states) >= MOST_STATES ||
           interner_bytes(&prefilter->states) >= MOST_STATE_BYTES;
}

/* The row of the state in `key`, or UNKNOWN if there is no room for states. */
static uint32_t row_of_key(struct prefilter *prefilter, size_t length, gammafs_error *error)
{
    const uint64_t count = interner_count(&prefilter->states);
    const size_t width = prefilter->class_count;
    if (is_full(prefilter) || !reserve(&prefilter->table, &prefilter->table_capacity,
                                       (count + 1) * width, sizeof *prefilter->table, error))
        return UNKNOWN;
    const uint32_t state =
        interner_number(&prefilter->states, prefilter->key, length * sizeof *prefilter->key, error);
    if (state == count)
        memset(prefilter->table + count * width, 0xFF, width * sizeof *prefilter->table);
    return state == INTERNER_ABSENT ? UNKNOWN : state * prefilter->class_count;
}

static void reach(struct prefilter *prefilter, size_t *pending_count, int64_t step)
{
    if ((prefilter->marks[step] & MARK_REACHED) == 0)
        prefilter->pending[(*pending_count)++] = (uint32_t)step;
    prefilter->marks[step] |= MARK_REACHED;
}

/* Marks the steps that a state, or a match that starts there, reaches before and after a byte. */
static void mark_steps(struct prefilter *prefilter, struct state state, uint8_t byte)
{
    const struct nfa *nfa = prefilter->nfa;
    const uint32_t place = neighbours_bit(state.before, neighbour_of(byte));
    size_t pending_count = 0;
    memset(prefilter->marks, 0, nfa->count);
    for (size_t index = 0; index < nfa->starts.count; index++)
        reach(prefilter, &pending_count, (int64_t)nfa->starts.values[index]);
    for (size_t index = 0; index < state.count; index++) {
        if (state.items[index] % 2 == 0)
            reach(prefilter, &pending_count, state.items[index] / 2);
    }
    while (pending_count > 0) {
        const int64_t number = prefilter->pending[--pending_count];
        const struct nfa_step step = nfa->steps[number];
        if (step.kind == STEP_FORK || step.kind == STEP_JUMP)
            reach(prefilter, &pending_count, number + step.value);
        if (step.kind == STEP_FORK ||
            (step.kind == STEP_ASSERT && ((uint32_t)step.value & place) != 0))
            reach(prefilter, &pending_count, number + 1);
        if (step.kind == STEP_MATCH ||
            (step.kind == STEP_BYTE &&
             interner_get(&nfa->byte_sets, (uint64_t)step.value).bytes[byte] != 0))
            prefilter->marks[number] |= MARK_KEPT;
    }
}

/* Works out an entry of the table. It stays UNKNOWN on a failure, and without room for states. */
static uint32_t add_transition(struct prefilter *prefilter, uint32_t row, uint8_t byte,
                               gammafs_error *error)
{
    const struct nfa *nfa = prefilter->nfa;
    mark_steps(prefilter, state_of(prefilter, row), byte);
    size_t length = 0;
    uint32_t flags = 0;
    prefilter->key[length++] = neighbour_of(byte);
    for (uint32_t step = 0; step < nfa->count; step++) {
        if ((prefilter->marks[step] & MARK_KEPT) == 0)
            continue;
        const bool matches = nfa->steps[step].kind == STEP_MATCH;
        prefilter->key[length++] = matches ? 2 * step + 1 : 2 * (step + 1);
        flags |= matches ? REPORTS : 0;
    }
    const uint32_t entry = row_of_key(prefilter, length, error) | flags;
    prefilter->table[row + prefilter->classes[byte]] = entry;
    return entry;
}

/* ---- The scan ---- */

/* Takes a byte that stands at the lane's place, and notes a match. False ends the scan. */
static bool take_byte(struct prefilter *prefilter, struct lane *lane, uint8_t byte,
                      gammafs_error *error)
{
    uint32_t entry = prefilter->table[lane->row + prefilter->classes[byte]];
    entry = entry != UNKNOWN ? entry : add_transition(prefilter, lane->row, byte, error);
    if (entry == UNKNOWN)
        return false;
    lane->row = entry & ~REPORTS;
    const uint64_t offset = (uint64_t)(lane->next - prefilter->lines.bytes);
    return (entry & REPORTS) == 0 ||
           (prefilter->reports_left-- > 0 &&
            numbers_push(&lane->reports, offset << 32 | lane->row, error));
}

/* Moves a lane by one byte, or past a line that the only expression has matched. */
static bool step_lane(struct prefilter *prefilter, struct lane *lane, gammafs_error *error)
{
    const size_t reports = lane->reports.count;
    if (!take_byte(prefilter, lane, *lane->next, error))
        return false;
    if (lane->reports.count == reports || prefilter->nfa->starts.count > 1) {
        lane->next++;
        return true;
    }
    const uint8_t *newline = memchr(lane->next, '\n', (size_t)(lane->end - lane->next));
    lane->next = newline != NULL ? newline + 1 : lane->end;
    lane->row = 0;
    return true;
}

/* Moves `count` lanes together, until one is at its end or at an entry with the bit REPORTS. */
static inline __attribute__((always_inline)) bool run_lanes(const struct prefilter *prefilter,
                                                            struct lane *lanes, size_t count)
{
    const uint32_t *table = prefilter->table;
    uint32_t rows[LANES];
    size_t length = SIZE_MAX;
#pragma GCC unroll 4
    for (size_t lane = 0; lane < count; lane++) {
        rows[lane] = lanes[lane].row;
        length = minimum(length, (size_t)(lanes[lane].end - lanes[lane].next));
    }
    size_t taken = 0;
    for (; taken < length; taken++) {
        uint32_t entries[LANES];
        uint32_t flags = 0;
#pragma GCC unroll 4
        for (size_t lane = 0; lane < count; lane++) {
            entries[lane] = table[rows[lane] + prefilter->classes[lanes[lane].next[taken]]];
            flags |= entries[lane];
        }
        if ((flags & REPORTS) != 0)
            break;
#pragma GCC unroll 4
        for (size_t lane = 0; lane < count; lane++)
            rows[lane] = entries[lane];
    }
#pragma GCC unroll 4
    for (size_t lane = 0; lane < count; lane++) {
        lanes[lane].row = rows[lane];
        lanes[lane].next += taken;
    }
    return taken < length;
}

static void start_lanes(struct prefilter *prefilter, gammafs_bytes lines)
{
    const uint8_t *end = lines.bytes + lines.length;
    const uint8_t *start = lines.bytes;
    for (size_t index = 0; index < LANES; index++) {
        struct lane *lane = &prefilter->lanes[index];
        const uint8_t *cut = start + (size_t)(end - start) / (LANES - index);
        const uint8_t *newline = memchr(cut, '\n', (size_t)(end - cut));
        lane->next = start;
        lane->end = start = newline != NULL ? newline + 1 : end;
        lane->row = 0;
        lane->reports.count = 0;
    }
    prefilter->lines = lines;
    const uint64_t reports = LEAST_REPORTS + lines.length / BYTES_PER_REPORT;
    prefilter->reports_left =
        (int64_t)minimum(reports * prefilter->nfa->starts.count, MOST_REPORTS);
}

static bool run_to_end(struct prefilter *prefilter, gammafs_error *error)
{
    struct lane *lanes = prefilter->lanes;
    while (run_lanes(prefilter, lanes, LANES)) {
        for (size_t lane = 0; lane < LANES; lane++) {
            if (!step_lane(prefilter, &lanes[lane], error))
                return false;
        }
    }
    struct lane *last = lanes;
    for (struct lane *lane = lanes; lane < lanes + LANES; lane++) {
        while (run_lanes(prefilter, lane, 1)) {
            if (!step_lane(prefilter, lane, error))
                return false;
        }
        last = lane->end > last->end ? lane : last;
    }
    /* A last line without a newline ends as if it had one. */
    return last->end[-1] == '\n' || take_byte(prefilter, last, '\n', error);
}

/* Makes room for states, of which the first is that at the start of a line. */
static bool start_states(struct prefilter *prefilter, gammafs_error *error)
{
    if (is_full(prefilter)) {
        prefilter->has_given_up = prefilter->scanned_bytes * prefilter->nfa->starts.count <
                                  interner_count(&prefilter->states) * BYTES_PER_STATE;
        prefilter->scanned_bytes = 0;
        interner_free(&prefilter->states);
        prefilter->states = (struct interner){0};
    }
    prefilter->key[0] = NEIGHBOUR_NEWLINE;
    return !prefilter->has_given_up &&
           (interner_count(&prefilter->states) > 0 || row_of_key(prefilter, 1, error) != UNKNOWN);
}

static bool visit_report(const struct prefilter *prefilter, uint64_t report,
                         prefilter_visitor visit, void *context, gammafs_error *error)
{
    const struct state state = state_of(prefilter, (uint32_t)report);
    for (size_t index = 0; index < state.count; index++) {
        const uint32_t item = state.items[index];
        if (item % 2 == 1 &&
            !visit(context, report >> 32, (size_t)prefilter->nfa->steps[item / 2].value, error))
            return false;
    }
    return true;
}

bool prefilter_scan(struct prefilter *prefilter, gammafs_bytes lines, prefilter_visitor visit,
                    void *context, gammafs_error *error)
{
    const bool pauses = prefilter->pause_bytes > 0;
    prefilter->pause_bytes = excess(prefilter->pause_bytes, lines.length);
    if (pauses || lines.length == 0 || lines.length > UINT32_MAX || !start_states(prefilter, error))
        return false;
    start_lanes(prefilter, lines);
    if (!run_to_end(prefilter, error)) {
        prefilter->pause_bytes = prefilter->reports_left < 0 ? PAUSE_FACTOR * lines.length : 0;
        return false;
    }
    prefilter->scanned_bytes += lines.length;
    for (size_t lane = 0; lane < LANES; lane++) {
        const struct numbers *reports = &prefilter->lanes[lane].reports;
        for (size_t index = 0; index < reports->count; index++) {
            if (!visit_report(prefilter, reports->values[index], visit, context, error))
                return false;
        }
    }
    return true;
}

bool prefilter_find_windows(struct prefilter *prefilter, gammafs_bytes text, size_t length,
                            struct numbers *offsets, gammafs_error *error)
{
    struct lane lane = {.next = text.bytes, .end = text.bytes + text.length};
    prefilter->scanned_bytes += text.length;
    /* Once the states have no room, every further window is proposed. */
    bool has_room = start_states(prefilter, error);
    for (size_t end = 0; end <= text.length && !failed(error); end++) {
        uint32_t entry = UNKNOWN;
        if (has_room) {
            lane.next = text.bytes + end;
            run_lanes(prefilter, &lane, 1);
            end = (size_t)(lane.next - text.bytes);
            const uint8_t byte = end < text.length ? *lane.next : '\n';
            entry = prefilter->table[lane.row + prefilter->classes[byte]];
            entry = entry != UNKNOWN ? entry : add_transition(prefilter, lane.row, byte, error);
            has_room = entry != UNKNOWN;
            lane.row = entry & ~REPORTS;
        }
        if ((entry & REPORTS) != 0 && end >= length)
            numbers_push(offsets, end - length, error);
    }
    return !failed(error);
}
