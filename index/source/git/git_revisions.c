#include "source/git/git_revisions.h"

#include "source/git/git_range.h"
#include "support/memory.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SHORT_ID_DIGITS = 12
};

struct resolver {
    const struct repository *repository;
    struct revisions *revisions;
};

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
                        resolver->repository->path, name, GAMMAFS_MAX_NAME);
        memcpy(folder + length, escape != NULL ? escape : letter, width);
        length += width;
    }
    folder[length] = '\0';
    return true;
}

static bool add_tree(const struct resolver *resolver, const char *name, const git_oid *tree,
                     int64_t time, gammafs_error *error)
{
    struct revisions *revisions = resolver->revisions;
    if (!reserve(&revisions->items, &revisions->capacity, revisions->count + 1,
                 sizeof *revisions->items, error))
        return false;
    struct revision *revision = &revisions->items[revisions->count++];
    *revision = (struct revision){.tree = *tree, .time = time};
    return name_folder(resolver, name, revision->folder, error);
}

static bool add_commit(const struct resolver *resolver, const char *name, const git_oid *id,
                       gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    git_commit *commit = NULL;
    const bool added =
        repository_check(repository,
                         repository->call.git_commit_lookup(&commit, repository->handles[0], id),
                         name, error) &&
        add_tree(resolver, name, repository->call.git_commit_tree_id(commit),
                 repository->call.git_commit_time(commit), error);
    repository->call.git_commit_free(commit);
    return added;
}

/* Gives the result of libgit2. */
static int peel(const struct repository *repository, const git_object *object, git_object_t type,
                git_oid *id)
{
    git_object *peeled = NULL;
    const int result = repository->call.git_object_peel(&peeled, object, type);
    if (result == 0)
        *id = *repository->call.git_object_id(peeled);
    repository->call.git_object_free(peeled);
    return result;
}

static bool is_other_type(int result)
{
    return result == GIT_EPEEL || result == GIT_EINVALIDSPEC;
}

static bool add_object(const struct resolver *resolver, const char *name, const git_object *object,
                       bool is_optional, gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    git_oid id;
    int result = peel(repository, object, GIT_OBJECT_COMMIT, &id);
    if (result == 0)
        return add_commit(resolver, name, &id, error);
    if (is_other_type(result))
        result = peel(repository, object, GIT_OBJECT_TREE, &id);
    if (!is_other_type(result))
        return repository_check(repository, result, name, error) &&
               add_tree(resolver, name, &id, 0, error);
    if (!is_optional)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s is a file, not a commit or a tree",
                    repository->path, name);
    job_notice(repository->job, "%s: the tag %s names a file, and is left out", repository->path,
               name);
    return true;
}

static bool add_tag(const struct resolver *resolver, const char *name, gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    char *reference = NULL;
    if (asprintf(&reference, "refs/tags/%s", name) < 0)
        return fail_memory(error);
    git_object *object = NULL;
    const bool added = repository_check(repository,
                                        repository->call.git_revparse_single(
                                            &object, repository->handles[0], reference),
                                        name, error) &&
                       add_object(resolver, name, object, true, error);
    repository->call.git_object_free(object);
    free(reference);
    return added;
}

static bool add_tags(const struct resolver *resolver, const char *glob, gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    git_strarray tags = {0};
    bool going =
        repository_check(repository, repository->call.git_tag_list(&tags, repository->handles[0]),
                         "cannot list its tags", error);
    for (size_t index = 0; going && index < tags.count; index++)
        if (fnmatch(glob, tags.strings[index], FNM_EXTMATCH) == 0)
            going = add_tag(resolver, tags.strings[index], error);
    repository->call.git_strarray_dispose(&tags);
    return going &&
           (resolver->revisions->count > 0 ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: no tag matches '%s'", repository->path, glob));
}

static bool add_numbered(void *context, const git_oid *commit, uint64_t number,
                         gammafs_error *error)
{
    const struct resolver *resolver = context;
    char id[SHORT_ID_DIGITS + 1];
    char name[64];
    (void)snprintf(name, sizeof name, "%06" PRIu64 "-%s", number,
                   resolver->repository->call.git_oid_tostr(id, sizeof id, commit));
    return add_commit(resolver, name, commit, error);
}

static bool add_range(struct resolver *resolver, const char *text, const git_revspec *ends,
                      gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    struct range range = {.text = text, .symmetric = (ends->flags & GIT_REVSPEC_MERGE_BASE) != 0};
    const size_t before = resolver->revisions->count;
    return repository_check(repository,
                            peel(repository, ends->from, GIT_OBJECT_COMMIT, &range.from), text,
                            error) &&
           repository_check(repository, peel(repository, ends->to, GIT_OBJECT_COMMIT, &range.to),
                            text, error) &&
           range_walk(repository, &range, add_numbered, resolver, error) &&
           (resolver->revisions->count > before ||
            fail(error, GAMMAFS_ERROR_INPUT, "%s: the range %s holds no commit", repository->path,
                 text));
}

static bool add_revision(struct resolver *resolver, const char *text, gammafs_error *error)
{
    const struct repository *repository = resolver->repository;
    git_revspec ends = {0};
    const bool added =
        repository_check(repository,
                         repository->call.git_revparse(&ends, repository->handles[0], text), text,
                         error) &&
        ((ends.flags & GIT_REVSPEC_RANGE) != 0
             ? add_range(resolver, text, &ends, error)
             : add_object(resolver, text, ends.from, false, error));
    repository->call.git_object_free(ends.from);
    repository->call.git_object_free(ends.to);
    return added;
}

static int compare_revisions(const void *first, const void *second)
{
    return strverscmp(((const struct revision *)first)->folder,
                      ((const struct revision *)second)->folder);
}

bool revisions_resolve(const struct repository *repository, const gammafs_source *source,
                       struct revisions *revisions, gammafs_error *error)
{
    struct resolver resolver = {repository, revisions};
    if (source->tags != NULL && !add_tags(&resolver, source->tags, error))
        return false;
    for (size_t index = 0; index < source->revision_count; index++)
        if (!add_revision(&resolver, source->revisions[index], error))
            return false;
    if (revisions->count == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s: name its tags, revisions or a range",
                    repository->path);
    qsort(revisions->items, revisions->count, sizeof *revisions->items, compare_revisions);
    size_t kept = 1;
    for (size_t index = 1; index < revisions->count; index++)
        if (compare_revisions(&revisions->items[kept - 1], &revisions->items[index]) != 0)
            revisions->items[kept++] = revisions->items[index];
    revisions->count = kept;
    return true;
}
