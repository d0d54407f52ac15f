/* The names of modes and views, and the query that a path below `.search` stands for. */
#include "magic_path.h"

#include "failure.h"

#include <string.h>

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
_Static_assert(MODE_MISMATCHES *MODE_BITS <= MAGIC_MODES_BITS, "all modes fit at once");

static const char mismatches_prefix[] = ".mismatches=";

static const char *const mode_names[MODE_MISMATCHES] = {
    [MODE_ESCAPED] = ".escaped",
    [MODE_NOCASE] = ".nocase",
    [MODE_REGEX] = ".regex",
    [MODE_DNA] = ".dna",
};

/* GAMMAFS_VIEW_QUIET has no name: it writes nothing. */
static const char *const view_names[MAGIC_VIEW_COUNT] = {
    [GAMMAFS_VIEW_HITS] = ".hits",       [GAMMAFS_VIEW_LINES] = ".lines",
    [GAMMAFS_VIEW_FILES] = ".files",     [GAMMAFS_VIEW_COUNT] = ".count",
    [GAMMAFS_VIEW_SUMMARY] = ".summary", [GAMMAFS_VIEW_HISTORY] = ".history",
    [GAMMAFS_VIEW_JSON] = ".json",       [GAMMAFS_VIEW_BED] = ".bed",
    [GAMMAFS_VIEW_NOTES] = ".notes",     [MAGIC_VIEW_ERROR] = ".error",
};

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
    if (strncmp(name, mismatches_prefix, sizeof mismatches_prefix - 1) == 0) {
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
    if (find_mode(modes, MODE_DNA))
        query->modes |= GAMMAFS_MODE_DNA;

    const uint32_t mismatches = find_mode(modes, MODE_MISMATCHES);
    if (mismatches == MODE_NONE)
        return true;
    if (!find_mode(modes, MODE_DNA))
        return fail(error, GAMMAFS_ERROR_PATTERN, ".mismatches=K works only after .dna");
    query->mismatches = mismatches - MODE_MISMATCHES;
    return true;
}

bool magic_query_init(struct magic_query *magic, magic_modes modes, const char *name,
                      gammafs_error *error)
{
    size_t length = strnlen(name, sizeof magic->bytes);
    memcpy(magic->bytes, name, length);
    if (find_mode(modes, MODE_ESCAPED) &&
        gammafs_unescape(magic->bytes, &length, error) != GAMMAFS_OK)
        return false;
    magic->pattern = (gammafs_pattern){.bytes = magic->bytes, .length = length};
    magic->query = (gammafs_query){.patterns = &magic->pattern, .pattern_count = 1};
    return apply_modes(&magic->query, modes, error);
}

bool magic_view(const char *name, uint32_t *view)
{
    for (*view = 0; *view < MAGIC_VIEW_COUNT; ++*view)
        if (view_names[*view] != NULL && strcmp(name, view_names[*view]) == 0)
            return true;
    return false;
}
