/* Matches globs a component at a time, so that '*' stays inside a name and "**" spans any. */
#include "query/scope/glob.h"

#include <fnmatch.h>

enum {
    /* Every file is tried against each alternative, and braces multiply them. */
    MOST_EXPANSIONS = 1024
};

/* The length of the bracket expression, the escape or the single byte that starts `text`. */
static size_t element_length(const char *text)
{
    if (text[0] == '\\' && text[1] != '\0')
        return 2;
    if (text[0] != '[')
        return 1;
    const char *inside = text + 1 + (text[1] == '!' || text[1] == '^');
    for (const char *next = inside; *next != '\0'; next++) {
        const char *class_end = strncmp(next, "[:", 2) == 0 ? strstr(next + 2, ":]") : NULL;
        if (class_end != NULL)
            next = class_end + 1;
        else if (*next == ']' && next > inside)
            return (size_t)(next - text) + 1;
    }
    return 1;
}

/* The first of `signs` in `text` that stands outside brackets and inner braces, or its end. */
static const char *find_sign(const char *text, const char *signs)
{
    for (size_t depth = 0; *text != '\0'; text += element_length(text)) {
        if (depth == 0 && strchr(signs, *text) != NULL)
            break;
        depth = depth + (*text == '{') - (*text == '}' && depth > 0);
    }
    return text;
}

struct brace_expansion {
    const char *typed;
    glob_visitor visit;
    void *context;
    size_t count;
};

static bool expand(struct brace_expansion *expansion, const char *text, gammafs_error *error)
{
    const char *open = find_sign(text, "{");
    if (*open == '\0')
        return expansion->visit(expansion->context, text, error);
    const char *close = find_sign(open + 1, "}");
    if (*close == '\0')
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "bad glob '%s': a { is not closed; write \\{",
                    expansion->typed);
    struct buffer choice = {0};
    for (const char *end = open; end < close && !failed(error);) {
        const char *start = end + 1;
        end = find_sign(start, ",}");
        choice.length = 0;
        if (++expansion->count > MOST_EXPANSIONS)
            fail(error, GAMMAFS_ERROR_ARGUMENT, "bad glob '%s': more than %d alternatives",
                 expansion->typed, MOST_EXPANSIONS);
        else if (append_bytes(&choice, text, (size_t)(open - text), error) &&
                 append_bytes(&choice, start, (size_t)(end - start), error) &&
                 append_text(&choice, close + 1, error) && append_byte(&choice, '\0', error))
            expand(expansion, (const char *)choice.bytes, error);
    }
    buffer_free(&choice);
    return !failed(error);
}

bool glob_expand(const char *text, glob_visitor visit, void *context, gammafs_error *error)
{
    return expand(&(struct brace_expansion){text, visit, context, 0}, text, error);
}

/* A '/' in brackets, as in "[^/]*.c", separates nothing. */
static size_t component_length(const char *text)
{
    size_t length = 0;
    while (text[length] != '\0' && text[length] != '/')
        length += element_length(text + length);
    return length;
}

bool glob_compile(struct glob *glob, const char *text, gammafs_error *error)
{
    size_t count = 0;
    while (*text != '\0') {
        const size_t length = component_length(text);
        const size_t slashes = strspn(text + length, "/");
        const bool is_top = length == 0 || (length == 1 && text[0] == '.');
        if (!is_top) {
            glob->last_component = glob->components.length;
            count++;
            if (!append_bytes(&glob->components, text, length, error) ||
                !append_byte(&glob->components, '\0', error))
                return false;
        }
        text += length + slashes;
        glob->matches_paths |= *text != '\0';
        glob->names_directory = slashes > 0;
    }
    glob->state_bytes = glob->matches_paths ? count : 0;
    return true;
}

void glob_free(struct glob *glob)
{
    buffer_free(&glob->components);
}

void glob_enter(const struct glob *glob, uint8_t *state, const char *name, bool is_top)
{
    const char *component = (const char *)glob->components.bytes;
    bool is_reached = is_top; /* all components before this one have matched */
    for (size_t index = 0; index < glob->state_bytes; index++) {
        const bool was_next = state[index] != 0;
        const bool spans_names = strcmp(component, "**") == 0;
        state[index] = is_reached || (was_next && spans_names);
        is_reached = spans_names ? state[index] != 0 : was_next && fnmatch(component, name, 0) == 0;
        component += strlen(component) + 1;
    }
}

/* A last "**" takes at least one name, and fnmatch() lets it take any. */
bool glob_matches(const struct glob *glob, const uint8_t *state, const char *name)
{
    return glob->components.length > 0 &&
           (glob->state_bytes == 0 || state[glob->state_bytes - 1] != 0) &&
           fnmatch((const char *)glob->components.bytes + glob->last_component, name, 0) == 0;
}
