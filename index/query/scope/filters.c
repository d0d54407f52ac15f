/* Applies a query's name filters: -g as ripgrep does, and --include and --exclude as grep does. */
#include "query/scope/scope.h"

#include "query/scope/glob.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* At most this many entries are walked to learn whether a filter matches anything. */
    MAX_TRIED_ENTRIES = 32768
};

/* A filter of the query, or one alternative of the braces in it. */
struct filter_rule {
    struct glob glob;
    uint32_t kind;
    bool is_negated; /* of GAMMAFS_FILTER_GLOB */
    size_t filter;   /* its index in the query */
};

/* ---- Whether the filters admit an entry ---- */

/* Sets scope->path as globs take it, with a NUL after each component. It may be just the name. */
static bool find_path(struct scope *scope, gammafs_entry entry, gammafs_bytes name,
                      gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    struct buffer *path = &scope->path;
    path->length = 0;
    if (scope->needs_paths ? !catalog_append_path(catalog, scope->base, entry, path, error)
                           : !append_bytes(path, name.bytes, name.length, error))
        return false;
    for (size_t index = 0; scope->needs_paths && index < path->length; index++)
        path->bytes[index] = path->bytes[index] == '/' ? '\0' : path->bytes[index];
    return append_bytes(path, "", 1, error);
}

