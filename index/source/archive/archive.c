#include "source/archive/archive.h"

#include "source/archive/archive_reader.h"
#include "source/decompress.h"
#include "source/exclude.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    MAX_SYMLINKS = 40 /* in one path, as Linux allows */
};

/* A name in a directory of the collection. An empty name is the directory itself. */
struct place {
    collection_node parent;
    gammafs_bytes name;
};

/* A file that --decompress has stored. */
struct unpacked {
    collection_node parent;
    size_t stem_length;
    char name[GAMMAFS_MAX_NAME + sizeof ".bgz"]; /* with its suffix */
};

struct unpacking {
    const struct import_request *request;
    struct archive_reader *reader;
    struct member member;
    struct buffer path; /* the member's, made plain */
    struct buffer link_path;
    void *unpacked; /* a tsearch() tree */
    bool told_of_slash;
    bool told_of_access_lists;
};

static bool fail_member(const struct unpacking *unpacking, const char *cause, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: %s", archive_reader_name(unpacking->reader),
                unpacking->member.path, cause);
}

static void tell_once(const struct unpacking *unpacking, bool *told, const char *message)
{
    if (!*told)
        job_notice(unpacking->request->job, "%s: %s", archive_reader_name(unpacking->reader),
                   message);
    *told = true;
}

/* ---- Paths ---- */

/* Takes the next component that is not "." off `*path`; an empty one at the end. */
static gammafs_bytes take_component(gammafs_bytes *path)
{
    while (path->length > 0) {
        const uint8_t *slash = memchr(path->bytes, '/', path->length);
        const gammafs_bytes name = {path->bytes,
                                    slash != NULL ? (size_t)(slash - path->bytes) : path->length};
        const size_t taken = name.length + (slash != NULL);
        *path = (gammafs_bytes){path->bytes + taken, path->length - taken};
        if (name.length > 1 || (name.length == 1 && name.bytes[0] != '.'))
            return name;
    }
    return *path;
}

static bool climbs(gammafs_bytes path)
{
    for (gammafs_bytes name; (name = take_component(&path)).length > 0;)
        if (name.length == 2 && memcmp(name.bytes, "..", 2) == 0)
            return true;
    return false;
}

/* Joins the components of `path` with single slashes. A NUL follows, outside the length. */
static bool make_plain(const char *path, struct buffer *plain, gammafs_error *error)
{
    gammafs_bytes rest = {(const uint8_t *)path, strlen(path)};
    plain->length = 0;
    for (gammafs_bytes name; (name = take_component(&rest)).length > 0;)
        if ((plain->length > 0 && !buffer_append(plain, "/", 1, error)) ||
            !buffer_append(plain, name.bytes, name.length, error))
            return false;
    if (!buffer_append(plain, "", 1, error))
        return false;
    plain->length--;
    return true;
}

static uint32_t mode_of(const struct unpacking *unpacking, collection_node node)
{
    struct attributes attributes;
    collection_attributes(unpacking->request->collection, node, &attributes);
    return attributes.mode;
}

/* Like tar, follows only a symlink that leads downward, so nothing lands outside the root. */
static collection_node enter(const struct unpacking *unpacking, struct place place,
                             uint32_t *symlinks)
{
    struct collection *collection = unpacking->request->collection;
    const collection_node node = collection_find(collection, place.parent, place.name);
    if (node == COLLECTION_NO_NODE)
        return node;
    struct attributes attributes;
    collection_attributes(collection, node, &attributes);
    if (S_ISDIR(attributes.mode))
        return node;
    gammafs_bytes target = attributes.link_target;
    if (!S_ISLNK(attributes.mode) || ++*symlinks > MAX_SYMLINKS || target.length == 0 ||
        target.bytes[0] == '/' || climbs(target))
        return COLLECTION_NO_NODE;
    while (place.parent != COLLECTION_NO_NODE && (place.name = take_component(&target)).length > 0)
        place.parent = enter(unpacking, place, symlinks);
    return place.parent;
}

