/*
 * Finds the code of a patch with one search for the seeds of its hunks. The search has a view of
 * its own. That view compares a hunk wherever its seed occurs, and renders each distinct file as
 * one "line": the list of the hunks that it has. As for --history, the search gives each snapshot's
 * set of such lines, from which the runs follow.
 */
#include "history/verdicts.h"
#include "view/matching_lines.h"
#include "view/search.h"

#include <stdlib.h>

#define NO_SIDE UINT64_MAX

enum {
    /* Copies of a file keep its name, so lines under more names than this are boilerplate. */
    MOST_NAMES_OF_A_HUNK = 10,
    /* Lines that repeat could make the comparisons read a file once for each of its lines. */
    MOST_READS_OF_A_FILE = 64
};

/* Side s of hunk h has the number SIDE_COUNT * h + s. */
struct patch_search {
    struct view view; /* first, so that its functions can reach the rest */
    const struct gammafs_patch *patch;
    const gammafs_run_request *request;
    struct interner seeds;
    struct numbers first_sides; /* for each seed, one side that has it */
    struct numbers next_sides;  /* for each side, another with its seed, or NO_SIDE */
    bool *is_left_out;          /* for each hunk */
};

/* ---- Judging one content, on any thread ---- */

struct hunk_progress {
    struct side_match best[SIDE_COUNT];
    uint64_t work; /* 0 until a side is compared */
};

struct content_progress {
    struct hunk_progress *hunks;
    struct numbers compared_hunks;
};

static bool is_overworked(const struct hunk_progress *hunk, const struct reader *reader)
{
    return hunk->work / MOST_READS_OF_A_FILE > reader->content->size + 1;
}

static void start_content(struct renderer *renderer)
{
    struct content_progress *progress = renderer->state;
    while (progress->compared_hunks.count > 0)
        progress->hunks[progress->compared_hunks.values[--progress->compared_hunks.count]] =
            (struct hunk_progress){0};
}

static enum flow compare_sides(struct renderer *renderer, const struct match *match,
                               gammafs_error *error)
{
    const struct patch_search *search = (const void *)renderer->view;
    struct content_progress *progress = renderer->state;
    if (progress->hunks == NULL)
        progress->hunks =
            allocate_zeroed(search->patch->hunk_count, sizeof *progress->hunks, error);
    /* In FASTA a word also matches across the break of a line, which a patch would show. */
    if (match->location.length != match->term->text.length)
        return flow_after(!failed(error));
    for (uint64_t side = search->first_sides.values[match->term->index];
         side != NO_SIDE && !failed(error); side = search->next_sides.values[side]) {
        const uint64_t number = side / SIDE_COUNT;
        struct hunk_progress *hunk = &progress->hunks[number];
        struct side_match *best = &hunk->best[side % SIDE_COUNT];
        if ((best->is_found && best->fuzz == 0) || is_overworked(hunk, &renderer->reader) ||
            (hunk->work == 0 && !numbers_push(&progress->compared_hunks, number, error)))
            continue;
        const struct side_match found =
            hunk_side_compare(&search->patch->hunks[number].sides[side % SIDE_COUNT],
                              &renderer->reader, match->location.offset, &hunk->work, error);
        if (found.is_found && (!best->is_found || found.fuzz < best->fuzz))
            *best = found;
    }
    return flow_after(!failed(error));
}

static bool render_sightings(struct renderer *renderer, gammafs_error *error)
{
    struct content_progress *progress = renderer->state;
    struct numbers *compared = &progress->compared_hunks;
    bool is_open = false;
    if (compared->count > 1)
        numbers_sort(compared->values, compared->count, error);
    for (size_t index = 0; index < compared->count && !failed(error); index++) {
        const uint32_t number = (uint32_t)compared->values[index];
        const struct hunk_progress *hunk = &progress->hunks[number];
        struct sighting sighting = {.hunk = number, .is_overworked = true};
        if (hunk->best[SIDE_BEFORE].is_found || hunk->best[SIDE_AFTER].is_found)
            sighting = sighting_choose(number, hunk->best);
        else if (!is_overworked(hunk, &renderer->reader))
            continue;
        is_open = is_open || template_open(renderer, PREFIX_PATH, error);
        append_bytes(&renderer->bytes, &sighting, sizeof sighting, error);
    }
    return !failed(error) && (!is_open || (append_byte(&renderer->bytes, '\n', error) &&
                                           template_close(renderer, error)));
}