/* Unlike in grep, an --exclude with a '/' also excludes everything below its match. */
static bool filter_matches(const struct filter_rule *rule, gammafs_bytes path)
{
    const struct glob *glob = &rule->glob;
    if (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
        return glob_matches(glob, path);
    if (glob->names_directory)
        return glob_matches_above(glob, path);
    return glob_matches(glob, path) ||
           (glob->matches_paths && rule->kind == GAMMAFS_FILTER_EXCLUDE &&
            glob_matches_above(glob, path));
}

/*
 * As in grep: the last filter that matches decides. An entry that none matches is admitted, unless
 * the first filter is an --include.
 */
static bool filters_admit(struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct filter_rule *rule = &scope->rules[index];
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
static bool acts_on_type(const struct scope *scope, const struct filter_rule *rule,
                         bool is_directory)
{
    if (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
        return is_directory;
    if (!is_directory)
        return !rule->glob.names_directory;
    if (rule->kind != GAMMAFS_FILTER_GLOB)
        return rule->glob.names_directory ||
               (rule->glob.matches_paths && rule->kind == GAMMAFS_FILTER_EXCLUDE);
    /* A glob without '!' can only let a search back into a directory that an earlier one shut. */
    for (const struct filter_rule *earlier = scope->rules; earlier <= rule; earlier++)
        if (earlier->is_negated)
            return true;
    return false;
}

/* As in ripgrep: the last glob that matches decides, and one without '!' keeps other files out. */
static bool globs_admit(struct scope *scope, gammafs_bytes path, bool is_directory)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct filter_rule *rule = &scope->rules[index];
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

/* Whether the filters let an entry through, whatever they say of the directories above it. */
static bool admits_name(struct scope *scope, const struct path_step *step, gammafs_error *error)
{
    if (!find_path(scope, step->entry, step->name, error))
        return false;
    const gammafs_bytes path = buffer_bytes(&scope->path);
    return filters_admit(scope, path, step->is_directory) &&
           globs_admit(scope, path, step->is_directory);
}

static bool admits_cursor(struct scope *scope, const struct cursor *cursor, bool is_directory,
                          gammafs_error *error)
{
    struct path_step step = {.entry = cursor->entry, .is_directory = is_directory};
    return cursor_name(cursor, &step.name, error) && admits_name(scope, &step, error);
}

static bool admits_directory(struct scope *scope, gammafs_entry directory, gammafs_error *error)
{
    if (directory != scope->directory) {
        gammafs_entry above = directory;
        struct cursor cursor;
        while (above > scope->base && cursor_open(&cursor, scope->image->catalog, above, error) &&
               admits_cursor(scope, &cursor, true, error))
            above = cursor.parent;
        scope->directory = directory;
        scope->directory_admitted = above <= scope->base;
    }
    return scope->directory_admitted;
}

bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    struct cursor file;
    return scope->rule_count == 0 || (cursor_open(&file, scope->image->catalog, entry, error) &&
                                      admits_directory(scope, file.parent, error) &&
                                      admits_cursor(scope, &file, false, error));
}

/* ---- Classes of paths (see catalog/fold.h) ---- */

/* Appends a key for the name. Names that all filters treat alike get the same key. */
static enum flow extend_filtered(void *context, const struct path_step *step, struct buffer *class,
                                 gammafs_error *error)
{
    struct scope *scope = context;
    if (scope->rule_count > 0 && !admits_name(scope, step, error))
        return failed(error) ? FLOW_FAILED : FLOW_STOP;
    char text[GAMMAFS_MAX_NAME + 1];
    for (size_t index = 0; scope->needs_paths && index < scope->rule_count; index++)
        if (!glob_append_class(&scope->rules[index].glob, catalog_name_text(step->name, text),
                               class, error))
            return FLOW_FAILED;
    return FLOW_CONTINUE;
}

/* Keeps whole names, each after a '/'. The name of a snapshot is no part of the path inside it. */
static enum flow extend_path(void *context, const struct path_step *step, struct buffer *class,
                             gammafs_error *error)
{
    struct scope *scope = context;
    if (step->is_first)
        return extend_filtered(scope, step, class, error);
    if (scope->rule_count > 0 && !admits_name(scope, step, error))
        return failed(error) ? FLOW_FAILED : FLOW_STOP;
    return flow_after(append_byte(class, '/', error) &&
                      append_bytes(class, step->name.bytes, step->name.length, error));
}

struct path_classes scope_classes_with_paths(struct scope *scope)
{
    return (struct path_classes){.extend = extend_path, .context = scope};
}

gammafs_bytes scope_path_in_class(gammafs_bytes class)
{
    const uint8_t *slash = memchr(class.bytes, '/', class.length);
    if (slash == NULL)
        return bytes_of(".");
    return (gammafs_bytes){slash + 1, class.length - (size_t)(slash + 1 - class.bytes)};
}

/* ---- Whether each filter matches anything, for the notes ---- */

/* Tries the filters on an entry. True if one still has no match. The caller checks `error`. */
static bool try_entry(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = scope->image->catalog;
    struct cursor cursor;
    gammafs_bytes name;
    if (!cursor_open(&cursor, catalog, entry, error) || !cursor_name(&cursor, &name, error))
        return false;
    char text[GAMMAFS_MAX_NAME + 1];
    catalog_name_text(name, text);
    bool is_open = false;
    for (const struct filter_rule *rule = scope->rules; rule < scope->rules + scope->rule_count;
         rule++) {
        enum filter_reach *reach = &scope->filter_reaches[rule->filter];
        if (*reach != FILTER_MATCHES && glob_fits_name(&rule->glob, text) &&
            (cursor.is_directory || S_ISREG(cursor_mode(&cursor, error))) &&
            find_path(scope, entry, name, error) &&
            glob_matches(&rule->glob, buffer_bytes(&scope->path)))
            *reach = acts_on_type(scope, rule, cursor.is_directory) ? FILTER_MATCHES
                                                                    : FILTER_MATCHES_WRONG_TYPE;
        is_open |= *reach != FILTER_MATCHES;
    }
    return is_open;
}

/* Whether each component of the glob fits some name of the image. The caller checks `error`. */
static bool fits_names(const struct catalog *catalog, const struct glob *glob, gammafs_error *error)
{
    const uint64_t count = catalog_name_count(catalog);
    bool fits = glob->components.length > 0;
    for (size_t start = 0; fits && start < glob->components.length;) {
        const char *component = (const char *)glob->components.bytes + start;
        char text[GAMMAFS_MAX_NAME + 1];
        gammafs_bytes name;
        fits = false;
        for (uint64_t number = 0;
             !fits && number < count && catalog_name_at(catalog, number, &name, error); number++)
            fits = fnmatch(component, catalog_name_text(name, text), 0) == 0;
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

/* ---- From the query to the rules ---- */

struct rule_source {
    struct scope *scope;
    struct filter_rule model;
};

static bool add_rule(void *context, const char *text, gammafs_error *error)
{
    const struct rule_source *source = context;
    struct scope *scope = source->scope;
    if (!reserve(&scope->rules, &scope->rule_capacity, scope->rule_count + 1, sizeof *scope->rules,
                 error))
        return false;
    struct filter_rule *rule = &scope->rules[scope->rule_count++];
    *rule = source->model;
    const bool compiled = glob_compile(&rule->glob, text, error);
    scope->needs_paths |= rule->glob.matches_paths || rule->glob.names_directory;
    return compiled;
}

bool scope_add_filters(struct scope *scope, const gammafs_query *query, gammafs_error *error)
{
    if (query->filter_count == 0)
        return true;
    scope->classes = (struct path_classes){.extend = extend_filtered, .context = scope};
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

void scope_free_filters(struct scope *scope)
{
    for (size_t index = 0; index < scope->rule_count; index++)
        glob_free(&scope->rules[index].glob);
    free(scope->rules);
    free(scope->filter_reaches);
    buffer_free(&scope->path);
    path_classes_free(&scope->classes);
}
