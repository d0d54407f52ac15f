/*
 * What each option of `gammafs search` does with its value, the table of the options, and advice on
 * those of grep and ripgrep that it lacks.
 */
#include "search/option_table.h"

#include "command.h"
#include "parsing.h"

#include <getopt.h>
#include <inttypes.h>

enum {
    CASE_MODES = GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_SMART_CASE,
    ANY_OUTPUT = OUTPUT_NOTHING - 1,
    LINE_TEXTS = OUTPUT_LINES | OUTPUT_HISTORY | OUTPUT_JSON_HISTORY,
    ENDED_LINES = ANY_OUTPUT & ~(OUTPUT_JSON | JSON_FORMS),
    SEQUENCES = OUTPUT_FASTA | OUTPUT_JSON_FASTA,
    SCREEN_MODES = GAMMAFS_MODE_SCREEN | GAMMAFS_MODE_DNA
};

const char *spell_option(const struct search_option *option, const char *name,
                         char spelling[SPELLING_BYTES])
{
    if (name != NULL)
        (void)snprintf(spelling, SPELLING_BYTES, "--%s", name);
    else
        (void)snprintf(spelling, SPELLING_BYTES, "-%c", option->letter);
    return name != NULL || option->letter != 0 ? spelling : "-NUM";
}

static const char *spell_shortest(const struct search_option *option, char spelling[SPELLING_BYTES])
{
    return spell_option(option, option->letter != 0 ? NULL : option->names[0], spelling);
}

/* ---- Views ---- */

static uint32_t json_form_of(uint32_t output)
{
    if (output == OUTPUT_HISTORY)
        return OUTPUT_JSON_HISTORY;
    return output == OUTPUT_GENES ? OUTPUT_JSON_GENES : OUTPUT_JSON_FASTA;
}

uint32_t describe_view(const gammafs_view_options *options, char name[SPELLING_BYTES])
{
    for (size_t index = 0; index < search_option_count; index++) {
        const struct search_option *flag = &search_option_table[index];
        if (flag->output == 0 || flag->view != options->view)
            continue;
        const bool is_json = options->json && (flag->output & OUTPUTS_WITH_JSON_FORM) != 0;
        const size_t length = strlen(spell_shortest(flag, name));
        (void)snprintf(name + length, SPELLING_BYTES - length, "%s", is_json ? " --json" : "");
        return is_json ? json_form_of(flag->output) : flag->output;
    }
    /* These two have no flag of their own. */
    const bool has_lines = options->view == GAMMAFS_VIEW_LINES;
    (void)snprintf(name, SPELLING_BYTES, "%s", has_lines ? "lines" : "the list of hits");
    return has_lines ? OUTPUT_LINES : OUTPUT_HITS;
}

static int take_view(struct option_parser *parser);

static int refuse_second_view(void)
{
    char list[MOST_OPTIONS * SPELLING_BYTES] = "";
    char last[SPELLING_BYTES] = "";
    char *end = list;
    for (size_t index = 0; index < search_option_count; index++) {
        if (search_option_table[index].take != take_view)
            continue;
        end = stpcpy(stpcpy(end, end > list ? ", " : ""), last);
        spell_shortest(&search_option_table[index], last);
    }
    return report_usage("search", "choose one of %s and %s", list, last);
}

/* As in grep, the last of -l and -L wins, and either wins over -c. */
static int take_view(struct option_parser *parser)
{
    gammafs_view_options *view = &parser->options->view;
    const struct search_option *flag = parser->option;
    char name[SPELLING_BYTES];
    const uint32_t earlier = describe_view(&(gammafs_view_options){.view = view->view}, name);
    const uint32_t both = earlier | flag->output;
    if ((both & OUTPUT_JSON) != 0 && (both & OUTPUTS_WITH_JSON_FORM) != 0)
        view->json = true;
    else if (earlier != OUTPUT_HITS && view->view != flag->view && both != OUTPUT_FILES &&
             both != (OUTPUT_FILES | OUTPUT_COUNT))
        return refuse_second_view();
    if (earlier == OUTPUT_HITS || (flag->output & (OUTPUT_FILES | OUTPUTS_WITH_JSON_FORM)) != 0)
        view->view = flag->view;
    return SEARCH_PROCEED;
}

