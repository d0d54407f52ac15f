/* git resolves each name. The tags and commits that it leads to are parsed here. */
#include "source/git/revisions.h"

#include "catalog/annex.h"
#include "collection/collection.h"
#include "source/common/names.h"
#include "source/git/history.h"
#include "source/git/objects.h"
#include "source/git/refs.h"

#include <fnmatch.h>
#include <stdlib.h>

struct revision_resolver {
    const struct import_request *request;
    const char *path; /* of the repository */
    struct git_reader *reader;
    struct git_revisions *revisions;
    const char *tag_glob; /* the glob whose tags are being added */
    bool tag_matched;
    uint64_t chosen; /* the revisions so far, with those that the image has already */
    bool has_range;
    struct git_annex annex;
    struct buffer text; /* the folder and description of one revision */
};

/* ---- The reader's current object ---- */

/* Looks a revision up, and follows its tags. A tag of a missing object is an error. */
static bool look_up_peeled(const struct revision_resolver *resolver, const char *revision,
                           const char *name, gammafs_error *error)
{
    struct git_reader *reader = resolver->reader;
    if (!git_reader_look_up(reader, revision, name, error))
        return false;
    const bool is_tag = reader->type == GIT_TYPE_TAG;
    return git_reader_follow_tags(reader, name, error) &&
           (!is_tag || reader->type != GIT_TYPE_NONE ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: object not found (%s)", resolver->path, name,
                 git_id_print(&reader->repository->format, &reader->id).digits));
}

/* Starts the resolver's text with the folder of a revision, and a NUL. */
static bool name_folder(struct revision_resolver *resolver, const char *name, gammafs_error *error)
{
    struct buffer *text = &resolver->text;
    text->length = 0;
    return append_git_name(text, bytes_of(name), error) &&
           (text->length <= GAMMAFS_MAX_NAME ||
            fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a folder's name is at most %d bytes",
                 resolver->path, name, GAMMAFS_MAX_NAME)) &&
           append_byte(text, '\0', error);
}

/* Adds a reader's current object, which is a commit or a tree. */
static bool add_current(void *context, const struct git_reader *reader, const char *name,
                        const char *followed_parents, gammafs_error *error)
{
    struct revision_resolver *resolver = context;
    struct git_revisions *revisions = resolver->revisions;
    struct buffer *text = &resolver->text;
    const char *object = (const char *)reader->content.bytes;
    const bool is_commit = reader->type == GIT_TYPE_COMMIT;
    const struct git_id_text id = git_id_print(&reader->repository->format, &reader->id);
    struct git_revision revision = {.tree = reader->id};
    if (!name_folder(resolver, name, error) ||
        (is_commit && !(git_reader_parse_first_line(reader, name, "tree ", &revision.tree, error) &&
                        git_commit_describe(object, id.digits, followed_parents, text, error))) ||
        !reserve(&revisions->items, &revisions->capacity, revisions->count + 1, sizeof revision,
                 error))
        return false;
    revision.folder = allocate(text->length, 1, error);
    if (revision.folder == NULL)
        return false;
    memcpy(revision.folder, text->bytes, text->length);
    if (is_commit) {
        revision.description = revision.folder + strlen(revision.folder) + 1;
        revision.time = git_commit_time(object);
    }
    revisions->items[revisions->count++] = revision;
    resolver->chosen++;
    /* A folder that the image has may hold another commit, whose message is not this one. */
    struct cursor held;
    return import_find_held(resolver->request, bytes_of(revision.folder), &held, error) ||
           (!failed(error) &&
            git_annex_put_message(&resolver->annex, revision.folder, reader, error));
}

/* ---- Tags ---- */

