/*
 * The notes of a search. Each starts with a test that reads no file, and then looks at a sample of
 * bounded size, so that notes cost the same in any image. A search with hits is probably what the
 * user meant, so its samples are smaller, and it gets fewer kinds of note.
 */
#include "view/notes/notes.h"

#include "catalog/catalog.h"
#include "catalog/files.h"
#include "dna/alphabet.h"
#include "query/match/reader.h"
#include "support/bits.h"
#include "support/escape.h"
#include "support/memory.h"
#include "support/utf8.h"
#include "view/notes/odd_files.h"
#include "view/notes/pattern_intent.h"

#include <stdlib.h>

/*
 * The sizes of samples are choices, which keep notes near the cost of a lookup in the index. The
 * sections "Notes" of docs/search.md and docs/sequences.md state them.
 */
enum {
    NAMES_AFTER_HITS = 32,
    NAMES_WITHOUT_HIT = 512,
    UNNAMED_FILES = 32, /* files whose first bytes are read though no suffix says "compressed" */
    /* Longer compressed data has a NUL all but surely. Shorter bzip2 and zstd often have none. */
    SHORT_FILE_BYTES = 4 << 10,
    FASTA_FILES = 32,
    GAP_SEARCH_BYTES = 128 << 10, /* in total, for the FASTA files of a sample */
    GAP_GLANCE_BYTES = 1 << 10,
    ENCODING_SEARCH_BYTES = 4 << 20, /* in total, for the files of a sample */
    CRLF_FILES_AFTER_HITS = 32,
    CRLF_FILES_WITHOUT_HIT = 128,
    CRLF_SEARCH_BYTES = 2 << 10, /* for each file that a sample may have */
    VIRAL_GENOME_BYTES = 32 << 10,
    /* A search with hits names compressed files only if one file in this many is compressed. */
    COMPRESSED_SHARE = 4,
    MOST_QUOTED_BYTES = 60
};

/* A note about a file reads "SUBJECT, such as PATH; CURE". */
struct wording {
    const char *subject;
    const char *cure;
};

#define DECOMPRESS_CURE "pack with --decompress"
#define UNPACK_CURE "pack with --unpack"
#define OPAQUE_CURE \
    "decompress them first: pack --decompress takes only *.gz, *.bgz, *.xz, *.zst and *.bz2"
#define CONVERT_CURE "convert them to FASTA before packing"
#define REPACK_CURE "extract them, and pack them into a new image"

static bool end_note(struct buffer *notes, const char *text, gammafs_error *error)
{
    return append_bytes(notes, text, strlen(text) + 1, error);
}

static bool append_name(struct buffer *notes, gammafs_bytes name, gammafs_error *error)
{
    return append_escaped(notes, name, ESCAPE_NAME | ESCAPE_TAB | ESCAPE_TERMINAL, error);
}

/* Adds no note if the example is the root, which stands for none, or after a failure. */
static bool note_file(const struct finished_search *search, struct wording wording,
                      gammafs_entry example, gammafs_error *error)
{
    if (example == GAMMAFS_ROOT || failed(error))
        return !failed(error);
    const struct scope *scope = search->scope;
    struct buffer *notes = search->notes;
    struct buffer path = {0};
    const bool noted =
        catalog_append_path(scope->image->catalog, scope->base, example, &path, error) &&
        append_text(notes, wording.subject, error) && append_text(notes, ", such as ", error) &&
        append_name(notes, buffer_bytes(&path), error) && append_text(notes, "; ", error) &&
        end_note(notes, wording.cure, error);
    buffer_free(&path);
    return noted;
}

/* A file of a sample, as a test gets it. */
struct specimen {
    const struct finished_search *search;
    const struct content *content;
    struct reader *reader; /* open on the content */
    size_t sample_size;    /* the files among which a note shares the bytes that it may read */
    size_t most_files;     /* that the sample could have had */
};

/* The caller checks `error`. */
typedef bool (*file_test)(const struct specimen *file, gammafs_error *error);