/* ---- Values ---- */

static int take_number(const struct option_parser *parser, uint64_t most, uint64_t *value)
{
    char name[SPELLING_BYTES];
    spell_shortest(parser->option, name);
    if (!parse_number(optarg, value))
        return report_usage("search", "%s takes a number, not '%s'", name, optarg);
    if (*value > most)
        return report_usage("search", "%s takes at most %" PRIu64, name, most);
    return SEARCH_PROCEED;
}

/* Refuses a second, different value. Only with the options of grep does the last one win. */
static int take_single_number(const struct option_parser *parser, uint64_t most, uint64_t *value)
{
    char name[SPELLING_BYTES];
    const uint64_t earlier = *value;
    const int status = take_number(parser, most, value);
    return status == SEARCH_PROCEED && parser->is_repeat && *value != earlier
               ? report_repeated("search", spell_shortest(parser->option, name))
               : status;
}

static int take_small_number(const struct option_parser *parser, uint32_t most, uint32_t *value)
{
    uint64_t number = *value;
    const int status = take_single_number(parser, most, &number);
    *value = (uint32_t)number;
    return status;
}

static int take_single_text(const struct option_parser *parser, const char **text)
{
    char name[SPELLING_BYTES];
    return take_once("search", spell_shortest(parser->option, name), optarg, text) == 0
               ? SEARCH_PROCEED
               : SEARCH_FAILED;
}

static int take_pattern(struct option_parser *parser)
{
    const char letter = parser->option->letter;
    parser->sources[parser->source_count++] =
        (struct pattern_source){optarg, letter == 'e'   ? SOURCE_PATTERN
                                        : letter == 'f' ? SOURCE_FILE
                                                        : SOURCE_RULES};
    return SEARCH_PROCEED;
}

static int add_condition(struct pattern_list *list)
{
    return pattern_list_add(list, bytes_of_text(optarg), bytes_of_text(""),
                            (struct pattern_origin){0})
               ? SEARCH_PROCEED
               : SEARCH_FAILED;
}

static int take_required(struct option_parser *parser)
{
    return add_condition(&parser->options->required);
}

static int take_forbidden(struct option_parser *parser)
{
    return add_condition(&parser->options->forbidden);
}

static int take_encoding(struct option_parser *parser)
{
    return take_single_text(parser, &parser->options->query.encoding);
}

static int take_mismatches(struct option_parser *parser)
{
    return take_small_number(parser, GAMMAFS_MAX_MISMATCHES, &parser->options->query.mismatches);
}

static int take_edits(struct option_parser *parser)
{
    return take_single_number(parser, UINT64_MAX, &parser->options->query.edits);
}

static int take_max_length(struct option_parser *parser)
{
    uint64_t *length = &parser->options->query.max_length;
    const int status = take_single_number(parser, UINT64_MAX, length);
    return status == SEARCH_PROCEED && *length == 0
               ? report_usage("search", "--max-length takes at least 1")
               : status;
}

static int take_percentage(const struct option_parser *parser, double *value)
{
    char name[SPELLING_BYTES];
    const double earlier = *value;
    spell_shortest(parser->option, name);
    if (!parse_percentage(optarg, value))
        return report_usage("search", "%s takes a percentage, such as 90 or 99.5, not '%s'", name,
                            optarg);
    if (looks_like_fraction(optarg, *value))
        return report_usage("search", "%s takes a percentage: write %g, or %s%% if you mean that",
                            name, 100 * *value, optarg);
    return parser->is_repeat && *value != earlier ? report_repeated("search", name)
                                                  : SEARCH_PROCEED;
}

static int take_identity(struct option_parser *parser)
{
    return take_percentage(parser, &parser->options->screening.identity);
}

