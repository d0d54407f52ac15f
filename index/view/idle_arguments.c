#include "view/idle_arguments.h"

#include "support/append.h"
#include "support/escape.h"

enum {
    CASE_MODES = GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_SMART_CASE,
    EXPRESSION_MODES = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_EXTENDED | GAMMAFS_MODE_BASIC
};

/* One of `modes` has no effect beside one of `with`, or without any of `needs`. */
static const struct idle_mode {
    uint32_t modes;
    uint32_t with;
    uint32_t needs;
    const char *note;
} idle_modes[] = {
    {CASE_MODES, .with = GAMMAFS_MODE_DNA,
     .note = "-i and -S have no effect with --dna, where bases match in either case"},
    {GAMMAFS_MODE_SEQUENCE, .with = GAMMAFS_MODE_DNA,
     .note = "--sequence has no effect with --dna, which searches only sequences"},
    {GAMMAFS_MODE_WORD, .with = GAMMAFS_MODE_LINE,
     .note = "-w has no effect with -x, where a match is a whole line"},
    {GAMMAFS_MODE_CRLF, .with = GAMMAFS_MODE_SEQUENCE,
     .needs = EXPRESSION_MODES | GAMMAFS_MODE_LINE,
     .note = "--crlf has no effect here; it serves -x and expressions, in lines of text"},
    {GAMMAFS_MODE_UNICODE, .needs = EXPRESSION_MODES | CASE_MODES | GAMMAFS_MODE_WORD,
     .note = "--unicode has no effect here; it serves -i, -S, -w and expressions"},
};

static bool end_note(struct buffer *notes, const char *text, gammafs_error *error)
{
    return append_bytes(notes, text, strlen(text) + 1, error);
}

static bool note_modes(uint32_t modes, struct buffer *notes, gammafs_error *error)
{
    for (size_t index = 0; index < sizeof idle_modes / sizeof idle_modes[0]; index++) {
        const struct idle_mode *mode = &idle_modes[index];
        const bool is_idle =
            (modes & mode->with) != 0 || (mode->needs != 0 && (modes & mode->needs) == 0);
        if ((modes & mode->modes) != 0 && is_idle && !end_note(notes, mode->note, error))
            return false;
    }
    return true;
}

static const char *cure_for(const gammafs_name_filter *filter, enum filter_reach reach)
{
    const bool is_glob = filter->kind == GAMMAFS_FILTER_GLOB;
    if (reach == FILTER_MATCHES_NOTHING)
        return !is_glob && strchr(filter->glob, '{') != NULL ? "; only -g expands braces" : "";
    if (filter->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
        return "; to skip a file, use --exclude";
    return is_glob ? "; for the files below a directory, write DIRECTORY/**"
                   : "; for the files below a directory, end the glob with a /";
}

static bool note_filter(const gammafs_name_filter *filter, enum filter_reach reach,
                        struct buffer *notes, gammafs_error *error)
{
    static const char *const options[] = {[GAMMAFS_FILTER_INCLUDE] = "--include '",
                                          [GAMMAFS_FILTER_EXCLUDE] = "--exclude '",
                                          [GAMMAFS_FILTER_EXCLUDE_DIRECTORY] = "--exclude-dir '",
                                          [GAMMAFS_FILTER_GLOB] = "the glob '"};
    const bool takes_directories = filter->kind == GAMMAFS_FILTER_EXCLUDE_DIRECTORY;
    return append_text(notes, options[filter->kind], error) &&
           append_escaped(notes, bytes_of(filter->glob), ESCAPE_TAB | ESCAPE_TERMINAL, error) &&
           append_text(notes, takes_directories ? "' matches no directory" : "' matches no file",
                       error) &&
           end_note(notes, cure_for(filter, reach), error);
}

bool note_idle_arguments(const gammafs_query *query, struct scope *scope, struct buffer *notes,
                         gammafs_error *error)
{
    if (!note_modes(query->modes, notes, error) || !scope_try_filters(scope, error))
        return false;
    for (size_t index = 0; index < query->filter_count; index++) {
        const enum filter_reach reach = scope->filter_reaches[index];
        if (reach != FILTER_MATCHES && !note_filter(&query->filters[index], reach, notes, error))
            return false;
    }
    return true;
}
