/* Lists the texts that a file gives to the rows of a history, each with its rules and its line. */
#include "view/rule_finds.h"

#include "query/match/finder.h"
#include "support/interner.h"
#include "support/utf8.h"

#include <stdlib.h>

/* The pattern of a line without a match, in an inverted search. */
#define NO_PATTERN UINT32_MAX

struct rule_finds {
    const struct style *style;
    struct candidates no_candidates;
    struct finder finder;
    struct reader reader;
    struct buffer scratch; /* a path, or a decoded text */

    /* The open file. */
    uint64_t content_number;
    struct content content;
    struct line_mark mark;
    struct interner texts;
    struct numbers keys;  /* of each find: its text << 32 | its pattern; ascending in the end */
    struct numbers lines; /* of each find */
    /* The line of the last find, which a long line with many matches must not read for each. */
    uint64_t line_end;
    size_t line_first; /* its first find */
};

bool rule_finds_are_shown(const struct printer *printer)
{
    const struct plan *plan = printer->plan;
    if (!printer->style->options.json || plan->matcher.language != LANGUAGE_EXPRESSION)
        return false;
    for (size_t index = 0; index < plan->term_count; index++) {
        if (plan->terms[index].pattern->name != NULL)
            return true;
    }
    return false;
}

static bool add_find(struct rule_finds *finds, gammafs_bytes text, const struct match *match,
                     gammafs_error *error)
{
    const uint64_t number = interner_number(&finds->texts, text.bytes, text.length, error);
    const uint64_t pattern = match->term != NULL ? match->term->index : NO_PATTERN;
    return !failed(error) && numbers_push(&finds->keys, number << 32 | pattern, error) &&
           numbers_push(&finds->lines, finds->mark.newlines + 1, error);
}

/* Adds the bytes [from, to) of the file, decoded if their line is not UTF-8, as a row has them. */
static bool add_range(struct rule_finds *finds, uint64_t from, uint64_t to,
                      const struct match *match, gammafs_error *error)
{
    struct reader *reader = &finds->reader;
    const struct encoding *encoding = finds->finder.plan->options.encoding;
    const bool is_encoded =
        encoding != NULL && !reader_is_utf8(reader, reader_line_start(reader, from, error),
                                            reader_line_end(reader, to, error), error);
    if (failed(error) || !reader_move_mark(reader, &finds->mark, from, error))
        return false;
    const gammafs_bytes text = {reader_range(reader, from, to, error), to - from};
    finds->scratch.length = 0;
    return text.bytes != NULL &&
           (!is_encoded || encoding_decode(encoding, text, &finds->scratch, error)) &&
           add_find(finds, is_encoded ? buffer_bytes(&finds->scratch) : text, match, error);
}

/* The row of a match in a sequence has its bases, without the ends of lines among them. */
static bool add_bases(struct rule_finds *finds, const struct match *match, gammafs_error *error)
{
    const struct content *content = &finds->content;
    struct buffer *bases = &finds->scratch;
    return reader_move_mark(&finds->reader, &finds->mark, match->location.offset, error) &&
           finder_load(&finds->finder, match->text_offset, match->bases, bases, error) &&
           content->transform->functions->restore_case(content, match->text_offset, bases->length,
                                                       bases->bytes, error) &&
           add_find(finds, buffer_bytes(bases), match, error);
}

/* Whether the match lies in the line of the last find, and its pattern has a find there. */
static bool repeats_last(const struct rule_finds *finds, const struct match *match)
{
    const uint64_t end = match->location.offset + match->location.length;
    for (size_t index = finds->keys.count; end <= finds->line_end && index-- > finds->line_first;) {
        if (match->term != NULL && (uint32_t)finds->keys.values[index] == match->term->index)
            return true;
    }
    return false;
}

static bool add_lines(struct rule_finds *finds, const struct match *match, gammafs_error *error)
{
    const uint64_t end = match->location.offset + match->location.length;
    if (repeats_last(finds, match))
        return true;
    uint64_t start = reader_line_start(&finds->reader, match->location.offset, error);
    do {
        const uint64_t line_end = reader_line_end(&finds->reader, start, error);
        finds->line_first = line_end == finds->line_end ? finds->line_first : finds->keys.count;
        finds->line_end = line_end;
        start = add_range(finds, start, line_end, match, error) ? line_end + 1 : end;
    } while (start < end);
    return !failed(error);
}

