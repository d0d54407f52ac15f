/* Primers with one stem belong together, and each forward one is tried with each reverse one. */
#include "patterns/primer_pairs.h"

#include "command.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SEPARATORS "_-. :(/"

enum {
    /* Primers with one stem. Schemes have two or three, and the pairs grow as their square. */
    MOST_ALTERNATIVES = 256
};

/* ---- Names ---- */

static enum primer_role role_of(const char *word, size_t length)
{
    static const char *const words[][8] = {
        [ROLE_FORWARD] = {"f", "fw", "fwd", "for", "fp", "forward", "left", "sense"},
        [ROLE_REVERSE] = {"r", "rv", "rev", "rp", "reverse", "right", "antisense"},
        [ROLE_PROBE] = {"p", "pr", "prb", "probe"}};
    for (enum primer_role role = ROLE_FORWARD; role <= ROLE_PROBE; role++)
        for (size_t index = 0; index < 8 && words[role][index] != NULL; index++)
            if (strlen(words[role][index]) == length &&
                strncasecmp(words[role][index], word, length) == 0)
                return role;
    return ROLE_UNKNOWN;
}

/* A word also starts at a capital after a small letter, as in "gapdhF". */
static size_t word_start(const char *name, size_t end)
{
    size_t start = end;
    while (start > 0 && isalpha((uint8_t)name[start - 1]) &&
           !(start < end && isupper((uint8_t)name[start]) && islower((uint8_t)name[start - 1])))
        start--;
    return start;
}

/* The last word of the name that tells a direction decides. Words are runs of letters. */
struct primer_name primer_name_parse(const char *name)
{
    const uint8_t *bytes = (const uint8_t *)name;
    for (size_t end = strlen(name); end > 0;) {
        const size_t start = word_start(name, end);
        const enum primer_role role = role_of(name + start, end - start);
        if (role == ROLE_UNKNOWN) {
            end = start < end ? start : end - 1;
            continue;
        }
        struct primer_name parsed = {
            role, {bytes, start}, {bytes + end, strspn(name + end, "0123456789")}};
        while (parsed.stem.length > 0 && strchr(SEPARATORS, name[parsed.stem.length - 1]) != NULL)
            parsed.stem.length--;
        if (start == 0) {
            const char *rest = name + end + parsed.number.length;
            rest += strspn(rest, SEPARATORS);
            parsed.stem = (gammafs_bytes){(const uint8_t *)rest, strlen(rest)};
        }
        return parsed;
    }
    return (struct primer_name){ROLE_UNKNOWN, {bytes, strlen(name)}, {bytes, 0}};
}

/* ---- Pairs ---- */

struct named_primer {
    const gammafs_pattern *pattern;
    struct pattern_origin origin;
    struct primer_name name;
    bool has_namesake; /* a primer of the other direction has the same stem and number */
};

static void report_primer(const struct named_primer *primer, const char *cause)
{
    const char *name = primer->pattern->name != NULL ? primer->pattern->name : "the last primer";
    if (primer->origin.file == NULL)
        report("%s %s", name, cause);
    else
        report("%s:%zu: %s %s", primer->origin.file, primer->origin.line, name, cause);
}

static bool fail_primer(const struct named_primer *primer, const char *cause)
{
    report_primer(primer, cause);
    return false;
}

static int compare_bytes(gammafs_bytes one, gammafs_bytes other)
{
    if (one.length != other.length)
        return one.length < other.length ? -1 : 1;
    return one.length == 0 ? 0 : memcmp(one.bytes, other.bytes, one.length);
}

static int compare_primers(const void *first, const void *second)
{
    const struct named_primer *one = first;
    const struct named_primer *other = second;
    const int order = compare_bytes(one->name.stem, other->name.stem);
    return order != 0 ? order : (one->pattern > other->pattern) - (one->pattern < other->pattern);
}

/* Names the pair `head` and `tail`, with `joint` between them if neither is empty. */
static bool add_pair(struct pattern_list *pairs, const struct named_primer *forward,
                     const struct named_primer *reverse, gammafs_bytes head, const char *joint,
                     gammafs_bytes tail)
{
    char *name = NULL;
    if (asprintf(&name, "%.*s%s%.*s", (int)head.length, (const char *)head.bytes,
                 head.length > 0 && tail.length > 0 ? joint : "", (int)tail.length,
                 (const char *)tail.bytes) < 0)
        return report_no_memory();
    bool added = true;
    for (int side = 0; added && side < 2; side++) {
        const struct named_primer *primer = side == 0 ? forward : reverse;
        added = pattern_list_add(pairs,
                                 (gammafs_bytes){primer->pattern->bytes, primer->pattern->length},
                                 bytes_of_text(name), primer->origin);
    }
    free(name);
    return added;
}

static bool are_namesakes(const struct named_primer *one, const struct named_primer *other)
{
    return one->name.role != other->name.role &&
           compare_bytes(one->name.number, other->name.number) == 0;
}

