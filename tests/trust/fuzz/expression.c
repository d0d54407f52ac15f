/*
 * Regular expressions, against PCRE2's interpreter on every line. No shortcut may lose a line:
 * neither the required literals, nor the scan over many lines, nor a whole search. The first byte
 * picks the check, the expression follows up to a newline, and the rest is lines to match:
 *
 *   i      without regard to case
 *   U      across lines
 *   S      a set, in which the next lines are expressions too
 *   M      the same set under the modes of the second byte, with a scan in place of the interpreter
 *   other  plain
 */
#include "fuzz.h"
#include "query/pattern/regex.h"
#include "support/random.h"
#include "trust/require.h"
#include "trust/sample.h"
#include "view/search.h"
#include "view/view.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_EXPRESSION = 120,
    MOST_EXPRESSIONS = 4,
    MATCH_LIMIT = 20000,
    PACKED_BYTES = 600,
    NEW_BYTES = 333,
    COPY_BYTES = 70
};

struct scan {
    pcre2_code *code;
    pcre2_match_data *data;
    pcre2_match_context *context;
    bool gave_up;
};

/* Leaves `code` NULL for bad syntax. */
static struct scan scan_start(gammafs_bytes expression, uint32_t options)
{
    int code = 0;
    PCRE2_SIZE offset = 0;
    options |= PCRE2_NEVER_UTF | PCRE2_DOLLAR_ENDONLY;
    const struct scan scan = {
        pcre2_compile(expression.bytes, expression.length, options, &code, &offset, NULL),
        pcre2_match_data_create(1, NULL), pcre2_match_context_create(NULL), false};
    require(scan.data != NULL && scan.context != NULL, "no memory");
    pcre2_set_match_limit(scan.context, MATCH_LIMIT);
    return scan;
}

static void scan_free(struct scan *scan)
{
    pcre2_code_free(scan->code);
    pcre2_match_data_free(scan->data);
    pcre2_match_context_free(scan->context);
}

static bool scan_matches(struct scan *scan, gammafs_bytes line, size_t from)
{
    const int result =
        pcre2_match(scan->code, line.bytes, line.length, from, 0, scan->data, scan->context);
    scan->gave_up |= result < 0 && result != PCRE2_ERROR_NOMATCH;
    return result >= 0;
}

static bool holds_any(gammafs_bytes line, const struct strings *choice, bool fold)
{
    for (size_t index = 0; index < choice->ends.count; index++) {
        const gammafs_bytes string = strings_get(choice, index);
        require(string.length > 0, "an empty literal");
        for (size_t offset = 0; offset + string.length <= line.length; offset++) {
            if (common_prefix(line.bytes + offset, string.bytes, string.length, fold) ==
                string.length)
                return true;
        }
    }
    return false;
}

static void check_shortcuts(struct scan *scan, struct regex *regex, gammafs_bytes text)
{
    gammafs_error error = {0};
    struct regex_scratch *scratch = regex_scratch_new(NULL, &error);
    require(scratch != NULL && regex_accelerate(regex, true, &error), "%s", error.message);
    const struct regex_literals *required = regex_required(regex);
    size_t proposal = 0;
    bool gave_up = false;
    for (gammafs_bytes rest = text; rest.length > 0 && !scan->gave_up;) {
        const gammafs_bytes line = take_line(&rest);
        const size_t start = (size_t)(line.bytes - text.bytes);
        if (start == 0 || proposal < start)
            proposal = regex_propose(regex, scratch, text, start, &gave_up);
        if (!scan_matches(scan, line, 0))
            continue;
        require(proposal <= start + line.length, "the scan skips the line at %zu", start);
        for (size_t index = 0; index < required->choice_count; index++)
            require(holds_any(line, &required->choices[index], required->fold),
                    "the line at %zu lacks a required literal", start);
    }
    regex_scratch_free(scratch);
}

/*
 * Short lines over few bytes, so that most expressions match somewhere, and then copies of them.
 * There is no NUL, which would keep the file from the pass over the distinct lines.
 */
