/*
 * The view --log: the matching lines that came and went in each snapshot. A line came if no parent
 * has it, and went if all parents have it. A parent may be any snapshot, so nothing is printed
 * before all snapshots are searched.
 */
#include "catalog/release_name.h"
#include "image/lineage.h"
#include "view/history_row.h"
#include "view/view.h"

#include <stdio.h>
#include <time.h>

enum {
    /* Folders that were unpacked in one sitting have times in any order, which mean nothing. */
    LEAST_BACKWARD_SECONDS = 60 * 60
};

/* What the output says of a snapshot. Without git, the last three have no bytes. */
struct description {
    gammafs_bytes name;
    char mtime[64];
    gammafs_bytes date;
    gammafs_bytes author;
    gammafs_bytes commit;
    gammafs_bytes subject;
};

static bool describe(const struct gammafs_image *image, const struct snapshot *snapshot,
                     struct description *description, gammafs_error *error)
{
    *description = (struct description){
        .name = snapshot->name,
        .date = snapshot_find_xattr(image->catalog, snapshot, XATTR_GIT_DATE, error),
        .author = snapshot_find_xattr(image->catalog, snapshot, XATTR_GIT_AUTHOR, error),
        .commit = snapshot_find_xattr(image->catalog, snapshot, XATTR_GIT_COMMIT, error),
        .subject = snapshot_find_xattr(image->catalog, snapshot, XATTR_GIT_SUBJECT, error)};
    if (description->date.length > 0)
        return !failed(error);
    struct cursor cursor;
    if (!cursor_open(&cursor, image->catalog, snapshot->entries.first, error))
        return false;
    const int64_t modified = cursor_mtime_seconds(&cursor, error);
    const time_t seconds = modified;
    struct tm parts;
    char *text = description->mtime;
    /* A time beyond the calendar is given in seconds. */
    if (gmtime_r(&seconds, &parts) == NULL ||
        strftime(text, sizeof description->mtime, "%Y-%m-%dT%H:%M:%S+00:00", &parts) == 0)
        (void)snprintf(text, sizeof description->mtime, "@%" PRId64, modified);
    description->date = bytes_of(text);
    return !failed(error);
}

static bool add_if_known(struct printer *printer, const char *key, gammafs_bytes detail,
                         gammafs_error *error)
{
    return detail.bytes == NULL || row_add_detail(printer, key, detail, error);
}

static bool add_description(struct printer *printer, const struct description *description,
                            gammafs_error *error)
{
    if (!row_add_name(printer, "snapshot", description->name, COLOUR_SNAPSHOT, error) ||
        !row_add_detail(printer, "date", description->date, error))
        return false;
    if (!printer->style->options.json)
        return row_add_detail(printer, "author",
                              description->author.length > 0 ? description->author : bytes_of("-"),
                              error);
    return add_if_known(printer, "author", description->author, error) &&
           add_if_known(printer, "commit", description->commit, error) &&
           add_if_known(printer, "subject", description->subject, error);
}

/* `parent` is any of the snapshot's parents, each of which has the lines that went. */
static bool print_changes(struct printer *printer, const struct snapshot *snapshot,
                          const struct snapshot *parent, gammafs_error *error)
{
    struct compared_lines *compared = printer->state;
    const struct numbers *went = &compared->lines.sets.went;
    const struct numbers *came = &compared->lines.sets.came;
    struct description description;
    bool going = describe(printer->scope->image, snapshot, &description, error) &&
                 job_continues(printer->job, error);
    for (size_t index = 0; going && index < went->count + came->count; index++) {
        const bool has_gone = index < went->count;
        going = row_begin(printer, error) &&
                row_add_name(printer, "change", bytes_of(has_gone ? "-" : "+"),
                             has_gone ? COLOUR_WENT : COLOUR_CAME, error) &&
                add_description(printer, &description, error) &&
                row_end(printer, has_gone ? went->values[index] : came->values[index - went->count],
                        has_gone ? parent : snapshot, error);
    }
    return going;
}

/*
 * Release order puts 7.0-rc1 after 6.2.16, which is years younger, so the log says that 7.0-rc1
 * removed the fixes of those years. Gives true if the note was due. The caller checks `error`.
 */
static bool note_backward_dates(const struct printer *printer, const struct snapshot *snapshot,
                                const struct snapshot *parent, gammafs_error *error)
{
    const struct catalog *catalog = printer->scope->image->catalog;
    if (release_name_commit(snapshot->name) != NULL ||
        (double)snapshot_time(catalog, parent, error) -
                (double)snapshot_time(catalog, snapshot, error) <
            LEAST_BACKWARD_SECONDS)
        return false;
    const bool is_from_git =
        snapshot_find_xattr(catalog, snapshot, XATTR_GIT_COMMIT, error).bytes != NULL;
    job_notice(printer->job,
               "the dates run backwards from %.*s to %.*s, so the lines that come and go there may "
               "only differ between two branches; follow one series with --snapshots%s",
               (int)parent->name.length, (const char *)parent->name.bytes,
               (int)snapshot->name.length, (const char *)snapshot->name.bytes,
               is_from_git ? ", or pack with --commits to compare each commit with its parents"
                           : "");
    return true;
}

static bool print_log(struct printer *printer, gammafs_error *error)
{
    struct compared_lines *compared = printer->state;
    if (printer->hits == 0)
        return true;
    const struct snapshots *snapshots = &printer->scope->snapshots;
    const uint64_t *lines = compared->snapshot_lines.values;
    bool has_noted = false;
    struct lineage lineage;
    struct numbers *parents = &lineage.parents;
    lineage_start(&lineage, printer->scope->image, snapshots, error);
    for (size_t index = 0; index < snapshots->count && !failed(error); index++) {
        if (!snapshots->items[index].is_selected || !lineage_find_parents(&lineage, index, error))
            continue;
        const size_t first_parent = parents->count > 0 ? parents->values[0] : index;
        for (size_t parent = 0; parent < parents->count; parent++)
            parents->values[parent] = lines[parents->values[parent]];
        struct line_sets *sets = &compared->lines.sets;
        if (!line_sets_compare(sets, lines[index], parents->values, parents->count, error) ||
            sets->went.count + sets->came.count == 0)
            continue;
        const struct snapshot *snapshot = &snapshots->items[index];
        const struct snapshot *parent = &snapshots->items[first_parent];
        has_noted = has_noted || note_backward_dates(printer, snapshot, parent, error);
        print_changes(printer, snapshot, parent, error);
    }
    lineage_free(&lineage);
    return !failed(error);
}

const struct view view_log = {.by_line = true,
                              .prints_lines = true,
                              .reads_files = true,
                              .compares_lines = true,
                              .needs_snapshots = true,
                              .needs_parents = true,
                              .has_colour = true,
                              .has_columns = true,
                              .has_json_form = true,
                              .line_formats = GAMMAFS_LINES_ONLY_MATCHING,
                              .rendering = &line_rendering,
                              .state_bytes = sizeof(struct compared_lines),
                              .free_state = compared_lines_free,
                              .finish = print_log};
