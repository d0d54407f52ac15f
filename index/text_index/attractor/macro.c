/*
 * The attractor of a bidirectional macro scheme, from a file: the start of each phrase. A substring
 * that holds none lies inside a copy and occurs at its source too, and without a cycle that cannot
 * go on for ever. A scheme without a cycle has one solution, so it gives our text if each of its
 * phrases agrees with that text.
 */
#include "text_index/attractor/producers.h"
#include "text_index/attractor/scanner.h"
#include "text_index/text/lookup.h"

#include <stdlib.h>

#define NO_SOURCE UINT64_MAX

struct phrase {
    uint64_t start;
    uint64_t source; /* NO_SOURCE for a byte */
    uint64_t line;
};

struct scheme {
    struct phrase *phrases;
    size_t count;
    size_t capacity;
    uint64_t length;
};

/* Three sets: the attractor, and the two of the search for cycles. */
static uint64_t memory_needed(uint64_t text_length)
{
    return 3 * position_set_bytes(text_length);
}

/* Checks that the text goes on with `length` bytes that equal `bytes`, and adds their phrase. */
static bool add_phrase(struct scheme *scheme, struct scanner *scanner, const uint8_t *bytes,
                       uint64_t length, uint64_t source)
{
    const struct text text = scanner->request->text;
    const uint64_t start = scheme->length;
    if (length > text.length - start)
        return fail_scan(scanner, "a different text: it goes on past the %" PRIu64 " bytes packed",
                         text.length);
    const uint64_t equal = common_prefix(bytes, text.bytes + start, length, false);
    if (equal < length)
        return fail_scan(scanner,
                         "a different text: it gives the byte %u at offset %" PRIu64 ", not %u",
                         bytes[equal], start + equal, text.bytes[start + equal]);
    const uint64_t memory = excess(scanner->request->job->memory, memory_needed(text.length));
    if (!scanner_reserve(scanner, &scheme->phrases, &scheme->capacity, scheme->count + 1,
                         sizeof *scheme->phrases, memory))
        return false;
    scheme->phrases[scheme->count++] = (struct phrase){start, source, scanner->line};
    scheme->length += length;
    return true;
}

static bool read_copy(struct scheme *scheme, struct scanner *scanner)
{
    const struct text text = scanner->request->text;
    uint64_t source = 0;
    uint64_t length = 0;
    if (!scan_number(scanner, "the source", &source) ||
        !scan_positive(scanner, "the length", &length))
        return false;
    if (length > excess(text.length, source))
        return fail_scan(scanner, "the source is out of range: the text has %" PRIu64 " bytes",
                         text.length);
    return add_phrase(scheme, scanner, text.bytes + source, length, source);
}

static bool read_phrase(void *context, struct scanner *scanner)
{
    if (!scan_word(scanner, "the kind of phrase"))
        return false;
    if (strcmp(scanner->word, "copy") == 0)
        return read_copy(context, scanner);
    if (strcmp(scanner->word, "byte") != 0)
        return fail_scan(scanner, "expected 'byte' or 'copy', not '%s'", scanner->word);
    uint8_t byte = 0;
    return scan_byte(scanner, &byte) && add_phrase(context, scanner, &byte, 1, NO_SOURCE);
}

static const struct phrase *phrase_at(const struct scheme *scheme, uint64_t position)
{
    return &scheme->phrases[last_key_up_to(SORTED_KEYS(scheme->phrases, scheme->count, start),
                                           position)];
}

static uint64_t source_of(const struct phrase *phrase, uint64_t position)
{
    return phrase->source + (position - phrase->start);
}

struct cycle_search {
    const struct attractor_request *request;
    const struct scheme *scheme;
    struct position_set visited;
    struct position_set grounded; /* the positions whose chain of copies ends at a byte */
    uint64_t steps;
};

/* Follows the copies from `first` to a grounded position, then grounds all those on the way. */
static bool ground_chain(struct cycle_search *search, uint64_t first, gammafs_error *error)
{
    const struct attractor_request *request = search->request;
    for (uint64_t position = first; !position_set_has(&search->grounded, position);) {
        const struct phrase *phrase = phrase_at(search->scheme, position);
        if (position_set_has(&search->visited, position))
            return fail_line(error, request->path, phrase->line,
                             "a cycle: offset %" PRIu64 " is in the end a copy of itself",
                             position);
        if (!step_continues(request->job, "checking for cycles", search->steps++,
                            request->text.length, error))
            return false;
        position_set_add(&search->visited, position);
        position = source_of(phrase, position);
    }
    for (uint64_t position = first; !position_set_has(&search->grounded, position);) {
        position_set_add(&search->grounded, position);
        position = source_of(phrase_at(search->scheme, position), position);
    }
    return true;
}

static bool ground_phrases(struct cycle_search *search, gammafs_error *error)
{
    const struct scheme *scheme = search->scheme;
    for (size_t index = 0; index < scheme->count; index++) {
        if (scheme->phrases[index].source == NO_SOURCE)
            position_set_add(&search->grounded, scheme->phrases[index].start);
    }
    size_t index = 0;
    for (uint64_t position = 0; position < scheme->length; position++) {
        if (index + 1 < scheme->count && scheme->phrases[index + 1].start == position)
            index++;
        if (position_set_has(&search->grounded, position))
            continue;
        if (!step_continues(search->request->job, "checking for cycles", search->steps++,
                            scheme->length, error) ||
            !ground_chain(search, source_of(&scheme->phrases[index], position), error))
            return false;
        position_set_add(&search->grounded, position);
    }
    return true;
}

static bool check_scheme(const struct attractor_request *request, const struct scheme *scheme,
                         gammafs_error *error)
{
    if (scheme->length < request->text.length)
        return fail_line(
            error, request->path, scheme->count > 0 ? scheme->phrases[scheme->count - 1].line : 1,
            "a different text: it ends after %" PRIu64 " of the %" PRIu64 " bytes packed",
            scheme->length, request->text.length);
    struct cycle_search search = {.request = request, .scheme = scheme};
    const bool done = position_set_new(&search.visited, scheme->length, error) &&
                      position_set_new(&search.grounded, scheme->length, error) &&
                      ground_phrases(&search, error);
    free(search.visited.words);
    free(search.grounded.words);
    return done;
}

static bool find_phrase_starts(const struct attractor_request *request, struct position_set *set,
                               gammafs_error *error)
{
    struct scheme scheme = {0};
    const bool done =
        scan_lines(request, read_phrase, &scheme, error) && check_scheme(request, &scheme, error);
    for (size_t index = 0; done && index < scheme.count; index++)
        position_set_add(set, scheme.phrases[index].start);
    free(scheme.phrases);
    return done;
}

const struct attractor_producer macro_producer = {.name = "macro",
                                                  .takes_file = true,
                                                  .memory_needed = memory_needed,
                                                  .find_positions = find_phrase_starts};
