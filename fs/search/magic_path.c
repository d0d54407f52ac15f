/* The names of modes and views, and the query that a path below `.search` stands for. */
#include "search/magic_path.h"

#include "parsing.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

/* Each mode takes four bits of a magic_modes, the last one entered the lowest. */
enum mode {
    MODE_NONE,
    MODE_ESCAPED,
    MODE_NOCASE,
    MODE_REGEX,
    MODE_DNA,
    MODE_MISMATCHES /* plus the digit */
};

enum {
    MODE_BITS = 4,
    MODE_MASK = (1 << MODE_BITS) - 1
};

_Static_assert(MODE_MISMATCHES + 9 <= MODE_MASK, "every mode fits its bits");
_Static_assert(MODE_MISMATCHES *MODE_BITS <= INODE_MODES_BITS, "all modes fit at once");

static const char mismatches_prefix[] = ".mismatches=";

static const char *const mode_names[MODE_MISMATCHES] = {
    [MODE_ESCAPED] = ".escaped",
    [MODE_NOCASE] = ".nocase",
    [MODE_REGEX] = ".regex",
    [MODE_DNA] = ".dna",
};

#define MESSAGES_NAME ".messages"

/* These modes, and those with a value in take_name(), can only follow the pattern. Before it, each
 * would be taken for the pattern. */
static const struct late_mode {
    const char *name;
    uint32_t mode;
} late_modes[] = {{".word", GAMMAFS_MODE_WORD},          {".unicode", GAMMAFS_MODE_UNICODE},
                  {".crlf", GAMMAFS_MODE_CRLF},          {".multiline", GAMMAFS_MODE_MULTILINE},
                  {".sequence", GAMMAFS_MODE_SEQUENCE},  {".circular", GAMMAFS_MODE_CIRCULAR},
                  {MESSAGES_NAME, GAMMAFS_MODE_MESSAGES}};

static const char matches_name[] = ".matches";

/* The number of a view in a mount is its place here. Some views of the command have no name. */
static const struct named_view {
    const char *name;
    gammafs_view view;
    bool json;
} views[] = {
    [MAGIC_VIEW_HITS] = {".hits", .view = GAMMAFS_VIEW_HITS},
    [MAGIC_VIEW_ERROR] = {.name = ".error"},
    [MAGIC_VIEW_NOTES] = {".notes", .view = GAMMAFS_VIEW_NOTES},
    {".lines", .view = GAMMAFS_VIEW_LINES},
    {".files", .view = GAMMAFS_VIEW_FILES},
    {".count", .view = GAMMAFS_VIEW_COUNT},
    {".summary", .view = GAMMAFS_VIEW_SUMMARY},
    {".history", .view = GAMMAFS_VIEW_HISTORY},
    {".history.json", .view = GAMMAFS_VIEW_HISTORY, .json = true},
    {".log", .view = GAMMAFS_VIEW_LOG},
    {".log.json", .view = GAMMAFS_VIEW_LOG, .json = true},
    {".json", .view = GAMMAFS_VIEW_JSON},
    {".bed", .view = GAMMAFS_VIEW_BED},
    {".records", .view = GAMMAFS_VIEW_RECORDS},
    {".table", .view = GAMMAFS_VIEW_TABLE},
    {".fasta", .view = GAMMAFS_VIEW_FASTA},
};

_Static_assert(sizeof views / sizeof *views <= MAGIC_MAX_VIEWS, "every view has a number");

/* The code of `mode` among `modes`, with its digit, or MODE_NONE. */
static uint32_t find_mode(magic_modes modes, enum mode mode)
{
    for (; modes != 0; modes = magic_modes_above(modes)) {
        const uint32_t code = modes & MODE_MASK;
        if (code == mode || (mode == MODE_MISMATCHES && code > mode))
            return code;
    }
    return MODE_NONE;
}

static enum magic_step enter_mode(magic_modes *modes, enum mode mode, uint32_t digit)
{
    if (find_mode(*modes, mode) != MODE_NONE)
        return MAGIC_STEP_BAD_MODE;
    *modes = *modes << MODE_BITS | (mode + digit);
    return MAGIC_STEP_MODE;
}

