/* Asks for trees breadth first, so git always has requests waiting. A batch's `ids` are the queue.
 */
#include "source/git/read_ahead.h"

enum {
    /* Trees that fill this are so large that a round trip for each hardly counts. */
    MAX_HELD_BYTES = 16 << 20
};

static struct buffer held_tree(const struct git_tree_batch *batch, uint64_t index)
{
    const size_t start = index == 0 ? 0 : batch->ends.values[index - 1];
    const size_t length = batch->ends.values[index] - start;
    return (struct buffer){.bytes = length > 0 ? batch->objects.bytes + start : NULL,
                           .length = length};
}

static bool ask(struct git_read_ahead *ahead, struct git_tree_batch *batch, const struct git_id *id,
                gammafs_error *error)
{
    const uint64_t count = interner_count(&ahead->asked);
    uint64_t number = 0;
    return interner_add(&ahead->asked, id, sizeof *id, &number, error) &&
           (number < count || (interner_add(&batch->ids, id, sizeof *id, &number, error) &&
                               git_reader_request_next(ahead->reader, id, error)));
}

/*
 * Asks for the subtrees of the last tree that is held. The tree before it is mostly an earlier
 * version, so only the entries in which the two differ are looked at.
 */
static bool ask_for_subtrees(struct git_read_ahead *ahead, struct git_tree_batch *batch,
                             bool *is_stopped, gammafs_error *error)
{
    const struct buffer tree = held_tree(batch, batch->ends.count - 1);
    const struct buffer before =
        batch->ends.count > 1 ? held_tree(batch, batch->ends.count - 2) : (struct buffer){0};
    struct git_tree_difference difference = {&ahead->reader->repository->format, &before, &tree, 0,
                                             0};
    struct git_entry entry;
    enum git_change change = git_tree_next_change(&difference, &entry);
    for (; change == GIT_CHANGE_ADDED || change == GIT_CHANGE_REMOVED;
         change = git_tree_next_change(&difference, &entry))
        if (change == GIT_CHANGE_ADDED && entry.mode == GIT_MODE_TREE &&
            !ask(ahead, batch, &entry.id, error))
            return false;
    *is_stopped = change == GIT_CHANGE_MALFORMED;
    return true;
}

static bool hold_next(struct git_read_ahead *ahead, struct git_tree_batch *batch, bool *is_stopped,
                      gammafs_error *error)
{
    struct git_reader *reader = ahead->reader;
    struct git_id id;
    memcpy(&id, interner_get(&batch->ids, batch->ends.count).bytes, sizeof id);
    gammafs_error cause = {0};
    const bool is_open = git_reader_open(reader, &id, GIT_TYPE_TREE, "a tree", &cause);
    *is_stopped = true;
    if (is_open && reader->size > MAX_HELD_BYTES - batch->objects.length)
        return true;
    /* Damage is reported when the tree is wanted: only then is its path known. */
    if (!is_open || !git_reader_load(reader, &cause)) {
        if (cause.status != GAMMAFS_ERROR_INPUT)
            *error = cause;
        return cause.status == GAMMAFS_ERROR_INPUT;
    }
    return append_bytes(&batch->objects, reader->content.bytes, reader->content.length, error) &&
           numbers_push(&batch->ends, batch->objects.length, error) &&
           ask_for_subtrees(ahead, batch, is_stopped, error);
}

bool git_read_ahead_fill(struct git_read_ahead *ahead, const struct git_id *roots, size_t count,
                         struct git_tree_batch *batch, gammafs_error *error)
{
    interner_free(&batch->ids);
    batch->ends.count = batch->objects.length = 0;
    for (size_t index = 0; index < count; index++)
        if (!ask(ahead, batch, &roots[index], error))
            return false;
    bool is_stopped = false;
    while (!is_stopped && batch->ends.count < interner_count(&batch->ids))
        if (!hold_next(ahead, batch, &is_stopped, error))
            return false;
    /* The answers that are still to come are not wanted. The next request starts another git. */
    if (is_stopped)
        git_reader_close(ahead->reader);
    return true;
}

bool git_tree_batch_find(const struct git_tree_batch *batch, const struct git_id *id,
                         struct buffer *tree)
{
    const uint64_t number = interner_find(&batch->ids, id, sizeof *id);
    if (number < batch->ends.count)
        *tree = held_tree(batch, number);
    return number < batch->ends.count;
}

void git_tree_batch_free(struct git_tree_batch *batch)
{
    interner_free(&batch->ids);
    buffer_free(&batch->objects);
    numbers_free(&batch->ends);
}
