#include "pattern_log.h"

#include "inode.h"
#include "spool.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A record is named by its position in units. */
enum {
    UNIT_BYTES = 16,
    SEGMENT_UNITS = 4096,
    MAX_SEGMENTS = (1 << INODE_RECORD_BITS) / SEGMENT_UNITS,
    MEMORY_BYTES = 16 * SEGMENT_UNITS * UNIT_BYTES
};

struct record_header {
    uint64_t search;
    uint64_t name_length;
};

struct pattern_log {
    pthread_mutex_t lock;
    int descriptor;   /* -1 until the memory is full */
    uint32_t segment; /* the one that is being filled */
    uint32_t used_units;
    /* The system backs these two only where they are touched. */
    uint32_t holds[MAX_SEGMENTS];
    uint8_t memory[MEMORY_BYTES];
};

struct pattern_log *pattern_log_new(void)
{
    struct pattern_log *log = calloc(1, sizeof *log);
    if (log != NULL) {
        log->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        log->descriptor = -1;
    }
    return log;
}

void pattern_log_free(struct pattern_log *log)
{
    if (log != NULL && log->descriptor >= 0)
        close(log->descriptor);
    free(log);
}

static int put(struct pattern_log *log, uint64_t position, const void *bytes, size_t length)
{
    if (position < MEMORY_BYTES) {
        memcpy(log->memory + position, bytes, length);
        return 0;
    }
    if (log->descriptor < 0)
        log->descriptor = scratch_open();
    if (log->descriptor < 0)
        return errno;
    return scratch_write(log->descriptor, position - MEMORY_BYTES, bytes, length);
}

static int get(const struct pattern_log *log, uint64_t position, void *buffer, size_t length)
{
    if (position >= MEMORY_BYTES)
        return scratch_read(log->descriptor, position - MEMORY_BYTES, buffer, length);
    memcpy(buffer, log->memory + position, length);
    return 0;
}

static int open_segment(struct pattern_log *log)
{
    for (uint32_t segment = 0; segment < MAX_SEGMENTS; segment++) {
        if (log->holds[segment] == 0) {
            log->segment = segment;
            log->used_units = 0;
            return 0;
        }
    }
    return ENOSPC;
}

static int append(struct pattern_log *log, const struct record_header *header, const char *name,
                  uint32_t *record)
{
    const uint32_t units =
        (uint32_t)((sizeof *header + header->name_length + UNIT_BYTES - 1) / UNIT_BYTES);
    int failure = log->used_units + units > SEGMENT_UNITS ? open_segment(log) : 0;
    *record = log->segment * SEGMENT_UNITS + log->used_units;
    const uint64_t position = (uint64_t)*record * UNIT_BYTES;
    if (failure == 0)
        failure = put(log, position, header, sizeof *header);
    if (failure == 0)
        failure = put(log, position + sizeof *header, name, header->name_length);
    if (failure == 0) {
        log->used_units += units;
        log->holds[log->segment]++;
    }
    return failure;
}

int pattern_log_add(struct pattern_log *log, uint64_t search, const char *name, uint32_t *record)
{
    const struct record_header header = {search, strnlen(name, MAGIC_MAX_NAME)};
    pthread_mutex_lock(&log->lock);
    const int failure = append(log, &header, name, record);
    pthread_mutex_unlock(&log->lock);
    return failure;
}

int pattern_log_get(struct pattern_log *log, uint32_t record, struct pattern *pattern)
{
    const uint64_t position = (uint64_t)record * UNIT_BYTES;
    struct record_header header = {0};
    pthread_mutex_lock(&log->lock);
    int failure = get(log, position, &header, sizeof header);
    if (failure == 0)
        failure = header.name_length > MAGIC_MAX_NAME
                      ? EIO
                      : get(log, position + sizeof header, pattern->name, header.name_length);
    pthread_mutex_unlock(&log->lock);
    pattern->search = header.search;
    pattern->name[failure == 0 ? header.name_length : 0] = '\0';
    return failure;
}

void pattern_log_hold(struct pattern_log *log, uint32_t record)
{
    pthread_mutex_lock(&log->lock);
    log->holds[record / SEGMENT_UNITS]++;
    pthread_mutex_unlock(&log->lock);
}

void pattern_log_forget(struct pattern_log *log, uint32_t record, uint64_t holds)
{
    pthread_mutex_lock(&log->lock);
    log->holds[record / SEGMENT_UNITS] -= (uint32_t)holds;
    pthread_mutex_unlock(&log->lock);
}