/* F1 goes with R1 and F2 with R2, but an F3 without an R3 goes with both. */
static bool pair_group(struct pattern_list *pairs, struct named_primer *group, size_t count)
{
    if (count > MOST_ALTERNATIVES)
        return fail_primer(group, "shares its name with too many primers; name each pair");
    for (size_t one = 0; one < count; one++)
        for (size_t other = 0; other < count; other++)
            group[one].has_namesake |= are_namesakes(&group[one], &group[other]);
    const size_t before = pairs->count;
    for (const struct named_primer *forward = group; forward < group + count; forward++) {
        for (const struct named_primer *reverse = group; reverse < group + count; reverse++) {
            const bool same = are_namesakes(forward, reverse);
            if (forward->name.role != ROLE_FORWARD || reverse->name.role != ROLE_REVERSE ||
                (!same && forward->has_namesake && reverse->has_namesake))
                continue;
            if (!add_pair(pairs, forward, reverse, forward->name.stem, "_",
                          same ? forward->name.number : bytes_of_text("")))
                return false;
        }
    }
    if (pairs->count == before && group->origin.has_row_for_pair)
        return fail_primer(group, group->name.role == ROLE_FORWARD
                                      ? "has no partner: its row lacks a reverse primer"
                                      : "has no partner: its row lacks a forward primer");
    return pairs->count > before ||
           fail_primer(group, "has no partner: name the primers of a pair NAME_F and NAME_R, or "
                              "NAME_LEFT and NAME_RIGHT");
}

/* Two primers can only be meant as a pair, such as 27F and 1492R, unless they point one way. */
static bool are_odd_pair(const struct named_primer *one, const struct named_primer *other)
{
    if (one->origin.has_row_for_pair && other->origin.has_row_for_pair)
        return false;
    return one->name.role == ROLE_UNKNOWN || other->name.role == ROLE_UNKNOWN ||
           (one->name.role != other->name.role &&
            compare_bytes(one->name.stem, other->name.stem) != 0);
}

static bool pair_two(struct pattern_list *pairs, const struct named_primer primers[2])
{
    const bool swapped =
        primers[0].name.role == ROLE_REVERSE || primers[1].name.role == ROLE_FORWARD;
    const struct named_primer *forward = &primers[swapped];
    const struct named_primer *reverse = &primers[!swapped];
    if (forward->name.role == reverse->name.role && !pairs->without_notes)
        report_primer(forward, "has no direction, so it is taken as the forward primer, and the "
                               "other one as its reverse");
    for (int side = 0; side < 2 && !pairs->without_notes; side++)
        if (primers[side].name.role == ROLE_PROBE)
            report_primer(&primers[side], "is named as a probe, but is taken as a primer, since "
                                          "the other one has no partner");
    return add_pair(pairs, forward, reverse, bytes_of_text(forward->pattern->name), "/",
                    bytes_of_text(reverse->pattern->name));
}

static bool pair_named(struct pattern_list *pairs, struct named_primer *primers, size_t count)
{
    if (count == 2 && are_odd_pair(&primers[0], &primers[1]))
        return pair_two(pairs, primers);
    for (size_t index = 0; index < count; index++)
        if (primers[index].name.role == ROLE_UNKNOWN)
            return fail_primer(&primers[index], "has no direction: end its name with _F or _R, or "
                                                "with _LEFT or _RIGHT");
    qsort(primers, count, sizeof *primers, compare_primers);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && compare_bytes(primers[start].name.stem, primers[end].name.stem) == 0)
            end++;
        if (!pair_group(pairs, primers + start, end - start))
            return false;
    }
    return true;
}

/* Pairs the unnamed primers in their order. Several pairs are named pair1, pair2 and so on. */
static bool pair_unnamed(struct pattern_list *pairs, const struct pattern_list *list)
{
    struct named_primer forward = {0};
    for (size_t index = 0; index < list->count; index++) {
        const struct named_primer primer = {.pattern = &list->patterns[index],
                                            .origin = list->origins[index]};
        if (primer.pattern->name != NULL)
            continue;
        char name[sizeof "pair18446744073709551615"] = "";
        if (list->count > 2)
            (void)snprintf(name, sizeof name, "pair%zu", pairs->count / 2 + 1);
        if (forward.pattern != NULL &&
            !add_pair(pairs, &forward, &primer, bytes_of_text(name), "", bytes_of_text("")))
            return false;
        forward = forward.pattern == NULL ? primer : (struct named_primer){0};
    }
    return forward.pattern == NULL ||
           fail_primer(&forward, "has no partner: give a forward primer, then a reverse one");
}

bool primers_make_pairs(struct pattern_list *list)
{
    struct named_primer *named = calloc(list->count + 1, sizeof *named);
    if (named == NULL)
        return report_no_memory();
    size_t count = 0;
    bool has_probe = false;
    for (size_t index = 0; index < list->count; index++) {
        const gammafs_pattern *pattern = &list->patterns[index];
        if (pattern->name == NULL)
            continue;
        named[count] = (struct named_primer){pattern, list->origins[index],
                                             primer_name_parse(pattern->name), false};
        const bool is_probe = named[count].name.role == ROLE_PROBE && list->count > 2;
        if (is_probe && !has_probe && !list->without_notes)
            report_primer(&named[count], "is a probe, and probes take no part in amplicons; "
                                         "search for them without --amplicons");
        has_probe |= is_probe;
        count += !is_probe;
    }
    struct pattern_list pairs = {.without_notes = list->without_notes};
    const bool paired = pair_unnamed(&pairs, list) && pair_named(&pairs, named, count);
    free(named);
    pattern_list_free(list);
    *list = pairs;
    return paired;
}
