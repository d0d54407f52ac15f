/*
 * Reads unified diffs. The counts in a hunk's header say where it ends, so the text between hunks
 * can be anything, such as a mail or the output of `git log -p`.
 */
#include "history/patch.h"
#include "support/compression.h"
#include "support/utf8.h"

#include <stdlib.h>
#include <strings.h>

#define ABSENT_PATH "/dev/null"
#define ENCODED_CAUSE "the mail is encoded, so take its patch out with git mailinfo"
#define NO_BREAK_SPACE "\xC2\xA0"

enum {
    /* Each hunk costs a lookup, and a place in the state of every thread. */
    MOST_HUNKS = 65536,
    /* An editor may strip blank lines of context from the end of a patch, as patch(1) allows. */
    MOST_STRIPPED_LINES = 3,
    MOST_QUOTED_BYTES = 200 /* of a line of the patch, in a notice */
};

struct patch_reader {
    struct gammafs_patch *patch;
    struct job job;
    gammafs_bytes rest;
    uint64_t line_number; /* of the line that was taken last */
    size_t file_capacity;
    size_t hunk_capacity;
    bool is_absent[SIDE_COUNT]; /* the current file, on that side */
    gammafs_bytes git_header;   /* a "diff --git" that no hunk has followed yet, or empty */
    bool has_diff;
    bool is_quoted_printable; /* the current part of a mail */
    const char *likely_cause; /* of finding no diff */
};

static bool fail_at(const struct patch_reader *reader, const char *cause, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s:%" PRIu64 ": %s", reader->patch->name,
                reader->line_number, cause);
}

static void skip(gammafs_bytes *text, size_t length)
{
    *text = (gammafs_bytes){text->bytes + length, text->length - length};
}

static bool take_prefix(gammafs_bytes *text, const char *prefix)
{
    const bool has_it = bytes_start_with(*text, prefix);
    skip(text, has_it ? strlen(prefix) : 0);
    return has_it;
}

/* The line comes without its end, which may be a CR and a newline. */
static gammafs_bytes take_line(struct patch_reader *reader)
{
    gammafs_bytes line = reader->rest;
    const uint8_t *newline = memchr(line.bytes, '\n', line.length);
    line.length = newline != NULL ? (size_t)(newline - line.bytes) : line.length;
    skip(&reader->rest, line.length + (newline != NULL));
    reader->line_number++;
    while (line.length > 0 && line.bytes[line.length - 1] == '\r')
        line.length--;
    return line;
}

/* ---- The names of a file ---- */

/* Takes what follows a backslash in git's quotes. */
static uint8_t take_escape(gammafs_bytes *text)
{
    static const char letters[] = "abtnvfr";
    size_t digits = 0;
    uint8_t code = 0;
    for (; digits < minimum(3, text->length) && is_one_of(text->bytes[digits], "01234567");
         digits++)
        code = (uint8_t)(8 * code + text->bytes[digits] - '0');
    const uint8_t letter = text->bytes[0];
    skip(text, maximum(digits, 1));
    if (digits > 0)
        return code;
    return is_one_of(letter, letters) ? (uint8_t)('\a' + (strchr(letters, letter) - letters))
                                      : letter;
}

static bool starts_with_date(gammafs_bytes text)
{
    static const char form[] = "0000-00-00";
    for (size_t index = 0; index < strlen(form); index++)
        if (index == text.length ||
            !is_one_of(text.bytes[index], form[index] == '-' ? "-" : "0123456789"))
            return false;
    return true;
}

/* A tab ends a name without quotes. A mail or a web page may have turned that tab into spaces. */
static gammafs_bytes cut_off_date(gammafs_bytes text)
{
    const uint8_t *tab = memchr(text.bytes, '\t', text.length);
    if (tab != NULL)
        return (gammafs_bytes){text.bytes, (size_t)(tab - text.bytes)};
    for (size_t length = 0; length < text.length; length++) {
        const gammafs_bytes rest = {text.bytes + length + 1, text.length - length - 1};
        if (text.bytes[length] == ' ' &&
            (rest.length == 0 || rest.bytes[0] == ' ' || starts_with_date(rest)))
            return (gammafs_bytes){text.bytes, length};
    }
    return text;
}

