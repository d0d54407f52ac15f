#include "search_help.h"

#include <stdio.h>
#include <string.h>

void search_print_help(void)
{
    fputs("Usage: gammafs search [OPTION]... PATTERN IMAGE...\n"
          "       gammafs search [OPTION]... (-e PATTERN | -f FILE)... IMAGE...\n"
          "Find every occurrence of a pattern, a string of bytes, and print PATH:OFFSET for each.\n"
          "\n"
          "Views:\n"
          "  -n, --line-number         matching lines, as grep -rn\n"
          "  -l, --files-with-matches  matching files\n"
          "  -c, --count               the number of hits\n"
          "      --summary             the hits in each snapshot\n"
          "      --history             each matching line, with its first and last snapshot\n"
          "      --json                JSON Lines, one for each hit\n"
          "      --bed                 BED6, for hits in FASTA sequences\n"
          "  -q, --quiet               nothing; stop at the first hit\n"
          "\n"
          "Patterns:\n"
          "  -e, --regexp PATTERN      a pattern, even one that starts with '-'; may be repeated\n"
          "  -f, --file FILE           a pattern on each line, or FASTA primers; '-' is stdin\n"
          "      --escaped             %HH in a pattern is that byte\n"
          "  -i, --ignore-case         ASCII letters match in either case\n"
          "  -w, --word-regexp         whole words only\n"
          "  -P, --perl-regexp         PCRE2 regular expressions, a line at a time\n"
          "      --dna                 FASTA sequences, both strands, IUPAC codes\n"
          "      --mismatches K        with --dna: up to K substitutions, at most 3\n"
          "\n"
          "Files:\n"
          "      --under PATH          search this directory or file of the image\n"
          "      --include GLOB        only files with such a name, or path if it has a /\n"
          "      --exclude GLOB        skip files with such a name or path\n"
          "      --exclude-dir GLOB    skip directories with such a name or path\n"
          "  -m, --max-count N         stop each file after N matching lines\n"
          "\n"
          "Output:\n"
          "  -A, --after-context N     N lines after each matching line; implies -n\n"
          "  -B, --before-context N    N lines before it\n"
          "  -C, --context N           N lines on both sides\n"
          "  -a, --text                print the lines of binary files too\n"
          "  -0, --null                end lines with NUL, and print paths unescaped\n"
          "      --color[=WHEN]        auto, always or never\n"
          "  -s, --no-messages         no notes on what the search may have missed\n"
          "      --stats               report on the search to stderr\n"
          "  -j, --threads N           default: one for each processor\n"
          "      --help                show this help\n"
          "\n"
          "-r, -R, -F and -H are accepted, and change nothing.\n"
          "The exit status is 0 with hits, 1 without, and 2 on an error.\n",
          stdout);
}

struct advice {
    const char *short_form; /* or NULL */
    const char *long_form;
    const char *text;
};

static const char regex_advice[] = "use -P for regular expressions";
static const char offset_advice[] =
    "the default view gives each hit's byte offset, and --json its length too";
static const char file_advice[] = "an image is searched whole; narrow it with --under or --include";
static const char binary_advice[] = "binary files are always searched; -a prints their lines";
static const char separator_advice[] = "pipe the output to sed to change or drop the -- lines";

static const struct advice advices[] = {
    {"-E", "--extended-regexp", regex_advice},
    {"-G", "--basic-regexp", regex_advice},
    {"-v", "--invert-match", "use -nP '^(?!.*PATTERN)' for the lines without a pattern"},
    {"-x", "--line-regexp", "use -P '^\\QPATTERN\\E$' for whole lines"},
    {"-L", "--files-without-match", "compare the output of -l with that of gammafs ls -R"},
    {"-o", "--only-matching", offset_advice},
    {"-b", "--byte-offset", offset_advice},
    {"-h", "--no-filename", "pipe the output to cut -d: -f2-, or use --json"},
    {"-z", "--null-data", "a pattern may span lines as it is; -0 ends output lines with NUL"},
    {"-I", "--binary-files", binary_advice},
    {"-U", "--binary", binary_advice},
    {"-d", "--directories", file_advice},
    {"-D", "--devices", file_advice},
    {"-T", "--initial-tab", "pipe the output to column -t -s:"},
    {"-V", "--version", "use gammafs --version"},
    {"-y", "--ignore-case", "use -i"},
    {NULL, "--exclude-from", "use --exclude for each glob"},
    {NULL, "--label", "paths come from the image; pipe the output to sed to change them"},
    {NULL, "--group-separator", separator_advice},
    {NULL, "--no-group-separator", separator_advice},
};

const char *search_advice(const char *option)
{
    const size_t length = strcspn(option, "=");
    if (length == 2 && option[1] >= '1' && option[1] <= '9')
        return "use -C N for lines of context";
    for (size_t index = 0; index < sizeof advices / sizeof advices[0]; index++) {
        const struct advice *advice = &advices[index];
        if ((advice->short_form != NULL && strcmp(option, advice->short_form) == 0) ||
            (strncmp(option, advice->long_form, length) == 0 && advice->long_form[length] == '\0'))
            return advice->text;
    }
    return NULL;
}
