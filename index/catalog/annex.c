/* Finds messages and refs in the annex, by the names of the entries that they belong to. */
#include "catalog/annex.h"

#include "catalog/backend_walks.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* A snapshot from git is a child of the root, or of the folder that `add --as` has made. */
    DEEPEST_SNAPSHOT = 2,
    /* About the mean of redis and util-linux. It only steers a search to the index or a scan. */
    USUAL_MESSAGE_BYTES = 256
};

static bool open_top(struct cursor *cursor, const struct catalog *catalog, const char *name,
                     gammafs_error *error)
{
    return cursor_open_annex(cursor, catalog, error) && cursor->children > 0 &&
           cursor_enter(cursor, bytes_of(name), error) && cursor->is_directory;
}

/* Moves from a directory of the annex to the path that `entry` has in the tree. */
static bool follow_entry(struct cursor *cursor, gammafs_entry entry, gammafs_error *error)
{
    struct cursor step;
    gammafs_bytes name;
    bool found = cursor_open(&step, cursor->catalog, GAMMAFS_ROOT, error);
    while (found && step.entry != entry)
        found = step.depth < DEEPEST_SNAPSHOT && cursor_step_towards(&step, entry, error) &&
                cursor_name(&step, &name, error) && cursor_enter(cursor, name, error);
    return found;
}

bool annex_find_messages(const struct catalog *catalog, gammafs_entry entry, struct cursor *found,
                         gammafs_error *error)
{
    return open_top(found, catalog, ANNEX_MESSAGES, error) && follow_entry(found, entry, error);
}

bool annex_has_messages(const struct catalog *catalog, gammafs_error *error)
{
    struct cursor messages;
    return open_top(&messages, catalog, ANNEX_MESSAGES, error) && messages.children > 0;
}

bool annex_find_refs(const struct cursor *folder, struct cursor *refs, gammafs_error *error)
{
    return open_top(refs, folder->catalog, folder->depth == 0 ? ANNEX_REFS : ANNEX_FOLDER_REFS,
                    error) &&
           follow_entry(refs, folder->entry, error) && refs->is_directory;
}

static bool describe_ref(const struct cursor *link, struct stored_ref *ref, gammafs_error *error)
{
    ref->entry = link->entry;
    return (S_ISLNK(cursor_mode(link, error)) ||
            fail_damaged(error, link->catalog->container, "a ref is no symlink")) &&
           cursor_name(link, &ref->name, error) && cursor_link_target(link, &ref->snapshot, error);
}

bool annex_read_ref(const struct cursor *refs, uint64_t index, struct stored_ref *ref,
                    gammafs_error *error)
{
    struct cursor link;
    return cursor_open_child(&link, refs, index, error) && describe_ref(&link, ref, error);
}

bool annex_find_ref(const struct cursor *refs, gammafs_bytes name, struct stored_ref *ref,
                    gammafs_error *error)
{
    struct cursor link = *refs;
    return cursor_enter(&link, name, error) && describe_ref(&link, ref, error);
}

bool annex_follow_ref(const struct cursor *folder, const struct stored_ref *ref,
                      gammafs_entry *snapshot, gammafs_error *error)
{
    return cursor_find_child(folder, ref->snapshot, snapshot, error) ||
           fail_damaged(error, folder->catalog->container, "a ref leads to no snapshot");
}

bool append_git_name(struct buffer *out, gammafs_bytes name, gammafs_error *error)
{
    for (size_t index = 0; index < name.length; index++) {
        const char byte = (char)name.bytes[index];
        if (!(byte == '/' || byte == '%' ? append_text(out, byte == '/' ? "%2F" : "%25", error)
                                         : append_byte(out, byte, error)))
            return false;
    }
    return true;
}

/* ---- What goes with a dropped entry ---- */

/* The first `count` of `entries` are those of the tree, and ascend. */
struct dropping {
    struct numbers *entries;
    size_t count;
};

static bool is_dropped(struct dropping dropping, gammafs_entry entry)
{
    return bsearch(&entry, dropping.entries->values, dropping.count, sizeof entry,
                   numbers_compare) != NULL;
}

static bool drop_refs(struct dropping dropping, const struct cursor *folder, gammafs_error *error)
{
    struct cursor refs;
    if (!annex_find_refs(folder, &refs, error))
        return !failed(error);
    if (is_dropped(dropping, folder->entry))
        return numbers_push(dropping.entries, refs.entry, error);
    struct stored_ref ref;
    gammafs_entry snapshot = GAMMAFS_ROOT;
    for (uint64_t index = 0; index < refs.children && annex_read_ref(&refs, index, &ref, error);
         index++)
        if (folder->is_directory && cursor_find_child(folder, ref.snapshot, &snapshot, error) &&
            is_dropped(dropping, snapshot))
            numbers_push(dropping.entries, ref.entry, error);
    return !failed(error);
}

