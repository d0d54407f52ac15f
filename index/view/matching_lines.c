/*
 * Turns the templates of contents into sets of lines. Most versions of a file have the same
 * matching lines, so a whole list of lines is looked up first.
 */
#include "view/matching_lines.h"

#include "view/rule_finds.h"
#include "view/template.h"

uint64_t matching_lines_memory(const struct matching_lines *lines)
{
    return interner_bytes(&lines->sets.keys) + interner_bytes(&lines->paths) +
           interner_bytes(&lines->texts) + interner_bytes(&lines->text_lists) +
           interner_bytes(&lines->files) + lines->line.length + lines->list.length +
           sizeof(uint64_t) * (lines->last_holders.count + lines->edges.count +
                               lines->edge_ends.count + lines->file_sets.count);
}

static bool is_within_limit(const struct matching_lines *lines, gammafs_error *error)
{
    if (matching_lines_memory(lines) > MAX_MATCHING_LINES_BYTES)
        fail(error, GAMMAFS_ERROR_LIMIT,
             "the matching lines take more than %" PRIu64 " GiB, the limit for a history or a log",
             MAX_MATCHING_LINES_BYTES >> 30);
    return !failed(error);
}

/* Moves the edges of matches out of the line that has arrived, to the end of `edges`. */
static bool take_edges(struct matching_lines *lines, gammafs_error *error)
{
    struct buffer *line = &lines->line;
    if (lines->are_matches || memchr(line->bytes, MATCH_EDGE[0], line->length) == NULL)
        return true;
    size_t kept = 0;
    for (size_t index = 0; index < line->length; index++) {
        if (line->bytes[index] != MATCH_EDGE[0])
            line->bytes[kept++] = line->bytes[index];
        else if (!numbers_push(&lines->edges, kept, error))
            return false;
    }
    line->length = kept;
    return true;
}

static bool add_text(struct matching_lines *lines, size_t first_edge, gammafs_error *error)
{
    if (lines->edges.count > first_edge) {
        while (lines->edge_ends.count < lines->last_holders.count)
            if (!numbers_push(&lines->edge_ends, first_edge, error))
                return false;
        if (!numbers_push(&lines->edge_ends, lines->edges.count, error))
            return false;
    }
    return numbers_push(&lines->last_holders, 0, error);
}

static bool end_line(struct matching_lines *lines, gammafs_error *error)
{
    if (lines->line.length == 0)
        return true;
    lines->line.length--; /* the byte that ends it in a template */
    const size_t first_edge = lines->edges.count;
    if (!take_edges(lines, error))
        return false;
    const uint32_t text =
        interner_number(&lines->texts, lines->line.bytes, lines->line.length, error);
    lines->line.length = 0;
    if (text < lines->last_holders.count)
        lines->edges.count = first_edge;
    else if (text == INTERNER_ABSENT || !add_text(lines, first_edge, error))
        return false;
    if (lines->last_holders.values[text] > lines->ended_contents)
        return true;
    lines->last_holders.values[text] = lines->ended_contents + 1;
    return append_bytes(&lines->list, &text, sizeof text, error);
}

bool matching_lines_take(struct matching_lines *lines, gammafs_bytes fragments,
                         gammafs_error *error)
{
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        if ((fragment.prefix == PREFIX_PATH && !end_line(lines, error)) ||
            !append_bytes(&lines->line, fragment.text.bytes, fragment.text.length, error))
            return false;
    }
    return is_within_limit(lines, error);
}

bool matching_lines_end_content(struct matching_lines *lines, uint32_t *list, gammafs_error *error)
{
    if (!end_line(lines, error))
        return false;
    *list = interner_number(&lines->text_lists, lines->list.bytes, lines->list.length, error);
    lines->list.length = 0;
    lines->ended_contents++;
    return *list != INTERNER_ABSENT;
}

static bool add_file(struct matching_lines *lines, uint32_t path, uint32_t list,
                     gammafs_error *error)
{
    const gammafs_bytes texts = interner_get(&lines->text_lists, list);
    if (texts.length == 0)
        return numbers_push(&lines->file_sets, 0, error);
    if (!append_bytes(&lines->list, texts.bytes, texts.length, error))
        return false;
    uint32_t *parts = (void *)lines->list.bytes;
    const size_t count = texts.length / sizeof *parts;
    lines->list.length = 0;
    for (size_t index = 0; index < count && !failed(error); index++)
        parts[index] =
            line_sets_add_line(&lines->sets, (struct matching_line){path, parts[index]}, error);
    uint32_t set = 0;
    return !failed(error) && matching_lines_unite(lines, parts, count, &set, error) &&
           numbers_push(&lines->file_sets, set, error);
}

bool matching_lines_of_file(struct matching_lines *lines, gammafs_bytes path, uint32_t list,
                            uint32_t *set, gammafs_error *error)
{
    const uint32_t key[] = {interner_number(&lines->paths, path.bytes, path.length, error), list};
    const uint32_t file = interner_number(&lines->files, key, sizeof key, error);
    if (failed(error) || (file == lines->file_sets.count && !add_file(lines, key[0], list, error)))
        return false;
    *set = (uint32_t)lines->file_sets.values[file];
    return true;
}

bool matching_lines_unite(struct matching_lines *lines, const uint32_t *parts, size_t count,
                          uint32_t *set, gammafs_error *error)
{
    *set = line_sets_unite(&lines->sets, parts, count, error);
    return is_within_limit(lines, error);
}

size_t matching_lines_edges(const struct matching_lines *lines, uint32_t text,
                            const uint64_t **offsets)
{
    if (text >= lines->edge_ends.count)
        return 0;
    const uint64_t first = text == 0 ? 0 : lines->edge_ends.values[text - 1];
    *offsets = lines->edges.values + first;
    return lines->edge_ends.values[text] - first;
}

void matching_lines_free(struct matching_lines *lines)
{
    line_sets_free(&lines->sets);
    interner_free(&lines->paths);
    interner_free(&lines->texts);
    numbers_free(&lines->last_holders);
    numbers_free(&lines->edges);
    numbers_free(&lines->edge_ends);
    interner_free(&lines->text_lists);
    interner_free(&lines->files);
    numbers_free(&lines->file_sets);
    buffer_free(&lines->line);
    buffer_free(&lines->list);
    *lines = (struct matching_lines){0};
}

void compared_lines_free(void *state)
{
    struct compared_lines *compared = state;
    matching_lines_free(&compared->lines);
    numbers_free(&compared->snapshot_lines);
    rule_finds_free(compared->finds);
}
