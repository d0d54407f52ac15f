#include "pack/catalog_writer.h"

#include "catalog/layout.h"

#include <stdlib.h>
#include <sys/stat.h>

/* A search reads names and listings, so their chunks are small; it reads no entry's attributes. */
enum {
    SUMMARY_SHIFT = 6,
    STRING_START_SHIFT = 10,
    STRING_BYTE_SHIFT = 13,
    ITEM_SHIFT = 12,
    ENTRY_SHIFT = 15
};

struct item {
    uint32_t columns[ITEM_COLUMNS];
};

struct draft {
    const struct outline *outline;
    struct writer *writer;
    uint64_t *column; /* room for a value for each entry, and one more */
    struct interner listings;
    uint32_t *entry_listings;
    struct interner values;
    struct numbers xattrs;
    uint32_t *links;       /* for each inode */
    uint32_t *first_links; /* for each inode */
};

static bool write_summary(const struct draft *draft, struct catalog_settings settings,
                          gammafs_error *error)
{
    const struct outline *outline = draft->outline;
    const uint64_t summary[SUMMARY_FIELDS] = {
        [SUMMARY_ENTRIES] = outline->count,
        [SUMMARY_FILES] = outline->files,
        [SUMMARY_BYTES] = outline->bytes,
        [SUMMARY_FLAGS] = (outline->has_private_entries ? SUMMARY_FLAG_PRIVATE : 0U) |
                          (settings.raw ? SUMMARY_FLAG_RAW : 0U),
        [SUMMARY_REQUESTED_LEAF] = settings.leaf_bytes,
    };
    return writer_numbers(draft->writer, CATALOG_SUMMARY, summary, SUMMARY_FIELDS, SUMMARY_SHIFT,
                          error);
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

static bool write_names(const struct draft *draft, gammafs_error *error)
{
    const struct outline *outline = draft->outline;
    struct buffer bytes = {0};
    struct numbers ends = {0};
    bool written = true;
    for (size_t rank = 0; written && rank < outline->names.count; rank++) {
        const gammafs_bytes name =
            interner_get(&outline->collection->names, outline->names.values[rank]);
        written = buffer_append(&bytes, name.bytes, name.length, error) &&
                  numbers_push(&ends, bytes.length, error);
    }
    written = written && write_strings(draft->writer, CATALOG_NAME_STARTS, CATALOG_NAME_BYTES,
                                       &bytes, &ends, error);
    buffer_free(&bytes);
    numbers_free(&ends);
    return written;
}

static struct item item_of(const struct draft *draft, gammafs_entry entry)
{
    const struct outline_entry *place = &draft->outline->entries[entry];
    return (struct item){{
        [ITEM_NAME] = place->name,
        [ITEM_OFFSET] = (uint32_t)entry - place->parent,
        [ITEM_LISTING] = draft->entry_listings[entry],
        [ITEM_MODE] = outline_attributes(draft->outline, entry)->mode,
    }};
}

/* Backwards, because a listing names those of its subdirectories. */
static bool intern_listings(struct draft *draft, gammafs_error *error)
{
    const struct outline *outline = draft->outline;
    struct buffer listing = {0};
    for (size_t index = outline->directories.count; index-- > 0 && !failed(error);) {
        const gammafs_entry directory = outline->directories.values[index];
        listing.length = 0;
        for (gammafs_entry child = directory + 1; child < outline->entries[directory].subtree_end;
             child = outline->entries[child].subtree_end) {
            const struct item item = item_of(draft, child);
            buffer_append(&listing, &item, sizeof item, error);
        }
        uint64_t number = 0;
        interner_add(&draft->listings, listing.bytes, listing.length, &number, error);
        draft->entry_listings[directory] = (uint32_t)number + 1;
    }
    buffer_free(&listing);
    return !failed(error);
}

static bool write_listings(const struct draft *draft, gammafs_error *error)
{
    const struct numbers *ends = &draft->listings.ends;
    draft->column[0] = 1;
    for (size_t listing = 0; listing < ends->count; listing++)
        draft->column[listing + 1] = 1 + ends->values[listing] / sizeof(struct item);
    const uint64_t count = draft->column[ends->count];
    if (!writer_numbers(draft->writer, CATALOG_LISTING_STARTS, draft->column, ends->count + 1,
                        ITEM_SHIFT, error))
        return false;
    const struct item *items = (const struct item *)draft->listings.bytes.bytes;
    for (size_t column = 0; column < ITEM_COLUMNS; column++) {
        draft->column[0] = item_of(draft, GAMMAFS_ROOT).columns[column];
        for (uint64_t item = 1; item < count; item++)
            draft->column[item] = items[item - 1].columns[column];
        if (!writer_numbers(draft->writer, catalog_item_sections[column], draft->column, count,
                            ITEM_SHIFT, error))
            return false;
    }
    return true;
}

static uint64_t inode_of(const struct draft *draft, gammafs_entry entry)
{
    return collection_inode(draft->outline->collection, draft->outline->entries[entry].node);
}

static void count_links(const struct draft *draft)
{
    const struct outline *outline = draft->outline;
    for (gammafs_entry entry = outline->count; entry-- > 0;) {
        const uint64_t inode = inode_of(draft, entry);
        draft->first_links[inode] = (uint32_t)entry;
        draft->links[inode]++;
        /* A directory has "." too, and its ".." links its parent. The root's ".." is its name. */
        if (S_ISDIR(outline_attributes(outline, entry)->mode)) {
            draft->links[inode]++;
            draft->links[inode_of(draft, outline->entries[entry].parent)] += entry != GAMMAFS_ROOT;
        }
    }
}

static uint64_t intern_value(struct draft *draft, gammafs_bytes value, gammafs_error *error)
{
    uint64_t number = 0;
    interner_add(&draft->values, value.bytes, value.length, &number, error);
    return number;
}

static uint64_t append_xattrs(struct draft *draft, const struct attributes *attributes,
                              gammafs_error *error)
{
    for (size_t index = 0; index < attributes->xattr_count; index++) {
        const struct xattr *xattr = &attributes->xattrs[index];
        numbers_push(&draft->xattrs, intern_value(draft, xattr->name, error), error);
        numbers_push(&draft->xattrs, intern_value(draft, xattr->value, error), error);
    }
    return draft->xattrs.count / 2;
}

static uint64_t entry_value(struct draft *draft, enum entry_column column, gammafs_entry entry,
                            gammafs_error *error)
{
    const struct attributes *attributes = outline_attributes(draft->outline, entry);
    switch (column) {
    case ENTRY_CONTENT:
        if (attributes->content != CONTENT_NONE)
            return 2 * draft->outline->text_numbers[attributes->content] + 1;
        return entry == GAMMAFS_ROOT ? 0 : draft->column[entry - 1] / 2 * 2;
    case ENTRY_SECONDS:
        return zigzag((uint64_t)attributes->mtime_seconds);
    case ENTRY_NANOSECONDS:
        return attributes->mtime_nanoseconds;
    case ENTRY_USER:
        return attributes->user;
    case ENTRY_GROUP:
        return attributes->group;
    case ENTRY_LINKS:
        return draft->links[inode_of(draft, entry)];
    case ENTRY_LINK_DISTANCE:
        return entry - draft->first_links[inode_of(draft, entry)];
    case ENTRY_DETAIL:
        return S_ISLNK(attributes->mode) ? intern_value(draft, attributes->link_target, error)
                                         : attributes->device;
    default:
        return append_xattrs(draft, attributes, error);
    }
}

static bool write_entries(struct draft *draft, gammafs_error *error)
{
    const uint64_t count = draft->outline->count;
    count_links(draft);
    for (enum entry_column column = 0; column < ENTRY_COLUMNS; column++) {
        for (gammafs_entry entry = 0; entry < count; entry++)
            draft->column[entry] = entry_value(draft, column, entry, error);
        if (failed(error) || !writer_numbers(draft->writer, catalog_entry_sections[column],
                                             draft->column, count, ENTRY_SHIFT, error))
            return false;
    }
    return writer_numbers(draft->writer, CATALOG_XATTRS, draft->xattrs.values, draft->xattrs.count,
                          ENTRY_SHIFT, error) &&
           write_strings(draft->writer, CATALOG_VALUE_STARTS, CATALOG_VALUE_BYTES,
                         &draft->values.bytes, &draft->values.ends, error);
}

bool catalog_write(const struct outline *outline, struct catalog_settings settings,
                   struct writer *writer, gammafs_error *error)
{
    const size_t inodes = outline->collection->inode_count;
    struct draft draft = {
        .outline = outline,
        .writer = writer,
        .column = allocate(outline->count + 1, sizeof(uint64_t), error),
        .entry_listings = allocate_zeroed(outline->count, sizeof(uint32_t), error),
        .links = allocate_zeroed(inodes, sizeof(uint32_t), error),
        .first_links = allocate_zeroed(inodes, sizeof(uint32_t), error),
    };
    const bool written = draft.column != NULL && draft.entry_listings != NULL &&
                         draft.links != NULL && draft.first_links != NULL &&
                         write_summary(&draft, settings, error) && write_names(&draft, error) &&
                         intern_listings(&draft, error) && write_listings(&draft, error) &&
                         write_entries(&draft, error);
    free(draft.column);
    free(draft.entry_listings);
    free(draft.links);
    free(draft.first_links);
    interner_free(&draft.listings);
    interner_free(&draft.values);
    numbers_free(&draft.xattrs);
    return written;
}
