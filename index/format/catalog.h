/*
 * The sections of the catalog, as docs/format.md describes them.
 *
 * The shape of the tree (names, modes and contents) is a shared tree, which stores equal subtrees
 * once, as git does. It consists of pieces, and a piece is a short list of slots. A slot is a child
 * of a directory, or a run: another piece that holds some consecutive children of the same
 * directory. So two versions of a long listing share all but a few pieces. A piece refers only to
 * pieces with lower numbers.
 *
 * The other attributes stand in a parallel tree of rows. A piece has a row for each slot, unless
 * all its entries inherit the time and owner of the row above. So two releases share their shape
 * alone, two nights share both trees, and a git revision needs a single row.
 *
 * Formats 1 and 2 instead give each entry a row, in path order, and keep names and modes in
 * listings. There, only an anchor has a shared tree below it, whose entries all inherit.
 */
#ifndef GAMMAFS_FORMAT_CATALOG_H
#define GAMMAFS_FORMAT_CATALOG_H

#include <stdbool.h>
#include <stdint.h>

/* Columns that each layer continues. */
#define SECTION_CATALOG_NAME_STARTS "catalog.name_starts"
#define SECTION_CATALOG_NAME_BYTES "catalog.name_bytes"
#define SECTION_CATALOG_VALUE_STARTS "catalog.value_starts"
#define SECTION_CATALOG_VALUE_BYTES "catalog.value_bytes"
#define SECTION_CATALOG_XATTRS "catalog.xattrs"
#define SECTION_CATALOG_BELOW "catalog.below"
#define SECTION_CATALOG_PIECE_STARTS "catalog.piece_starts"
#define SECTION_CATALOG_PIECE_CHILDREN "catalog.piece_children"
#define SECTION_CATALOG_PIECE_DIRECTORIES "catalog.piece_directories"
#define SECTION_CATALOG_SLOT_NAMES "catalog.slot_names"
#define SECTION_CATALOG_SLOT_KINDS "catalog.slot_kinds"
#define SECTION_CATALOG_SLOT_TARGETS "catalog.slot_targets"
#define SECTION_CATALOG_SLOT_OFFSETS "catalog.slot_offsets"

/* Each layer has its own. Of the first two, only the newest layer's count. */
#define SECTION_CATALOG_SUMMARY "catalog.summary"
#define SECTION_CATALOG_TOPS "catalog.tops"
#define SECTION_CATALOG_NAME_ORDER "catalog.name_order"
#define SECTION_CATALOG_REFERRER_SUBJECTS "catalog.referrer_subjects"
#define SECTION_CATALOG_REFERRER_STARTS "catalog.referrer_starts"
#define SECTION_CATALOG_REFERRERS "catalog.referrers"

/* Only formats 1 and 2 have these. */
#define SECTION_CATALOG_LISTING_STARTS "catalog.listing_starts"
#define SECTION_CATALOG_ANCHOR_ROWS "catalog.anchor_rows"
#define SECTION_CATALOG_ANCHOR_SHIFTS "catalog.anchor_shifts"
#define SECTION_CATALOG_ANCHOR_PIECES "catalog.anchor_pieces"
#define SECTION_CONTENTS_FILE_STARTS "contents.holder_starts"
#define SECTION_CONTENTS_FILES "contents.holders"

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
    SUMMARY_OLD_FIELDS,                          /* formats 1 and 2 end here */
    SUMMARY_DISTINCT_FILES = SUMMARY_OLD_FIELDS, /* the contents that the tree holds */
    SUMMARY_LAST_SERIAL,
    SUMMARY_ERASURES,
    SUMMARY_LATEST_NAME, /* 1 plus the name of the child of the root that was added last, or 0 */
    SUMMARY_FIELDS
};

enum {
    SUMMARY_FLAG_RAW = 1 << 1,
    SUMMARY_FLAG_FAST = 1 << 2,
    SUMMARY_FLAG_BEST = 1 << 3,
    /* These tell what some entry has, or a dropped one had. */
    SUMMARY_FLAG_PRIVATE = 1 << 0,
    SUMMARY_FLAG_XATTRS = 1 << 4,
    SUMMARY_FLAG_TRUSTED_XATTRS = 1 << 5,
    SUMMARY_FLAG_LINKED_SNAPSHOTS = 1 << 6,
    /* These tell what has happened since the catalog was written whole. */
    SUMMARY_FLAG_EDITED = 1 << 7,
    SUMMARY_FLAG_DROPPED = 1 << 8,
    /* No content was taken over as it stood in an image of format 1 or 2. */
    SUMMARY_FLAG_NATIVE_TEXT = 1 << 9,
    SUMMARY_ALL_FLAGS = (1 << 10) - 1,
    SUMMARY_SETTINGS = SUMMARY_FLAG_RAW | SUMMARY_FLAG_FAST | SUMMARY_FLAG_BEST
};

/* The annex is a second tree, which no listing or search shows. Its entries follow the root's. */
enum top {
    TOP_ROOT,
    TOP_ANNEX,
    TOPS
};

