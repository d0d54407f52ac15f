/* Bytes that wait to be written: in memory while they are few, and otherwise in a scratch file. */
#ifndef GAMMAFS_SUPPORT_SPILL_H
#define GAMMAFS_SUPPORT_SPILL_H

#include "support/memory.h"

/* A spill starts zeroed, apart from its `directory` and the `name` for messages. */
struct spill {
    const char *directory;
    const char *name;
    uint64_t length;
    struct buffer pending; /* the last bytes, which are not in the file */
    int descriptor;
    bool has_file;
};

typedef bool (*byte_sink)(void *context, const uint8_t *bytes, size_t length, gammafs_error *error);

bool spill_append(struct spill *spill, const uint8_t *bytes, size_t length, gammafs_error *error);
/* Passes all the bytes to `sink`, once: the scratch file gives its space back as they go. */
bool spill_drain(struct spill *spill, byte_sink sink, void *context, gammafs_error *error);
void spill_free(struct spill *spill);

#endif
