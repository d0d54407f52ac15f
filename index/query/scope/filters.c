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
    size_t state;    /* the offset of its part in the state of the filters */
};

struct filtered_directory {
    struct cursor cursor;
    bool is_admitted; /* and so are all directories above it */
};

/* An entry as the filters see it. */
struct filtered_name {
    const uint8_t *state; /* of its directory */
    const char *text;
    bool is_directory;
};

/* ---- The state of the filters in a directory: all that they need to know of its path ---- */

/*
 * Whether the rule also matches every file below a directory that its glob matches. Unlike in grep,
 * an --exclude with a '/' does. The state of such a rule is that of its glob, and then a byte that
 * tells whether the glob has matched a directory of the path.
 */
static bool reaches_below(const struct filter_rule *rule)
{
    return rule->kind != GAMMAFS_FILTER_GLOB && rule->kind != GAMMAFS_FILTER_EXCLUDE_DIRECTORY &&
           (rule->glob.names_directory ||
            (rule->glob.matches_paths && rule->kind == GAMMAFS_FILTER_EXCLUDE));
}

static bool glob_matches_name(const struct filter_rule *rule, struct filtered_name name)
{
    return glob_matches(&rule->glob, name.state + rule->state, name.text);
}

/* Appends the state of the base. It reserves a byte more, so that `out` has bytes to point to. */
static bool append_first_state(const struct scope *scope, struct buffer *out, gammafs_error *error)
{
    if (!buffer_reserve(out, out->length + scope->state_bytes + 1, error))
        return false;
    uint8_t *state = memset(out->bytes + out->length, 0, scope->state_bytes);
    out->length += scope->state_bytes;
    for (size_t index = 0; index < scope->rule_count; index++)
        glob_enter(&scope->rules[index].glob, state + scope->rules[index].state, "", true);
    return true;
}

/* A glob of paths may start in the base, or in a child of the base, which is a snapshot. */
static void enter_directory(const struct scope *scope, uint8_t *state, const char *name,
                            bool is_snapshot)
{
    for (size_t index = 0; index < scope->rule_count; index++) {
        const struct filter_rule *rule = &scope->rules[index];
        uint8_t *own = state + rule->state;
        if (reaches_below(rule) && glob_matches(&rule->glob, own, name))
            own[rule->glob.state_bytes] = 1;
        glob_enter(&rule->glob, own, name, is_snapshot);
    }
}

/* ---- Whether the filters admit an entry ---- */

static bool filter_matches(const struct filter_rule *rule, struct filtered_name name)
{
    if (reaches_below(rule) && name.state[rule->state + rule->glob.state_bytes] != 0)
        return true;
    return (name.is_directory || !rule->glob.names_directory) && glob_matches_name(rule, name);
}

/*
 * As in grep: the last filter that matches decides. An entry that none matches is admitted, unless
 * the first filter is an --include.
 */
static bool filters_admit(struct scope *scope, struct filtered_name name)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct filter_rule *rule = &scope->rules[index];
        if (rule->kind == GAMMAFS_FILTER_GLOB ||
            (rule->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY) != name.is_directory)
            continue;
        const bool includes = rule->kind == GAMMAFS_FILTER_INCLUDE;
        if (filter_matches(rule, name)) {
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
        return reaches_below(rule);
    /* A glob without '!' can only let a search back into a directory that an earlier one shut. */
    for (const struct filter_rule *earlier = scope->rules; earlier <= rule; earlier++)
        if (earlier->is_negated)
            return true;
    return false;
}

/* As in ripgrep: the last glob that matches decides, and one without '!' keeps other files out. */
static bool globs_admit(struct scope *scope, struct filtered_name name)
{
    bool admitted = true;
    for (size_t index = scope->rule_count; index-- > 0;) {
        const struct filter_rule *rule = &scope->rules[index];
        if (rule->kind != GAMMAFS_FILTER_GLOB)
            continue;
        if (acts_on_type(scope, rule, name.is_directory) && glob_matches_name(rule, name)) {
            scope->filter_reaches[rule->filter] = FILTER_MATCHES;
            return !rule->is_negated;
        }
        admitted &= name.is_directory || rule->is_negated;
    }
    return admitted;
}

/* Whether the filters let an entry through, whatever they say of the directories above it. */
static bool admits_name(struct scope *scope, struct filtered_name name)
{
    return filters_admit(scope, name) && globs_admit(scope, name);
}

/* ---- The way down to an entry. Entries come in order, so most of the way stays the same ---- */

static struct filtered_directory *last_directory(const struct scope *scope)
{
    return &scope->directories[scope->directory_count - 1];
}

static bool push_directory(struct scope *scope, struct filtered_directory directory,
                           gammafs_error *error)
{
    if (!reserve(&scope->directories, &scope->directory_capacity, scope->directory_count + 1,
                 sizeof directory, error))
        return false;
    scope->directories[scope->directory_count++] = directory;
    return true;
}

