/*
 * Any line as each thing that names a part of a history: a revision, a path that starts with one, a
 * range or a glob of snapshots, a date, and a glob of names or folders. Each leads to entries of
 * the right kind, or to a message, and never calls the image damaged.
 */
#include "fuzz.h"
#include "trust/require.h"

struct question {
    const gammafs_image *image;
    gammafs_entry under;
    gammafs_entry last_visited;
    size_t visits;
    gammafs_error error;
};

static bool is_answered(struct question *question, gammafs_status status)
{
    require(status == GAMMAFS_OK ||
                (question->error.message[0] != '\0' &&
                 (status == GAMMAFS_ERROR_NOT_FOUND || status == GAMMAFS_ERROR_ARGUMENT ||
                  status == GAMMAFS_ERROR_PATTERN || status == GAMMAFS_ERROR_LIMIT)),
            "%d: %s", status, question->error.message);
    return status == GAMMAFS_OK;
}

static gammafs_entry parent_of(const struct question *question, gammafs_entry entry)
{
    gammafs_stat stat;
    gammafs_error error;
    require(gammafs_get_stat(question->image, entry, &stat, &error) == GAMMAFS_OK, "%s",
            error.message);
    return stat.parent;
}

static bool take_snapshot(void *context, gammafs_entry entry)
{
    struct question *question = context;
    require(entry != question->under && parent_of(question, entry) == question->under,
            "entry %" PRIu64 " is no snapshot", entry);
    question->last_visited = entry;
    question->visits++;
    return true;
}

static bool take_folder(void *context, gammafs_entry entry)
{
    struct question *question = context;
    require(entry >= question->last_visited, "folders out of order");
    question->last_visited = entry;
    return true;
}

static bool take_run(void *context, const gammafs_run *run)
{
    return take_snapshot(context, run->first) && take_snapshot(context, run->last);
}

static bool selects(struct question *question, gammafs_selection selection)
{
    question->visits = 0;
    return is_answered(question,
                       gammafs_select_snapshots(question->image, question->under, &selection,
                                                take_snapshot, question, &question->error));
}

static void ask(struct question *question, const char *text)
{
    const gammafs_image *image = question->image;
    const gammafs_entry under = question->under;
    gammafs_error *error = &question->error;
    gammafs_entry entry = 0;
    const bool is_revision =
        is_answered(question, gammafs_find_revision(image, under, text, &entry, error));
    const bool is_selected =
        selects(question, (gammafs_selection){.snapshots = &text, .snapshot_count = 1});
    require(!is_selected || question->visits > 0, "a selection of nothing");
    require(!is_revision ||
                (is_selected && question->visits == 1 && question->last_visited == entry),
            "the revision selects another snapshot: %s", error->message);
    selects(question, (gammafs_selection){.ancestors = &text, .ancestor_count = 1});
    selects(question, (gammafs_selection){.since = text, .until = text});
    if (is_answered(question, gammafs_resolve_revision(image, under, text, &entry, error)))
        parent_of(question, entry);
    if (is_answered(question, gammafs_follow_path(image, under, text, &entry, NULL, error)))
        parent_of(question, entry);
    question->last_visited = under;
    is_answered(question, gammafs_match_folders(image, under, text, take_folder, question, error));
    const gammafs_run_request request = {.under = under, .visit = take_run, .context = question};
    is_answered(question, gammafs_find_names(image, text, &request, error));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct question questions[3];
    if (questions[0].image == NULL) {
        questions[0].image = open_golden("nights");
        questions[1].image = questions[2].image = open_golden("branches");
        require(gammafs_resolve(questions[2].image, "again", &questions[2].under,
                                &questions[2].error) == GAMMAFS_OK,
                "%s", questions[2].error.message);
    }
    for (gammafs_bytes input = {data, size}; input.length > 0;) {
        char *text = take_string(&input);
        for (size_t index = 0; index < sizeof questions / sizeof *questions; index++)
            ask(&questions[index], text);
        free(text);
    }
    return 0;
}
