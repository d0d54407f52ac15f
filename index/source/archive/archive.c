/* Puts the members of an archive into a collection, where `tar -x` would put them. */
#include "source/archive/archive.h"

#include "catalog/rules.h"
#include "source/archive/common/member.h"
#include "source/archive/expansion.h"
#include "source/archive/input.h"
#include "source/archive/tar/reader.h"
#include "source/archive/zip/reader.h"
#include "source/common/exclude.h"
#include "source/common/names.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* A name in a directory of the collection. An empty name is the directory itself. */
struct member_place {
    collection_node parent;
    gammafs_bytes name;
};

struct archive_import {
    const struct import_request *request;
    struct collection *collection;
    collection_node first_node; /* the first node that the archive adds to the collection */
    struct member_reader *reader;
    struct archive_member member;
    struct buffer path; /* the member's path, normalised */
    struct buffer link_path;
    bool has_absolute_names;
    struct interner listed_directories; /* the nodes of directories that are members themselves */
    struct omission_log omissions;
    struct numbers replaced_contents; /* of each replaced regular file */
    struct buffer replaced_paths;     /* the path of each such file, with a NUL */
};

static bool fail_member(const struct archive_import *import, const char *cause,
                        gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: %s", import->omissions.archive,
                import->member.path, cause);
}

/* ---- Replaced members ---- */

/*
 * Members that a later member of the same name replaces, as `tar -r` and `tar -u` write them. Only
 * at the archive's end is it known whether their bytes live on under another name.
 */

static void report_replaced_data(const struct archive_import *import, const char *path)
{
    import_report_omission(import->request, OMITTED_DATA,
                           "%s: %s: an earlier member of this name is left out, as tar leaves it",
                           import->omissions.archive, path);
}

