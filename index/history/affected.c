/*
 * Finds the code of a patch with one search for the seeds of its hunks. The search has a view of
 * its own. That view compares a hunk wherever its seed occurs, and renders each distinct file as
 * one "line": the list of the hunks that it has. As for --history, the search gives each snapshot's
 * set of such lines, from which the runs follow.
 *
 * A side such as two closing braces would make that search read every file. It is left to a second
 * search, which scans only the files that have the name which the patch gives.
 */
#include "history/verdicts.h"
#include "text_index/locate/locate.h"
#include "view/matching_lines.h"
#include "view/search.h"

#include <stdlib.h>

#define NO_SIDE UINT64_MAX

enum {
    /* Copies of a file keep its name, so lines under more names than this are boilerplate. */
    MOST_NAMES_OF_A_HUNK = 10,
    /* Lines that repeat could make the comparisons read a file once for each of its lines. */
    MOST_READS_OF_A_FILE = 64,
    /* A side of about two lines whose seed is a short word, like "return", may be anywhere. */
    SHORT_SIDE_BYTES = 64,
    SHORT_SEED_BYTES = 8,
    MOST_OCCURRENCES_OF_A_SHORT_SEED = 64 << 10,
    /* Each count is a lookup of its own, while the search shares one pass among many seeds. */
    MOST_COUNTED_SEEDS = 64
};

/* What the two searches share. */
struct patch_question {
    const gammafs_image *image;
    const struct gammafs_patch *patch;
    const gammafs_run_request *request;
    uint8_t *common_sides;         /* for each hunk, the set of those that are too common to tell */
    struct interner scanned_names; /* the names of the files that the second search judges */
    struct run_list runs;
};

/* Side s of hunk h has the number SIDE_COUNT * h + s. */
struct patch_search {
    struct view view; /* first, so that its functions can reach the rest */
    struct patch_question *question;
    struct interner seeds;
    struct numbers first_sides; /* for each seed, one side that has it */
    struct numbers next_sides;  /* for each side, another with its seed, or NO_SIDE */
};

static gammafs_bytes last_name(gammafs_bytes path)
{
    const uint8_t *slash = memrchr(path.bytes, '/', path.length);
    const size_t start = slash != NULL ? (size_t)(slash + 1 - path.bytes) : 0;
    return (gammafs_bytes){path.bytes + start, path.length - start};
}

static gammafs_bytes seed_of(const struct hunk_side *side)
{
    return (gammafs_bytes){side->text.bytes + side->seed_start, side->seed_length};
}

static void mark_common(struct patch_question *question, size_t number, uint32_t sides)
{
    const struct gammafs_patch *patch = question->patch;
    const struct hunk *hunk = &patch->hunks[number];
    const struct job job = {.threads = 1, .observer = question->request->observer};
    if (question->common_sides[number] == 0)
        job_notice(&job,
                   "%s:%" PRIu64 ": this hunk of %s is too common to tell, and is left out in "
                   "files of other names",
                   patch->name, hunk->line,
                   patch_path(patch, &patch->files[hunk->file], SIDE_AFTER));
    question->common_sides[number] |= (uint8_t)sides;
}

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
    const struct gammafs_patch *patch = search->question->patch;
    struct content_progress *progress = renderer->state;
    if (progress->hunks == NULL)
        progress->hunks = allocate_zeroed(patch->hunk_count, sizeof *progress->hunks, error);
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
            hunk_side_compare(&patch->hunks[number].sides[side % SIDE_COUNT], &renderer->reader,
                              match->location.offset, &hunk->work, error);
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
    const gammafs_bytes name = last_name(path);
    for (size_t index = 0; index < sighting_count(sightings) && !failed(error); index++) {
        const struct sighting sighting = sighting_at(sightings, index);
        const uint64_t known = interner_count(&tally->pairs);
        tally->key.length = 0;
        if (sighting.is_overworked)
            tally->names[sighting.hunk] = MOST_NAMES_OF_A_HUNK + 1;
        else if (sighting.fuzz == 0 &&
                 append_bytes(&tally->key, &sighting.hunk, sizeof sighting.hunk, error) &&
                 append_bytes(&tally->key, name.bytes, name.length, error))
            tally->names[sighting.hunk] +=
                interner_number(&tally->pairs, tally->key.bytes, tally->key.length, error) == known;
    }
    return !failed(error);
}

static bool mark_boilerplate(struct patch_question *question, const struct matching_lines *lines,
                             gammafs_error *error)
{
    const size_t hunk_count = question->patch->hunk_count;
    struct name_tally tally = {.names = allocate_zeroed(hunk_count, sizeof *tally.names, error)};
    for (size_t file = 0; file < lines->file_sets.count && !failed(error); file++) {
        if (lines->file_sets.values[file] == 0)
            continue;
        const struct matching_line line =
            line_sets_line(&lines->sets, lines->file_sets.values[file]);
        tally_file(&tally, interner_get(&lines->paths, line.path),
                   interner_get(&lines->texts, line.text), error);
    }
    for (size_t number = 0; number < hunk_count && !failed(error); number++)
        if (tally.names[number] > MOST_NAMES_OF_A_HUNK)
            mark_common(question, number, BOTH_SIDES);
    interner_free(&tally.pairs);
    buffer_free(&tally.key);
    free(tally.names);
    return !failed(error);
}

