/* `.at/REVISION`, `NEW/.diff/OLD` and `.find/GLOB`. */
#include "search/history.h"

#include "search/search.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

fuse_ino_t history_directory(gammafs_entry parent, const char *name)
{
    if (strcmp(name, ".at") == 0)
        return inode_of_hidden(HIDDEN_AT, parent);
    if (strcmp(name, ".find") == 0)
        return inode_of_hidden(HIDDEN_FIND, parent);
    /* The root has no siblings to be compared with. */
    if (strcmp(name, ".diff") == 0 && parent != GAMMAFS_ROOT)
        return inode_of_hidden(HIDDEN_DIFF, parent);
    return 0;
}

/* ---- .at ---- */

static int read_revision(const struct request *request, fuse_ino_t inode, struct read_range *range)
{
    char name[GAMMAFS_MAX_NAME + 1];
    const int failure = filesystem_name(request->filesystem, inode_scope(inode), name);
    if (failure == 0)
        range->length = (size_t)snprintf(range->buffer, PATH_MAX, "../%s", name);
    return failure;
}

static int describe_history(const struct request *request, fuse_ino_t inode,
                            struct fuse_entry_param *entry)
{
    const bool is_link = inode_is_hidden(inode, HIDDEN_REVISION);
    char target[PATH_MAX];
    struct read_range range = {.buffer = target};
    const int failure = is_link ? read_revision(request, inode, &range) : 0;
    filesystem_describe_magic(request->filesystem, inode, is_link ? S_IFLNK : S_IFDIR, range.length,
                              entry);
    return failure;
}

/* The list of refs is cached as an array of these, so that a listing resumes anywhere. */
struct listed_ref {
    gammafs_entry snapshot;
    char name[GAMMAFS_MAX_NAME + 1];
};

/* A name that no listing could hold is left out. Its lookup still works. */
static bool keep_ref(void *context, const char *name, gammafs_entry snapshot)
{
    struct listed_ref ref = {.snapshot = snapshot};
    return (size_t)snprintf(ref.name, sizeof ref.name, "%s", name) >= sizeof ref.name ||
           spill_buffer_write(context, &ref, sizeof ref);
}

static int write_refs(struct filesystem *filesystem, const struct result_key *key,
                      const gammafs_observer *observer, struct spill_buffer *output)
{
    (void)observer;
    gammafs_error error;
    error.status =
        gammafs_list_refs(filesystem->image, inode_scope(key->search), keep_ref, output, &error);
    return result_finish(filesystem, output, &error);
}

static int list_refs(const struct request *request, fuse_ino_t inode, uint64_t first,
                     struct listing_reply *listing)
{
    const struct result_key key = {.search = inode, .name = ""};
    const struct spill_buffer *refs;
    int failure = result_get(request, &key, write_refs, &refs);
    if (failure != 0)
        return failure;
    struct listed_ref ref;
    for (uint64_t index = first; index < refs->length / sizeof ref; index++) {
        failure = spill_buffer_read(refs, index * sizeof ref, &ref, sizeof ref);
        if (failure != 0 ||
            listing_add_name(listing, ref.name, inode_of_hidden(HIDDEN_REVISION, ref.snapshot),
                             S_IFLNK) == LISTING_FULL)
            break;
    }
    result_release(request->filesystem, refs);
    return failure;
}

/* ---- .diff ---- */

static const struct diff_view {
    const char *name;
    gammafs_diff_format format;
} diff_views[] = {{".changes", GAMMAFS_DIFF_CHANGES}, {".patch", GAMMAFS_DIFF_PATCH}};

const char *history_diff_view_name(uint64_t view)
{
    return view < sizeof diff_views / sizeof *diff_views ? diff_views[view].name : NULL;
}

bool history_diff_view(const char *name, uint32_t *view)
{
    for (*view = 0; history_diff_view_name(*view) != NULL; ++*view)
        if (strcmp(name, diff_views[*view].name) == 0)
            return true;
    return false;
}

