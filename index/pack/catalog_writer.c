/*
 * Turns a numbering into the columns of the catalog: its shared trees, and its rows, whose equal
 * listings are stored once.
 */
#include "pack/catalog_writer.h"

#include "format/catalog.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- Shared trees: anchors, pieces, slots and referrers ---- */

/*
 * Each shift is log2 of the values in a chunk. Smaller chunks of slots take more space, and on the
 * tags of redis no less time.
 */
enum {
    PIECE_SHIFT = 12,
    SLOT_SHIFT = 12
};

enum slot_column {
    SLOT_COLUMN_NAME,
    SLOT_COLUMN_KIND,
    SLOT_COLUMN_TARGET,
    SLOT_COLUMN_OFFSET
};

struct shared_builder {
    const struct numbering *numbering;
    const struct shared_trees *trees;
    struct interner *values;
    struct writer *writer;
    uint64_t *column; /* room for the longest column */
};

static struct tree_slots slots_of(const struct shared_builder *builder, uint64_t number)
{
    return shared_trees_slots(builder->trees, builder->numbering->pieces.values[number]);
}

static uint64_t anchor_piece(const struct numbering *numbering, size_t anchor)
{
    const uint64_t tree = numbering_attributes(numbering, numbering->anchors.values[anchor])->tree;
    return numbering->piece_numbers[tree - 1];
}

static bool write_column(const struct shared_builder *builder, const char *section, uint64_t count,
                         gammafs_error *error)
{
    return writer_numbers(builder->writer, section, builder->column, count, PIECE_SHIFT, error);
}

static bool write_anchors(const struct shared_builder *builder, gammafs_error *error)
{
    const struct numbering *numbering = builder->numbering;
    const struct numbers *rows = &numbering->anchors;
    uint64_t *column = builder->column;
    column[0] = 0;
    for (size_t anchor = 0; anchor < rows->count; anchor++)
        column[anchor + 1] =
            column[anchor] + numbering_shared_below(numbering, rows->values[anchor]);
    if (!writer_numbers(builder->writer, SECTION_CATALOG_ANCHOR_ROWS, rows->values, rows->count,
                        PIECE_SHIFT, error) ||
        !write_column(builder, SECTION_CATALOG_ANCHOR_SHIFTS, rows->count + 1, error))
        return false;
    for (size_t anchor = 0; anchor < rows->count; anchor++)
        column[anchor] = anchor_piece(numbering, anchor);
    return write_column(builder, SECTION_CATALOG_ANCHOR_PIECES, rows->count, error);
}

static bool write_pieces(const struct shared_builder *builder, gammafs_error *error)
{
    const struct numbers *pieces = &builder->numbering->pieces;
    uint64_t *column = builder->column;
    column[0] = 0;
    for (size_t number = 0; number < pieces->count; number++)
        column[number + 1] = column[number] + slots_of(builder, number).count;
    if (!write_column(builder, SECTION_CATALOG_PIECE_STARTS, pieces->count + 1, error))
        return false;
    for (size_t number = 0; number < pieces->count; number++)
        column[number] = builder->trees->extents[pieces->values[number]].children;
    if (!write_column(builder, SECTION_CATALOG_PIECE_CHILDREN, pieces->count, error))
        return false;
    for (size_t number = 0; number < pieces->count; number++)
        column[number] = builder->trees->extents[pieces->values[number]].directories;
    return write_column(builder, SECTION_CATALOG_PIECE_DIRECTORIES, pieces->count, error);
}

static uint64_t target_of(const struct shared_builder *builder, struct tree_slot slot,
                          gammafs_error *error)
{
    if (slot_has_piece(slot.kind))
        return builder->numbering->piece_numbers[slot.target];
    if (slot.kind != SLOT_SYMLINK)
        return slot.target == 0 ? 0
                                : numbering_text_number(builder->numbering, slot.target - 1) + 1;
    const gammafs_bytes target = interner_get(&builder->trees->link_targets, slot.target);
    return interner_number(builder->values, target.bytes, target.length, error);
}

