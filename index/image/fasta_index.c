/*
 * Writes the .fai index of a FASTA file. It goes by the file's bytes and by the rules of samtools,
 * which are stricter than ours: all lines of a record but the last have one length.
 */
#include "image/image.h"
#include "support/bits.h"
#include "support/memory.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* A block that is read at once stays in the processor's cache. */
    BLOCK_BYTES = 128 << 10
};

struct indexer {
    gammafs_record_names names;
    gammafs_write_function write;
    void *context;
    void *written_names; /* a tree of tsearch() */
    const char *refusal; /* why samtools would give up, or NULL */

    /* The line that is being read. */
    uint64_t line_number;
    uint64_t line_start;
    uint64_t line_bytes; /* without its newline */
    uint64_t line_letters;
    uint8_t first_byte;

    /* The last record. It takes more lines while it is open. */
    struct buffer header;
    bool is_open;
    uint64_t offset;
    uint64_t letters;
    uint64_t width_letters;
    uint64_t width_bytes; /* 0 before its first line */
};

static uint64_t count_letters(gammafs_bytes text)
{
    uint64_t count = 0;
    for (size_t index = 0; index < text.length; index++)
        count += (uint8_t)(text.bytes[index] - '!') <= '~' - '!';
    return count;
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(one, other);
}

/* The name of the last record, which the caller frees. NULL if memory runs out. */
static char *record_name(const struct indexer *indexer)
{
    static const char white_space[] = " \t\v\f\r";
    const char *name = (const char *)indexer->header.bytes + 1;
    if (indexer->names == GAMMAFS_NAMES_WHOLE_HEADER) {
        /* A tab would end the field, so seqkit puts a space in its place. */
        char *whole = strndup(name, strcspn(name, "\r"));
        for (char *tab = whole; tab != NULL && (tab = strchr(tab, '\t')) != NULL;)
            *tab = ' ';
        return whole;
    }
    name += strspn(name, white_space);
    return strndup(name, strcspn(name, white_space));
}

/* Leaves out a record without a sequence, and one whose name an earlier one has. */
static bool write_record(struct indexer *indexer, gammafs_error *error)
{
    if (indexer->width_bytes == 0)
        return true;
    char *name = record_name(indexer);
    char *const *kept = name != NULL ? tsearch(name, &indexer->written_names, compare_names) : NULL;
    if (kept == NULL || *kept != name) {
        free(name);
        return kept != NULL || fail_memory(error);
    }
    char numbers[4 * sizeof "\t18446744073709551615" + 1];
    (void)snprintf(numbers, sizeof numbers,
                   "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\n", indexer->letters,
                   indexer->offset, indexer->width_letters, indexer->width_bytes);
    return (indexer->write(indexer->context, name, strlen(name)) &&
            indexer->write(indexer->context, numbers, strlen(numbers))) ||
           fail_cancelled(error);
}

static void add_sequence_line(struct indexer *indexer)
{
    const uint64_t width = indexer->line_bytes + 1;
    if (indexer->width_bytes == 0) {
        indexer->width_bytes = width;
        indexer->width_letters = indexer->line_letters;
    }
    if (width > indexer->width_bytes)
        indexer->refusal = "is longer than the first of its record";
    indexer->letters += indexer->line_letters;
    indexer->is_open = width == indexer->width_bytes;
}

static bool end_line(struct indexer *indexer, gammafs_error *error)
{
    indexer->line_number++;
    indexer->line_start += indexer->line_bytes + 1;
    if (indexer->line_bytes == 0) {
        indexer->is_open = false;
    } else if (indexer->first_byte == '>') {
        indexer->is_open = true;
        indexer->offset = indexer->line_start;
        append_byte(&indexer->header, '\0', error);
    } else if (indexer->is_open) {
        add_sequence_line(indexer);
    } else if (indexer->line_bytes > 1 || indexer->first_byte != '\r') {
        indexer->refusal = "is no header, and follows no full line of a record";
    }
    indexer->line_bytes = indexer->line_letters = 0;
    return !failed(error);
}

/* Takes the next part of a line. The part is not empty. */
static bool add_to_line(struct indexer *indexer, gammafs_bytes part, gammafs_error *error)
{
    if (indexer->line_bytes == 0)
        indexer->first_byte = part.bytes[0];
    if (indexer->line_bytes == 0 && indexer->first_byte == '>') {
        if (!write_record(indexer, error))
            return false;
        indexer->header.length = indexer->letters = indexer->width_bytes = 0;
    }
    indexer->line_bytes += part.length;
    indexer->line_letters += count_letters(part);
    return indexer->first_byte != '>' ||
           append_bytes(&indexer->header, part.bytes, part.length, error);
}

static bool add_block(struct indexer *indexer, gammafs_bytes block, gammafs_error *error)
{
    for (size_t start = 0; start < block.length && indexer->refusal == NULL;) {
        const uint8_t *newline = memchr(block.bytes + start, '\n', block.length - start);
        const size_t end = newline != NULL ? (size_t)(newline - block.bytes) : block.length;
        if ((end > start &&
             !add_to_line(indexer, (gammafs_bytes){block.bytes + start, end - start}, error)) ||
            (newline != NULL && !end_line(indexer, error)))
            return false;
        start = end + 1;
    }
    return true;
}

static bool index_content(struct indexer *indexer, const struct gammafs_image *image,
                          const struct content *content, const struct job *job,
                          gammafs_error *error)
{
    uint8_t *bytes = allocate(BLOCK_BYTES, 1, error);
    for (uint64_t offset = 0; bytes != NULL && offset < content->size && indexer->refusal == NULL;
         offset += BLOCK_BYTES) {
        const size_t length = minimum(BLOCK_BYTES, content->size - offset);
        if (!job_continues(job, error) ||
            !content_read(image->contents, content, offset, length, bytes, error) ||
            !add_block(indexer, (gammafs_bytes){bytes, length}, error))
            break;
    }
    free(bytes);
    if (failed(error) || (indexer->line_bytes > 0 && !end_line(indexer, error)))
        return false;
    if (indexer->refusal == NULL && indexer->width_bytes == 0)
        indexer->refusal = "ends the file, and the last record has no sequence";
    return indexer->refusal != NULL || write_record(indexer, error);
}

gammafs_status gammafs_write_fasta_index(const gammafs_image *image, gammafs_entry entry,
                                         gammafs_record_names names,
                                         const gammafs_observer *observer,
                                         gammafs_write_function write, void *context,
                                         gammafs_error *error)
{
    char *path = NULL;
    if (gammafs_get_path(image, GAMMAFS_ROOT, entry, &path, error) != GAMMAFS_OK)
        return error->status;
    const struct job job = {.threads = 1,
                            .observer = observer != NULL ? *observer : (gammafs_observer){0}};
    struct indexer indexer = {.names = names, .write = write, .context = context};
    struct content content = {0};
    const uint64_t number = catalog_content(image->catalog, entry, error);
    if (number != CONTENT_NONE)
        content_get(image->contents, number, &content, error);
    if (content.transform == NULL && (content.size == 0 || !catalog_settings(image->catalog).raw))
        error_set(error, GAMMAFS_ERROR_INPUT, "%s: not a FASTA file", path[0] != '\0' ? path : ".");
    if (!failed(error) && index_content(&indexer, image, &content, &job, error) &&
        indexer.refusal != NULL)
        error_set(error, GAMMAFS_ERROR_INPUT, "%s: samtools cannot index it: line %" PRIu64 " %s",
                  path, indexer.line_number, indexer.refusal);
    tdestroy(indexer.written_names, free);
    buffer_free(&indexer.header);
    free(path);
    return error->status;
}
