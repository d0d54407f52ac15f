/* Draws a few files from all over a scope, for notes whose cost must not grow with the image. */
#ifndef GAMMAFS_VIEW_NOTES_FILE_SAMPLE_H
#define GAMMAFS_VIEW_NOTES_FILE_SAMPLE_H

#include "content/contents.h"
#include "query/scope/scope.h"

struct sampled_file {
    gammafs_entry entry;
    struct content content;
};

struct file_sample {
    struct sampled_file *files;
    size_t count;
    bool is_partial; /* the scope may have more distinct files of the wanted kind */
};

enum sampled_files {
    SAMPLE_SEQUENCES,
    SAMPLE_PLAIN
};

/*
 * Draws up to `most` non-empty files that the scope admits, the same ones each time. In a small
 * scope or image, that is every distinct one. The caller frees `files`, after a failure too.
 */
bool file_sample_draw(struct scope *scope, enum sampled_files wanted, size_t most,
                      struct file_sample *sample, gammafs_error *error);
/* Finds a file with this content that the scope admits, if any. The caller checks `error`. */
bool file_of_content(struct scope *scope, uint64_t content, struct sampled_file *file,
                     gammafs_error *error);

#endif
