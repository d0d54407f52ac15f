/*
 * The data of a commit is the table of parts, then the head and chunk table of each part that it
 * brings, then their bodies. So opening reads from one place, and a file that is cut short keeps
 * its names.
 */
#include "container/part_list.h"

#include "container/commit/append.h"

#include <xxhash.h>

void part_list_add_stored(struct part_list *list, struct container *container, uint32_t number)
{
    const struct stored_part *part = &container_tables(container)->parts[number];
    list->parts[list->count++] =
        (struct listed_part){.place = part->place, .container = container, .number = number};
    list->decoded_bytes += part->decoded_bytes;
}

void part_list_add_new(struct part_list *list, struct new_part *part, enum part_kind kind)
{
    list->parts[list->count++] =
        (struct listed_part){.place = new_part_measure(part, kind), .fresh = part};
    list->decoded_bytes += new_part_decoded_bytes(part);
}

uint64_t part_list_growth(const struct part_list *list, uint32_t parity_percent)
{
    struct commit commit = {.start = FIRST_COMMIT_OFFSET,
                            .data_bytes = list->count * sizeof(struct disk_part),
                            .parity_percent = parity_percent};
    for (uint32_t index = 0; index < list->count; index++)
        if (list->parts[index].fresh != NULL)
            commit.data_bytes += part_bytes(&list->parts[index].place);
    commit_seal(&commit);
    return commit.end - commit.start;
}

/* A commit that is ready to be written. */
struct draft {
    struct part_list *list;
    struct disk_part table[FORMAT_MAX_PARTS];
    struct commit commit;
};

/* Gives each part that is not in the file its place, and gives the end of the commit's data. */
static uint64_t place_parts(struct part_list *list, uint64_t offset)
{
    for (struct listed_part *part = list->parts; part < list->parts + list->count; part++)
        if (!part->is_in_file) {
            part->place.head_offset = offset;
            offset += part_bytes(&part->place) - part->place.body_bytes;
        }
    for (struct listed_part *part = list->parts; part < list->parts + list->count; part++)
        if (!part->is_in_file) {
            part->place.body_offset = offset;
            offset += part->place.body_bytes;
        }
    return offset;
}

/* Completes a commit that has its `start`, its `parity_percent` and the `rolling_offset` so far. */
static bool complete_draft(struct draft *draft, const char *name, gammafs_error *error)
{
    struct part_list *list = draft->list;
    struct commit *commit = &draft->commit;
    const uint64_t data_offset = commit->start + COMMIT_RECORD_BYTES;
    const size_t table_bytes = list->count * sizeof *draft->table;
    commit->data_bytes = place_parts(list, data_offset + table_bytes) - data_offset;
    uint64_t live_bytes = 0;
    for (uint32_t index = 0; index < list->count; index++) {
        struct listed_part *part = &list->parts[index];
        if (part->fresh != NULL && !new_part_seal(part->fresh, &part->place.head_checksum, error))
            return false;
        live_bytes += part_bytes(&part->place);
        draft->table[index] =
            (struct disk_part){.head_offset = htole64(part->place.head_offset),
                               .body_offset = htole64(part->place.body_offset),
                               .body_bytes = htole64(part->place.body_bytes),
                               .chunk_count = htole64(part->place.chunk_count),
                               .head_checksum = htole64(part->place.head_checksum),
                               .head_bytes = htole32(part->place.head_bytes),
                               .kind = htole32(part->place.kind)};
    }
    commit->part_count = list->count;
    commit->table_checksum = XXH3_64bits(draft->table, table_bytes);
    commit_seal_new(commit);
    return list->decoded_bytes <= format_column_limit(live_bytes) ||
           fail(error, GAMMAFS_ERROR_LIMIT,
                "%s: the tables would decode to more than 512 MiB plus 256 times the image; "
                "pack the source as several images",
                name);
}

static bool give_data(void *context, byte_sink sink, void *stream, gammafs_error *error)
{
    const struct draft *draft = context;
    const struct listed_part *const end = draft->list->parts + draft->list->count;
    bool given = sink(stream, (const uint8_t *)draft->table,
                      draft->list->count * sizeof *draft->table, error);
    for (const struct listed_part *part = draft->list->parts; given && part < end; part++)
        if (!part->is_in_file)
            given = part->fresh != NULL
                        ? sink(stream, part->fresh->front.bytes, part->fresh->front.length, error)
                        : container_give_front(part->container, part->number, sink, stream, error);
    for (const struct listed_part *part = draft->list->parts; given && part < end; part++)
        if (!part->is_in_file)
            given = part->fresh != NULL
                        ? spill_drain(&part->fresh->body, sink, stream, error)
                        : container_give_body(part->container, part->number, sink, stream, error);
    return given;
}

bool part_list_write(struct part_list *list, uint32_t parity_percent, struct commit_target target,
                     uint64_t *image_bytes, gammafs_error *error)
{
    struct draft draft = {
        .list = list, .commit = {.start = FIRST_COMMIT_OFFSET, .parity_percent = parity_percent}};
    if (!complete_draft(&draft, target.file.name, error))
        return false;
    *image_bytes = draft.commit.end;
    return commit_write_first(&draft.commit, target, (struct commit_data){give_data, &draft},
                              error);
}

/* A kept part may have come through a scratch image, so it is known by its rank and its head. */
static bool find_in_base(struct listed_part *part, uint32_t rank, const struct image_tables *base)
{
    const bool is_layer = part->place.kind == PART_LAYER;
    if (part->fresh != NULL || rank >= (is_layer ? base->layer_count : base->segment_count))
        return false;
    const struct stored_part *stored = &base->parts[is_layer ? rank : base->layer_count + rank];
    const struct stored_part *kept = &container_tables(part->container)->parts[part->number];
    part->is_in_file = stored->place.head_bytes == kept->place.head_bytes &&
                       memcmp(stored->head, kept->head, kept->place.head_bytes) == 0;
    if (part->is_in_file)
        part->place = stored->place;
    return part->is_in_file;
}

enum flow part_list_append(struct part_list *list, const struct container *base,
                           struct commit_target target, uint64_t *image_bytes, gammafs_error *error)
{
    const struct stored_file *stored = container_file(base);
    const struct commit *newest = &stored->state.newest;
    uint32_t ranks[] = {[PART_LAYER] = 0, [PART_SEGMENT] = 0};
    bool keeps_any = false;
    for (struct listed_part *part = list->parts; part < list->parts + list->count; part++)
        keeps_any |= find_in_base(part, ranks[part->place.kind]++, container_tables(base));
    if (!keeps_any)
        return FLOW_STOP;
    struct draft draft = {.list = list,
                          .commit = {.start = newest->end,
                                     .rolling_offset = newest->rolling_offset,
                                     .parity_percent = newest->parity_percent}};
    if (!complete_draft(&draft, target.file.name, error))
        return FLOW_FAILED;
    *image_bytes = draft.commit.end;
    return commit_append(newest, &draft.commit, stored->has_mended, target,
                         (struct commit_data){give_data, &draft}, error);
}
