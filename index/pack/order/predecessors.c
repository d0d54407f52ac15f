/* Looks a new content's path up in the snapshots whose names lie nearest to that of its own. */
#include "pack/order/predecessors.h"

#include "catalog/cursor.h"
#include "catalog/rules.h"
#include "support/bits.h"

enum {
    /* Not measured: enough for several series in one image whose names start with the date. */
    EARLIER_SNAPSHOTS = 16,
    LATER_SNAPSHOTS = 4
};

/* The snapshots of the base beside a new one, in the order in which they are asked. */
struct neighbours {
    uint64_t name; /* 1 plus the rank of the new snapshot's name, or 0 */
    struct cursor snapshots[EARLIER_SNAPSHOTS + LATER_SNAPSHOTS];
    size_t count;
};

static uint64_t count_earlier(const struct cursor *root, gammafs_bytes name, gammafs_error *error)
{
    uint64_t low = 0;
    for (uint64_t high = root->children; low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        struct cursor child;
        gammafs_bytes other;
        if (!cursor_open_child(&child, root, middle, error) || !cursor_name(&child, &other, error))
            return 0;
        if (catalog_compare_names(other, name) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool find_neighbours(const struct cursor *root, gammafs_bytes name,
                            struct neighbours *neighbours, gammafs_error *error)
{
    const uint64_t place = count_earlier(root, name, error);
    const uint64_t earlier = minimum(place, EARLIER_SNAPSHOTS);
    neighbours->count = earlier + minimum(root->children - place, LATER_SNAPSHOTS);
    for (uint64_t index = 0; index < neighbours->count && !failed(error); index++)
        cursor_open_child(&neighbours->snapshots[index], root,
                          index < earlier ? place - 1 - index : place + index - earlier, error);
    return !failed(error);
}

/* The content at a path, whose names stand in `ranks` from the last to the first. */
static uint64_t content_below(const struct numbering *numbering, struct cursor cursor,
                              const struct numbers *ranks, gammafs_error *error)
{
    for (size_t index = ranks->count; index-- > 0;) {
        const gammafs_bytes name = numbering_name(numbering, ranks->values[index]);
        gammafs_entry child = GAMMAFS_ROOT;
        if (!cursor.is_directory || !cursor_find_child(&cursor, name, &child, error) ||
            !cursor_step_towards(&cursor, child, error))
            return CONTENT_NONE;
    }
    return cursor_content(&cursor, error);
}

static bool find_predecessor(const struct numbering *numbering, const struct neighbours *neighbours,
                             struct new_content *content, struct numbers *ranks,
                             gammafs_error *error)
{
    ranks->count = 0;
    for (uint32_t path = content->path; path != 0; path = numbering_path(numbering, path).parent)
        if (!numbers_push(ranks, numbering_path(numbering, path).name, error))
            return false;
    for (size_t index = 0; index < neighbours->count && content->predecessor == CONTENT_NONE;
         index++)
        content->predecessor = content_below(numbering, neighbours->snapshots[index], ranks, error);
    return !failed(error);
}

bool predecessors_find(const struct catalog *base, struct numbering *numbering,
                       const struct job *job, gammafs_error *error)
{
    struct cursor root;
    struct neighbours neighbours = {0};
    struct numbers ranks = {0};
    bool going = cursor_open(&root, base, GAMMAFS_ROOT, error);
    for (size_t index = 0; going && index < numbering->contents.count; index++) {
        const uint64_t spooled = numbering->contents.values[index];
        struct new_content *content = numbering_new_content(numbering, spooled);
        going = job_continues(job, error) &&
                (neighbours.name == content->snapshot + UINT64_C(1) ||
                 find_neighbours(&root, numbering_name(numbering, content->snapshot), &neighbours,
                                 error)) &&
                find_predecessor(numbering, &neighbours, content, &ranks, error);
        neighbours.name = content->snapshot + UINT64_C(1);
        if (content->predecessor != CONTENT_NONE && content->path != 0 && !content->is_version) {
            content->is_version = true;
            numbering->version_bytes += numbering_text_bytes(numbering, index, index + 1);
        }
    }
    numbers_free(&ranks);
    return going;
}
