/*
 * Reads a file of --exclude-from. A line that is misread excludes nothing, and nobody notices until
 * a secret or a cache is in the archive. So the syntax of other tools gets a message.
 */
#include "exclude_file.h"

#include "command.h"
#include "pattern_text.h"

#include <ctype.h>
#include <stdlib.h>

bool exclude_list_add(struct exclude_list *list, const char *glob, size_t length)
{
    if (list->count == list->capacity) {
        char **globs = reallocarray((void *)list->globs, 2 * list->capacity + 1, sizeof *globs);
        if (globs != NULL) {
            list->globs = globs;
            list->capacity = 2 * list->capacity + 1;
        }
    }
    char *copy = list->count < list->capacity ? strndup(glob, length) : NULL;
    if (copy == NULL) {
        report("out of memory");
        return false;
    }
    list->globs[list->count++] = copy;
    return true;
}

void exclude_list_free(struct exclude_list *list)
{
    for (size_t index = 0; index < list->count; index++)
        free(list->globs[index]);
    free((void *)list->globs);
}

static bool starts_with_word(struct text_line line, char sign)
{
    return line.bytes[0] == sign && (line.length == 1 || isblank((uint8_t)line.bytes[1]));
}

/* tar has no comments, and its users write #*# for the autosave files of Emacs. */
static bool is_comment(struct text_line line)
{
    return starts_with_word(line, '#') || text_line_is_fence(line) ||
           (line.length > 1 && line.bytes[0] == '#' && line.bytes[1] == '#');
}

/* Why the line is unlikely to mean what it means to tar, or NULL. */
static const char *find_foreign_syntax(struct text_line line)
{
    const char first = line.bytes[0];
    if (memchr(line.bytes, '\0', line.length) != NULL)
        return "it holds a NUL; write one glob on each line";
    if (first == '!')
        return "no glob can take back another, as in .gitignore; for a name that starts with !, "
               "write \\!";
    if (starts_with_word(line, '+') || starts_with_word(line, '-'))
        return "the + and - of rsync are not known; write the glob alone, or a \\ before the sign";
    if ((first == '"' || first == '\'') && line.length > 1 && line.bytes[line.length - 1] == first)
        return "a glob needs no quotes here; if they belong to the name, write a \\ before each";
    for (size_t index = 0; index + 1 < line.length; index++)
        if (line.bytes[index] == '\\' && isalnum((uint8_t)line.bytes[++index]))
            return "folders are set apart by /; for a name with a \\, write \\\\";
    return NULL;
}

/* A blank after a backslash belongs to the glob. */
static struct text_line trim_glob(struct text_line line)
{
    struct text_line glob = text_line_trim(line);
    if (glob.length > 0 && glob.bytes[glob.length - 1] == '\\' &&
        glob.bytes + glob.length < line.bytes + line.length)
        glob.length++;
    return glob;
}

bool exclude_list_read(struct exclude_list *list, const char *path)
{
    struct pattern_text text = {.is_text = true};
    bool going = pattern_text_load(path, &text);
    if (going)
        pattern_text_note_code_page(&text);
    for (struct text_line line = {0}; going && pattern_text_next_line(&text, &line);) {
        const struct text_line glob = trim_glob(line);
        if (glob.length == 0 || is_comment(glob))
            continue;
        const char *fault = find_foreign_syntax(glob);
        if (fault != NULL)
            report("%s:%zu: %s", text.name, line.number, fault);
        going = fault == NULL && exclude_list_add(list, glob.bytes, glob.length);
    }
    free(text.bytes);
    return going;
}
