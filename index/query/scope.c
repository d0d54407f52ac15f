/* Finds the entries of a scope, and applies its filters to their names and paths. */
#include "query/scope.h"

#include "catalog/reader.h"
#include "content/contents.h"
#include "query/file_cursor.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    MAX_MEASURED_ENTRIES = 2048
};

bool scope_open(struct scope *scope, const struct gammafs_image *image, gammafs_entry under,
                gammafs_error *error)
{
    gammafs_info info = {0};
    catalog_describe(image->catalog, &info);
    *scope = (struct scope){.image = image, .base = under, .first = under + 1, .end = info.entries};
    if (under >= info.entries)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s has no entry %" PRIu64,
                    container_name(image->container), under);
    if (under != GAMMAFS_ROOT) {
        scope->end = catalog_subtree_end(image->catalog, under, error);
        if (!S_ISDIR(catalog_mode(image->catalog, under, error))) {
            scope->base = catalog_parent(image->catalog, under, error);
            scope->first = under;
        }
    }
    scope->directory = scope->base;
    scope->directory_admitted = true;
    return !failed(error);
}

struct rule_source {
    struct scope *scope;
    struct rule model;
};

static bool add_rule(void *context, const char *text, gammafs_error *error)
{
    const struct rule_source *source = context;
    struct scope *scope = source->scope;
    if (!reserve(&scope->rules, &scope->rule_capacity, scope->rule_count + 1, sizeof *scope->rules,
                 error))
        return false;
    struct rule *rule = &scope->rules[scope->rule_count++];
    *rule = source->model;
    const bool compiled = glob_compile(&rule->glob, text, error);
    scope->needs_paths |= rule->glob.is_anchored || rule->glob.names_directory;
    return compiled;
}

bool scope_add_filters(struct scope *scope, const gammafs_query *query, gammafs_error *error)
{
    for (size_t index = 0; index < query->filter_count; index++) {
        const gammafs_name_filter *filter = &query->filters[index];
        const bool is_glob = filter->kind == GAMMAFS_FILTER_GLOB;
        struct rule_source source = {
            scope, {.kind = filter->kind, .is_negated = is_glob && filter->glob[0] == '!'}};
        const char *text = filter->glob + source.model.is_negated;
        if (!(is_glob ? glob_expand(text, add_rule, &source, error)
                      : add_rule(&source, text, error)))
            return false;
    }
    return true;
}

void scope_free_filters(struct scope *scope)
{
    for (size_t index = 0; index < scope->rule_count; index++)
        glob_free(&scope->rules[index].glob);
    free(scope->rules);
    buffer_free(&scope->path);
}

/* Sets scope->path as globs take it: a NUL after each component. The name may be all they need. */
static bool find_path(struct scope *scope, const struct place *place, gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    struct buffer *path = &scope->path;
    gammafs_bytes name;
    path->length = 0;
    if (scope->needs_paths ? !catalog_append_path(catalog, scope->base, place->entry, path, error)
                           : !place_name(catalog, place, &name, error) ||
                                 !buffer_append(path, name.bytes, name.length, error))
        return false;
    for (size_t index = 0; scope->needs_paths && index < path->length; index++)
        path->bytes[index] = path->bytes[index] == '/' ? '\0' : path->bytes[index];
    return buffer_append(path, "", 1, error);
}

/* As in ripgrep, a path that --exclude matches takes with it all that lies below. */
static bool filter_matches(const struct rule *rule, gammafs_bytes path)
{
    const struct glob *glob = &rule->glob;
    if (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
        return glob_matches(glob, path);
    if (glob->names_directory)
        return glob_matches_above(glob, path);
    return glob_matches(glob, path) || (glob->is_anchored && rule->kind == GAMMAFS_FILTER_EXCLUDE &&
                                        glob_matches_above(glob, path));
}

/* As in grep: the last filter that matches decides, and otherwise the opposite of the first. */
static bool filters_admit(const struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct rule *rule = &scope->rules[index];
        if (rule->kind == GAMMAFS_FILTER_GLOB ||
            (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY) != is_directory)
            continue;
        const bool includes = rule->kind == GAMMAFS_FILTER_INCLUDE;
        if (filter_matches(rule, path))
            return includes;
        admitted = !includes;
    }
    return admitted;
}

/* As in ripgrep: the last glob that matches decides, and one without '!' keeps other files out. */
static bool globs_admit(const struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct rule *rule = &scope->rules[index];
        if (rule->kind != GAMMAFS_FILTER_GLOB)
            continue;
        if ((is_directory || !rule->glob.names_directory) && glob_matches(&rule->glob, path))
            return !rule->is_negated;
        admitted &= is_directory || rule->is_negated;
    }
    return admitted;
}

static bool admits_name(struct scope *scope, const struct place *place, bool is_directory,
                        gammafs_error *error)
{
    if (!find_path(scope, place, error))
        return false;
    const gammafs_bytes path = {scope->path.bytes, scope->path.length};
    return filters_admit(scope, path, is_directory) && globs_admit(scope, path, is_directory);
}

bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    if (scope->rule_count == 0)
        return true;
    const struct catalog *catalog = scope->image->catalog;
    struct place file;
    if (!place_find(catalog, entry, &file, error))
        return false;
    if (file.parent != scope->directory) {
        gammafs_entry above = file.parent;
        struct place directory;
        while (above > scope->base && place_find(catalog, above, &directory, error) &&
               admits_name(scope, &directory, true, error))
            above = directory.parent;
        scope->directory = file.parent;
        scope->directory_admitted = above <= scope->base;
    }
    return scope->directory_admitted && admits_name(scope, &file, false, error);
}

uint64_t scope_bytes(const struct scope *scope, gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    const uint64_t text_bytes = text_index_length(image->index);
    gammafs_info info = {0};
    catalog_describe(image->catalog, &info);
    const uint64_t entries = excess(scope->end, scope->first);
    if (entries > MAX_MEASURED_ENTRIES || entries + 1 == info.entries)
        return text_bytes;
    uint64_t bytes = 0;
    const struct candidates scan = {0};
    const struct entry_range range = {scope->first, scope->end};
    struct file_cursor cursor;
    file_cursor_start(&cursor, image->catalog, &scan, &range, 1, error);
    while (!failed(error) && file_cursor_has_more(&cursor) && bytes < text_bytes) {
        const uint64_t number = file_cursor_next(&cursor, error).key;
        struct content content = {0};
        if (number != CONTENT_NONE && content_get(image->contents, number, &content, error))
            bytes += content.text_length;
    }
    file_cursor_free(&cursor);
    return minimum(bytes, text_bytes);
}
