/* Runs the steps of a draft, and writes what is new in it as the continuation of each column. */
#include "pack/catalog/draft.h"

#include "catalog/files.h"
#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

/* Each shift is log2 of the values in a chunk. */
enum {
    STATE_SHIFT = 6,
    ROW_SHIFT = 13,
    BATCH_SHIFT = 10,
    /* A chunk of bytes holds about as many strings as a chunk of their starts. */
    BYTES_PER_STRING_SHIFT = 3,
    STRING_SHIFT = 10,
    SMALL_STRING_SHIFT = 7,
    SMALL_CHUNK_SHIFT = 9,
    MIDDLE_CHUNK_SHIFT = 11,
    LARGE_CHUNK_SHIFT = 12,
    FEW_PIECES = 8192,
    /* Small chunks are chosen for a search's sake, and zstd would triple the time of each. */
    SMALL_CHUNK_ZSTD_PRICE = 128
};

struct column_writer {
    struct draft *draft;
    struct writer *writer;
    struct numbers column;     /* the next one */
    uint64_t *value_numbers;   /* for each value of the collection, 1 plus the image's, or 0 */
    struct numbers new_values; /* the collection's numbers */
    uint64_t origin;           /* a hash of all that has been written */
};

/* ---- Columns. After a failure, these do nothing. ---- */

static void put(struct column_writer *out, uint64_t value, gammafs_error *error)
{
    numbers_push(&out->column, value, error);
}

/* The values take the place of the base's from `first` on. */
static void end_column_at(struct column_writer *out, const char *section, uint64_t first,
                          uint32_t shift, gammafs_error *error)
{
    struct numbers *column = &out->column;
    if (column->count > 0)
        out->origin = XXH3_64bits_withSeed(column->values, column->count * sizeof *column->values,
                                           out->origin);
    if (!failed(error))
        writer_replace_numbers(out->writer, section, first, column->values, column->count, shift,
                               error);
    column->count = 0;
}

static void end_column(struct column_writer *out, const char *section, uint32_t shift,
                       gammafs_error *error)
{
    end_column_at(out, section, COLUMN_END, shift, error);
}

/* A column of starts has one more value than there are things, which its first layer brings. */
static void begin_starts(struct column_writer *out, gammafs_error *error)
{
    if (out->draft->edit->base == NULL)
        put(out, 0, error);
}

struct string_sections {
    const char *starts;
    const char *bytes;
    uint32_t shift; /* of the starts */
    uint64_t base_bytes;
};

static void write_strings(struct column_writer *out, struct string_sections sections,
                          const struct interner *strings, const struct numbers *chosen,
                          gammafs_error *error)
{
    struct buffer bytes = {0};
    begin_starts(out, error);
    for (size_t index = 0; index < chosen->count; index++) {
        const gammafs_bytes string = interner_get(strings, chosen->values[index]);
        append_bytes(&bytes, string.bytes, string.length, error);
        put(out, sections.base_bytes + bytes.length, error);
    }
    end_column(out, sections.starts, sections.shift, error);
    if (bytes.length > 0)
        out->origin = XXH3_64bits_withSeed(bytes.bytes, bytes.length, out->origin);
    if (!failed(error))
        writer_extend_bytes(out->writer, sections.bytes, bytes.bytes, bytes.length,
                            sections.shift + BYTES_PER_STRING_SHIFT, error);
    buffer_free(&bytes);
}

/* Values are numbered as they are first written, unless the base was seen to have them. */
static uint64_t value_number(struct column_writer *out, uint32_t value, gammafs_error *error)
{
    const struct draft *draft = out->draft;
    uint64_t *number = &out->value_numbers[value];
    if (*number == 0 && value < draft->copy.values.count)
        *number = draft->copy.values.values[value];
    if (*number == 0 && numbers_push(&out->new_values, value, error))
        *number = draft->base_ends.values + out->new_values.count;
    return *number - 1;
}

/* ---- Pieces and slots ---- */

enum slot_column {
    SLOT_COLUMN_NAME,
    SLOT_COLUMN_KIND,
    SLOT_COLUMN_TARGET,
    SLOT_COLUMN_OFFSET
};