/* Gives the first file of a sample for which the test holds, or the root if there is none. */
static gammafs_entry find_example(const struct finished_search *search, enum sampled_files wanted,
                                  size_t most_files, file_test test, gammafs_error *error)
{
    struct scope *scope = search->scope;
    const struct job job = {.threads = 1};
    struct reader reader = {.image = scope->image, .job = &job};
    struct file_sample sample;
    file_sample_draw(scope, wanted, most_files, &sample, error);
    gammafs_entry example = GAMMAFS_ROOT;
    for (size_t index = 0; index < sample.count && example == GAMMAFS_ROOT && !failed(error);
         index++) {
        const struct specimen file = {search, &sample.files[index].content, &reader, sample.count,
                                      most_files};
        reader_open(&reader, file.content);
        if (test(&file, error))
            example = sample.files[index].entry;
    }
    reader_free(&reader);
    free(sample.files);
    return example;
}

/* ---- Modes and filters that change nothing ---- */

enum {
    CASE_MODES = GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_SMART_CASE
};

/* Each of a row's `modes` has no effect beside any mode in `with`, or without one in `needs`. */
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
    {GAMMAFS_MODE_MULTILINE, .with = GAMMAFS_MODE_DNA | GAMMAFS_MODE_SEQUENCE,
     .note = "-U has no effect with --dna and --sequence, where a sequence has no line breaks"},
    {GAMMAFS_MODE_WORD, .with = GAMMAFS_MODE_LINE,
     .note = "-w has no effect with -x, where a match is a whole line"},
    {GAMMAFS_MODE_CRLF, .with = GAMMAFS_MODE_SEQUENCE,
     .needs = EXPRESSION_MODES | GAMMAFS_MODE_LINE,
     .note = "--crlf has no effect here; it serves -x and expressions, in lines of text"},
    {GAMMAFS_MODE_UNICODE, .needs = EXPRESSION_MODES | CASE_MODES | GAMMAFS_MODE_WORD,
     .note = "--unicode has no effect here; it serves -i, -S, -w and expressions"},
};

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

static bool note_idle_arguments(const struct finished_search *search, gammafs_error *error)
{
    const gammafs_query *query = search->plan->query;
    struct scope *scope = search->scope;
    struct buffer *notes = search->notes;
    if (!note_modes(query->modes, notes, error) || !scope_try_filters(scope, error))
        return false;
    for (size_t index = 0; index < query->filter_count; index++) {
        const enum filter_reach reach = scope->filter_reaches[index];
        if (reach != FILTER_MATCHES && !note_filter(&query->filters[index], reach, notes, error))
            return false;
    }
    return true;
}

/* ---- What was typed ---- */

static bool note_expression(const struct finished_search *search, gammafs_error *error)
{
    struct buffer *notes = search->notes;
    const struct plan *plan = search->plan;
    if (search->has_hit || plan->matcher.language != LANGUAGE_FIXED)
        return true;
    for (size_t index = 0; index < plan->term_count; index++) {
        const gammafs_bytes text = pattern_text(plan->terms[index].pattern);
        const gammafs_bytes quoted = {text.bytes, minimum(text.length, MOST_QUOTED_BYTES)};
        if (looks_like_expression(text) || (plan->options.multiline && has_escaped_newline(text)))
            return append_byte(notes, '\'', error) &&
                   append_escaped(notes, quoted, ESCAPE_TAB | ESCAPE_TERMINAL, error) &&
                   append_text(notes, quoted.length < text.length ? "..." : "", error) &&
                   end_note(notes,
                            "' was searched as fixed text; for a regular expression use -P, or "
                            ".regex in a mount",
                            error);
    }
    return true;
}

static bool note_matcher(const struct finished_search *search, gammafs_error *error)
{
    const struct plan *plan = search->plan;
    return plan->matcher.append_notes == NULL ||
           plan->matcher.append_notes(plan, search->scope, search->notes, error);
}