static bool log_replaced_metadata(struct archive_import *import, const char *path,
                                  gammafs_error *error)
{
    return omission_log_add(&import->omissions, path, error,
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

/* Notes what is lost of the entry `old`, if there is one, before `successor` takes its place. */
static bool log_replacement(struct archive_import *import, collection_node old,
                            const struct attributes *successor, gammafs_error *error)
{
    if (old == COLLECTION_NO_NODE)
        return true;
    const char *path = import->member.path;
    const struct attributes lost = *collection_attributes(import->collection, old);
    /* A directory that only the paths of other members implied has nothing to lose. */
    if (S_ISDIR(lost.mode) &&
        interner_find(&import->listed_directories, &old, sizeof old) == INTERNER_ABSENT)
        return true;
    if (S_ISREG(lost.mode) && lost.content != CONTENT_NONE && lost.content != successor->content)
        return numbers_push(&import->replaced_contents, lost.content, error) &&
               append_bytes(&import->replaced_paths, path, strlen(path) + 1, error);
    if (S_ISLNK(lost.mode) &&
        catalog_compare_bytes(lost.link_target, successor->link_target) != 0) {
        report_replaced_data(import, path);
        return true;
    }
    return keeps_metadata(&lost, successor) || log_replaced_metadata(import, path, error);
}

/* Reports the lost bytes, and adds the lost metadata to the omissions. */
static bool report_replacements(struct archive_import *import, gammafs_error *error)
{
    if (import->replaced_contents.count == 0)
        return true;
    const struct collection *collection = import->collection;
    bool *is_held = allocate_zeroed(spool_count(collection->spool), sizeof *is_held, error);
    if (is_held == NULL)
        return false;
    for (collection_node node = import->first_node; node < collection_node_count(collection);
         node++) {
        const uint64_t content = collection_attributes(collection, node)->content;
        if (content != CONTENT_NONE)
            is_held[content] = true;
    }
    const char *path = (const char *)import->replaced_paths.bytes;
    for (size_t index = 0; index < import->replaced_contents.count && !failed(error); index++) {
        if (is_held[import->replaced_contents.values[index]])
            log_replaced_metadata(import, path, error);
        else
            report_replaced_data(import, path);
        path += strlen(path) + 1;
    }
    free(is_held);
    return !failed(error);
}

/* ---- Paths ---- */

static bool has_dot_dot(gammafs_bytes path)
{
    for (gammafs_bytes name; (name = path_take_component(&path)).length > 0;)
        if (path_is_dot_dot(name))
            return true;
    return false;
}

/* Joins the components of `path` with single slashes. A NUL follows, outside the length. */
static bool normalise(const char *path, struct buffer *normal, gammafs_error *error)
{
    gammafs_bytes rest = bytes_of(path);
    bool going = path_set(normal, 0, bytes_of(""), error);
    for (gammafs_bytes name; going && (name = path_take_component(&rest)).length > 0;)
        going = path_set(normal, normal->length, name, error);
    return going;
}

/*
 * The directory that a name leads to, or COLLECTION_NO_NODE. Like tar, this follows only a symlink
 * that leads downward, so nothing lands outside the root.
 */
static collection_node enter(const struct archive_import *import, struct member_place location,
                             uint32_t *symlinks)
{
    const collection_node node =
        collection_find(import->collection, location.parent, location.name);
    if (node == COLLECTION_NO_NODE)
        return node;
    const struct attributes attributes = *collection_attributes(import->collection, node);
    if (S_ISDIR(attributes.mode))
        return node;
    gammafs_bytes target = attributes.link_target;
    if (!S_ISLNK(attributes.mode) || ++*symlinks > PATH_MAX_SYMLINKS || target.length == 0 ||
        target.bytes[0] == '/' || has_dot_dot(target))
        return COLLECTION_NO_NODE;
    while (location.parent != COLLECTION_NO_NODE &&
           (location.name = path_take_component(&target)).length > 0)
        location.parent = enter(import, location, symlinks);
    return location.parent;
}

/* Walks to the last component of `path`, and makes the directories that the archive leaves out. */
static bool find_location(const struct archive_import *import, const struct buffer *path,
                          struct member_place *location, gammafs_error *error)
{
    const struct attributes *cause = &import->member.attributes;
    const struct attributes implied = {.mode = S_IFDIR | 0755,
                                       .user = cause->user,
                                       .group = cause->group,
                                       .mtime_seconds = cause->mtime_seconds,
                                       .content = CONTENT_NONE};
    gammafs_bytes rest = buffer_bytes(path);
    if (has_dot_dot(rest))
        return fail_member(import, "a name in an archive may not hold '..'", error);
    uint32_t symlinks = 0;
    *location = (struct member_place){import->request->root, path_take_component(&rest)};
    while (rest.length > 0) {
        collection_node directory = enter(import, *location, &symlinks);
        if (directory == COLLECTION_NO_NODE &&
            collection_find(import->collection, location->parent, location->name) !=
                COLLECTION_NO_NODE)
            return fail_member(import, "its path leads through something that is no directory",
                               error);
        if (directory == COLLECTION_NO_NODE &&
            !collection_put(import->collection, location->parent, location->name, &implied,
                            &directory, error))
            return false;
        *location = (struct member_place){directory, path_take_component(&rest)};
    }
    return true;
}

/* ---- Members ---- */

static bool find_link_target(struct archive_import *import, collection_node *target,
                             gammafs_error *error)
{
    struct member_place location;
    if (!normalise(import->member.hard_link, &import->link_path, error) ||
        !find_location(import, &import->link_path, &location, error))
        return false;
    *target = collection_find(import->collection, location.parent, location.name);
    if (*target == COLLECTION_NO_NODE ||
        S_ISDIR(collection_attributes(import->collection, *target)->mode))
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: %s: a hard link to %s, which is excluded or no earlier file",
                    import->omissions.archive, import->member.path, import->member.hard_link);
    return true;
}

/* A member may replace an earlier one of its name, unless that is a directory with children. */
static bool check_replacement(const struct archive_import *import, struct member_place location,
                              uint32_t mode, gammafs_error *error)
{
    const collection_node old = collection_find(import->collection, location.parent, location.name);
    return old == COLLECTION_NO_NODE || S_ISDIR(mode) ||
           collection_first_child(import->collection, old) == 0 ||
           fail_member(import, "it would replace a directory that is not empty", error);
}

static bool store_content(struct archive_import *import, gammafs_error *error)
{
    struct member_reader *reader = import->reader;
    return spool_store_stream(import->collection->spool, reader->read, reader->skip_hole, reader,
                              NULL, &import->member.attributes.content, error);
}

static bool mark_listed(struct archive_import *import, collection_node directory,
                        gammafs_error *error)
{
    return interner_number(&import->listed_directories, &directory, sizeof directory, error) !=
           INTERNER_ABSENT;
}

static void report_unused_data(const struct archive_import *import, const char *reason)
{
    import_report_omission(import->request, OMITTED_DATA,
                           "%s: %s: its data is left out, because %s", import->omissions.archive,
                           import->member.path, reason);
}

/* A hard link may repeat the data of its file, which loses nothing as long as it is the same. */
static bool put_hard_link(struct archive_import *import, struct member_place location,
                          collection_node target, gammafs_error *error)
{
    const bool has_data = import->member.size > 0;
    if (has_data && !store_content(import, error))
        return false;
    const struct attributes shared = *collection_attributes(import->collection, target);
    if (has_data && import->member.attributes.content != shared.content)
        report_unused_data(import, "it is a hard link to other bytes");
    const collection_node old = collection_find(import->collection, location.parent, location.name);
    return old == target ||
           (log_replacement(import, old, &shared, error) &&
            collection_link(import->collection, location.parent, location.name, target, error));
}

static bool put_entry(struct archive_import *import, struct member_place location,
                      gammafs_error *error)
{
    const struct attributes *attributes = &import->member.attributes;
    collection_node node = collection_find(import->collection, location.parent, location.name);
    return (!S_ISREG(attributes->mode) || store_content(import, error)) &&
           log_replacement(import, node, attributes, error) &&
           collection_put(import->collection, location.parent, location.name, attributes, &node,
                          error) &&
           (!S_ISDIR(attributes->mode) || mark_listed(import, node, error));
}

static bool put_member(struct archive_import *import, struct member_place location,
                       gammafs_error *error)
{
    const bool is_link = import->member.hard_link != NULL;
    collection_node target = COLLECTION_NO_NODE;
    if (is_link && !find_link_target(import, &target, error))
        return false;
    const uint32_t mode = is_link ? collection_attributes(import->collection, target)->mode
                                  : import->member.attributes.mode;
    if (location.name.length > GAMMAFS_MAX_NAME)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a name is longer than %d bytes",
                    import->omissions.archive, import->member.path, GAMMAFS_MAX_NAME);
    return check_replacement(import, location, mode, error) &&
           (is_link ? put_hard_link(import, location, target, error)
                    : put_entry(import, location, error));
}

