/*
 * The sections of the catalog, as docs/format-catalog.md describes them.
 * Snapshots repeat their listings, so a directory's listing is stored once however many directories
 * have it, and only what differs between snapshots has a value for each row. An entry has a row
 * unless it lies in a shared tree, which stores even its contents once.
 */
#ifndef GAMMAFS_FORMAT_CATALOG_H
#define GAMMAFS_FORMAT_CATALOG_H

#include <stdint.h>

#define SECTION_CATALOG_SUMMARY "catalog.summary"
#define SECTION_CATALOG_NAME_STARTS "catalog.name_starts"
#define SECTION_CATALOG_NAME_BYTES "catalog.name_bytes"
#define SECTION_CATALOG_VALUE_STARTS "catalog.value_starts"
#define SECTION_CATALOG_VALUE_BYTES "catalog.value_bytes"
#define SECTION_CATALOG_LISTING_STARTS "catalog.listing_starts"
#define SECTION_CATALOG_XATTRS "catalog.xattrs"

/* Only an image with shared trees has these. */
#define SECTION_CATALOG_ANCHOR_ROWS "catalog.anchor_rows"
#define SECTION_CATALOG_ANCHOR_SHIFTS "catalog.anchor_shifts"
#define SECTION_CATALOG_ANCHOR_PIECES "catalog.anchor_pieces"
#define SECTION_CATALOG_PIECE_STARTS "catalog.piece_starts"
#define SECTION_CATALOG_PIECE_CHILDREN "catalog.piece_children"
#define SECTION_CATALOG_PIECE_DIRECTORIES "catalog.piece_directories"
#define SECTION_CATALOG_SLOT_NAMES "catalog.slot_names"
#define SECTION_CATALOG_SLOT_KINDS "catalog.slot_kinds"
#define SECTION_CATALOG_SLOT_TARGETS "catalog.slot_targets"
#define SECTION_CATALOG_SLOT_OFFSETS "catalog.slot_offsets"
#define SECTION_CATALOG_REFERRER_STARTS "catalog.referrer_starts"
#define SECTION_CATALOG_REFERRERS "catalog.referrers"

/* The extended attributes of the folder of a git commit. */
#define XATTR_GIT_AUTHOR "user.git.author"
#define XATTR_GIT_COMMIT "user.git.commit"
#define XATTR_GIT_DATE "user.git.date"
#define XATTR_GIT_PARENTS "user.git.parents"
#define XATTR_GIT_SUBJECT "user.git.subject"
/* Only where a graft gives the commit other parents than it names. */
#define XATTR_GIT_SUBSTITUTE_PARENTS "user.git.substitute_parents"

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

/* A slot is one line of a piece. Its kind says what its target is. */
enum slot_kind {
    SLOT_FILE,       /* 1 plus its content, or 0 if it is empty */
    SLOT_EXECUTABLE, /* the same */
    SLOT_SYMLINK,    /* its target among the values */
    SLOT_DIRECTORY,  /* the piece that lists it */
    SLOT_RUN,        /* a piece whose slots stand here, in the same directory */
    SLOT_KINDS
};

extern const char *const catalog_item_sections[ITEM_COLUMNS];
extern const char *const catalog_entry_sections[ENTRY_COLUMNS];

/* The limits of docs/limits.md. Those of targets and of attribute names are Linux's own. */
/* A million snapshots of four million entries. A mount has 42 bits for an entry (fs/inode.h). */
#define CATALOG_MAX_ENTRIES (UINT64_C(1) << 42)
enum {
    CATALOG_MAX_ROWS = 1 << 30,
    CATALOG_MAX_PIECE_SLOTS = 64,
    CATALOG_MAX_TARGET = 4095,
    CATALOG_MAX_XATTR_NAME = 255,
    CATALOG_MAX_XATTRS = 1 << 16
};

#endif
