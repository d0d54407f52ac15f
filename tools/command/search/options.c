/*
 * Parses the command line of `gammafs search` by the table of its options, which also gives --help
 * and the notes on options without effect. The notes on modes and filters come from the library
 * instead, since a mount needs those too.
 */
#include "search/options.h"

#include "command.h"
#include "patterns/primer_pairs.h"
#include "patterns/rule_file.h"
#include "search/option_table.h"

#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    EXPRESSION_MODES = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_EXTENDED | GAMMAFS_MODE_BASIC,
    /* An option's code for getopt_long() is its letter, or without one this plus its row. */
    FIRST_LONG_CODE = 256,
    CODE_COUNT = FIRST_LONG_CODE + MOST_OPTIONS,
    HELP_COLUMN = 28
};

/* The table in the form that getopt_long() takes, and what it has read so far. */
struct option_reader {
    char letters[2 * MOST_OPTIONS + sizeof ":123456789"];
    struct option names[MOST_OPTIONS * MOST_NAMES + 1];
    bool in_number; /* the next digit continues -NUM */
    /* By code. */
    const struct search_option *options[CODE_COUNT];
    bool is_given[CODE_COUNT];
    const char *given_names[CODE_COUNT]; /* NULL for an option that was given by its letter */
};

static bool has_switch(const struct option_parser *parser, uint32_t switches)
{
    return (parser->switches & switches) != 0;
}

/* ---- Help ---- */

static void print_option_help(const struct search_option *option)
{
    int width = option->letter != 0 ? printf("  -%c", option->letter) : printf("    ");
    if (option->names[0] != NULL)
        width += printf("%c --%s%s", option->letter != 0 ? ',' : ' ', option->names[0],
                        option->value != NULL ? option->value : "");
    for (const char *line = option->help; *line != '\0'; width = 0) {
        const int length = (int)strcspn(line, "\n");
        printf("%*s%.*s\n", width + 2 > HELP_COLUMN ? 2 : HELP_COLUMN - width, "", length, line);
        line += length + (line[length] == '\n');
    }
}

static int print_search_help(void)
{
    static const char *const headings[] = {[HEADING_VIEWS] = "Views",
                                           [HEADING_PATTERNS] = "Patterns",
                                           [HEADING_FILES] = "Files",
                                           [HEADING_OUTPUT] = "Output",
                                           [HEADING_GENOMES] = "Genomes"};
    fputs("Usage: gammafs search [OPTION]... PATTERN IMAGE...\n"
          "       gammafs search [OPTION]... (-e PATTERN | -f FILE)... IMAGE...\n"
          "Find every occurrence of a pattern, a string of bytes, and print PATH:OFFSET for each.\n"
          "A directory or file in a mount may stand for IMAGE, and there the default is `.`.\n",
          stdout);
    for (enum help_heading heading = 0; heading < HEADING_COUNT; heading++) {
        printf("\n%s:\n", headings[heading]);
        for (size_t row = 0; row < search_option_count; row++)
            if (search_option_table[row].heading == heading &&
                search_option_table[row].help != NULL)
                print_option_help(&search_option_table[row]);
    }
    fputs("\n-r, -R and -F are accepted, and change nothing. -H undoes -h.\n"
          "The exit status is 0 with hits, 1 without, and 2 on an error.\n",
          stdout);
    return finish_output(SEARCH_FOUND) == SEARCH_FOUND ? SEARCH_FOUND : SEARCH_FAILED;
}

/* ---- Reading the options ---- */

/* The reader starts zeroed. */
static void start_reader(struct option_reader *reader)
{
    char *letters = stpcpy(reader->letters, ":123456789");
    struct option *names = reader->names;
    for (size_t row = 0; row < search_option_count; row++) {
        const struct search_option *option = &search_option_table[row];
        const int code = option->letter != 0 ? option->letter : FIRST_LONG_CODE + (int)row;
        const int argument = option->value == NULL     ? no_argument
                             : option->value[0] == '[' ? optional_argument
                                                       : required_argument;
        reader->options[code] = option;
        if (option->letter != 0)
            *letters++ = option->letter;
        if (option->letter != 0 && argument == required_argument)
            *letters++ = ':';
        for (size_t name = 0; name < MOST_NAMES && option->names[name] != NULL; name++)
            *names++ = (struct option){option->names[name], argument, NULL, code};
    }
}