static void write_pieces(struct column_writer *out, gammafs_error *error)
{
    const struct draft *draft = out->draft;
    const struct numbers *pieces = &draft->new_pieces;
    const struct merged_pieces *merged = &draft->merged;
    const struct catalog *base = draft->edit->base;
    uint64_t slots = merged->first_slot;
    struct piece piece;
    begin_starts(out, error);
    for (uint64_t rank = 0;
         rank < merged->count && piece_open(base, merged->order[rank], &piece, error); rank++) {
        slots += piece.slot_count;
        put(out, slots, error);
    }
    for (size_t index = 0; index < pieces->count; index++) {
        slots += shared_trees_slots(draft->trees, pieces->values[index]).count;
        put(out, slots, error);
    }
    end_column_at(out, SECTION_CATALOG_PIECE_STARTS, merged->first + (base != NULL),
                  draft->chunk_shift, error);
    for (uint64_t rank = 0; rank < merged->count; rank++)
        put(out, piece_children(base, merged->order[rank], error), error);
    for (size_t index = 0; index < pieces->count; index++)
        put(out, draft->trees->extents[pieces->values[index]].children, error);
    end_column_at(out, SECTION_CATALOG_PIECE_CHILDREN, merged->first, draft->chunk_shift, error);
    for (uint64_t rank = 0; rank < merged->count; rank++)
        put(out, piece_directories(base, merged->order[rank], error), error);
    for (size_t index = 0; index < pieces->count; index++)
        put(out, draft->trees->extents[pieces->values[index]].directories, error);
    end_column_at(out, SECTION_CATALOG_PIECE_DIRECTORIES, merged->first, draft->chunk_shift, error);
}

static void put_merged_slots(struct column_writer *out, enum slot_column column,
                             gammafs_error *error)
{
    struct named_slot slots[CATALOG_MAX_PIECE_SLOTS];
    for (uint64_t rank = 0; rank < out->draft->merged.count; rank++) {
        const size_t count = draft_merged_slots(out->draft, rank, slots, error);
        for (size_t index = 0; index < count; index++) {
            const uint64_t values[] = {[SLOT_COLUMN_NAME] = slots[index].name,
                                       [SLOT_COLUMN_KIND] = slots[index].slot.kind_value,
                                       [SLOT_COLUMN_TARGET] = slots[index].slot.target,
                                       [SLOT_COLUMN_OFFSET] = slots[index].slot.offset};
            put(out, values[column], error);
        }
    }
}

static uint64_t slot_value(struct column_writer *out, enum slot_column column,
                           struct tree_slot slot, uint64_t offset, gammafs_error *error)
{
    switch (column) {
    case SLOT_COLUMN_NAME:
        return out->draft->name_numbers[slot.name];
    case SLOT_COLUMN_KIND:
        return shared_trees_kind_value(out->draft->trees, slot);
    case SLOT_COLUMN_TARGET:
        return slot.kind == SLOT_SYMLINK ? value_number(out, slot.target, error)
                                         : draft_target(out->draft, slot);
    default:
        return offset;
    }
}

static void write_slots(struct column_writer *out, enum slot_column column, const char *section,
                        gammafs_error *error)
{
    const struct draft *draft = out->draft;
    put_merged_slots(out, column, error);
    for (size_t piece = 0; piece < draft->new_pieces.count; piece++) {
        const struct tree_slots slots =
            shared_trees_slots(draft->trees, draft->new_pieces.values[piece]);
        uint64_t offset = 0;
        for (size_t index = 0; index < slots.count; index++) {
            put(out, slot_value(out, column, slots.items[index], offset, error), error);
            offset += shared_trees_entries(draft->trees, slots.items[index]);
        }
    }
    end_column_at(out, section, draft->merged.first_slot, draft->chunk_shift, error);
}

/* ---- Rows ---- */

/* Steps through the new rows. It starts zeroed. */
struct row_reader {
    size_t next_list;
    const struct tree_row *row;
    size_t left; /* after `row`, in its list */
};

static bool next_row(const struct draft *draft, struct row_reader *reader)
{
    if (reader->left > 0)
        reader->row++;
    else if (reader->next_list < draft->new_row_lists.count)
        reader->row = shared_trees_rows(
            draft->trees, draft->new_row_lists.values[reader->next_list++], &reader->left);
    else
        return false;
    reader->left--;
    return true;
}

static uint64_t row_value(const struct draft *draft, enum entry_column column,
                          const struct tree_row *row, uint64_t number)
{
    switch (column) {
    case ENTRY_SECONDS:
        return zigzag((uint64_t)row->seconds);
    case ENTRY_NANOSECONDS:
        return row->nanoseconds;
    case ENTRY_USER:
        return row->user;
    case ENTRY_GROUP:
        return row->group;
    case ENTRY_LINKS:
        return row->links;
    case ENTRY_LINK_DISTANCE:
        return row->link_distance;
    case ENTRY_DETAIL:
        return row->device;
    case ENTRY_BELOW:
        if (row->below == 0)
            return 0;
        number -= row->below_is_stored ? row->below - 1 : draft->first_rows[row->below - 1];
        return 2 * number + row->varies_below;
    default:
        return row->snapshot;
    }
}

