#include "search/options.h"

#include "command.h"
#include "patterns/primer_pairs.h"
#include "search_effects.h"
#include "search_help.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CASE_MODES = GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_SMART_CASE,
    EXPRESSION_MODES = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_EXTENDED | GAMMAFS_MODE_BASIC,
    UNICODE_MODES = GAMMAFS_MODE_UNICODE | GAMMAFS_MODE_DETECT_UNICODE
};

/* The options that only set some modes, or some bits of the format, in place of others. */
static const struct setting {
    int option;
    uint32_t modes;
    uint32_t replaced_modes;
    uint32_t format;
    uint32_t replaced_format;
} settings[] = {
    {'i', .modes = GAMMAFS_MODE_NOCASE, .replaced_modes = CASE_MODES},
    {'S', .modes = GAMMAFS_MODE_SMART_CASE, .replaced_modes = CASE_MODES},
    {OPTION_KEEP_CASE, .replaced_modes = CASE_MODES},
    {'w', .modes = GAMMAFS_MODE_WORD},
    {'x', .modes = GAMMAFS_MODE_LINE},
    {OPTION_CRLF, .modes = GAMMAFS_MODE_CRLF},
    {'v', .modes = GAMMAFS_MODE_INVERT, .format = GAMMAFS_LINES_AS_GREP},
    {'P', .modes = GAMMAFS_MODE_REGEX},
    {'E', .modes = GAMMAFS_MODE_EXTENDED},
    {'G', .modes = GAMMAFS_MODE_BASIC},
    {'I', .modes = GAMMAFS_MODE_SKIP_BINARY},
    {OPTION_DNA, .modes = GAMMAFS_MODE_DNA},
    {OPTION_SEQUENCE, .modes = GAMMAFS_MODE_SEQUENCE},
    {OPTION_AMPLICONS, .modes = GAMMAFS_MODE_AMPLICONS | GAMMAFS_MODE_DNA},
    {OPTION_UNICODE, .modes = GAMMAFS_MODE_UNICODE, .replaced_modes = UNICODE_MODES},
    {OPTION_NO_UNICODE, .replaced_modes = UNICODE_MODES},
    {'o', .format = GAMMAFS_LINES_ONLY_MATCHING},
    {'b', .format = GAMMAFS_LINES_OFFSET},
    {'h', .format = GAMMAFS_LINES_NO_PATH | GAMMAFS_LINES_AS_GREP},
    {'H', .replaced_format = GAMMAFS_LINES_NO_PATH},
    {OPTION_VIMGREP, .format = GAMMAFS_LINES_COLUMN},
};

/* An -e or an -f, which is read once the modes are known. */
struct pattern_source {
    const char *text;
    bool is_file;
};

/* What has a meaning only once all the options are known. */
struct pending {
    struct pattern_source *sources;
    size_t source_count;
    uint64_t context;           /* -C, which -A and -B override in any order */
    bool no_lines;              /* -m 0 */
    struct given_options given; /* before the one that is being taken */
    struct flag_reader reader;
};

static int take_number(const char *option, uint64_t most, uint64_t *value)
{
    if (!parse_number(optarg, value))
        return report_usage("search", "%s takes a number, not '%s'", option, optarg);
    if (*value > most)
        return report_usage("search", "%s takes at most %llu", option, (unsigned long long)most);
    return SEARCH_PROCEED;
}

/* For an option that grep does not have, so that the last one does not simply win. */
static int take_single_number(const char *option, bool is_repeat, uint64_t most, uint64_t *value)
{
    const uint64_t earlier = *value;
    const int status = take_number(option, most, value);
    return status == SEARCH_PROCEED && is_repeat && *value != earlier
               ? report_repeated("search", option)
               : status;
}

static int take_small_number(const char *option, bool is_repeat, uint32_t most, uint32_t *value)
{
    uint64_t number = *value;
    const int status = take_single_number(option, is_repeat, most, &number);
    *value = (uint32_t)number;
    return status;
}

static int take_single_text(const char *option, const char **text)
{
    return take_once("search", option, optarg, text) == 0 ? SEARCH_PROCEED : SEARCH_FAILED;
}

static bool lists_files(gammafs_view view)
{
    return view == GAMMAFS_VIEW_FILES || view == GAMMAFS_VIEW_FILES_WITHOUT_MATCH;
}

static bool has_json_form(gammafs_view view)
{
    return view == GAMMAFS_VIEW_HISTORY || view == GAMMAFS_VIEW_LOG;
}

