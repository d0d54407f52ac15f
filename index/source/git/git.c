/*
 * Reads the revisions, then their distinct trees, then the distinct blobs on all threads. Only then
 * are the content numbers known, so the trees are copied into the collection last. Each revision's
 * folder is an anchor, whose children are a shared tree.
 */
#include "source/git/git.h"

#include "catalog/rules.h"
#include "format/catalog.h"
#include "source/common/names.h"
#include "source/git/held_blobs.h"
#include "source/git/objects.h"
#include "source/git/omissions.h"
#include "source/git/revisions.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

/* The bytes that the later stages of a pack hold for each row, commit and content, rounded up. */
enum {
    ROW_BYTES = 256,        /* in the collection, the numbering and the columns */
    COMMIT_ROW_BYTES = 768, /* with its attributes, and their copy among the values */
    CONTENT_BYTES = 160     /* in the spool and the layout of the text */
};

enum {
    BATCH_REVISIONS = 64
};

struct git_import {
    const struct import_request *request;
    struct git_repository repository;
    struct git_reader reader; /* of tags and trees */
    struct git_revisions revisions;
    struct git_listings listings;
    uint64_t asked_bytes; /* the memory of the reading ahead, which runs on another thread */
    uint32_t *pieces;     /* for each piece of the listings, its number in the collection */
};

/*
 * Refuses a whole history that will not fit in memory if `rows` of its entries get nodes of their
 * own. Other selections never fail for the budget, and `verify` has no budget.
 */
static bool check_memory(const struct git_import *importer, uint64_t rows, gammafs_error *error)
{
    const struct import_request *request = importer->request;
    const struct collection *collection = request->collection;
    const struct git_listings *listings = &importer->listings;
    if (!source_has_histories(request->source) || request->compared != NULL)
        return true;
    /* Pieces are held twice: while they are copied, and while they become columns. */
    const uint64_t bytes =
        git_listings_bytes(listings) + importer->asked_bytes +
        shared_trees_bytes(&listings->trees) + 2 * shared_trees_bytes(&collection->trees) +
        interner_bytes(&collection->names) +
        (collection_node_count(collection) + rows) * ROW_BYTES +
        importer->revisions.count * (COMMIT_ROW_BYTES + sizeof(struct git_revision)) +
        (spool_count(collection->spool) + interner_count(&listings->blobs.keys)) * CONTENT_BYTES;
    return bytes <= request->job->memory ||
           fail(error, GAMMAFS_ERROR_MEMORY,
                "%s: the trees of %zu commits do not fit in --memory; give it more",
                request->source->path, importer->revisions.count);
}

/* ---- Trees ---- */

/* In each round, one thread reads the batch of that number, and another lists the one before. */
struct tree_rounds {
    struct git_import *importer;
    struct git_read_ahead ahead;
    struct git_tree_batch batches[2];
    size_t round;
};

static bool read_batch(struct tree_rounds *rounds, gammafs_error *error)
{
    const struct git_revisions *revisions = &rounds->importer->revisions;
    struct git_id roots[BATCH_REVISIONS];
    const size_t first = rounds->round * BATCH_REVISIONS;
    const size_t count = minimum(revisions->count - first, BATCH_REVISIONS);
    for (size_t index = 0; index < count; index++)
        roots[index] = revisions->items[first + index].tree;
    return git_read_ahead_fill(&rounds->ahead, roots, count, &rounds->batches[rounds->round % 2],
                               error);
}

