/* Keeps the runs until the last snapshot, since they are printed by path, and prints each. */
#include "history/runs.h"

#include "view/view.h"

#include <stdlib.h>

#define STILL_OPEN SIZE_MAX

enum {
    /* With their paths, this many runs take about 2 GiB. */
    MOST_RUNS = 16 << 20
};

struct listed_run {
    size_t first;
    size_t end; /* the snapshot after its last, or STILL_OPEN */
    const char *patch_path;
    uint32_t path;
    uint32_t fuzz;
    gammafs_patch_state state;
};

bool runs_toggle(struct run_list *list, struct find find, size_t snapshot, gammafs_error *error)
{
    const uint32_t path = interner_number(&list->paths, find.path.bytes, find.path.length, error);
    if (path < list->latest_runs.count) {
        struct listed_run *latest = &list->runs[list->latest_runs.values[path]];
        if (latest->end == STILL_OPEN) {
            latest->end = snapshot;
            return true;
        }
        if (latest->end == snapshot && latest->state == find.state &&
            latest->patch_path == find.patch_path) {
            latest->end = STILL_OPEN;
            latest->fuzz = (uint32_t)maximum(latest->fuzz, find.fuzz);
            return true;
        }
    } else if (path == INTERNER_ABSENT || !numbers_push(&list->latest_runs, 0, error)) {
        return false;
    }
    if (list->count == MOST_RUNS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "more than %d runs of snapshots; select fewer",
                    MOST_RUNS);
    if (!reserve(&list->runs, &list->capacity, list->count + 1, sizeof *list->runs, error))
        return false;
    list->latest_runs.values[path] = list->count;
    list->runs[list->count++] =
        (struct listed_run){snapshot, STILL_OPEN, find.patch_path, path, find.fuzz, find.state};
    return true;
}

bool runs_follow_sets(struct run_list *list, struct line_sets *sets,
                      const struct numbers *snapshot_sets, line_describer describe, void *context,
                      gammafs_error *error)
{
    const struct numbers *went = &sets->went;
    const struct numbers *came = &sets->came;
    for (size_t snapshot = 0; snapshot < snapshot_sets->count && !failed(error); snapshot++) {
        const uint64_t *set = &snapshot_sets->values[snapshot];
        const size_t earlier = snapshot > 0;
        line_sets_compare(sets, *set, set - earlier, earlier, error);
        for (size_t index = 0; index < went->count + came->count && !failed(error); index++) {
            const uint64_t line =
                index < went->count ? went->values[index] : came->values[index - went->count];
            struct find find = {0};
            if (describe(context, line_sets_line(sets, line), &find))
                runs_toggle(list, find, snapshot, error);
        }
    }
    return !failed(error);
}

static gammafs_bytes take_name(gammafs_bytes *path)
{
    const uint8_t *slash = memchr(path->bytes, '/', path->length);
    const gammafs_bytes name = {path->bytes,
                                slash != NULL ? (size_t)(slash - path->bytes) : path->length};
    const size_t taken = name.length + (slash != NULL);
    *path = (gammafs_bytes){path->bytes + taken, path->length - taken};
    return name;
}

static int compare_runs(const void *first, const void *second, void *paths)
{
    const struct listed_run *one = first;
    const struct listed_run *other = second;
    if (one->path == other->path)
        return (one->first > other->first) - (one->first < other->first);
    gammafs_bytes one_rest = interner_get(paths, one->path);
    gammafs_bytes other_rest = interner_get(paths, other->path);
    while (one_rest.length > 0 && other_rest.length > 0) {
        const gammafs_bytes one_name = take_name(&one_rest);
        const gammafs_bytes other_name = take_name(&other_rest);
        if (catalog_compare_bytes(one_name, other_name) != 0)
            return catalog_compare_names(one_name, other_name);
    }
    return (one_rest.length > 0) - (other_rest.length > 0);
}