static int take_coverage(struct option_parser *parser)
{
    return take_percentage(parser, &parser->options->screening.coverage);
}

static int take_memory(struct option_parser *parser)
{
    uint64_t *bytes = &parser->options->screening.memory_bytes;
    const uint64_t earlier = *bytes;
    if (!parse_size(optarg, bytes) || *bytes == 0)
        return report_usage("search", "--memory takes a size, such as 512M, not '%s'", optarg);
    return parser->is_repeat && *bytes != earlier ? report_repeated("search", "--memory")
                                                  : SEARCH_PROCEED;
}

static int take_flank(struct option_parser *parser)
{
    return take_small_number(parser, INT32_MAX, &parser->options->view.flank);
}

static int take_selection(struct option_parser *parser)
{
    return selection_options_take(&parser->options->where, "search", parser->option->selects,
                                  optarg) == 0
               ? SEARCH_PROCEED
               : SEARCH_FAILED;
}

static int take_filter(struct option_parser *parser)
{
    parser->options->filters[parser->options->query.filter_count++] =
        (gammafs_name_filter){optarg, parser->option->filter_kind};
    return SEARCH_PROCEED;
}

static int take_max_count(struct option_parser *parser)
{
    uint64_t *lines = &parser->options->query.max_lines;
    const bool is_unlimited = strcmp(optarg, "-1") == 0;
    *lines = 0;
    const int status = is_unlimited ? SEARCH_PROCEED : take_number(parser, UINT64_MAX, lines);
    parser->no_lines = !is_unlimited && *lines == 0;
    return status;
}

static int take_context(struct option_parser *parser)
{
    gammafs_view_options *view = &parser->options->view;
    const char letter = parser->option->letter;
    view->separate_groups = true;
    return take_number(parser, UINT64_MAX,
                       letter == 'A'   ? &view->lines_after
                       : letter == 'B' ? &view->lines_before
                                       : &parser->context);
}

static int take_context_digits(struct option_parser *parser)
{
    parser->options->view.separate_groups = true;
    parser->context = parser->number;
    return SEARCH_PROCEED;
}

static int take_colour(struct option_parser *parser)
{
    parser->forces_colour = optarg != NULL && strcmp(optarg, "always") == 0;
    if (optarg == NULL || strcmp(optarg, "auto") == 0)
        parser->options->view.colour = wants_colour(stdout);
    else if (parser->forces_colour || strcmp(optarg, "never") == 0)
        parser->options->view.colour = parser->forces_colour;
    else
        return report_usage("search", "--color takes auto, always or never, not '%s'", optarg);
    return SEARCH_PROCEED;
}

static int take_thread_count(struct option_parser *parser)
{
    return take_small_number(parser, UINT16_MAX, &parser->options->threads);
}

static bool sets_no_limit(const struct option_parser *parser)
{
    return parser->options->query.max_lines == 0;
}

static bool undoes_skipping(const struct option_parser *parser)
{
    return (parser->switches & SWITCH_SKIP_BINARY) != 0 &&
           (parser->options->query.modes & GAMMAFS_MODE_SKIP_BINARY) == 0;
}

static bool forces_no_colour(const struct option_parser *parser)
{
    return !parser->forces_colour;
}

/* ---- The table ---- */