static void write_rows(struct column_writer *out, enum entry_column column, gammafs_error *error)
{
    const struct draft *draft = out->draft;
    uint64_t xattr_end = draft->base_ends.xattrs;
    for (struct row_reader reader = {0}; next_row(draft, &reader);) {
        size_t values = 0;
        shared_trees_xattrs(draft->trees, reader.row, &values);
        xattr_end += values / 2;
        put(out,
            column == ENTRY_XATTR_END
                ? xattr_end
                : row_value(draft, column, reader.row, draft->base_ends.rows + out->column.count),
            error);
    }
    end_column(out, catalog_entry_sections[column],
               column == ENTRY_BELOW ? draft->chunk_shift : ROW_SHIFT, error);
}

/*
 * Numbers the values a kind at a time. The commits' authors then stand side by side, as do their
 * names, dates and subjects, and so compress better.
 */
static void group_xattr_values(struct column_writer *out, gammafs_error *error)
{
    enum {
        MOST_KINDS = 8
    };
    bool found = out->draft->trees->xattr_sets.ends.count > 0;
    for (size_t kind = 0; found && kind < MOST_KINDS; kind++) {
        found = false;
        for (struct row_reader reader = {0}; next_row(out->draft, &reader);) {
            size_t count = 0;
            const uint32_t *values = shared_trees_xattrs(out->draft->trees, reader.row, &count);
            if (2 * kind < count)
                value_number(out, values[2 * kind + 1], error);
            found |= 2 * kind < count;
        }
    }
}

static void write_xattrs(struct column_writer *out, gammafs_error *error)
{
    group_xattr_values(out, error);
    for (struct row_reader reader = {0}; next_row(out->draft, &reader);) {
        size_t count = 0;
        const uint32_t *values = shared_trees_xattrs(out->draft->trees, reader.row, &count);
        for (size_t index = 0; index < count; index++)
            put(out, value_number(out, values[index], error), error);
    }
    end_column(out, SECTION_CATALOG_XATTRS, ROW_SHIFT, error);
}

/* Writes the growing columns, and gives the origin of the new batches. */
static bool write_columns(struct draft *draft, struct writer *writer, uint64_t *origin,
                          gammafs_error *error)
{
    const struct catalog *base = draft->edit->base;
    struct column_writer out = {
        .draft = draft,
        .writer = writer,
        .value_numbers =
            allocate_zeroed(interner_count(&draft->trees->values), sizeof(uint64_t), error),
        .origin = base == NULL ? 0 : container_checksum(catalog_container(base))};
    if (out.value_numbers == NULL)
        return false;
    write_strings(&out,
                  (struct string_sections){
                      SECTION_CATALOG_NAME_STARTS, SECTION_CATALOG_NAME_BYTES,
                      draft->chunk_shift == SMALL_CHUNK_SHIFT ? SMALL_STRING_SHIFT : STRING_SHIFT,
                      draft->base_ends.name_bytes},
                  &draft->collection->names, &draft->new_names, error);
    write_pieces(&out, error);
    write_slots(&out, SLOT_COLUMN_NAME, SECTION_CATALOG_SLOT_NAMES, error);
    write_slots(&out, SLOT_COLUMN_KIND, SECTION_CATALOG_SLOT_KINDS, error);
    write_slots(&out, SLOT_COLUMN_TARGET, SECTION_CATALOG_SLOT_TARGETS, error);
    write_slots(&out, SLOT_COLUMN_OFFSET, SECTION_CATALOG_SLOT_OFFSETS, error);
    for (enum entry_column column = ENTRY_SECONDS; column < ENTRY_COLUMNS; column++)
        write_rows(&out, column, error);
    write_xattrs(&out, error);
    write_strings(&out,
                  (struct string_sections){SECTION_CATALOG_VALUE_STARTS,
                                           SECTION_CATALOG_VALUE_BYTES, STRING_SHIFT,
                                           draft->base_ends.value_bytes},
                  &draft->trees->values, &out.new_values, error);
    *origin = out.origin;
    numbers_free(&out.column);
    free(out.value_numbers);
    numbers_free(&out.new_values);
    return !failed(error);
}