bool runs_visit(struct run_list *list, const struct snapshots *snapshots,
                const gammafs_run_request *request, gammafs_error *error)
{
    if (list->count > 1)
        qsort_r(list->runs, list->count, sizeof *list->runs, compare_runs, &list->paths);
    struct buffer path = {0};
    for (size_t index = 0; index < list->count && !failed(error); index++) {
        const struct listed_run *listed = &list->runs[index];
        /* A forged listing that has a name twice starts and ends a run in one snapshot. */
        if (listed->end == listed->first)
            continue;
        const gammafs_bytes text = interner_get(&list->paths, listed->path);
        path.length = 0;
        if (!append_bytes(&path, text.bytes, text.length, error) ||
            !append_byte(&path, '\0', error))
            break;
        const size_t last = minimum(listed->end, snapshots->count) - 1;
        const gammafs_run run = {.first = snapshots->items[listed->first].entries.first,
                                 .last = snapshots->items[last].entries.first,
                                 .path = (const char *)path.bytes,
                                 .patch_path = listed->patch_path,
                                 .state = listed->state,
                                 .fuzz = listed->fuzz};
        if (!request->visit(request->context, &run))
            fail_cancelled(error);
    }
    buffer_free(&path);
    return !failed(error);
}

void runs_free(struct run_list *list)
{
    interner_free(&list->paths);
    numbers_free(&list->latest_runs);
    free(list->runs);
}

/* ---- Printing ---- */

/* A tab or a comma follows the field, and the caller takes back the last of those. */
static bool append_field(struct buffer *out, const struct style *style, const char *key,
                         gammafs_bytes text, gammafs_error *error)
{
    return style->options.json
               ? append_json_member(out, key, text, error) && append_byte(out, ',', error)
               : append_escaped(out, text, style->name_escapes, error) &&
                     append_byte(out, '\t', error);
}

static bool append_run(struct buffer *out, const struct catalog *catalog, const gammafs_run *run,
                       const struct style *style, gammafs_error *error)
{
    static const char *const states[] = {[GAMMAFS_STATE_BEFORE] = "before",
                                         [GAMMAFS_STATE_PARTLY] = "partly",
                                         [GAMMAFS_STATE_AFTER] = "after"};
    const bool is_json = style->options.json;
    gammafs_bytes first;
    gammafs_bytes last;
    if (run->state > GAMMAFS_STATE_AFTER)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown state of a run");
    if (!catalog_name(catalog, run->first, &first, error) ||
        !catalog_name(catalog, run->last, &last, error) ||
        !(is_json ? open_json_object(out, style, error)
                  : append_buffer(out, &style->label, error)) ||
        (run->state != GAMMAFS_STATE_NONE &&
         !append_field(out, style, "state", bytes_of(states[run->state]), error)) ||
        !append_field(out, style, "first", first, error) ||
        !append_field(out, style, "last", last, error) ||
        !append_field(out, style, "path", bytes_of(run->path), error))
        return false;
    if (is_json && run->patch_path != NULL)
        return append_field(out, style, "patch_path", bytes_of(run->patch_path), error) &&
               append_text(out, "\"fuzz\":", error) && append_number(out, run->fuzz, error) &&
               append_text(out, "}\n", error);
    out->length--;
    return is_json ? append_text(out, "}\n", error) : append_byte(out, style->line_end, error);
}

gammafs_status gammafs_write_run(const gammafs_image *image, const gammafs_run *run,
                                 const gammafs_view_options *options, gammafs_write_function write,
                                 void *context, gammafs_error *error)
{
    static const struct view columns = {.has_columns = true, .has_json_form = true};
    static const gammafs_view_options default_options = {0};
    struct style style;
    struct buffer out = {0};
    error_clear(error);
    if (style_prepare(&style, &columns, options != NULL ? options : &default_options, false,
                      error) &&
        append_run(&out, image->catalog, run, &style, error) &&
        !write(context, out.bytes, out.length))
        fail_cancelled(error);
    buffer_free(&style.label);
    buffer_free(&out);
    return error->status;
}