/* Each path belongs to one of the two searches, so both can add to one list of runs. */
static bool describe_line(void *context, struct matching_line line, struct find *find)
{
    const struct printer *printer = context;
    const struct patch_question *question = ((const struct patch_search *)printer->view)->question;
    const struct matching_lines *lines = &((const struct compared_lines *)printer->state)->lines;
    find->path = interner_get(&lines->paths, line.path);
    const gammafs_bytes name = last_name(find->path);
    const bool is_scanned =
        interner_find(&question->scanned_names, name.bytes, name.length) != INTERNER_ABSENT;
    return is_scanned == printer->view->always_scans &&
           verdict_find(question->patch, question->common_sides,
                        interner_get(&lines->texts, line.text), find);
}

/* An empty answer would pass for "not affected", though the old code was hardly looked for. */
static bool check_answer(const struct patch_question *question, gammafs_error *error)
{
    bool can_tell = question->runs.count > 0;
    for (size_t number = 0; number < question->patch->hunk_count; number++)
        can_tell |= (question->common_sides[number] & 1 << SIDE_BEFORE) == 0;
    return can_tell || fail(error, GAMMAFS_ERROR_INPUT,
                            "%s: no hunk is left to look for; give the patch more context",
                            question->patch->name);
}

static bool add_runs(struct printer *printer, gammafs_error *error)
{
    struct patch_question *question = ((const struct patch_search *)printer->view)->question;
    struct compared_lines *compared = printer->state;
    const bool is_last_search =
        printer->view->always_scans || interner_count(&question->scanned_names) == 0;
    return mark_boilerplate(question, &compared->lines, error) &&
           runs_follow_sets(&question->runs, &compared->lines.sets, &compared->snapshot_lines,
                            describe_line, printer, error) &&
           (!is_last_search ||
            (check_answer(question, error) &&
             runs_visit(&question->runs, &printer->scope->snapshots, question->request, error)));
}

/* ---- The sides that the index would find everywhere ---- */

static enum flow count_occurrences(void *context, const uint64_t *positions, size_t count,
                                   gammafs_error *error)
{
    (void)positions;
    (void)error;
    uint64_t *total = context;
    *total += count;
    return *total > MOST_OCCURRENCES_OF_A_SHORT_SEED ? FLOW_STOP : FLOW_CONTINUE;
}

/* The short seeds that the index was asked about. */
struct seed_counts {
    struct interner seeds;
    struct numbers occurrences;
};

/* The caller checks `error`. */
static bool is_everywhere(const struct patch_question *question, const struct hunk_side *side,
                          struct seed_counts *counts, gammafs_error *error)
{
    if (!side->has_word)
        return side->lines > 0;
    struct text_index *index = question->image->index;
    gammafs_error damage; /* which the search gets round, and reports */
    error_clear(&damage);
    if (side->text.length > SHORT_SIDE_BYTES || side->seed_length > SHORT_SEED_BYTES ||
        !text_index_is_searchable(index, &damage))
        return false;
    const gammafs_bytes seed = seed_of(side);
    const uint32_t number = interner_number(&counts->seeds, seed.bytes, seed.length, error);
    if (number >= MOST_COUNTED_SEEDS)
        return false;
    if (number == counts->occurrences.count && numbers_push(&counts->occurrences, 0, error)) {
        const struct job job = {.threads = 1, .observer = question->request->observer};
        const struct locate_request request = {.pattern = seed.bytes,
                                               .length = seed.length,
                                               .job = &job,
                                               .sink = count_occurrences,
                                               .context = &counts->occurrences.values[number]};
        locate(index, &request, error);
    }
    return !failed(error) && counts->occurrences.values[number] > MOST_OCCURRENCES_OF_A_SHORT_SEED;
}

static bool choose_scanned_names(struct patch_question *question, gammafs_error *error)
{
    const struct gammafs_patch *patch = question->patch;
    struct seed_counts counts = {0};
    for (size_t number = 0; number < patch->hunk_count && !failed(error); number++) {
        const struct hunk *hunk = &patch->hunks[number];
        for (enum patch_side side = SIDE_BEFORE; side < SIDE_COUNT; side++)
            if (is_everywhere(question, &hunk->sides[side], &counts, error))
                mark_common(question, number, 1U << side);
        if (question->common_sides[number] == 0)
            continue;
        for (enum patch_side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
            const gammafs_bytes name =
                last_name(bytes_of(patch_path(patch, &patch->files[hunk->file], side)));
            interner_number(&question->scanned_names, name.bytes, name.length, error);
        }
    }
    interner_free(&counts.seeds);
    numbers_free(&counts.occurrences);
    return !failed(error);
}

/* ---- The searches ---- */

