/* Bytes that are written once and then read at any offset: in memory while few, else on disk. */
#ifndef GAMMAFS_FS_SPOOL_H
#define GAMMAFS_FS_SPOOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. */
struct spool {
    uint64_t length;
    uint8_t *bytes; /* what is not in the file */
    size_t buffered;
    size_t capacity;
    bool spilled;
    int descriptor;
    int failure; /* the errno value of the first write that failed */
};

/* A gammafs_write_function whose context is a spool. */
bool spool_write(void *context, const void *bytes, size_t length);
/* Ends the writing. Like every int below but a descriptor, it gives 0 or an errno value. */
int spool_finish(struct spool *spool);
/* The range lies inside the spool. Any number of threads may read at once. */
int spool_read(const struct spool *spool, uint64_t offset, void *buffer, size_t length);
void spool_free(struct spool *spool);

/* A private file without a name, in $TMPDIR, /var/tmp or /tmp; or -1 with errno set. */
int scratch_open(void);
int scratch_write(int descriptor, uint64_t offset, const void *bytes, size_t length);
int scratch_read(int descriptor, uint64_t offset, void *buffer, size_t length);

#endif
