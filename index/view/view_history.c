/*
 * For each matching line, the unbroken runs of snapshots that hold it. A run is printed when it
 * ends, so memory follows the matching lines of two snapshots, however many there are.
 */
#include "view/view.h"

#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

#define MAX_HISTORY_BYTES (UINT64_C(2) << 30)

struct run {
    gammafs_entry first;
    gammafs_entry last;
    uint64_t hash;
    size_t length; /* of its key, which is the end of its output: path, tab, text, end of line */
    size_t path_length;
    size_t start;
};

struct history {
    struct run *runs; /* in order of first appearance */
    size_t count;
    size_t capacity;
    struct buffer keys; /* of the runs, and then of the line that is arriving */
    size_t line_start;
    struct buffer path; /* of that line, inside its snapshot and with its tab */
    size_t *table;      /* each slot is empty or one more than the number of a run */
    size_t slots;
};

/* The slot that holds the run's key, or the empty one where it belongs. */
static size_t *find_slot(const struct history *history, const struct run *run)
{
    const uint8_t *keys = history->keys.bytes;
    for (size_t slot = run->hash;; slot++) {
        size_t *place = &history->table[slot & (history->slots - 1)];
        if (*place == 0)
            return place;
        const struct run *other = &history->runs[*place - 1];
        if (other->hash == run->hash && other->length == run->length &&
            other->path_length == run->path_length &&
            memcmp(keys + other->start, keys + run->start, run->length) == 0)
            return place;
    }
}

static bool rebuild_table(struct history *history, gammafs_error *error)
{
    free(history->table);
    history->slots = power_of_two(bit_width(history->count) + 2);
    history->table = allocate_zeroed(history->slots, sizeof *history->table, error);
    for (size_t index = 0; history->table != NULL && index < history->count; index++)
        *find_slot(history, &history->runs[index]) = index + 1;
    return history->table != NULL;
}

/* Files the line that has arrived, if any, under the current snapshot. */
static bool file_line(struct history *history, gammafs_entry snapshot, gammafs_error *error)
{
    struct run run = {.first = snapshot,
                      .last = snapshot,
                      .length = history->keys.length - history->line_start,
                      .path_length = history->path.length,
                      .start = history->line_start};
    if (run.length == 0)
        return true;
    run.hash = XXH3_64bits(history->keys.bytes + run.start, run.length);
    if (2 * history->count >= history->slots && !rebuild_table(history, error))
        return false;
    size_t *slot = find_slot(history, &run);
    if (*slot != 0) {
        history->runs[*slot - 1].last = snapshot;
        history->keys.length = history->line_start;
        return true;
    }
    if (!reserve(&history->runs, &history->capacity, history->count + 1, sizeof run, error))
        return false;
    history->runs[history->count++] = run;
    *slot = history->count;
    history->line_start = history->keys.length;
    return true;
}

static bool print_run(struct printer *printer, const struct run *run, gammafs_error *error)
{
    struct buffer *out = &printer->out;
    return append_buffer(out, &printer->style->label, error) &&
           printer_print_name(printer, run->first, error) && append_byte(out, '\t', error) &&
           printer_print_name(printer, run->last, error) && append_byte(out, '\t', error) &&
           append_bytes(out, printer->history->keys.bytes + run->start, run->length, error) &&
           printer_flush_if_full(printer, error);
}

/* Prints and forgets the runs that the current snapshot does not go on with. */
static bool end_runs(struct printer *printer, gammafs_error *error)
{
    struct history *history = printer->history;
    if (history == NULL)
        return true;
    if (!file_line(history, printer->snapshot, error))
        return false;
    const size_t count = history->count;
    history->count = history->line_start = 0;
    for (size_t index = 0; index < count; index++) {
        struct run run = history->runs[index];
        if (run.last != printer->snapshot) {
            if (!print_run(printer, &run, error))
                return false;
            continue;
        }
        if (run.start != history->line_start)
            memmove(history->keys.bytes + history->line_start, history->keys.bytes + run.start,
                    run.length);
        run.start = history->line_start;
        history->line_start += run.length;
        history->runs[history->count++] = run;
    }
    history->keys.length = history->line_start;
    return history->count == count || rebuild_table(history, error);
}

static bool find_inner_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    if (!printer_find_path(printer, entry, error))
        return false;
    const uint8_t *end = printer->path.bytes + printer->path.length;
    const uint8_t *slash = memchr(printer->path.bytes, '/', printer->path.length);
    const gammafs_bytes inner =
        slash == NULL ? bytes_of(".") : (gammafs_bytes){slash + 1, (size_t)(end - slash - 1)};
    struct buffer *path = &printer->history->path;
    path->length = 0;
    printer->shown_entry = entry;
    return append_escaped(path, inner, printer->style->name_escapes, error) &&
           append_byte(path, '\t', error);
}

static enum flow take_lines(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                            uint64_t hits, gammafs_error *error)
{
    (void)hits;
    if (printer->history == NULL)
        printer->history = allocate_zeroed(1, sizeof *printer->history, error);
    struct history *history = printer->history;
    if (history == NULL)
        return FLOW_FAILED;
    if (entry != printer->shown_entry &&
        !(file_line(history, printer->snapshot, error) &&
          printer_reach_snapshot(printer, entry, end_runs, error) &&
          find_inner_path(printer, entry, error)))
        return FLOW_FAILED;
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        if (fragment.prefix == PREFIX_PATH &&
            !(file_line(history, printer->snapshot, error) &&
              append_buffer(&history->keys, &history->path, error)))
            return FLOW_FAILED;
        if (!append_bytes(&history->keys, fragment.text.bytes, fragment.text.length, error))
            return FLOW_FAILED;
        if (history->keys.length + history->count * sizeof(struct run) > MAX_HISTORY_BYTES)
            return flow_after(fail(error, GAMMAFS_ERROR_LIMIT,
                                   "the matching lines of a snapshot take more than %" PRIu64
                                   " GiB, the limit for a history",
                                   MAX_HISTORY_BYTES >> 30));
    }
    return FLOW_CONTINUE;
}

/* No run goes on past the last snapshot. */
static bool end_all_runs(struct printer *printer, gammafs_error *error)
{
    return printer_reach_snapshot(printer, printer->scope->end, end_runs, error) &&
           end_runs(printer, error);
}

static void release_history(struct printer *printer)
{
    struct history *history = printer->history;
    if (history == NULL)
        return;
    free(history->runs);
    buffer_free(&history->keys);
    buffer_free(&history->path);
    free(history->table);
    free(history);
}

const struct view view_history = {.by_line = true,
                                  .reads_files = true,
                                  .snapshot_order = SNAPSHOTS_BY_RELEASE,
                                  .render_match = render_matching_line,
                                  .render_end = render_last_lines,
                                  .print = take_lines,
                                  .finish = end_all_runs,
                                  .release = release_history};