/* Whether a folder of the image holds this revision. In format 1, only its time can tell. */
static bool is_folder_of(const struct cursor *folder, const struct git_revision *revision,
                         gammafs_error *error)
{
    struct xattr xattrs[GIT_COMMIT_MAX_XATTRS];
    gammafs_stat stat;
    if (!cursor_stat(folder, &stat, error))
        return false;
    if (revision->description == NULL ||
        stat.xattrs != git_commit_xattrs(revision->description, xattrs))
        return stat.mtime_seconds == revision->time;
    struct xattr held;
    for (uint32_t index = 0; index < stat.xattrs; index++)
        if (!cursor_xattr(folder, index, &held.name, &held.value, error) ||
            catalog_compare_bytes(held.value, xattrs[index].value) != 0)
            return false;
    return true;
}

/* Drops the tag that was added last, if the image has its folder. */
static bool drop_if_held(struct revision_resolver *resolver, const char *name, gammafs_error *error)
{
    const struct import_request *request = resolver->request;
    struct git_revision *revision = &resolver->revisions->items[resolver->revisions->count - 1];
    struct cursor folder;
    if (!import_find_held(request, bytes_of(revision->folder), &folder, error))
        return !failed(error);
    if (is_folder_of(&folder, revision, error))
        git_annex_put_message(&resolver->annex, revision->folder, resolver->reader, error);
    else if (!failed(error))
        job_notice(request->job,
                   "%s: the tag %s is left out, since the image has something else in its folder; "
                   "remove that, and add again",
                   resolver->path, name);
    free(revision->folder);
    resolver->revisions->count--;
    resolver->revisions->continues_image = true;
    return !failed(error);
}

static bool leave_tag_out(const struct revision_resolver *resolver, const char *name,
                          const char *reason, const char *object)
{
    import_report_omission(resolver->request, OMITTED_DATA, "%s: the tag %s %s%s, and is left out",
                           resolver->path, name, reason, object);
    return true;
}

/* A tag is looked up by its hash, since git could take the tag's name for an expression. */
static bool add_tag(void *context, const char *name, const struct git_id *id, gammafs_error *error)
{
    struct revision_resolver *resolver = context;
    const int match = fnmatch(resolver->tag_glob, name, FNM_EXTMATCH);
    if (match != 0)
        return match == FNM_NOMATCH ||
               fail(error, GAMMAFS_ERROR_INPUT, "%s: cannot match tags with '%s'", resolver->path,
                    resolver->tag_glob);
    resolver->tag_matched = true;
    if (id == NULL)
        return leave_tag_out(resolver, name, "is broken", "");
    struct git_reader *reader = resolver->reader;
    if (!git_reader_look_up(reader, git_id_print(&reader->repository->format, id).digits, name,
                            error) ||
        !git_reader_follow_tags(reader, name, error))
        return false;
    if (reader->type == GIT_TYPE_NONE)
        return leave_tag_out(resolver, name, "names the missing object ",
                             git_id_print(&reader->repository->format, &reader->id).digits);
    if (reader->type == GIT_TYPE_BLOB)
        return leave_tag_out(resolver, name, "names a file", "");
    return add_current(resolver, reader, name, NULL, error) && drop_if_held(resolver, name, error);
}

static bool add_tags(struct revision_resolver *resolver, const char *glob, gammafs_error *error)
{
    const uint64_t before = resolver->chosen;
    resolver->tag_glob = glob;
    resolver->tag_matched = false;
    return git_repository_list_refs(resolver->reader->repository, "refs/tags/", add_tag, resolver,
                                    error) &&
           (resolver->chosen > before ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: no tag %smatches '%s'", resolver->path,
                 resolver->tag_matched ? "of a commit or a tree " : "", glob));
}

/* ---- Ranges ---- */

/* Makes one end of a range the current object. An end that is left out means HEAD. */
static bool look_up_end(const struct revision_resolver *resolver, const char *range,
                        const char *start, size_t length, gammafs_error *error)
{
    char *end = length > 0 ? strndup(start, length) : strdup("HEAD");
    const bool done =
        (end != NULL || fail_memory(error)) && look_up_peeled(resolver, end, range, error);
    free(end);
    return done;
}

