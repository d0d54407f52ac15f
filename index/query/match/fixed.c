/* The matcher of fixed patterns. It searches a content's text, which for FASTA is not the file. */
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "query/pattern/literal_set.h"
#include "query/pattern/regex.h"
#include "query/pattern/zero_runs.h"
#include "support/bits.h"
#include "support/memory.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    /* Most comparisons end within a word or two, so the text is extracted in small pieces. */
    PIECE_BYTES = 128
};

/* The compiled state of the plan. */
struct fixed_terms {
    struct literal_set *literals; /* of the terms from `first_untagged` on, or NULL for none */
    size_t first_untagged;
    struct regex *word_class; /* matches one character of a word, for -w in Unicode */
    bool matches_zeros;       /* a term is all zeros, and so matches all through a hole */
};

/* A part of the text, and the room to scan it for folded terms. */
struct window {
    struct buffer text;
    struct folded_text folded;
    struct match_list encoded; /* the occurrences that it has if read in the plan's encoding */
};

struct fixed_scratch {
    struct window window;
    struct regex_scratch *regex; /* for `word_class` */
    uint64_t judged_line_end;    /* of the last line whose encoding was asked for */
    bool is_encoded;             /* that line is not UTF-8 */
};

/* ---- Compiling ---- */

static bool compile(struct plan *plan, gammafs_error *error)
{
    struct fixed_terms *compiled = allocate_zeroed(1, sizeof *compiled, error);
    plan->compiled = compiled;
    if (compiled == NULL)
        return false;
    for (size_t index = 0; index < plan->term_count; index++) {
        const gammafs_bytes text = plan->terms[index].text;
        plan->zeros.measures_holes |= has_long_zero_run(pattern_text(plan->terms[index].pattern));
        compiled->matches_zeros |=
            text.bytes[0] == 0 && memcmp(text.bytes, text.bytes + 1, text.length - 1) == 0;
    }
    plan->zeros.eludes_index = plan->zeros.measures_holes || compiled->matches_zeros;
    if (plan->options.unicode && plan->options.word)
        compiled->word_class = regex_new(bytes_of(UNICODE_WORD_CLASS),
                                         &(struct pattern_options){.unicode = true}, error);
    return !failed(error);
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (number == plan->term_count)
        return false;
    *seed =
        (struct seed){.tag = number, .text = plan->terms[number].text, .fold = plan->options.fold};
    return true;
}

static bool prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                    gammafs_error *error)
{
    struct fixed_terms *compiled = plan->compiled;
    literal_set_free(compiled->literals);
    compiled->literals = NULL;
    compiled->first_untagged = first_untagged;
    const size_t count = plan->term_count - first_untagged;
    if (count == 0)
        return true;
    gammafs_bytes *literals = allocate(count, sizeof *literals, error);
    if (literals == NULL)
        return false;
    for (size_t index = 0; index < count; index++)
        literals[index] = plan->terms[first_untagged + index].text;
    const bool folds_ascii = plan->options.fold && plan->term_form != TERMS_FOLDED;
    compiled->literals = literal_set_new(kernels, literals, count, folds_ascii, error);
    free(literals);
    return compiled->literals != NULL;
}

static void free_compiled(struct plan *plan)
{
    struct fixed_terms *compiled = plan->compiled;
    if (compiled == NULL)
        return;
    literal_set_free(compiled->literals);
    regex_free(compiled->word_class);
    free(compiled);
}

static void window_free(struct window *window)
{
    buffer_free(&window->text);
    folded_text_free(&window->folded);
    free(window->encoded.matches);
}

static void free_scratch(void *context)
{
    struct fixed_scratch *scratch = context;
    window_free(&scratch->window);
    regex_scratch_free(scratch->regex);
}

/* ---- From the bytes of a term to a match of its pattern ---- */

/* The encoding of the line that holds `offset`, or NULL for UTF-8. The caller checks `error`. */
static const struct encoding *encoding_at(struct finder *finder, uint64_t offset,
                                          gammafs_error *error)
{
    struct fixed_scratch *scratch = finder->scratch;
    struct reader *reader = &finder->reader;
    if (finder->plan->options.encoding == NULL)
        return NULL;
    if (offset >= scratch->judged_line_end) {
        const uint64_t start = reader_line_start(reader, offset, error);
        scratch->judged_line_end = reader_line_end(reader, offset, error);
        scratch->is_encoded = !reader_is_utf8(reader, start, scratch->judged_line_end, error);
    }
    return scratch->is_encoded ? finder->plan->options.encoding : NULL;
}

