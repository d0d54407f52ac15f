/*
 * The transform of files in UTF-16 with a byte-order mark. The text holds such a file in UTF-8,
 * without the mark. Kept aside are its byte order, and how many code units precede every 2 KiB of
 * its text, so any range of the file is restored from the text near it.
 */
#ifndef GAMMAFS_UTF16_UTF16_H
#define GAMMAFS_UTF16_UTF16_H

#include "content/transform.h"

/* The layouts of an open image. */
struct utf16 {
    struct transform transform;
    const struct container *container;
    struct column orders;
    struct column firsts;
    struct column units;
};

/* An image without UTF-16 files has none of the sections. Its transform has no contents. */
struct transform *utf16_open(struct section_group sections, const struct text_index *index,
                             gammafs_error *error);

/* Continues the layouts of `base`, which is NULL or came from utf16_open(). */
struct transform_builder *utf16_builder_new(const struct transform *base, gammafs_error *error);

#endif