/* As in git, text with ".." is a range only if both ends are commits: `HEAD:a..b` is a path. */
static bool parse_range(const struct revision_resolver *resolver, struct git_range *range,
                        bool *is_range, gammafs_error *error)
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

static bool add_range(struct revision_resolver *resolver, const struct git_range *range,
                      gammafs_error *error)
{
    const size_t before = resolver->revisions->count;
    resolver->has_range = true;
    return git_range_read(resolver->reader->repository, range, add_current, resolver, error) &&
           (resolver->revisions->count > before ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: the range %s holds no commit", resolver->path,
                 range->text));
}

/* ---- Whole histories ---- */

/* A commit that the image has already is visited only for its message. */
static bool add_commit(void *context, const struct git_reader *reader, const char *folder,
                       const char *followed_parents, gammafs_error *error)
{
    struct revision_resolver *resolver = context;
    struct cursor held;
    return import_find_held(resolver->request, bytes_of(folder), &held, error)
               ? git_annex_put_message(&resolver->annex, folder, reader, error)
               : !failed(error) && add_current(context, reader, folder, followed_parents, error);
}

static bool add_named_tip(const struct revision_resolver *resolver, struct git_histories *histories,
                          const char *tip, gammafs_error *error)
{
    struct git_reader *reader = resolver->reader;
    if (!look_up_peeled(resolver, tip, tip, error))
        return false;
    if (reader->type == GIT_TYPE_NONE)
        return git_process_fail(&reader->process, "no such commit", error);
    if (reader->type != GIT_TYPE_COMMIT)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s is no commit, and so has no history",
                    resolver->path, tip);
    return git_histories_add_tip(histories, &reader->id, error);
}

/* The tips of --commits come first, so that --all beside them changes none of their names. */
static bool add_tips(const struct revision_resolver *resolver, struct git_histories *histories,
                     struct git_refs *refs, gammafs_error *error)
{
    const gammafs_source *source = resolver->request->source;
    const char *tip = NULL;
    for (size_t index = 0; (tip = source_selection(source, GAMMAFS_SELECT_COMMITS, index)) != NULL;
         index++)
        if (!add_named_tip(resolver, histories, tip, error))
            return false;
    bool going =
        git_refs_list(resolver->request, resolver->reader->repository, histories, refs, error);
    for (size_t index = 0; going && source_takes_all_refs(source) && index < refs->count; index++)
        going = git_histories_add_tip(histories, &refs->items[index].commit, error);
    return going &&
           (histories->tip_count > 0 ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: no branch or tag has a commit", resolver->path));
}

static bool keep_refs(struct revision_resolver *resolver, const struct git_histories *histories,
                      const struct git_refs *refs, gammafs_error *error)
{
    const struct git_format *format = &resolver->reader->repository->format;
    const bool takes_all = source_takes_all_refs(resolver->request->source);
    /* An image without refs, as earlier releases wrote it, is not rewritten just to get some. */
    if (!takes_all && resolver->revisions->count == 0 &&
        !git_annex_holds_refs(&resolver->annex, error))
        return !failed(error);
    for (size_t index = 0; index < refs->count; index++) {
        const struct git_id_text commit = git_id_print(format, &refs->items[index].commit);
        if (!git_annex_note_ref(&resolver->annex, refs->items[index].name,
                                git_histories_folder(histories, &commit).name, error))
            return false;
    }
    const struct git_id_text tip = git_id_print(format, histories->tips);
    const struct git_folder first = git_histories_folder(histories, &tip);
    return git_annex_move_refs(&resolver->annex, takes_all ? NULL : first.name, error);
}

static bool add_histories(struct revision_resolver *resolver, gammafs_error *error)
{
    struct git_histories histories;
    struct git_refs refs = {0};
    resolver->has_range = resolver->revisions->continues_image = true;
    resolver->chosen++;
    const bool added =
        git_histories_start(&histories, &resolver->annex, error) &&
        add_tips(resolver, &histories, &refs, error) &&
        git_histories_read(&histories, resolver->reader->repository, add_commit, resolver, error) &&
        keep_refs(resolver, &histories, &refs, error);
    git_refs_free(&refs);
    git_histories_free(&histories);
    return added;
}

/* ---- All revisions ---- */

static bool add_revision(struct revision_resolver *resolver, const char *text, gammafs_error *error)
{
    struct git_reader *reader = resolver->reader;
    struct git_range range = {.text = text,
                              .first_parent = resolver->request->source->first_parent};
    bool is_range = false;
    if (!parse_range(resolver, &range, &is_range, error))
        return false;
    if (is_range)
        return add_range(resolver, &range, error);
    if (!look_up_peeled(resolver, text, text, error))
        return false;
    if (reader->type == GIT_TYPE_NONE)
        return git_process_fail(&reader->process, "no such revision or range of commits", error);
    if (reader->type == GIT_TYPE_BLOB)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s is a file, not a commit or a tree",
                    resolver->path, text);
    return add_current(resolver, reader, text, NULL, error);
}