static const gammafs_image *packed_lines(gammafs_bytes *text)
{
    static const char alphabet[] = "aaabbbAB01 -]\r\xE9\n\n\n";
    static uint8_t bytes[PACKED_BYTES];
    static gammafs_image *image = NULL;
    *text = (gammafs_bytes){bytes, sizeof bytes};
    if (image != NULL)
        return image;
    struct random random = {1};
    for (size_t index = 0; index < sizeof bytes; index++)
        bytes[index] = index < NEW_BYTES || index % COPY_BYTES == 0
                           ? (uint8_t)alphabet[random_below(&random, sizeof alphabet - 1)]
                           : bytes[index - NEW_BYTES];
    scratch_enter();
    require(mkdir("source", 0755) == 0, "%m");
    scratch_write("source/lines", bytes, sizeof bytes);
    const int descriptor = pack_folder("source", 4);
    gammafs_error error;
    require(gammafs_open_descriptor(descriptor, "lines", &(gammafs_open_options){.threads = 1},
                                    &image, &error) == GAMMAFS_OK,
            "%s", error.message);
    close(descriptor);
    return image;
}

/* `context` holds the length of the hit at each offset, until the hit has come. */
static bool strike_hits(void *context, const void *bytes, size_t length)
{
    uint64_t *lengths = context;
    const gammafs_hit *hits = bytes;
    for (const gammafs_hit *hit = hits; hit < hits + length / sizeof *hit; hit++) {
        require(hit->offset < PACKED_BYTES && hit->length > 0 &&
                    lengths[hit->offset] == hit->length,
                "a false hit at %" PRIu64, hit->offset);
        lengths[hit->offset] = 0;
    }
    return true;
}

/* The first takes the literals, or else the pass over the distinct lines. The second scans. */
static const struct tuning tunings[] = {{1 << 12, 1 << 12, 0, 64, 1 << 16, 1 << 20, 1 << 20, 0},
                                        {0, 0, 0, 1 << 16, 1 << 16, 1 << 20, 1 << 20, 1 << 20}};

static void check_search(struct scan *scan, gammafs_bytes expression, uint32_t modes,
                         const struct tuning *tuning)
{
    gammafs_bytes text;
    const gammafs_image *image = packed_lines(&text);
    uint64_t lengths[PACKED_BYTES] = {0};
    const PCRE2_SIZE *span = pcre2_get_ovector_pointer(scan->data);
    for (gammafs_bytes rest = text; rest.length > 0 && !scan->gave_up;) {
        const gammafs_bytes line =
            (modes & GAMMAFS_MODE_MULTILINE) != 0 ? take_bytes(&rest, SIZE_MAX) : take_line(&rest);
        for (size_t from = 0; from < line.length && scan_matches(scan, line, from);
             from = maximum(span[1], span[0] + 1)) {
            if (span[1] > span[0])
                lengths[(size_t)(line.bytes - text.bytes) + span[0]] = span[1] - span[0];
        }
    }
    if (scan->gave_up)
        return;
    const gammafs_pattern pattern = {expression.bytes, expression.length, NULL};
    const gammafs_query query = {.patterns = &pattern, .pattern_count = 1, .modes = modes};
    const struct search_request request = {.image = image,
                                           .query = &query,
                                           .options = &(gammafs_view_options){0},
                                           .view = &view_structures,
                                           .tuning = tuning,
                                           .write = strike_hits,
                                           .context = lengths};
    gammafs_error error = {0};
    search_run(&request, NULL, &error);
    const gammafs_status status = error.status;
    require(status == GAMMAFS_OK || status == GAMMAFS_ERROR_LIMIT, "%s", error.message);
    for (size_t offset = 0; status == GAMMAFS_OK && offset < PACKED_BYTES; offset++)
        require(lengths[offset] == 0, "missed offset %zu", offset);
}

static void compare(gammafs_bytes expression, uint32_t modes, gammafs_bytes text)
{
    const struct pattern_options options = {.fold = (modes & GAMMAFS_MODE_NOCASE) != 0,
                                            .multiline = (modes & GAMMAFS_MODE_MULTILINE) != 0};
    struct scan scan = scan_start(expression, (options.fold ? PCRE2_CASELESS : 0) |
                                                  (options.multiline ? PCRE2_MULTILINE : 0));
    gammafs_error error = {0};
    struct regex *regex = regex_new(expression, &options, &error);
    require((regex != NULL) == (scan.code != NULL), "%s", error.message);
    if (regex != NULL && !options.multiline)
        check_shortcuts(&scan, regex, text);
    for (size_t index = 0; regex != NULL && index < sizeof tunings / sizeof *tunings; index++)
        check_search(&scan, expression, modes, &tunings[index]);
    regex_free(regex);
    scan_free(&scan);
}

/* ---- Sets ---- */

