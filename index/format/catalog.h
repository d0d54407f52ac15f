/*
 * The sections of the catalog, as docs/format.md describes them. An entry is stored in one
 * of two ways.
 *
 * A row holds the attributes and the content of one entry. Names and modes repeat from snapshot to
 * snapshot, so they stand in listings, each stored once however many directories have it.
 *
 * A shared tree stores equal subtrees once, as git does. It consists of pieces, and a piece is a
 * short list of slots. A slot is a file, a symlink, a directory that another piece lists, or a run:
 * another piece that holds some consecutive children of the same directory. So two versions of a
 * long listing share all but a few pieces. A piece refers only to pieces with lower numbers.
 *
 * An anchor is the row of a directory below which a shared tree stands. The entries of that tree
 * have no rows, and take their time and owner from the anchor.
 */
#ifndef GAMMAFS_FORMAT_CATALOG_H
#define GAMMAFS_FORMAT_CATALOG_H

#include <stdbool.h>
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
    ITEM_OFFSET,  /* the child's row minus the directory's row */
    ITEM_LISTING, /* the child's own listing, from 1; 0 unless the child is a directory */
    ITEM_MODE,
    ITEM_COLUMNS
};

enum entry_column {
    ENTRY_CONTENT, /* 2 × content + 1; without a content, the previous row's value made even */
    ENTRY_SECONDS, /* zigzag */
    ENTRY_NANOSECONDS,
    ENTRY_USER,
    ENTRY_GROUP,
    ENTRY_LINKS,
    ENTRY_LINK_DISTANCE, /* in rows, back to the file's first hard link */
    ENTRY_DETAIL,        /* a symlink's target among the values, or a device number */
    ENTRY_XATTR_END,
    ENTRY_COLUMNS
};

/* A slot is one line of a piece. Its kind says what its target is. */
enum slot_kind {
    SLOT_FILE,       /* 1 plus the file's content, or 0 if the file is empty */
    SLOT_EXECUTABLE, /* the same */
    SLOT_SYMLINK,    /* the number of the symlink's target among the values */
    SLOT_DIRECTORY,  /* the piece that lists the directory */
    SLOT_RUN,        /* a piece whose slots stand here, in the same directory */
    SLOT_KINDS
};

static inline bool slot_has_piece(enum slot_kind kind)
{
    return kind == SLOT_DIRECTORY || kind == SLOT_RUN;
}

/* The content of a slot's file. It is CONTENT_NONE for an empty file and for any other kind. */
static inline uint64_t slot_content(enum slot_kind kind, uint64_t target)
{
    return kind <= SLOT_EXECUTABLE ? target - 1 : UINT64_MAX;
}

extern const char *const catalog_item_sections[ITEM_COLUMNS];
extern const char *const catalog_entry_sections[ENTRY_COLUMNS];

/* The limits of docs/commands.md. Those of targets and of attribute names are Linux's own. */
/* A million snapshots of four million entries. A mount has 42 bits for an entry. */
#define CATALOG_MAX_ENTRIES (UINT64_C(1) << 42)
enum {
    CATALOG_MAX_ROWS = 1 << 30,
    CATALOG_MAX_PIECE_SLOTS = 64,
    CATALOG_MAX_TARGET = 4095,
    CATALOG_MAX_XATTR_NAME = 255,
    CATALOG_MAX_XATTRS = 1 << 16
};

#endif