/* Compares the rest of the pattern with the text after the term, and extends the match over it. */
static bool matches_rest(struct finder *finder, struct match *match,
                         const struct encoding *encoding, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct case_table *cases = &finder->plan->cases;
    const gammafs_bytes rest = term_rest(match->term);
    uint8_t bytes[PIECE_BYTES];
    gammafs_bytes piece = {bytes, 0};
    uint64_t end = match->text_offset + match->term->text.length;
    for (size_t index = 0, used = 0; index < rest.length;) {
        if (used + UTF8_MAX_BYTES > piece.length) {
            piece.length = minimum(sizeof bytes, excess(content->text_length, end));
            used = 0;
            if (!finder_extract(finder, end, piece.length, bytes, error))
                return false;
        }
        const struct character wanted = utf8_read(rest, index);
        const struct character found = read_character(piece, used, encoding);
        if (found.length == 0 ||
            case_table_key(cases, found.code) != case_table_key(cases, wanted.code))
            return false;
        index += wanted.length;
        used += found.length;
        end += found.length;
    }
    return finder_locate(finder, match, end - match->text_offset, error);
}

/* Tests the character beyond ASCII that ends at `offset`, or with `after` starts there. */
static bool is_word_character(struct finder *finder, uint64_t offset, bool after,
                              gammafs_error *error)
{
    const struct fixed_terms *compiled = finder->plan->compiled;
    struct fixed_scratch *scratch = finder->scratch;
    const struct encoding *encoding = scratch->is_encoded ? finder->plan->options.encoding : NULL;
    const uint64_t reach = encoding == NULL ? UTF8_MAX_BYTES : 1;
    const uint64_t from = after ? offset : excess(offset, reach);
    const uint64_t to = after ? minimum(offset + reach, finder->content->size) : offset;
    const gammafs_bytes text = {reader_range(&finder->reader, from, to, error), to - from};
    if (scratch->regex == NULL)
        scratch->regex = regex_scratch_new(NULL, error);
    if (text.bytes == NULL || scratch->regex == NULL)
        return false;
    const struct character character = after || encoding != NULL
                                           ? read_character(text, 0, encoding)
                                           : utf8_read_before(text, text.length);
    uint8_t bytes[UTF8_MAX_BYTES];
    struct regex_span span;
    return regex_match(compiled->word_class, scratch->regex,
                       (gammafs_bytes){bytes, utf8_write(character.code, bytes)}, 0, &span,
                       error) &&
           span.start != REGEX_NO_MATCH;
}

/* Whether the byte at `offset` is the CR that ends a line. The caller checks `error`. */
static bool is_final_return(struct finder *finder, uint64_t offset, gammafs_error *error)
{
    const uint64_t end = minimum(offset + 2, finder->content->size);
    const uint8_t *bytes = reader_range(&finder->reader, offset, end, error);
    return bytes != NULL && bytes[0] == '\r' && (end == offset + 1 || bytes[1] == '\n');
}

/* Whether a byte-order mark is all that comes before `offset`. The caller checks `error`. */
static bool follows_mark(struct finder *finder, uint64_t offset, gammafs_error *error)
{
    const uint8_t *bytes =
        offset == UTF8_MARK_BYTES ? reader_range(&finder->reader, 0, offset, error) : NULL;
    return bytes != NULL && utf8_mark_length((gammafs_bytes){bytes, offset}) > 0;
}

/* Whether a match may begin, or with `is_end` end, at `offset` under -w or -x. */
static inline bool is_boundary(struct finder *finder, uint64_t offset, bool is_end,
                               gammafs_error *error)
{
    if (is_end ? offset >= finder->content->size
               : offset == 0 || follows_mark(finder, offset, error))
        return true;
    const uint64_t beyond = is_end ? offset : offset - 1;
    const uint8_t *byte = reader_range(&finder->reader, beyond, beyond + 1, error);
    if (byte == NULL || finder->plan->options.whole_line)
        return byte != NULL && (*byte == '\n' || (is_end && finder->plan->options.crlf &&
                                                  is_final_return(finder, offset, error)));
    if (*byte >= ASCII_END)
        return !finder->plan->options.unicode || !is_word_character(finder, offset, is_end, error);
    return *byte != '_' && (uint8_t)(*byte - '0') >= 10 && (uint8_t)(fold_byte(*byte) - 'a') >= 26;
}

/* Whether the term is spelt as its line is, and the rest follows. The caller checks `error`. */
static bool complete_spelling(struct finder *finder, struct match *match, gammafs_error *error)
{
    const struct term *term = match->term;
    const struct encoding *encoding = encoding_at(finder, match->location.offset, error);
    if (term->is_encoded != (encoding != NULL))
        return false;
    return term->rest_length == 0 || matches_rest(finder, match, encoding, error);
}