static int compare_folders(const void *first, const void *second)
{
    return strverscmp(((const struct git_revision *)first)->folder,
                      ((const struct git_revision *)second)->folder);
}

/*
 * Sorts the revisions, and drops repeats. One name can stand for two trees, a tag under --tags and
 * whatever else git resolves it to, which is an error.
 */
static bool sort_and_merge(const struct revision_resolver *resolver, gammafs_error *error)
{
    struct git_revision *items = resolver->revisions->items;
    const size_t count = resolver->revisions->count;
    if (count == 0)
        return true;
    qsort(items, count, sizeof *items, compare_folders);
    size_t kept = 1;
    for (size_t index = 1; index < count; index++) {
        if (compare_folders(&items[kept - 1], &items[index]) != 0) {
            items[kept++] = items[index];
            continue;
        }
        if (memcmp(&items[kept - 1].tree, &items[index].tree, sizeof items->tree) != 0)
            error_set(error, GAMMAFS_ERROR_INPUT, "%s: two revisions would share the folder %s",
                      resolver->path, items[index].folder);
        free(items[index].folder);
    }
    resolver->revisions->count = kept;
    return !failed(error);
}

static bool add_all(struct revision_resolver *resolver, gammafs_error *error)
{
    const gammafs_source *source = resolver->request->source;
    const char *glob = NULL;
    for (size_t index = 0; (glob = source_selection(source, GAMMAFS_SELECT_TAGS, index)) != NULL;
         index++)
        if (!add_tags(resolver, glob, error))
            return false;
    if (source_has_histories(source) && !add_histories(resolver, error))
        return false;
    for (size_t index = 0; index < source->revision_count; index++)
        if (!add_revision(resolver, source->revisions[index], error))
            return false;
    if (resolver->chosen == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: name its tags, revisions or a range",
                    source->path);
    return !source->first_parent || resolver->has_range ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "--first-parent needs --commits or a range");
}

bool git_revisions_resolve(const struct import_request *request, struct git_reader *reader,
                           struct git_revisions *revisions, gammafs_error *error)
{
    struct revision_resolver resolver = {.request = request,
                                         .path = request->source->path,
                                         .reader = reader,
                                         .revisions = revisions};
    const bool resolved = git_annex_start(&resolver.annex, request, error) &&
                          add_all(&resolver, error) && sort_and_merge(&resolver, error);
    git_annex_free(&resolver.annex);
    buffer_free(&resolver.text);
    return resolved;
}

void git_revisions_free(struct git_revisions *revisions)
{
    for (size_t index = 0; index < revisions->count; index++)
        free(revisions->items[index].folder);
    free(revisions->items);
}
