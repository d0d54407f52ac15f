/* The tables for getopt_long(), and grep's -NUM on top of it. */
#include "search_flags.h"

#include "command.h"
#include "search/option_table.h"

#include <getopt.h>

static const char short_options[] = ":nlLcqse:f:iSwxvEGPm:g:A:B:C:aIobh0123456789Zj:rRFH";

static const struct option long_options[] = {
    {"line-number", no_argument, NULL, 'n'},
    {"files-with-matches", no_argument, NULL, 'l'},
    {"count", no_argument, NULL, 'c'},
    {"summary", no_argument, NULL, OPTION_SUMMARY},
    {"history", no_argument, NULL, OPTION_HISTORY},
    {"log", no_argument, NULL, OPTION_LOG},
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
    {"snapshots", required_argument, NULL, OPTION_SNAPSHOTS},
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
    {"line-buffered", no_argument, NULL, OPTION_LINE_BUFFERED},
    {"help", no_argument, NULL, OPTION_HELP},
    {"files-without-match", no_argument, NULL, 'L'},
    {"vimgrep", no_argument, NULL, OPTION_VIMGREP},
    {"extended-regexp", no_argument, NULL, 'E'},
    {"basic-regexp", no_argument, NULL, 'G'},
    {"smart-case", no_argument, NULL, 'S'},
    {"line-regexp", no_argument, NULL, 'x'},
    {"invert-match", no_argument, NULL, 'v'},
    {"unicode", no_argument, NULL, OPTION_UNICODE},
    {"no-unicode", no_argument, NULL, OPTION_NO_UNICODE},
    {"encoding", required_argument, NULL, OPTION_ENCODING},
    {"glob", required_argument, NULL, 'g'},
    {"only-matching", no_argument, NULL, 'o'},
    {"byte-offset", no_argument, NULL, 'b'},
    {"no-filename", no_argument, NULL, 'h'},
    {"edits", required_argument, NULL, OPTION_EDITS},
    {"sequence", no_argument, NULL, OPTION_SEQUENCE},
    {"records", no_argument, NULL, OPTION_RECORDS},
    {"amplicons", no_argument, NULL, OPTION_AMPLICONS},
    {"max-length", required_argument, NULL, OPTION_MAX_LENGTH},
    {"crlf", no_argument, NULL, OPTION_CRLF},
    {"with-text", no_argument, NULL, OPTION_WITH_TEXT},
    /* Abbreviations that a release took, and that later options would make ambiguous. */
    {"a", required_argument, NULL, 'A'},
    {"b", no_argument, NULL, OPTION_BED},
    {"files", no_argument, NULL, 'l'},
    {"files-", no_argument, NULL, 'l'},
    {"files-w", no_argument, NULL, 'l'},
    {"files-wi", no_argument, NULL, 'l'},
    {"files-wit", no_argument, NULL, 'l'},
    {"files-with", no_argument, NULL, 'l'},
    {"in", required_argument, NULL, OPTION_INCLUDE},
    {"ma", required_argument, NULL, 'm'},
    {"max", required_argument, NULL, 'm'},
    {"max-", required_argument, NULL, 'm'},
    {"no", no_argument, NULL, OPTION_KEEP_CASE},
    {"no-", no_argument, NULL, OPTION_KEEP_CASE},
    {"rec", no_argument, NULL, 'r'},
    {"u", required_argument, NULL, OPTION_UNDER},
    {"un", required_argument, NULL, OPTION_UNDER},
    {"wi", no_argument, NULL, 'H'},
    {"wit", no_argument, NULL, 'H'},
    {"with", no_argument, NULL, 'H'},
    {"with-", no_argument, NULL, 'H'},
    {NULL, 0, NULL, 0}};

/* Tells whether more letters follow in a word such as "-n12", which getopt_long() does not. */
static int next_option(int count, char **arguments, const char **long_name, bool *word_goes_on)
{
    const int before = optind;
    int index = -1;
    const int option = getopt_long(count, arguments, short_options, long_options, &index);
    *long_name = index < 0 ? NULL : long_options[index].name;
    /* Operands that it skipped also move `optind`, but none of them looks like an option. */
    const char *last = arguments[optind - 1];
    *word_goes_on = optind == before || last[0] != '-' || last[1] == '\0';
    return option;
}

static bool is_digit(int letter)
{
    return letter >= '0' && letter <= '9';
}

int search_next_flag(int count, char **arguments, struct flag_reader *reader)
{
    bool word_goes_on = false;
    const int option = next_option(count, arguments, &reader->long_name, &word_goes_on);
    /* -0 is an option of its own, so a number starts with another digit. */
    const bool is_number = is_digit(option) && (option != '0' || reader->in_number);
    if (is_number) {
        const uint64_t before = reader->in_number ? reader->number : 0;
        reader->number =
            before > (UINT64_MAX - 9) / 10 ? UINT64_MAX : 10 * before + (uint64_t)(option - '0');
    }
    reader->in_number = is_number && word_goes_on;
    return is_number ? OPTION_NUMBER : option;
}

int search_refuse_flag(int result, char *const *arguments)
{
    const char short_form[] = {'-', (char)optopt, '\0'};
    const char *option = optopt == 0 ? arguments[optind - 1] : short_form;
    const char *advice = result == '?' && optopt < OPTION_SUMMARY ? search_advice(option) : NULL;
    if (advice == NULL)
        return report_bad_option("search", result, arguments);
    return report_usage("search", "%s is not supported: %s", option, advice);
}
