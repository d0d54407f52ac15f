/* Runs regular expressions on the lines of a file: those with a candidate, or all of them. */
#include "query/match/line_matcher.h"

#include "support/bits.h"
#include "support/utf8.h"

static const uint8_t *read_lines(struct finder *finder, uint64_t from, uint64_t to,
                                 gammafs_error *error)
{
    if (!failed(error) && excess(to, from) > MAX_LINE_BYTES)
        fail(error, GAMMAFS_ERROR_LIMIT,
             "a line is longer than %" PRIu64 " GiB, the limit for a regular expression",
             MAX_LINE_BYTES >> 30);
    return failed(error) ? NULL : reader_range(&finder->reader, from, to, error);
}

static void propose(struct finder *finder, size_t term, gammafs_bytes lines, size_t from)
{
    struct regex_cursor *cursor = &finder->cursors[term];
    cursor->proposal = regex_propose(finder->plan->terms[term].regex, finder->regex_scratch, lines,
                                     from, &cursor->gave_up);
}

/* Brings every proposal up to `from`, the start of a line, and gives the first. */
static size_t first_proposal(struct finder *finder, gammafs_bytes lines, size_t from,
                             gammafs_error *error)
{
    size_t first = REGEX_NO_MATCH;
    for (size_t term = 0; term < finder->plan->term_count; term++) {
        struct regex_cursor *cursor = &finder->cursors[term];
        if (from == 0)
            cursor->gave_up = false;
        if ((from == 0 || cursor->proposal < from) && job_continues(finder->job, error))
            propose(finder, term, lines, from);
        first = minimum(first, cursor->proposal);
    }
    return failed(error) ? REGEX_NO_MATCH : first;
}

/* `lines` are whole lines, and start at `offset` in the file. */
static enum flow scan_window(struct finder *finder, gammafs_bytes lines, uint64_t offset,
                             gammafs_error *error)
{
    const size_t last = lines.length - (lines.bytes[lines.length - 1] == '\n');
    for (size_t from = 0; from <= last;) {
        const size_t first = first_proposal(finder, lines, from, error);
        if (first > last)
            break;
        const uint8_t *before = memrchr(lines.bytes + from, '\n', first - from);
        const uint8_t *after = memchr(lines.bytes + first, '\n', last - first);
        const size_t start = before == NULL ? from : (size_t)(before - lines.bytes) + 1;
        const size_t end = after == NULL ? last : (size_t)(after - lines.bytes);
        for (size_t term = 0; term < finder->plan->term_count; term++) {
            if (finder->cursors[term].proposal <= end &&
                !line_matcher_activate(finder, term, error))
                return FLOW_FAILED;
        }
        const enum flow flow = line_matcher_run(
            finder, (gammafs_bytes){lines.bytes + start, end - start}, offset + start, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        from = end + 1;
    }
    return flow_after(!failed(error));
}

/* A proposal would miss a match at the start of a line that begins with a byte-order mark. */
static enum flow scan_first_window(struct finder *finder, gammafs_bytes lines, gammafs_error *error)
{
    if (utf8_mark_length(lines) == 0)
        return scan_window(finder, lines, 0, error);
    for (size_t term = 0; term < finder->plan->term_count; term++) {
        if (!line_matcher_activate(finder, term, error))
            return FLOW_FAILED;
    }
    const uint8_t *newline = memchr(lines.bytes, '\n', lines.length);
    const size_t end = newline == NULL ? lines.length : (size_t)(newline - lines.bytes);
    const enum flow flow = line_matcher_run(finder, (gammafs_bytes){lines.bytes, end}, 0, error);
    if (flow != FLOW_CONTINUE || end + 1 >= lines.length)
        return flow;
    return scan_window(finder, (gammafs_bytes){lines.bytes + end + 1, lines.length - end - 1},
                       end + 1, error);
}

/* Scans the lines that start in [from, end). */
static enum flow scan_lines(struct finder *finder, uint64_t from, uint64_t end,
                            gammafs_error *error)
{
    struct reader *reader = &finder->reader;
    const uint64_t size = finder->content->size;
    if (from > 0)
        from = reader_find_newline(reader, from - 1, end, error) + 1;
    for (uint64_t to = 0; from < end; from = to) {
        to = minimum(from + finder->tuning->window_bytes, end);
        const uint8_t *bytes = read_lines(finder, from, to, error);
        if (bytes != NULL && to < size) {
            const uint8_t *newline = memrchr(bytes, '\n', to - from);
            to = newline != NULL ? from + (uint64_t)(newline - bytes) + 1
                                 : minimum(reader_line_end(reader, to, error) + 1, size);
            bytes = read_lines(finder, from, to, error);
        }
        finder->bytes_scanned += to - from;
        if (bytes == NULL)
            return FLOW_FAILED;
        const gammafs_bytes lines = {bytes, to - from};
        const enum flow flow = from == 0 ? scan_first_window(finder, lines, error)
                                         : scan_window(finder, lines, from, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/* Where a candidate lies in the file: at its end when it is the separator, or on failure. */
static uint64_t candidate_offset(const struct finder *finder, size_t index, gammafs_error *error)
{
    const struct content *content = finder->content;
    if (index == finder->key_count || finder_text_offset(finder, index) >= content->text_length)
        return content->size;
    struct location location = {.offset = finder_text_offset(finder, index)};
    if (content->transform != NULL &&
        !content->transform->functions->locate(content, location.offset, 1, &location, error))
        return content->size;
    return location.offset;
}

static enum flow check_candidates(struct finder *finder, gammafs_error *error)
{
    const uint64_t size = finder->content->size;
    size_t index = 0;
    for (uint64_t offset = candidate_offset(finder, 0, error); offset < size;) {
        const uint64_t start = reader_line_start(&finder->reader, offset, error);
        const uint64_t end = reader_line_end(&finder->reader, offset, error);
        for (; offset <= end && offset < size; offset = candidate_offset(finder, ++index, error)) {
            if (!line_matcher_activate_tag(finder, finder_tag(finder, index), error))
                return FLOW_FAILED;
        }
        const uint8_t *line = read_lines(finder, start, end, error);
        const enum flow flow =
            line == NULL
                ? FLOW_FAILED
                : line_matcher_run(finder, (gammafs_bytes){line, end - start}, start, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

enum flow find_in_lines(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    if (!line_matcher_start(finder, error))
        return FLOW_FAILED;
    /* Moved comments put the candidates out of file order. */
    if (finder->keys != NULL && finder->moved_start == finder->content->text_length)
        return check_candidates(finder, error);
    return scan_lines(finder, from, to, error);
}