static void free_progress(void *state)
{
    struct content_progress *progress = state;
    free(progress->hunks);
    numbers_free(&progress->compared_hunks);
}

static const struct rendering sighting_rendering = {.state_bytes = sizeof(struct content_progress),
                                                    .start = start_content,
                                                    .match = compare_sides,
                                                    .end = render_sightings,
                                                    .free_state = free_progress};

/* ---- From the lines of all snapshots to runs ---- */

struct name_tally {
    struct interner pairs; /* a hunk and a name that was counted for it */
    struct buffer key;
    uint32_t *names; /* for each hunk */
};

static bool tally_file(struct name_tally *tally, gammafs_bytes path, gammafs_bytes sightings,
                       gammafs_error *error)
{
    const uint8_t *slash = memrchr(path.bytes, '/', path.length);
    const size_t start = slash != NULL ? (size_t)(slash + 1 - path.bytes) : 0;
    for (size_t index = 0; index < sighting_count(sightings) && !failed(error); index++) {
        const struct sighting sighting = sighting_at(sightings, index);
        const uint64_t known = interner_count(&tally->pairs);
        tally->key.length = 0;
        if (sighting.is_overworked)
            tally->names[sighting.hunk] = MOST_NAMES_OF_A_HUNK + 1;
        else if (sighting.fuzz == 0 &&
                 append_bytes(&tally->key, &sighting.hunk, sizeof sighting.hunk, error) &&
                 append_bytes(&tally->key, path.bytes + start, path.length - start, error))
            tally->names[sighting.hunk] +=
                interner_number(&tally->pairs, tally->key.bytes, tally->key.length, error) == known;
    }
    return !failed(error);
}

static bool leave_out_common_hunks(const struct patch_search *search,
                                   const struct matching_lines *lines, gammafs_error *error)
{
    const struct gammafs_patch *patch = search->patch;
    const struct job job = {.threads = 1, .observer = search->request->observer};
    struct name_tally tally = {.names =
                                   allocate_zeroed(patch->hunk_count, sizeof *tally.names, error)};
    for (size_t file = 0; file < lines->file_sets.count && !failed(error); file++) {
        if (lines->file_sets.values[file] == 0)
            continue;
        const struct matching_line line =
            line_sets_line(&lines->sets, lines->file_sets.values[file]);
        tally_file(&tally, interner_get(&lines->paths, line.path),
                   interner_get(&lines->texts, line.text), error);
    }
    size_t left = patch->hunk_count;
    for (size_t index = 0; index < patch->hunk_count && !failed(error); index++) {
        const struct hunk *hunk = &patch->hunks[index];
        search->is_left_out[index] = tally.names[index] > MOST_NAMES_OF_A_HUNK;
        if (!search->is_left_out[index])
            continue;
        job_notice(&job, "%s:%" PRIu64 ": this hunk of %s is too common to tell, and is left out",
                   patch->name, hunk->line,
                   patch_path(patch, &patch->files[hunk->file], SIDE_AFTER));
        left--;
    }
    interner_free(&tally.pairs);
    buffer_free(&tally.key);
    free(tally.names);
    return !failed(error) &&
           (left > 0 ||
            fail(error, GAMMAFS_ERROR_INPUT,
                 "%s: no hunk is left to look for; give the patch more context", patch->name));
}