/* As in grep, the last of -l and -L wins, and either wins over -c. */
static int take_view(struct search_options *options, gammafs_view view)
{
    const gammafs_view earlier = options->view.view;
    if (lists_files(earlier) && view == GAMMAFS_VIEW_COUNT)
        return SEARCH_PROCEED;
    if ((view == GAMMAFS_VIEW_JSON && has_json_form(earlier)) ||
        (earlier == GAMMAFS_VIEW_JSON && has_json_form(view))) {
        options->view.view = has_json_form(view) ? view : earlier;
        options->view.json = true;
        return SEARCH_PROCEED;
    }
    if (earlier != GAMMAFS_VIEW_HITS && earlier != view &&
        !(lists_files(view) && (lists_files(earlier) || earlier == GAMMAFS_VIEW_COUNT)))
        return report_usage(
            "search",
            "choose one of -l, -L, -c, --summary, --history, --log, --json, --bed and --records");
    options->view.view = view;
    return SEARCH_PROCEED;
}

static int take_colour(struct search_options *options)
{
    options->forces_colour = optarg != NULL && strcmp(optarg, "always") == 0;
    if (optarg == NULL || strcmp(optarg, "auto") == 0)
        options->view.colour = wants_colour(stdout);
    else if (options->forces_colour || strcmp(optarg, "never") == 0)
        options->view.colour = options->forces_colour;
    else
        return report_usage("search", "--color takes auto, always or never, not '%s'", optarg);
    return SEARCH_PROCEED;
}

static int take_filter(struct search_options *options, int option)
{
    gammafs_name_filter *filter = &options->filters[options->query.filter_count++];
    filter->glob = optarg;
    filter->kind = option == OPTION_INCLUDE ? GAMMAFS_FILTER_INCLUDE : GAMMAFS_FILTER_EXCLUDE;
    if (option == OPTION_EXCLUDE_DIRECTORY)
        filter->kind = GAMMAFS_FILTER_EXCLUDE_DIRECTORY;
    if (option == 'g')
        filter->kind = GAMMAFS_FILTER_GLOB;
    return SEARCH_PROCEED;
}

static int take_context(struct search_options *options, struct pending *pending, int option)
{
    options->view.separate_groups = true;
    if (option == OPTION_NUMBER) {
        pending->context = pending->reader.number;
        return SEARCH_PROCEED;
    }
    if (option == 'C')
        return take_number("-C", UINT64_MAX, &pending->context);
    return option == 'A' ? take_number("-A", UINT64_MAX, &options->view.lines_after)
                         : take_number("-B", UINT64_MAX, &options->view.lines_before);
}

static int take_max_count(struct search_options *options, struct pending *pending)
{
    options->query.max_lines = 0;
    pending->no_lines = false;
    if (strcmp(optarg, "-1") == 0)
        return SEARCH_PROCEED;
    const int status = take_number("-m", UINT64_MAX, &options->query.max_lines);
    pending->no_lines = options->query.max_lines == 0;
    return status;
}

static int take_dna_number(gammafs_query *query, int option, bool is_repeat)
{
    if (option == OPTION_MISMATCHES)
        return take_small_number("--mismatches", is_repeat, GAMMAFS_MAX_MISMATCHES,
                                 &query->mismatches);
    if (option == OPTION_EDITS) {
        query->modes |= GAMMAFS_MODE_EDITS;
        return take_single_number("--edits", is_repeat, UINT64_MAX, &query->edits);
    }
    const int status =
        take_single_number("--max-length", is_repeat, UINT64_MAX, &query->max_length);
    return status == SEARCH_PROCEED && query->max_length == 0
               ? report_usage("search", "--max-length takes at least 1")
               : status;
}

static bool take_setting(struct search_options *options, int option)
{
    for (size_t index = 0; index < sizeof settings / sizeof settings[0]; index++) {
        const struct setting *setting = &settings[index];
        if (setting->option != option)
            continue;
        options->query.modes = (options->query.modes & ~setting->replaced_modes) | setting->modes;
        options->view.line_format =
            (options->view.line_format & ~setting->replaced_format) | setting->format;
        return true;
    }
    return false;
}

/* False for an option that cannot simply be noted. */
static bool take_switch(struct search_options *options, int option)
{
    switch (option) {
    case OPTION_SNAPSHOTS:
        options->snapshots[options->query.snapshot_count++] = optarg;
        return true;
    case OPTION_WITH_TEXT:
        options->view.with_text = true;
        return true;
    case 'q':
        options->quiet = true;
        return true;
    case 's':
        options->no_messages = true;
        return true;
    case OPTION_STATS:
        options->stats = true;
        return true;
    case 'a':
        options->view.binary_as_text = true;
        options->query.modes &= ~(uint32_t)GAMMAFS_MODE_SKIP_BINARY;
        return true;
    case 'Z':
    case '0':
        options->view.null_separated = true;
        return true;
    /* Of these it is enough to know that they were given. */
    case 'F':
    case 'n':
    case OPTION_ESCAPED:
    case 'r':
    case 'R':
    case OPTION_LINE_BUFFERED:
        return true;
    default:
        return take_setting(options, option);
    }
}