static bool put_root(struct archive_import *import, gammafs_error *error)
{
    const struct import_request *request = import->request;
    const struct attributes *attributes = &import->member.attributes;
    if (!S_ISDIR(attributes->mode))
        return fail_member(import, "a file without a name", error);
    return log_replacement(import, request->root, attributes, error) &&
           collection_update(request->collection, request->root, attributes, error) &&
           mark_listed(import, request->root, error);
}

/* tar spells a member as the archive does, with its leading "./" or '/'. */
static bool is_excluded(const struct archive_import *import, gammafs_error *error)
{
    const char *stored = import->member.path;
    const char *top = stored[0] == '/' ? "/" : strncmp(stored, "./", 2) == 0 ? "." : "";
    return exclusions_match(&import->request->summary->exclusions, top,
                            (const char *)import->path.bytes, error);
}

static bool take_member(struct archive_import *import, gammafs_error *error)
{
    const struct archive_member *member = &import->member;
    if (!normalise(member->path, &import->path, error))
        return false;
    const bool is_root = import->path.length == 0;
    if (!is_root && is_excluded(import, error))
        return !failed(error);
    if (!S_ISREG(member->attributes.mode) && member->size > 0)
        report_unused_data(import, "it is no regular file");
    if (is_root)
        return put_root(import, error);
    import->has_absolute_names |= member->path[0] == '/';
    const uint64_t nodes = collection_node_count(import->collection);
    struct member_place location;
    return find_location(import, &import->path, &location, error) &&
           expansion_count(import->request->expansion, member,
                           1 + collection_node_count(import->collection) - nodes, error) &&
           put_member(import, location, error);
}

static bool take_members(struct archive_import *import, gammafs_error *error)
{
    while (job_continues(import->request->job, error)) {
        import->member = (struct archive_member){.attributes.content = CONTENT_NONE};
        if (import->reader->next(import->reader, &import->member, error) != FLOW_CONTINUE ||
            !take_member(import, error))
            break;
    }
    if (failed(error) || !report_replacements(import, error))
        return false;
    if (import->has_absolute_names)
        import_report_omission(import->request, OMITTED_METADATA,
                               "%s: absolute names lose their leading '/'",
                               import->omissions.archive);
    omission_log_report(&import->omissions);
    return true;
}

bool import_archive(const struct import_request *request, const struct archive_file *file,
                    gammafs_error *error)
{
    struct archive_import import = {.request = request,
                                    .omissions = {.request = request, .archive = file->name},
                                    .collection = request->collection,
                                    .first_node = collection_node_count(request->collection)};
    struct archive_input input;
    if (archive_input_open(&input, request, file, error))
        import.reader = input.tar != NULL ? tar_reader_new(input.tar, &import.omissions, error)
                                          : zip_reader_new(file, &import.omissions, error);
    const bool imported = import.reader != NULL && take_members(&import, error);
    if (import.reader != NULL) {
        if (input.tar != NULL)
            request->summary->has_read_tar = true;
        import.reader->free(import.reader);
    }
    archive_input_close(&input);
    buffer_free(&import.path);
    buffer_free(&import.link_path);
    interner_free(&import.listed_directories);
    omission_log_free(&import.omissions);
    numbers_free(&import.replaced_contents);
    buffer_free(&import.replaced_paths);
    return imported;
}
