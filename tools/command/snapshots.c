/* gammafs snapshots: the children of a folder, with their times, sizes, commits and refs. */
#include "command.h"
#include "selection.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs snapshots IMAGE [OPTION]...\n"
    "List the snapshots in release order: name, time, files, bytes, author, refs and\n"
    "subject, with tabs between them and - for none.\n"
    "\n"
    "      --under PATH       the snapshots are the children of this folder\n"
    "      --since DATE       only those from this date or time on, in ISO 8601\n"
    "      --until DATE       only those up to it; a day counts whole\n"
    "      --snapshots SPEC   only these: a revision, a glob or A..B; may be repeated\n"
    "      --ancestors REV    only this commit and its ancestors; may be repeated\n"
    "      --contains REV     in place of the snapshots, the refs that have this commit\n"
    "      --cost             add a column: the bytes by which `add` made the image grow\n"
    "      --json             write a JSON object for each snapshot\n" HELP_OPTION_HELP;

enum {
    OPTION_CONTAINS = 0x100,
    OPTION_COST,
    OPTION_JSON
};

struct ref {
    struct ref *next;
    char name[];
};

struct snapshot_row {
    gammafs_entry entry; /* first, so that a row can be its own key */
    uint64_t files;
    uint64_t bytes;
    struct ref *refs;
};

struct snapshot_table {
    gammafs_image *image;
    gammafs_entry folder;
    bool json;
    bool shows_cost;
    uint32_t escapes;
    struct snapshot_row *rows; /* of all children of the folder, by entry */
    size_t row_count;
    size_t row_capacity;
    gammafs_error error; /* why a visit has failed */
};

static bool fail_memory(struct snapshot_table *table)
{
    table->error = (gammafs_error){.status = GAMMAFS_ERROR_MEMORY, .message = "out of memory"};
    return false;
}

static bool add_row(void *context, const gammafs_snapshot *snapshot)
{
    struct snapshot_table *table = context;
    if (table->row_count == table->row_capacity) {
        table->row_capacity = 2 * table->row_capacity + 1;
        struct snapshot_row *rows = reallocarray(table->rows, table->row_capacity, sizeof *rows);
        if (rows == NULL)
            return fail_memory(table);
        table->rows = rows;
    }
    table->rows[table->row_count++] =
        (struct snapshot_row){snapshot->entry, snapshot->files, snapshot->bytes, NULL};
    return true;
}

static struct snapshot_row *find_row(const struct snapshot_table *table, gammafs_entry entry)
{
    return table->row_count == 0 ? NULL
                                 : bsearch(&entry, table->rows, table->row_count,
                                           sizeof *table->rows, compare_entries);
}

/* Refs are shown as git spells them. `spelled` has room for the name. */
static void spell_ref(const char *name, char *spelled)
{
    const size_t length = strlen("%2F");
    for (; *name != '\0'; spelled++) {
        const bool is_slash = strncmp(name, "%2F", length) == 0;
        *spelled = (char)(is_slash ? '/' : *name);
        name += is_slash || strncmp(name, "%25", length) == 0 ? length : 1;
    }
    *spelled = '\0';
}

/* Every image has "latest", which is no ref of a repository. */
static bool add_ref(void *context, const char *name, gammafs_entry snapshot)
{
    struct snapshot_table *table = context;
    struct snapshot_row *row = find_row(table, snapshot);
    if (row == NULL || strcmp(name, "latest") == 0)
        return true;
    struct ref *ref = calloc(1, sizeof *ref + strlen(name) + 1);
    if (ref == NULL)
        return fail_memory(table);
    spell_ref(name, ref->name);
    struct ref **end = &row->refs;
    while (*end != NULL)
        end = &(*end)->next;
    *end = ref;
    return true;
}

struct snapshot_details {
    gammafs_bytes name;
    gammafs_snapshot_info info;
    /* These have NULL `bytes` if the snapshot is no commit. */
    gammafs_bytes author;
    gammafs_bytes subject;
};

static bool is_text(gammafs_bytes bytes, const char *text)
{
    return bytes.length == strlen(text) && memcmp(bytes.bytes, text, bytes.length) == 0;
}