/* The view of hits, for an option that names none. */
static gammafs_view view_of(int option)
{
    switch (option) {
    case 'l':
        return GAMMAFS_VIEW_FILES;
    case 'L':
        return GAMMAFS_VIEW_FILES_WITHOUT_MATCH;
    case 'c':
        return GAMMAFS_VIEW_COUNT;
    case OPTION_SUMMARY:
        return GAMMAFS_VIEW_SUMMARY;
    case OPTION_HISTORY:
        return GAMMAFS_VIEW_HISTORY;
    case OPTION_LOG:
        return GAMMAFS_VIEW_LOG;
    case OPTION_JSON:
        return GAMMAFS_VIEW_JSON;
    case OPTION_BED:
        return GAMMAFS_VIEW_BED;
    case OPTION_RECORDS:
        return GAMMAFS_VIEW_RECORDS;
    default:
        return GAMMAFS_VIEW_HITS;
    }
}

static int take_option(struct search_options *options, struct pending *pending, int option,
                       char *const *arguments)
{
    if (view_of(option) != GAMMAFS_VIEW_HITS)
        return take_view(options, view_of(option));
    switch (option) {
    case 'e':
    case 'f':
        pending->sources[pending->source_count++] = (struct pattern_source){optarg, option == 'f'};
        return SEARCH_PROCEED;
    case 'm':
        return take_max_count(options, pending);
    case 'A':
    case 'B':
    case 'C':
    case OPTION_NUMBER:
        return take_context(options, pending, option);
    case 'j':
        return take_small_number("-j", pending->given.has[option], UINT16_MAX, &options->threads);
    case OPTION_MISMATCHES:
    case OPTION_EDITS:
    case OPTION_MAX_LENGTH:
        return take_dna_number(&options->query, option, pending->given.has[option]);
    case OPTION_UNDER:
        return take_single_text("--under", &options->under);
    case OPTION_ENCODING:
        return take_single_text("--encoding", &options->query.encoding);
    case 'g':
    case OPTION_INCLUDE:
    case OPTION_EXCLUDE:
    case OPTION_EXCLUDE_DIRECTORY:
        return take_filter(options, option);
    case OPTION_COLOUR:
        return take_colour(options);
    case OPTION_HELP:
        search_print_help();
        return finish_output(SEARCH_FOUND) == SEARCH_FOUND ? SEARCH_FOUND : SEARCH_FAILED;
    default:
        return take_switch(options, option) ? SEARCH_PROCEED
                                            : search_refuse_flag(option, arguments);
    }
}

static void settle_view(struct search_options *options, const struct pending *pending)
{
    gammafs_view_options *view = &options->view;
    if (options->quiet)
        view->view = GAMMAFS_VIEW_QUIET;
    if (view->view == GAMMAFS_VIEW_HITS &&
        (pending->given.has['n'] || view->separate_groups || view->line_format != 0))
        view->view = GAMMAFS_VIEW_LINES;
    if (view->view == GAMMAFS_VIEW_HITS && (options->query.modes & GAMMAFS_MODE_AMPLICONS) != 0)
        view->view = GAMMAFS_VIEW_BED;
    if (view->line_format != 0 && !pending->given.has['n'] &&
        (view->line_format & GAMMAFS_LINES_COLUMN) == 0)
        view->line_format |= GAMMAFS_LINES_NO_NUMBER;
    view->lines_after = pending->given.has['A'] ? view->lines_after : pending->context;
    view->lines_before = pending->given.has['B'] ? view->lines_before : pending->context;
}

