/*
 * The view --history: for each matching line, the unbroken runs of snapshots that hold it. A run is
 * printed when it ends, so only the lines of the latest snapshot have to be kept.
 */
#include "view/history_row.h"
#include "view/view.h"

/*
 * The start of a run is one number. Its upper bits are the run's first snapshot, and its lower bits
 * the run's rank among those that began there, so that runs print in the order of their starts.
 */
enum {
    RANK_BITS = 32
};

struct history {
    struct compared_lines compared;
    struct numbers run_starts;    /* for each line of the last snapshot */
    struct numbers listed_starts; /* the result of list_starts() */
};

static bool set_start(struct history *history, uint64_t line, uint64_t start, gammafs_error *error)
{
    while (history->run_starts.count <= line)
        if (!numbers_push(&history->run_starts, 0, error))
            return false;
    history->run_starts.values[line] = start;
    return true;
}

/* Sets `listed_starts` to the starts of the runs of these lines. */
static bool list_starts(struct history *history, const struct numbers *lines, gammafs_error *error)
{
    history->listed_starts.count = 0;
    for (size_t index = 0; index < lines->count; index++) {
        const uint64_t line = lines->values[index];
        /* Only in a forged image can a line go without having come. */
        const uint64_t start =
            line < history->run_starts.count ? history->run_starts.values[line] : 0;
        if (!numbers_push(&history->listed_starts, start, error))
            return false;
    }
    return true;
}

static bool print_ended_runs(struct printer *printer, size_t last, gammafs_error *error)
{
    struct history *history = printer->state;
    const struct snapshot *snapshots = printer->scope->snapshots.items;
    struct numbers *lines = &history->compared.lines.sets.went;
    if (!list_starts(history, lines, error) ||
        (lines->count > 1 &&
         !numbers_sort_pairs(history->listed_starts.values, lines->values, lines->count, error)))
        return false;
    for (size_t index = 0; index < lines->count; index++) {
        const size_t first = history->listed_starts.values[index] >> RANK_BITS;
        if (!row_begin(printer, error) ||
            !row_add_name(printer, "first", snapshots[first].name, COLOUR_SNAPSHOT, error) ||
            !row_add_name(printer, "last", snapshots[last].name, COLOUR_SNAPSHOT, error) ||
            !row_end(printer, lines->values[index], &snapshots[last], error))
            return false;
    }
    return true;
}

static bool take_snapshot(struct printer *printer, gammafs_error *error)
{
    struct history *history = printer->state;
    struct line_sets *sets = &history->compared.lines.sets;
    const size_t current = history->compared.snapshot_lines.count - 1;
    const uint64_t *lines = &history->compared.snapshot_lines.values[current];
    const size_t earlier = current > 0;
    if (!line_sets_compare(sets, *lines, lines - earlier, earlier, error) ||
        !print_ended_runs(printer, current - earlier, error))
        return false;
    for (size_t index = 0; index < sets->came.count; index++)
        if (!set_start(history, sets->came.values[index], current << RANK_BITS | index, error))
            return false;
    return true;
}

/* Lists the latest snapshot's lines in `came`. Their order does not depend on their numbers. */
static bool list_open_runs(struct history *history, gammafs_error *error)
{
    const struct numbers *lines = &history->compared.snapshot_lines;
    return line_sets_compare(&history->compared.lines.sets, lines->values[lines->count - 1], NULL,
                             0, error);
}

static bool save_open_runs(struct printer *printer, gammafs_error *error)
{
    struct history *history = printer->state;
    return list_open_runs(history, error) &&
           list_starts(history, &history->compared.lines.sets.came, error);
}

static bool restore_open_runs(struct printer *printer, gammafs_error *error)
{
    struct history *history = printer->state;
    const struct numbers *lines = &history->compared.lines.sets.came;
    const struct numbers *starts = &history->listed_starts;
    bool going = list_open_runs(history, error);
    for (size_t index = 0; going && index < lines->count && index < starts->count; index++)
        going = set_start(history, lines->values[index], starts->values[index], error);
    return going;
}

/* An empty snapshot after the last ends every run. */
static bool end_all_runs(struct printer *printer, gammafs_error *error)
{
    struct history *history = printer->state;
    return numbers_push(&history->compared.snapshot_lines, 0, error) &&
           take_snapshot(printer, error);
}

static void free_history(void *state)
{
    struct history *history = state;
    compared_lines_free(&history->compared);
    numbers_free(&history->run_starts);
    numbers_free(&history->listed_starts);
}

const struct view view_history = {.by_line = true,
                                  .prints_lines = true,
                                  .reads_files = true,
                                  .compares_lines = true,
                                  .needs_snapshots = true,
                                  .has_colour = true,
                                  .has_columns = true,
                                  .has_json_form = true,
                                  .line_formats = GAMMAFS_LINES_ONLY_MATCHING,
                                  .rendering = &line_rendering,
                                  .state_bytes = sizeof(struct history),
                                  .free_state = free_history,
                                  .take_snapshot = take_snapshot,
                                  .before_forgetting = save_open_runs,
                                  .after_forgetting = restore_open_runs,
                                  .finish = end_all_runs};