/* ---- The summary and the tops ---- */

enum {
    /* A climb from a content to the root opens about this many pieces. */
    PIECES_PER_CLIMB = 16
};

/* Sets the HELD_BY_ bits of the contents in the draft's own pieces, and of the stored pieces. */
static bool mark_held(const struct draft *draft, uint8_t *contents, uint8_t *stored_pieces,
                      gammafs_error *error)
{
    uint8_t *marks = allocate_zeroed(shared_trees_count(draft->trees), 1, error);
    if (marks == NULL)
        return false;
    marks[draft->tops[TOP_ROOT].target] |= HELD_BY_TREE;
    marks[draft->tops[TOP_ANNEX].target] |= HELD_BY_ANNEX;
    for (uint64_t piece = shared_trees_count(draft->trees); piece-- > 0;) {
        const struct tree_slots slots = shared_trees_slots(draft->trees, piece);
        if (draft->trees->extents[piece].stored != 0)
            stored_pieces[draft->trees->extents[piece].stored - 1] |= marks[piece];
        for (size_t index = 0; marks[piece] != 0 && index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            if (slot_has_piece(slot.kind))
                marks[slot.target] |= marks[piece];
            else if (slot_content(slot.kind, slot.target) != CONTENT_NONE)
                contents[draft_target(draft, slot) - 1] |= marks[piece];
        }
    }
    free(marks);
    return true;
}

static bool drops_anything(const struct draft *draft)
{
    const struct numbers *dropped = draft->edit->dropped;
    return (dropped != NULL && dropped->count > 0) || (draft->flags & SUMMARY_FLAG_DROPPED) != 0;
}

/*
 * Counts the marked contents that the base stores but its tree lacks. False if so many are marked
 * that one pass over all pieces takes less time than a climb from each.
 */
static bool count_returning(const struct draft *draft, const uint8_t *contents, uint64_t *count,
                            gammafs_error *error)
{
    uint64_t marked = 0;
    for (uint64_t content = 0; content < draft->base_ends.contents; content++)
        marked += (contents[content] & HELD_BY_TREE) != 0;
    if (marked > draft->base_ends.pieces / PIECES_PER_CLIMB)
        return false;
    gammafs_entry file = 0;
    for (uint64_t content = 0; content < draft->base_ends.contents; content++)
        *count +=
            (contents[content] & HELD_BY_TREE) != 0 &&
            catalog_sample_files(draft->edit->base, content, GAMMAFS_ROOT, &file, 1, error) == 0;
    return true;
}

/* Until something is dropped, the base's count stands, and only the new contents are looked at. */
static bool count_distinct_files(const struct draft *draft, uint64_t summary[SUMMARY_FIELDS],
                                 gammafs_error *error)
{
    const struct catalog *base = draft->edit->base;
    const uint64_t count = numbering_content_count(draft->numbering);
    uint64_t *distinct = &summary[SUMMARY_DISTINCT_FILES];
    uint64_t first = draft->base_ends.contents;
    uint8_t *contents = allocate_zeroed(count, 1, error);
    uint8_t *pieces = allocate_zeroed(draft->base_ends.pieces, 1, error);
    bool marked = contents != NULL && pieces != NULL && mark_held(draft, contents, pieces, error);
    if (marked && base != NULL && (summary[SUMMARY_FLAGS] & SUMMARY_FLAG_DROPPED) != 0 &&
        (drops_anything(draft) || !count_returning(draft, contents, distinct, error))) {
        marked = pieces_spread_marks(base, &draft->window, pieces, contents, error);
        *distinct = first = 0;
    }
    for (uint64_t content = first; marked && content < count; content++) {
        *distinct += (contents[content] & HELD_BY_TREE) != 0;
        /* A catalog that is written whole may still go with the text of an older one. */
        if (contents[content] == 0)
            summary[SUMMARY_FLAGS] |=
                SUMMARY_FLAG_DROPPED | (draft->collection->past.flags & SUMMARY_FLAG_PRIVATE);
    }
    free(contents);
    free(pieces);
    return !failed(error);
}

