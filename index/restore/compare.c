/* Compares an image with a source: the tree, the attributes, the hard links, then the bytes. */
#include "restore/compare.h"

#include "catalog/cursor.h"
#include "catalog/release_name.h"
#include "collection/image_trees.h"
#include "restore/compare_annex.h"
#include "source/import.h"
#include "support/bits.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    BUFFER_BYTES = 256 << 10 /* not measured: two buffers are compared while in the L2 cache */
};

/* An entry that both sides have, with the number of its inode or its content on each. */
struct pair {
    uint64_t packed;
    uint64_t original;
    gammafs_entry entry;
};

struct pairs {
    struct pair *items;
    size_t count;
    size_t capacity;
};

struct comparison {
    const gammafs_image *image;
    struct collection *collection;
    const struct job *job;
    bool is_one_file; /* the source is a file that is no archive */
    bool is_git;
    /* Under --all, the folder of the commits: it keeps those that a repository has let go. */
    gammafs_entry history;
    uint64_t unreached_commits;
    struct tree_match tree_match;
    struct findings findings;
    struct numbers directory_queue; /* still to be listed: an entry, then its node */
    struct pairs inodes;
    struct pairs contents;
    uint8_t *buffers; /* two for each worker */
};

__attribute__((format(printf, 3, 4))) static void
differ(struct comparison *comparison, gammafs_entry entry, const char *format, ...)
{
    static const gammafs_error cause = {.status = GAMMAFS_ERROR_INPUT};
    char what[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    findings_add(&comparison->findings, entry, what, &cause);
}

static bool add_pair(struct pairs *pairs, struct pair pair, gammafs_error *error)
{
    if (!reserve(&pairs->items, &pairs->capacity, pairs->count + 1, sizeof pair, error))
        return false;
    pairs->items[pairs->count++] = pair;
    return true;
}

static int compare_numbers(uint64_t first, uint64_t second)
{
    return (first > second) - (first < second);
}

/* Orders pairs by their number in the image, and then by path. */
static int compare_by_path(const void *first_pair, const void *second_pair)
{
    const struct pair *first = first_pair;
    const struct pair *second = second_pair;
    return first->packed != second->packed ? compare_numbers(first->packed, second->packed)
                                           : compare_numbers(first->entry, second->entry);
}

/* The same, but the number in the source comes before the path. */
static int compare_by_both_numbers(const void *first_pair, const void *second_pair)
{
    const struct pair *first = first_pair;
    const struct pair *second = second_pair;
    return first->packed == second->packed && first->original != second->original
               ? compare_numbers(first->original, second->original)
               : compare_by_path(first, second);
}

/* ---- Attributes ---- */

static void compare_stat(struct comparison *comparison, gammafs_entry entry,
                         const gammafs_stat *stat, const struct attributes *original)
{
    if (stat->mode != original->mode)
        differ(comparison, entry, "the mode is %04o in the image and %04o in the source",
               stat->mode & ALLPERMS, original->mode & ALLPERMS);
    if (stat->user != original->user || stat->group != original->group)
        differ(comparison, entry, "the owner is %u:%u in the image and %u:%u in the source",
               stat->user, stat->group, original->user, original->group);
    if (stat->mtime_seconds != original->mtime_seconds ||
        stat->mtime_nanoseconds != original->mtime_nanoseconds)
        differ(comparison, entry,
               "the mtime is %" PRId64 ".%09u in the image and %" PRId64 ".%09u in the source",
               stat->mtime_seconds, stat->mtime_nanoseconds, original->mtime_seconds,
               original->mtime_nanoseconds);
    if (stat->device != original->device)
        differ(comparison, entry, "the device number differs");
}

/* Both sides hold their extended attributes in order of name. */
static bool compare_xattrs(struct comparison *comparison, const struct cursor *cursor,
                           uint32_t count, const struct attributes *original, gammafs_error *error)
{
    /* Format 1 kept nothing of a commit but its time. */
    if (comparison->is_git && count == 0)
        return true;
    /* Release 2.0 kept no grafts, whose attribute is the last. */
    bool same = count == original->xattr_count ||
                (comparison->is_git && count + 1 == original->xattr_count &&
                 catalog_compare_bytes(original->xattrs[count].name,
                                       bytes_of(XATTR_GIT_SUBSTITUTE_PARENTS)) == 0);
    for (uint32_t index = 0; same && index < count; index++) {
        struct xattr packed;
        if (!cursor_xattr(cursor, index, &packed.name, &packed.value, error))
            return false;
        same = catalog_compare_bytes(packed.name, original->xattrs[index].name) == 0 &&
               catalog_compare_bytes(packed.value, original->xattrs[index].value) == 0;
    }
    if (!same)
        differ(comparison, cursor->entry, "the extended attributes differ");
    return true;
}

static bool compare_link_target(struct comparison *comparison, const struct cursor *cursor,
                                gammafs_bytes original, gammafs_error *error)
{
    gammafs_bytes packed;
    if (!cursor_link_target(cursor, &packed, error))
        return false;
    if (catalog_compare_bytes(packed, original) != 0)
        differ(comparison, cursor->entry, "the symlink's target differs");
    return true;
}

static void differ_in_size(struct comparison *comparison, gammafs_entry entry, uint64_t size,
                           uint64_t original_size, const char *remark)
{
    differ(comparison, entry,
           "the size is %" PRIu64 " in the image and %" PRIu64 " in the source%s", size,
           original_size, remark);
}

static bool pair_contents(void *context, uint64_t packed, uint64_t original, gammafs_entry entry,
                          gammafs_error *error)
{
    struct comparison *comparison = context;
    return add_pair(&comparison->contents, (struct pair){packed, original, entry}, error);
}

static bool compare_size(struct comparison *comparison, const struct cursor *cursor, uint64_t size,
                         uint64_t original, gammafs_error *error)
{
    const uint64_t original_size = collection_content_size(comparison->collection, original);
    /* Whether a longer original has only grown shows when the bytes are compared. */
    if (size > 0 && size <= original_size)
        return pair_contents(comparison, cursor_content(cursor, error), original, cursor->entry,
                             error);
    if (size != original_size)
        differ_in_size(comparison, cursor->entry, size, original_size, "");
    return true;
}

/* A subtree that both sides share is compared once, and entry by entry only if it differs. */
static bool compare_directory(struct comparison *comparison, gammafs_entry entry,
                              collection_node node, uint64_t tree, gammafs_error *error)
{
    if (tree != 0 && tree_match_directory(&comparison->tree_match, entry, tree, error))
        return true;
    return !failed(error) && collection_open_anchor(comparison->collection, node, error) &&
           numbers_push(&comparison->directory_queue, entry, error) &&
           numbers_push(&comparison->directory_queue, node, error);
}

static bool compare_entry(struct comparison *comparison, const struct cursor *cursor,
                          collection_node node, gammafs_error *error)
{
    const gammafs_entry entry = cursor->entry;
    gammafs_stat stat;
    struct attributes original = *collection_attributes(comparison->collection, node);
    if (!cursor_stat(cursor, &stat, error))
        return false;
    if ((stat.mode & S_IFMT) != (original.mode & S_IFMT)) {
        differ(comparison, entry, "the type of file differs");
        return true;
    }
    /* The time of a history is that of its latest commit, which may be one that was let go. */
    if (entry != comparison->history)
        compare_stat(comparison, entry, &stat, &original);
    if (!compare_xattrs(comparison, cursor, stat.xattrs, &original, error))
        return false;
    if (S_ISDIR(stat.mode))
        return compare_directory(comparison, entry, node, original.tree, error);
    return add_pair(
               &comparison->inodes,
               (struct pair){stat.inode, collection_inode(comparison->collection, node), entry},
               error) &&
           (!S_ISLNK(stat.mode) ||
            compare_link_target(comparison, cursor, original.link_target, error)) &&
           (!S_ISREG(stat.mode) ||
            compare_size(comparison, cursor, stat.size, original.content, error));
}

/* ---- The tree ---- */

/* Merges the two listings, which are in the same order. */
static bool compare_listings(struct comparison *comparison, gammafs_entry directory,
                             const struct numbers *nodes, gammafs_error *error)
{
    const struct catalog *catalog = comparison->image->catalog;
    struct cursor listed;
    if (!cursor_open(&listed, catalog, directory, error))
        return false;
    for (uint64_t packed = 0, original = 0; packed < listed.children || original < nodes->count;) {
        struct cursor child = {0};
        gammafs_bytes name = {0};
        if (packed < listed.children && !(cursor_open_child(&child, &listed, packed, error) &&
                                          cursor_name(&child, &name, error)))
            return false;
        int order = -1;
        if (original < nodes->count) {
            const gammafs_bytes other =
                collection_name(comparison->collection, nodes->values[original]);
            order = packed < listed.children ? catalog_compare_names(name, other) : 1;
            if (order > 0)
                differ(comparison, directory, "only in the source: %.*s", (int)other.length,
                       (const char *)other.bytes);
        }
        if (order < 0 && directory == comparison->history && release_name_commit(name) != NULL)
            comparison->unreached_commits++;
        else if (order < 0)
            differ(comparison, child.entry, "only in the image");
        if (order == 0 && !compare_entry(comparison, &child, nodes->values[original], error))
            return false;
        packed += order <= 0;
        original += order >= 0;
    }
    return true;
}

/* `add` gives a single file no folder, and drops the one that wraps a revision or a release. */
static collection_node source_root(const struct comparison *comparison, const struct cursor *base,
                                   gammafs_error *error)
{
    const collection_node file = collection_only_child(comparison->collection, COLLECTION_ROOT);
    if (comparison->is_one_file && base->entry != GAMMAFS_ROOT && file != COLLECTION_NO_NODE)
        return file;
    const collection_node inner = collection_only_folder(comparison->collection, COLLECTION_ROOT);
    if (base->entry == GAMMAFS_ROOT || inner == COLLECTION_NO_NODE)
        return COLLECTION_ROOT;
    const gammafs_bytes name = collection_name(comparison->collection, inner);
    gammafs_entry child = GAMMAFS_ROOT;
    return cursor_find_child(base, name, &child, error) ? COLLECTION_ROOT : inner;
}

static bool compare_trees(struct comparison *comparison, gammafs_entry base, gammafs_error *error)
{
    struct numbers nodes = {0};
    struct cursor top;
    bool going = cursor_open(&top, comparison->image->catalog, base, error) &&
                 compare_entry(comparison, &top, source_root(comparison, &top, error), error);
    for (size_t next = 0; going && next < comparison->directory_queue.count; next += 2) {
        nodes.count = 0;
        going =
            job_continues(comparison->job, error) &&
            collection_children(comparison->collection,
                                comparison->directory_queue.values[next + 1], &nodes, error) &&
            compare_listings(comparison, comparison->directory_queue.values[next], &nodes, error);
    }
    numbers_free(&nodes);
    return going;
}

/*
 * Names that share an inode on one side must share one on the other. Each name is compared with the
 * first in path order, since the source's inode numbers follow the threads that read it.
 */
static void compare_hard_links(struct comparison *comparison)
{
    static const char *const sides[] = {"image", "source"};
    struct pairs *inodes = &comparison->inodes;
    for (size_t side = 0; side < 2 && inodes->count > 0; side++) {
        qsort(inodes->items, inodes->count, sizeof *inodes->items, compare_by_path);
        const struct pair *first = inodes->items;
        for (const struct pair *pair = first; pair < inodes->items + inodes->count; pair++)
            if (pair->packed != first->packed)
                first = pair;
            else if (pair->original != first->original)
                differ(comparison, pair->entry, "a hard link only in the %s", sides[side]);
        for (size_t index = 0; index < inodes->count; index++) {
            struct pair *pair = &inodes->items[index];
            *pair = (struct pair){pair->original, pair->packed, pair->entry};
        }
    }
}

/* ---- Bytes ---- */

/* The first run of bytes from `offset` on that at least one side holds outside a hole. */
static struct interval next_data(const struct comparison *comparison, const struct pair *pair,
                                 uint64_t offset, gammafs_error *error)
{
    struct interval packed;
    if (gammafs_find_data(comparison->image, pair->entry, offset, &packed.start, &packed.end,
                          error) != GAMMAFS_OK)
        return packed;
    const struct interval original =
        spool_find_data(comparison->collection->spool, pair->original, offset, error);
    return packed.start <= original.start ? packed : original;
}

/* Gives the offset of the first of `size` bytes that differs, or UINT64_MAX. */
static uint64_t first_difference(const struct comparison *comparison, const struct pair *pair,
                                 uint64_t size, uint32_t worker, gammafs_error *error)
{
    uint8_t *packed = comparison->buffers + (size_t)worker * 2 * BUFFER_BYTES;
    uint8_t *original = packed + BUFFER_BYTES;
    size_t length = 0;
    for (uint64_t offset = 0; offset < size; offset += length) {
        const struct interval data = next_data(comparison, pair, offset, error);
        offset = data.start;
        if (failed(error) || offset >= minimum(data.end, size) ||
            !job_continues(comparison->job, error) ||
            gammafs_read(comparison->image, pair->entry, offset, packed,
                         minimum(BUFFER_BYTES, data.end - offset), &length, error) != GAMMAFS_OK ||
            !collection_read_content(comparison->collection, pair->original, offset, length,
                                     original, error))
            break;
        if (memcmp(packed, original, length) != 0)
            return offset + common_prefix(packed, original, length, false);
    }
    return UINT64_MAX;
}

static bool same_contents(const struct pair *first, const struct pair *second)
{
    return first->packed == second->packed && first->original == second->original;
}

/* Equal files are one content on each side, so the first of a run of pairs stands for all. */
static bool compare_content(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    struct comparison *comparison = context;
    const struct pair *pair = &comparison->contents.items[index];
    const struct pair *end = comparison->contents.items + comparison->contents.count;
    if (index > 0 && same_contents(pair - 1, pair))
        return true;
    job_progress(comparison->job, "comparing", index, comparison->contents.count);
    gammafs_stat stat;
    if (gammafs_get_stat(comparison->image, pair->entry, &stat, error) != GAMMAFS_OK)
        return false;
    const uint64_t original_size = collection_content_size(comparison->collection, pair->original);
    const uint64_t offset =
        first_difference(comparison, pair, minimum(stat.size, original_size), worker, error);
    for (const struct pair *each = pair; !failed(error) && each < end && same_contents(each, pair);
         each++)
        if (stat.size != original_size)
            differ_in_size(comparison, each->entry, stat.size, original_size,
                           offset == UINT64_MAX ? ", which has only grown" : "");
        else if (offset != UINT64_MAX)
            differ(comparison, each->entry, "the content differs, first at offset %" PRIu64,
                   offset);
    return !failed(error);
}

static bool compare_all(struct comparison *comparison, gammafs_entry base, gammafs_error *error)
{
    if (!compare_trees(comparison, base, error))
        return false;
    compare_hard_links(comparison);
    struct pairs *contents = &comparison->contents;
    if (contents->count > 0)
        qsort(contents->items, contents->count, sizeof *contents->items, compare_by_both_numbers);
    comparison->buffers = allocate(comparison->job->threads, 2 * BUFFER_BYTES, error);
    return comparison->buffers != NULL &&
           job_run(comparison->job, contents->count, compare_content, comparison, error);
}

/* Succeeds only if deleting the source would lose no byte that the user wanted packed. */
static bool import_and_compare(struct comparison *comparison, const gammafs_source *source,
                               gammafs_entry base, gammafs_error *error)
{
    const char *name = container_name(comparison->image->container);
    const struct import_request request = {.source = source,
                                           .collection = comparison->collection,
                                           .root = COLLECTION_ROOT,
                                           .image_path = name,
                                           .job = comparison->job,
                                           .compared = comparison->image,
                                           .compared_root = base};
    if (!import_source(&request, error) ||
        (source->more_path_count == 0 &&
         !source_is_one_file(&request, &comparison->is_one_file, error)) ||
        !compare_all(comparison, base, error) ||
        (comparison->is_git &&
         !compare_annex(comparison->collection, source, base, &comparison->findings, error)))
        return false;
    if (comparison->unreached_commits > 0)
        job_notice(comparison->job,
                   "%s keeps %" PRIu64 " %s that no ref of %s reaches, and that cannot be compared",
                   name, comparison->unreached_commits,
                   comparison->unreached_commits == 1 ? "commit" : "commits", source->path);
    const char *original = source->more_path_count == 0 ? source->path : "the set of sources";
    const bool is_inside = comparison->collection->omissions[OMITTED_IMAGE] > 0;
    if (is_inside)
        job_notice(comparison->job, "%s lies inside %s, and would be deleted with it", name,
                   original);
    const uint64_t count = comparison->findings.count;
    if (count > 0)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s differs from %s in %" PRIu64 " %s", name,
                    original, count, count == 1 ? "place" : "places");
    if (comparison->collection->omissions[OMITTED_DATA] > 0)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s lacks data that %s holds, so keep the source",
                    name, original);
    return !is_inside || fail(error, GAMMAFS_ERROR_INPUT,
                              "%s: move it out of %s, and compare again", name, original);
}

