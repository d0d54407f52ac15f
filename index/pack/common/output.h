/*
 * The image file that a run writes. A new file gets its name when it is whole and synced, or not at
 * all. A change to an image is appended to it where that is as safe.
 */
#ifndef GAMMAFS_PACK_COMMON_OUTPUT_H
#define GAMMAFS_PACK_COMMON_OUTPUT_H

#include "container/writer.h"

#include <sys/types.h>

enum output_kind {
    OUTPUT_NEW,      /* nothing may have its name */
    OUTPUT_FORCED,   /* it replaces whatever file has its name */
    OUTPUT_REVISION, /* it continues the locked image, or replaces it with its owner and mode */
    OUTPUT_NAMELESS  /* a private file in the temporary directory */
};

struct image_output {
    enum output_kind kind;
    const char *name; /* for messages */
    char *path;       /* with symlinks resolved, where it exists */
    char *directory;
    const char *scratch_directory;
    char *temporary_path;
    int descriptor;
    int locked; /* the descriptor of the locked file that it replaces, or -1 */
    uint32_t parity_percent;
    bool was_private; /* the locked image has entries that not everybody may read */
    bool is_appended;
    bool is_private;
    mode_t mode; /* the mode that it should have, before the umask */
};

#define OUTPUT_UNPREPARED ((struct image_output){.descriptor = -1, .locked = -1})

/* Checks the path before any work is done. OUTPUT_REVISION waits here for other writers. */
bool output_prepare(struct image_output *output, enum output_kind kind, const char *path,
                    const struct job *job, gammafs_error *error);
/* Opens `descriptor`. With `is_private`, only its owner may read it. */
bool output_create(struct image_output *output, bool is_private, gammafs_error *error);
/*
 * Appends what `writer` holds to the locked image, or else writes it to a new file. `is_private`
 * says that it brings entries which not everybody may read.
 */
bool output_write(struct image_output *output, struct writer *writer, bool is_private,
                  uint64_t *image_bytes, gammafs_error *error);
/* Syncs a new file, and gives it its name. */
bool output_publish(struct image_output *output, const struct job *job, gammafs_error *error);
/* Leaves nothing of an output that was not published. */
void output_close(struct image_output *output);

#endif