/* Starts from the base's summary, less what is dropped. */
static bool inherit_summary(const struct draft *draft, uint64_t summary[SUMMARY_FIELDS],
                            gammafs_error *error)
{
    const struct catalog *base = draft->edit->base;
    const struct numbers none = {0};
    const struct numbers *dropped = draft->edit->dropped != NULL ? draft->edit->dropped : &none;
    for (enum summary_field field = 0; field < SUMMARY_FIELDS; field++)
        summary[field] = catalog_summary(base, field);
    size_t count = 0;
    while (count < dropped->count && dropped->values[count] < catalog_entry_count(base))
        count++;
    struct file_totals totals;
    if (!catalog_count_files(base, dropped->values, count, &totals, error))
        return false;
    summary[SUMMARY_FILES] -= totals.files;
    summary[SUMMARY_BYTES] -= totals.bytes;
    summary[SUMMARY_FLAGS] &= ~(uint64_t)SUMMARY_SETTINGS;
    summary[SUMMARY_FLAGS] |=
        SUMMARY_FLAG_EDITED | (dropped->count > 0 ? SUMMARY_FLAG_DROPPED : 0U);
    return true;
}

static void describe_top(const struct draft *draft, enum top top, uint64_t fields[TOP_FIELDS])
{
    fields[TOP_KIND] = shared_trees_kind_value(draft->trees, draft->tops[top]);
    fields[TOP_PIECE] = draft_target(draft, draft->tops[top]);
    fields[TOP_ROW] = draft->first_rows[draft->top_rows - 1] + top;
    fields[TOP_ENTRIES] = shared_trees_entries(draft->trees, draft->tops[top]);
}

static bool write_summary(const struct draft *draft, struct writer *writer,
                          struct catalog_receipt *receipt, gammafs_error *error)
{
    const struct numbering *numbering = draft->numbering;
    const struct catalog_settings settings = draft->edit->settings;
    uint64_t summary[SUMMARY_FIELDS + TOP_VALUES] = {[SUMMARY_ERASURES] =
                                                         draft->collection->past.erasures};
    if (draft->edit->base != NULL && !inherit_summary(draft, summary, error))
        return false;
    summary[SUMMARY_ENTRIES] = shared_trees_entries(draft->trees, draft->tops[TOP_ROOT]);
    summary[SUMMARY_FILES] += numbering->files;
    if (__builtin_add_overflow(summary[SUMMARY_BYTES], numbering->bytes, &summary[SUMMARY_BYTES]))
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "the files of an image must be below 16 EiB together");
    summary[SUMMARY_FLAGS] |= draft->flags |
                              (numbering->has_private_entries ? SUMMARY_FLAG_PRIVATE : 0U) |
                              (settings.raw ? SUMMARY_FLAG_RAW : 0U) |
                              (settings.level == GAMMAFS_LEVEL_FAST ? SUMMARY_FLAG_FAST : 0U) |
                              (settings.level == GAMMAFS_LEVEL_BEST ? SUMMARY_FLAG_BEST : 0U);
    summary[SUMMARY_FLAGS] |= numbering->base_contents == 0
                                  ? SUMMARY_FLAG_NATIVE_TEXT
                                  : draft->collection->past.flags & SUMMARY_FLAG_NATIVE_TEXT;
    summary[SUMMARY_REQUESTED_LEAF] = settings.leaf_bytes;
    summary[SUMMARY_LAST_SERIAL] = draft->last_serial;
    summary[SUMMARY_ERASURES] += draft->edit->erases;
    if (draft->latest_name != NUMBER_NONE)
        summary[SUMMARY_LATEST_NAME] = 1 + draft->name_numbers[draft->latest_name];
    receipt->files = summary[SUMMARY_FILES];
    receipt->bytes = summary[SUMMARY_BYTES];
    uint64_t *tops = summary + SUMMARY_FIELDS;
    describe_top(draft, TOP_ROOT, tops);
    describe_top(draft, TOP_ANNEX, tops + TOP_FIELDS);
    return count_distinct_files(draft, summary, error) &&
           writer_numbers(writer, SECTION_CATALOG_SUMMARY, summary, SUMMARY_FIELDS + TOP_VALUES,
                          STATE_SHIFT, error) &&
           writer_numbers(writer, SECTION_CATALOG_TOPS, tops, TOP_VALUES, STATE_SHIFT, error);
}

/* ---- Batches ---- */

static int compare_batches(const void *first, const void *second)
{
    const uint64_t one = ((const struct batch *)first)->values[BATCH_SERIAL];
    const uint64_t other = ((const struct batch *)second)->values[BATCH_SERIAL];
    return (one > other) - (one < other);
}

