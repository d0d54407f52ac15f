/*
 * A stamp is a hash of the metadata that a file had when `add` read it, and leads to the content
 * that was read. Any write gives a file another ctime, and so another stamp. `add --quick` takes
 * the content of a file whose stamp is known, and does not open the file.
 */
#ifndef GAMMAFS_CONTENT_STAMPS_H
#define GAMMAFS_CONTENT_STAMPS_H

#include "content/contents.h"

#include <sys/stat.h>

/* The stamps of the base image, and those that one `add` notes. Any thread may use them. */
struct stamps;

struct stamped_file {
    uint64_t content;
    bool has_xattrs;
};

/* `base` is NULL for a new image. Only with `is_quick` are its stamps found. NULL on failure. */
struct stamps *stamps_open(const struct contents *base, bool is_quick, gammafs_error *error);
void stamps_close(struct stamps *stamps);
bool stamps_are_trusted(const struct stamps *stamps);

/*
 * The stamp of a regular file. `path` starts inside the source, and `options` stands for whatever
 * else decides how the file is stored.
 */
uint64_t stamp_of(const struct stamps *stamps, const char *path, const struct stat *status,
                  uint64_t options);
/*
 * Whether a write from now on would change the file's stamp. A write in the same tick of the file
 * system's clock as the last one would not, so ask this before the file is read.
 */
bool stamp_is_settled(const struct stat *status);
/*
 * Waits until the stamp of a file that changed just before stamps_open() is settled, so that the
 * image does not depend on the moment. All waits together take milliseconds. True after a wait.
 */
bool stamp_await(const struct stamps *stamps, const struct stat *status);

/* False if the stamp is unknown, or on failure. */
bool stamps_find(const struct stamps *stamps, uint64_t stamp, uint64_t size,
                 struct stamped_file *file, gammafs_error *error);
/* `file` has a content of the spool. */
bool stamps_note(struct stamps *stamps, uint64_t stamp, struct stamped_file file,
                 gammafs_error *error);

/* Gives the number in the new image of a content of the spool, or CONTENT_NONE if it has none. */
typedef uint64_t (*content_renumberer)(const void *context, uint64_t content);

bool stamps_write(struct stamps *stamps, content_renumberer renumber, const void *context,
                  struct layer_base base, struct writer *writer, gammafs_error *error);
/* Checks that each stamp of an image leads to one of its contents. */
bool stamps_verify(const struct contents *contents, gammafs_error *error);

#endif