static bool write_slots(const struct shared_builder *builder, enum slot_column which,
                        const char *section, gammafs_error *error)
{
    const struct numbering *numbering = builder->numbering;
    uint64_t count = 0;
    for (size_t number = 0; number < numbering->pieces.count; number++) {
        const struct tree_slots slots = slots_of(builder, number);
        uint64_t offset = 0;
        for (size_t index = 0; index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            builder->column[count++] = which == SLOT_COLUMN_NAME ? numbering->name_ranks[slot.name]
                                       : which == SLOT_COLUMN_KIND ? slot.kind
                                       : which == SLOT_COLUMN_TARGET
                                           ? target_of(builder, slot, error)
                                           : offset;
            offset += slot.kind != SLOT_RUN;
            offset += slot_has_piece(slot.kind) ? builder->trees->extents[slot.target].entries : 0;
        }
    }
    return !failed(error) &&
           writer_numbers(builder->writer, section, builder->column, count, SLOT_SHIFT, error);
}

/*
 * A referrer is a piece or an anchor that holds a subject, which is a piece or a content. This is a
 * counting sort of the referrers by subject: the first pass counts, and the second places.
 */
struct referrer_sort {
    uint64_t *starts;
    uint32_t *latest;    /* for each subject, 1 plus the referrer that was last taken */
    uint64_t *referrers; /* NULL while counting */
};

static void take_referrer(const struct referrer_sort *sort, uint64_t subject, uint64_t referrer)
{
    if (sort->latest[subject] == referrer + 1)
        return;
    sort->latest[subject] = (uint32_t)referrer + 1;
    if (sort->referrers == NULL)
        sort->starts[subject]++;
    else
        sort->referrers[--sort->starts[subject]] = referrer;
}

static void take_referrers(const struct shared_builder *builder, const struct referrer_sort *sort)
{
    const struct numbering *numbering = builder->numbering;
    const uint64_t pieces = numbering->pieces.count;
    memset(sort->latest, 0, (pieces + numbering_content_count(numbering)) * sizeof *sort->latest);
    for (size_t anchor = numbering->anchors.count; anchor-- > 0;)
        take_referrer(sort, anchor_piece(numbering, anchor), pieces + anchor);
    for (uint64_t number = pieces; number-- > 0;) {
        const struct tree_slots slots = slots_of(builder, number);
        for (size_t index = 0; index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            const uint64_t content = slot_content(slot.kind, slot.target);
            if (slot_has_piece(slot.kind))
                take_referrer(sort, numbering->piece_numbers[slot.target], number);
            else if (content != CONTENT_NONE)
                take_referrer(sort, pieces + numbering_text_number(numbering, content), number);
        }
    }
}

static bool write_referrers(const struct shared_builder *builder, gammafs_error *error)
{
    const uint64_t subjects =
        builder->numbering->pieces.count + numbering_content_count(builder->numbering);
    struct referrer_sort sort = {.starts = allocate_zeroed(subjects + 1, sizeof(uint64_t), error),
                                 .latest = allocate(subjects, sizeof(uint32_t), error)};
    bool written = sort.starts != NULL && sort.latest != NULL;
    if (written) {
        take_referrers(builder, &sort);
        for (uint64_t subject = 0; subject < subjects; subject++)
            sort.starts[subject + 1] += sort.starts[subject];
        sort.referrers = builder->column;
        take_referrers(builder, &sort);
        written = writer_numbers(builder->writer, SECTION_CATALOG_REFERRER_STARTS, sort.starts,
                                 subjects + 1, PIECE_SHIFT, error) &&
                  writer_numbers(builder->writer, SECTION_CATALOG_REFERRERS, sort.referrers,
                                 sort.starts[subjects], SLOT_SHIFT, error);
    }
    free(sort.starts);
    free(sort.latest);
    return written;
}

