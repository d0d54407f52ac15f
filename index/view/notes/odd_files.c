/*
 * Tells the kind of a file from its name and its first bytes. In a large scope, names and FASTA
 * layouts, which are quick to read, choose the few files whose text is worth reading.
 */
#include "view/notes/odd_files.h"

#include "catalog/catalog.h"
#include "fasta/fasta.h"
#include "support/bits.h"
#include "support/compression.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    /* Reaches past a header of a few lines. */
    HEAD_BYTES = 2048,
    /* Sequences are printed in blocks of ten at the least, and no word has as many bases. */
    SHORTEST_RUN = 10
};

/* ---- The kind of one file ---- */

static enum file_kind named_kind(gammafs_bytes name)
{
    if (compression_archive_suffix(name) > 0)
        return FILE_ARCHIVE;
    return compression_plain_name(name).length < name.length ? FILE_COMPRESSED : FILE_OTHER;
}

enum file_kind file_kind_by_name(const struct gammafs_image *image, gammafs_entry entry,
                                 gammafs_error *error)
{
    gammafs_bytes name;
    return catalog_name(image->catalog, entry, &name, error) ? named_kind(name) : FILE_OTHER;
}

/* The bytes tell whether a file is compressed, and its name which option would open it. */
static enum file_kind compressed_kind(gammafs_bytes name, gammafs_bytes head)
{
    const enum compression compression = compression_recognise(head);
    if (compression == COMPRESSION_NONE)
        return FILE_OTHER;
    if (compression == COMPRESSION_ZIP)
        return FILE_ARCHIVE;
    const enum file_kind named = named_kind(name);
    const bool has_cure = compression_is_common(compression)
                              ? named != FILE_OTHER
                              : compression_is_rare(compression) && named == FILE_ARCHIVE;
    return has_cure ? named : FILE_OPAQUE;
}

enum file_kind file_kind_of_compressed(const struct gammafs_image *image,
                                       const struct sampled_file *file, gammafs_error *error)
{
    uint8_t bytes[COMPRESSION_MAGIC_BYTES];
    const gammafs_bytes head = {bytes, minimum(sizeof bytes, file->content.size)};
    gammafs_bytes name;
    return content_read(image->contents, &file->content, 0, head.length, bytes, error) &&
                   catalog_name(image->catalog, file->entry, &name, error)
               ? compressed_kind(name, head)
               : FILE_OTHER;
}

static bool has_suffix(gammafs_bytes name, const char *const *suffixes)
{
    for (; *suffixes != NULL; suffixes++) {
        const size_t length = strlen(*suffixes);
        if (name.length > length &&
            memcmp(name.bytes + name.length - length, *suffixes, length) == 0)
            return true;
    }
    return false;
}

/* The first bytes of these formats show no bases, so their names are believed. */
static bool has_suffix_of_bases(gammafs_bytes name)
{
    static const char *const suffixes[] = {".sam", ".bam", ".cram", ".2bit",
                                           ".sra", ".ab1", ".dna",  NULL};
    return has_suffix(name, suffixes);
}

bool is_named_like_fasta(gammafs_bytes name)
{
    static const char *const suffixes[] = {".fa", ".fna", ".fas", ".fasta", ".fsa", ".seq", NULL};
    return has_suffix(name, suffixes);
}

/* As file_kind_by_name(), and also tells the formats of sequences by their usual suffixes. */
static enum file_kind file_kind_guess(const struct gammafs_image *image, gammafs_entry entry,
                                      gammafs_error *error)
{
    static const char *const suffixes[FILE_OTHER][6] = {
        [FILE_FASTQ] = {".fq", ".fastq"},
        [FILE_GENBANK] = {".gb", ".gbk", ".gbff", ".genbank"},
        [FILE_EMBL] = {".embl"}};
    gammafs_bytes name;
    if (!catalog_name(image->catalog, entry, &name, error))
        return FILE_OTHER;
    for (enum file_kind kind = 0; kind < FILE_OTHER; kind++)
        if (has_suffix(name, suffixes[kind]))
            return kind;
    return has_suffix_of_bases(name) || is_named_like_fasta(name) ? FILE_BASES : named_kind(name);
}

/* The text after its first line, which is empty if it has only one. */
static gammafs_bytes after_line(gammafs_bytes text)
{
    const uint8_t *newline = memchr(text.bytes, '\n', text.length);
    const size_t length = newline == NULL ? text.length : (size_t)(newline - text.bytes) + 1;
    return (gammafs_bytes){text.bytes + length, text.length - length};
}

