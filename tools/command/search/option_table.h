/* The options of `gammafs search`. One row holds all that is known of an option. */
#ifndef GAMMAFS_COMMAND_SEARCH_OPTION_TABLE_H
#define GAMMAFS_COMMAND_SEARCH_OPTION_TABLE_H

#include "search/options.h"

/* The parts of --help, in their order. */
enum help_heading {
    HEADING_VIEWS,
    HEADING_PATTERNS,
    HEADING_FILES,
    HEADING_OUTPUT,
    HEADING_GENOMES,
    HEADING_COUNT
};

/* The kinds of output. Each view has one, and each option serves a set of them. */
enum {
    OUTPUT_HITS = 1 << 0,
    OUTPUT_LINES = 1 << 1,
    OUTPUT_FILES = 1 << 2,
    OUTPUT_COUNT = 1 << 3,
    OUTPUT_SUMMARY = 1 << 4,
    OUTPUT_HISTORY = 1 << 5, /* rows with matching lines, which also have a JSON form */
    OUTPUT_JSON_HISTORY = 1 << 6,
    OUTPUT_JSON = 1 << 7,
    OUTPUT_TABLE = 1 << 8, /* columns with paths, but without text or colour */
    OUTPUT_GENES = 1 << 9, /* the same with identities, which also has a JSON form */
    OUTPUT_FASTA = 1 << 10,
    OUTPUT_JSON_GENES = 1 << 11,
    OUTPUT_JSON_FASTA = 1 << 12,
    OUTPUT_NOTHING = 1 << 13,
    OUTPUTS_WITH_JSON_FORM = OUTPUT_HISTORY | OUTPUT_GENES | OUTPUT_FASTA,
    JSON_FORMS = OUTPUT_JSON_HISTORY | OUTPUT_JSON_GENES | OUTPUT_JSON_FASTA
};

/* What options turn on that has no place in the query or in the view's options. */
enum {
    SWITCH_LINE_NUMBERS = 1 << 0,
    SWITCH_QUIET = 1 << 1,
    SWITCH_ESCAPED = 1 << 2,
    SWITCH_FIXED = 1 << 3,
    SWITCH_MISMATCHES = 1 << 4,
    SWITCH_SKIP_BINARY = 1 << 5,
    SWITCH_AFTER = 1 << 6,
    SWITCH_BEFORE = 1 << 7,
    SWITCH_TEXT = 1 << 8,
    SWITCH_WITH_TEXT = 1 << 9,
    SWITCH_NULL = 1 << 10,
    SWITCH_NULL_AFTER_PATHS = 1 << 11,
    SWITCH_NO_MESSAGES = 1 << 12,
    SWITCH_STATS = 1 << 13,
    SWITCH_HELP = 1 << 14,
    SWITCH_SCREEN_SETTING = 1 << 15,
    SWITCH_ALL_HITS = 1 << 16,
    SWITCH_UNIQUE = 1 << 17
};

enum {
    UNICODE_MODES = GAMMAFS_MODE_UNICODE | GAMMAFS_MODE_DETECT_UNICODE,
    MOST_OPTIONS = 128,
    MOST_NAMES = 7, /* of one option */
    SPELLING_BYTES = 32
};

/* An -e, an -f or a --rules, which is read once the modes are known. */
struct pattern_source {
    const char *text;
    enum {
        SOURCE_PATTERN,
        SOURCE_FILE,
        SOURCE_RULES
    } kind;
};

/* The options so far, with the values that get their meaning only once all options are known. */
struct option_parser {
    struct search_options *options;
    const struct search_option *option; /* the one that is being taken */
    bool is_repeat;                     /* that option was given before */
    uint32_t switches;
    struct pattern_source *sources;
    size_t source_count;
    uint64_t number;    /* the digits of -NUM so far */
    uint64_t context;   /* -C, which -A and -B override in any order */
    bool no_lines;      /* -m 0 */
    bool forces_colour; /* --color=always */
};

struct search_option {
    char letter; /* or 0 */
    /*
     * The long name, if any, and then those that --help leaves out: synonyms, and abbreviations
     * that a release accepted and that later options would make ambiguous.
     */
    const char *names[MOST_NAMES];
    const char *value; /* as --help shows it, such as " N" or "[=WHEN]"; NULL if it takes none */
    enum help_heading heading;
    const char *help; /* its lines; NULL leaves the option out of --help */

    /* What it sets. The bits that it replaces are cleared first. */
    uint32_t modes;
    uint32_t replaced_modes;
    uint32_t format; /* GAMMAFS_LINES_ */
    uint32_t replaced_format;
    uint32_t switches;
    /* Does whatever else it needs, with its value in `optarg`. Returns a SEARCH_ status. */
    int (*take)(struct option_parser *parser);
    uint32_t filter_kind;          /* for take_filter() */
    enum selection_option selects; /* for take_selection() */
    gammafs_view view;             /* for the flag of a view, with its kind of output */
    uint32_t output;

    /* Where it has no effect, it gets a note. tests/query/effects.sh tries every option. */
    uint32_t serves;     /* the kinds of output that it acts on; 0 for all */
    uint32_t idle_modes; /* beside this mode it acts on none */
    /* Whether it acts, or asks for nothing, even on an output that it does not serve. */
    bool (*is_excused)(const struct option_parser *parser);
    const char *cure; /* ends the note, or is NULL */
};

/* The last row is -NUM, which has neither a letter nor a name. */
extern const struct search_option search_option_table[];
extern const size_t search_option_count;

/* Gives "--NAME", or for a NULL `name` "-LETTER". */
const char *spell_option(const struct search_option *option, const char *name,
                         char spelling[SPELLING_BYTES]);
/* The kind of output of the view that `options` has so far, and in `name` what messages call it. */
uint32_t describe_view(const gammafs_view_options *options, char name[SPELLING_BYTES]);
/* What to use in place of an option of grep or ripgrep, such as "-z" or "--label=x", or NULL. */
const char *search_advice(const char *option);

#endif
