/* git resolves each name. The tags and commits that it leads to are parsed here. */
#include "source/git/git_revisions.h"

#include "source/git/git_range.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* In the folder of a commit. Images that exist have this many, so it is fixed. */
    SHORT_ID_DIGITS = 12,
    /* Only there to end a loop of tags, which replace refs can make. Real chains have a few. */
    MAX_NESTED_TAGS = 4096
};

struct resolver {
    const struct import_request *request;
    const char *path; /* of the repository */
    struct git_reader *reader;
    struct git_revisions *revisions;
    bool tag_matched;
};

/* ---- The reader's current object ---- */

/* A tag starts with "object ID", and a commit with "tree ID". */
static bool parse_first_line(const struct resolver *resolver, const char *name, const char *key,
                             struct git_id *id, gammafs_error *error)
{
    const struct git_reader *reader = resolver->reader;
    const struct git_format *format = &reader->repository->format;
    const char *text = (const char *)reader->content.bytes;
    const char *rest = starts_with(text, key) ? git_id_parse(format, text + strlen(key), id) : NULL;
    return (rest != NULL && *rest == '\n') ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: object %s is malformed", resolver->path, name,
                git_id_print(format, &reader->id).digits);
}

/* From "committer NAME <ADDRESS> SECONDS ZONE". As in git, a time that cannot be read is 0. */
static int64_t parse_commit_time(const char *commit)
{
    for (const char *line = commit; *line != '\n' && *line != '\0';) {
        const char *end = strchrnul(line, '\n');
        const char *bracket =
            starts_with(line, "committer ") ? memrchr(line, '>', (size_t)(end - line)) : NULL;
        if (bracket != NULL) {
            char *after = NULL;
            errno = 0;
            const int64_t seconds = strtoll(bracket + 1, &after, 10);
            return errno == 0 && after <= end ? seconds : 0;
        }
        line = *end == '\n' ? end + 1 : end;
    }
    return 0;
}

/* Follows annotated tags until the current object is something else. */
static bool peel(const struct resolver *resolver, const char *name, gammafs_error *error)
{
    for (uint32_t depth = 0; resolver->reader->type == GIT_TYPE_TAG; depth++) {
        struct git_id target;
        if (depth == MAX_NESTED_TAGS)
            return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: more than %d tags of tags",
                        resolver->path, name, MAX_NESTED_TAGS);
        if (!parse_first_line(resolver, name, "object ", &target, error) ||
            !git_reader_fetch(resolver->reader, &target, name, error))
            return false;
    }
    return true;
}

/* A revision is one folder, so '/' is written as in the names of hits. */
static bool name_folder(const struct resolver *resolver, const char *name, char *folder,
                        gammafs_error *error)
{
    size_t length = 0;
    for (const char *letter = name; *letter != '\0'; letter++) {
        const char *escape = *letter == '/' ? "%2F" : *letter == '%' ? "%25" : NULL;
        const size_t width = escape != NULL ? strlen(escape) : 1;
        if (length + width > GAMMAFS_MAX_NAME)
            return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a folder's name is at most %d bytes",
                        resolver->path, name, GAMMAFS_MAX_NAME);
        memcpy(folder + length, escape != NULL ? escape : letter, width);
        length += width;
    }
    folder[length] = '\0';
    return true;
}

/* Adds the current object, which is a commit or a tree. */
static bool add_current(const struct resolver *resolver, const char *name, gammafs_error *error)
{
    const struct git_reader *reader = resolver->reader;
    struct git_revisions *revisions = resolver->revisions;
    if (!reserve(&revisions->items, &revisions->capacity, revisions->count + 1,
                 sizeof *revisions->items, error))
        return false;
    struct git_revision *revision = &revisions->items[revisions->count++];
    *revision = (struct git_revision){.tree = reader->id};
    if (reader->type == GIT_TYPE_COMMIT) {
        if (!parse_first_line(resolver, name, "tree ", &revision->tree, error))
            return false;
        revision->time = parse_commit_time((const char *)reader->content.bytes);
    }
    return name_folder(resolver, name, revision->folder, error);
}

/* ---- Tags ---- */

/* A tag is read by its object's name, since its own could be taken for an expression. */
static bool add_tag(void *context, const char *name, const struct git_id *id, gammafs_error *error)
{
    struct resolver *resolver = context;
    const int match = fnmatch(resolver->request->source->tags, name, FNM_EXTMATCH);
    if (match != 0)
        return match == FNM_NOMATCH ||
               fail(error, GAMMAFS_ERROR_INPUT, "%s: cannot match tags with '%s'", resolver->path,
                    resolver->request->source->tags);
    resolver->tag_matched = true;
    if (id != NULL &&
        !(git_reader_fetch(resolver->reader, id, name, error) && peel(resolver, name, error)))
        return false;
    if (id != NULL && resolver->reader->type != GIT_TYPE_BLOB)
        return add_current(resolver, name, error);
    import_report_omission(resolver->request, OMITTED_DATA, "%s: the tag %s %s, and is left out",
                           resolver->path, name, id != NULL ? "names a file" : "is broken");
    return true;
}

