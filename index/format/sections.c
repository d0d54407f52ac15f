/* The names of the sections that come in families, in the order of their columns. */
#include "format/catalog.h"
#include "format/fasta.h"

const char *const catalog_item_sections[ITEM_COLUMNS] = {
    [ITEM_NAME] = "catalog.item_names",
    [ITEM_OFFSET] = "catalog.item_offsets",
    [ITEM_LISTING] = "catalog.item_listings",
    [ITEM_MODE] = "catalog.item_modes",
};

const char *const catalog_entry_sections[ENTRY_COLUMNS] = {
    [ENTRY_CONTENT] = "catalog.contents",
    [ENTRY_SECONDS] = "catalog.seconds",
    [ENTRY_NANOSECONDS] = "catalog.nanoseconds",
    [ENTRY_USER] = "catalog.users",
    [ENTRY_GROUP] = "catalog.groups",
    [ENTRY_LINKS] = "catalog.links",
    [ENTRY_LINK_DISTANCE] = "catalog.link_distances",
    [ENTRY_DETAIL] = "catalog.details",
    [ENTRY_XATTR_END] = "catalog.xattr_ends",
    [ENTRY_BELOW] = SECTION_CATALOG_BELOW,
    [ENTRY_SNAPSHOT] = "catalog.snapshots",
};

const char *const catalog_batch_sections[BATCH_COLUMNS] = {
    [BATCH_SERIAL] = "catalog.batch_serials",
    [BATCH_ORIGIN] = "catalog.batch_origins",
    [BATCH_TIME] = "catalog.batch_times",
    [BATCH_COST] = "catalog.batch_costs",
};

const struct table_schema *table_schema(enum table_kind kind)
{
    static const struct table_schema schemas[TABLE_COUNT] = {
        [TABLE_STRETCHES] = {"fasta.stretch.firsts",
                             5,
                             {"fasta.stretch.text", "fasta.stretch.file", "fasta.stretch.newlines",
                              "fasta.stretch.width", "fasta.stretch.break"}},
        [TABLE_RECORDS] = {"fasta.record.firsts",
                           3,
                           {"fasta.record.text", "fasta.record.start", "fasta.record.end"}},
        [TABLE_CASES] = {"fasta.case.firsts", 1, {"fasta.case.text"}},
        [TABLE_MOVED] = {"fasta.moved.firsts", 2, {"fasta.moved.text", "fasta.moved.stretch"}},
    };
    return &schemas[kind];
}