/* Finds the snapshot that `revision` names, among those beside `after`. */
static gammafs_status find_older_side(const gammafs_image *image, gammafs_entry after,
                                      const char *revision, gammafs_entry *before,
                                      gammafs_error *error)
{
    gammafs_stat stat;
    if (gammafs_get_stat(image, after, &stat, error) != GAMMAFS_OK && stat.lost == 0)
        return error->status;
    /* Like "latest", this word gives way to a snapshot of its name, but not to a branch. */
    if (strcmp(revision, "previous") == 0 &&
        gammafs_lookup(image, stat.parent, revision, before, error) == GAMMAFS_ERROR_NOT_FOUND)
        return gammafs_get_previous_snapshot(image, after, before, error);
    return gammafs_find_revision(image, stat.parent, revision, before, error);
}

static gammafs_status write_diff(const gammafs_image *image, const struct result_key *key,
                                 const gammafs_observer *observer, struct spill_buffer *output,
                                 gammafs_error *error)
{
    const gammafs_entry after = inode_scope(key->search);
    gammafs_entry before = after;
    const gammafs_status status = find_older_side(image, after, key->name, &before, error);
    if (status != GAMMAFS_OK)
        return status;
    const gammafs_diff_options options = {.observer = *observer};
    const gammafs_diff_output form = {
        .format = diff_views[key->kind].format, .write = spill_buffer_write, .context = output};
    return gammafs_write_diff(image, before, after, &options, &form, NULL, error);
}

/* ---- .find ---- */

struct run_output {
    const gammafs_image *image;
    struct spill_buffer *buffer;
    gammafs_error error; /* of the run that could not be written */
};

static bool write_run(void *context, const gammafs_run *run)
{
    struct run_output *output = context;
    return gammafs_write_run(output->image, run, NULL, spill_buffer_write, output->buffer,
                             &output->error) == GAMMAFS_OK;
}

static gammafs_status write_runs(const gammafs_image *image, const struct result_key *key,
                                 const gammafs_observer *observer, struct spill_buffer *buffer,
                                 gammafs_error *error)
{
    char glob[MAGIC_MAX_PATH + 1];
    (void)snprintf(glob, sizeof glob, "%s", key->name);
    struct run_output output = {.image = image, .buffer = buffer};
    const gammafs_run_request request = {.under = inode_scope(key->search),
                                         .observer = *observer,
                                         .visit = write_run,
                                         .context = &output};
    const gammafs_status status =
        gammafs_find_names(image, magic_unescape_glob(glob), &request, error);
    if (output.error.status == GAMMAFS_OK)
        return status;
    *error = output.error;
    return error->status;
}

int history_write(struct filesystem *filesystem, const struct result_key *key,
                  const gammafs_observer *observer, struct spill_buffer *output)
{
    gammafs_error error;
    error.status = inode_is_hidden(key->search, HIDDEN_DIFF)
                       ? write_diff(filesystem->image, key, observer, output, &error)
                       : write_runs(filesystem->image, key, observer, output, &error);
    return result_finish(filesystem, output, &error);
}

/* ---- The three directories ---- */

static int lookup_history(const struct request *request, fuse_ino_t parent, const char *name,
                          struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    if (strlen(name) > MAGIC_MAX_PATTERN)
        return ENAMETOOLONG;
    if (inode_is_hidden(parent, HIDDEN_FIND))
        return pattern_create(filesystem, parent, name, entry);

    const bool is_diff = inode_is_hidden(parent, HIDDEN_DIFF);
    gammafs_entry snapshot = GAMMAFS_ROOT;
    gammafs_error error;
    if ((is_diff ? find_older_side : gammafs_find_revision)(filesystem->image, inode_scope(parent),
                                                            name, &snapshot, &error) != GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    return is_diff ? pattern_create(filesystem, parent, name, entry)
                   : describe_history(request, inode_of_hidden(HIDDEN_REVISION, snapshot), entry);
}

static int list_history(const struct request *request, fuse_ino_t inode,
                        struct listing_reply *listing)
{
    const uint64_t first = listing_begin(listing, inode, inode_of_entry(inode_scope(inode)));
    return inode_is_hidden(inode, HIDDEN_AT) ? list_refs(request, inode, first, listing) : 0;
}

const struct handlers history_handlers = {.lookup = lookup_history,
                                          .describe = describe_history,
                                          .list = list_history,
                                          .read_link = read_revision};
