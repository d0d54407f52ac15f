/* Bytes that are written once and then read at any offset: in memory while few, else on disk. */
#ifndef GAMMAFS_FS_SEARCH_SPILL_BUFFER_H
#define GAMMAFS_FS_SEARCH_SPILL_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. */
struct spill_buffer {
    uint64_t length;
    uint8_t *bytes; /* the `buffered` bytes that are not in the file */
    size_t buffered;
    size_t capacity;
    bool spilled;
    int descriptor;
    int failure; /* the errno value of the first write that failed */
};

/* A gammafs_write_function whose context is a spill_buffer. After false, `failure` says why. */
bool spill_buffer_write(void *context, const void *bytes, size_t length);
/* Ends the writing, and gives the first failure of any write. */
int spill_buffer_finish(struct spill_buffer *buffer);
/* The range lies inside the buffer. Any number of threads may read at once. */
int spill_buffer_read(const struct spill_buffer *buffer, uint64_t offset, void *output,
                      size_t length);
void spill_buffer_free(struct spill_buffer *buffer);

#endif
