/* Finds the entries of a scope, and applies its filters to their names and paths. */
#include "query/scope/scope.h"

#include "catalog/reader.h"
#include "content/contents.h"
#include "query/scope/file_cursor.h"
#include "support/append.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    MAX_MEASURED_ENTRIES = 2048,
    /* The most that are walked only to learn whether a filter matches. docs/search.md states it. */
    MAX_TRIED_ENTRIES = 32768
};

static bool measure_ranges(struct scope *scope, gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    if (failed(error) || !catalog_load_anchors(catalog, error))
        return false;
    uint64_t anchors = 0;
    scope->entries = 0;
    for (size_t index = 0; index < scope->range_count; index++) {
        const struct entry_range range = scope->ranges[index];
        scope->entries += excess(range.end, range.first);
        anchors += catalog_anchors_before(catalog, range.end) -
                   catalog_anchors_before(catalog, range.first);
    }
    scope->spans_shared_trees = anchors > 1;
    return true;
}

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
    scope->whole = (struct entry_range){scope->first, scope->end};
    scope->ranges = &scope->whole;
    scope->range_count = 1;
    return measure_ranges(scope, error);
}

bool scope_narrow(struct scope *scope, gammafs_error *error)
{
    struct snapshots *snapshots = &scope->snapshots;
    size_t kept = 0;
    for (size_t index = 0; index < snapshots->count; index++)
        if (snapshots->items[index].is_selected || snapshots->items[index].is_baseline)
            snapshots->items[kept++] = snapshots->items[index];
    snapshots->count = kept;
    snapshots_sort_by_path(snapshots);
    struct entry_range *ranges = allocate(kept, sizeof *ranges, error);
    if (ranges == NULL)
        return false;
    size_t count = 0;
    for (size_t index = 0; index < kept; index++) {
        const struct entry_range range = snapshots->items[index].entries;
        if (count == 0)
            scope->first = range.first;
        if (count == 0 || ranges[count - 1].end != range.first)
            ranges[count++].first = range.first;
        scope->end = ranges[count - 1].end = range.end;
    }
    scope->ranges = ranges;
    scope->range_count = count;
    return measure_ranges(scope, error);
}

