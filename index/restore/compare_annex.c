/* Looks each message and ref of the collection's annex up in that of the image. */
#include "restore/compare_annex.h"

#include "catalog/annex.h"
#include "source/common/request.h"
#include "support/bits.h"

#include <stdio.h>

enum {
    BUFFER_BYTES = 16 << 10 /* nearly every message fits */
};

struct annex_comparison {
    struct collection *collection;
    const gammafs_source *source;
    struct findings *findings;
    struct cursor base;
};

static const gammafs_error difference = {.status = GAMMAFS_ERROR_INPUT};

/* The first child of a directory at the top of the collection's annex, or 0. */
static uint32_t first_below(struct collection *collection, const char *top, collection_node *node)
{
    *node = collection->annex != 0 ? collection_find(collection, collection->annex, bytes_of(top))
                                   : COLLECTION_NO_NODE;
    return *node != COLLECTION_NO_NODE ? collection_first_child(collection, *node) : 0;
}

/* The caller checks `error`. */
static bool is_same_message(const struct annex_comparison *comparison, const struct cursor *message,
                            uint64_t original, gammafs_error *error)
{
    struct content content;
    uint8_t packed[BUFFER_BYTES];
    uint8_t read[BUFFER_BYTES];
    bool is_same = cursor_get_content(message, &content, error) &&
                   content.size == collection_content_size(comparison->collection, original);
    for (uint64_t offset = 0; is_same && offset < content.size; offset += BUFFER_BYTES) {
        const size_t length = minimum(BUFFER_BYTES, content.size - offset);
        is_same = content_read(comparison->findings->image->contents, &content, offset, length,
                               packed, error) &&
                  collection_read_content(comparison->collection, original, offset, length, read,
                                          error) &&
                  memcmp(packed, read, length) == 0;
    }
    return is_same;
}

/* A snapshot that the image lacks has been reported with the tree. */
static bool compare_message(const struct annex_comparison *comparison, collection_node node,
                            gammafs_error *error)
{
    const struct collection *collection = comparison->collection;
    struct cursor snapshot = comparison->base;
    struct cursor message;
    /* `add --as` makes a single revision the folder itself. */
    if (cursor_commit(&snapshot, error).bytes == NULL &&
        !cursor_enter(&snapshot, collection_name(collection, node), error))
        return !failed(error);
    const char *what = NULL;
    if (!annex_find_messages(snapshot.catalog, snapshot.entry, &message, error))
        what = source_asks_for_messages(comparison->source) ? "the image lacks its message" : NULL;
    else if (!is_same_message(comparison, &message,
                              collection_attributes(collection, node)->content, error))
        what = "the commit's message differs";
    if (what != NULL && !failed(error))
        findings_add(comparison->findings, snapshot.entry, what, &difference);
    return !failed(error);
}

static void report_ref(const struct annex_comparison *comparison, gammafs_bytes name,
                       gammafs_bytes packed, gammafs_bytes original)
{
    char what[4 * GAMMAFS_MAX_NAME];
    (void)snprintf(what, sizeof what, "the ref %.*s is %.*s in the image and %.*s in the source",
                   (int)name.length, (const char *)name.bytes, (int)packed.length,
                   (const char *)packed.bytes, (int)original.length, (const char *)original.bytes);
    findings_add(comparison->findings, comparison->base.entry, what, &difference);
}

static bool compare_refs(const struct annex_comparison *comparison, gammafs_error *error)
{
    struct collection *collection = comparison->collection;
    const gammafs_bytes absent = bytes_of("absent");
    struct cursor refs;
    struct stored_ref ref;
    collection_node originals = 0;
    const bool has_refs = annex_find_refs(&comparison->base, &refs, error);
    for (uint32_t node = first_below(collection, ANNEX_REFS, &originals);
         node != 0 && !failed(error); node = collection->nodes[node].next_sibling) {
        const gammafs_bytes name = collection_name(collection, node);
        const gammafs_bytes original = collection_attributes(collection, node)->link_target;
        const gammafs_bytes packed =
            has_refs && annex_find_ref(&refs, name, &ref, error) ? ref.snapshot : absent;
        if (!failed(error) && catalog_compare_bytes(packed, original) != 0)
            report_ref(comparison, name, packed, original);
    }
    for (uint64_t index = 0; has_refs && index < refs.children && !failed(error); index++)
        if (annex_read_ref(&refs, index, &ref, error) &&
            (originals == COLLECTION_NO_NODE ||
             collection_find(collection, originals, ref.name) == COLLECTION_NO_NODE))
            report_ref(comparison, ref.name, ref.snapshot, absent);
    return !failed(error);
}

bool compare_annex(struct collection *collection, const gammafs_source *source, gammafs_entry base,
                   struct findings *findings, gammafs_error *error)
{
    struct annex_comparison comparison = {collection, source, findings, {0}};
    collection_node messages = 0;
    bool going = cursor_open(&comparison.base, findings->image->catalog, base, error);
    for (uint32_t node = first_below(collection, ANNEX_MESSAGES, &messages); going && node != 0;
         node = collection->nodes[node].next_sibling)
        going = job_continues(findings->job, error) && compare_message(&comparison, node, error);
    /* Other selections keep refs only as a convenience, and stay equal when a tag is made. */
    return going && (!source_takes_all_refs(source) || compare_refs(&comparison, error));
}