/* Writes nothing without an anchor. The targets of symlinks are added to `values`. */
static bool write_shared_trees(const struct numbering *numbering, struct interner *values,
                               struct writer *writer, gammafs_error *error)
{
    if (numbering->anchors.count == 0)
        return true;
    const struct shared_trees *trees = &numbering->collection->trees;
    /* No column is longer: every piece but the empty one has a slot, and there is an anchor. */
    const uint64_t room =
        trees->pieces.bytes.length / sizeof(struct tree_slot) + numbering->anchors.count + 1;
    const struct shared_builder builder = {numbering, trees, values, writer,
                                           allocate(room, sizeof(uint64_t), error)};
    const bool written =
        builder.column != NULL && write_anchors(&builder, error) && write_pieces(&builder, error) &&
        write_slots(&builder, SLOT_COLUMN_NAME, SECTION_CATALOG_SLOT_NAMES, error) &&
        write_slots(&builder, SLOT_COLUMN_KIND, SECTION_CATALOG_SLOT_KINDS, error) &&
        write_slots(&builder, SLOT_COLUMN_TARGET, SECTION_CATALOG_SLOT_TARGETS, error) &&
        write_slots(&builder, SLOT_COLUMN_OFFSET, SECTION_CATALOG_SLOT_OFFSETS, error) &&
        write_referrers(&builder, error);
    free(builder.column);
    return written;
}

/* ---- Rows ---- */

/* A search reads names and listings, so their chunks are small; it reads no entry's attributes. */
enum {
    SUMMARY_SHIFT = 6,
    STRING_START_SHIFT = 10,
    STRING_BYTE_SHIFT = 13,
    ITEM_SHIFT = 12,
    ENTRY_SHIFT = 15
};

struct listing_item {
    uint32_t columns[ITEM_COLUMNS];
};

struct catalog_builder {
    const struct numbering *numbering;
    struct writer *writer;
    uint64_t *column; /* room for a value for each entry, and one more */
    struct interner listings;
    uint32_t *entry_listings;
    struct interner values;
    struct numbers xattrs;
    uint32_t *links;       /* for each inode */
    uint32_t *first_links; /* for each inode */
};

static bool write_summary(const struct catalog_builder *builder, struct catalog_settings settings,
                          gammafs_error *error)
{
    const struct numbering *numbering = builder->numbering;
    const uint64_t summary[SUMMARY_FIELDS] = {
        [SUMMARY_ENTRIES] = numbering->count + numbering->shared_entries,
        [SUMMARY_FILES] = numbering->files,
        [SUMMARY_BYTES] = numbering->bytes,
        [SUMMARY_FLAGS] = (numbering->has_private_entries ? SUMMARY_FLAG_PRIVATE : 0U) |
                          (settings.raw ? SUMMARY_FLAG_RAW : 0U) |
                          (settings.level == GAMMAFS_LEVEL_FAST ? SUMMARY_FLAG_FAST : 0U) |
                          (settings.level == GAMMAFS_LEVEL_BEST ? SUMMARY_FLAG_BEST : 0U),
        [SUMMARY_REQUESTED_LEAF] = settings.leaf_bytes,
    };
    return writer_numbers(builder->writer, SECTION_CATALOG_SUMMARY, summary, SUMMARY_FIELDS,
                          SUMMARY_SHIFT, error);
}

static bool write_strings(struct writer *writer, const char *starts_section,
                          const char *bytes_section, const struct buffer *bytes,
                          const struct numbers *ends, gammafs_error *error)
{
    struct numbers starts = {0};
    const bool written =
        numbers_push(&starts, 0, error) &&
        numbers_append(&starts, ends->values, ends->count, error) &&
        writer_numbers(writer, starts_section, starts.values, starts.count, STRING_START_SHIFT,
                       error) &&
        writer_bytes(writer, bytes_section, bytes->bytes, bytes->length, STRING_BYTE_SHIFT, error);
    numbers_free(&starts);
    return written;
}

static bool write_names(const struct catalog_builder *builder, gammafs_error *error)
{
    const struct numbering *numbering = builder->numbering;
    struct buffer bytes = {0};
    struct numbers ends = {0};
    bool written = true;
    for (size_t rank = 0; written && rank < numbering->names.count; rank++) {
        const gammafs_bytes name =
            interner_get(&numbering->collection->names, numbering->names.values[rank]);
        written = append_bytes(&bytes, name.bytes, name.length, error) &&
                  numbers_push(&ends, bytes.length, error);
    }
    written = written && write_strings(builder->writer, SECTION_CATALOG_NAME_STARTS,
                                       SECTION_CATALOG_NAME_BYTES, &bytes, &ends, error);
    buffer_free(&bytes);
    numbers_free(&ends);
    return written;
}