/* Whether runs of bases fill a quarter of the text. NULs are stepped over, for UTF-16. */
static bool holds_bases(gammafs_bytes text)
{
    size_t in_runs = 0;
    size_t run = 0;
    for (size_t index = 0; index < text.length; index++) {
        if (text.bytes[index] == 0)
            continue;
        run = strchr("acgtun", fold_byte(text.bytes[index])) != NULL ? run + 1 : 0;
        if (run >= SHORTEST_RUN)
            in_runs += run == SHORTEST_RUN ? run : 1;
    }
    return in_runs > 0 && 4 * in_runs >= text.length;
}

/* Whether the text has a FASTA record somewhere, however short beside the rest. */
static bool holds_record(gammafs_bytes text)
{
    for (; text.length > 0; text = after_line(text)) {
        const gammafs_bytes next = after_line(text);
        if (bytes_start_with(text, ">") &&
            holds_bases((gammafs_bytes){next.bytes, next.length - after_line(next).length}))
            return true;
    }
    return false;
}

/* Sequences often follow a long annotation or header, as in GFF3, GFA and NEXUS. */
static bool ends_in_bases(const struct gammafs_image *image, const struct content *content,
                          gammafs_error *error)
{
    uint8_t bytes[HEAD_BYTES];
    const gammafs_bytes tail = {bytes, sizeof bytes};
    return content->size > tail.length && !content->binary &&
           content_read(image->contents, content, content->size - tail.length, tail.length, bytes,
                        error) &&
           (holds_bases(tail) || holds_record(tail));
}

/* A long read may fill the head before its line of '+' comes. */
static bool is_fastq(gammafs_bytes head)
{
    const gammafs_bytes read = after_line(head);
    const gammafs_bytes rest = after_line(read);
    return bytes_start_with(head, "@") && read.length > 0 &&
           (uint8_t)(read.bytes[0] - 'A') <= 'z' - 'A' &&
           (bytes_start_with(rest, "+") || (rest.length == 0 && holds_bases(read)));
}

/* Reads a file that is not FASTA to tell its kind. Gives FILE_OTHER after a failure. */
static enum file_kind file_kind_of(const struct gammafs_image *image,
                                   const struct sampled_file *file, gammafs_error *error)
{
    uint8_t bytes[HEAD_BYTES];
    const gammafs_bytes head = {bytes, minimum(sizeof bytes, file->content.size)};
    gammafs_bytes name;
    if (!content_read(image->contents, &file->content, 0, head.length, bytes, error) ||
        !catalog_name(image->catalog, file->entry, &name, error))
        return FILE_OTHER;
    if (has_suffix_of_bases(name))
        return FILE_BASES;
    const enum file_kind compressed = compressed_kind(name, head);
    if (compressed != FILE_OTHER)
        return compressed;
    if (is_fastq(head))
        return FILE_FASTQ;
    /* The files of a GenBank release have a title before their first record. */
    if (bytes_start_with(head, "LOCUS ") || memmem(bytes, head.length, "\nLOCUS  ", 8) != NULL)
        return FILE_GENBANK;
    if (bytes_start_with(head, "ID   "))
        return FILE_EMBL;
    if (!holds_bases(head) && !holds_record(head) && !ends_in_bases(image, &file->content, error))
        return FILE_OTHER;
    if (file->content.recoding != NULL)
        return FILE_WIDE;
    return bytes_start_with(head, GFF_SIGNATURE) ? FILE_GFF : FILE_BASES;
}

bool has_only_headers(const struct gammafs_image *image, const struct content *content,
                      gammafs_error *error)
{
    uint8_t bytes[HEAD_BYTES];
    bool in_header = false;
    for (uint64_t from = 0; from < content->size; from += sizeof bytes) {
        const size_t length = minimum(sizeof bytes, content->size - from);
        if (!content_read(image->contents, content, from, length, bytes, error))
            return false;
        const size_t mark = from == 0 ? utf8_mark_length((gammafs_bytes){bytes, length}) : 0;
        for (size_t index = mark; index < length; index++) {
            in_header = !is_one_of(bytes[index], "\r\n") && (in_header || bytes[index] == '>');
            if (!in_header && !is_one_of(bytes[index], " \t\r\n"))
                return false;
        }
    }
    return true;
}

/* ---- Examples in a scope ---- */

