/* Merges the lines that the literals, the prefilter and PCRE2 propose for a set of expressions. */
#include "query/pattern/regex_set.h"

#include "query/pattern/literal_set.h"
#include "query/pattern/prefilter.h"

#include <stdlib.h>

enum {
    /* A shorter literal stands in too many lines. */
    SHORTEST_LITERAL = 3,
    /* A proposal is the start of a line, and below that a member in this many bits. */
    MEMBER_BITS = 24,
    REPORTS_PER_POLL = 4096
};

struct regex_set {
    struct regex **regexes;
    size_t count;
    struct literal_set *literals; /* or NULL */
    struct numbers owners;        /* the member of each literal */
    struct numbers others;        /* the members without a literal; those in `nfa` come first */
    struct nfa nfa;
};

/* PCRE2's own scan for one member. */
struct lone_scan {
    size_t member;
    size_t proposal; /* a position in the next line where it may match */
    bool gave_up;    /* see regex_propose() */
};

struct regex_scan {
    const struct regex_set *set;
    struct regex_scratch *scratch;
    struct prefilter *prefilter; /* or NULL */
    const struct job *job;
    gammafs_bytes lines;
    size_t from; /* the start of the first line that has not been given yet */

    struct numbers proposals; /* of the shared scans, by line */
    size_t next_proposal;
    struct lone_scan *lone_scans;
    size_t lone_count;
    struct numbers members; /* of the line that was given last */

    /* While the shared scans run: the line of the last report, which has a number of its own. */
    struct regex_span line;
    uint64_t line_number;
    uint64_t *last_lines; /* for each member, the number of the last line proposed for it */
    uint64_t reports;
};

/* ---- The set ---- */

static const struct strings *long_literals(const struct regex *regex)
{
    const struct regex_literals *required = regex_required(regex);
    for (size_t choice = 0; choice < required->choice_count; choice++) {
        const struct strings *strings = &required->choices[choice];
        size_t index = 0;
        while (index < strings->ends.count &&
               strings_get(strings, index).length >= SHORTEST_LITERAL)
            index++;
        if (index == strings->ends.count)
            return strings;
    }
    return NULL;
}

static bool sort_members(struct regex_set *set, const struct kernels *kernels, gammafs_error *error)
{
    gammafs_bytes *literals = NULL;
    size_t capacity = 0;
    bool fold = false;
    for (size_t member = 0; member < set->count && !failed(error); member++) {
        const struct strings *strings = long_literals(set->regexes[member]);
        if (!regex_accelerate(set->regexes[member], strings == NULL, error))
            break;
        if (strings == NULL) {
            numbers_push(&set->others, member, error);
            continue;
        }
        fold |= regex_required(set->regexes[member])->fold;
        for (size_t index = 0; index < strings->ends.count; index++) {
            if (reserve(&literals, &capacity, set->owners.count + 1, sizeof *literals, error) &&
                numbers_push(&set->owners, member, error))
                literals[set->owners.count - 1] = strings_get(strings, index);
        }
    }
    if (!failed(error) && set->owners.count > 0)
        set->literals = literal_set_new(kernels, literals, set->owners.count, fold, error);
    free(literals);
    return !failed(error);
}

static bool build_nfa(struct regex_set *set, gammafs_error *error)
{
    uint64_t *others = set->others.values;
    if (set->others.count == 1 && regex_skips_to_starts(set->regexes[others[0]]))
        return true;
    for (size_t index = 0; index < set->others.count && !failed(error); index++) {
        const uint64_t member = others[index];
        const size_t place = set->nfa.starts.count;
        if (nfa_add(&set->nfa, set->regexes[member], member, error)) {
            others[index] = others[place];
            others[place] = member;
        }
    }
    return !failed(error);
}

struct regex_set *regex_set_new(const struct kernels *kernels, struct regex *const *regexes,
                                size_t count, gammafs_error *error)
{
    struct regex_set *set = allocate_zeroed(1, sizeof *set, error);
    if (set == NULL)
        return NULL;
    set->count = count;
    set->regexes = allocate(count, sizeof(struct regex *), error);
    for (size_t member = 0; set->regexes != NULL && member < count; member++)
        set->regexes[member] = regexes[member];
    if (set->regexes != NULL && sort_members(set, kernels, error) && build_nfa(set, error))
        return set;
    regex_set_free(set);
    return NULL;
}

void regex_set_free(struct regex_set *set)
{
    if (set == NULL)
        return;
    nfa_free(&set->nfa);
    literal_set_free(set->literals);
    numbers_free(&set->owners);
    numbers_free(&set->others);
    free(set->regexes);
    free(set);
}

/* ---- A scan ---- */

struct regex_scan *regex_scan_new(const struct regex_set *set, struct regex_scratch *scratch,
                                  const struct job *job, gammafs_error *error)
{
    struct regex_scan *scan = allocate(1, sizeof *scan, error);
    if (scan == NULL)
        return NULL;
    *scan = (struct regex_scan){
        .set = set,
        .scratch = scratch,
        .prefilter = set->nfa.starts.count > 0 ? prefilter_new(&set->nfa, error) : NULL,
        .job = job,
        .lone_scans = allocate(set->others.count, sizeof *scan->lone_scans, error),
        .last_lines = allocate_zeroed(set->count, sizeof *scan->last_lines, error)};
    if (!failed(error))
        return scan;
    regex_scan_free(scan);
    return NULL;
}

