/* git lists each ref with its object, which is followed through any annotated tags. */
#include "source/git/refs.h"

#include <stdio.h>
#include <stdlib.h>

struct ref_listing {
    const struct import_request *request;
    const struct git_histories *histories;
    struct git_reader reader;
    struct git_refs *refs;
    const char *prefix;
};

static bool append_ref(const struct ref_listing *listing, const char *name,
                       const struct git_id *commit, gammafs_error *error)
{
    struct git_refs *refs = listing->refs;
    struct git_ref ref = {.commit = *commit};
    if (!reserve(&refs->items, &refs->capacity, refs->count + 1, sizeof ref, error))
        return false;
    if (asprintf(&ref.name, "%s%s", listing->prefix, name) < 0)
        return fail_memory(error);
    refs->items[refs->count++] = ref;
    return true;
}

static bool leave_out(const struct ref_listing *listing, enum omission kind, const char *name,
                      const char *reason)
{
    const gammafs_source *source = listing->request->source;
    if (source_takes_all_refs(source))
        import_report_omission(listing->request, kind, "%s: the ref %s%s %s, and is left out",
                               source->path, listing->prefix, name, reason);
    return true;
}

/* Only --all depends on the refs, so elsewhere a corrupt object counts as a missing one. */
static bool look_up(struct ref_listing *listing, const char *revision, const char *name,
                    gammafs_error *error)
{
    struct git_reader *reader = &listing->reader;
    gammafs_error cause;
    error_clear(&cause);
    if (git_reader_look_up(reader, revision, name, &cause) &&
        git_reader_follow_tags(reader, name, &cause))
        return true;
    if (source_takes_all_refs(listing->request->source) ||
        (cause.status != GAMMAFS_ERROR_INPUT && cause.status != GAMMAFS_ERROR_LIMIT))
        return fail_with(error, &cause);
    git_reader_close(reader);
    *reader = (struct git_reader){.repository = reader->repository};
    return true;
}

static bool take_ref(void *context, const char *name, const struct git_id *id, gammafs_error *error)
{
    struct ref_listing *listing = context;
    const struct git_reader *reader = &listing->reader;
    if (id == NULL)
        return leave_out(listing, OMITTED_DATA, name, "is broken");
    const struct git_id_text text = git_id_print(&reader->repository->format, id);
    if (git_histories_folder(listing->histories, &text).name[0] != '\0')
        return append_ref(listing, name, id, error);
    if (!look_up(listing, text.digits, name, error))
        return false;
    if (reader->type == GIT_TYPE_NONE)
        return leave_out(listing, OMITTED_DATA, name, "names a missing object");
    return reader->type == GIT_TYPE_COMMIT
               ? append_ref(listing, name, &reader->id, error)
               : leave_out(listing, OMITTED_METADATA, name, "names no commit");
}

bool git_refs_list(const struct import_request *request, const struct git_repository *repository,
                   const struct git_histories *histories, struct git_refs *refs,
                   gammafs_error *error)
{
    static const char *const prefixes[] = {"refs/heads/", "refs/remotes/", "refs/tags/"};
    struct ref_listing listing = {request, histories, {.repository = repository}, refs, ""};
    /* HEAD may name a branch that has no commit yet. */
    bool going = look_up(&listing, "HEAD", "HEAD", error) &&
                 (listing.reader.type != GIT_TYPE_COMMIT ||
                  append_ref(&listing, "HEAD", &listing.reader.id, error));
    for (size_t index = 0; going && index < sizeof prefixes / sizeof *prefixes; index++) {
        listing.prefix = prefixes[index];
        going = git_repository_list_refs(repository, listing.prefix, take_ref, &listing, error);
    }
    git_reader_close(&listing.reader);
    return going;
}

void git_refs_free(struct git_refs *refs)
{
    for (size_t index = 0; index < refs->count; index++)
        free(refs->items[index].name);
    free(refs->items);
}
