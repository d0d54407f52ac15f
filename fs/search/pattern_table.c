/* Keeps patterns as records in reference-counted blocks, in memory and then on disk. */
#include "search/pattern_table.h"

#include "inode.h"
#include "search/scratch.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A record's number is its position in the table, in units. */
enum {
    UNIT_BYTES = 16,    /* a record's header; an inode number then reaches 16 GiB of names */
    BLOCK_UNITS = 4096, /* 64 KiB: the longest name wastes about a sixteenth of a block */
    MAX_BLOCKS = (1 << INODE_RECORD_BITS) / BLOCK_UNITS,
    MEMORY_BYTES = 16 * BLOCK_UNITS * UNIT_BYTES /* 32,768 patterns of up to 16 bytes */
};

struct record_header {
    uint64_t search;
    uint64_t name_length;
};

struct pattern_table {
    pthread_mutex_t lock;
    int descriptor; /* of the scratch file; -1 until `memory` is full */
    uint32_t block; /* the one that is being filled */
    uint32_t used_units;
    /* These two arrays take memory only where they are touched. */
    uint32_t references[MAX_BLOCKS];
    uint8_t memory[MEMORY_BYTES];
};

struct pattern_table *pattern_table_new(void)
{
    struct pattern_table *table = calloc(1, sizeof *table);
    if (table != NULL) {
        table->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        table->descriptor = -1;
    }
    return table;
}

void pattern_table_free(struct pattern_table *table)
{
    if (table != NULL && table->descriptor >= 0)
        close(table->descriptor);
    free(table);
}

static int put(struct pattern_table *table, uint64_t position, const void *bytes, size_t length)
{
    if (position < MEMORY_BYTES) {
        memcpy(table->memory + position, bytes, length);
        return 0;
    }
    if (table->descriptor < 0)
        table->descriptor = scratch_open();
    if (table->descriptor < 0)
        return errno;
    return raw_file_write_at(table->descriptor, bytes, length, position - MEMORY_BYTES);
}

static int get(const struct pattern_table *table, uint64_t position, void *buffer, size_t length)
{
    if (position >= MEMORY_BYTES)
        return scratch_read(table->descriptor, position - MEMORY_BYTES, buffer, length);
    memcpy(buffer, table->memory + position, length);
    return 0;
}

static int open_block(struct pattern_table *table)
{
    for (uint32_t block = 0; block < MAX_BLOCKS; block++) {
        if (table->references[block] == 0) {
            table->block = block;
            table->used_units = 0;
            return 0;
        }
    }
    return ENOSPC;
}

static int append(struct pattern_table *table, const struct record_header *header, const char *name,
                  uint32_t *record)
{
    const uint32_t units =
        (uint32_t)((sizeof *header + header->name_length + UNIT_BYTES - 1) / UNIT_BYTES);
    int failure = table->used_units + units > BLOCK_UNITS ? open_block(table) : 0;
    *record = table->block * BLOCK_UNITS + table->used_units;
    const uint64_t position = (uint64_t)*record * UNIT_BYTES;
    if (failure == 0)
        failure = put(table, position, header, sizeof *header);
    if (failure == 0)
        failure = put(table, position + sizeof *header, name, header->name_length);
    if (failure == 0) {
        table->used_units += units;
        table->references[table->block]++;
    }
    return failure;
}

int pattern_table_add(struct pattern_table *table, uint64_t search, const char *name,
                      uint32_t *record)
{
    const struct record_header header = {search, strnlen(name, MAGIC_MAX_PATH)};
    pthread_mutex_lock(&table->lock);
    const int failure = append(table, &header, name, record);
    pthread_mutex_unlock(&table->lock);
    return failure;
}

int pattern_table_get(struct pattern_table *table, uint32_t record, struct pattern_record *pattern)
{
    const uint64_t position = (uint64_t)record * UNIT_BYTES;
    struct record_header header = {0};
    pthread_mutex_lock(&table->lock);
    int failure = get(table, position, &header, sizeof header);
    if (failure == 0)
        failure = header.name_length > MAGIC_MAX_PATH
                      ? EIO
                      : get(table, position + sizeof header, pattern->name, header.name_length);
    pthread_mutex_unlock(&table->lock);
    pattern->search = header.search;
    pattern->name[failure == 0 ? header.name_length : 0] = '\0';
    return failure;
}

void pattern_table_retain(struct pattern_table *table, uint32_t record)
{
    pthread_mutex_lock(&table->lock);
    table->references[record / BLOCK_UNITS]++;
    pthread_mutex_unlock(&table->lock);
}

void pattern_table_forget(struct pattern_table *table, uint32_t record, uint64_t references)
{
    pthread_mutex_lock(&table->lock);
    table->references[record / BLOCK_UNITS] -= (uint32_t)references;
    pthread_mutex_unlock(&table->lock);
}