static bool read_details(const gammafs_image *image, gammafs_entry entry,
                         struct snapshot_details *details, gammafs_error *error)
{
    gammafs_stat stat;
    if (gammafs_get_name(image, entry, &details->name, error) != GAMMAFS_OK ||
        gammafs_get_snapshot_info(image, entry, &details->info, error) != GAMMAFS_OK ||
        gammafs_get_stat(image, entry, &stat, error) != GAMMAFS_OK)
        return false;
    for (uint32_t index = 0; index < stat.xattrs; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        if (gammafs_get_xattr(image, entry, index, &name, &value, error) != GAMMAFS_OK)
            return false;
        if (is_text(name, "user.git.author"))
            details->author = value;
        else if (is_text(name, "user.git.subject"))
            details->subject = value;
    }
    return true;
}

static void print_column(const struct snapshot_table *table, gammafs_bytes text)
{
    putchar('\t');
    write_escaped(stdout, text.length > 0 ? text : bytes_of_text("-"), table->escapes);
}

static void print_line(const struct snapshot_table *table, const struct snapshot_row *row,
                       const struct snapshot_details *details)
{
    char time[TIME_TEXT_BYTES];
    write_escaped(stdout, details->name, table->escapes);
    printf("\t%s\t%" PRIu64 "\t%" PRIu64, format_time(details->info.time, time), row->files,
           row->bytes);
    print_column(table, details->author);
    fputs(row->refs == NULL ? "\t-" : "\t", stdout);
    for (const struct ref *ref = row->refs; ref != NULL; ref = ref->next) {
        write_escaped(stdout, bytes_of_text(ref->name), table->escapes);
        fputs(ref->next != NULL ? ", " : "", stdout);
    }
    print_column(table, details->subject);
    if (table->shows_cost && details->info.cost_bytes > 0)
        printf("\t%" PRIu64, details->info.cost_bytes);
    else if (table->shows_cost)
        fputs("\t-", stdout);
    putchar('\n');
}

static void print_optional_member(const char *key, gammafs_bytes text)
{
    putchar(',');
    if (text.bytes != NULL)
        print_json_text(key, text);
    else
        printf("\"%s\":null", key);
}

static void print_object(const struct snapshot_row *row, const struct snapshot_details *details)
{
    char time[TIME_TEXT_BYTES];
    putchar('{');
    print_json_text("name", details->name);
    printf(",\"time\":\"%s\",\"files\":%" PRIu64 ",\"bytes\":%" PRIu64,
           format_time(details->info.time, time), row->files, row->bytes);
    print_optional_member("author", details->author);
    fputs(",\"refs\":[", stdout);
    for (const struct ref *ref = row->refs; ref != NULL; ref = ref->next) {
        putchar('"');
        write_escaped(stdout, bytes_of_text(ref->name), ESCAPE_JSON);
        fputs(ref->next != NULL ? "\"," : "\"", stdout);
    }
    putchar(']');
    print_optional_member("subject", details->subject);
    if (details->info.cost_bytes > 0)
        printf(",\"added_bytes\":%" PRIu64 "}\n", details->info.cost_bytes);
    else
        puts(",\"added_bytes\":null}");
}

static bool print_snapshot(void *context, gammafs_entry entry)
{
    struct snapshot_table *table = context;
    const struct snapshot_row *row = find_row(table, entry);
    struct snapshot_details details = {0};
    if (row == NULL || !read_details(table->image, entry, &details, &table->error))
        return false;
    if (table->json)
        print_object(row, &details);
    else
        print_line(table, row, &details);
    return true;
}

static void free_rows(struct snapshot_table *table)
{
    for (size_t index = 0; index < table->row_count; index++) {
        for (struct ref *ref = table->rows[index].refs; ref != NULL;) {
            struct ref *next = ref->next;
            free(ref);
            ref = next;
        }
    }
    free(table->rows);
}