gammafs_entry scope_next_entry(const struct scope *scope, gammafs_entry entry)
{
    size_t low = 0;
    for (size_t high = scope->range_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (scope->ranges[middle].end <= entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low == scope->range_count ? scope->end : maximum(entry, scope->ranges[low].first);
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
    if (query->filter_count == 0)
        return true;
    scope->filter_reaches =
        allocate_zeroed(query->filter_count, sizeof *scope->filter_reaches, error);
    if (scope->filter_reaches == NULL)
        return false;
    for (size_t index = 0; index < query->filter_count; index++) {
        const gammafs_name_filter *filter = &query->filters[index];
        const bool is_glob = filter->kind == GAMMAFS_FILTER_GLOB;
        struct rule_source source = {scope,
                                     {.kind = filter->kind,
                                      .is_negated = is_glob && filter->glob[0] == '!',
                                      .filter = index}};
        const char *text = filter->glob + source.model.is_negated;
        if (!(is_glob ? glob_expand(text, add_rule, &source, error)
                      : add_rule(&source, text, error)))
            return false;
    }
    return true;
}

void scope_free(struct scope *scope)
{
    for (size_t index = 0; index < scope->rule_count; index++)
        glob_free(&scope->rules[index].glob);
    free(scope->rules);
    free(scope->filter_reaches);
    buffer_free(&scope->path);
    snapshots_free(&scope->snapshots);
    if (scope_is_narrowed(scope))
        free(scope->ranges);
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
static bool filters_admit(struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct rule *rule = &scope->rules[index];
        if (rule->kind == GAMMAFS_FILTER_GLOB ||
            (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY) != is_directory)
            continue;
        const bool includes = rule->kind == GAMMAFS_FILTER_INCLUDE;
        if (filter_matches(rule, path)) {
            scope->filter_reaches[rule->filter] = FILTER_MATCHES;
            return includes;
        }
        admitted = !includes;
    }
    return admitted;
}

/* Whether it matters that the rule's glob matches an entry of this type. */
static bool acts_on_type(const struct scope *scope, const struct rule *rule, bool is_directory)
{
    if (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
        return is_directory;
    if (!is_directory)
        return !rule->glob.names_directory;
    if (rule->kind != GAMMAFS_FILTER_GLOB)
        return rule->glob.names_directory ||
               (rule->glob.is_anchored && rule->kind == GAMMAFS_FILTER_EXCLUDE);
    /* A glob without '!' can only let a search back into a directory that an earlier one shut. */
    for (const struct rule *earlier = scope->rules; earlier <= rule; earlier++)
        if (earlier->is_negated)
            return true;
    return false;
}

/* As in ripgrep: the last glob that matches decides, and one without '!' keeps other files out. */
static bool globs_admit(struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct rule *rule = &scope->rules[index];
        if (rule->kind != GAMMAFS_FILTER_GLOB)
            continue;
        if (acts_on_type(scope, rule, is_directory) && glob_matches(&rule->glob, path)) {
            scope->filter_reaches[rule->filter] = FILTER_MATCHES;
            return !rule->is_negated;
        }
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

bool scope_admits_directory(struct scope *scope, gammafs_entry directory, gammafs_error *error)
{
    if (scope->rule_count > 0 && directory != scope->directory) {
        gammafs_entry above = directory;
        struct place place;
        while (above > scope->base && place_find(scope->image->catalog, above, &place, error) &&
               admits_name(scope, &place, true, error))
            above = place.parent;
        scope->directory = directory;
        scope->directory_admitted = above <= scope->base;
    }
    return scope->directory_admitted;
}

bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    struct place file;
    return scope->rule_count == 0 || (place_find(scope->image->catalog, entry, &file, error) &&
                                      scope_admits_directory(scope, file.parent, error) &&
                                      admits_name(scope, &file, false, error));
}

static const char *terminate_name(gammafs_bytes name, char text[GAMMAFS_MAX_NAME + 1])
{
    memcpy(text, name.bytes, name.length);
    text[name.length] = '\0';
    return text;
}

/* Whether some filter is still without a match afterwards. The caller checks `error`. */
static bool try_entry(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    struct place place;
    gammafs_bytes name;
    if (!place_find(catalog, entry, &place, error) || !place_name(catalog, &place, &name, error))
        return false;
    char text[GAMMAFS_MAX_NAME + 1];
    terminate_name(name, text);
    bool is_open = false;
    for (const struct rule *rule = scope->rules; rule < scope->rules + scope->rule_count; rule++) {
        enum filter_reach *reach = &scope->filter_reaches[rule->filter];
        if (*reach != FILTER_MATCHES && glob_fits_name(&rule->glob, text) &&
            (place.is_directory || S_ISREG(place_mode(catalog, &place, error))) &&
            find_path(scope, &place, error) &&
            glob_matches(&rule->glob, buffer_bytes(&scope->path)))
            *reach = acts_on_type(scope, rule, place.is_directory) ? FILTER_MATCHES
                                                                   : FILTER_MATCHES_WRONG_TYPE;
        is_open |= *reach != FILTER_MATCHES;
    }
    return is_open;
}

/* Whether each component of the glob fits some name of the image. The caller checks `error`. */
static bool fits_names(const struct catalog *catalog, const struct glob *glob, gammafs_error *error)
{
    const uint64_t count = catalog->names.starts.count - 1;
    bool fits = glob->components.length > 0;
    for (size_t start = 0; fits && start < glob->components.length;) {
        const char *component = (const char *)glob->components.bytes + start;
        char text[GAMMAFS_MAX_NAME + 1];
        gammafs_bytes name;
        fits = false;
        for (uint64_t number = 0;
             !fits && number < count && catalog_name_at(catalog, number, &name, error); number++)
            fits = fnmatch(component, terminate_name(name, text), 0) == 0;
        start += strlen(component) + 1;
    }
    return fits;
}

bool scope_try_filters(struct scope *scope, gammafs_error *error)
{
    if (scope->entries > MAX_TRIED_ENTRIES) {
        for (size_t index = 0; index < scope->rule_count && !failed(error); index++) {
            enum filter_reach *reach = &scope->filter_reaches[scope->rules[index].filter];
            if (*reach != FILTER_MATCHES &&
                fits_names(scope->image->catalog, &scope->rules[index].glob, error))
                *reach = FILTER_MATCHES;
        }
    } else if (scope->rule_count > 0) {
        gammafs_entry entry = scope_next_entry(scope, scope->first);
        while (entry < scope->end && try_entry(scope, entry, error) && !failed(error))
            entry = scope_next_entry(scope, entry + 1);
    }
    return !failed(error);
}

bool scope_append_class(const struct scope *scope, gammafs_bytes name, struct buffer *digits,
                        gammafs_error *error)
{
    char text[GAMMAFS_MAX_NAME + 1];
    terminate_name(name, text);
    for (size_t index = 0; index < scope->rule_count; index++)
        if (!glob_append_class(&scope->rules[index].glob, text, digits, error))
            return false;
    return true;
}

uint64_t scope_bytes(const struct scope *scope, gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    const uint64_t text_bytes = text_index_length(image->index);
    gammafs_info info = {0};
    catalog_describe(image->catalog, &info);
    if (scope->entries > MAX_MEASURED_ENTRIES || scope->entries + 1 == info.entries)
        return text_bytes;
    uint64_t bytes = 0;
    const struct candidates scan = {0};
    struct file_cursor cursor;
    file_cursor_start(&cursor, image->catalog, &scan, scope->ranges, scope->range_count, error);
    while (!failed(error) && file_cursor_has_more(&cursor) && bytes < text_bytes) {
        const uint64_t number = file_cursor_next(&cursor, error).key;
        struct content content = {0};
        if (number != CONTENT_NONE && content_get(image->contents, number, &content, error))
            bytes += content.text_length;
    }
    file_cursor_free(&cursor);
    return minimum(bytes, text_bytes);
}
