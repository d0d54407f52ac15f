/* Puts into the collection's annex the messages and the refs that the image lacks. */
#include "source/git/annex.h"

#include "catalog/annex.h"
#include "catalog/snapshots.h"
#include "image/image.h"

#include <inttypes.h>
#include <sys/stat.h>

#define HEAD "HEAD"

/* Moves `*node` to its subdirectory of this name, which is made if need be. */
static bool enter_directory(struct collection *collection, const char *name, collection_node *node,
                            gammafs_error *error)
{
    const struct attributes directory = {.mode = S_IFDIR | 0755};
    const collection_node parent = *node;
    *node = collection_find(collection, parent, bytes_of(name));
    return *node != COLLECTION_NO_NODE ||
           collection_put(collection, parent, bytes_of(name), &directory, node, error);
}

/* Gives the directory below `top` that belongs to the request's root. */
static bool open_directory(const struct import_request *request, const char *top,
                           collection_node *node, gammafs_error *error)
{
    if (request->annex_edit != NULL)
        request->annex_edit->is_changed = true;
    return collection_annex(request->collection, node, error) &&
           enter_directory(request->collection, top, node, error) &&
           (request->root_name == NULL ||
            enter_directory(request->collection, request->root_name, node, error));
}

/* ---- Messages ---- */

static bool list_held_messages(struct git_annex *annex, const struct cursor *folder,
                               gammafs_error *error)
{
    struct cursor directory;
    struct snapshots messages = {0};
    if (annex_find_messages(folder->catalog, folder->entry, &directory, error))
        snapshots_list(folder->catalog, directory.entry, &messages, error);
    for (size_t index = 0; index < messages.count && !failed(error); index++) {
        const gammafs_bytes name = messages.items[index].name;
        interner_number(&annex->held_messages, name.bytes, name.length, error);
    }
    snapshots_free(&messages);
    return !failed(error);
}

/*
 * A history that is new to the image takes its messages. One that was packed without them gets them
 * only on request, because an `add` that finds no new commit must leave the image as it is.
 */
static bool starts_history(const struct import_request *request)
{
    return source_has_histories(request->source) && request->compared == NULL &&
           !request->is_text_given && (request->held == NULL || request->held->children == 0);
}

bool git_annex_start(struct git_annex *annex, const struct import_request *request,
                     gammafs_error *error)
{
    const struct catalog *image = request->compared != NULL     ? request->compared->catalog
                                  : request->annex_edit != NULL ? request->annex_edit->base
                                                                : NULL;
    *annex = (struct git_annex){
        .request = request,
        .keeps_messages = source_asks_for_messages(request->source) || starts_history(request) ||
                          (image != NULL && annex_has_messages(image, error))};
    return !failed(error) && (!annex->keeps_messages || request->held == NULL ||
                              list_held_messages(annex, request->held, error));
}

void git_annex_free(struct git_annex *annex)
{
    interner_free(&annex->held_messages);
    dictionary_free(&annex->refs);
    buffer_free(&annex->targets);
    buffer_free(&annex->text);
}

bool git_annex_wants_message(const struct git_annex *annex, gammafs_bytes folder)
{
    return annex->keeps_messages &&
           interner_find(&annex->held_messages, folder.bytes, folder.length) == INTERNER_ABSENT;
}

bool git_annex_put_message(struct git_annex *annex, const char *folder,
                           const struct git_reader *reader, gammafs_error *error)
{
    if (reader->type != GIT_TYPE_COMMIT || !git_annex_wants_message(annex, bytes_of(folder)))
        return true;
    struct collection *collection = annex->request->collection;
    struct attributes file = {.mode = S_IFREG | 0644};
    collection_node messages = 0;
    const gammafs_bytes message = git_commit_message(&reader->content, &annex->text, error);
    return !failed(error) &&
           spool_store_bytes(collection->spool, message.bytes, message.length, NULL, &file.content,
                             error) &&
           open_directory(annex->request, ANNEX_MESSAGES, &messages, error) &&
           collection_put(collection, messages, bytes_of(folder), &file, NULL, error);
}

void git_annex_hoist(struct collection *collection, const char *name)
{
    collection_node node = collection->annex != 0 ? collection->annex : COLLECTION_NO_NODE;
    const char *const path[] = {ANNEX_MESSAGES, name};
    for (size_t index = 0; index < sizeof path / sizeof *path && node != COLLECTION_NO_NODE;
         index++)
        node = collection_find(collection, node, bytes_of(path[index]));
    if (node != COLLECTION_NO_NODE)
        collection_hoist(collection, node, collection_only_child(collection, node));
}

/* ---- Refs ---- */