/* Walks to the last component of `path`, and makes the directories that the archive leaves out. */
static bool find_place(const struct unpacking *unpacking, const struct buffer *path,
                       struct place *place, gammafs_error *error)
{
    struct collection *collection = unpacking->request->collection;
    const struct attributes *cause = &unpacking->member.attributes;
    const struct attributes implied = {.mode = S_IFDIR | 0755,
                                       .user = cause->user,
                                       .group = cause->group,
                                       .mtime_seconds = cause->mtime_seconds,
                                       .content = CONTENT_NONE};
    gammafs_bytes rest = {path->bytes, path->length};
    if (climbs(rest))
        return fail_member(unpacking, "a name in an archive may not hold '..'", error);
    uint32_t symlinks = 0;
    *place = (struct place){unpacking->request->root, take_component(&rest)};
    while (rest.length > 0) {
        collection_node directory = enter(unpacking, *place, &symlinks);
        if (directory == COLLECTION_NO_NODE &&
            collection_find(collection, place->parent, place->name) != COLLECTION_NO_NODE)
            return fail_member(unpacking, "its path leads through something that is no directory",
                               error);
        if (directory == COLLECTION_NO_NODE &&
            !collection_put(collection, place->parent, place->name, &implied, &directory, error))
            return false;
        *place = (struct place){directory, take_component(&rest)};
    }
    return true;
}

/* ---- Names under --decompress ---- */

static int compare_unpacked(const void *first_file, const void *second_file)
{
    const struct unpacked *first = first_file;
    const struct unpacked *second = second_file;
    if (first->parent != second->parent)
        return first->parent < second->parent ? -1 : 1;
    if (first->stem_length != second->stem_length)
        return first->stem_length < second->stem_length ? -1 : 1;
    return memcmp(first->name, second->name, first->stem_length);
}

/* The entry that the archive calls `given.name`, if it is stored under the first `stem_length`. */
static collection_node find_given(const struct unpacking *unpacking, struct place given,
                                  size_t stem_length)
{
    const collection_node node = collection_find(unpacking->request->collection, given.parent,
                                                 (gammafs_bytes){given.name.bytes, stem_length});
    if (node == COLLECTION_NO_NODE || unpacking->unpacked == NULL)
        return stem_length == given.name.length ? node : COLLECTION_NO_NODE;
    struct unpacked key = {given.parent, stem_length, {0}};
    memcpy(key.name, given.name.bytes, given.name.length);
    struct unpacked *const *found = tfind(&key, &unpacking->unpacked, compare_unpacked);
    const bool same =
        found != NULL ? strcmp((*found)->name, key.name) == 0 : stem_length == given.name.length;
    return same ? node : COLLECTION_NO_NODE;
}

static bool remember_unpacked(struct unpacking *unpacking, struct place given, size_t stem_length,
                              gammafs_error *error)
{
    struct unpacked *file = allocate_zeroed(1, sizeof *file, error);
    if (file == NULL)
        return false;
    file->parent = given.parent;
    file->stem_length = stem_length;
    memcpy(file->name, given.name.bytes, given.name.length);
    struct unpacked *const *found = tsearch(file, &unpacking->unpacked, compare_unpacked);
    if (found == NULL || *found != file)
        free(file);
    return found != NULL || fail_memory(error);
}

static gammafs_bytes stored_name(const struct unpacking *unpacking, gammafs_bytes name,
                                 uint32_t mode)
{
    return unpacking->request->source->decompress && S_ISREG(mode) ? decompress_name(name) : name;
}

/* ---- Members ---- */

static bool find_link_target(struct unpacking *unpacking, gammafs_bytes link_name,
                             collection_node *target, gammafs_error *error)
{
    struct place place;
    if (!make_plain(unpacking->member.hard_link, &unpacking->link_path, error) ||
        !find_place(unpacking, &unpacking->link_path, &place, error))
        return false;
    const size_t stem_length = stored_name(unpacking, place.name, S_IFREG).length;
    *target = find_given(unpacking, place, stem_length);
    const bool is_unpacked = *target != COLLECTION_NO_NODE && stem_length < place.name.length;
    if (*target == COLLECTION_NO_NODE)
        *target = find_given(unpacking, place, place.name.length);
    if (*target == COLLECTION_NO_NODE || S_ISDIR(mode_of(unpacking, *target)))
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: %s: a hard link to %s, which is excluded or no earlier file",
                    archive_reader_name(unpacking->reader), unpacking->member.path,
                    unpacking->member.hard_link);
    const gammafs_bytes stored = stored_name(unpacking, link_name, mode_of(unpacking, *target));
    return is_unpacked == (stored.length < link_name.length) ||
           fail_member(unpacking, "--decompress would unpack only some names of this file", error);
}