/* seqkit's -m counts mismatches. With hits, -m 1 is more likely grep's idiom for the first. */
static bool note_line_limit(const struct finished_search *search, gammafs_error *error)
{
    const uint64_t lines = search->plan->max_lines;
    const bool is_inexact = search->plan->query->mismatches > 0 || search->plan->query->edits > 0 ||
                            query_has_mode(search->plan->query, GAMMAFS_MODE_SCREEN);
    if (search->plan->matcher.language != LANGUAGE_BASES || is_inexact || lines == 0 ||
        (search->has_hit && (lines == 1 || lines > GAMMAFS_MAX_MISMATCHES)))
        return true;
    return end_note(search->notes,
                    "-m limits the matching lines of each file, as in grep; to allow "
                    "substitutions use --mismatches",
                    error);
}

/* ---- The ends of lines ---- */

typedef bool (*term_test)(const struct plan *plan, const struct term *term);

/* The first term for which the test holds, or NULL. */
static const struct term *find_term(const struct plan *plan, term_test test)
{
    for (size_t index = 0; index < plan->term_count; index++) {
        if (test(plan, &plan->terms[index]))
            return &plan->terms[index];
    }
    return NULL;
}

static bool note_across_lines(const struct finished_search *search, gammafs_error *error)
{
    const struct plan *plan = search->plan;
    const struct term *term =
        plan->matcher.unit == UNIT_LINE ? find_term(plan, means_to_cross_lines) : NULL;
    if (term == NULL)
        return true;
    const char *rule = term->pattern->name;
    return (rule == NULL || (append_name(search->notes, bytes_of(rule), error) &&
                             append_text(search->notes, ": ", error))) &&
           end_note(search->notes,
                    "a regular expression sees one line at a time, and never matches a newline; to "
                    "match across lines use -U, or .multiline in a mount",
                    error);
}

/* Whether a line near the start of a text file ends in CRLF. */
static bool starts_with_crlf(const struct specimen *file, gammafs_error *error)
{
    if (file->content->binary)
        return false;
    const uint64_t share = CRLF_SEARCH_BYTES * file->most_files / file->sample_size;
    const uint64_t end = minimum(share, file->content->size);
    const uint8_t *bytes = reader_range(file->reader, 0, end, error);
    return bytes != NULL && memmem(bytes, end, "\r\n", 2) != NULL;
}

static bool note_crlf(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wording = {"$ and -x do not match before the CR in files with CRLF",
                                           "use --crlf, or .crlf in a mount"};
    const struct plan *plan = search->plan;
    if (plan->options.crlf || plan->matcher.unit == UNIT_RECORD ||
        find_term(plan, may_miss_before_return) == NULL)
        return true;
    const size_t most = search->has_hit ? CRLF_FILES_AFTER_HITS : CRLF_FILES_WITHOUT_HIT;
    gammafs_entry example = find_example(search, SAMPLE_PLAIN, most, starts_with_crlf, error);
    if (example == GAMMAFS_ROOT && !failed(error))
        example = find_example(search, SAMPLE_SEQUENCES, FASTA_FILES, starts_with_crlf, error);
    return note_file(search, wording, example, error);
}

/* ---- Files that hide their text or their bases ---- */

/* Compressed files shrink no further, so an image that is much smaller than its text has few. */
static bool may_be_largely_compressed(const struct gammafs_image *image)
{
    gammafs_info info;
    gammafs_get_info(image, &info);
    return info.image_bytes >= info.text_bytes / COMPRESSED_SHARE;
}

/* Reading text costs more than all else in a note, so a large sample has only its suspects read. */
static bool is_suspect(const struct file_sample *sample, const struct content *content)
{
    return content->binary || (sample->count <= UNNAMED_FILES && content->size < SHORT_FILE_BYTES);
}

/* Counts the compressed files of a sample, and finds one of each kind. */
static size_t count_compressed(const struct gammafs_image *image, const struct file_sample *sample,
                               gammafs_entry examples[FILE_OPAQUE + 1], gammafs_error *error)
{
    size_t compressed = 0;
    size_t unnamed = 0;
    for (size_t index = 0; index < sample->count && !failed(error); index++) {
        const struct sampled_file *file = &sample->files[index];
        enum file_kind kind = file_kind_by_name(image, file->entry, error);
        /* Once a file has proved a suffix true, the suffix is believed. */
        if (kind != FILE_OTHER ? examples[kind] == GAMMAFS_ROOT
                               : is_suspect(sample, &file->content) && unnamed++ < UNNAMED_FILES)
            kind = file_kind_of_compressed(image, file, error);
        if (kind != FILE_OTHER && examples[kind] == GAMMAFS_ROOT)
            examples[kind] = file->entry;
        compressed += kind != FILE_OTHER;
    }
    return compressed;
}

