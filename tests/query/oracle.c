/* Splits a file, a line at a time, into the parts that a match may span. */
#include "query/oracle.h"

#include <stdlib.h>
#include <string.h>

struct splitter {
    const uint8_t *bytes;
    struct part record;
    struct part comments;
    size_t done; /* what comes before is in a part, or is a line break inside a sequence */
    part_visitor visit;
    void *context;
};

void *must_allocate(size_t count, size_t size)
{
    void *items = calloc(count + 1, size);
    if (items == NULL)
        abort();
    return items;
}

static void add(struct part *part, const uint8_t *bytes, size_t from, size_t to)
{
    for (; from < to; from++) {
        part->bytes[part->length] = bytes[from];
        part->offsets[part->length++] = from;
    }
}

static void finish(const struct splitter *splitter, struct part *part)
{
    if (part->length > 0)
        splitter->visit(splitter->context, part);
    *part = (struct part){.bytes = part->bytes, .offsets = part->offsets};
}

static void add_sequence_line(struct splitter *splitter, size_t start, size_t end)
{
    struct part *record = &splitter->record;
    if (record->sequence_start == 0) {
        add(record, splitter->bytes, splitter->done, start);
        record->sequence_start = record->length;
    } else {
        finish(splitter, &splitter->comments);
    }
    splitter->comments.length = 0;
    add(record, splitter->bytes, start, end);
    record->sequence_end = record->length;
    splitter->done = end;
}

static void add_line(struct splitter *splitter, size_t start, size_t next)
{
    const uint8_t *bytes = splitter->bytes;
    size_t end = next;
    while (end > start && strchr(" \t\r\n", bytes[end - 1]) != NULL)
        end--;
    if (bytes[start] == '>') {
        add(&splitter->record, bytes, splitter->done, start);
        finish(splitter, &splitter->record);
        splitter->done = start;
    } else if (bytes[start] == ';') {
        add(&splitter->comments, bytes, start, next);
    } else if (end > start) {
        add_sequence_line(splitter, start, end);
    }
}

static struct part new_part(size_t size)
{
    return (struct part){.bytes = must_allocate(size, 1),
                         .offsets = must_allocate(size, sizeof(uint64_t))};
}

void oracle_split(const uint8_t *bytes, size_t size, bool fasta, part_visitor visit, void *context)
{
    struct splitter splitter = {bytes, new_part(size), new_part(fasta ? size : 0),
                                0,     visit,          context};
    for (size_t start = 0, next = 0; fasta && start < size; start = next) {
        const uint8_t *newline = memchr(bytes + start, '\n', size - start);
        next = newline == NULL ? size : (size_t)(newline - bytes) + 1;
        add_line(&splitter, start, next);
    }
    add(&splitter.record, bytes, splitter.done, size);
    finish(&splitter, &splitter.record);
    free(splitter.record.bytes);
    free(splitter.record.offsets);
    free(splitter.comments.bytes);
    free(splitter.comments.offsets);
}