/* clang-format off */
const struct search_option search_option_table[] = {
    /* Views */
    {'n', {"line-number"}, NULL, HEADING_VIEWS, "matching lines, as grep -rn",
     .switches = SWITCH_LINE_NUMBERS, .serves = OUTPUT_LINES},
    {'l',
     {"files-with-matches", "files", "files-", "files-w", "files-wi", "files-wit", "files-with"},
     NULL, HEADING_VIEWS, "matching files",
     .take = take_view, .view = GAMMAFS_VIEW_FILES, .output = OUTPUT_FILES},
    {'L', {"files-without-match"}, NULL, HEADING_VIEWS, "the other files",
     .take = take_view, .view = GAMMAFS_VIEW_FILES_WITHOUT_MATCH, .output = OUTPUT_FILES},
    {'o', {"only-matching"}, NULL, HEADING_VIEWS,
     "each match, as grep -ro; --history and --log then\n"
     "follow the match, not its line",
     .format = GAMMAFS_LINES_ONLY_MATCHING, .serves = LINE_TEXTS},
    {'c', {"count"}, NULL, HEADING_VIEWS, "the number of hits",
     .take = take_view, .view = GAMMAFS_VIEW_COUNT, .output = OUTPUT_COUNT},
    {0, {"summary"}, NULL, HEADING_VIEWS, "the hits in each snapshot",
     .take = take_view, .view = GAMMAFS_VIEW_SUMMARY, .output = OUTPUT_SUMMARY},
    {0, {"history"}, NULL, HEADING_VIEWS, "each matching line, with its first and last snapshot",
     .take = take_view, .view = GAMMAFS_VIEW_HISTORY, .output = OUTPUT_HISTORY},
    {0, {"log"}, NULL, HEADING_VIEWS, "each matching line that came or went: when, and by whom",
     .take = take_view, .view = GAMMAFS_VIEW_LOG, .output = OUTPUT_HISTORY},
    {0, {"json"}, NULL, HEADING_VIEWS,
     "JSON Lines, one for each hit; with --history, --log,\n"
     "--table, --matrix or --fasta, one for each of theirs",
     .take = take_view, .view = GAMMAFS_VIEW_JSON, .output = OUTPUT_JSON},
    {0, {"bed", "b"}, NULL, HEADING_GENOMES, "BED6, for hits in FASTA sequences",
     .take = take_view, .view = GAMMAFS_VIEW_BED, .output = OUTPUT_TABLE},
    {0, {"records"}, NULL, HEADING_GENOMES, "PATH, RECORD and hits for each FASTA record, 0 too",
     .take = take_view, .view = GAMMAFS_VIEW_RECORDS, .output = OUTPUT_TABLE},
    {0, {"table"}, NULL, HEADING_GENOMES, "each hit's place, gene, identity and coverage",
     .take = take_view, .view = GAMMAFS_VIEW_TABLE, .output = OUTPUT_GENES},
    {0, {"matrix"}, NULL, HEADING_GENOMES, "the best identity of each gene in each FASTA file",
     .take = take_view, .view = GAMMAFS_VIEW_MATRIX, .output = OUTPUT_GENES},
    {0, {"fasta"}, NULL, HEADING_GENOMES, "the sequence of each hit, on the pattern's strand",
     .take = take_view, .view = GAMMAFS_VIEW_FASTA, .output = OUTPUT_FASTA},
    {0, {"vimgrep"}, NULL, HEADING_VIEWS, "PATH:LINE:COLUMN:TEXT for each match",
     .format = GAMMAFS_LINES_COLUMN, .serves = OUTPUT_LINES},
    {'q', {"quiet", "silent", "si"}, NULL, HEADING_VIEWS, "nothing; stop at the first hit",
     .switches = SWITCH_QUIET, .view = GAMMAFS_VIEW_QUIET, .output = OUTPUT_NOTHING},

    /* Patterns */
    {'e', {"regexp"}, " PATTERN", HEADING_PATTERNS,
     "a pattern, even one that starts with '-'; may be repeated",
     .take = take_pattern},
    {'f', {"file"}, " FILE", HEADING_PATTERNS,
     "a pattern on each line; with --dna also FASTA, or\n"
     "a table of primers; '-' is stdin",
     .take = take_pattern},
    {0, {"rules"}, " FILE", HEADING_PATTERNS,
     "-P, with a NAME, a tab and an expression on each line;\n"
     "--json names the rule of each find",
     .modes = GAMMAFS_MODE_REGEX, .take = take_pattern},
    {'i', {"ignore-case"}, NULL, HEADING_PATTERNS, "letters match in either case",
     .modes = GAMMAFS_MODE_NOCASE, .replaced_modes = CASE_MODES},
    {'S', {"smart-case"}, NULL, HEADING_PATTERNS,
     "-i, unless the pattern has a letter in upper case",
     .modes = GAMMAFS_MODE_SMART_CASE, .replaced_modes = CASE_MODES},
    {'w', {"word-regexp"}, NULL, HEADING_PATTERNS, "whole words only",
     .modes = GAMMAFS_MODE_WORD},
    {'x', {"line-regexp"}, NULL, HEADING_PATTERNS, "whole lines only",
     .modes = GAMMAFS_MODE_LINE},
    {'v', {"invert-match"}, NULL, HEADING_PATTERNS, "the lines without a match, as grep -rv",
     .modes = GAMMAFS_MODE_INVERT, .format = GAMMAFS_LINES_AS_GREP},
    {'E', {"extended-regexp"}, NULL, HEADING_PATTERNS, "extended regular expressions of POSIX",
     .modes = GAMMAFS_MODE_EXTENDED},
    {'G', {"basic-regexp"}, NULL, HEADING_PATTERNS, "basic regular expressions of POSIX",
     .modes = GAMMAFS_MODE_BASIC},
    {'P', {"perl-regexp"}, NULL, HEADING_PATTERNS, "PCRE2 regular expressions",
     .modes = GAMMAFS_MODE_REGEX},
    {'U', {"multiline"}, NULL, HEADING_PATTERNS,
     "an expression may match across lines, as in ripgrep",
     .modes = GAMMAFS_MODE_MULTILINE},
    {0, {"escaped"}, NULL, HEADING_PATTERNS, "%HH in a pattern is that byte",
     .switches = SWITCH_ESCAPED},
    {0, {"crlf"}, NULL, HEADING_PATTERNS, "$ and -x also match before a CR at the end of a line",
     .modes = GAMMAFS_MODE_CRLF},
    {0, {"unicode", "uni"}, NULL, HEADING_PATTERNS,
     "case, words and classes are Unicode's; the default\n"
     "for a pattern beyond ASCII",
     .modes = GAMMAFS_MODE_UNICODE, .replaced_modes = UNICODE_MODES},
    {0, {"no-unicode"}, NULL, HEADING_PATTERNS, "they are ASCII's, and a character is a byte",
     .replaced_modes = UNICODE_MODES},
    {0, {"encoding"}, " NAME", HEADING_PATTERNS, "of text that is not UTF-8, such as latin1",
     .take = take_encoding},

    /* Genomes */
    {0, {"dna"}, NULL, HEADING_GENOMES, "FASTA sequences, both strands, IUPAC codes",
     .modes = GAMMAFS_MODE_DNA},
    {0, {"mismatches"}, " K", HEADING_GENOMES, "with --dna: up to K substitutions, at most 3",
     .switches = SWITCH_MISMATCHES, .take = take_mismatches, .idle_modes = GAMMAFS_MODE_EDITS},
    {0, {"edits"}, " K", HEADING_GENOMES,
     "with --dna: up to K substitutions, insertions and\n"
     "deletions; at most a tenth of the pattern, or 3",
     .modes = GAMMAFS_MODE_EDITS, .take = take_edits},
    {0, {"identity"}, " PERCENT", HEADING_GENOMES,
     "align genes locally, with at least this share of\n"
     "matches; default: 80. Implies --dna and --table",
     .modes = SCREEN_MODES, .take = take_identity},
    {0, {"coverage"}, " PERCENT", HEADING_GENOMES,
     "the same, over at least this share of the gene",
     .modes = SCREEN_MODES, .take = take_coverage},
    {0, {"all-hits"}, NULL, HEADING_GENOMES, "every gene that aligns at a locus, not the best alone",
     .switches = SWITCH_SCREEN_SETTING | SWITCH_ALL_HITS},
    {0, {"memory"}, " SIZE", HEADING_GENOMES, "the most for the index of those genes; default: 1G",
     .switches = SWITCH_SCREEN_SETTING, .take = take_memory},
    {0, {"amplicons"}, NULL, HEADING_GENOMES,
     "the products of primer pairs, as BED and the pair's\n"
     "name: -e FORWARD -e REVERSE, or -f TABLE",
     .modes = GAMMAFS_MODE_AMPLICONS | GAMMAFS_MODE_DNA},
    {0, {"max-length"}, " N", HEADING_GENOMES, "of an amplicon, with its primers; default: 5000",
     .take = take_max_length},
    {0, {"sequence"}, NULL, HEADING_GENOMES, "FASTA sequences, each record as one line; for -P",
     .modes = GAMMAFS_MODE_SEQUENCE},
    {0, {"circular"}, NULL, HEADING_GENOMES, "with --dna: a hit may cross the origin of a record",
     .modes = GAMMAFS_MODE_CIRCULAR},
    {0, {"flank"}, " N", HEADING_GENOMES, "with --fasta: N more bases on each side",
     .take = take_flank, .serves = SEQUENCES, .cure = "it serves --fasta"},
    {0, {"unique"}, NULL, HEADING_GENOMES, "with --fasta: each distinct sequence once, with its count",
     .switches = SWITCH_UNIQUE, .serves = SEQUENCES, .cure = "it serves --fasta"},

    /* Files */
    {0, {"under", "u", "un"}, " PATH", HEADING_FILES, "search this directory or file of the image",
     .take = take_selection, .selects = SELECT_UNDER},
    {0, {"each"}, " GLOB", HEADING_FILES,
     "search each such folder as --under would, and start\n"
     "its lines with its path; may be repeated",
     .take = take_selection, .selects = SELECT_EACH},
    {0, {"snapshots"}, " SPEC", HEADING_FILES,
     "only these: a revision, a glob, A..B, A.. or ..B;\n"
     "may be repeated",
     .take = take_selection, .selects = SELECT_SNAPSHOTS},
    {0, {"ancestors"}, " REV", HEADING_FILES, "only this commit and its ancestors; may be repeated",
     .take = take_selection, .selects = SELECT_ANCESTORS},
    {0, {"messages"}, NULL, HEADING_FILES, "the whole commit messages, in place of the files",
     .modes = GAMMAFS_MODE_MESSAGES},
    {0, {"since"}, " DATE", HEADING_FILES, "only the snapshots from this time on",
     .take = take_selection, .selects = SELECT_SINCE},
    {0, {"until"}, " DATE", HEADING_FILES, "only the snapshots up to this time",
     .take = take_selection, .selects = SELECT_UNTIL},
    {0, {"include", "in"}, " GLOB", HEADING_FILES,
     "only files with such a name, or path if it has a /",
     .take = take_filter, .filter_kind = GAMMAFS_FILTER_INCLUDE},
    {0, {"exclude"}, " GLOB", HEADING_FILES, "skip files with such a name or path",
     .take = take_filter, .filter_kind = GAMMAFS_FILTER_EXCLUDE},
    {0, {"exclude-dir"}, " GLOB", HEADING_FILES, "skip directories with such a name or path",
     .take = take_filter, .filter_kind = GAMMAFS_FILTER_EXCLUDE_DIRECTORY},
    {'g', {"glob"}, " GLOB", HEADING_FILES, "only such files, or with a leading ! all others",
     .take = take_filter, .filter_kind = GAMMAFS_FILTER_GLOB},
    {0, {"and"}, " PATTERN", HEADING_FILES,
     "only files that also have this pattern, under the\n"
     "same options; may be repeated",
     .take = take_required},
    {0, {"not"}, " PATTERN", HEADING_FILES, "only files that lack it; may be repeated",
     .take = take_forbidden},
    {'I', {NULL}, NULL, HEADING_FILES, "skip binary files",
     .modes = GAMMAFS_MODE_SKIP_BINARY, .switches = SWITCH_SKIP_BINARY},
    {'m', {"max-count", "ma", "max", "max-"}, " N", HEADING_FILES,
     "stop each file after N matching lines",
     .take = take_max_count, .serves = ANY_OUTPUT & ~OUTPUT_FILES, .is_excused = sets_no_limit},

    /* Output */
    {'A', {"after-context", "a"}, " N", HEADING_OUTPUT,
     "N lines after each matching line; implies -n",
     .switches = SWITCH_AFTER, .take = take_context, .serves = OUTPUT_LINES},
    {'B', {"before-context"}, " N", HEADING_OUTPUT, "N lines before it",
     .switches = SWITCH_BEFORE, .take = take_context, .serves = OUTPUT_LINES},
    {'C', {"context"}, " N", HEADING_OUTPUT, "N lines on both sides; -N is short for it",
     .take = take_context, .serves = OUTPUT_LINES},
    {'b', {"byte-offset"}, NULL, HEADING_OUTPUT, "lines with their offsets, as grep -rb",
     .format = GAMMAFS_LINES_OFFSET, .serves = OUTPUT_LINES},
    {'h', {"no-filename"}, NULL, HEADING_OUTPUT, "lines without their paths, as grep -rh",
     .format = GAMMAFS_LINES_NO_PATH | GAMMAFS_LINES_AS_GREP, .serves = OUTPUT_LINES},
    {'a', {"text"}, NULL, HEADING_OUTPUT, "print the lines of binary files too",
     .replaced_modes = GAMMAFS_MODE_SKIP_BINARY, .switches = SWITCH_TEXT, .serves = LINE_TEXTS,
     .is_excused = undoes_skipping},
    {0, {"with-text"}, NULL, HEADING_OUTPUT, "with --json: each hit also has its line, as \"text\"",
     .switches = SWITCH_WITH_TEXT, .serves = OUTPUT_JSON,
     .cure = "it serves --json, without --history or --log"},
    {'0', {"null"}, NULL, HEADING_OUTPUT, "end lines with NUL, and print paths unescaped",
     .switches = SWITCH_NULL, .serves = ENDED_LINES},
    {0, {"color", "colour"}, "[=WHEN]", HEADING_OUTPUT, "auto, always or never",
     .take = take_colour, .serves = OUTPUT_HITS | OUTPUT_LINES | OUTPUT_FILES | OUTPUT_HISTORY,
     .is_excused = forces_no_colour},
    {'s', {"no-messages"}, NULL, HEADING_OUTPUT,
     "no notes on what the search may have missed, nor\n"
     "on options without effect",
     .switches = SWITCH_NO_MESSAGES},
    {0, {"stats"}, NULL, HEADING_OUTPUT, "report on the search to stderr",
     .switches = SWITCH_STATS},
    {'j', {"threads"}, " N", HEADING_OUTPUT, "default: one for each processor",
     .take = take_thread_count},
    {0, {"help"}, NULL, HEADING_OUTPUT, "show this help",
     .switches = SWITCH_HELP},

    /* For the habits of grep */
    {'r', {"recursive", "dereference-recursive", "rec"}, .help = NULL},
    {'R', {NULL}, .help = NULL},
    {0, {"line-buffered"}, .help = NULL},
    {'F', {"fixed-strings"}, .switches = SWITCH_FIXED, .idle_modes = GAMMAFS_MODE_DNA},
    {0, {"no-ignore-case", "no", "no-"}, .replaced_modes = CASE_MODES,
     .idle_modes = GAMMAFS_MODE_DNA},
    {'H', {"with-filename", "wi", "wit", "with", "with-"},
     .replaced_format = GAMMAFS_LINES_NO_PATH,
     .serves = ANY_OUTPUT & ~(OUTPUT_COUNT | OUTPUT_SUMMARY)},
    {'Z', {NULL}, .switches = SWITCH_NULL | SWITCH_NULL_AFTER_PATHS, .serves = ENDED_LINES},
    {.take = take_context_digits, .serves = OUTPUT_LINES},
};
/* clang-format on */