/*
 * As getopt_long(), and gives the long name that was used, or NULL. Each digit of grep's -NUM adds
 * to `*number`, and gives the code of -NUM.
 */
static int next_code(struct option_reader *reader, int count, char **arguments, const char **name,
                     uint64_t *number)
{
    const int before = optind;
    int index = -1;
    const int code = getopt_long(count, arguments, reader->letters, reader->names, &index);
    *name = index < 0 ? NULL : reader->names[index].name;
    /* Skipped operands also move `optind`, but none of them looks like an option. */
    const char *last = arguments[optind - 1];
    const bool word_goes_on = optind == before || last[0] != '-' || last[1] == '\0';
    /* -0 is an option of its own, so a number starts with another digit. */
    const bool is_number = code >= (reader->in_number ? '0' : '1') && code <= '9';
    if (is_number) {
        const uint64_t high = reader->in_number ? *number : 0;
        *number = high > (UINT64_MAX - 9) / 10 ? UINT64_MAX : 10 * high + (uint64_t)(code - '0');
    }
    reader->in_number = is_number && word_goes_on;
    return is_number ? FIRST_LONG_CODE + (int)search_option_count - 1 : code;
}

/* Reports what getopt_long() gave '?' or ':' for, and returns the exit status. */
static int refuse_option(int result, char *const *arguments)
{
    const char short_form[] = {'-', (char)optopt, '\0'};
    const char *option = optopt == 0 ? arguments[optind - 1] : short_form;
    const char *advice = result == '?' && optopt < FIRST_LONG_CODE ? search_advice(option) : NULL;
    if (advice == NULL)
        return report_bad_option("search", result, arguments);
    return report_usage("search", "%s is not supported: %s", option, advice);
}

static int take_option(struct option_parser *parser)
{
    const struct search_option *option = parser->option;
    gammafs_query *query = &parser->options->query;
    gammafs_view_options *view = &parser->options->view;
    query->modes = (query->modes & ~option->replaced_modes) | option->modes;
    view->line_format = (view->line_format & ~option->replaced_format) | option->format;
    parser->switches |= option->switches;
    if (has_switch(parser, SWITCH_HELP))
        return print_search_help();
    return option->take != NULL ? option->take(parser) : SEARCH_PROCEED;
}

static int take_options(struct option_parser *parser, struct option_reader *reader, int count,
                        char **arguments)
{
    int status = SEARCH_PROCEED;
    while (status == SEARCH_PROCEED) {
        const char *name = NULL;
        const int code = next_code(reader, count, arguments, &name, &parser->number);
        if (code == -1)
            break;
        parser->option = reader->options[code];
        parser->is_repeat = reader->is_given[code];
        reader->is_given[code] = true;
        reader->given_names[code] = name;
        status = parser->option != NULL ? take_option(parser) : refuse_option(code, arguments);
    }
    return status;
}

/* ---- What the options mean together ---- */

