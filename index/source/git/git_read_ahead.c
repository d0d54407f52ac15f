/* Goes breadth first, so that git always has requests waiting. `asked` is the queue. */
#include "source/git/git_read_ahead.h"

#include "source/git/git_trees.h"

#include <stdlib.h>

enum {
    /* Trees that fill this are so large that a round trip for each hardly counts. */
    MAX_HELD_BYTES = 16 << 20
};

static struct buffer held_tree(const struct git_read_ahead *ahead, uint64_t index)
{
    const size_t start = index == 0 ? 0 : ahead->ends[index - 1];
    const size_t length = ahead->ends[index] - start;
    return (struct buffer){.bytes = length > 0 ? ahead->objects.bytes + start : NULL,
                           .length = length};
}

static bool ask(struct git_read_ahead *ahead, struct git_reader *reader, const struct git_id *id,
                gammafs_error *error)
{
    const uint64_t count = interner_count(&ahead->asked);
    uint64_t number = 0;
    return interner_add(&ahead->asked, id, sizeof *id, &number, error) &&
           (number < count || git_reader_request_next(reader, id, error));
}

/* The tree before is mostly an earlier version, and what the two share was asked for already. */
static bool ask_for_subtrees(struct git_read_ahead *ahead, struct git_reader *reader,
                             bool *is_stopped, gammafs_error *error)
{
    const struct buffer tree = held_tree(ahead, ahead->count - 1);
    const struct buffer before =
        ahead->count > 1 ? held_tree(ahead, ahead->count - 2) : (struct buffer){0};
    struct git_tree_difference difference = {&reader->repository->format, &before, &tree, 0, 0};
    struct git_entry entry;
    enum git_change change = git_tree_next_change(&difference, &entry);
    for (; change == GIT_CHANGE_ADDED || change == GIT_CHANGE_REMOVED;
         change = git_tree_next_change(&difference, &entry))
        if (change == GIT_CHANGE_ADDED && entry.mode == GIT_MODE_TREE &&
            !ask(ahead, reader, &entry.id, error))
            return false;
    *is_stopped = change == GIT_CHANGE_MALFORMED;
    return true;
}

static bool hold_next(struct git_read_ahead *ahead, struct git_reader *reader, bool *is_stopped,
                      gammafs_error *error)
{
    struct git_id id;
    memcpy(&id, interner_get(&ahead->asked, ahead->first + ahead->count).bytes, sizeof id);
    gammafs_error cause = {0};
    const bool is_open = git_reader_open(reader, &id, GIT_TYPE_TREE, "a tree", &cause);
    *is_stopped = true;
    if (is_open && reader->size > MAX_HELD_BYTES - ahead->objects.length)
        return true;
    /* Damage is reported when the tree is wanted: only then is its path known. */
    if (!is_open || !git_reader_load(reader, &cause)) {
        if (cause.status != GAMMAFS_ERROR_INPUT)
            *error = cause;
        return cause.status == GAMMAFS_ERROR_INPUT;
    }
    if (!reserve(&ahead->ends, &ahead->capacity, ahead->count + 1, sizeof *ahead->ends, error) ||
        !buffer_append(&ahead->objects, reader->content.bytes, reader->content.length, error))
        return false;
    ahead->ends[ahead->count++] = ahead->objects.length;
    return ask_for_subtrees(ahead, reader, is_stopped, error);
}

bool git_read_ahead_fill(struct git_read_ahead *ahead, struct git_reader *reader,
                         const struct git_id *roots, size_t count, gammafs_error *error)
{
    ahead->first = interner_count(&ahead->asked);
    ahead->count = ahead->objects.length = 0;
    for (size_t index = 0; index < count; index++)
        if (!ask(ahead, reader, &roots[index], error))
            return false;
    bool is_stopped = false;
    while (!is_stopped && ahead->first + ahead->count < interner_count(&ahead->asked))
        if (!hold_next(ahead, reader, &is_stopped, error))
            return false;
    /* The answers that are still to come are not wanted. The next request starts another git. */
    if (is_stopped)
        git_reader_close(reader);
    return true;
}

bool git_read_ahead_get(const struct git_read_ahead *ahead, struct git_reader *reader,
                        const struct git_id *id, const char *label, struct buffer *tree,
                        gammafs_error *error)
{
    const uint64_t number = interner_find(&ahead->asked, id, sizeof *id);
    if (number >= ahead->first && number < ahead->first + ahead->count) {
        *tree = held_tree(ahead, number - ahead->first);
        return true;
    }
    if (!git_reader_fetch(reader, id, label, error))
        return false;
    *tree = reader->content;
    return git_reader_expect(reader, GIT_TYPE_TREE, label, error);
}

uint64_t git_read_ahead_bytes(const struct git_read_ahead *ahead)
{
    return interner_bytes(&ahead->asked);
}

void git_read_ahead_free(struct git_read_ahead *ahead)
{
    interner_free(&ahead->asked);
    buffer_free(&ahead->objects);
    free(ahead->ends);
    *ahead = (struct git_read_ahead){0};
}
