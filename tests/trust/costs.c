/* The table of what damage to each section may cost. */
#include "costs.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
    uint32_t cost;
    const char *sections; /* each between two spaces */
} table[] = {
    {0, " contents.hashes contents.order stamps.hashes stamps.files stamps.order"
        " tree.depths tree.shortfalls catalog.name_order catalog.snapshots catalog.batch_serials"
        " catalog.batch_origins catalog.batch_times catalog.batch_costs catalog.tops "},
    {COST_FIGURES, " tree.attractor catalog.summary "},
    {COST_SEARCHES,
     " search.grams.shape search.grams.vocabulary search.grams.rows search.grams.frames"
     " search.grams.densities search.grams.starts search.grams.models search.grams.borrowed"
     " search.map.shape search.map.rows search.points search.splits search.word_splits"
     " search.grid.bits search.grid.ranks search.grid.zeros"
     " search.x.slots search.x.nodes search.x.heads search.y.slots search.y.nodes search.y.heads"
     " search.sources.starts search.sources.lengths search.sources.targets"
     " search.sources.directory search.sources.reaches search.sources.maxima"
     " literals.slice_spans literals.frame_firsts literals.frame_slices"
     " contents.holder_starts contents.holders contents.shared_ends contents.newlines"
     " catalog.referrer_subjects catalog.referrer_starts catalog.referrers fasta.letters "},

    {GAMMAFS_LOST_TIME, " catalog.seconds "},
    {GAMMAFS_LOST_NANOSECONDS, " catalog.nanoseconds "},
    {GAMMAFS_LOST_OWNER, " catalog.users catalog.groups "},
    {GAMMAFS_LOST_LINK_COUNT, " catalog.links catalog.piece_directories "},
    {GAMMAFS_LOST_INODE, " catalog.link_distances "},
    {GAMMAFS_LOST_XATTRS, " catalog.xattr_ends catalog.xattrs "},
    {GAMMAFS_LOST_XATTRS | COST_SYMLINKS, " catalog.value_starts catalog.value_bytes "},
    {COST_SYMLINKS | COST_SPECIAL_FILES, " catalog.details "},
    {GAMMAFS_LOST_TIME | GAMMAFS_LOST_NANOSECONDS | GAMMAFS_LOST_OWNER | GAMMAFS_LOST_LINK_COUNT |
         GAMMAFS_LOST_INODE | GAMMAFS_LOST_XATTRS | COST_SPECIAL_FILES,
     " catalog.below "},
    /* Only the mode tells the type of an entry without bytes, and confirms a hard link. */
    {GAMMAFS_LOST_MODE | GAMMAFS_LOST_INODE | COST_EMPTY_FILES | COST_SYMLINKS |
         COST_SPECIAL_FILES | COST_SEARCHES,
     " catalog.item_modes "},

    {COST_FASTA_FILES | COST_SEARCHES,
     " fasta.layouts fasta.flips fasta.case.firsts fasta.case.text"
     " fasta.moved.firsts fasta.moved.stretch fasta.moved.text"
     " fasta.record.firsts fasta.record.start fasta.record.end fasta.record.text"
     " fasta.stretch.firsts fasta.stretch.break fasta.stretch.file fasta.stretch.newlines"
     " fasta.stretch.text fasta.stretch.width "},
    {COST_UTF16_FILES | COST_SEARCHES, " utf16.orders utf16.firsts utf16.units "},
    {COST_BINARY_FILES | COST_SEARCHES, " holes.stubs holes.ends "},
    {COST_FASTA_FILES | COST_UTF16_FILES | COST_BINARY_FILES | COST_SEARCHES, " contents.surplus "},
    {COST_SHARED_TREES | COST_SEARCHES,
     " catalog.piece_starts catalog.piece_children catalog.slot_names catalog.slot_kinds"
     " catalog.slot_targets catalog.slot_offsets "},

    /* Those of a segment never cost a file of an earlier one. */
    {COST_BYTES | COST_SEARCHES | COST_FIGURES, " tree.shape "},
    {COST_BYTES | COST_SEARCHES,
     " tree.starts tree.literal tree.distances tree.directory literals.dictionary literals.frames"
     " literals.directory literals.slice_starts literals.slice_frames literals.slice_offsets"
     " literals.frame_lengths contents.starts contents.kinds "},
    {COST_BYTES | COST_EMPTY_FILES | COST_SEARCHES, " catalog.contents "},
    {COST_ENTRIES | COST_SEARCHES,
     " catalog.name_starts catalog.name_bytes catalog.listing_starts catalog.item_names"
     " catalog.item_offsets catalog.item_listings"
     " catalog.anchor_rows catalog.anchor_shifts catalog.anchor_pieces "},
};

/* Where the name ends and the suffix of its segment, if any, starts. */
static const char *suffix_of(const char *section)
{
    const char *dot = strrchr(section, '.');
    return dot != NULL && isdigit((unsigned char)dot[1]) ? dot : section + strlen(section);
}

uint32_t segment_of(const char *section)
{
    const char *suffix = suffix_of(section);
    return *suffix == '\0' ? 0 : (uint32_t)strtoul(suffix + 1, NULL, 10);
}

uint32_t most_cost_of(const char *section)
{
    char word[64];
    (void)snprintf(word, sizeof word, " %.*s ", (int)(suffix_of(section) - section), section);
    for (size_t row = 0; row < sizeof table / sizeof *table; row++)
        if (strstr(table[row].sections, word) != NULL)
            return table[row].cost;
    cr_assert_fail("the table does not say what damage to %s may cost", section);
    return 0;
}