enum magic_step magic_step(magic_modes *modes, const char *name)
{
    if (strcmp(name, MAGIC_HELP_NAME) == 0)
        return MAGIC_STEP_HELP;
    for (enum mode mode = MODE_ESCAPED; mode < MODE_MISMATCHES; mode++)
        if (strcmp(name, mode_names[mode]) == 0)
            return enter_mode(modes, mode, 0);
    if (has_prefix(name, mismatches_prefix)) {
        const char *digit = name + sizeof mismatches_prefix - 1;
        if (digit[0] < '0' || digit[0] > '9' || digit[1] != '\0')
            return MAGIC_STEP_BAD_MODE;
        return enter_mode(modes, MODE_MISMATCHES, (uint32_t)(digit[0] - '0'));
    }
    const size_t limit = find_mode(*modes, MODE_ESCAPED) ? MAGIC_MAX_NAME : MAGIC_MAX_PATTERN;
    return strlen(name) > limit ? MAGIC_STEP_TOO_LONG : MAGIC_STEP_PATTERN;
}

magic_modes magic_modes_above(magic_modes modes)
{
    return modes >> MODE_BITS;
}

static bool apply_modes(gammafs_query *query, magic_modes modes, gammafs_error *error)
{
    if (find_mode(modes, MODE_NOCASE))
        query->modes |= GAMMAFS_MODE_NOCASE;
    if (find_mode(modes, MODE_REGEX))
        query->modes |= GAMMAFS_MODE_REGEX;
    if (find_mode(modes, MODE_DNA) ||
        (query->modes & (GAMMAFS_MODE_EDITS | GAMMAFS_MODE_AMPLICONS | GAMMAFS_MODE_SCREEN)) != 0)
        query->modes |= GAMMAFS_MODE_DNA;

    const uint32_t mismatches = find_mode(modes, MODE_MISMATCHES);
    if (mismatches == MODE_NONE)
        return true;
    if ((query->modes & GAMMAFS_MODE_DNA) == 0)
        return fail(error, GAMMAFS_ERROR_PATTERN, ".mismatches=K works only after .dna");
    query->mismatches = mismatches - MODE_MISMATCHES;
    return true;
}

const char *magic_unescape_glob(char *glob)
{
    char *end = glob;
    for (const char *next = glob; *next != '\0'; end++) {
        const bool is_slash = strncasecmp(next, "%2F", 3) == 0;
        const size_t length = is_slash || strncmp(next, "%25", 3) == 0 ? 3 : 1;
        *end = *next;
        if (is_slash)
            *end = '/';
        next += length;
    }
    *end = '\0';
    return glob;
}

static enum magic_step set_mode(gammafs_query *query, uint32_t mode)
{
    const bool is_new = (query->modes & mode) == 0;
    query->modes |= mode;
    return is_new ? MAGIC_STEP_MODE : MAGIC_STEP_BAD_MODE;
}

static enum magic_step set_percentage(gammafs_query *query, const char *text, double *value)
{
    query->modes |= GAMMAFS_MODE_SCREEN;
    const bool is_good =
        *value < 0 && parse_percentage(text, value) && !looks_like_fraction(text, *value);
    return is_good ? MAGIC_STEP_MODE : MAGIC_STEP_BAD_MODE;
}

static void extend_pattern(struct magic_query *magic, const char *text)
{
    memcpy(magic->bytes + magic->pattern.length, text, strlen(text) + 1);
    magic->pattern.length += strlen(text);
}

static enum magic_step add_condition(gammafs_pattern patterns[MAGIC_MAX_GLOBS], size_t *count,
                                     const char *text)
{
    if (*count == MAGIC_MAX_GLOBS)
        return MAGIC_STEP_TOO_LONG;
    patterns[(*count)++] =
        (gammafs_pattern){.bytes = (const uint8_t *)text, .length = strlen(text)};
    return MAGIC_STEP_MODE;
}