/* Appends the name and a NUL. Outside quotes, a backslash is the '/' of Windows. */
static bool read_name(gammafs_bytes text, struct buffer *name, gammafs_error *error)
{
    const bool is_quoted = take_prefix(&text, "\"");
    text = is_quoted ? text : cut_off_date(text);
    while (text.length > 0 && !(is_quoted && text.bytes[0] == '"')) {
        uint8_t byte = text.bytes[0];
        skip(&text, 1);
        if (byte == '\\' && text.length > 0)
            byte = is_quoted ? take_escape(&text) : '/';
        if (!append_byte(name, (char)byte, error))
            return false;
    }
    return append_byte(name, '\0', error);
}

static bool add_paths(struct patch_reader *reader, const struct buffer names[SIDE_COUNT],
                      struct patch_file *file, gammafs_error *error)
{
    const char *paths[SIDE_COUNT];
    bool has_git_prefixes = true;
    for (enum patch_side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        paths[side] = (const char *)names[side].bytes;
        reader->is_absent[side] = strcmp(paths[side], ABSENT_PATH) == 0;
        has_git_prefixes &=
            reader->is_absent[side] ||
            bytes_start_with(bytes_of(paths[side]), side == SIDE_BEFORE ? "a/" : "b/");
    }
    for (enum patch_side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        const char *path = paths[reader->is_absent[side] ? SIDE_AFTER - side : side];
        path += has_git_prefixes && strcmp(path, ABSENT_PATH) != 0 ? strlen("a/") : 0;
        file->paths[side] = interner_number(&reader->patch->paths, path, strlen(path) + 1, error);
    }
    return !failed(error);
}

/* `old_name` follows a "--- ", and the next line starts with "+++ ". */
static bool read_file_header(struct patch_reader *reader, gammafs_bytes old_name,
                             gammafs_error *error)
{
    struct gammafs_patch *patch = reader->patch;
    gammafs_bytes new_name = take_line(reader);
    skip(&new_name, strlen("+++ "));
    struct buffer names[SIDE_COUNT] = {0};
    struct patch_file file = {.first_hunk = patch->hunk_count};
    if (read_name(old_name, &names[SIDE_BEFORE], error) &&
        read_name(new_name, &names[SIDE_AFTER], error) && add_paths(reader, names, &file, error) &&
        reserve(&patch->files, &reader->file_capacity, patch->file_count + 1, sizeof *patch->files,
                error))
        patch->files[patch->file_count++] = file;
    buffer_free(&names[SIDE_BEFORE]);
    buffer_free(&names[SIDE_AFTER]);
    return !failed(error);
}

/* ---- Hunks ---- */

struct hunk_range {
    uint64_t start;
    uint64_t count;
};

/* No hunk has more lines than its patch has bytes, so a larger number need not be exact. */
static bool take_number(gammafs_bytes *text, uint64_t *number)
{
    const size_t length = text->length;
    for (*number = 0; text->length > 0 && is_one_of(text->bytes[0], "0123456789"); skip(text, 1))
        *number = minimum(10 * *number + (text->bytes[0] - '0'), UINT32_MAX);
    return text->length < length;
}

static bool take_range(gammafs_bytes *text, const char *prefix, struct hunk_range *range)
{
    range->count = 1;
    return take_prefix(text, prefix) && take_number(text, &range->start) &&
           (!take_prefix(text, ",") || take_number(text, &range->count));
}

/* The unchanged lines at the two ends of a hunk. */
struct hunk_context {
    bool has_changes;
    uint32_t lines[END_COUNT];
    uint32_t filled_lines[END_COUNT]; /* those that are not blank */
};

static bool add_hunk_line(struct hunk *hunk, uint8_t sign, gammafs_bytes line,
                          struct hunk_context *context, gammafs_error *error)
{
    struct hunk_side *before = &hunk->sides[SIDE_BEFORE];
    const uint32_t filled = before->lines;
    if ((sign != '+' && !hunk_side_add_line(before, line, error)) ||
        (sign != '-' && !hunk_side_add_line(&hunk->sides[SIDE_AFTER], line, error)))
        return false;
    const enum side_end end = context->has_changes ? END_BOTTOM : END_TOP;
    context->lines[end] += sign == ' ';
    context->filled_lines[end] += sign == ' ' && before->lines > filled;
    if (sign != ' ') {
        context->has_changes = true;
        context->lines[END_BOTTOM] = context->filled_lines[END_BOTTOM] = 0;
    }
    return true;
}