bool git_annex_note_ref(struct git_annex *annex, const char *name, const char *folder,
                        gammafs_error *error)
{
    const struct import_request *request = annex->request;
    struct buffer *stored = &annex->text;
    stored->length = 0;
    if (!append_git_name(stored, bytes_of(name), error))
        return false;
    if (stored->length <= GAMMAFS_MAX_NAME)
        return dictionary_add(&annex->refs, stored->bytes, stored->length, annex->targets.length,
                              error) &&
               append_bytes(&annex->targets, folder, strlen(folder) + 1, error);
    if (source_takes_all_refs(request->source))
        import_report_omission(request, OMITTED_METADATA,
                               "%s: the ref %s is left out, since a name is at most %d bytes; its "
                               "commits are kept",
                               request->source->path, name, GAMMAFS_MAX_NAME);
    return true;
}

static bool find_held_refs(const struct git_annex *annex, struct cursor *refs, gammafs_error *error)
{
    const struct cursor *folder = annex->request->held;
    return folder != NULL && annex_find_refs(folder, refs, error);
}

bool git_annex_holds_refs(const struct git_annex *annex, gammafs_error *error)
{
    struct cursor refs;
    return find_held_refs(annex, &refs, error);
}

struct ref_changes {
    struct git_annex *annex;
    struct cursor held; /* has no children if the image has no refs */
    uint64_t added;
    uint64_t moved;
    uint64_t deleted;
};

static bool open_refs(const struct import_request *request, collection_node *refs,
                      gammafs_error *error)
{
    return open_directory(request, request->root_name == NULL ? ANNEX_REFS : ANNEX_FOLDER_REFS,
                          refs, error);
}

static bool put_ref(struct ref_changes *changes, gammafs_bytes name, const char *folder,
                    bool replaces, gammafs_error *error)
{
    const struct import_request *request = changes->annex->request;
    const struct attributes link = {
        .mode = S_IFLNK | 0777, .content = CONTENT_NONE, .link_target = bytes_of(folder)};
    struct stored_ref held;
    const bool is_held =
        changes->held.children > 0 && annex_find_ref(&changes->held, name, &held, error);
    if (failed(error) || *folder == '\0' ||
        (is_held && (!replaces || catalog_compare_bytes(held.snapshot, link.link_target) == 0)))
        return !failed(error);
    changes->moved += is_held;
    changes->added += !is_held;
    collection_node refs = 0;
    return open_refs(request, &refs, error) &&
           collection_put(request->collection, refs, name, &link, NULL, error);
}

/* An `add` that changes the settings has loaded the whole annex into the collection. */
static bool delete_ref(struct ref_changes *changes, const struct stored_ref *ref,
                       gammafs_error *error)
{
    const struct import_request *request = changes->annex->request;
    collection_node refs = 0;
    if (!open_refs(request, &refs, error))
        return false;
    const collection_node loaded = collection_find(request->collection, refs, ref->name);
    if (loaded != COLLECTION_NO_NODE)
        collection_remove(request->collection, loaded);
    changes->deleted++;
    return numbers_push(request->annex_edit->dropped, ref->entry, error);
}

bool git_annex_move_refs(struct git_annex *annex, const char *spare_head, gammafs_error *error)
{
    const struct import_request *request = annex->request;
    const struct dictionary *noted = &annex->refs;
    const char *targets = (const char *)annex->targets.bytes;
    struct ref_changes changes = {.annex = annex};
    if (!find_held_refs(annex, &changes.held, error))
        changes.held.children = 0;
    const uint64_t head = dictionary_find(noted, HEAD, strlen(HEAD), UINT64_MAX);
    if (spare_head != NULL && (head == UINT64_MAX || targets[head] == '\0'))
        put_ref(&changes, bytes_of(HEAD), spare_head, false, error);
    for (size_t index = 0; index < noted->values.count && !failed(error); index++)
        put_ref(&changes, interner_get(&noted->keys, index), targets + noted->values.values[index],
                true, error);
    if (!source_takes_all_refs(request->source))
        return !failed(error);
    struct stored_ref ref;
    for (uint64_t index = 0; index < changes.held.children && !failed(error); index++)
        if (annex_read_ref(&changes.held, index, &ref, error) &&
            interner_find(&noted->keys, ref.name.bytes, ref.name.length) == INTERNER_ABSENT)
            delete_ref(&changes, &ref, error);
    if (!failed(error) && changes.held.children > 0 &&
        changes.added + changes.moved + changes.deleted > 0)
        import_advise(request, "%s: refs: %" PRIu64 " new, %" PRIu64 " moved, %" PRIu64 " deleted",
                      request->source->path, changes.added, changes.moved, changes.deleted);
    return !failed(error);
}
