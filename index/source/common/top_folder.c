/* Finds an archive's top folder, and keeps track of whether the snapshots have equal paths. */
#include "source/common/top_folder.h"

#include "catalog/rules.h"
#include "source/common/request.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static bool wants_stripping(const struct import_request *request)
{
    return (request->source->flags & GAMMAFS_SOURCE_STRIP_TOP) != 0;
}

/* A Mac keeps the attributes of x in a file ._x: beside x in a tar, and in __MACOSX in a zip. */
static bool is_mac_file(const struct collection *collection, collection_node node)
{
    const gammafs_bytes name = collection_name(collection, node);
    return S_ISREG(collection_attributes(collection, node)->mode) && name.length >= 2 &&
           memcmp(name.bytes, "._", 2) == 0;
}

static bool is_mac_folder(const struct collection *collection, collection_node node)
{
    return S_ISDIR(collection_attributes(collection, node)->mode) &&
           catalog_compare_bytes(collection_name(collection, node), bytes_of("__MACOSX")) == 0;
}

static bool holds_only_mac_files(const struct collection *collection, collection_node node)
{
    bool only =
        S_ISDIR(collection_attributes(collection, node)->mode) || is_mac_file(collection, node);
    for (uint32_t child = collection_first_child(collection, node); only && child != 0;
         child = collection->nodes[child].next_sibling)
        only = holds_only_mac_files(collection, child);
    return only;
}

/* The root's only child apart from a Mac's files, if it is a folder; or COLLECTION_NO_NODE. */
static collection_node find_top(const struct import_request *request)
{
    const struct collection *collection = request->collection;
    collection_node top = COLLECTION_NO_NODE;
    for (uint32_t child = collection_first_child(collection, request->root); child != 0;
         child = collection->nodes[child].next_sibling) {
        if (is_mac_file(collection, child) || is_mac_folder(collection, child))
            continue;
        if (top != COLLECTION_NO_NODE || !S_ISDIR(collection_attributes(collection, child)->mode))
            return COLLECTION_NO_NODE;
        top = child;
    }
    return top;
}

void top_folder_strip(const struct import_request *request, const char *archive)
{
    struct collection *collection = request->collection;
    const collection_node top = wants_stripping(request) ? find_top(request) : COLLECTION_NO_NODE;
    if (top == COLLECTION_NO_NODE)
        return;
    for (uint32_t child = collection_first_child(collection, request->root); child != 0;
         child = collection->nodes[child].next_sibling) {
        const gammafs_bytes name = collection_name(collection, child);
        if (child != top)
            import_report_omission(
                request, holds_only_mac_files(collection, child) ? OMITTED_METADATA : OMITTED_DATA,
                "%s: %.*s, a Mac's entry beside the top folder, is left out", archive,
                (int)name.length, (const char *)name.bytes);
    }
    collection_hoist(collection, request->root, top);
    request->summary->tops.has_stripped = true;
}

/* Records an archive's top folder for the advice. `top` is COLLECTION_NO_NODE if none stays. */
static void note_top(const struct import_request *request, const char *archive, collection_node top)
{
    struct top_folders *tops = &request->summary->tops;
    pthread_mutex_lock(&tops->lock);
    if (top == COLLECTION_NO_NODE) {
        tops->has_none = true;
    } else {
        const gammafs_bytes name = collection_name(request->collection, top);
        const bool is_first = tops->archive[0] == '\0';
        tops->differ |= !is_first && catalog_compare_bytes(name, bytes_of(tops->name)) != 0;
        if (is_first || strcmp(archive, tops->archive) < 0) {
            (void)snprintf(tops->archive, sizeof tops->archive, "%s", archive);
            (void)snprintf(tops->name, sizeof tops->name, "%.*s", (int)name.length,
                           (const char *)name.bytes);
        }
    }
    pthread_mutex_unlock(&tops->lock);
}

collection_node top_folder_unwrap(const struct import_request *request, const char *archive,
                                  gammafs_bytes stem)
{
    if (wants_stripping(request))
        return request->root;
    const collection_node only = collection_only_folder(request->collection, request->root);
    const bool repeats =
        only != COLLECTION_NO_NODE &&
        catalog_compare_bytes(collection_name(request->collection, only), stem) == 0;
    if (!request->is_layer)
        note_top(request, archive, repeats ? COLLECTION_NO_NODE : find_top(request));
    return repeats ? only : request->root;
}

bool top_folders_compare_snapshots(const struct import_request *request, gammafs_error *error)
{
    struct collection *collection = request->collection;
    struct top_folders *tops = &request->summary->tops;
    for (uint32_t child = collection_first_child(collection, request->root); child != 0;
         child = collection->nodes[child].next_sibling)
        tops->has_none |=
            S_ISDIR(collection_attributes(collection, child)->mode) &&
            collection_find(collection, child, bytes_of(tops->name)) == COLLECTION_NO_NODE;
    const uint64_t held = request->held != NULL ? request->held->children : 0;
    for (uint64_t index = 0; index < held && !tops->has_none && !failed(error); index++) {
        struct cursor snapshot;
        gammafs_entry top = GAMMAFS_ROOT;
        tops->has_none = cursor_open_child(&snapshot, request->held, index, error) &&
                         snapshot.is_directory &&
                         !cursor_find_child(&snapshot, bytes_of(tops->name), &top, error);
    }
    return !failed(error);
}

void top_folders_report(const struct import_request *request)
{
    const struct top_folders *tops = &request->summary->tops;
    if (wants_stripping(request) && !tops->has_stripped)
        job_advise(request->job,
                   "--strip-top has no effect: no archive that was opened holds just one folder");
    if (tops->archive[0] != '\0' && (tops->differ || tops->has_none))
        import_advise(request,
                      "%s: its files lie in a folder %s that other snapshots lack, so their paths "
                      "do not line up; --strip-top takes such folders off",
                      tops->archive, tops->name);
}