/* `ranges` count down the lines that are still to come. */
static bool read_hunk_lines(struct patch_reader *reader, struct hunk *hunk,
                            struct hunk_range ranges[SIDE_COUNT], struct hunk_context *context,
                            gammafs_error *error)
{
    uint64_t *old_lines = &ranges[SIDE_BEFORE].count;
    uint64_t *new_lines = &ranges[SIDE_AFTER].count;
    while (*old_lines + *new_lines > 0) {
        if (reader->rest.length == 0 &&
            (*old_lines != *new_lines || *old_lines > MOST_STRIPPED_LINES || !context->has_changes))
            return fail_at(reader, "the patch ends in the middle of a hunk", error);
        gammafs_bytes line = take_line(reader);
        /* A mail program may drop the space of a line of context before a tab, or a line's end. */
        const uint8_t sign = line.length == 0 || line.bytes[0] == '\t' ? ' ' : line.bytes[0];
        if (sign == '\\')
            continue;
        if (bytes_start_with(line, NO_BREAK_SPACE))
            return fail_at(reader,
                           "this line starts with a no-break space, as when it is copied from a "
                           "web page; download the raw patch",
                           error);
        if (!is_one_of(sign, " +-") || (sign != '+' && (*old_lines)-- == 0) ||
            (sign != '-' && (*new_lines)-- == 0))
            return fail_at(reader,
                           "this line does not fit the counts in its hunk's header; the patch was "
                           "edited, or its long lines were wrapped",
                           error);
        skip(&line, line.length > 0);
        if (!add_hunk_line(hunk, sign, line, context, error))
            return false;
    }
    /* Two dashes start the next file, a signature or a boundary of MIME. */
    if (!bytes_start_with(reader->rest, "+") &&
        (!bytes_start_with(reader->rest, "-") || bytes_start_with(reader->rest, "--")))
        return true;
    reader->line_number++;
    return fail_at(reader, "the hunk before this line is longer than its header says", error);
}

static bool changes_only_space(const struct hunk *hunk)
{
    const struct hunk_side *before = &hunk->sides[SIDE_BEFORE];
    const struct hunk_side *after = &hunk->sides[SIDE_AFTER];
    return before->lines == after->lines &&
           (before->lines == 0 ||
            catalog_compare_bytes(buffer_bytes(&before->text), buffer_bytes(&after->text)) == 0);
}

static void free_hunk(struct hunk *hunk)
{
    hunk_side_free(&hunk->sides[SIDE_BEFORE]);
    hunk_side_free(&hunk->sides[SIDE_AFTER]);
}

static bool read_hunk(struct patch_reader *reader, gammafs_bytes header, gammafs_error *error)
{
    struct gammafs_patch *patch = reader->patch;
    struct hunk_range ranges[SIDE_COUNT];
    if (!take_range(&header, "@@ -", &ranges[SIDE_BEFORE]) ||
        !take_range(&header, " +", &ranges[SIDE_AFTER]) || !take_prefix(&header, " @@"))
        return fail_at(reader, "the header of this hunk is not @@ -LINE,COUNT +LINE,COUNT @@",
                       error);
    /* Such a mail still looks like a patch, but each of its '=' is "=3D". */
    if (reader->is_quoted_printable)
        return fail_at(reader, ENCODED_CAUSE, error);
    if (patch->file_count == 0)
        return fail_at(reader, "no lines with --- and +++ name the file of this hunk", error);
    if (patch->hunk_count == MOST_HUNKS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: more than %d hunks, the limit for a patch",
                    patch->name, MOST_HUNKS);
    if (!reserve(&patch->hunks, &reader->hunk_capacity, patch->hunk_count + 1, sizeof *patch->hunks,
                 error))
        return false;
    struct hunk *hunk = &patch->hunks[patch->hunk_count++];
    *hunk = (struct hunk){.file = patch->file_count - 1, .line = reader->line_number};
    struct hunk_context context = {0};
    if (!read_hunk_lines(reader, hunk, ranges, &context, error))
        return false;
    /* As patch(1) reasons, diff gives less context at one end only where the file has no more. */
    const bool is_whole = reader->is_absent[SIDE_BEFORE] || reader->is_absent[SIDE_AFTER];
    for (struct hunk_side *side = hunk->sides; side < hunk->sides + SIDE_COUNT; side++) {
        side->is_at_edge[END_TOP] =
            is_whole ||
            (ranges[SIDE_BEFORE].start <= 1 && context.lines[END_TOP] < context.lines[END_BOTTOM]);
        side->is_at_edge[END_BOTTOM] =
            is_whole || context.lines[END_BOTTOM] < context.lines[END_TOP];
        hunk_side_finish(side, context.filled_lines);
    }
    if (changes_only_space(hunk)) {
        job_notice(&reader->job,
                   "%s:%" PRIu64 ": this hunk changes only white space, and is left out",
                   patch->name, hunk->line);
        free_hunk(hunk);
        patch->hunk_count--;
    } else {
        patch->files[patch->file_count - 1].hunk_count++;
    }
    return true;
}