/* Takes one name after the pattern. A mode that could also stand before it goes into `*modes`. */
static enum magic_step take_name(struct magic_query *magic, magic_modes *modes, char *name)
{
    gammafs_query *query = &magic->query;
    for (size_t index = 0; index < sizeof late_modes / sizeof *late_modes; index++)
        if (strcmp(name, late_modes[index].name) == 0)
            return set_mode(query, late_modes[index].mode);
    char *value = name + strcspn(name, "=") + 1;
    if (has_prefix(name, ".glob=")) {
        if (query->filter_count == MAGIC_MAX_GLOBS)
            return MAGIC_STEP_TOO_LONG;
        magic->filters[query->filter_count++] =
            (gammafs_name_filter){magic_unescape_glob(value), GAMMAFS_FILTER_GLOB};
        return MAGIC_STEP_MODE;
    }
    if (has_prefix(name, ".snapshots=")) {
        if (query->snapshot_count == MAGIC_MAX_GLOBS)
            return MAGIC_STEP_TOO_LONG;
        magic->snapshots[query->snapshot_count++] = value;
        return MAGIC_STEP_MODE;
    }
    if (has_prefix(name, ".ancestors=")) {
        if (magic->selection.ancestor_count == MAGIC_MAX_GLOBS)
            return MAGIC_STEP_TOO_LONG;
        magic->ancestors[magic->selection.ancestor_count++] = value;
        query->selection = &magic->selection;
        return MAGIC_STEP_MODE;
    }
    if (has_prefix(name, ".and="))
        return add_condition(magic->required, &magic->conditions.required_count, value);
    if (has_prefix(name, ".not="))
        return add_condition(magic->forbidden, &magic->conditions.forbidden_count, value);
    if (has_prefix(name, ".encoding=")) {
        const bool is_new = query->encoding == NULL;
        query->encoding = value;
        return is_new ? MAGIC_STEP_MODE : MAGIC_STEP_BAD_MODE;
    }
    if (has_prefix(name, ".edits="))
        return parse_count(value, &query->edits) ? set_mode(query, GAMMAFS_MODE_EDITS)
                                                 : MAGIC_STEP_BAD_MODE;
    if (has_prefix(name, ".identity="))
        return set_percentage(query, value, &magic->screening.identity);
    if (has_prefix(name, ".coverage="))
        return set_percentage(query, value, &magic->screening.coverage);
    if (has_prefix(name, ".max-length=")) {
        const bool is_good = query->max_length == 0 && parse_count(value, &query->max_length);
        return is_good && query->max_length > 0 ? MAGIC_STEP_MODE : MAGIC_STEP_BAD_MODE;
    }
    if (has_prefix(name, ".amplicons=")) {
        magic->reverse = value;
        return set_mode(query, GAMMAFS_MODE_AMPLICONS);
    }
    if (has_prefix(name, ".more=")) {
        extend_pattern(magic, value);
        return MAGIC_STEP_MODE;
    }
    const enum magic_step step =
        strcmp(name, matches_name) == 0 ? MAGIC_STEP_MODE : magic_step(modes, name);
    return step == MAGIC_STEP_MODE || step == MAGIC_STEP_BAD_MODE ? step : MAGIC_STEP_OTHER;
}

/* Splits `magic->names` at its slashes, and stops at the first name that is no mode. */
static enum magic_step take_names(struct magic_query *magic, magic_modes *modes)
{
    magic->query = (gammafs_query){.patterns = &magic->pattern,
                                   .pattern_count = 1,
                                   .filters = magic->filters,
                                   .snapshots = magic->snapshots,
                                   .screening = &magic->screening,
                                   .conditions = &magic->conditions};
    magic->conditions =
        (gammafs_conditions){.required = magic->required, .forbidden = magic->forbidden};
    magic->selection = (gammafs_selection){.ancestors = magic->ancestors};
    magic->screening = (gammafs_screening){.identity = -1, .coverage = -1};
    char *rest = magic->names;
    magic->pattern = (gammafs_pattern){.bytes = magic->bytes};
    magic->reverse = NULL;
    extend_pattern(magic, strsep(&rest, "/"));
    enum magic_step step = MAGIC_STEP_MODE;
    while (rest != NULL && step == MAGIC_STEP_MODE)
        step = take_name(magic, modes, strsep(&rest, "/"));
    return step;
}

