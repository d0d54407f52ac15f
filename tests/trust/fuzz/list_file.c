/*
 * Any bytes as each kind of list that the command reads: patterns, primers, pairs of primers, a
 * panel of genes, rules, and globs to exclude. Each gives a list that the library takes, or a
 * message that names the file. A text in ASCII must give the same list when it is saved as Windows
 * saves it.
 */
#include "command.h"
#include "exclude_file.h"
#include "fuzz.h"
#include "patterns/pattern_file.h"
#include "patterns/primer_pairs.h"
#include "patterns/rule_file.h"
#include "trust/parts.h"
#include "trust/require.h"

#include <stdarg.h>
#include <unistd.h>

enum list_kind {
    LIST_PATTERNS,
    LIST_PRIMERS,
    LIST_PAIRS,
    LIST_PANEL,
    LIST_RULES,
    LIST_GLOBS,
    LIST_KINDS
};

static char message[256];

/* In place of the command's, which prints. */
void report(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
}

/* No gene, however odd, stops the screen for the others. */
static void screen(const gammafs_query *query)
{
    static gammafs_image *image = NULL;
    if (image == NULL)
        image = open_golden("genomes");
    gammafs_error error;
    require(gammafs_write_view(image, query, &(gammafs_view_options){.view = GAMMAFS_VIEW_TABLE},
                               read_output, NULL, NULL, &error) == GAMMAFS_OK ||
                error.status == GAMMAFS_ERROR_PATTERN,
            "%s", error.message);
}

/* False if a rule is reported as bad. */
static bool use_patterns(const struct pattern_list *list, enum list_kind kind)
{
    static const uint32_t modes[LIST_KINDS] = {
        [LIST_PRIMERS] = GAMMAFS_MODE_DNA,
        [LIST_PAIRS] = GAMMAFS_MODE_DNA | GAMMAFS_MODE_AMPLICONS,
        [LIST_PANEL] = GAMMAFS_MODE_DNA | GAMMAFS_MODE_SCREEN,
        [LIST_RULES] = GAMMAFS_MODE_REGEX};
    const gammafs_query query = {
        .patterns = list->patterns, .pattern_count = list->count, .modes = modes[kind]};
    gammafs_error error;
    if (kind == LIST_RULES && !rules_check(list, &query))
        return false;
    if (kind == LIST_PANEL)
        screen(&query);
    else
        require(gammafs_check_query(&query, &error) == GAMMAFS_OK, "%s", error.message);
    return true;
}

static bool read_patterns(const char *path, enum list_kind kind, struct buffer *items)
{
    struct pattern_list list = {.wants_pairs = kind == LIST_PAIRS};
    const bool is_read =
        (kind == LIST_PANEL   ? pattern_list_read_panel(&list, path)
         : kind == LIST_RULES ? rule_file_read(&list, path)
                              : pattern_list_read(&list, path, kind != LIST_PATTERNS)) &&
        (kind != LIST_PAIRS || primers_make_pairs(&list)) && use_patterns(&list, kind);
    for (size_t index = 0; is_read && index < list.count; index++) {
        const gammafs_pattern *pattern = &list.patterns[index];
        const char *name = pattern->name != NULL ? pattern->name : "";
        append(items, name, strlen(name) + 1);
        append(items, pattern->bytes, pattern->length);
    }
    pattern_list_free(&list);
    return is_read;
}

static bool read_globs(const char *path, struct buffer *items)
{
    struct exclude_list list = {0};
    const bool is_read = exclude_list_read(&list, path);
    for (size_t index = 0; is_read && index < list.count; index++) {
        const char *glob = list.globs[index];
        require(glob[0] != '\0' && strchr(glob, '\n') == NULL, "the glob '%s'", glob);
        append(items, glob, strlen(glob) + 1);
    }
    exclude_list_free(&list);
    return is_read;
}

/* Gives the items joined, or nothing if the file is refused. */
static struct buffer read_list(const struct buffer *file, enum list_kind kind)
{
    const int descriptor = write_whole(file);
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    struct buffer items = {0};
    message[0] = '\0';
    require((kind == LIST_GLOBS ? read_globs(path, &items) : read_patterns(path, kind, &items)) ||
                strncmp(message, path, strlen(path)) == 0,
            "a failure that names no file: %s", message);
    close(descriptor);
    return items;
}

/* Gives UTF-16 with a byte-order mark and CRLF, or nothing unless the text is ASCII with LF. */
static struct buffer save_as_windows(gammafs_bytes text)
{
    struct buffer saved = {0};
    append(&saved, "\xFF\xFE", 2);
    for (size_t index = 0; index < text.length; index++) {
        const uint8_t byte = text.bytes[index];
        if (byte == '\0' || byte == '\r' || byte >= 0x80) {
            buffer_free(&saved);
            return (struct buffer){0};
        }
        append(&saved, "\r", byte == '\n' ? 2 : 0);
        append(&saved, (uint8_t[]){byte, 0}, 2);
    }
    return saved;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer plain = {0};
    append(&plain, data, size);
    struct buffer saved = save_as_windows((gammafs_bytes){data, size});
    for (enum list_kind kind = 0; kind < LIST_KINDS; kind++) {
        struct buffer items = read_list(&plain, kind);
        struct buffer again = saved.length > 0 ? read_list(&saved, kind) : (struct buffer){0};
        require(saved.length == 0 || buffers_equal(&items, &again),
                "another list of kind %d from Windows: %s", kind, message);
        buffer_free(&again);
        buffer_free(&items);
    }
    buffer_free(&saved);
    buffer_free(&plain);
    return 0;
}