/* ---- The text between hunks ---- */

static void note_lineless(struct patch_reader *reader, gammafs_bytes line)
{
    job_notice(&reader->job, "%s: left out '%.*s', which has no lines to look for",
               reader->patch->name, (int)minimum(line.length, MOST_QUOTED_BYTES),
               (const char *)line.bytes);
    reader->has_diff = true;
}

static void end_git_header(struct patch_reader *reader)
{
    if (reader->git_header.length > 0)
        note_lineless(reader, reader->git_header);
    reader->git_header.length = 0;
}

static bool holds(gammafs_bytes line, const char *text)
{
    return memmem(line.bytes, line.length, text, strlen(text)) != NULL;
}

static bool take_prefix_in_any_case(gammafs_bytes *text, const char *prefix)
{
    const size_t length = strlen(prefix);
    const bool has_it =
        text->length >= length && strncasecmp((const char *)text->bytes, prefix, length) == 0;
    skip(text, has_it ? length : 0);
    return has_it;
}

/* Each mail of a mailbox, and each attachment, may have an encoding of its own. */
static void read_mail_header(struct patch_reader *reader, gammafs_bytes line)
{
    if (bytes_start_with(line, "From ") && holds(line, ":"))
        reader->is_quoted_printable = false;
    if (!take_prefix_in_any_case(&line, "Content-Transfer-Encoding:"))
        return;
    take_prefix(&line, " ");
    reader->is_quoted_printable = take_prefix_in_any_case(&line, "quoted-printable");
    if (!take_prefix_in_any_case(&line, "base64"))
        return;
    reader->likely_cause = ENCODED_CAUSE;
    job_notice(&reader->job, "%s:%" PRIu64 ": this part of the mail is in base64, and is left out",
               reader->patch->name, reader->line_number);
}

static void read_other_line(struct patch_reader *reader, gammafs_bytes line)
{
    read_mail_header(reader, line);
    if (bytes_start_with(line, "diff --git ")) {
        end_git_header(reader);
        reader->git_header = line;
    } else if (reader->git_header.length == 0 &&
               (bytes_start_with(line, "Binary files ") || bytes_start_with(line, "Only in "))) {
        note_lineless(reader, line);
    } else if (bytes_start_with(line, "***************")) {
        reader->likely_cause = "it is a context diff, so make it with diff -u";
    } else if (bytes_start_with(line, "\033[")) {
        reader->likely_cause = "it has colours, so make it with --no-color";
    } else if (reader->likely_cause == NULL && holds(line, "@@ -")) {
        reader->likely_cause = "its hunks are indented or quoted, or it is a web page";
    }
}

