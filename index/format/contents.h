/* The sections that describe the distinct files, as docs/format.md has them. */
#ifndef GAMMAFS_FORMAT_CONTENTS_H
#define GAMMAFS_FORMAT_CONTENTS_H

#define SECTION_CONTENTS_STARTS "contents.starts"
#define SECTION_CONTENTS_KINDS "contents.kinds"
#define SECTION_CONTENTS_SURPLUS "contents.surplus"
#define SECTION_CONTENTS_HASHES "contents.hashes"
#define SECTION_CONTENTS_ORDER "contents.order" /* only in a large layer */
#define SECTION_CONTENTS_NEWLINES "contents.newlines"

enum {
    /* The byte after each content in the text. Files may hold it too, so it marks no end. */
    TEXT_SEPARATOR = 0,
    /* The newlines of a content are counted up to each multiple of this in the text. */
    NEWLINE_SAMPLE_BYTES = 32 << 10,
    /* This bit of a content's kind is set for UTF-16, and clear for FASTA and plain files. */
    KIND_RECODED_SHIFT = 48
};

/* The bits of a content's hash that count. Formats 1 and 2 store the others too. */
#define CONTENT_HASH_MASK UINT32_MAX

/* What `add --quick` trusts: docs/format.md. Only `add` writes these sections. */
#define SECTION_STAMPS_HASHES "stamps.hashes"
#define SECTION_STAMPS_FILES "stamps.files"
#define SECTION_STAMPS_ORDER "stamps.order" /* only in a large layer */

/* The holes of files: docs/format.md. An image without holes has neither section. */
#define SECTION_HOLES_STUBS "holes.stubs"
#define SECTION_HOLES_ENDS "holes.ends"

enum {
    /* The zeros that stand for a hole in the text. */
    HOLE_STUB_BYTES = 4096
};

/* The UTF-16 files: docs/format.md. */
#define SECTION_UTF16_ORDERS "utf16.orders"
#define SECTION_UTF16_FIRSTS "utf16.firsts"
#define SECTION_UTF16_UNITS "utf16.units"

enum {
    UTF16_LITTLE_ENDIAN = 0,
    UTF16_BIG_ENDIAN = 1,
    UTF16_UNIT_BYTES = 2,
    UTF16_MARK = 0xFEFF,
    /* A hit's offset costs a read of half this much text. A sample takes about two bytes. */
    UTF16_SAMPLE_BYTES = 2 << 10
};

#endif