/* A sink, whose context is the finder, for the occurrences of terms in file order. */
static enum flow accept_match(void *context, const struct match *match, gammafs_error *error)
{
    struct finder *finder = context;
    const struct pattern_options *options = &finder->plan->options;
    const uint64_t offset = match->location.offset;
    if (offset < finder->next_start)
        return FLOW_CONTINUE;
    struct match whole;
    if (options->unicode) {
        whole = *match;
        match = &whole;
        if (!complete_spelling(finder, &whole, error))
            return flow_after(!failed(error));
    }
    if ((options->word || options->whole_line) &&
        !(is_boundary(finder, offset, false, error) &&
          is_boundary(finder, offset + match->location.length, true, error)))
        return flow_after(!failed(error));
    return finder_report(finder, match, error);
}

/* ---- The occurrences of terms ---- */

/* A search of part of the text. The occurrences go to `sink` in text order. */
struct text_pass {
    struct finder *finder;
    const struct fixed_terms *compiled;
    struct window *window;
    match_sink sink;
    void *context;
    bool restores_case; /* letter case matters, and the text has another case than the file */
    uint64_t window_start;
    size_t next_key;
};

/* Whether `length` bytes at `text_offset` can be a hit of the term. The caller checks `error`. */
static inline bool locate_match(const struct finder *finder, const struct term *term,
                                uint64_t text_offset, uint64_t length, struct match *match,
                                gammafs_error *error)
{
    *match = (struct match){.term = term,
                            .text_offset = text_offset,
                            .bases = length + term->rest_length,
                            .distances = {0, NO_DISTANCE}};
    return finder_locate(finder, match, length, error);
}

static enum flow report_literal(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    const struct text_pass *pass = context;
    const struct term *term = &pass->finder->plan->terms[pass->compiled->first_untagged + literal];
    struct match match;
    if (!locate_match(pass->finder, term, pass->window_start + offset, term->text.length, &match,
                      error))
        return flow_after(!failed(error));
    return pass->sink(pass->context, &match, error);
}

/*
 * Fills the window with the text at `text_offset`, in the file's case where that matters. If the
 * text is known to be `sequence` in upper case, it is not extracted.
 */
static bool load_window(struct text_pass *pass, uint64_t text_offset, uint64_t length,
                        const uint8_t *sequence, gammafs_error *error)
{
    const struct finder *finder = pass->finder;
    struct buffer *window = &pass->window->text;
    window->length = minimum(length, finder->content->text_length - text_offset);
    pass->window_start = text_offset;
    if (!buffer_reserve(window, window->length, error))
        return false;
    for (size_t index = 0; sequence != NULL && index < window->length; index++) {
        const uint8_t byte = sequence[index];
        window->bytes[index] = (uint8_t)(byte - 'a') < 26 ? byte ^ 0x20 : byte;
    }
    return (sequence != NULL ||
            finder_extract(finder, text_offset, window->length, window->bytes, error)) &&
           (!pass->restores_case ||
            finder->content->transform->functions->restore_case(
                finder->content, text_offset, window->length, window->bytes, error));
}

/* The scan of a window for folded terms, in one of the ways in which its bytes can be read. */
struct folded_scan {
    const struct text_pass *pass;
    const struct encoding *encoding; /* NULL for UTF-8 */
    size_t next_encoded;             /* the first of the window's `encoded` that is not reported */
};

static enum flow report_encoded_before(struct folded_scan *scan, uint64_t text_offset,
                                       gammafs_error *error)
{
    const struct text_pass *pass = scan->pass;
    const struct match_list *encoded = &pass->window->encoded;
    enum flow flow = FLOW_CONTINUE;
    while (flow == FLOW_CONTINUE && scan->next_encoded < encoded->count &&
           encoded->matches[scan->next_encoded].text_offset < text_offset)
        flow = pass->sink(pass->context, &encoded->matches[scan->next_encoded++], error);
    return flow;
}

static enum flow report_folded(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    struct folded_scan *scan = context;
    const struct text_pass *pass = scan->pass;
    const struct term *term = &pass->finder->plan->terms[literal];
    const uint32_t *origins = pass->window->folded.origins + offset;
    struct match match;
    if (term->is_encoded != (scan->encoding != NULL) ||
        !locate_match(pass->finder, term, pass->window_start + origins[0],
                      origins[term->text.length] - origins[0], &match, error))
        return flow_after(!failed(error));
    if (term->is_encoded)
        return match_list_add(&pass->window->encoded, &match, error);
    const enum flow flow = report_encoded_before(scan, match.text_offset, error);
    return flow == FLOW_CONTINUE ? pass->sink(pass->context, &match, error) : flow;
}

