/* `add`: reads a source into new children of an image's root. */
#include "pack/compact.h"
#include "pack/pack.h"
#include "pack/revision.h"
#include "source/children.h"
#include "source/import.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

/* `image` is the one that the source joins, and `annex_edit` goes with it. Both may be NULL. */
static bool add_source(struct packing *packing, const gammafs_image *image,
                       struct annex_edit *annex_edit, const gammafs_source *source,
                       const char *name, gammafs_error *error)
{
    struct cursor root;
    /* A revision of git keeps the time of its commit. */
    packing->catalog.has_time = source->kind != GAMMAFS_SOURCE_GIT;
    packing->catalog.time = *packing->options.time;
    packing->catalog.records_cost = true;
    packing->stamps = stamps_open(image != NULL ? image->contents : NULL,
                                  (packing->options.flags & GAMMAFS_PACK_QUICK) != 0, error);
    if (packing->stamps == NULL ||
        (image != NULL && !cursor_open(&root, image->catalog, GAMMAFS_ROOT, error)))
        return false;
    const struct import_request request = {.source = source,
                                           .collection = packing->collection,
                                           .root = COLLECTION_ROOT,
                                           .annex_edit = annex_edit,
                                           .held = image != NULL ? &root : NULL,
                                           .stamps = packing->stamps,
                                           .is_text_given = packing_text_is_given(packing),
                                           .image_path = packing->output.path,
                                           .image_name = packing->output.name,
                                           .job = &packing->job};
    return source_check(source, error) &&
           source_check_is_not(source, packing->output.name, error) &&
           import_as_children(&request, name, error);
}

/* New revisions join a folder of revisions that the image has under their `name`. */
static bool load_for_source(struct revision *revision, const gammafs_source *source,
                            const char *name, gammafs_error *error)
{
    struct cursor root;
    struct cursor folder;
    const struct import_request request = {.source = source, .held = &root};
    if (!cursor_open(&root, revision->image->catalog, GAMMAFS_ROOT, error))
        return false;
    return import_continues_history(&request, name, &folder, error)
               ? revision_load_to_grow(revision, folder.entry, error)
               : !failed(error) && revision_load(revision, error);
}

static bool can_be_read_again(const gammafs_source *source)
{
    for (size_t index = 0; index < source_path_count(source); index++) {
        const char *path = source_path(source, index);
        struct stat status;
        if (strcmp(path, "-") == 0 || stat(path, &status) != 0 ||
            !(S_ISDIR(status.st_mode) || S_ISREG(status.st_mode)))
            return false;
    }
    return true;
}

/*
 * For an image that does not exist, and so cannot be locked. FLOW_CONTINUE means that another
 * writer has made it first, and the caller should add to that image.
 */
static enum flow add_to_new_image(const char *image_path, const gammafs_source *source,
                                  const char *name, const gammafs_pack_options *options,
                                  gammafs_pack_result *result, gammafs_error *error)
{
    struct packing packing;
    bool is_late = false;
    if (packing_begin(&packing, options, error) && packing_wants_image(&packing, error)) {
        if (!output_prepare(&packing.output, OUTPUT_NEW, image_path, &packing.job, error))
            is_late = error->status == GAMMAFS_ERROR_EXISTS;
        else if (packing_collect(&packing, error) &&
                 add_source(&packing, NULL, NULL, source, name, error) &&
                 !packing_finish(&packing, result, error) &&
                 error->status == GAMMAFS_ERROR_EXISTS) {
            error_clear(error);
            is_late = can_be_read_again(source) ||
                      fail(error, GAMMAFS_ERROR_EXISTS,
                           "%s: another writer has made it meanwhile, and a stream cannot be read "
                           "twice; add it again",
                           image_path);
        }
    }
    packing_end(&packing);
    if (is_late)
        return FLOW_CONTINUE;
    return failed(error) ? FLOW_FAILED : FLOW_STOP;
}

gammafs_status gammafs_add(const char *image_path, const gammafs_source *source, const char *name,
                           const gammafs_pack_options *options, gammafs_pack_result *result,
                           gammafs_error *error)
{
    const int64_t now = time(NULL);
    gammafs_pack_options timed = options != NULL ? *options : (gammafs_pack_options){0};
    if (timed.time == NULL)
        timed.time = &now;
    options = &timed;
    struct stat status;
    if (image_path != NULL && lstat(image_path, &status) != 0 && errno == ENOENT &&
        add_to_new_image(image_path, source, name, options, result, error) != FLOW_CONTINUE)
        return error->status;
    struct revision revision;
    struct packing *packing = &revision.packing;
    if (!revision_begin(&revision, image_path, options, error) ||
        !load_for_source(&revision, source, name, error))
        return revision_end(&revision, error);
    struct annex_edit annex_edit = {.base = revision.image->catalog, .dropped = &revision.dropped};
    if (!add_source(packing, revision.image, &annex_edit, source, name, error))
        return revision_end(&revision, error);
    if (source->kind == GAMMAFS_SOURCE_GIT && !annex_edit.is_changed &&
        collection_node_count(packing->collection) == packing->first_new_node) {
        job_advise(&packing->job, "%s has all those revisions already, and stays as it is",
                   image_path);
        revision_abandon(&revision, options, result);
    } else {
        revision_commit(&revision, result, error);
    }
    if (revision_end(&revision, error) == GAMMAFS_OK)
        compact_if_due(image_path, options, result);
    return error->status;
}
