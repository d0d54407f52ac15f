/* Fills one column after another from the collection's pieces, in the numbering's order. */
#include "pack/shared_writer.h"

#include "catalog/shared.h"
#include "support/bits.h"

#include <stdlib.h>

/* On the tags of redis, slots in chunks of 2^11 took 5 kB more than in 2^13, and no less time. */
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
    uint64_t *column; /* room for the longest */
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
        return slot.target == 0 ? 0 : builder->numbering->text_numbers[slot.target - 1] + 1;
    const gammafs_bytes target = interner_get(&builder->trees->link_targets, slot.target);
    uint64_t number = 0;
    interner_add(builder->values, target.bytes, target.length, &number, error);
    return number;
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

/* A counting sort of the referrers by their subjects: the first pass counts, the second places. */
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
    memset(sort->latest, 0, (pieces + numbering->contents.count) * sizeof *sort->latest);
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
                take_referrer(sort, pieces + numbering->text_numbers[content], number);
        }
    }
}

static bool write_referrers(const struct shared_builder *builder, gammafs_error *error)
{
    const uint64_t subjects = builder->numbering->pieces.count + builder->numbering->contents.count;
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

bool shared_trees_write(const struct numbering *numbering, struct interner *values,
                        struct writer *writer, gammafs_error *error)
{
    if (numbering->anchors.count == 0)
        return true;
    const struct shared_trees *trees = &numbering->collection->trees;
    /* Only the empty piece has no slot, and there is an anchor. */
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
