/*
 * A rule that is misread finds nothing, and a scan that finds nothing looks clean. So each reading
 * that is in doubt gets a note.
 */
#include "patterns/rule_file.h"

#include "command.h"
#include "pattern_text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NO_BREAK_SPACE "\xC2\xA0"

enum doubt {
    DOUBT_SPACES,
    DOUBT_NO_BREAK_SPACE,
    DOUBT_TAB,
    DOUBT_QUOTES_KEPT,
    DOUBT_QUOTES_DROPPED,
    DOUBT_COUNT
};

struct rule_reading {
    struct pattern_list *list;
    struct pattern_text text;
    bool has_more_columns; /* as its header shows, so a tab ends each expression */
    bool is_noted[DOUBT_COUNT];
};

/* Only the first line with each doubt gets the note. */
static void note(struct rule_reading *reading, size_t line, enum doubt doubt)
{
    static const char *const notes[] = {
        [DOUBT_SPACES] = "spaces around an expression are dropped; to match one, write [ ]",
        [DOUBT_NO_BREAK_SPACE] = "this expression holds a no-break space, which matches no plain "
                                 "one; if it came from a web page, retype it",
        [DOUBT_TAB] = "a second tab is searched as part of the expression; name any further "
                      "column in a header, or write the tab as \\t",
        [DOUBT_QUOTES_KEPT] = "the quotes around this expression are searched too; remove them, "
                              "or write the first as \\\"",
        [DOUBT_QUOTES_DROPPED] = "the quotes around this expression are taken for a "
                                 "spreadsheet's; to match them, write the first as \\\""};
    if (!reading->is_noted[doubt] && !reading->list->without_notes)
        report("%s:%zu: %s", reading->text.name, line, notes[doubt]);
    reading->is_noted[doubt] = true;
}

/* The length of the tab, or with `spaces` of any blank, that starts at `offset`; otherwise 0. */
static size_t blank_length(struct text_line cell, size_t offset, bool spaces)
{
    if (cell.bytes[offset] == '\t' || (spaces && cell.bytes[offset] == ' '))
        return 1;
    return spaces && offset + 2 <= cell.length &&
                   memcmp(cell.bytes + offset, NO_BREAK_SPACE, 2) == 0
               ? 2
               : 0;
}

/* Drops the tabs at both ends, and with `spaces` all blanks. One behind a backslash stays. */
static struct text_line trimmed(struct text_line cell, bool spaces)
{
    size_t start = cell.length;
    size_t end = cell.length;
    for (size_t offset = 0; offset < cell.length;) {
        const size_t blank = blank_length(cell, offset, spaces);
        if (blank == 0) {
            start = offset < start ? offset : start;
            offset += cell.bytes[offset] == '\\' && offset + 1 < cell.length ? 2 : 1;
            end = offset;
        }
        offset += blank;
    }
    cell.bytes += start;
    cell.length = end - start;
    return cell;
}

/* Whether a spreadsheet may have quoted the cell: every quote inside it is doubled. */
static bool is_quoted(struct text_line cell)
{
    if (cell.length < 2 || cell.bytes[0] != '"' || cell.bytes[cell.length - 1] != '"')
        return false;
    for (size_t offset = 1; offset + 1 < cell.length; offset++) {
        if (cell.bytes[offset] == '"' && (++offset + 1 == cell.length || cell.bytes[offset] != '"'))
            return false;
    }
    return true;
}

/* Rewrites a quoted cell in place. */
static struct text_line unquoted(struct text_line cell)
{
    size_t length = 0;
    for (size_t offset = 1; offset + 1 < cell.length; offset++) {
        offset += cell.bytes[offset] == '"';
        cell.bytes[length++] = cell.bytes[offset];
    }
    cell.length = length;
    return cell;
}

static bool is_one_of_words(struct text_line cell, const char *const *words)
{
    cell = trimmed(cell, true);
    if (is_quoted(cell))
        cell = (struct text_line){.bytes = cell.bytes + 1, .length = cell.length - 2};
    for (; *words != NULL; words++) {
        if (cell.length == strlen(*words) && strncasecmp(cell.bytes, *words, cell.length) == 0)
            return true;
    }
    return false;
}

static bool is_header(struct text_line first, struct text_line second)
{
    static const char *const names[] = {"name", "id", "rule", NULL};
    static const char *const expressions[] = {"expression", "regex", "regexp", "pattern", NULL};
    return is_one_of_words(first, names) && is_one_of_words(second, expressions);
}