enum magic_step magic_follow(magic_modes modes, char path[MAGIC_MAX_PATH + 1], const char *name)
{
    struct magic_query magic;
    if (name[0] != '.')
        return MAGIC_STEP_OTHER;
    if ((size_t)snprintf(magic.names, sizeof magic.names, "%s/%s", path, name) > MAGIC_MAX_PATH) {
        uint32_t view;
        return magic_view(name, &view) ? MAGIC_STEP_OTHER : MAGIC_STEP_TOO_LONG;
    }
    const enum magic_step step = take_names(&magic, &modes);
    if (step == MAGIC_STEP_MODE)
        memcpy(stpcpy(path + strlen(path), "/"), name, strlen(name) + 1);
    return step;
}

bool magic_is_matches(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL && strcmp(slash + 1, matches_name) == 0;
}

bool magic_matches_messages(const char *path)
{
    return strstr(path, "/" MESSAGES_NAME "/") != NULL;
}

static void settle_primers(struct magic_query *magic)
{
    gammafs_normalise_primer(magic->bytes, &magic->pattern.length);
    if (magic->reverse == NULL)
        return;
    uint8_t *reverse = (uint8_t *)magic->reverse;
    magic->pair[0] = magic->pattern;
    magic->pair[1] = (gammafs_pattern){.bytes = reverse, .length = strlen(magic->reverse)};
    gammafs_normalise_primer(reverse, &magic->pair[1].length);
    magic->query.patterns = magic->pair;
    magic->query.pattern_count = 2;
}

/* Reads the patterns of conditions as the pattern itself is read: unescaped, and as primers. */
static bool settle_conditions(struct magic_query *magic, magic_modes modes,
                              gammafs_pattern *patterns, size_t count, gammafs_error *error)
{
    uint8_t *names = (uint8_t *)magic->names;
    for (gammafs_pattern *pattern = patterns; pattern < patterns + count; pattern++) {
        uint8_t *bytes = names + (pattern->bytes - names);
        if (find_mode(modes, MODE_ESCAPED) &&
            gammafs_unescape(bytes, &pattern->length, error) != GAMMAFS_OK)
            return false;
        if ((magic->query.modes & GAMMAFS_MODE_DNA) != 0)
            gammafs_normalise_primer(bytes, &pattern->length);
    }
    return true;
}

bool magic_query_init(struct magic_query *magic, magic_modes modes, const char *path,
                      gammafs_error *error)
{
    (void)snprintf(magic->names, sizeof magic->names, "%s", path);
    if (take_names(magic, &modes) != MAGIC_STEP_MODE)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "a name after the pattern is no mode");
    if (magic->screening.identity < 0)
        magic->screening.identity = GAMMAFS_DEFAULT_PERCENT;
    if (magic->screening.coverage < 0)
        magic->screening.coverage = GAMMAFS_DEFAULT_PERCENT;
    if (!find_mode(modes, MODE_ESCAPED))
        magic->query.modes |= GAMMAFS_MODE_DETECT_UNICODE;
    else if (gammafs_unescape(magic->bytes, &magic->pattern.length, error) != GAMMAFS_OK)
        return false;
    if (!apply_modes(&magic->query, modes, error))
        return false;
    if ((magic->query.modes & GAMMAFS_MODE_DNA) != 0)
        settle_primers(magic);
    const gammafs_conditions *conditions = &magic->conditions;
    return settle_conditions(magic, modes, magic->required, conditions->required_count, error) &&
           settle_conditions(magic, modes, magic->forbidden, conditions->forbidden_count, error);
}

bool magic_view(const char *name, uint32_t *view)
{
    for (*view = 0; *view < sizeof views / sizeof *views; ++*view)
        if (strcmp(name, views[*view].name) == 0)
            return true;
    return false;
}

gammafs_view_options magic_view_options(uint32_t view)
{
    return (gammafs_view_options){.view = views[view].view, .json = views[view].json};
}
