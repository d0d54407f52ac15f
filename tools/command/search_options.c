#include "search_options.h"

#include "command.h"
#include "search_help.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    OPTION_SUMMARY = 256,
    OPTION_HISTORY,
    OPTION_JSON,
    OPTION_BED,
    OPTION_ESCAPED,
    OPTION_DNA,
    OPTION_MISMATCHES,
    OPTION_UNDER,
    OPTION_INCLUDE,
    OPTION_EXCLUDE,
    OPTION_EXCLUDE_DIRECTORY,
    OPTION_COLOUR,
    OPTION_STATS,
    OPTION_KEEP_CASE,
    OPTION_HELP
};

static const char short_options[] = ":nlcqse:f:iwPm:A:B:C:a0Zj:rRFH";

static const struct option long_options[] = {
    {"line-number", no_argument, NULL, 'n'},
    {"files-with-matches", no_argument, NULL, 'l'},
    {"count", no_argument, NULL, 'c'},
    {"summary", no_argument, NULL, OPTION_SUMMARY},
    {"history", no_argument, NULL, OPTION_HISTORY},
    {"json", no_argument, NULL, OPTION_JSON},
    {"bed", no_argument, NULL, OPTION_BED},
    {"quiet", no_argument, NULL, 'q'},
    {"silent", no_argument, NULL, 'q'},
    {"no-messages", no_argument, NULL, 's'},
    {"regexp", required_argument, NULL, 'e'},
    {"file", required_argument, NULL, 'f'},
    {"escaped", no_argument, NULL, OPTION_ESCAPED},
    {"ignore-case", no_argument, NULL, 'i'},
    {"no-ignore-case", no_argument, NULL, OPTION_KEEP_CASE},
    {"word-regexp", no_argument, NULL, 'w'},
    {"perl-regexp", no_argument, NULL, 'P'},
    {"dna", no_argument, NULL, OPTION_DNA},
    {"mismatches", required_argument, NULL, OPTION_MISMATCHES},
    {"under", required_argument, NULL, OPTION_UNDER},
    {"include", required_argument, NULL, OPTION_INCLUDE},
    {"exclude", required_argument, NULL, OPTION_EXCLUDE},
    {"exclude-dir", required_argument, NULL, OPTION_EXCLUDE_DIRECTORY},
    {"max-count", required_argument, NULL, 'm'},
    {"after-context", required_argument, NULL, 'A'},
    {"before-context", required_argument, NULL, 'B'},
    {"context", required_argument, NULL, 'C'},
    {"text", no_argument, NULL, 'a'},
    {"null", no_argument, NULL, '0'},
    {"color", optional_argument, NULL, OPTION_COLOUR},
    {"colour", optional_argument, NULL, OPTION_COLOUR},
    {"stats", no_argument, NULL, OPTION_STATS},
    {"threads", required_argument, NULL, 'j'},
    {"recursive", no_argument, NULL, 'r'},
    {"dereference-recursive", no_argument, NULL, 'r'},
    {"fixed-strings", no_argument, NULL, 'F'},
    {"with-filename", no_argument, NULL, 'H'},
    {"line-buffered", no_argument, NULL, 'H'},
    {"help", no_argument, NULL, OPTION_HELP},
    {NULL, 0, NULL, 0}};

/* An -e or an -f, which is read once the modes are known. */
struct pattern_source {
    const char *text;
    bool is_file;
};

/* What has a meaning only once all the options are known. */
struct pending {
    struct pattern_source *sources;
    size_t source_count;
    uint64_t context; /* -C, which -A and -B override in any order */
    bool has_after;
    bool has_before;
    bool wants_lines;
    bool escaped;
    bool fixed;
    bool has_mismatches;
    bool no_lines; /* -m 0 */
    bool null_after_name;
};

static int take_number(const char *option, uint64_t most, uint64_t *value)
{
    if (!parse_number(optarg, value))
        return report_usage("search", "%s takes a number, not '%s'", option, optarg);
    if (*value > most)
        return report_usage("search", "%s takes at most %llu", option, (unsigned long long)most);
    return SEARCH_PROCEED;
}