static struct listing_item item_of(const struct catalog_builder *builder, gammafs_entry entry)
{
    const struct numbering_entry *place = &builder->numbering->entries[entry];
    return (struct listing_item){{
        [ITEM_NAME] = place->name,
        [ITEM_OFFSET] = (uint32_t)entry - place->parent,
        [ITEM_LISTING] = builder->entry_listings[entry],
        [ITEM_MODE] = numbering_attributes(builder->numbering, entry)->mode,
    }};
}

/* Numbers the distinct listings, backwards, since a listing names those of its subdirectories. */
static bool intern_listings(struct catalog_builder *builder, gammafs_error *error)
{
    const struct numbering *numbering = builder->numbering;
    struct buffer listing = {0};
    for (size_t index = numbering->directories.count; index-- > 0 && !failed(error);) {
        const gammafs_entry directory = numbering->directories.values[index];
        listing.length = 0;
        for (gammafs_entry child = directory + 1; child < numbering->entries[directory].subtree_end;
             child = numbering->entries[child].subtree_end) {
            const struct listing_item item = item_of(builder, child);
            append_bytes(&listing, &item, sizeof item, error);
        }
        builder->entry_listings[directory] =
            interner_number(&builder->listings, listing.bytes, listing.length, error) + 1;
    }
    buffer_free(&listing);
    return !failed(error);
}

static bool write_listings(const struct catalog_builder *builder, gammafs_error *error)
{
    const struct numbers *ends = &builder->listings.ends;
    builder->column[0] = 1;
    for (size_t listing = 0; listing < ends->count; listing++)
        builder->column[listing + 1] = 1 + ends->values[listing] / sizeof(struct listing_item);
    const uint64_t count = builder->column[ends->count];
    if (!writer_numbers(builder->writer, SECTION_CATALOG_LISTING_STARTS, builder->column,
                        ends->count + 1, ITEM_SHIFT, error))
        return false;
    const struct listing_item *items = (const struct listing_item *)builder->listings.bytes.bytes;
    for (size_t column = 0; column < ITEM_COLUMNS; column++) {
        builder->column[0] = item_of(builder, GAMMAFS_ROOT).columns[column];
        for (uint64_t item = 1; item < count; item++)
            builder->column[item] = items[item - 1].columns[column];
        if (!writer_numbers(builder->writer, catalog_item_sections[column], builder->column, count,
                            ITEM_SHIFT, error))
            return false;
    }
    return true;
}

static uint64_t inode_of(const struct catalog_builder *builder, gammafs_entry entry)
{
    return collection_inode(builder->numbering->collection,
                            builder->numbering->entries[entry].node);
}

static void count_links(const struct catalog_builder *builder)
{
    const struct numbering *numbering = builder->numbering;
    for (gammafs_entry entry = numbering->count; entry-- > 0;) {
        const uint64_t inode = inode_of(builder, entry);
        builder->first_links[inode] = (uint32_t)entry;
        builder->links[inode]++;
        /* A directory has "." too, and its ".." links its parent. The root's ".." is its name. */
        if (S_ISDIR(numbering_attributes(numbering, entry)->mode)) {
            builder->links[inode]++;
            builder->links[inode_of(builder, numbering->entries[entry].parent)] +=
                entry != GAMMAFS_ROOT;
        }
    }
}

static uint64_t intern_value(struct catalog_builder *builder, gammafs_bytes value,
                             gammafs_error *error)
{
    return interner_number(&builder->values, value.bytes, value.length, error);
}

static uint64_t append_xattrs(struct catalog_builder *builder, const struct attributes *attributes,
                              gammafs_error *error)
{
    for (size_t index = 0; index < attributes->xattr_count; index++) {
        const struct xattr *xattr = &attributes->xattrs[index];
        numbers_push(&builder->xattrs, intern_value(builder, xattr->name, error), error);
        numbers_push(&builder->xattrs, intern_value(builder, xattr->value, error), error);
    }
    return builder->xattrs.count / 2;
}