/* Joins the children whose serials follow each other, and whose other values are equal. */
static bool list_batches(struct draft *draft, uint64_t origin, struct catalog_receipt *receipt,
                         gammafs_error *error)
{
    size_t new_children = 0;
    if (draft->batch_count > 0)
        qsort(draft->batches, draft->batch_count, sizeof *draft->batches, compare_batches);
    for (size_t index = 0; index < draft->batch_count; index++) {
        struct batch *batch = &draft->batches[index];
        if (batch->is_new)
            batch->values[BATCH_ORIGIN] = origin;
        new_children += batch->is_new;
        if (index > 0 && memcmp(batch[-1].values + BATCH_ORIGIN, batch->values + BATCH_ORIGIN,
                                (BATCH_COLUMNS - BATCH_ORIGIN) * sizeof *batch->values) == 0)
            continue;
        for (enum batch_column column = 0; column < BATCH_COLUMNS; column++)
            numbers_push(&receipt->batches[column], batch->values[column], error);
    }
    receipt->awaits_cost = draft->edit->records_cost && new_children == 1;
    return !failed(error);
}

/* ---- The whole ---- */

/*
 * A search reads names, pieces and referrers in a few dozen places, and decodes a chunk for each.
 * Small chunks do not pay in a small catalog, most of which a search meets anyway, nor in a long
 * history, where a large chunk holds many versions of a piece and so compresses far better.
 */
static uint32_t choose_chunk_shift(const struct draft *draft)
{
    const uint64_t pieces = draft->base_ends.pieces + draft->new_pieces.count;
    const uint64_t names = draft->base_ends.names + draft->new_names.count;
    if (pieces <= FEW_PIECES)
        return MIDDLE_CHUNK_SHIFT;
    return pieces < names ? SMALL_CHUNK_SHIFT : LARGE_CHUNK_SHIFT;
}

static void draft_free(struct draft *draft)
{
    tree_copy_free(&draft->copy);
    free(draft->batches);
    numbers_free(&draft->insertions);
    free(draft->name_numbers);
    free(draft->piece_numbers);
    free(draft->first_rows);
    free(draft->merged.order);
    free(draft->merged.numbers);
    numbers_free(&draft->new_names);
    numbers_free(&draft->new_pieces);
    numbers_free(&draft->new_row_lists);
}

bool catalog_write(struct collection *collection, const struct numbering *numbering,
                   const struct catalog_edit *edit, struct writer *writer,
                   struct catalog_receipt *receipt, gammafs_error *error)
{
    struct draft draft = {.collection = collection,
                          .trees = &collection->trees,
                          .numbering = numbering,
                          .edit = edit,
                          .copy = {.collection = collection, .catalog = edit->base},
                          .last_serial = collection->past.last_serial,
                          .latest_name = NUMBER_NONE};
    if (edit->base != NULL) {
        if (!catalog_check_ends(edit->base, error))
            return false;
        draft.base_ends = catalog_ends(edit->base);
        draft.last_serial = catalog_summary(edit->base, SUMMARY_LAST_SERIAL);
    }
    uint64_t origin = 0;
    const bool is_drafted = draft_build_trees(&draft, error) &&
                            draft_assign_numbers(&draft, error) &&
                            draft_renumber_merged(&draft, error);
    draft.chunk_shift = choose_chunk_shift(&draft);
    if (draft.chunk_shift == SMALL_CHUNK_SHIFT)
        writer_set_zstd_price(writer, SMALL_CHUNK_ZSTD_PRICE);
    const bool written = is_drafted && write_summary(&draft, writer, receipt, error) &&
                         write_columns(&draft, writer, &origin, error) &&
                         draft_write_indexes(&draft, writer, error) &&
                         list_batches(&draft, origin ^ numbering->new_hash, receipt, error);
    writer_set_zstd_price(writer, 0);
    draft_free(&draft);
    return written;
}

bool catalog_write_costs(struct catalog_receipt *receipt, uint64_t cost_bytes,
                         struct writer *writer, gammafs_error *error)
{
    const struct numbers *batches = receipt->batches;
    if (receipt->awaits_cost)
        batches[BATCH_COST].values[batches[BATCH_COST].count - 1] = cost_bytes;
    for (enum batch_column column = 0; column < BATCH_COLUMNS; column++)
        if (!writer_extend_numbers(writer, catalog_batch_sections[column], batches[column].values,
                                   batches[column].count, BATCH_SHIFT, error))
            return false;
    return true;
}

void catalog_receipt_free(struct catalog_receipt *receipt)
{
    for (enum batch_column column = 0; column < BATCH_COLUMNS; column++)
        numbers_free(&receipt->batches[column]);
}