static int take_small_number(const char *option, uint32_t most, uint32_t *value)
{
    uint64_t number = 0;
    const int status = take_number(option, most, &number);
    *value = (uint32_t)number;
    return status;
}

static int take_view(struct search_options *options, gammafs_view view)
{
    const gammafs_view earlier = options->view.view;
    const bool files_or_count = (earlier == GAMMAFS_VIEW_FILES && view == GAMMAFS_VIEW_COUNT) ||
                                (earlier == GAMMAFS_VIEW_COUNT && view == GAMMAFS_VIEW_FILES);
    if (earlier != GAMMAFS_VIEW_HITS && earlier != view && !files_or_count)
        return report_usage("search",
                            "choose one of -l, -c, --summary, --history, --json and --bed");
    /* As in grep, -l wins over -c. */
    options->view.view = files_or_count ? GAMMAFS_VIEW_FILES : view;
    return SEARCH_PROCEED;
}

static int take_colour(struct search_options *options)
{
    if (optarg == NULL || strcmp(optarg, "auto") == 0)
        options->view.colour = wants_colour(stdout);
    else if (strcmp(optarg, "always") == 0 || strcmp(optarg, "never") == 0)
        options->view.colour = optarg[0] == 'a';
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
    return SEARCH_PROCEED;
}