const size_t search_option_count = sizeof search_option_table / sizeof *search_option_table;

_Static_assert(sizeof search_option_table <= MOST_OPTIONS * sizeof *search_option_table,
               "the parser has room for every option");

/* ---- Options that `search` lacks ---- */

/* The options are those of GNU grep 3.8 and ripgrep. tests/query/advice.sh tries each advice. */
static const struct advice {
    const char *options; /* each between spaces */
    const char *text;
} advices[] = {
    {" -z --null-data --search-zip ",
     "use -0 to end lines of output with NUL; to search compressed files, pack with --decompress"},
    {" --multiline-dotall ", "use -UP, and start the expression with (?s)"},
    {" --binary --binary-files ",
     "use -a to print the lines of binary files, or -I to skip those files"},
    {" -d -D --directories --devices --max-depth --maxdepth ",
     "use --under PATH to narrow the search, or --exclude-dir '*' to stay out of directories"},
    {" -t -T --type --type-not --type-add --type-clear --type-list --initial-tab ",
     "use -g '*.{c,h}' to choose files by type; to align the output, pipe it to column -t -s:"},
    {" --iglob --glob-case-insensitive ", "use -g with both cases in brackets, as in '*.[cC]'"},
    {" --exclude-from --ignore-file --ignore-file-case-insensitive --max-filesize ",
     "use --exclude GLOB for each kind of file to skip"},
    {" -u -. --unrestricted --hidden --no-hidden --no-ignore --no-ignore-dot --no-ignore-exclude "
     "--no-ignore-files --no-ignore-global --no-ignore-messages --no-ignore-parent --no-ignore-vcs "
     "--no-require-git --one-file-system --unix-byte-offsets ",
     "leave it out: every file is searched, hidden and ignored ones too"},
    {" --follow ", "leave it out, and pack with --dereference to follow symbolic links"},
    {" --pre --pre-glob ", "convert the files before packing, or pack with --decompress"},
    {" --sort --sortr --sort-files ", "leave it out: files come in path order; tac reverses lines"},
    {" --mmap --no-mmap --block-buffered --no-config --dfa-size-limit --regex-size-limit "
     "--no-heading --no-column --no-multiline --no-follow --no-pcre2 --no-crlf --no-binary "
     "--no-text --no-trim --no-pre --no-stats --no-json --no-encoding --no-search-zip "
     "--no-fixed-strings --no-invert-match --no-byte-offset --no-line-buffered ",
     "leave it out: it would change nothing"},
    {" --debug --trace ", "use --stats"},
    {" -y ", "use -i"},
    {" --case-sensitive ", "use --no-ignore-case"},
    {" --pcre2 --engine --auto-hybrid-regex ", "use -P"},
    {" --pcre2-unicode --no-pcre2-unicode ", "use --unicode or --no-unicode"},
    {" --count-matches --include-zero ", "use -c for the total, or --summary for each snapshot"},
    {" --column ", "use --vimgrep"},
    {" -N --no-line-number ", "use -h for lines alone, or pipe -n to cut -d: -f1,3-"},
    {" -M --max-columns --max-columns-preview ", "pipe the output to cut -c 1-N"},
    {" --passthru --passthrough --stop-on-nonmatch ", "use -C with a large number, or -m N"},
    {" --replace ", "use -oP with \\K to print a part of each match, or pipe the output to sed"},
    {" -p --pretty --heading --colors --hyperlink-format --hostname-bin ",
     "use -n --color=always; the colours are those of grep"},
    {" --label --trim --path-separator --group-separator --no-group-separator --context-separator "
     "--no-context-separator --field-context-separator --field-match-separator ",
     "pipe the output to sed, as in sed '/^--$/d'"},
    {" -V --version --pcre2-version --generate ", "use gammafs --version"},
};

static bool lists(const char *options, const char *option, size_t length)
{
    for (const char *name = options; name[1] != '\0'; name = strchr(name + 1, ' ')) {
        if (strncmp(name + 1, option, length) == 0 && name[1 + length] == ' ')
            return true;
    }
    return false;
}

const char *search_advice(const char *option)
{
    for (size_t index = 0; index < sizeof advices / sizeof advices[0]; index++) {
        if (lists(advices[index].options, option, strcspn(option, "=")))
            return advices[index].text;
    }
    return NULL;
}