static void settle_view(const struct option_parser *parser)
{
    struct search_options *options = parser->options;
    gammafs_view_options *view = &options->view;
    const bool has_numbers = has_switch(parser, SWITCH_LINE_NUMBERS);
    if (options->quiet)
        view->view = GAMMAFS_VIEW_QUIET;
    if (view->view == GAMMAFS_VIEW_HITS &&
        (has_numbers || view->separate_groups || view->line_format != 0))
        view->view = GAMMAFS_VIEW_LINES;
    if (view->view == GAMMAFS_VIEW_HITS && (options->query.modes & GAMMAFS_MODE_SCREEN) != 0)
        view->view = GAMMAFS_VIEW_TABLE;
    if (view->view == GAMMAFS_VIEW_HITS && (options->query.modes & GAMMAFS_MODE_AMPLICONS) != 0)
        view->view = GAMMAFS_VIEW_BED;
    if (view->line_format != 0 && !has_numbers && (view->line_format & GAMMAFS_LINES_COLUMN) == 0)
        view->line_format |= GAMMAFS_LINES_NO_NUMBER;
    view->lines_after = has_switch(parser, SWITCH_AFTER) ? view->lines_after : parser->context;
    view->lines_before = has_switch(parser, SWITCH_BEFORE) ? view->lines_before : parser->context;
    view->binary_as_text = has_switch(parser, SWITCH_TEXT);
    view->with_text = has_switch(parser, SWITCH_WITH_TEXT);
    view->unique = has_switch(parser, SWITCH_UNIQUE);
    view->null_separated = has_switch(parser, SWITCH_NULL);
}

static bool has_rules(const struct option_parser *parser)
{
    for (size_t index = 0; index < parser->source_count; index++)
        if (parser->sources[index].kind == SOURCE_RULES)
            return true;
    return false;
}

static int settle_genome_options(const struct option_parser *parser)
{
    struct search_options *options = parser->options;
    const uint32_t modes = options->query.modes;
    const gammafs_view view = options->view.view;
    const char *cause = NULL;
    options->screening.all_hits = has_switch(parser, SWITCH_ALL_HITS);
    if (has_switch(parser, SWITCH_MISMATCHES) && (modes & GAMMAFS_MODE_DNA) == 0)
        cause = "--mismatches needs --dna";
    else if ((modes & (GAMMAFS_MODE_EDITS | GAMMAFS_MODE_DNA)) == GAMMAFS_MODE_EDITS)
        cause = "--edits needs --dna";
    else if (options->query.max_length > 0 && (modes & GAMMAFS_MODE_AMPLICONS) == 0)
        cause = "--max-length needs --amplicons";
    else if ((modes & (GAMMAFS_MODE_CIRCULAR | GAMMAFS_MODE_DNA)) == GAMMAFS_MODE_CIRCULAR)
        cause = "--circular needs --dna, --amplicons or --identity";
    else if (has_switch(parser, SWITCH_SCREEN_SETTING) && (modes & GAMMAFS_MODE_SCREEN) == 0)
        cause = "--all-hits and --memory need --identity or --coverage";
    else if ((view == GAMMAFS_VIEW_TABLE || view == GAMMAFS_VIEW_MATRIX) &&
             (modes & GAMMAFS_MODE_DNA) == 0)
        cause = "--table and --matrix need --identity or --coverage, or --dna for primers";
    return cause == NULL ? SEARCH_PROCEED : report_usage("search", "%s", cause);
}

static int settle_options(const struct option_parser *parser)
{
    struct search_options *options = parser->options;
    uint32_t *modes = &options->query.modes;
    options->quiet = has_switch(parser, SWITCH_QUIET);
    options->no_messages = has_switch(parser, SWITCH_NO_MESSAGES);
    options->stats = has_switch(parser, SWITCH_STATS);
    settle_view(parser);
    if (options->query.encoding != NULL && (*modes & UNICODE_MODES) == 0)
        return report_usage("search", "choose one of --encoding and --no-unicode");
    if (has_switch(parser, SWITCH_ESCAPED))
        *modes &= ~(uint32_t)GAMMAFS_MODE_DETECT_UNICODE;
    /* -m 0 is served as a search for no pattern, which would otherwise select every line. */
    if (parser->no_lines)
        *modes &= ~(uint32_t)GAMMAFS_MODE_INVERT;
    char name[SPELLING_BYTES];
    if (has_switch(parser, SWITCH_NULL_AFTER_PATHS) &&
        (describe_view(&options->view, name) & (OUTPUT_FILES | OUTPUT_NOTHING)) == 0)
        return report_usage("search",
                            "grep's -Z is supported with -l and -L only: use -0 or --json");
    if (has_switch(parser, SWITCH_FIXED) + __builtin_popcount(*modes & EXPRESSION_MODES) > 1)
        return report_usage("search", "choose one of -F, -E, -G and -P%s",
                            has_rules(parser) ? "; --rules means -P" : "");
    return settle_genome_options(parser);
}

