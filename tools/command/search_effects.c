/*
 * An option without a row in `effects` gets a note in every view, which tests/query/effects.sh
 * catches. The notes on modes and filters come from the library, since a mount has those too.
 */
#include "search_effects.h"

#include "command.h"

/* A bit for each view. The JSON forms of a history and a log count as one more. */
enum {
    HITS = 1 << GAMMAFS_VIEW_HITS,
    LINES = 1 << GAMMAFS_VIEW_LINES,
    FILE_LISTS = 1 << GAMMAFS_VIEW_FILES | 1 << GAMMAFS_VIEW_FILES_WITHOUT_MATCH,
    COUNT = 1 << GAMMAFS_VIEW_COUNT,
    SUMMARY = 1 << GAMMAFS_VIEW_SUMMARY,
    HISTORIES = 1 << GAMMAFS_VIEW_HISTORY | 1 << GAMMAFS_VIEW_LOG,
    JSON = 1 << GAMMAFS_VIEW_JSON,
    QUIET = 1 << GAMMAFS_VIEW_QUIET,
    JSON_HISTORIES = 1 << 29,
    EVERY_VIEW = 2 * JSON_HISTORIES - 1,
    ANY_OUTPUT = EVERY_VIEW & ~QUIET,
    LINE_TEXTS = LINES | HISTORIES | JSON_HISTORIES,
    ENDED_LINES = ANY_OUTPUT & ~(JSON | JSON_HISTORIES)
};

static const char *const view_names[] = {[GAMMAFS_VIEW_HITS] = "the list of hits",
                                         [GAMMAFS_VIEW_LINES] = "lines",
                                         [GAMMAFS_VIEW_FILES] = "-l",
                                         [GAMMAFS_VIEW_FILES_WITHOUT_MATCH] = "-L",
                                         [GAMMAFS_VIEW_COUNT] = "-c",
                                         [GAMMAFS_VIEW_SUMMARY] = "--summary",
                                         [GAMMAFS_VIEW_HISTORY] = "--history",
                                         [GAMMAFS_VIEW_LOG] = "--log",
                                         [GAMMAFS_VIEW_JSON] = "--json",
                                         [GAMMAFS_VIEW_BED] = "--bed",
                                         [GAMMAFS_VIEW_RECORDS] = "--records",
                                         [GAMMAFS_VIEW_QUIET] = "-q"};

