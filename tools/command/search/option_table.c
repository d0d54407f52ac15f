/* The options are those of GNU grep 3.8 and ripgrep. tests/query/advice.sh tries each advice. */
#include "search/option_table.h"

#include <stdbool.h>
#include <string.h>

static const struct advice {
    const char *options; /* each between spaces */
    const char *text;
} advices[] = {
    {" -z --null-data --search-zip ",
     "use -0 to end lines of output with NUL; to search compressed files, pack with --decompress"},
    {" -U --multiline --multiline-dotall ",
     "use a fixed pattern, which may hold newlines; an expression sees one line at a time"},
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