/* Names what takes the option's effect away, or gives NULL if the option acts. */
static const char *find_obstacle(const struct search_option *option,
                                 const struct search_options *options, char name[SPELLING_BYTES])
{
    const uint32_t output = describe_view(&options->view, name);
    const uint32_t serves = option->output != 0 ? option->output | JSON_FORMS : option->serves;
    if ((options->query.modes & option->idle_modes) != 0)
        return option->idle_modes == GAMMAFS_MODE_EDITS ? "--edits" : "--dna";
    if (serves != 0 && (serves & output) == 0)
        return name;
    if (option->format == GAMMAFS_LINES_ONLY_MATCHING && output != OUTPUT_LINES &&
        (options->query.modes & GAMMAFS_MODE_INVERT) != 0)
        return "-v, whose lines hold no match to follow";
    return NULL;
}

static void note_idle_options(const struct option_parser *parser,
                              const struct option_reader *reader)
{
    for (size_t code = 0; code < CODE_COUNT; code++) {
        const struct search_option *option = reader->options[code];
        if (!reader->is_given[code] || (option->is_excused != NULL && option->is_excused(parser)))
            continue;
        char spelling[SPELLING_BYTES];
        char view_name[SPELLING_BYTES];
        const char *obstacle = find_obstacle(option, parser->options, view_name);
        if (obstacle != NULL)
            report("%s has no effect with %s%s%s",
                   spell_option(option, reader->given_names[code], spelling), obstacle,
                   option->cure != NULL ? "; " : "", option->cure != NULL ? option->cure : "");
    }
}

static uint8_t *writable_bytes(const struct pattern_list *list, size_t index)
{
    uint8_t *storage = list->storage[index];
    return storage + (list->patterns[index].bytes - storage);
}

static bool unescape_patterns(const struct option_parser *parser, const struct pattern_list *list)
{
    for (size_t index = 0; has_switch(parser, SWITCH_ESCAPED) && index < list->count; index++) {
        gammafs_error error;
        if (gammafs_unescape(writable_bytes(list, index), &list->patterns[index].length, &error) !=
            GAMMAFS_OK) {
            report("%s", error.message);
            return false;
        }
    }
    return true;
}

/* Reads the patterns of --and or --not as the others are read: as primers, and unescaped. */
static bool settle_conditions(const struct option_parser *parser, const struct pattern_list *list)
{
    const bool primers = (parser->options->query.modes & GAMMAFS_MODE_DNA) != 0;
    for (size_t index = 0; primers && index < list->count; index++)
        gammafs_normalise_primer(writable_bytes(list, index), &list->patterns[index].length);
    return unescape_patterns(parser, list);
}

static bool read_source(struct pattern_list *list, const struct pattern_source *source,
                        uint32_t modes)
{
    const bool primers = (modes & GAMMAFS_MODE_DNA) != 0;
    if (source->kind == SOURCE_RULES)
        return rule_file_read(list, source->text);
    if (source->kind == SOURCE_FILE && (modes & GAMMAFS_MODE_SCREEN) != 0)
        return pattern_list_read_panel(list, source->text);
    if (source->kind == SOURCE_FILE)
        return pattern_list_read(list, source->text, primers);
    return (primers ? pattern_list_add_primer : pattern_list_add)(
        list, bytes_of_text(source->text), bytes_of_text(""), (struct pattern_origin){0});
}

