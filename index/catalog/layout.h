/*
 * The sections of the catalog and of the contents, as docs/format-catalog.md describes them.
 * Snapshots repeat their listings, so a directory's listing is stored once however many directories
 * have it, and only what differs between snapshots has a value for each entry.
 */
#ifndef GAMMAFS_CATALOG_LAYOUT_H
#define GAMMAFS_CATALOG_LAYOUT_H

#include "support/bits.h"

#define CATALOG_SUMMARY "catalog.summary"
#define CATALOG_NAME_STARTS "catalog.name_starts"
#define CATALOG_NAME_BYTES "catalog.name_bytes"
#define CATALOG_VALUE_STARTS "catalog.value_starts"
#define CATALOG_VALUE_BYTES "catalog.value_bytes"
#define CATALOG_LISTING_STARTS "catalog.listing_starts"
#define CATALOG_XATTRS "catalog.xattrs"

#define CONTENTS_STARTS "contents.starts"
#define CONTENTS_KINDS "contents.kinds"
#define CONTENTS_SURPLUS "contents.surplus"
#define CONTENTS_HASHES "contents.hashes"
#define CONTENTS_HOLDER_STARTS "contents.holder_starts"
#define CONTENTS_HOLDERS "contents.holders"
#define CONTENTS_NEWLINES "contents.newlines"

enum summary_field {
    SUMMARY_ENTRIES,
    SUMMARY_FILES,
    SUMMARY_BYTES,
    SUMMARY_FLAGS,
    SUMMARY_REQUESTED_LEAF,
    SUMMARY_FIELDS
};

enum {
    SUMMARY_FLAG_PRIVATE = 1 << 0,
    SUMMARY_FLAG_RAW = 1 << 1
};

/* An item is one line of a listing. Item 0 describes the root. */
enum item_column {
    ITEM_NAME,
    ITEM_OFFSET,  /* of its entry from the directory's */
    ITEM_LISTING, /* its own, from 1; 0 unless it is a directory */
    ITEM_MODE,
    ITEM_COLUMNS
};

enum entry_column {
    ENTRY_CONTENT, /* 2 × content + 1; without one, the value before it, made even */
    ENTRY_SECONDS, /* zigzag */
    ENTRY_NANOSECONDS,
    ENTRY_USER,
    ENTRY_GROUP,
    ENTRY_LINKS,
    ENTRY_LINK_DISTANCE, /* back to the first hard link */
    ENTRY_DETAIL,        /* a symlink's target among the values, or a device number */
    ENTRY_XATTR_END,
    ENTRY_COLUMNS
};

extern const char *const catalog_item_sections[ITEM_COLUMNS];
extern const char *const catalog_entry_sections[ENTRY_COLUMNS];

enum {
    CATALOG_MAX_ENTRIES = 1 << 30,
    CATALOG_MAX_TARGET = 4095,
    CATALOG_MAX_XATTR_NAME = 255,
    CATALOG_MAX_XATTRS = 1 << 16,
    NEWLINE_SAMPLE_BYTES = 32 << 10
};

#endif
