/* A scratch folder for one test: write a source tree, pack it, open the image. Failures abort it.
 */
#ifndef GAMMAFS_TESTS_FIXTURE_H
#define GAMMAFS_TESTS_FIXTURE_H

#include "gammafs.h"

#include <limits.h>

struct fixture {
    char directory[PATH_MAX];  /* free for other files of the test */
    char source[PATH_MAX];     /* DIRECTORY/source */
    char image_path[PATH_MAX]; /* DIRECTORY/image.gamma */
    gammafs_image *image;      /* once it is opened */
};

void fixture_begin(struct fixture *fixture);
/* Closes the image and removes the folder. */
void fixture_end(struct fixture *fixture);

/* Fills `path` with SOURCE/`relative`, creates the folders that lead to it, and gives `path`. */
const char *fixture_path(const struct fixture *fixture, const char *relative, char path[PATH_MAX]);
void fixture_write(const struct fixture *fixture, const char *relative, const void *bytes,
                   size_t length);
void fixture_write_text(const struct fixture *fixture, const char *relative, const char *text);
void fixture_remove_tree(const char *path);

/* Packs the source over any earlier image, and opens it. `options` may be NULL. */
gammafs_image *fixture_pack(struct fixture *fixture, const gammafs_pack_options *options);
/* Opens the image anew. `options` may be NULL. */
gammafs_image *fixture_open(struct fixture *fixture, const gammafs_open_options *options);

gammafs_entry fixture_entry(const struct fixture *fixture, const char *relative);
/* A file's content in the open image, followed by a NUL. The caller frees it. */
uint8_t *fixture_read(const struct fixture *fixture, const char *relative, size_t *length);

/* Aborts the test with the message, unless the status is GAMMAFS_OK. */
void fixture_check(gammafs_status status, const gammafs_error *error);

#endif