static bool describe_line(void *context, struct matching_line line, struct find *find)
{
    const struct printer *printer = context;
    const struct patch_search *search = (const void *)printer->view;
    const struct matching_lines *lines = &((const struct compared_lines *)printer->state)->lines;
    find->path = interner_get(&lines->paths, line.path);
    return verdict_find(search->patch, search->is_left_out, interner_get(&lines->texts, line.text),
                        find);
}

static bool give_runs(struct printer *printer, gammafs_error *error)
{
    const struct patch_search *search = (const void *)printer->view;
    struct compared_lines *compared = printer->state;
    struct run_list runs = {0};
    const bool is_given = leave_out_common_hunks(search, &compared->lines, error) &&
                          runs_follow_sets(&runs, &compared->lines.sets, &compared->snapshot_lines,
                                           describe_line, printer, error) &&
                          runs_visit(&runs, &printer->scope->snapshots, search->request, error);
    runs_free(&runs);
    return is_given;
}

/* ---- The search ---- */

static bool list_seeds(struct patch_search *search, gammafs_error *error)
{
    for (uint64_t number = 0; number < SIDE_COUNT * search->patch->hunk_count; number++) {
        const struct hunk_side *side =
            &search->patch->hunks[number / SIDE_COUNT].sides[number % SIDE_COUNT];
        if (!numbers_push(&search->next_sides, NO_SIDE, error))
            return false;
        if (side->seed_length == 0)
            continue;
        const uint32_t seed = interner_number(&search->seeds, side->text.bytes + side->seed_start,
                                              side->seed_length, error);
        if (seed == INTERNER_ABSENT || (seed == search->first_sides.count &&
                                        !numbers_push(&search->first_sides, NO_SIDE, error)))
            return false;
        search->next_sides.values[number] = search->first_sides.values[seed];
        search->first_sides.values[seed] = number;
    }
    return true;
}

static void search_seeds(const gammafs_image *image, const struct patch_search *search,
                         gammafs_error *error)
{
    const size_t count = interner_count(&search->seeds);
    gammafs_pattern *patterns = allocate_zeroed(count, sizeof *patterns, error);
    if (patterns == NULL)
        return;
    for (size_t index = 0; index < count; index++) {
        const gammafs_bytes seed = interner_get(&search->seeds, index);
        patterns[index] = (gammafs_pattern){.bytes = seed.bytes, .length = seed.length};
    }
    gammafs_query query = {.patterns = patterns,
                           .pattern_count = count,
                           .under = search->request->under,
                           .selection = search->request->selection,
                           .observer = search->request->observer};
    /* The notes of a search are about patterns, which the user has not typed. */
    query.observer.notice = NULL;
    /* Only the text of a match, unlike that of a line, may hold any bytes. */
    const gammafs_view_options options = {.line_format = GAMMAFS_LINES_ONLY_MATCHING};
    const struct search_request request = {.image = image,
                                           .query = &query,
                                           .options = &options,
                                           .view = &search->view,
                                           .tuning = &default_tuning};
    search_run(&request, NULL, error);
    free(patterns);
}

gammafs_status gammafs_find_affected(const gammafs_image *image, const gammafs_patch *patch,
                                     const gammafs_run_request *request, gammafs_error *error)
{
    error_clear(error);
    struct patch_search search = {
        .view = {.reads_files = true,
                 .compares_lines = true,
                 .needs_snapshots = true,
                 .line_formats = GAMMAFS_LINES_ONLY_MATCHING,
                 .rendering = &sighting_rendering,
                 .state_bytes = sizeof(struct compared_lines),
                 .free_state = compared_lines_free,
                 .finish = give_runs},
        .patch = patch,
        .request = request,
        .is_left_out = allocate_zeroed(patch->hunk_count, sizeof *search.is_left_out, error)};
    if (search.is_left_out != NULL && list_seeds(&search, error))
        search_seeds(image, &search, error);
    free(search.is_left_out);
    interner_free(&search.seeds);
    numbers_free(&search.first_sides);
    numbers_free(&search.next_sides);
    return error->status;
}