static enum flow fold_and_scan(struct folded_scan *scan, size_t starts, gammafs_error *error)
{
    const struct text_pass *pass = scan->pass;
    struct folded_text *folded = &pass->window->folded;
    if (!fold_text(buffer_bytes(&pass->window->text), &pass->finder->plan->cases, scan->encoding,
                   folded, error))
        return FLOW_FAILED;
    size_t folded_starts = folded->bytes.length;
    while (folded_starts > 0 && folded->origins[folded_starts - 1] >= starts)
        folded_starts--;
    return literal_set_scan(pass->compiled->literals, buffer_bytes(&folded->bytes), folded_starts,
                            report_folded, scan, error);
}

/* Reports the occurrences of both readings in order. accept_match() knows which one a line has. */
static enum flow scan_folded(const struct text_pass *pass, size_t starts, gammafs_error *error)
{
    struct folded_scan scan = {.pass = pass, .encoding = pass->finder->plan->options.encoding};
    pass->window->encoded.count = 0;
    pass->window->encoded.limit = SIZE_MAX;
    if (scan.encoding != NULL && fold_and_scan(&scan, starts, error) == FLOW_FAILED)
        return FLOW_FAILED;
    scan.encoding = NULL;
    const enum flow flow = fold_and_scan(&scan, starts, error);
    return flow == FLOW_CONTINUE ? report_encoded_before(&scan, UINT64_MAX, error) : flow;
}

/* The most bytes of text that a term can stand for. */
static size_t reach_of(const struct plan *plan, size_t term)
{
    return plan->terms[term].text.length * (plan->term_form == TERMS_FOLDED ? UTF8_MAX_BYTES : 1);
}

/* Reports the untagged terms that start in the first `starts` bytes at `text_offset`. */
static enum flow scan_window(struct text_pass *pass, uint64_t text_offset, size_t starts,
                             gammafs_error *error)
{
    const struct plan *plan = pass->finder->plan;
    if (!load_window(pass, text_offset, starts + reach_of(plan, pass->compiled->first_untagged) - 1,
                     NULL, error))
        return FLOW_FAILED;
    if (plan->term_form == TERMS_FOLDED)
        return scan_folded(pass, starts, error);
    return literal_set_scan(pass->compiled->literals, buffer_bytes(&pass->window->text), starts,
                            report_literal, pass, error);
}