static bool note_compressed(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wordings[] = {
        [FILE_COMPRESSED] = {"the search cannot see into compressed files", DECOMPRESS_CURE},
        [FILE_ARCHIVE] = {"the search cannot see into compressed archives", UNPACK_CURE},
        [FILE_OPAQUE] = {"the search cannot see into compressed files", OPAQUE_CURE}};
    const struct gammafs_image *image = search->scope->image;
    if (search->has_hit && !may_be_largely_compressed(image))
        return true;
    struct file_sample sample;
    file_sample_draw(search->scope, SAMPLE_PLAIN,
                     search->has_hit ? NAMES_AFTER_HITS : NAMES_WITHOUT_HIT, &sample, error);
    gammafs_entry examples[FILE_OPAQUE + 1] = {GAMMAFS_ROOT};
    const size_t compressed = count_compressed(image, &sample, examples, error);
    const bool matters = !search->has_hit || COMPRESSED_SHARE * compressed >= sample.count;
    for (enum file_kind kind = 0; matters && kind <= FILE_OPAQUE; kind++)
        note_file(search, wordings[kind], examples[kind], error);
    free(sample.files);
    return !failed(error);
}

static bool is_beyond_ascii(const struct plan *plan, const struct term *term)
{
    (void)plan;
    const gammafs_bytes text = pattern_text(term->pattern);
    return !is_ascii(text) && utf8_is_valid(text);
}

/* Whether the lines near the start of a text file are not all UTF-8. */
static bool starts_encoded(const struct specimen *file, gammafs_error *error)
{
    const struct content *content = file->content;
    if (content->binary || content->recoding != NULL)
        return false;
    const uint64_t share = ENCODING_SEARCH_BYTES / file->sample_size;
    const uint64_t end =
        content->size <= share ? content->size : reader_line_start(file->reader, share, error);
    return !reader_is_utf8(file->reader, 0, end, error);
}

static bool note_encoding(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wording = {
        "the pattern is UTF-8, and some files are not",
        "name their encoding, as in --encoding latin1, or .encoding=latin1 in a mount"};
    const struct plan *plan = search->plan;
    if (search->has_hit || plan->options.encoding != NULL ||
        find_term(plan, is_beyond_ascii) == NULL)
        return true;
    const gammafs_entry example =
        find_example(search, SAMPLE_PLAIN, NAMES_WITHOUT_HIT, starts_encoded, error);
    return note_file(search, wording, example, error);
}

/* A pruned file stays among the contents until a compaction. The caller checks `error`. */
static bool holds_fasta(const struct gammafs_image *image, gammafs_error *error)
{
    if (image->transform->count == 0 || !catalog_has_dropped(image->catalog))
        return image->transform->count > 0;
    for (uint64_t content = contents_count(image->contents); content-- > 0 && !failed(error);)
        if (content_transformed_number(image->contents, content, error) != CONTENT_NONE &&
            catalog_holds_content(image->catalog, content, error))
            return true;
    return false;
}

static bool begin_without_fasta(const struct gammafs_image *image, struct buffer *notes,
                                gammafs_error *error)
{
    return append_name(notes, bytes_of(container_name(image->container)), error) &&
           append_text(notes, " holds no FASTA file", error);
}