/* The directories at the top of the annex. Each is absent until it is needed. */
#define ANNEX_MESSAGES "messages"       /* a file at the path of each commit's snapshot */
#define ANNEX_REFS "refs"               /* a symlink for each ref, to a child of the root */
#define ANNEX_FOLDER_REFS "folder_refs" /* the same in a directory for each child of the root */

/*
 * SECTION_CATALOG_TOPS has these for each top. The summary has a copy of them after its own fields,
 * since no entry can be read without them.
 */
enum top_field {
    TOP_KIND,
    TOP_PIECE,
    TOP_ROW,
    TOP_ENTRIES, /* the top included */
    TOP_FIELDS,
    TOP_VALUES = TOPS * TOP_FIELDS
};

/* A batch is the children of the root whose serials lie from its own up to the next batch's. */
enum batch_column {
    BATCH_SERIAL,
    BATCH_ORIGIN,
    BATCH_TIME, /* 1 plus its zigzag, or 0 if each child's mtime is its time */
    BATCH_COST,
    BATCH_COLUMNS
};

/* An item is one line of a listing, in format 1 or 2. Item 0 describes the root. */
enum item_column {
    ITEM_NAME,
    ITEM_OFFSET,  /* the child's row minus the directory's row */
    ITEM_LISTING, /* the child's own listing, from 1; 0 unless the child is a directory */
    ITEM_MODE,
    ITEM_COLUMNS
};

/* The columns of a row. Formats 1 and 2 lack the last two, and format 3 lacks the first. */
enum entry_column {
    ENTRY_CONTENT, /* 2 × content + 1; without a content, the previous row's value made even */
    ENTRY_SECONDS, /* zigzag */
    ENTRY_NANOSECONDS,
    ENTRY_USER,
    ENTRY_GROUP,
    ENTRY_LINKS,         /* format 3 does not count the links of a directory, and has 1 */
    ENTRY_LINK_DISTANCE, /* back to the file's first hard link: in entries, or before 3 in rows */
    ENTRY_DETAIL,        /* a device number; before format 3 also a symlink's target */
    ENTRY_XATTR_END,
    /*
     * Twice the distance back to the first row of the piece below, or 0 if that piece inherits. It
     * is odd if something below has another owner, an extended attribute or a device number.
     */
    ENTRY_BELOW,
    /* For a child of the root, twice its serial, and odd if it has a hard link to another child. */
    ENTRY_SNAPSHOT,
    ENTRY_COLUMNS
};

/* A slot is one line of a piece. Its kind says what its target is. */
enum slot_kind {
    SLOT_FILE,       /* 1 plus the file's content, or 0 if the file is empty */
    SLOT_EXECUTABLE, /* the same */
    SLOT_SYMLINK,    /* the number of the symlink's target among the values */
    SLOT_DIRECTORY,  /* the piece that lists the directory */
    SLOT_RUN,        /* a piece whose slots stand here, in the same directory */
    SLOT_SPECIAL,    /* 0, for a device, a FIFO or a socket; not in format 2 */
    SLOT_KINDS
};

/*
 * Each kind has a usual mode. Above the kind, a value of SECTION_CATALOG_SLOT_KINDS tells whether
 * any entry below has an unusual mode, and then the bits in which the slot's own mode is unusual.
 */
enum {
    SLOT_KIND_MASK = 7,
    SLOT_UNUSUAL_BELOW = 8,
    SLOT_MODE_SHIFT = 4,
    SLOT_VALUE_BITS = SLOT_MODE_SHIFT + 16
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

/*
 * A subject is what a piece is listed under among the referrers: each piece and each content in its
 * slots. A piece that has neither is listed under 1 plus its first name, or under 0 if it is empty.
 */
enum subject_kind {
    SUBJECT_PIECE,
    SUBJECT_CONTENT,
    SUBJECT_NAME
};

enum {
    SUBJECT_KIND_SHIFT = 32
};

#define SUBJECT_NONE UINT64_MAX

static inline uint64_t subject_of(enum subject_kind kind, uint64_t number)
{
    return number >> SUBJECT_KIND_SHIFT != 0 ? SUBJECT_NONE
                                             : (uint64_t)kind << SUBJECT_KIND_SHIFT | number;
}

static inline uint64_t slot_subject(enum slot_kind kind, uint64_t target)
{
    return slot_has_piece(kind) ? subject_of(SUBJECT_PIECE, target)
                                : subject_of(SUBJECT_CONTENT, slot_content(kind, target));
}

extern const char *const catalog_item_sections[ITEM_COLUMNS];
extern const char *const catalog_entry_sections[ENTRY_COLUMNS];
extern const char *const catalog_batch_sections[BATCH_COLUMNS];

/* The limits of docs/commands.md. Those of targets and of attribute names are Linux's own. */
/* A million snapshots of four million entries. A mount has 42 bits for an entry. */
#define CATALOG_MAX_ENTRIES (UINT64_C(1) << 42)
#define CATALOG_MAX_SERIAL (UINT64_C(1) << 62)
enum {
    CATALOG_MAX_ROWS = 1 << 30,
    CATALOG_MAX_PIECE_SLOTS = 64,
    CATALOG_MAX_TARGET = 4095,
    CATALOG_MAX_XATTR_NAME = 255,
    CATALOG_MAX_XATTRS = 1 << 16
};

#endif
