/* Works out what is lost when one member of an archive replaces another. */
#include "source/archive/replacement_log.h"

#include "catalog/rules.h"
#include "collection/nodes.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void report_data(const struct replacement_log *log, const char *path)
{
    import_report_omission(log->omissions->request, OMITTED_DATA,
                           "%s: %s: an earlier member of this name is left out, as tar leaves it",
                           log->omissions->archive, path);
}

static bool log_metadata(struct replacement_log *log, const char *path, gammafs_error *error)
{
    return omission_log_add(log->omissions, path, error,
                            "the metadata of an earlier member of this name");
}

static bool has_xattr(const struct attributes *attributes, const struct xattr *xattr)
{
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_compare_bytes(attributes->xattrs[index].name, xattr->name) == 0 &&
            catalog_compare_bytes(attributes->xattrs[index].value, xattr->value) == 0)
            return true;
    return false;
}

static bool keeps_metadata(const struct attributes *old, const struct attributes *successor)
{
    for (size_t index = 0; index < old->xattr_count; index++)
        if (!has_xattr(successor, &old->xattrs[index]))
            return false;
    return old->mode == successor->mode && old->user == successor->user &&
           old->group == successor->group && old->mtime_seconds == successor->mtime_seconds &&
           old->mtime_nanoseconds == successor->mtime_nanoseconds &&
           old->device == successor->device;
}

bool replacement_log_add(struct replacement_log *log, const char *path, collection_node old,
                         const struct attributes *successor, gammafs_error *error)
{
    struct attributes lost;
    collection_attributes(log->omissions->request->collection, old, &lost);
    if (S_ISREG(lost.mode) && lost.content != CONTENT_NONE && lost.content != successor->content)
        return numbers_push(&log->contents, lost.content, error) &&
               buffer_append(&log->paths, path, strlen(path) + 1, error);
    if (S_ISLNK(lost.mode) &&
        catalog_compare_bytes(lost.link_target, successor->link_target) != 0) {
        report_data(log, path);
        return true;
    }
    return keeps_metadata(&lost, successor) || log_metadata(log, path, error);
}

bool replacement_log_finish(struct replacement_log *log, gammafs_error *error)
{
    if (log->contents.count == 0)
        return true;
    const struct collection *collection = log->omissions->request->collection;
    bool *is_held = allocate_zeroed(spool_count(collection->spool), sizeof *is_held, error);
    if (is_held == NULL)
        return false;
    for (collection_node node = log->first_node; node < collection_node_count(collection); node++) {
        const uint64_t content = collection_inode_of(collection, node)->attributes.content;
        if (content != CONTENT_NONE)
            is_held[content] = true;
    }
    const char *path = (const char *)log->paths.bytes;
    for (size_t index = 0; index < log->contents.count && !failed(error); index++) {
        if (is_held[log->contents.values[index]])
            log_metadata(log, path, error);
        else
            report_data(log, path);
        path += strlen(path) + 1;
    }
    free(is_held);
    return !failed(error);
}

void replacement_log_free(struct replacement_log *log)
{
    numbers_free(&log->contents);
    buffer_free(&log->paths);
}