static bool note_not_fasta(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wordings[FILE_KINDS] = {
        [FILE_COMPRESSED] = {"the search passed over compressed files", DECOMPRESS_CURE},
        [FILE_ARCHIVE] = {"the search passed over archives", UNPACK_CURE},
        [FILE_OPAQUE] = {"the search passed over compressed files", OPAQUE_CURE},
        [FILE_FASTQ] = {"the search passed over FASTQ files", CONVERT_CURE},
        [FILE_GENBANK] = {"the search passed over GenBank files", CONVERT_CURE},
        [FILE_EMBL] = {"the search passed over EMBL files", CONVERT_CURE},
        [FILE_GFF] = {"the search passed over the sequences in GFF3 files", REPACK_CURE},
        [FILE_WIDE] = {"the search passed over sequences that are not FASTA, being UTF-16",
                       "convert them to UTF-8 with iconv before packing"},
        [FILE_BASES] = {"the search passed over sequences that are not FASTA", CONVERT_CURE},
        [FILE_OTHER] = {"the search passed over files that are not FASTA",
                        "search them without --dna and --bed"}};
    static const struct wording unread = {
        "the search passed over more files that are not FASTA than it could check for sequences",
        "leave out those that hold none with --include or --exclude"};
    const struct gammafs_image *image = search->scope->image;
    const bool has_fasta = holds_fasta(image, error);
    struct other_files others = {0};
    const gammafs_entry *examples = others.examples;
    if (failed(error) ||
        (!catalog_settings(image->catalog).raw && !find_other_files(search->scope, &others, error)))
        return false;
    struct buffer *notes = search->notes;
    const size_t before = notes->length;
    for (enum file_kind kind = 0; kind < FILE_OTHER; kind++) {
        if (examples[kind] == GAMMAFS_ROOT)
            continue;
        if (!has_fasta && notes->length == before &&
            !(begin_without_fasta(image, notes, error) && append_text(notes, ": ", error)))
            return false;
        if (!note_file(search, wordings[kind], examples[kind], error))
            return false;
    }
    if (has_fasta && others.has_unread && examples[FILE_OTHER] != GAMMAFS_ROOT)
        return note_file(search, unread, examples[FILE_OTHER], error);
    if (notes->length > before)
        return true;
    if (!has_fasta)
        return begin_without_fasta(image, notes, error) &&
               end_note(notes, "; pack compressed genomes with --decompress, and without --raw",
                        error);
    /* A README or an index beside the genomes is worth a word only when nothing was found. */
    return search->has_hit || note_file(search, wordings[FILE_OTHER], examples[FILE_OTHER], error);
}

/* ---- FASTA files that the search does not fit ---- */

/* Names the first FASTA file of a sample for which the test holds, if there is one. */
static bool note_fasta(const struct finished_search *search, file_test test, struct wording wording,
                       gammafs_error *error)
{
    const gammafs_entry example = find_example(search, SAMPLE_SEQUENCES, FASTA_FILES, test, error);
    return note_file(search, wording, example, error);
}

static bool starts_with_protein(const struct specimen *file, gammafs_error *error)
{
    return record_is_protein(file->content, 0, error);
}

static bool note_proteins(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wording = {"the search passed over proteins",
                                           "search for amino acids without --dna"};
    /* A screen tells which files lack a gene too, and a file of proteins would seem to. */
    const bool matters =
        !search->has_hit || query_has_mode(search->plan->query, GAMMAFS_MODE_SCREEN);
    if (search->plan->matcher.language != LANGUAGE_BASES || !matters ||
        !sequences_may_hold_protein(search->scope->image->transform, error))
        return !failed(error);
    return note_fasta(search, starts_with_protein, wording, error);
}

/* Short genomes are also aligned one to a file, so even after hits each one's start is read. */
static bool has_gaps(const struct specimen *file, gammafs_error *error)
{
    const struct content *content = file->content;
    const uint64_t share =
        GAP_SEARCH_BYTES / minimum(file->search->scope->image->transform->count, FASTA_FILES);
    if (records_look_aligned(content, error) || !file->search->has_hit)
        return records_find_gap(content, share, error);
    return content->text_length <= VIRAL_GENOME_BYTES &&
           records_find_gap(content, GAP_GLANCE_BYTES, error);
}