static bool read_lines(struct patch_reader *reader, gammafs_error *error)
{
    /* A message may have lines of "@@", as Coccinelle's rules do, but not inside a diff. */
    bool is_inside_diff = false;
    while (reader->rest.length > 0 && !failed(error)) {
        gammafs_bytes line = take_line(reader);
        if (bytes_start_with(line, "@@@")) {
            fail_at(reader, "this is the combined diff of a merge; use git diff COMMIT^ COMMIT",
                    error);
        } else if (bytes_start_with(reader->rest, "+++ ") && take_prefix(&line, "--- ")) {
            is_inside_diff = read_file_header(reader, line, error);
        } else if (bytes_start_with(line, is_inside_diff ? "@@" : "@@ -")) {
            reader->git_header.length = 0;
            reader->has_diff = true;
            is_inside_diff = read_hunk(reader, line, error);
        } else {
            is_inside_diff &= line.length == 0 || line.bytes[0] == '\\';
            read_other_line(reader, line);
        }
    }
    if (!failed(error))
        end_git_header(reader);
    return !failed(error);
}

/* Tells what cannot be looked for, and fails if that is everything. */
static bool check_files(struct patch_reader *reader, gammafs_error *error)
{
    struct gammafs_patch *patch = reader->patch;
    for (size_t index = 0; index < patch->file_count; index++) {
        const struct patch_file *file = &patch->files[index];
        bool has_old_lines = file->hunk_count == 0;
        for (size_t hunk = file->first_hunk; hunk < file->first_hunk + file->hunk_count; hunk++)
            has_old_lines |= patch->hunks[hunk].sides[SIDE_BEFORE].lines > 0;
        if (!has_old_lines)
            job_notice(&reader->job,
                       "%s: it shows no old lines of %s, so that file is listed only as after",
                       patch->name, patch_path(patch, file, SIDE_AFTER));
    }
    if (reader->has_diff)
        return patch->hunk_count > 0 ||
               fail(error, GAMMAFS_ERROR_INPUT, "%s: no hunk is left to look for", patch->name);
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: it holds no unified diff%s%s", patch->name,
                reader->likely_cause != NULL ? "; " : "",
                reader->likely_cause != NULL ? reader->likely_cause : "");
}

/* `converted` is room for a patch in UTF-16, which PowerShell makes of `git diff > FILE`. */
static bool read_patch(struct patch_reader *reader, struct buffer *converted, gammafs_error *error)
{
    const char *name = reader->patch->name;
    if (reader->rest.length > GAMMAFS_MAX_PATCH)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: more than %zu MiB, the limit for a patch",
                    name, GAMMAFS_MAX_PATCH >> 20);
    if (compression_recognise(reader->rest) != COMPRESSION_NONE)
        reader->likely_cause = "it is compressed, so unpack it first";
    if (bytes_start_with(reader->rest, "\xFF\xFE") || bytes_start_with(reader->rest, "\xFE\xFF")) {
        if (!utf8_convert("UTF-16", reader->rest, converted, error))
            return fail(error, GAMMAFS_ERROR_INPUT, "%s: it starts as UTF-16, but is not", name);
        reader->rest = buffer_bytes(converted);
    }
    if (reader->likely_cause == NULL && holds(reader->rest, "\r@@ -"))
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: its lines end in a CR alone, so convert it with tr '\\r' '\\n'", name);
    skip(&reader->rest, utf8_mark_length(reader->rest));
    return read_lines(reader, error) && check_files(reader, error);
}

gammafs_status gammafs_patch_read(gammafs_bytes text, const char *name,
                                  const gammafs_observer *observer, gammafs_patch **patch,
                                  gammafs_error *error)
{
    error_clear(error);
    *patch = allocate_zeroed(1, sizeof **patch, error);
    if (*patch == NULL)
        return error->status;
    struct patch_reader reader = {
        .patch = *patch,
        .job = {.threads = 1, .observer = observer != NULL ? *observer : (gammafs_observer){0}},
        .rest = text.length > 0 ? text : bytes_of("")};
    struct buffer converted = {0};
    reader.patch->name = strdup(name);
    if (reader.patch->name == NULL ? !fail_memory(error)
                                   : !read_patch(&reader, &converted, error)) {
        gammafs_patch_free(*patch);
        *patch = NULL;
    }
    buffer_free(&converted);
    return error->status;
}

void gammafs_patch_free(gammafs_patch *patch)
{
    if (patch == NULL)
        return;
    for (size_t index = 0; index < patch->hunk_count; index++)
        free_hunk(&patch->hunks[index]);
    free(patch->hunks);
    free(patch->files);
    interner_free(&patch->paths);
    free(patch->name);
    free(patch);
}