static bool drop_all_refs(struct dropping dropping, const struct catalog *catalog,
                          gammafs_error *error)
{
    struct cursor root;
    struct cursor folders;
    if (!cursor_open(&root, catalog, GAMMAFS_ROOT, error) || !drop_refs(dropping, &root, error) ||
        !open_top(&folders, catalog, ANNEX_FOLDER_REFS, error))
        return !failed(error);
    for (uint64_t index = 0; index < folders.children && !failed(error); index++) {
        struct cursor refs;
        struct cursor folder = root;
        gammafs_bytes name;
        if (cursor_open_child(&refs, &folders, index, error) && cursor_name(&refs, &name, error) &&
            cursor_enter(&folder, name, error))
            drop_refs(dropping, &folder, error);
    }
    return !failed(error);
}

bool annex_drop_with(const struct catalog *catalog, struct numbers *dropped, gammafs_error *error)
{
    const struct dropping dropping = {dropped, dropped->count};
    if (dropping.count == 0 || !numbers_sort(dropped->values, dropped->count, error))
        return !failed(error);
    struct cursor message;
    for (size_t index = 0; index < dropping.count && !failed(error); index++)
        if (annex_find_messages(catalog, dropped->values[index], &message, error))
            numbers_push(dropped, message.entry, error);
    return !failed(error) && drop_all_refs(dropping, catalog, error);
}

/* ---- Verifying ---- */

static bool verify_refs(const struct cursor *folder, const struct job *job, gammafs_error *error)
{
    struct cursor refs;
    if (!annex_find_refs(folder, &refs, error))
        return !failed(error);
    struct stored_ref ref;
    gammafs_entry snapshot = GAMMAFS_ROOT;
    for (uint64_t index = 0; index < refs.children; index++)
        if (!job_continues(job, error) || !annex_read_ref(&refs, index, &ref, error) ||
            !annex_follow_ref(folder, &ref, &snapshot, error))
            return false;
    return true;
}

/* Opens a child of a directory of the annex, and moves `folder` to its own child of that name. */
static bool enter_both(const struct cursor *directory, uint64_t index, struct cursor *child,
                       struct cursor *folder, gammafs_error *error)
{
    gammafs_bytes name;
    return cursor_open_child(child, directory, index, error) && cursor_name(child, &name, error) &&
           ((cursor_enter(folder, name, error) && folder->is_directory) ||
            fail_damaged(error, folder->catalog->container, "a message or a ref has no snapshot"));
}

static bool verify_messages(const struct cursor *messages, const struct cursor *folder,
                            const struct job *job, gammafs_error *error)
{
    if (!messages->is_directory || folder->depth == DEEPEST_SNAPSHOT)
        return (S_ISREG(cursor_mode(messages, error)) && !failed(error)) ||
               fail_damaged(error, folder->catalog->container, "a message is no file");
    for (uint64_t index = 0; index < messages->children; index++) {
        struct cursor message;
        struct cursor snapshot = *folder;
        if (!job_continues(job, error) ||
            !enter_both(messages, index, &message, &snapshot, error) ||
            !verify_messages(&message, &snapshot, job, error))
            return false;
    }
    return true;
}

bool annex_verify(const struct catalog *catalog, const struct job *job, gammafs_error *error)
{
    struct cursor root;
    struct cursor top;
    if (!cursor_open(&root, catalog, GAMMAFS_ROOT, error) || !verify_refs(&root, job, error) ||
        (open_top(&top, catalog, ANNEX_MESSAGES, error) &&
         !verify_messages(&top, &root, job, error)) ||
        !open_top(&top, catalog, ANNEX_FOLDER_REFS, error))
        return !failed(error);
    for (uint64_t index = 0; index < top.children; index++) {
        struct cursor refs;
        struct cursor folder = root;
        if (!enter_both(&top, index, &refs, &folder, error) || !verify_refs(&folder, job, error))
            return false;
    }
    return true;
}

/* ---- A directory of the annex as a root ---- */

struct catalog *annex_as_catalog(const struct cursor *directory, gammafs_error *error)
{
    const struct catalog *whole = directory->catalog;
    const size_t bytes = sizeof *whole + whole->layer_count * sizeof *whole->layers;
    struct catalog *part = allocate(1, bytes, error);
    if (part == NULL)
        return NULL;
    memcpy(part, whole, bytes);
    const uint64_t entries = directory->end - directory->entry;
    part->tops[TOP_ROOT] = part->tops[TOP_ANNEX] = cursor_slot(directory);
    part->tops[TOP_ROOT].entries = (struct entry_range){GAMMAFS_ROOT, entries};
    part->tops[TOP_ANNEX].entries = (struct entry_range){entries, entries};
    part->summary[SUMMARY_ENTRIES] = entries;
    part->summary[SUMMARY_FILES] = part->summary[SUMMARY_DISTINCT_FILES] = entries - 1;
    part->summary[SUMMARY_BYTES] = entries * USUAL_MESSAGE_BYTES;
    /* To a reader of the part, all other names and contents are those of dropped entries. */
    part->summary[SUMMARY_FLAGS] |= SUMMARY_FLAG_DROPPED;
    return part;
}
