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
                 append_bytes(&choice, close + 1, strlen(close), error))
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
    while (*text != '\0') {
        const size_t length = component_length(text);
        const size_t slashes = strspn(text + length, "/");
        const bool is_top = length == 0 || (length == 1 && text[0] == '.');
        if (!is_top && !(append_bytes(&glob->components, text, length, error) &&
                         append_bytes(&glob->components, "", 1, error)))
            return false;
        text += length + slashes;
        glob->matches_paths |= *text != '\0';
        glob->names_directory = slashes > 0;
    }
    return true;
}

void glob_free(struct glob *glob)
{
    buffer_free(&glob->components);
}

static const char *first_of(gammafs_bytes components)
{
    return (const char *)components.bytes;
}

static gammafs_bytes without_first(gammafs_bytes components)
{
    const size_t length = strlen(first_of(components)) + 1;
    return (gammafs_bytes){components.bytes + length, components.length - length};
}

static gammafs_bytes without_last(gammafs_bytes components)
{
    const uint8_t *end = memrchr(components.bytes, '\0', components.length - 1);
    components.length = end == NULL ? 0 : (size_t)(end - components.bytes) + 1;
    return components;
}

/* On a mismatch only the latest "**" needs to take one more name, so the time is quadratic. */
static bool matches_whole(gammafs_bytes glob, gammafs_bytes path)
{
    gammafs_bytes retry_glob = {0};
    gammafs_bytes retry_path = {0};
    while (path.length > 0) {
        if (glob.length > 0 && strcmp(first_of(glob), "**") == 0) {
            retry_glob = glob = without_first(glob);
            retry_path = path;
        } else if (glob.length > 0 && fnmatch(first_of(glob), first_of(path), 0) == 0) {
            glob = without_first(glob);
            path = without_first(path);
        } else if (retry_path.length > 0) {
            glob = retry_glob;
            path = retry_path = without_first(retry_path);
        } else {
            return false;
        }
    }
    return glob.length == 0;
}

bool glob_matches(const struct glob *glob, gammafs_bytes path)
{
    const gammafs_bytes components = {glob->components.bytes, glob->components.length};
    if (components.length == 0)
        return false;
    if (!glob->matches_paths)
        return fnmatch(first_of(components), first_of(path) + without_last(path).length, 0) == 0;
    return matches_whole(components, path) || matches_whole(components, without_first(path));
}

bool glob_matches_above(const struct glob *glob, gammafs_bytes path)
{
    for (path = without_last(path); path.length > 0; path = without_last(path)) {
        if (glob_matches(glob, path))
            return true;
    }
    return false;
}

bool glob_fits_name(const struct glob *glob, const char *name)
{
    const gammafs_bytes components = buffer_bytes(&glob->components);
    return components.length > 0 &&
           fnmatch(first_of(components) + without_last(components).length, name, 0) == 0;
}

bool glob_append_class(const struct glob *glob, const char *name, struct buffer *digits,
                       gammafs_error *error)
{
    for (gammafs_bytes rest = buffer_bytes(&glob->components); rest.length > 0;
         rest = without_first(rest))
        if (!append_byte(digits, fnmatch(first_of(rest), name, 0) == 0 ? '1' : '0', error))
            return false;
    return true;
}