static bool push_base(struct scope *scope, gammafs_error *error)
{
    struct filtered_directory base = {.is_admitted = true};
    scope->states.length = 0;
    return cursor_open(&base.cursor, scope->image->catalog, scope->base, error) &&
           append_first_state(scope, &scope->states, error) && push_directory(scope, base, error);
}

/* `cursor` and `name` are those of a child of the last directory. */
static bool push_child(struct scope *scope, const struct cursor *cursor, struct filtered_name name,
                       gammafs_error *error)
{
    const struct filtered_directory child = {*cursor, last_directory(scope)->is_admitted &&
                                                          admits_name(scope, name)};
    const size_t start = scope->directory_count * scope->state_bytes;
    scope->states.length = start;
    if (!buffer_reserve(&scope->states, start + scope->state_bytes, error))
        return false;
    uint8_t *state = scope->states.bytes + start;
    memcpy(state, state - scope->state_bytes, scope->state_bytes);
    enter_directory(scope, state, name.text, scope->directory_count == 1);
    return push_directory(scope, child, error);
}

static bool lies_below(const struct cursor *directory, gammafs_entry entry)
{
    return directory->entry < entry && entry < directory->end;
}

/* An entry of the scope, whose directory is the last one. It points into itself. */
struct visited_entry {
    struct cursor cursor;
    struct filtered_name name;
    char text[GAMMAFS_MAX_NAME + 1];
};

static bool visit_entry(struct scope *scope, gammafs_entry entry, struct visited_entry *visited,
                        gammafs_error *error)
{
    if (scope->directory_count == 0 && !push_base(scope, error))
        return false;
    if (!lies_below(&scope->directories->cursor, entry))
        return fail_damaged(error, scope->image->container, "a file lies outside its directory");
    while (!lies_below(&last_directory(scope)->cursor, entry))
        scope->directory_count--;
    struct cursor *cursor = &visited->cursor;
    *cursor = last_directory(scope)->cursor;
    gammafs_bytes name;
    while (cursor_step_towards(cursor, entry, error) && cursor_name(cursor, &name, error)) {
        visited->name = (struct filtered_name){
            scope->states.bytes + (scope->directory_count - 1) * scope->state_bytes,
            catalog_name_text(name, visited->text), cursor->is_directory};
        if (cursor->entry == entry)
            return true;
        if (!push_child(scope, cursor, visited->name, error))
            break;
    }
    return false;
}

bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error)
{
    struct visited_entry file;
    return scope->rule_count == 0 ||
           (visit_entry(scope, entry, &file, error) && last_directory(scope)->is_admitted &&
            admits_name(scope, file.name));
}

/* ---- Classes of paths (see catalog/fold.h) ---- */

/* The class of a directory is its state. A file has the class of its directory. */
static enum flow extend_filtered(void *context, const struct path_step *step, struct buffer *class,
                                 gammafs_error *error)
{
    struct scope *scope = context;
    if (scope->rule_count == 0)
        return FLOW_CONTINUE;
    if (class->length == 0 && !append_first_state(scope, class, error))
        return FLOW_FAILED;
    char text[GAMMAFS_MAX_NAME + 1];
    const struct filtered_name name = {class->bytes, catalog_name_text(step->name, text),
                                       step->is_directory};
    if (!admits_name(scope, name))
        return FLOW_STOP;
    if (step->is_directory)
        enter_directory(scope, class->bytes, text, step->is_first);
    return FLOW_CONTINUE;
}

/*
 * Keeps whole names after the state, each after a '/'. The name of a snapshot is no part of the
 * path inside it.
 */
static enum flow extend_path(void *context, const struct path_step *step, struct buffer *class,
                             gammafs_error *error)
{
    const enum flow flow = extend_filtered(context, step, class, error);
    if (flow != FLOW_CONTINUE || step->is_first)
        return flow;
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
    struct visited_entry visited;
    if (!visit_entry(scope, entry, &visited, error))
        return false;
    const struct cursor *cursor = &visited.cursor;
    bool is_open = false;
    for (const struct filter_rule *rule = scope->rules; rule < scope->rules + scope->rule_count;
         rule++) {
        enum filter_reach *reach = &scope->filter_reaches[rule->filter];
        if (*reach != FILTER_MATCHES && glob_matches_name(rule, visited.name) &&
            (cursor->is_directory || S_ISREG(cursor_mode(cursor, error))))
            *reach = acts_on_type(scope, rule, cursor->is_directory) ? FILTER_MATCHES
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
    rule->state = scope->state_bytes;
    scope->state_bytes += rule->glob.state_bytes + reaches_below(rule);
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
    free(scope->directories);
    buffer_free(&scope->states);
    path_classes_free(&scope->classes);
}