static enum flow scan_range(struct text_pass *pass, uint64_t from, uint64_t to,
                            gammafs_error *error)
{
    struct finder *finder = pass->finder;
    /*
     * Though the index has found all terms, the finder scans if a match lies deep inside the stub
     * of a hole. The index is not asked for a term that could match zeros there.
     */
    if (pass->compiled->literals == NULL)
        return flow_after(fail_damaged(error, finder->image->container, "a hole is not all zeros"));
    const size_t overlap = reach_of(finder->plan, 0) - 1;
    const uint64_t step = maximum(finder->tuning->window_bytes, overlap);
    for (; from < to; from += step) {
        /* Only a match that reaches out of a hole can start in one. */
        if (!pass->compiled->matches_zeros)
            from = maximum(from, excess(holes_skip(&finder->content->holes, from, error), overlap));
        if (from >= to)
            break;
        const size_t starts = minimum(step, to - from);
        finder->bytes_scanned += starts;
        const enum flow flow = job_continues(finder->job, error)
                                   ? scan_window(pass, from, starts, error)
                                   : FLOW_FAILED;
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return flow_after(!failed(error));
}

/* The index has found the term in the text; only its letter case may still be wrong. */
static enum flow check_candidate(struct text_pass *pass, const struct term *term,
                                 uint64_t text_offset, gammafs_error *error)
{
    struct finder *finder = pass->finder;
    struct match match;
    if (term->text.length > finder->content->text_length - text_offset ||
        !locate_match(finder, term, text_offset, term->text.length, &match, error))
        return flow_after(!failed(error));
    const bool was_folded = term->has_lower_case &&
                            (finder->content->transform != NULL || finder->candidates->folds_plain);
    if (pass->restores_case || (was_folded && !finder->plan->options.fold)) {
        const bool known = match.location.in_sequence || !term->has_lower_case;
        if (!load_window(pass, text_offset, term->text.length, known ? term->text.bytes : NULL,
                         error))
            return FLOW_FAILED;
        if (memcmp(pass->window->text.bytes, term->text.bytes, term->text.length) != 0)
            return FLOW_CONTINUE;
    }
    return pass->sink(pass->context, &match, error);
}

static enum flow check_range(struct text_pass *pass, uint64_t from, uint64_t to,
                             gammafs_error *error)
{
    const struct finder *finder = pass->finder;
    const struct plan *plan = finder->plan;
    for (; pass->next_key < finder->key_count; pass->next_key++) {
        const uint64_t text_offset = finder_text_offset(finder, pass->next_key);
        const size_t tag = finder_tag(finder, pass->next_key);
        if (text_offset >= to)
            break;
        if (text_offset < from)
            continue;
        if (pass->next_key % KEYS_PER_POLL == KEYS_PER_POLL - 1 &&
            !job_continues(finder->job, error))
            return FLOW_FAILED;
        const enum flow flow = tag < plan->term_count
                                   ? check_candidate(pass, &plan->terms[tag], text_offset, error)
                                   : scan_window(pass, text_offset, 1, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return FLOW_CONTINUE;
}

/* Reports the matches that start in [from, to). The ranges of one pass ascend. */
static enum flow search_range(struct text_pass *pass, uint64_t from, uint64_t to,
                              gammafs_error *error)
{
    return pass->finder->keys == NULL ? scan_range(pass, from, to, error)
                                      : check_range(pass, from, to, error);
}

/* ---- Moved comments ---- */

/*
 * The text of a FASTA file has its comments at the end. A second pass searches those, a window at a
 * time, and their matches wait until the first pass has come to their place in the file.
 */
struct merge {
    struct text_pass comments;
    uint64_t searched; /* the comments are searched up to this offset in the text */
    struct match_list waiting;
    size_t next; /* the first waiting match that is not yet delivered */
};

static enum flow deliver_comments_before(struct merge *merge, uint64_t offset, gammafs_error *error)
{
    struct finder *finder = merge->comments.finder;
    const uint64_t end = finder->content->text_length;
    for (;;) {
        for (; merge->next < merge->waiting.count; merge->next++) {
            if (merge->waiting.matches[merge->next].location.offset >= offset)
                return FLOW_CONTINUE;
            const enum flow flow =
                accept_match(finder, &merge->waiting.matches[merge->next], error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
        const uint64_t from = merge->searched;
        if (from >= end)
            return FLOW_CONTINUE;
        merge->next = merge->waiting.count = 0;
        merge->searched = minimum(from + finder->tuning->window_bytes, end);
        const enum flow flow = search_range(&merge->comments, from, merge->searched, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
}

static enum flow deliver_merged(void *context, const struct match *match, gammafs_error *error)
{
    struct merge *merge = context;
    const enum flow flow = deliver_comments_before(merge, match->location.offset, error);
    return flow == FLOW_CONTINUE ? accept_match(merge->comments.finder, match, error) : flow;
}

static enum flow search_with_moved_comments(const struct text_pass *pass, gammafs_error *error)
{
    const uint64_t moved_start = pass->finder->moved_start;
    struct window window = {0};
    struct merge merge = {.comments = *pass, .searched = moved_start, .waiting.limit = SIZE_MAX};
    merge.comments.window = &window;
    merge.comments.sink = match_list_add;
    merge.comments.context = &merge.waiting;
    struct text_pass sequences = *pass;
    sequences.sink = deliver_merged;
    sequences.context = &merge;
    enum flow flow = search_range(&sequences, 0, moved_start, error);
    if (flow == FLOW_CONTINUE)
        flow = deliver_comments_before(&merge, UINT64_MAX, error);
    window_free(&window);
    free(merge.waiting.matches);
    return flow;
}

static enum flow find(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    const struct content *content = finder->content;
    struct fixed_scratch *scratch = finder->scratch;
    scratch->judged_line_end = 0;
    struct text_pass pass = {.finder = finder,
                             .compiled = finder->plan->compiled,
                             .window = &scratch->window,
                             .sink = accept_match,
                             .context = finder};
    pass.restores_case = content->transform != NULL && !finder->plan->options.fold &&
                         content->transform->functions->changes_case(content, error);
    if (failed(error))
        return FLOW_FAILED;
    return finder->moved_start < to ? search_with_moved_comments(&pass, error)
                                    : search_range(&pass, from, to, error);
}

const struct matcher fixed_matcher = {
    .language = LANGUAGE_FIXED,
    .unit = UNIT_POSITION,
    .costs = {.candidate_bytes = 64, .scans_terms_together = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .get_seed = get_seed,
    .prepare = prepare,
    .scratch_bytes = sizeof(struct fixed_scratch),
    .free_scratch = free_scratch,
    .find = find,
};