static const struct effect {
    uint32_t views;
    uint32_t idle_modes; /* beside one of these it has no effect in any view */
    const char *cure;    /* or NULL */
} effects[OPTION_COUNT] = {
    /* Views. The parser refuses two that do not go together, but -q takes the place of any. */
    ['n'] = {LINES},
    ['l'] = {FILE_LISTS},
    ['L'] = {FILE_LISTS},
    ['o'] = {LINE_TEXTS},
    [OPTION_VIMGREP] = {LINES},
    ['c'] = {COUNT},
    [OPTION_SUMMARY] = {ANY_OUTPUT},
    [OPTION_HISTORY] = {ANY_OUTPUT},
    [OPTION_LOG] = {ANY_OUTPUT},
    [OPTION_JSON] = {ANY_OUTPUT},
    [OPTION_BED] = {ANY_OUTPUT},
    [OPTION_RECORDS] = {ANY_OUTPUT},
    ['q'] = {QUIET},
    /* Patterns */
    ['e'] = {EVERY_VIEW},
    ['f'] = {EVERY_VIEW},
    [OPTION_ESCAPED] = {EVERY_VIEW},
    ['i'] = {EVERY_VIEW},
    ['S'] = {EVERY_VIEW},
    [OPTION_KEEP_CASE] = {EVERY_VIEW, GAMMAFS_MODE_DNA},
    ['w'] = {EVERY_VIEW},
    ['x'] = {EVERY_VIEW},
    [OPTION_CRLF] = {EVERY_VIEW},
    ['v'] = {EVERY_VIEW},
    ['F'] = {EVERY_VIEW, GAMMAFS_MODE_DNA},
    ['E'] = {EVERY_VIEW},
    ['G'] = {EVERY_VIEW},
    ['P'] = {EVERY_VIEW},
    [OPTION_UNICODE] = {EVERY_VIEW},
    [OPTION_NO_UNICODE] = {EVERY_VIEW},
    [OPTION_ENCODING] = {EVERY_VIEW},
    /* Genomes */
    [OPTION_DNA] = {EVERY_VIEW},
    [OPTION_MISMATCHES] = {EVERY_VIEW, GAMMAFS_MODE_EDITS},
    [OPTION_EDITS] = {EVERY_VIEW},
    [OPTION_AMPLICONS] = {EVERY_VIEW},
    [OPTION_MAX_LENGTH] = {EVERY_VIEW},
    [OPTION_SEQUENCE] = {EVERY_VIEW},
    /* Files */
    [OPTION_UNDER] = {EVERY_VIEW},
    [OPTION_SNAPSHOTS] = {EVERY_VIEW},
    [OPTION_INCLUDE] = {EVERY_VIEW},
    [OPTION_EXCLUDE] = {EVERY_VIEW},
    [OPTION_EXCLUDE_DIRECTORY] = {EVERY_VIEW},
    ['g'] = {EVERY_VIEW},
    ['I'] = {EVERY_VIEW},
    ['m'] = {ANY_OUTPUT & ~FILE_LISTS},
    /* Output */
    ['A'] = {LINES},
    ['B'] = {LINES},
    ['C'] = {LINES},
    [OPTION_NUMBER] = {LINES},
    ['b'] = {LINES},
    ['h'] = {LINES},
    ['H'] = {ANY_OUTPUT & ~(COUNT | SUMMARY)},
    ['a'] = {LINE_TEXTS},
    [OPTION_WITH_TEXT] = {JSON, .cure = "it serves --json, without --history or --log"},
    ['0'] = {ENDED_LINES},
    ['Z'] = {ENDED_LINES},
    [OPTION_COLOUR] = {HITS | LINES | FILE_LISTS | HISTORIES},
    ['s'] = {EVERY_VIEW},
    [OPTION_STATS] = {EVERY_VIEW},
    ['j'] = {EVERY_VIEW},
    /* What these ask for is what every search does. */
    ['r'] = {EVERY_VIEW},
    ['R'] = {EVERY_VIEW},
    [OPTION_LINE_BUFFERED] = {EVERY_VIEW},
};

/* An option that acts, or asks for nothing, even in a view that it does not serve. */
static bool is_excused(int option, const struct given_options *given,
                       const struct search_options *options)
{
    return (option == 'a' && given->has['I'] &&
            (options->query.modes & GAMMAFS_MODE_SKIP_BINARY) == 0) ||
           (option == 'm' && options->query.max_lines == 0) ||
           (option == OPTION_COLOUR && !options->forces_colour);
}

/* What the option has no effect with, or NULL. */
static const char *find_obstacle(int option, const struct search_options *options)
{
    const gammafs_view_options *view = &options->view;
    const bool is_json_history = view->json && view->view != GAMMAFS_VIEW_QUIET;
    const uint32_t bit = is_json_history ? JSON_HISTORIES : 1U << view->view;
    const uint32_t modes = options->query.modes & effects[option].idle_modes;
    if (modes != 0)
        return modes == GAMMAFS_MODE_EDITS ? "--edits" : "--dna";
    if ((effects[option].views & bit) == 0 && is_json_history)
        return view->view == GAMMAFS_VIEW_LOG ? "--log --json" : "--history --json";
    if ((effects[option].views & bit) == 0)
        return view_names[view->view];
    if (option == 'o' && bit != LINES && (options->query.modes & GAMMAFS_MODE_INVERT) != 0)
        return "-v, whose lines hold no match to follow";
    return NULL;
}

void search_note_idle_options(const struct given_options *given,
                              const struct search_options *options)
{
    for (int option = 0; option < OPTION_COUNT; option++) {
        const char *obstacle = given->has[option] ? find_obstacle(option, options) : NULL;
        if (obstacle == NULL || is_excused(option, given, options))
            continue;
        const char letter[] = {(char)option, '\0'};
        const char *name = given->long_names[option];
        const char *cure = effects[option].cure;
        report("%s%s has no effect with %s%s%s", name != NULL ? "--" : "-",
               option == OPTION_NUMBER ? "NUM"
               : name != NULL          ? name
                                       : letter,
               obstacle, cure != NULL ? "; " : "", cure != NULL ? cure : "");
    }
}
