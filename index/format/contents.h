/* The sections that describe the distinct files, as docs/format-catalog.md has them. */
#ifndef GAMMAFS_FORMAT_CONTENTS_H
#define GAMMAFS_FORMAT_CONTENTS_H

#define SECTION_CONTENTS_STARTS "contents.starts"
#define SECTION_CONTENTS_KINDS "contents.kinds"
#define SECTION_CONTENTS_SURPLUS "contents.surplus"
#define SECTION_CONTENTS_HASHES "contents.hashes"
#define SECTION_CONTENTS_FILE_STARTS "contents.holder_starts"
#define SECTION_CONTENTS_FILES "contents.holders"
#define SECTION_CONTENTS_SHARED_ENDS "contents.shared_ends" /* only with shared trees */
#define SECTION_CONTENTS_NEWLINES "contents.newlines"

enum {
    /* Follows each content in the text. Files may hold it too, so it proves nothing. */
    TEXT_SEPARATOR = 0,
    /* The newlines of a content are counted up to each multiple of this in the text. */
    NEWLINE_SAMPLE_BYTES = 32 << 10,
    /* The bit of a kind that says which transform its number belongs to: FASTA, or if set UTF-16.
     */
    KIND_RECODED_SHIFT = 48
};

#endif