static int take_context(struct search_options *options, struct pending *pending, int option)
{
    options->view.separate_groups = pending->wants_lines = true;
    pending->has_after |= option == 'A';
    pending->has_before |= option == 'B';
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

static int refuse_option(int result, char *const *arguments)
{
    const char short_form[] = {'-', (char)optopt, '\0'};
    const char *option = optopt == 0 ? arguments[optind - 1] : short_form;
    const char *advice = result == '?' && optopt < OPTION_SUMMARY ? search_advice(option) : NULL;
    if (advice == NULL)
        return report_bad_option("search", result, arguments);
    return report_usage("search", "grep's %s is not supported: %s", option, advice);
}

/* False for an option that is not a plain switch. */
static bool take_switch(struct search_options *options, struct pending *pending, int option)
{
    uint32_t *modes = &options->query.modes;
    switch (option) {
    case 'i':
        *modes |= GAMMAFS_MODE_NOCASE;
        return true;
    case OPTION_KEEP_CASE:
        *modes &= ~(uint32_t)GAMMAFS_MODE_NOCASE;
        return true;
    case 'w':
        *modes |= GAMMAFS_MODE_WORD;
        return true;
    case 'P':
        *modes |= GAMMAFS_MODE_REGEX;
        return true;
    case OPTION_DNA:
        *modes |= GAMMAFS_MODE_DNA;
        return true;
    case 'F':
        pending->fixed = true;
        return true;
    case 'n':
        pending->wants_lines = true;
        return true;
    case OPTION_ESCAPED:
        pending->escaped = true;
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
        return true;
    case 'Z':
    case '0':
        pending->null_after_name |= option == 'Z';
        options->view.null_separated = true;
        return true;
    default:
        return option == 'r' || option == 'R' || option == 'H';
    }
}

static int take_option(struct search_options *options, struct pending *pending, int option,
                       char *const *arguments)
{
    switch (option) {
    case 'l':
        return take_view(options, GAMMAFS_VIEW_FILES);
    case 'c':
        return take_view(options, GAMMAFS_VIEW_COUNT);
    case OPTION_SUMMARY:
        return take_view(options, GAMMAFS_VIEW_SUMMARY);
    case OPTION_HISTORY:
        return take_view(options, GAMMAFS_VIEW_HISTORY);
    case OPTION_JSON:
        return take_view(options, GAMMAFS_VIEW_JSON);
    case OPTION_BED:
        return take_view(options, GAMMAFS_VIEW_BED);
    case 'e':
    case 'f':
        pending->sources[pending->source_count++] = (struct pattern_source){optarg, option == 'f'};
        return SEARCH_PROCEED;
    case 'm':
        return take_max_count(options, pending);
    case 'A':
    case 'B':
    case 'C':
        return take_context(options, pending, option);
    case 'j':
        return take_small_number("-j", UINT16_MAX, &options->threads);
    case OPTION_MISMATCHES:
        pending->has_mismatches = true;
        return take_small_number("--mismatches", GAMMAFS_MAX_MISMATCHES,
                                 &options->query.mismatches);
    case OPTION_UNDER:
        if (options->under != NULL)
            return report_usage("search", "--under takes one path, and was given two");
        options->under = optarg;
        return SEARCH_PROCEED;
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
        return take_switch(options, pending, option) ? SEARCH_PROCEED
                                                     : refuse_option(option, arguments);
    }
}

static int settle_options(struct search_options *options, const struct pending *pending)
{
    gammafs_view_options *view = &options->view;
    if (options->quiet)
        view->view = GAMMAFS_VIEW_QUIET;
    if (view->view == GAMMAFS_VIEW_HITS && pending->wants_lines)
        view->view = GAMMAFS_VIEW_LINES;
    view->lines_after = pending->has_after ? view->lines_after : pending->context;
    view->lines_before = pending->has_before ? view->lines_before : pending->context;
    if (pending->null_after_name && !options->quiet && view->view != GAMMAFS_VIEW_FILES)
        return report_usage("search", "grep's -Z is supported with -l only: use -0 or --json");
    if (pending->fixed && (options->query.modes & GAMMAFS_MODE_REGEX) != 0)
        return report_usage("search", "choose one of -F and -P");
    if (pending->has_mismatches && (options->query.modes & GAMMAFS_MODE_DNA) == 0)
        return report_usage("search", "--mismatches needs --dna");
    return SEARCH_PROCEED;
}

static int read_patterns(struct search_options *options, const struct pending *pending)
{
    struct pattern_list *list = &options->patterns;
    list->without_notes = options->no_messages;
    const bool primers = (options->query.modes & GAMMAFS_MODE_DNA) != 0;
    for (size_t index = 0; index < pending->source_count; index++) {
        const struct pattern_source *source = &pending->sources[index];
        if (!source->is_file && source->text[0] == '\0')
            return report_usage("search", "the pattern is empty");
        if (!(source->is_file ? pattern_list_read(list, source->text, primers)
                              : pattern_list_add(list, source->text, strlen(source->text))))
            return SEARCH_FAILED;
    }
    for (size_t index = 0; pending->escaped && index < list->count; index++) {
        gammafs_pattern *pattern = &list->patterns[index];
        uint8_t *storage = list->storage[index];
        gammafs_error error;
        if (gammafs_unescape(storage + (pattern->bytes - storage), &pattern->length, &error) !=
            GAMMAFS_OK) {
            report("%s", error.message);
            return SEARCH_FAILED;
        }
    }
    options->query.patterns = list->patterns;
    options->query.pattern_count = pending->no_lines ? 0 : list->count;
    return SEARCH_PROCEED;
}

static int parse(struct search_options *options, struct pending *pending, int count,
                 char **arguments)
{
    int status = SEARCH_PROCEED;
    for (int option = 0; status == SEARCH_PROCEED && option != -1;) {
        option = getopt_long(count, arguments, short_options, long_options, NULL);
        if (option != -1)
            status = take_option(options, pending, option, arguments);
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
    return read_patterns(options, pending);
}

int search_options_parse(struct search_options *options, int count, char **arguments)
{
    *options = (struct search_options){
        .view = {.colour = wants_colour(stdout), .terminal = isatty(STDOUT_FILENO) == 1},
        .filters = calloc((size_t)count, sizeof *options->filters)};
    options->query.filters = options->filters;
    struct pending pending = {.sources = calloc((size_t)count, sizeof *pending.sources)};
    int status = SEARCH_FAILED;
    if (options->filters == NULL || pending.sources == NULL)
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
}