static int read_patterns(const struct option_parser *parser)
{
    struct search_options *options = parser->options;
    struct pattern_list *list = &options->patterns;
    list->without_notes = options->no_messages;
    list->wants_pairs = (options->query.modes & GAMMAFS_MODE_AMPLICONS) != 0;
    for (size_t index = 0; index < parser->source_count; index++) {
        const struct pattern_source *source = &parser->sources[index];
        if (source->kind == SOURCE_PATTERN && source->text[0] == '\0' &&
            (options->query.modes & EXPRESSION_MODES) == 0)
            return report_usage("search", "the pattern is empty; to match every line, use -G ''");
        if (!read_source(list, source, options->query.modes))
            return SEARCH_FAILED;
    }
    if (!unescape_patterns(parser, list) || !settle_conditions(parser, &options->required) ||
        !settle_conditions(parser, &options->forbidden))
        return SEARCH_FAILED;
    options->conditions =
        (gammafs_conditions){options->required.patterns, options->required.count,
                             options->forbidden.patterns, options->forbidden.count};
    options->query.conditions = &options->conditions;
    if (list->wants_pairs && !primers_make_pairs(list))
        return SEARCH_FAILED;
    options->query.patterns = list->patterns;
    options->query.pattern_count = parser->no_lines ? 0 : list->count;
    return !has_rules(parser) || rules_check(list, &options->query) ? SEARCH_PROCEED
                                                                    : SEARCH_FAILED;
}

static bool needs_one_image(const gammafs_view_options *view)
{
    return (view->view == GAMMAFS_VIEW_MATRIX && !view->json) ||
           (view->view == GAMMAFS_VIEW_FASTA && view->unique);
}

static int parse(struct option_parser *parser, int count, char **arguments)
{
    struct search_options *options = parser->options;
    struct option_reader reader = {0};
    start_reader(&reader);
    int status = take_options(parser, &reader, count, arguments);
    if (status == SEARCH_PROCEED)
        status = settle_options(parser);
    if (status != SEARCH_PROCEED)
        return status;
    if (parser->source_count == 0 && optind < count)
        parser->sources[parser->source_count++] =
            (struct pattern_source){arguments[optind++], SOURCE_PATTERN};
    static const char *const current_directory[] = {"."};
    if (optind == count && (parser->source_count == 0 || !search_target_is_mounted(".")))
        return report_usage("search", "expected a pattern and at least one image");
    options->images = optind < count ? (const char *const *)arguments + optind : current_directory;
    options->image_count = optind < count ? (size_t)(count - optind) : 1;
    if (options->image_count > 1 && needs_one_image(&options->view))
        return report_usage("search", "--matrix and --unique take one image, since they combine "
                                      "all hits; use --table, or --matrix --json");
    if (!options->no_messages)
        note_idle_options(parser, &reader);
    return read_patterns(parser);
}

int search_options_parse(struct search_options *options, int count, char **arguments)
{
    *options = (struct search_options){
        .query.modes = GAMMAFS_MODE_DETECT_UNICODE,
        .screening = {.identity = GAMMAFS_DEFAULT_PERCENT, .coverage = GAMMAFS_DEFAULT_PERCENT},
        .view = {.colour = wants_colour(stdout), .terminal = isatty(STDOUT_FILENO) == 1},
        .filters = calloc((size_t)count, sizeof *options->filters)};
    options->query.selection = &options->where.selection;
    options->query.filters = options->filters;
    options->query.screening = &options->screening;
    struct option_parser parser = {.options = options,
                                   .sources = calloc((size_t)count, sizeof *parser.sources)};
    int status = SEARCH_FAILED;
    if (options->filters == NULL || parser.sources == NULL)
        report("out of memory");
    else if (selection_options_start(&options->where, count))
        status = parse(&parser, count, arguments);
    free(parser.sources);
    return status;
}

void search_options_free(struct search_options *options)
{
    pattern_list_free(&options->patterns);
    pattern_list_free(&options->required);
    pattern_list_free(&options->forbidden);
    free(options->filters);
    selection_options_free(&options->where);
}