/* These are choices, which the section "Notes" of docs/sequences.md states. */
enum {
    MOST_OTHER_FILES = 16384,
    /* A look into a large file costs about a frame, while small files share one. */
    FRAME_BYTES = 64 << 10,
    MOST_READ_BYTES = 128 * FRAME_BYTES,
    MOST_LAYOUT_ROWS = 1 << 20,
    MOST_ODD_LINES = 256,
    MOST_OPENINGS = 32,
    MOST_OPENINGS_OF_SMALL_TEXT = 2048,
    /* The start of a longer file is read only if its layout shows no wrapped line. */
    VIRAL_GENOME_BYTES = 32 << 10
};

static void keep_first(gammafs_entry *example, gammafs_entry entry)
{
    if (*example == GAMMAFS_ROOT || entry < *example)
        *example = entry;
}

/* In the order of the text, equal files are neighbours, and so are those that share a frame. */
static int compare_places(const void *first, const void *second)
{
    const struct sampled_file *one = first;
    const struct sampled_file *other = second;
    if (one->content.text_start != other->content.text_start)
        return one->content.text_start < other->content.text_start ? -1 : 1;
    return (one->entry > other->entry) - (one->entry < other->entry);
}

/* Reads either the files whose names suggest a kind, or all the other files. */
static void read_files(const struct gammafs_image *image, const struct file_sample *sample,
                       bool with_telling_names, struct other_files *others, gammafs_error *error)
{
    uint64_t read_bytes = 0;
    for (size_t index = 0; index < sample->count && !failed(error); index++) {
        const struct sampled_file *file = &sample->files[index];
        if (index > 0 && file->content.text_start == file[-1].content.text_start)
            continue;
        const enum file_kind guess = file_kind_guess(image, file->entry, error);
        if ((guess != FILE_OTHER) != with_telling_names)
            continue;
        /* Once a file has proved a suffix true, the suffix is believed. */
        if (with_telling_names && others->examples[guess] != GAMMAFS_ROOT &&
            others->examples[guess] < file->entry)
            continue;
        if (read_bytes >= MOST_READ_BYTES) {
            others->has_unread = true;
            return;
        }
        read_bytes += minimum(file->content.size, FRAME_BYTES);
        keep_first(&others->examples[file_kind_of(image, file, error)], file->entry);
    }
}

bool find_other_files(struct scope *scope, struct other_files *others, gammafs_error *error)
{
    struct file_sample sample;
    if (file_sample_draw(scope, SAMPLE_PLAIN, MOST_OTHER_FILES, &sample, error) &&
        sample.count > 0) {
        qsort(sample.files, sample.count, sizeof *sample.files, compare_places);
        others->has_unread = sample.is_partial;
        read_files(scope->image, &sample, true, others, error);
        read_files(scope->image, &sample, false, others, error);
    }
    free(sample.files);
    return !failed(error);
}

static void inspect_layouts(struct scope *scope, gammafs_entry examples[MISREADINGS],
                            gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    struct odd_line_budget budget = {.rows_left = MOST_LAYOUT_ROWS, .lines_left = MOST_ODD_LINES};
    uint64_t files_left = image->transform->count;
    for (uint64_t content = 0; content < contents_count(image->contents) && files_left > 0 &&
                               budget.rows_left > 0 && budget.lines_left > 0 && !failed(error);
         content++) {
        const uint64_t number = content_transformed_number(image->contents, content, error);
        if (number == CONTENT_NONE)
            continue;
        files_left--;
        struct sampled_file file;
        if (fasta_has_odd_line(image->transform, number, &budget, error) &&
            file_of_content(scope, content, &file, error))
            keep_first(&examples[fasta_read_odd_lines(&file.content, &budget, error)], file.entry);
    }
}

bool find_misread_files(struct scope *scope, gammafs_entry examples[MISREADINGS],
                        gammafs_error *error)
{
    inspect_layouts(scope, examples, error);
    const bool is_small = text_index_length(scope->image->index) <= MOST_READ_BYTES;
    struct file_sample sample;
    file_sample_draw(scope, SAMPLE_SEQUENCES,
                     is_small ? MOST_OPENINGS_OF_SMALL_TEXT : MOST_OPENINGS, &sample, error);
    for (size_t index = 0; index < sample.count && !failed(error); index++) {
        const struct content *content = &sample.files[index].content;
        if (content->size <= VIRAL_GENOME_BYTES || content->size == content->text_length)
            keep_first(&examples[fasta_read_opening(content, error)], sample.files[index].entry);
    }
    free(sample.files);
    return !failed(error);
}