static bool note_gaps(const struct finished_search *search, gammafs_error *error)
{
    const struct plan *plan = search->plan;
    const bool aligns = plan->query->edits > 0 || query_has_mode(plan->query, GAMMAFS_MODE_SCREEN);
    const struct wording wording = {aligns ? "differences include the gaps in aligned sequences"
                                           : "no match runs across the gaps in aligned sequences",
                                    "remove the gaps before packing, as seqkit seq -g does"};
    if (plan->matcher.language != LANGUAGE_BASES &&
        (plan->matcher.language == LANGUAGE_EXPRESSION || search->has_hit ||
         !looks_like_sequence(plan->terms[0].text, search->scope->image->transform, error)))
        return !failed(error);
    return note_fasta(search, has_gaps, wording, error);
}

/* The text of a FASTA file lacks just the line breaks inside its sequences. */
static bool is_wrapped(const struct specimen *file, gammafs_error *error)
{
    (void)error;
    return file->content->size > file->content->text_length;
}

static bool note_line_breaks(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wording = {
        "a regular expression stops at the line breaks in FASTA files",
        "to match across them use --sequence, or a fixed pattern"};
    const struct plan *plan = search->plan;
    const bool sees_breaks =
        plan->matcher.language == LANGUAGE_EXPRESSION && plan->matcher.unit != UNIT_RECORD;
    for (size_t index = 0; sees_breaks && index < plan->term_count; index++) {
        if (may_match_sequence(plan->matcher.expression(&plan->terms[index]),
                               search->scope->image->transform, error))
            return note_fasta(search, is_wrapped, wording, error);
    }
    return !failed(error);
}

static bool note_spaced_pattern(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wording = {
        "the spaces and numbers between blocks of bases are not searched in FASTA files",
        "leave them out of the pattern, or use --dna"};
    const struct plan *plan = search->plan;
    if (search->has_hit || plan->matcher.language != LANGUAGE_FIXED)
        return true;
    for (size_t index = 0; index < plan->term_count; index++)
        if (looks_like_blocks(pattern_text(plan->terms[index].pattern)))
            return note_fasta(search, is_wrapped, wording, error);
    return true;
}

static bool note_misread(const struct finished_search *search, gammafs_error *error)
{
    static const struct wording wordings[MISREADINGS] = {
        [MISREAD_HEADER] = {"hits may be missing or in the wrong record where an earlier release "
                            "packed FASTA files with a header at the end of a line of sequence",
                            REPACK_CURE},
        [MISREAD_BLOCKS] = {"no match runs across the spaces where an earlier release packed FASTA "
                            "files with sequences in blocks",
                            REPACK_CURE}};
    const struct plan *plan = search->plan;
    if (!catalog_may_have_old_text(search->scope->image->catalog))
        return true;
    if (!plan->sequences_only &&
        (plan->matcher.language == LANGUAGE_EXPRESSION ||
         !looks_like_sequence(plan->terms[0].text, search->scope->image->transform, error)))
        return !failed(error);
    gammafs_entry examples[MISREADINGS] = {GAMMAFS_ROOT};
    find_misread_files(search->scope, examples, error);
    for (enum misreading kind = MISREAD_HEADER; kind < MISREADINGS; kind++)
        note_file(search, wordings[kind], examples[kind], error);
    return !failed(error);
}

bool notes_gather_for_condition(const struct finished_search *search, gammafs_error *error)
{
    return note_expression(search, error) && note_across_lines(search, error) &&
           note_crlf(search, error) && note_encoding(search, error);
}

bool notes_gather(const struct finished_search *search, gammafs_error *error)
{
    if (!note_idle_arguments(search, error) || !note_across_lines(search, error) ||
        !note_crlf(search, error))
        return false;
    /* An inverted search needs no more notes, since it prints the lines that it failed to match. */
    if (search->plan->term_count == 0 || search->plan->invert)
        return true;
    if (!note_expression(search, error) || !note_matcher(search, error) ||
        !note_line_limit(search, error) || !note_encoding(search, error) ||
        !(search->plan->sequences_only ? note_not_fasta(search, error)
                                       : note_compressed(search, error)))
        return false;
    return search->scope->image->transform->count == 0 ||
           (note_proteins(search, error) && note_gaps(search, error) &&
            note_line_breaks(search, error) && note_spaced_pattern(search, error) &&
            note_misread(search, error));
}