void regex_scan_free(struct regex_scan *scan)
{
    if (scan == NULL)
        return;
    prefilter_free(scan->prefilter);
    numbers_free(&scan->proposals);
    numbers_free(&scan->members);
    free(scan->lone_scans);
    free(scan->last_lines);
    free(scan);
}

static struct regex_span line_around(gammafs_bytes lines, size_t offset)
{
    if (lines.length == 0)
        return (struct regex_span){0, 0};
    const uint8_t *before = memrchr(lines.bytes, '\n', offset);
    const uint8_t *after = memchr(lines.bytes + offset, '\n', lines.length - offset);
    return (struct regex_span){before == NULL ? 0 : (size_t)(before - lines.bytes) + 1,
                               after == NULL ? lines.length : (size_t)(after - lines.bytes)};
}

static bool propose(void *context, size_t offset, size_t member, gammafs_error *error)
{
    struct regex_scan *scan = context;
    if (++scan->reports % REPORTS_PER_POLL == 0 && !job_continues(scan->job, error))
        return false;
    if (offset < scan->line.start || offset > scan->line.end) {
        scan->line = line_around(scan->lines, offset);
        scan->line_number++;
    }
    if (scan->last_lines[member] == scan->line_number)
        return true;
    scan->last_lines[member] = scan->line_number;
    return numbers_push(&scan->proposals, (uint64_t)scan->line.start << MEMBER_BITS | member,
                        error);
}

static enum flow take_literal(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    struct regex_scan *scan = context;
    return flow_after(propose(scan, offset, scan->set->owners.values[literal], error));
}

/* Runs the prefilter, if there is one, and lists the members that are left to PCRE2. */
static bool scan_for_others(struct regex_scan *scan, gammafs_error *error)
{
    const struct regex_set *set = scan->set;
    const bool is_filtered = scan->prefilter != NULL &&
                             prefilter_scan(scan->prefilter, scan->lines, propose, scan, error);
    scan->lone_count = 0;
    for (size_t index = is_filtered ? set->nfa.starts.count : 0; index < set->others.count; index++)
        scan->lone_scans[scan->lone_count++] =
            (struct lone_scan){.member = set->others.values[index]};
    return !failed(error);
}

bool regex_scan_start(struct regex_scan *scan, gammafs_bytes lines, gammafs_error *error)
{
    const struct literal_set *literals = scan->set->literals;
    scan->lines = lines;
    scan->from = scan->next_proposal = scan->proposals.count = 0;
    scan->line.start = REGEX_NO_MATCH;
    if (!scan_for_others(scan, error))
        return false;
    const size_t filtered = scan->proposals.count;
    if (literals != NULL &&
        literal_set_scan(literals, lines, lines.length, take_literal, scan, error) == FLOW_FAILED)
        return false;
    /* Each of the two scans proposes its lines in order. */
    return filtered == 0 || filtered == scan->proposals.count ||
           numbers_sort(scan->proposals.values, scan->proposals.count, error);
}

/* Moves each lone scan to the line at `from` or beyond, and gives the first proposal of all. */
static size_t first_proposal(struct regex_scan *scan)
{
    size_t first = scan->next_proposal < scan->proposals.count
                       ? scan->proposals.values[scan->next_proposal] >> MEMBER_BITS
                       : REGEX_NO_MATCH;
    for (size_t index = 0; index < scan->lone_count; index++) {
        struct lone_scan *lone = &scan->lone_scans[index];
        if (scan->from == 0 || lone->proposal < scan->from)
            lone->proposal = regex_propose(scan->set->regexes[lone->member], scan->scratch,
                                           scan->lines, scan->from, &lone->gave_up);
        first = minimum(first, lone->proposal);
    }
    return first;
}

bool regex_scan_next(struct regex_scan *scan, struct proposed_line *line, gammafs_error *error)
{
    const gammafs_bytes lines = scan->lines;
    const size_t last = lines.length - (lines.length > 0 && lines.bytes[lines.length - 1] == '\n');
    const size_t first = scan->from <= last ? first_proposal(scan) : REGEX_NO_MATCH;
    if (first > last)
        return false;
    const struct regex_span span = line_around(lines, first);
    *line = (struct proposed_line){span.start, span.end, &scan->members};
    scan->from = span.end + 1;
    scan->members.count = 0;
    const uint64_t *proposals = scan->proposals.values;
    for (size_t *next = &scan->next_proposal;
         *next < scan->proposals.count && proposals[*next] >> MEMBER_BITS == span.start; ++*next) {
        numbers_push(&scan->members, proposals[*next] % power_of_two(MEMBER_BITS), error);
    }
    for (size_t index = 0; index < scan->lone_count; index++) {
        if (scan->lone_scans[index].proposal <= span.end)
            numbers_push(&scan->members, scan->lone_scans[index].member, error);
    }
    return !failed(error);
}