static int settle_options(struct search_options *options, const struct pending *pending)
{
    uint32_t *modes = &options->query.modes;
    settle_view(options, pending);
    if (options->query.encoding != NULL && (*modes & UNICODE_MODES) == 0)
        return report_usage("search", "choose one of --encoding and --no-unicode");
    if (pending->given.has[OPTION_ESCAPED])
        *modes &= ~(uint32_t)GAMMAFS_MODE_DETECT_UNICODE;
    /* -m 0 is served as a search for no pattern, which would otherwise select every line. */
    if (pending->no_lines)
        *modes &= ~(uint32_t)GAMMAFS_MODE_INVERT;
    if (pending->given.has['Z'] && !options->quiet && !lists_files(options->view.view))
        return report_usage("search",
                            "grep's -Z is supported with -l and -L only: use -0 or --json");
    if (pending->given.has['F'] + __builtin_popcount(*modes & EXPRESSION_MODES) > 1)
        return report_usage("search", "choose one of -F, -E, -G and -P");
    if (pending->given.has[OPTION_MISMATCHES] && (options->query.modes & GAMMAFS_MODE_DNA) == 0)
        return report_usage("search", "--mismatches needs --dna");
    if ((*modes & (GAMMAFS_MODE_EDITS | GAMMAFS_MODE_DNA)) == GAMMAFS_MODE_EDITS)
        return report_usage("search", "--edits needs --dna");
    if (options->query.max_length > 0 && (*modes & GAMMAFS_MODE_AMPLICONS) == 0)
        return report_usage("search", "--max-length needs --amplicons");
    return SEARCH_PROCEED;
}

static int read_patterns(struct search_options *options, const struct pending *pending)
{
    struct pattern_list *list = &options->patterns;
    list->without_notes = options->no_messages;
    list->wants_pairs = (options->query.modes & GAMMAFS_MODE_AMPLICONS) != 0;
    const bool primers = (options->query.modes & GAMMAFS_MODE_DNA) != 0;
    for (size_t index = 0; index < pending->source_count; index++) {
        const struct pattern_source *source = &pending->sources[index];
        if (!source->is_file && source->text[0] == '\0' &&
            (options->query.modes & EXPRESSION_MODES) == 0)
            return report_usage("search", "the pattern is empty; to match every line, use -G ''");
        if (!(source->is_file ? pattern_list_read(list, source->text, primers)
                              : (primers ? pattern_list_add_primer : pattern_list_add)(
                                    list, bytes_of_text(source->text), bytes_of_text(""),
                                    (struct pattern_origin){0})))
            return SEARCH_FAILED;
    }
    for (size_t index = 0; pending->given.has[OPTION_ESCAPED] && index < list->count; index++) {
        gammafs_pattern *pattern = &list->patterns[index];
        uint8_t *storage = list->storage[index];
        gammafs_error error;
        if (gammafs_unescape(storage + (pattern->bytes - storage), &pattern->length, &error) !=
            GAMMAFS_OK) {
            report("%s", error.message);
            return SEARCH_FAILED;
        }
    }
    if (list->wants_pairs && !primers_make_pairs(list))
        return SEARCH_FAILED;
    options->query.patterns = list->patterns;
    options->query.pattern_count = pending->no_lines ? 0 : list->count;
    return SEARCH_PROCEED;
}

static int parse(struct search_options *options, struct pending *pending, int count,
                 char **arguments)
{
    int status = SEARCH_PROCEED;
    while (status == SEARCH_PROCEED) {
        const int option = search_next_flag(count, arguments, &pending->reader);
        if (option == -1)
            break;
        status = take_option(options, pending, option, arguments);
        pending->given.has[option] = true;
        pending->given.long_names[option] = pending->reader.long_name;
    }
    if (status == SEARCH_PROCEED)
        status = settle_options(options, pending);
    if (status != SEARCH_PROCEED)
        return status;
    if (pending->source_count == 0 && optind < count)
        pending->sources[pending->source_count++] =
            (struct pattern_source){arguments[optind++], false};
    if (optind == count)
        return report_usage("search", "expected a pattern and at least one image");
    options->images = arguments + optind;
    options->image_count = (size_t)(count - optind);
    if (!options->no_messages)
        search_note_idle_options(&pending->given, options);
    return read_patterns(options, pending);
}

int search_options_parse(struct search_options *options, int count, char **arguments)
{
    *options = (struct search_options){
        .query.modes = GAMMAFS_MODE_DETECT_UNICODE,
        .view = {.colour = wants_colour(stdout), .terminal = isatty(STDOUT_FILENO) == 1},
        .filters = calloc((size_t)count, sizeof *options->filters),
        .snapshots = calloc((size_t)count, sizeof *options->snapshots)};
    options->query.snapshots = options->snapshots;
    options->query.filters = options->filters;
    struct pending pending = {.sources = calloc((size_t)count, sizeof *pending.sources)};
    int status = SEARCH_FAILED;
    if (options->filters == NULL || options->snapshots == NULL || pending.sources == NULL)
        report("out of memory");
    else
        status = parse(options, &pending, count, arguments);
    free(pending.sources);
    return status;
}

void search_options_free(struct search_options *options)
{
    pattern_list_free(&options->patterns);
    free(options->filters);
    free(options->snapshots);
}