static bool add_tags(struct resolver *resolver, gammafs_error *error)
{
    return git_repository_list_refs(resolver->reader->repository, "refs/tags/", add_tag, resolver,
                                    error) &&
           (resolver->revisions->count > 0 ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: no tag %smatches '%s'", resolver->path,
                 resolver->tag_matched ? "of a commit or a tree " : "",
                 resolver->request->source->tags));
}

/* ---- Ranges ---- */

static bool add_numbered(void *context, const struct git_id *commit, uint64_t number,
                         gammafs_error *error)
{
    const struct resolver *resolver = context;
    struct git_reader *reader = resolver->reader;
    char name[sizeof "18446744073709551615-" + SHORT_ID_DIGITS];
    (void)snprintf(name, sizeof name, "%06" PRIu64 "-%.*s", number, SHORT_ID_DIGITS,
                   git_id_print(&reader->repository->format, commit).digits);
    return git_reader_fetch(reader, commit, name, error) &&
           git_reader_expect(reader, GIT_TYPE_COMMIT, name, error) &&
           add_current(resolver, name, error);
}

/* Makes one end the current object. An end that is left out means HEAD. */
static bool look_up_end(const struct resolver *resolver, const char *range, const char *start,
                        size_t length, gammafs_error *error)
{
    char *end = length > 0 ? strndup(start, length) : strdup("HEAD");
    const bool done = (end != NULL || fail_memory(error)) &&
                      git_reader_look_up(resolver->reader, end, range, error) &&
                      peel(resolver, range, error);
    free(end);
    return done;
}

/* As in git, text with ".." is a range only if both ends are commits: `HEAD:a..b` is a path. */
static bool parse_range(const struct resolver *resolver, struct git_range *range, bool *is_range,
                        gammafs_error *error)
{
    const struct git_reader *reader = resolver->reader;
    const char *text = range->text;
    const char *dots = strstr(text, "..");
    *is_range = false;
    if (dots == NULL || strcmp(text, "..") == 0)
        return true;
    range->symmetric = dots[2] == '.';
    const char *to = dots + strlen(range->symmetric ? "..." : "..");
    if (!look_up_end(resolver, text, text, (size_t)(dots - text), error))
        return false;
    if (reader->type != GIT_TYPE_COMMIT)
        return true;
    range->from = reader->id;
    if (!look_up_end(resolver, text, to, strlen(to), error))
        return false;
    range->to = reader->id;
    *is_range = reader->type == GIT_TYPE_COMMIT;
    return true;
}

static bool add_range(struct resolver *resolver, const struct git_range *range,
                      gammafs_error *error)
{
    const size_t before = resolver->revisions->count;
    return git_range_walk(resolver->reader->repository, range, add_numbered, resolver, error) &&
           (resolver->revisions->count > before ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: the range %s holds no commit", resolver->path,
                 range->text));
}

/* ---- All revisions ---- */

static bool add_revision(struct resolver *resolver, const char *text, gammafs_error *error)
{
    struct git_reader *reader = resolver->reader;
    struct git_range range = {.text = text};
    bool is_range = false;
    if (!parse_range(resolver, &range, &is_range, error))
        return false;
    if (is_range)
        return add_range(resolver, &range, error);
    if (!git_reader_look_up(reader, text, text, error) || !peel(resolver, text, error))
        return false;
    if (reader->type == GIT_TYPE_NONE)
        return git_process_fail(&reader->process, "no such revision or range of commits", error);
    if (reader->type == GIT_TYPE_BLOB)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s is a file, not a commit or a tree",
                    resolver->path, text);
    return add_current(resolver, text, error);
}

static int compare_folders(const void *first, const void *second)
{
    return strverscmp(((const struct git_revision *)first)->folder,
                      ((const struct git_revision *)second)->folder);
}

/* One name can stand for two things: as a tag under --tags, and as git resolves it otherwise. */
static bool sort_and_merge(const struct resolver *resolver, gammafs_error *error)
{
    struct git_revision *items = resolver->revisions->items;
    qsort(items, resolver->revisions->count, sizeof *items, compare_folders);
    size_t kept = 1;
    for (size_t index = 1; index < resolver->revisions->count; index++) {
        if (compare_folders(&items[kept - 1], &items[index]) != 0)
            items[kept++] = items[index];
        else if (memcmp(&items[kept - 1].tree, &items[index].tree, sizeof items->tree) != 0)
            return fail(error, GAMMAFS_ERROR_INPUT, "%s: two revisions would share the folder %s",
                        resolver->path, items[index].folder);
    }
    resolver->revisions->count = kept;
    return true;
}

bool git_revisions_resolve(const struct import_request *request, struct git_reader *reader,
                           struct git_revisions *revisions, gammafs_error *error)
{
    const gammafs_source *source = request->source;
    struct resolver resolver = {request, source->path, reader, revisions, false};
    if (source->tags != NULL && !add_tags(&resolver, error))
        return false;
    for (size_t index = 0; index < source->revision_count; index++)
        if (!add_revision(&resolver, source->revisions[index], error))
            return false;
    if (revisions->count == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: name its tags, revisions or a range",
                    source->path);
    return sort_and_merge(&resolver, error);
}
