/* The image file that a run writes. It gets its name when it is whole and synced, or not at all. */
#ifndef GAMMAFS_PACK_COMMON_OUTPUT_H
#define GAMMAFS_PACK_COMMON_OUTPUT_H

#include "support/job.h"

#include <sys/types.h>

enum output_kind {
    OUTPUT_NEW,      /* nothing may have its name */
    OUTPUT_FORCED,   /* it replaces whatever file has its name */
    OUTPUT_REVISION, /* it replaces the locked image, and inherits its owner and mode */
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
    bool is_private;
    mode_t mode; /* the mode that it should have, before the umask */
};

#define OUTPUT_UNPREPARED ((struct image_output){.descriptor = -1, .locked = -1})

/* Checks the path before any work is done. OUTPUT_REVISION waits here for other writers. */
bool output_prepare(struct image_output *output, enum output_kind kind, const char *path,
                    const struct job *job, gammafs_error *error);
/* Opens `descriptor`. With `is_private`, only its owner may read it. */
bool output_create(struct image_output *output, bool is_private, gammafs_error *error);
/* Syncs the file, and gives it its name. */
bool output_publish(struct image_output *output, const struct job *job, gammafs_error *error);
/* Leaves nothing of an output that was not published. */
void output_close(struct image_output *output);

#endif