static struct text_line first_cell(struct text_line cells)
{
    const char *tab = memchr(cells.bytes, '\t', cells.length);
    cells.length = tab != NULL ? (size_t)(tab - cells.bytes) : cells.length;
    return cells;
}

/* A spreadsheet quotes either all cells or those with a quote, but an expression may match one. */
static struct text_line read_expression(struct rule_reading *reading, struct text_line cell,
                                        bool name_is_quoted)
{
    struct text_line expression = trimmed(cell, true);
    if (expression.length > 0 && expression.length < trimmed(cell, false).length)
        note(reading, cell.number, DOUBT_SPACES);
    if (is_quoted(expression)) {
        const bool has_inner = memchr(expression.bytes + 1, '"', expression.length - 2) != NULL;
        if (!name_is_quoted)
            note(reading, cell.number, has_inner ? DOUBT_QUOTES_DROPPED : DOUBT_QUOTES_KEPT);
        if (name_is_quoted || has_inner)
            expression = unquoted(expression);
    }
    if (memchr(expression.bytes, '\t', expression.length) != NULL)
        note(reading, cell.number, DOUBT_TAB);
    if (memmem(expression.bytes, expression.length, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) != NULL)
        note(reading, cell.number, DOUBT_NO_BREAK_SPACE);
    return expression;
}

static bool add_rule(struct rule_reading *reading, struct text_line line)
{
    const char *file = reading->text.name;
    const struct text_line content = trimmed(line, true);
    if (content.length == 0 || content.bytes[0] == '#' || text_line_is_fence(content))
        return true;
    struct text_line name = first_cell(content);
    if (name.length == content.length)
        return fail_at_line(file, line.number,
                            "expected a name, a tab and an expression; start a comment with #, "
                            "and give expressions without names to -P -f");
    struct text_line rest = line;
    rest.bytes = name.bytes + name.length + 1;
    rest.length = (size_t)(line.bytes + line.length - rest.bytes);
    const struct text_line cells = trimmed(rest, false);
    if (is_header(first_cell(cells), name))
        return fail_at_line(file, line.number, "the names must come first, so swap the columns");
    if (is_header(name, first_cell(cells))) {
        reading->has_more_columns = first_cell(cells).length < cells.length;
        return true;
    }
    rest = reading->has_more_columns ? first_cell(rest) : rest;
    name = trimmed(name, true);
    const bool name_is_quoted = is_quoted(name);
    name = name_is_quoted ? unquoted(name) : name;
    const struct text_line expression = read_expression(reading, rest, name_is_quoted);
    if (name.length == 0 && expression.length == 0)
        return true;
    if (name.length == 0 || expression.length == 0)
        return fail_at_line(file, line.number, "the rule lacks its name or its expression");
    if (memchr(name.bytes, '\0', name.length) != NULL)
        return fail_at_line(file, line.number, "the name holds a NUL, so this is no text file");
    return pattern_list_add(reading->list,
                            (gammafs_bytes){(const uint8_t *)expression.bytes, expression.length},
                            (gammafs_bytes){(const uint8_t *)name.bytes, name.length},
                            (struct pattern_origin){.file = file, .line = line.number});
}

bool rule_file_read(struct pattern_list *list, const char *path)
{
    struct rule_reading reading = {.list = list, .text.is_text = true};
    const size_t before = list->count;
    bool added = pattern_text_load(path, &reading.text);
    if (added && !list->without_notes)
        pattern_text_note_code_page(&reading.text);
    for (struct text_line line = {0}; added && pattern_text_next_line(&reading.text, &line);)
        added = add_rule(&reading, line);
    if (added && list->count == before && !list->without_notes)
        report("%s: holds no rule", reading.text.name);
    free(reading.text.bytes);
    return added;
}

bool rules_check(const struct pattern_list *list, const gammafs_query *query)
{
    /* A rule may be valid only beside the others, as when they turn Unicode on. */
    gammafs_error error;
    if (gammafs_check_query(query, &error) != GAMMAFS_ERROR_PATTERN)
        return true;
    bool is_sound = true;
    gammafs_query alone = *query;
    alone.pattern_count = 1;
    alone.conditions = NULL;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const struct pattern_origin *origin = &list->origins[index];
        alone.patterns = &query->patterns[index];
        if (origin->file != NULL && gammafs_check_query(&alone, &error) != GAMMAFS_OK)
            is_sound = fail_at_line(origin->file, origin->line, error.message);
    }
    return is_sound;
}
