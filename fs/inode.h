/*
 * Inode numbers. A number encodes all that a request needs to know, so the daemon keeps nothing
 * for the inodes that the kernel holds, apart from the names of patterns.
 *
 *   bits 63-62   bits 61-0
 *   packed       the entry, plus 1
 *   search, help 20 bits of modes, 42 bits of the scope: the directory that is searched
 *   pattern      30 bits of a record in the pattern table, 32 bits of an item
 *
 * An item is one inode of a pattern: its directory, a view, a hit, or an entry of `.matches`.
 *
 * The other hidden inodes borrow the numbers of `.help` files whose modes no path can spell.
 *
 * With `-o follow`, inode_map.h translates these numbers for the kernel. A packed entry other than
 * the root then has bit 61 set, 24 bits of its snapshot's number, and 37 bits of its place in
 * there.
 */
#ifndef GAMMAFS_FS_INODE_H
#define GAMMAFS_FS_INODE_H

#include "gammafs.h"

/* The mode directories that were entered below `.search`, in their order. `.search` itself is 0. */
typedef uint32_t magic_modes;

enum inode_kind {
    INODE_PACKED,
    INODE_SEARCH, /* `.search`, or a mode below it */
    INODE_HELP,
    INODE_PATTERN /* `.search/PATTERN`, or something in it */
};

enum {
    INODE_KIND_SHIFT = 62,
    INODE_MODES_BITS = 20, /* five modes of four bits */
    INODE_SCOPE_BITS = INODE_KIND_SHIFT - INODE_MODES_BITS,
    INODE_ITEM_BITS = 32,
    INODE_RECORD_BITS = INODE_KIND_SHIFT - INODE_ITEM_BITS,
    INODE_PLACE_FLAG_SHIFT = INODE_KIND_SHIFT - 1,
    INODE_SNAPSHOT_BITS = 24,
    INODE_PLACE_BITS = INODE_PLACE_FLAG_SHIFT - INODE_SNAPSHOT_BITS
};

/* The most hits that a pattern can list: each needs an item number. 2^32, rounded down. */
#define INODE_MAX_HITS UINT64_C(4000000000)

static inline uint64_t inode_field(uint64_t inode, unsigned shift, unsigned bits)
{
    return inode >> shift & ((UINT64_C(1) << bits) - 1);
}

static inline enum inode_kind inode_kind(uint64_t inode)
{
    return (enum inode_kind)(inode >> INODE_KIND_SHIFT);
}

static inline uint64_t inode_of_entry(gammafs_entry entry)
{
    return entry + 1;
}

static inline gammafs_entry inode_entry(uint64_t inode)
{
    return inode - 1;
}

static inline uint64_t inode_of_place(uint64_t snapshot, uint64_t place)
{
    return UINT64_C(1) << INODE_PLACE_FLAG_SHIFT | snapshot << INODE_PLACE_BITS | place;
}

static inline bool inode_is_place(uint64_t inode)
{
    return inode >> INODE_PLACE_FLAG_SHIFT == 1;
}

static inline uint64_t inode_snapshot(uint64_t inode)
{
    return inode_field(inode, INODE_PLACE_BITS, INODE_SNAPSHOT_BITS);
}

static inline uint64_t inode_place(uint64_t inode)
{
    return inode_field(inode, 0, INODE_PLACE_BITS);
}

/* `kind` is INODE_SEARCH or INODE_HELP. */
static inline uint64_t inode_of_search(enum inode_kind kind, magic_modes modes, gammafs_entry scope)
{
    return (uint64_t)kind << INODE_KIND_SHIFT | (uint64_t)modes << INODE_SCOPE_BITS | scope;
}

static inline magic_modes inode_modes(uint64_t inode)
{
    return (magic_modes)inode_field(inode, INODE_SCOPE_BITS, INODE_MODES_BITS);
}

static inline gammafs_entry inode_scope(uint64_t inode)
{
    return inode_field(inode, 0, INODE_SCOPE_BITS);
}

/* As modes, these values start with `.mismatches=` four times over. No path may repeat a mode. */
enum hidden_kind {
    /* This value and the next, one for each gammafs_record_names. The scope is the FASTA file. */
    HIDDEN_FASTA_INDEX = (1 << INODE_MODES_BITS) - 16,
    HIDDEN_IMAGE = HIDDEN_FASTA_INDEX + 2, /* the file that holds the image; its scope is 0 */
    HIDDEN_AT,                             /* the scope of these three is their parent */
    HIDDEN_DIFF,
    HIDDEN_FIND,
    HIDDEN_REVISION /* a symlink in `.at`, whose scope is its snapshot */
};

static inline uint64_t inode_of_hidden(enum hidden_kind kind, gammafs_entry scope)
{
    return inode_of_search(INODE_HELP, kind, scope);
}

static inline bool inode_is_hidden(uint64_t inode, enum hidden_kind kind)
{
    return inode_kind(inode) == INODE_HELP && inode_modes(inode) == kind;
}

static inline bool inode_is_history(uint64_t inode)
{
    return inode_kind(inode) == INODE_HELP && inode_modes(inode) >= HIDDEN_AT;
}

/* `names` is a gammafs_record_names. */
static inline uint64_t inode_of_fasta_index(gammafs_entry file, uint32_t names)
{
    return inode_of_search(INODE_HELP, HIDDEN_FASTA_INDEX + names, file);
}

static inline bool inode_is_fasta_index(uint64_t inode)
{
    return inode_kind(inode) == INODE_HELP && inode_modes(inode) / 2 == HIDDEN_FASTA_INDEX / 2;
}

static inline gammafs_record_names inode_record_names(uint64_t inode)
{
    return (gammafs_record_names)(inode_modes(inode) % 2);
}

static inline uint64_t inode_of_item(uint32_t record, uint64_t item)
{
    return (uint64_t)INODE_PATTERN << INODE_KIND_SHIFT | (uint64_t)record << INODE_ITEM_BITS | item;
}

static inline uint32_t inode_record(uint64_t inode)
{
    return (uint32_t)inode_field(inode, INODE_ITEM_BITS, INODE_RECORD_BITS);
}

static inline uint32_t inode_item(uint64_t inode)
{
    return (uint32_t)inode_field(inode, 0, INODE_ITEM_BITS);
}

#endif
