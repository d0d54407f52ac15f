/* Walks only the pieces that hold an omission, and each of those once at each of its paths. */
#include "source/git/git_survey.h"

#include "catalog/rules.h"
#include "catalog/shared.h"
#include "collection/nodes.h"

#include <stdlib.h>

struct survey {
    const struct git_listings *listings;
    struct git_omissions omissions;
    bool *omits; /* for each piece */
    struct interner visited;
    struct buffer key;
    struct buffer path;  /* from the revision's folder on */
    uint32_t gitmodules; /* of the revision */
};

static bool slot_omits(const struct survey *survey, struct tree_slot slot)
{
    if (slot_has_piece(slot.kind))
        return survey->omits[slot.target];
    return slot.target == 0 ||
           survey->listings->blobs.items[slot.target - 1].omission != GIT_OMITS_NOTHING;
}

static bool report_slot(struct survey *survey, struct tree_slot slot, gammafs_error *error)
{
    const struct git_listings *listings = survey->listings;
    const char *path = (const char *)survey->path.bytes;
    if (slot.target != 0)
        return git_omissions_report_blob(
            &survey->omissions, listings->blobs.items[slot.target - 1].omission, path, error);
    const void *gitmodules =
        survey->gitmodules == 0 ? NULL
                                : interner_get(&listings->gitmodules, survey->gitmodules - 1).bytes;
    return git_omissions_report_submodule(&survey->omissions, path, gitmodules, error);
}

/* Whether the piece is new at the current path. The caller checks `error`. */
static bool is_first_visit(struct survey *survey, uint32_t piece, gammafs_error *error)
{
    const uint32_t numbers[] = {piece, survey->gitmodules};
    const char *path = (const char *)survey->path.bytes;
    const size_t folder = strcspn(path, "/");
    const uint64_t count = interner_count(&survey->visited);
    uint64_t number = 0;
    survey->key.length = 0;
    return buffer_append(&survey->key, numbers, sizeof numbers, error) &&
           buffer_append(&survey->key, path + folder, survey->path.length - folder, error) &&
           interner_add(&survey->visited, survey->key.bytes, survey->key.length, &number, error) &&
           number == count;
}

static bool visit_piece(struct survey *survey, uint32_t piece, gammafs_error *error)
{
    const struct import_request *request = survey->listings->request;
    if (!survey->omits[piece] || !is_first_visit(survey, piece, error))
        return !failed(error);
    const struct tree_slots slots = shared_trees_slots(&survey->listings->trees, piece);
    const size_t length = survey->path.length;
    bool going = job_continues(request->job, error);
    for (size_t index = 0; going && index < slots.count; index++) {
        const struct tree_slot slot = slots.items[index];
        if (!slot_omits(survey, slot))
            continue;
        going = (slot.kind == SLOT_RUN ||
                 git_path_set(&survey->path, length,
                              interner_get(&request->collection->names, slot.name), error)) &&
                (slot_has_piece(slot.kind) ? visit_piece(survey, slot.target, error)
                                           : report_slot(survey, slot, error));
        survey->path.length = length;
        survey->path.bytes[length] = '\0';
    }
    return going;
}

bool git_survey_omissions(const struct git_listings *listings,
                          const struct git_revisions *revisions, gammafs_error *error)
{
    const uint64_t count = shared_trees_count(&listings->trees);
    struct survey survey = {
        .listings = listings,
        .omissions = {.request = listings->request, .repository = listings->reader->repository},
        .omits = allocate_zeroed(count, sizeof(bool), error)};
    bool going =
        survey.omits != NULL && git_omissions_report_local_attributes(&survey.omissions, error);
    for (uint64_t piece = 0; going && piece < count; piece++) {
        const struct tree_slots slots = shared_trees_slots(&listings->trees, piece);
        for (size_t index = 0; index < slots.count; index++)
            survey.omits[piece] |= slot_omits(&survey, slots.items[index]);
    }
    for (size_t index = 0; going && index < revisions->count; index++) {
        const struct git_revision *revision = &revisions->items[index];
        survey.gitmodules = revision->listing.gitmodules;
        going = git_path_set(&survey.path, 0, catalog_bytes_of(revision->folder), error) &&
                visit_piece(&survey, revision->listing.piece, error);
    }
    git_omissions_free(&survey.omissions);
    free(survey.omits);
    interner_free(&survey.visited);
    buffer_free(&survey.key);
    buffer_free(&survey.path);
    return going;
}