/* False if the query is refused, or reaches a limit of PCRE2. */
static bool write_lines(const gammafs_query *query, const struct tuning *tuning,
                        struct buffer *lines)
{
    gammafs_bytes text;
    const gammafs_view_options options = {.view = GAMMAFS_VIEW_LINES,
                                          .binary_as_text = true,
                                          .line_format =
                                              GAMMAFS_LINES_NO_PATH | GAMMAFS_LINES_NO_NUMBER};
    const struct search_request request = {.image = packed_lines(&text),
                                           .query = query,
                                           .options = &options,
                                           .tuning = tuning,
                                           .write = collect_output,
                                           .context = lines};
    gammafs_error error = {0};
    search_run(&request, NULL, &error);
    require(error.status == GAMMAFS_OK || error.status == GAMMAFS_ERROR_LIMIT ||
                error.status == GAMMAFS_ERROR_PATTERN || error.status == GAMMAFS_ERROR_ARGUMENT,
            "%s", error.message);
    return !failed(&error);
}

/* False if an expression is bad, or the interpreter gives up. */
static bool interpret_lines(const gammafs_query *query, struct buffer *lines)
{
    struct scan scans[MOST_EXPRESSIONS];
    bool is_known = true;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const gammafs_pattern *pattern = &query->patterns[index];
        scans[index] = scan_start((gammafs_bytes){pattern->bytes, pattern->length}, 0);
        is_known &= scans[index].code != NULL;
    }
    gammafs_bytes rest;
    for (packed_lines(&rest); is_known && rest.length > 0;) {
        const gammafs_bytes line = take_line(&rest);
        bool matches = false;
        for (size_t index = 0; index < query->pattern_count; index++) {
            matches |= scan_matches(&scans[index], line, 0);
            is_known &= !scans[index].gave_up;
        }
        append(lines, line.bytes, matches ? line.length : 0);
        append(lines, "\n", matches);
    }
    for (size_t index = 0; index < query->pattern_count; index++)
        scan_free(&scans[index]);
    return is_known;
}

static void compare_set(gammafs_bytes input, uint32_t modes)
{
    gammafs_pattern patterns[MOST_EXPRESSIONS];
    gammafs_query query = {.patterns = patterns, .modes = modes};
    while (query.pattern_count < MOST_EXPRESSIONS && input.length > 0) {
        const gammafs_bytes line = take_line(&input);
        patterns[query.pattern_count++] =
            (gammafs_pattern){line.bytes, minimum(line.length, MAX_EXPRESSION), NULL};
    }
    struct buffer expected = {0};
    const bool is_known = modes == GAMMAFS_MODE_REGEX ? interpret_lines(&query, &expected)
                                                      : write_lines(&query, &tunings[1], &expected);
    for (size_t index = 0; is_known && index < sizeof tunings / sizeof *tunings; index++) {
        struct buffer lines = {0};
        require(!write_lines(&query, &tunings[index], &lines) || buffers_equal(&lines, &expected),
                "%zu bytes of lines in place of %zu", lines.length, expected.length);
        buffer_free(&lines);
    }
    buffer_free(&expected);
}

static uint32_t take_modes(gammafs_bytes *input)
{
    static const uint32_t syntaxes[] = {GAMMAFS_MODE_REGEX, GAMMAFS_MODE_EXTENDED,
                                        GAMMAFS_MODE_BASIC, 0};
    static const uint32_t flags[] = {GAMMAFS_MODE_NOCASE, GAMMAFS_MODE_WORD,
                                     GAMMAFS_MODE_LINE,   GAMMAFS_MODE_UNICODE,
                                     GAMMAFS_MODE_CRLF,   GAMMAFS_MODE_MULTILINE};
    const uint8_t choice = take_byte(input);
    uint32_t modes = syntaxes[choice % 4];
    for (size_t index = 0; index < sizeof flags / sizeof *flags; index++)
        modes |= (choice / 4 >> index & 1) != 0 ? flags[index] : 0;
    return modes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    gammafs_bytes input = {data, size};
    const uint8_t check = take_byte(&input);
    if (check == 'S' || check == 'M') {
        const uint32_t modes = check == 'S' ? GAMMAFS_MODE_REGEX : take_modes(&input);
        compare_set(input, modes);
        return 0;
    }
    const gammafs_bytes expression = take_line(&input);
    struct regex_literals literals;
    gammafs_error error = {0};
    require(regex_literals_extract(expression, &literals, &error), "%s", error.message);
    regex_literals_free(&literals);
    if (expression.length > 0 && expression.length <= MAX_EXPRESSION)
        compare(expression,
                GAMMAFS_MODE_REGEX | (check == 'i' ? GAMMAFS_MODE_NOCASE : 0) |
                    (check == 'U' ? GAMMAFS_MODE_MULTILINE : 0),
                input);
    return 0;
}