static uint64_t entry_value(struct catalog_builder *builder, enum entry_column column,
                            gammafs_entry entry, gammafs_error *error)
{
    const struct attributes *attributes = numbering_attributes(builder->numbering, entry);
    switch (column) {
    case ENTRY_CONTENT:
        if (attributes->content != CONTENT_NONE)
            return 2 * numbering_text_number(builder->numbering, attributes->content) + 1;
        return entry == GAMMAFS_ROOT ? 0 : builder->column[entry - 1] / 2 * 2;
    case ENTRY_SECONDS:
        return zigzag((uint64_t)attributes->mtime_seconds);
    case ENTRY_NANOSECONDS:
        return attributes->mtime_nanoseconds;
    case ENTRY_USER:
        return attributes->user;
    case ENTRY_GROUP:
        return attributes->group;
    case ENTRY_LINKS:
        return builder->links[inode_of(builder, entry)];
    case ENTRY_LINK_DISTANCE:
        return entry - builder->first_links[inode_of(builder, entry)];
    case ENTRY_DETAIL:
        return S_ISLNK(attributes->mode) ? intern_value(builder, attributes->link_target, error)
                                         : attributes->device;
    default:
        return append_xattrs(builder, attributes, error);
    }
}

/*
 * Interns the xattrs of the anchors a kind at a time. The commits' authors then stand side by side,
 * as do their names, dates and subjects, and so compress better.
 */
static void group_anchor_values(struct catalog_builder *builder, gammafs_error *error)
{
    const struct numbers *anchors = &builder->numbering->anchors;
    bool found = true;
    for (size_t index = 0; found; index++) {
        found = false;
        for (size_t anchor = 0; anchor < anchors->count; anchor++) {
            const struct attributes *attributes =
                numbering_attributes(builder->numbering, anchors->values[anchor]);
            if (index < attributes->xattr_count) {
                intern_value(builder, attributes->xattrs[index].value, error);
                found = true;
            }
        }
    }
}

static bool write_entries(struct catalog_builder *builder, gammafs_error *error)
{
    const uint64_t count = builder->numbering->count;
    count_links(builder);
    group_anchor_values(builder, error);
    for (enum entry_column column = 0; column < ENTRY_COLUMNS; column++) {
        for (gammafs_entry entry = 0; entry < count; entry++)
            builder->column[entry] = entry_value(builder, column, entry, error);
        if (failed(error) || !writer_numbers(builder->writer, catalog_entry_sections[column],
                                             builder->column, count, ENTRY_SHIFT, error))
            return false;
    }
    return writer_numbers(builder->writer, SECTION_CATALOG_XATTRS, builder->xattrs.values,
                          builder->xattrs.count, ENTRY_SHIFT, error) &&
           write_shared_trees(builder->numbering, &builder->values, builder->writer, error) &&
           write_strings(builder->writer, SECTION_CATALOG_VALUE_STARTS, SECTION_CATALOG_VALUE_BYTES,
                         &builder->values.bytes, &builder->values.ends, error);
}

bool catalog_write(const struct numbering *numbering, struct catalog_settings settings,
                   struct writer *writer, gammafs_error *error)
{
    const size_t inodes = numbering->collection->inode_count;
    struct catalog_builder builder = {
        .numbering = numbering,
        .writer = writer,
        .column = allocate(numbering->count + 1, sizeof(uint64_t), error),
        .entry_listings = allocate_zeroed(numbering->count, sizeof(uint32_t), error),
        .links = allocate_zeroed(inodes, sizeof(uint32_t), error),
        .first_links = allocate_zeroed(inodes, sizeof(uint32_t), error),
    };
    const bool written = builder.column != NULL && builder.entry_listings != NULL &&
                         builder.links != NULL && builder.first_links != NULL &&
                         write_summary(&builder, settings, error) && write_names(&builder, error) &&
                         intern_listings(&builder, error) && write_listings(&builder, error) &&
                         write_entries(&builder, error);
    free(builder.column);
    free(builder.entry_listings);
    free(builder.links);
    free(builder.first_links);
    interner_free(&builder.listings);
    interner_free(&builder.values);
    numbers_free(&builder.xattrs);
    return written;
}