static bool list_seeds(struct patch_search *search, gammafs_error *error)
{
    const struct patch_question *question = search->question;
    for (uint64_t number = 0; number < SIDE_COUNT * question->patch->hunk_count; number++) {
        const size_t hunk = number / SIDE_COUNT;
        const struct hunk_side *side = &question->patch->hunks[hunk].sides[number % SIDE_COUNT];
        const bool is_common = (question->common_sides[hunk] >> number % SIDE_COUNT) % 2 != 0;
        if (!numbers_push(&search->next_sides, NO_SIDE, error))
            return false;
        if (side->lines == 0 || (is_common && !search->view.always_scans))
            continue;
        const gammafs_bytes text = seed_of(side);
        const uint32_t seed = interner_number(&search->seeds, text.bytes, text.length, error);
        if (seed == INTERNER_ABSENT || (seed == search->first_sides.count &&
                                        !numbers_push(&search->first_sides, NO_SIDE, error)))
            return false;
        search->next_sides.values[number] = search->first_sides.values[seed];
        search->first_sides.values[seed] = number;
    }
    return true;
}

static void search_seeds(const struct patch_search *search, gammafs_query query,
                         gammafs_error *error)
{
    const struct patch_question *question = search->question;
    query.pattern_count = interner_count(&search->seeds);
    gammafs_pattern *patterns = allocate_zeroed(query.pattern_count, sizeof *patterns, error);
    if (patterns == NULL)
        return;
    for (size_t index = 0; index < query.pattern_count; index++) {
        const gammafs_bytes seed = interner_get(&search->seeds, index);
        patterns[index] = (gammafs_pattern){.bytes = seed.bytes, .length = seed.length};
    }
    query.patterns = patterns;
    query.under = question->request->under;
    query.selection = question->request->selection;
    query.observer = question->request->observer;
    /* The notes of a search are about patterns, which the user has not typed. */
    query.observer.notice = NULL;
    /* Only the text of a match, unlike that of a line, may hold any bytes. */
    const gammafs_view_options options = {.line_format = GAMMAFS_LINES_ONLY_MATCHING};
    const struct search_request request = {.image = question->image,
                                           .query = &query,
                                           .options = &options,
                                           .view = &search->view,
                                           .tuning = &default_tuning};
    search_run(&request, NULL, error);
    free(patterns);
}

/* Without filters this is the first search, and with them the second. */
static bool search_files(struct patch_question *question, const gammafs_name_filter *filters,
                         size_t filter_count, gammafs_error *error)
{
    struct patch_search search = {.view = {.reads_files = true,
                                           .compares_lines = true,
                                           .needs_snapshots = true,
                                           .always_scans = filter_count > 0,
                                           .line_formats = GAMMAFS_LINES_ONLY_MATCHING,
                                           .rendering = &sighting_rendering,
                                           .state_bytes = sizeof(struct compared_lines),
                                           .free_state = compared_lines_free,
                                           .finish = add_runs},
                                  .question = question};
    if (list_seeds(&search, error))
        search_seeds(&search, (gammafs_query){.filters = filters, .filter_count = filter_count},
                     error);
    interner_free(&search.seeds);
    numbers_free(&search.first_sides);
    numbers_free(&search.next_sides);
    return !failed(error);
}

/* Appends the glob that matches just this name, and a NUL. */
static bool append_glob(struct buffer *globs, gammafs_bytes name, gammafs_error *error)
{
    for (size_t index = 0; index < name.length; index++)
        if ((is_one_of(name.bytes[index], "*?[\\") && !append_byte(globs, '\\', error)) ||
            !append_byte(globs, (char)name.bytes[index], error))
            return false;
    return append_byte(globs, '\0', error);
}

static void scan_named_files(struct patch_question *question, gammafs_error *error)
{
    const size_t count = interner_count(&question->scanned_names);
    gammafs_name_filter *filters = allocate_zeroed(count, sizeof *filters, error);
    struct buffer globs = {0};
    for (size_t index = 0; index < count && !failed(error); index++)
        append_glob(&globs, interner_get(&question->scanned_names, index), error);
    if (!failed(error)) {
        const char *glob = (const char *)globs.bytes;
        for (size_t index = 0; index < count; index++, glob += strlen(glob) + 1)
            filters[index] = (gammafs_name_filter){glob, GAMMAFS_FILTER_INCLUDE};
        search_files(question, filters, count, error);
    }
    buffer_free(&globs);
    free(filters);
}

gammafs_status gammafs_find_affected(const gammafs_image *image, const gammafs_patch *patch,
                                     const gammafs_run_request *request, gammafs_error *error)
{
    error_clear(error);
    struct patch_question question = {.image = image,
                                      .patch = patch,
                                      .request = request,
                                      .common_sides = allocate_zeroed(patch->hunk_count, 1, error)};
    if (!failed(error) && choose_scanned_names(&question, error) &&
        search_files(&question, NULL, 0, error) && interner_count(&question.scanned_names) > 0)
        scan_named_files(&question, error);
    free(question.common_sides);
    interner_free(&question.scanned_names);
    runs_free(&question.runs);
    return error->status;
}
