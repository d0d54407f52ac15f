/*
 * The sections of the catalog, as docs/format-catalog.md describes them.
 * Snapshots repeat their listings, so a directory's listing is stored once however many directories
 * have it, and only what differs between snapshots has a value for each entry.
 */
#ifndef GAMMAFS_FORMAT_CATALOG_H
#define GAMMAFS_FORMAT_CATALOG_H

#define SECTION_CATALOG_SUMMARY "catalog.summary"
#define SECTION_CATALOG_NAME_STARTS "catalog.name_starts"
#define SECTION_CATALOG_NAME_BYTES "catalog.name_bytes"
#define SECTION_CATALOG_VALUE_STARTS "catalog.value_starts"
#define SECTION_CATALOG_VALUE_BYTES "catalog.value_bytes"
#define SECTION_CATALOG_LISTING_STARTS "catalog.listing_starts"
#define SECTION_CATALOG_XATTRS "catalog.xattrs"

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
    SUMMARY_FLAG_RAW = 1 << 1,
    SUMMARY_FLAG_FAST = 1 << 2,
    SUMMARY_FLAG_BEST = 1 << 3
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

/* The limits of docs/limits.md. Those of targets and of attribute names are Linux's own. */
enum {
    CATALOG_MAX_ENTRIES = 1 << 30,
    CATALOG_MAX_TARGET = 4095,
    CATALOG_MAX_XATTR_NAME = 255,
    CATALOG_MAX_XATTRS = 1 << 16
};

#endif