/* A member may replace an earlier one of its name, but no other file and no directory's content. */
static bool check_replacement(const struct unpacking *unpacking, struct place given,
                              gammafs_bytes name, uint32_t mode, gammafs_error *error)
{
    struct collection *collection = unpacking->request->collection;
    const collection_node old = collection_find(collection, given.parent, name);
    if (old == COLLECTION_NO_NODE)
        return true;
    if (find_given(unpacking, given, name.length) == COLLECTION_NO_NODE)
        return fail_decompress_collision(error, unpacking->member.path);
    if (S_ISDIR(mode) || !S_ISDIR(mode_of(unpacking, old)))
        return true;
    struct numbers children = {0};
    const bool empty =
        collection_children(collection, old, &children, error) && children.count == 0;
    numbers_free(&children);
    return empty || fail_member(unpacking, "it would replace a directory that is not empty", error);
}

static bool store_content(struct unpacking *unpacking, bool unpack, gammafs_error *error)
{
    uint64_t *content = &unpacking->member.attributes.content;
    if (!unpack)
        return collection_store_stream(unpacking->request->collection, archive_reader_read,
                                       unpacking->reader, content, error);
    char *path = NULL;
    if (asprintf(&path, "%s: %s", archive_reader_name(unpacking->reader), unpacking->member.path) <
        0)
        return fail_memory(error);
    const bool stored = decompress_store(unpacking->request, path, archive_reader_read,
                                         unpacking->reader, content, error);
    free(path);
    return stored;
}

static bool place_member(struct unpacking *unpacking, struct place given, gammafs_error *error)
{
    struct collection *collection = unpacking->request->collection;
    const struct attributes *attributes = &unpacking->member.attributes;
    const bool is_link = unpacking->member.hard_link != NULL;
    collection_node target = COLLECTION_NO_NODE;
    if (is_link && !find_link_target(unpacking, given.name, &target, error))
        return false;
    const uint32_t mode = is_link ? mode_of(unpacking, target) : attributes->mode;
    const gammafs_bytes name = stored_name(unpacking, given.name, mode);
    const bool unpack = name.length < given.name.length;
    if (name.length > GAMMAFS_MAX_NAME)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a name is longer than %d bytes",
                    archive_reader_name(unpacking->reader), unpacking->member.path,
                    GAMMAFS_MAX_NAME);
    if (!check_replacement(unpacking, given, name, mode, error) ||
        (unpack && !remember_unpacked(unpacking, given, name.length, error)))
        return false;
    if (is_link)
        return collection_find(collection, given.parent, name) == target ||
               collection_link(collection, given.parent, name, target, error);
    return (!S_ISREG(mode) || store_content(unpacking, unpack, error)) &&
           collection_put(collection, given.parent, name, attributes, NULL, error);
}

static bool take_member(struct unpacking *unpacking, gammafs_error *error)
{
    const struct import_request *request = unpacking->request;
    const struct member *member = &unpacking->member;
    if (!make_plain(member->path, &unpacking->path, error))
        return false;
    if (unpacking->path.length == 0)
        return S_ISDIR(member->attributes.mode)
                   ? collection_update(request->collection, request->root, &member->attributes,
                                       error)
                   : fail_member(unpacking, "a file without a name", error);
    if (import_excludes(request->source, (const char *)unpacking->path.bytes))
        return true;
    if (member->path[0] == '/')
        tell_once(unpacking, &unpacking->told_of_slash, "absolute names lose their leading '/'");
    if (member->has_access_list)
        tell_once(unpacking, &unpacking->told_of_access_lists,
                  "access control lists are kept only where it holds them as extended attributes");
    struct place place;
    return find_place(unpacking, &unpacking->path, &place, error) &&
           place_member(unpacking, place, error);
}

bool import_archive(const struct import_request *request, gammafs_error *error)
{
    struct unpacking unpacking = {
        .request = request,
        .reader = archive_reader_open(request->source->path, request->job, error)};
    if (unpacking.reader == NULL)
        return false;
    bool going = true;
    while (going)
        going = job_continues(request->job, error) &&
                archive_reader_next(unpacking.reader, &unpacking.member, error) &&
                unpacking.member.path != NULL && take_member(&unpacking, error);
    tdestroy(unpacking.unpacked, free);
    buffer_free(&unpacking.path);
    buffer_free(&unpacking.link_path);
    archive_reader_close(unpacking.reader);
    return !failed(error);
}