static enum flow take_match(void *context, const struct match *match, gammafs_error *error)
{
    struct rule_finds *finds = context;
    const struct location *place = &match->location;
    if (finds->content.binary && !finds->style->options.binary_as_text)
        return flow_after(reader_move_mark(&finds->reader, &finds->mark, place->offset, error) &&
                          add_find(finds, bytes_of(BINARY_NOTICE), match, error));
    if (!style_has_only_matches(finds->style) || match->term == NULL)
        return flow_after(add_lines(finds, match, error));
    if (place->in_sequence && match->bases > 0)
        return flow_after(add_bases(finds, match, error));
    return flow_after(add_range(finds, place->offset, place->offset + place->length, match, error));
}

struct rule_finds *rule_finds_new(const struct printer *printer, gammafs_error *error)
{
    struct rule_finds *finds = allocate(1, sizeof *finds, error);
    if (finds == NULL)
        return NULL;
    const struct gammafs_image *image = printer->scope->image;
    *finds = (struct rule_finds){.style = printer->style,
                                 .finder = {.image = image,
                                            .job = printer->job,
                                            .plan = printer->plan,
                                            .candidates = &finds->no_candidates,
                                            .tuning = printer->tuning,
                                            .sink = take_match,
                                            .context = finds},
                                 .reader = {.image = image, .job = printer->job},
                                 .content_number = CONTENT_NONE};
    return finds;
}

void rule_finds_free(struct rule_finds *finds)
{
    if (finds == NULL)
        return;
    finder_free(&finds->finder);
    reader_free(&finds->reader);
    buffer_free(&finds->scratch);
    interner_free(&finds->texts);
    numbers_free(&finds->keys);
    numbers_free(&finds->lines);
    free(finds);
}

/* Sorts the finds, and keeps the first of each text and pattern. */
static bool keep_first_finds(struct rule_finds *finds, gammafs_error *error)
{
    uint64_t *keys = finds->keys.values;
    uint64_t *lines = finds->lines.values;
    if (finds->keys.count > 1 && !numbers_sort_pairs(keys, lines, finds->keys.count, error))
        return false;
    size_t kept = 0;
    for (size_t index = 0; index < finds->keys.count; index++) {
        if (kept > 0 && keys[index] == keys[kept - 1])
            continue;
        keys[kept] = keys[index];
        lines[kept++] = lines[index];
    }
    finds->keys.count = finds->lines.count = kept;
    return true;
}

/* The caller checks `error`. A snapshot that is a file has no paths below it. */
static uint64_t find_content(struct rule_finds *finds, const struct snapshot *snapshot,
                             gammafs_bytes path, gammafs_error *error)
{
    struct buffer *name = &finds->scratch;
    struct cursor cursor;
    name->length = 0;
    const bool found =
        cursor_open(&cursor, finds->finder.image->catalog, snapshot->entries.first, error) &&
        append_bytes(name, path.bytes, path.length, error) && append_byte(name, '\0', error) &&
        (!cursor.is_directory || cursor_follow(&cursor, (const char *)name->bytes, error));
    return found ? cursor_content(&cursor, error) : CONTENT_NONE;
}

bool rule_finds_open(struct rule_finds *finds, const struct snapshot *snapshot, gammafs_bytes path,
                     gammafs_error *error)
{
    const uint64_t number = find_content(finds, snapshot, path, error);
    if (failed(error) || number == finds->content_number)
        return !failed(error);
    finds->content_number = number;
    finds->mark = (struct line_mark){0};
    finds->keys.count = finds->lines.count = finds->line_first = 0;
    interner_free(&finds->texts);
    finds->texts = (struct interner){0};
    if (number == CONTENT_NONE ||
        !content_get(finds->finder.image->contents, number, &finds->content, error))
        return !failed(error);
    content_decode(&finds->content);
    reader_open(&finds->reader, &finds->content);
    return finder_run(&finds->finder, &finds->content, NULL, error) &&
           keep_first_finds(finds, error);
}

bool rule_finds_get(const struct rule_finds *finds, gammafs_bytes text, size_t index,
                    struct rule_find *find)
{
    const uint64_t number = interner_find(&finds->texts, text.bytes, text.length);
    const uint64_t *keys = finds->keys.values;
    size_t low = 0;
    for (size_t high = finds->keys.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (keys[middle] >> 32 < number)
            low = middle + 1;
        else
            high = middle;
    }
    index += low;
    if (index >= finds->keys.count || keys[index] >> 32 != number)
        return false;
    const uint32_t pattern = (uint32_t)keys[index];
    *find = (struct rule_find){
        pattern == NO_PATTERN ? NULL : finds->finder.plan->query->patterns[pattern].name,
        finds->lines.values[index]};
    return true;
}