static bool list_batch(const struct tree_rounds *rounds, gammafs_error *error)
{
    struct git_import *importer = rounds->importer;
    const struct import_request *request = importer->request;
    const struct git_revisions *revisions = &importer->revisions;
    const size_t end = minimum(rounds->round * BATCH_REVISIONS, revisions->count);
    importer->listings.batch = &rounds->batches[(rounds->round - 1) % 2];
    for (size_t index = (rounds->round - 1) * BATCH_REVISIONS; index < end; index++) {
        struct git_revision *revision = &revisions->items[index];
        job_progress(request->job, "listing", index, revisions->count);
        if (import_has_name(request, bytes_of(revision->folder), error) || failed(error))
            return fail(error, GAMMAFS_ERROR_EXISTS, "%s: the image has a folder %s already",
                        request->source->path, revision->folder);
        if (!git_listings_read(&importer->listings, revision->folder, &revision->tree,
                               &revision->listing, error) ||
            !check_memory(importer, 0, error))
            return false;
    }
    return true;
}

static bool round_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    return task == 0 ? read_batch(context, error) : list_batch(context, error);
}

static bool read_trees(struct git_import *importer, gammafs_error *error)
{
    struct tree_rounds rounds = {.importer = importer, .ahead.reader = &importer->reader};
    const uint64_t batches = divide_up(importer->revisions.count, BATCH_REVISIONS);
    bool going = read_batch(&rounds, error);
    while (going && ++rounds.round < batches) {
        going = job_run(importer->request->job, 2, round_task, &rounds, error);
        importer->asked_bytes = interner_bytes(&rounds.ahead.asked);
    }
    going = going && list_batch(&rounds, error);
    importer->listings.batch = NULL;
    importer->asked_bytes = 0;
    interner_free(&rounds.ahead.asked);
    git_tree_batch_free(&rounds.batches[0]);
    git_tree_batch_free(&rounds.batches[1]);
    return going;
}

/* ---- Into the collection ---- */

/* Turns a slot of the listings into one of the collection. */
static bool resolve_slot(const struct git_import *importer, struct tree_slot *slot,
                         gammafs_error *error)
{
    struct shared_trees *trees = &importer->request->collection->trees;
    if (slot_has_piece(slot->kind)) {
        slot->target = importer->pieces[slot->target];
        return true;
    }
    if (slot->target == 0) {
        slot->kind = SLOT_DIRECTORY;
        return shared_trees_add_piece(trees, (struct tree_slots){0}, &slot->target, error);
    }
    const struct git_blob *blob = &importer->listings.blobs.items[slot->target - 1];
    uint64_t number = blob->content + 1;
    if (slot->kind == SLOT_SYMLINK) {
        const gammafs_bytes target = {blob->target.bytes, blob->target.length};
        if (!catalog_is_string(target, CATALOG_MAX_TARGET))
            return fail(error, GAMMAFS_ERROR_LIMIT,
                        "%s: %s: a symlink's target must have 1 to %d bytes, and no NUL",
                        importer->request->source->path, blob->path, CATALOG_MAX_TARGET);
        if (!interner_add(&trees->values, target.bytes, target.length, &number, error))
            return false;
    }
    slot->target = (uint32_t)number;
    return true;
}

static bool copy_pieces(struct git_import *importer, gammafs_error *error)
{
    const struct shared_trees *read = &importer->listings.trees;
    importer->pieces = allocate(shared_trees_count(read), sizeof *importer->pieces, error);
    bool going = importer->pieces != NULL;
    for (uint64_t piece = 0; going && piece < shared_trees_count(read); piece++) {
        const struct tree_slots slots = shared_trees_slots(read, piece);
        for (size_t index = 0; going && index < slots.count; index++)
            going = resolve_slot(importer, &slots.items[index], error);
        going = going && shared_trees_add_piece(&importer->request->collection->trees, slots,
                                                &importer->pieces[piece], error);
    }
    shared_trees_free(&importer->listings.trees);
    return going;
}

/*
 * Adds the revisions' folders. The root takes the time of the latest commit, unless it holds
 * unrelated snapshots too.
 */