static int list(const gammafs_selection *selection, struct snapshot_table *table)
{
    const gammafs_image *image = table->image;
    gammafs_error error;
    const bool is_listed =
        gammafs_list_snapshots_under(image, table->folder, add_row, table, &error) == GAMMAFS_OK &&
        gammafs_list_refs(image, table->folder, add_ref, table, &error) == GAMMAFS_OK &&
        gammafs_select_snapshots(image, table->folder, selection, print_snapshot, table, &error) ==
            GAMMAFS_OK;
    free_rows(table);
    return is_listed ? EXIT_SUCCESS
                     : report_error(table->error.status != GAMMAFS_OK ? &table->error : &error);
}

static bool print_ref(void *context, const char *name, gammafs_entry snapshot)
{
    struct snapshot_table *table = context;
    char spelled[GAMMAFS_MAX_NAME + 1];
    gammafs_bytes folder;
    spell_ref(name, spelled);
    if (gammafs_get_name(table->image, snapshot, &folder, &table->error) != GAMMAFS_OK)
        return false;
    if (table->json) {
        putchar('{');
        print_json_text("ref", bytes_of_text(spelled));
        print_optional_member("snapshot", folder);
        putchar('}');
    } else {
        write_escaped(stdout, bytes_of_text(spelled), table->escapes);
    }
    putchar('\n');
    return true;
}

static int list_containing(const char *revision, struct snapshot_table *table)
{
    const gammafs_image *image = table->image;
    /* A path, such as project/.at/main, names a commit in a folder of commits. */
    gammafs_entry commit = GAMMAFS_ROOT;
    gammafs_error error;
    if ((gammafs_find_revision(image, table->folder, revision, &commit, &error) != GAMMAFS_OK &&
         (strchr(revision, '/') == NULL ||
          gammafs_resolve_revision(image, table->folder, revision, &commit, &error) !=
              GAMMAFS_OK)) ||
        gammafs_list_refs_containing(image, commit, print_ref, table, &error) != GAMMAFS_OK)
        return report_error(table->error.status != GAMMAFS_OK ? &table->error : &error);
    return EXIT_SUCCESS;
}

static int parse_and_list(int count, char **arguments, struct selection_options *chosen)
{
    static const struct option options[] = {
        {"ancestors", required_argument, NULL, SELECT_ANCESTORS},
        {"contains", required_argument, NULL, OPTION_CONTAINS},
        {"cost", no_argument, NULL, OPTION_COST},
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, OPTION_JSON},
        {"since", required_argument, NULL, SELECT_SINCE},
        {"snapshots", required_argument, NULL, SELECT_SNAPSHOTS},
        {"under", required_argument, NULL, SELECT_UNDER},
        {"until", required_argument, NULL, SELECT_UNTIL},
        {NULL, 0, NULL, 0},
    };
    struct snapshot_table table = {.escapes = listing_escapes() | ESCAPE_TAB};
    const char *contained = NULL;
    bool selects = false;
    int option;
    while ((option = getopt_long(count, arguments, ":h", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option == '?' || option == ':')
            return report_bad_option("snapshots", option, arguments);
        if (option >= SELECT_UNDER &&
            selection_options_take(chosen, "snapshots", (enum selection_option)option, optarg) != 0)
            return EXIT_USAGE;
        if (option == OPTION_CONTAINS &&
            take_once("snapshots", "--contains", optarg, &contained) != 0)
            return EXIT_USAGE;
        selects |= option > SELECT_UNDER;
        table.json |= option == OPTION_JSON;
        table.shows_cost |= option == OPTION_COST;
    }
    if (count - optind != 1)
        return report_usage("snapshots", "expected one IMAGE");
    if (contained != NULL && (selects || table.shows_cost))
        return report_usage("snapshots",
                            "--contains lists refs, and goes only with --under and --json");
    table.image = search_target_open(arguments[optind], chosen->under, 0, &table.folder);
    if (table.image == NULL)
        return EXIT_FAILURE;
    const int status =
        contained != NULL ? list_containing(contained, &table) : list(&chosen->selection, &table);
    gammafs_close(table.image);
    return finish_output(status);
}

int command_snapshots(int count, char **arguments)
{
    struct selection_options chosen;
    const int status = selection_options_start(&chosen, count)
                           ? parse_and_list(count, arguments, &chosen)
                           : EXIT_FAILURE;
    selection_options_free(&chosen);
    return status;
}