bool compare_with_source(const gammafs_image *image, const gammafs_source *source,
                         const char *under, uint64_t *omissions, const struct job *job,
                         gammafs_error *error)
{
    gammafs_entry base = GAMMAFS_ROOT;
    if (under != NULL && gammafs_resolve(image, under, &base, error) != GAMMAFS_OK)
        return false;
    struct comparison comparison = {.image = image,
                                    .job = job,
                                    .is_git = source->kind == GAMMAFS_SOURCE_GIT,
                                    .history = source_takes_all_refs(source) ? base : UINT64_MAX,
                                    .findings = {.image = image, .job = job}};
    comparison.collection = collection_new(spool_default_directory(), job, error);
    comparison.tree_match = (struct tree_match){.image = image,
                                                .collection = comparison.collection,
                                                .pair_contents = pair_contents,
                                                .context = &comparison};
    const bool equal =
        comparison.collection != NULL && import_and_compare(&comparison, source, base, error);
    if (equal && omissions != NULL)
        *omissions = comparison.collection->omissions[OMITTED_METADATA];
    collection_free(comparison.collection);
    tree_match_free(&comparison.tree_match);
    numbers_free(&comparison.directory_queue);
    free(comparison.inodes.items);
    free(comparison.contents.items);
    free(comparison.buffers);
    return equal;
}