static bool place_revisions(const struct git_import *importer, gammafs_error *error)
{
    const struct import_request *request = importer->request;
    const bool is_shared = request->held != NULL && request->held->children > 0;
    struct attributes root = *collection_attributes(request->collection, request->root);
    if (!is_shared)
        root = (struct attributes){.mode = S_IFDIR | 0755};
    for (size_t index = 0; index < importer->revisions.count; index++) {
        const struct git_revision *revision = &importer->revisions.items[index];
        struct xattr xattrs[GIT_COMMIT_MAX_XATTRS];
        const struct attributes attributes = {
            .mode = S_IFDIR | 0755,
            .mtime_seconds = revision->time,
            .tree = importer->pieces[revision->listing.piece] + 1,
            .xattrs = xattrs,
            .xattr_count = revision->description != NULL
                               ? git_commit_xattrs(revision->description, xattrs)
                               : 0};
        if (!collection_put(request->collection, request->root, bytes_of(revision->folder),
                            &attributes, NULL, error))
            return false;
        if (revision->time > root.mtime_seconds) {
            root.mtime_seconds = revision->time;
            root.mtime_nanoseconds = 0;
        }
    }
    return (is_shared && !importer->revisions.continues_image) ||
           collection_update(request->collection, request->root, &root, error);
}

/*
 * Whether every entry needs a node of its own: for --unpack, and for --decompress if some symlink
 * may have to follow a renamed file.
 */
static bool needs_rows(const struct git_import *importer)
{
    const gammafs_source *source = importer->request->source;
    const struct git_blobs *blobs = &importer->listings.blobs;
    for (uint64_t number = 0; source->decompress && number < interner_count(&blobs->keys);
         number++) {
        const gammafs_bytes target = buffer_bytes(&blobs->items[number].target);
        if (target.length > 0 && source_name_stem(target).length != target.length)
            return true;
    }
    return source->unpack;
}

static bool open_anchors(const struct git_import *importer, collection_node first,
                         gammafs_error *error)
{
    const struct import_request *request = importer->request;
    uint64_t rows = 0;
    for (size_t index = 0; index < importer->revisions.count && rows <= CATALOG_MAX_ROWS; index++) {
        const uint32_t piece = importer->pieces[importer->revisions.items[index].listing.piece];
        rows += request->collection->trees.extents[piece].entries;
    }
    if (rows > CATALOG_MAX_ROWS)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "%s: its revisions hold more than %d entries, too many to unpack",
                    request->source->path, CATALOG_MAX_ROWS);
    bool going = check_memory(importer, rows, error);
    for (collection_node node = first; going && node < collection_node_count(request->collection);
         node++)
        going = job_continues(request->job, error) &&
                collection_open_anchor(request->collection, node, error);
    return going;
}

static bool read_revisions(struct git_import *importer, gammafs_error *error)
{
    const struct import_request *request = importer->request;
    const collection_node first = collection_node_count(request->collection);
    if (!read_trees(importer, error))
        return false;
    git_reader_close(&importer->reader);
    git_listings_end_reading(&importer->listings);
    return git_blobs_find_held(&importer->listings.blobs, &importer->repository, request, error) &&
           git_blobs_read(&importer->listings.blobs, &importer->repository, request, error) &&
           git_omissions_report(&importer->listings, &importer->revisions, error) &&
           copy_pieces(importer, error) && place_revisions(importer, error) &&
           (!needs_rows(importer) || open_anchors(importer, first, error));
}

bool import_git(const struct import_request *request, gammafs_error *error)
{
    struct git_import importer = {.request = request};
    importer.reader.repository = &importer.repository;
    importer.listings = (struct git_listings){.request = request, .reader = importer.reader};
    const bool done =
        git_repository_open(&importer.repository, request->source->path, request->job, error) &&
        git_revisions_resolve(request, &importer.reader, &importer.revisions, error) &&
        (importer.revisions.count == 0 || read_revisions(&importer, error));
    git_reader_close(&importer.reader);
    free(importer.pieces);
    git_listings_free(&importer.listings);
    git_revisions_free(&importer.revisions);
    git_repository_close(&importer.repository);
    return done;
}
