/*
 * Finds the layout of a table of primers from its cells. The delimiter is the one that sets most
 * primers apart, the data starts at the first row with a primer, and the columns of primers are
 * those that mostly hold some. A header before the data can only refine these findings.
 */
#include "patterns/primer_table.h"

#include "command.h"
#include "patterns/primer_pairs.h"
#include "patterns/table.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define NO_COLUMN SIZE_MAX

enum {
    /* A shorter word of IUPAC letters is taken for a name, unless the table has no longer one. */
    SHORTEST_PRIMER = 10,
    SHORTEST_SITE = 4,
    /* Two pairs, as in a nested PCR, each with a probe, leave room to spare. */
    MOST_PRIMER_COLUMNS = 8,
    BED_NAME = 3,
    BED_STRAND = 5,
    BED_SEQUENCE = 6
};

struct table_reading {
    struct pattern_list *list;
    const char *file;
    struct text_table table;
    char delimiter;
    size_t shortest;          /* the fewest letters that count as a primer */
    const struct row *header; /* or NULL */
    const struct row *first;  /* of the data */
    const struct row *end;
    size_t width;
    size_t primer_count;
    size_t primer_columns[MOST_PRIMER_COLUMNS];
    enum primer_role roles[MOST_PRIMER_COLUMNS];
    bool assumes_roles; /* two columns without a header are taken as forward and reverse */
    size_t name_column;
    size_t direction_column;
};

static void note_row(const struct table_reading *reading, const struct row *row, const char *note)
{
    if (!reading->list->without_notes)
        report("%s:%zu: %s", reading->file, row->line, note);
}

/* Whether the cell is empty or marks a missing primer. Several such marks spell IUPAC codes. */
static bool is_missing(struct cell cell)
{
    static const char *const marks[] = {"-",    "--",   "\u2013", "\u2014", "NA",   "N/A",
                                        "#N/A", "n.a.", "NaN",    "ND",     "n.d.", "NULL",
                                        "none", "TBA",  "TBC",    "TBD"};
    for (size_t index = 0; index < sizeof marks / sizeof *marks; index++)
        if (strcasecmp(cell.text, marks[index]) == 0)
            return true;
    return cell.letters[0] == '\0';
}

static bool is_iupac(const char *text)
{
    return text[0] != '\0' && text[strspn(text, NUCLEOTIDE_LETTERS)] == '\0';
}

/* A primer with a typo still counts, so that the typo is reported and the row not skipped. */
static bool is_primer(struct cell cell, size_t shortest)
{
    const size_t length = strlen(cell.letters);
    size_t plain = 0;
    for (size_t offset = 0; offset < length; offset++)
        plain += strchr("ACGTUacgtu", cell.letters[offset]) != NULL;
    return length >= shortest &&
           (4 * plain >= 3 * length ||
            (is_iupac(cell.letters) && length >= SHORTEST_PRIMER && 3 * plain >= length));
}

/* Counts the row's primers, and those of IUPAC letters alone twice. */
static size_t weigh_row(const struct text_table *table, const struct row *row, size_t shortest)
{
    size_t weight = 0;
    for (size_t column = 0; !row->is_comment && column < row->cell_count; column++) {
        const struct cell cell = table_cell(table, row, column);
        if (is_primer(cell, shortest))
            weight += is_iupac(cell.letters) ? 2 : 1;
    }
    return weight;
}

static bool split_best(struct table_reading *reading, const struct pattern_text *text)
{
    size_t best = 0;
    for (const char *delimiter = "\t;,| "; *delimiter != '\0'; delimiter++) {
        struct text_table table;
        const bool split = table_split(&table, text, *delimiter);
        size_t weight = 0;
        for (size_t row = 0; split && row < table.row_count; row++)
            weight += weigh_row(&table, &table.rows[row], reading->shortest);
        /* A row that is not split at all may be mostly bases too, so ties go to more cells. */
        const bool is_better =
            weight > best || reading->table.rows == NULL ||
            (weight == best && *delimiter != ' ' && table.cell_count > reading->table.cell_count);
        table_free(split && is_better ? &reading->table : &table);
        if (!split)
            return report_no_memory();
        if (is_better) {
            reading->table = table;
            reading->delimiter = *delimiter;
            best = weight;
        }
    }
    reading->first = reading->table.rows;
    reading->end = reading->table.rows + reading->table.row_count;
    while (reading->first < reading->end &&
           weigh_row(&reading->table, reading->first, reading->shortest) == 0)
        reading->first++;
    return true;
}

static const char *heading_of(const struct table_reading *reading, size_t column)
{
    return reading->header != NULL ? table_cell(&reading->table, reading->header, column).text : "";
}

static bool mentions(const char *text, const char *const *words)
{
    while (*words != NULL && strcasestr(text, *words) == NULL)
        words++;
    return *words != NULL;
}

typedef bool (*cell_test)(const struct table_reading *reading, struct cell cell);

/* Whether at least half of the column's cells with text pass the test, or with `all` each. */
static bool column_passes(const struct table_reading *reading, size_t column, cell_test test,
                          bool all)
{
    size_t filled = 0;
    size_t passed = 0;
    for (const struct row *row = reading->first; row < reading->end; row++) {
        const struct cell cell = table_cell(&reading->table, row, column);
        /* A minus also stands for the reverse strand. */
        if (row->is_comment || cell.text[0] == '\0' || (!all && is_missing(cell)))
            continue;
        filled++;
        passed += test(reading, cell);
    }
    return passed > 0 && (all ? passed == filled : 2 * passed >= filled);
}

static bool holds_primer(const struct table_reading *reading, struct cell cell)
{
    return is_primer(cell, reading->shortest);
}

static bool holds_bases(const struct table_reading *reading, struct cell cell)
{
    (void)reading;
    return is_iupac(cell.letters) && strlen(cell.letters) >= SHORTEST_SITE;
}

static bool holds_number(const struct table_reading *reading, struct cell cell)
{
    (void)reading;
    return cell.text[strspn(cell.text, "0123456789.,%")] == '\0';
}

static enum primer_role direction_in(const char *text)
{
    if (strcmp(text, "+") == 0 || strcmp(text, "-") == 0)
        return text[0] == '+' ? ROLE_FORWARD : ROLE_REVERSE;
    const struct primer_name name = primer_name_parse(text);
    const bool is_alone = name.stem.length == 0 || (name.stem.length == strlen("primer") &&
                                                    strcasestr(text, "primer") != NULL);
    return is_alone && name.number.length == 0 ? name.role : ROLE_UNKNOWN;
}

static bool holds_direction(const struct table_reading *reading, struct cell cell)
{
    (void)reading;
    return direction_in(cell.text) != ROLE_UNKNOWN;
}

static bool holds_directed_name(const struct table_reading *reading, struct cell cell)
{
    (void)reading;
    return primer_name_parse(cell.text).role != ROLE_UNKNOWN;
}

/* Rates a column without primers: the higher, the likelier that it holds the primers' names. */
static int rank_names(const struct table_reading *reading, size_t column)
{
    static const char *const kinds[] = {"primer", "oligo", "assay", "pair", "id", NULL};
    const char *heading = heading_of(reading, column);
    return 1 +
           8 * (reading->primer_count == 1 &&
                column_passes(reading, column, holds_directed_name, false)) +
           4 * (strcasestr(heading, "name") != NULL) +
           2 * !column_passes(reading, column, holds_number, false) + mentions(heading, kinds);
}

static bool is_headed_name(const struct table_reading *reading, size_t column)
{
    const char *heading = heading_of(reading, column);
    return strcasestr(heading, "name") != NULL && strcasestr(heading, "seq") == NULL;
}

/* Under a heading such as "forward", a primer may be too short or degenerate to be told as one. */
static bool has_primers(const struct table_reading *reading, size_t column)
{
    return column_passes(reading, column, holds_primer, false) ||
           (primer_name_parse(heading_of(reading, column)).role != ROLE_UNKNOWN &&
            column_passes(reading, column, holds_bases, false));
}

/* Names may spell bases too, so a column headed "name" is passed over if another has primers. */
static bool is_primer_column(const struct table_reading *reading, size_t column)
{
    if (!has_primers(reading, column))
        return false;
    for (size_t other = 0; is_headed_name(reading, column) && other < reading->width; other++)
        if (!is_headed_name(reading, other) && has_primers(reading, other))
            return false;
    return true;
}

static bool is_derived(const struct table_reading *reading, size_t column)
{
    static const char *const words[] = {"complement",   "revcomp",     "amplicon seq",
                                        "amplicon_seq", "product seq", NULL};
    return mentions(heading_of(reading, column), words);
}

/*
 * The heading of the only column with primers may hold a direction by chance, as "Sequence for PCR"
 * does. It counts if it says nothing else, or if another heading names another direction.
 */
static enum primer_role role_of_only_column(const struct table_reading *reading)
{
    const char *heading = heading_of(reading, reading->primer_columns[0]);
    for (size_t column = 0; reading->header != NULL && column < reading->header->cell_count;
         column++) {
        const enum primer_role role = primer_name_parse(heading_of(reading, column)).role;
        if (role != ROLE_UNKNOWN && role != reading->roles[0])
            return reading->roles[0];
    }
    return direction_in(heading);
}

static bool find_primer_columns(struct table_reading *reading)
{
    for (size_t column = 0; column < reading->width; column++) {
        if (!is_primer_column(reading, column) ||
            (reading->primer_count > 0 && is_derived(reading, column)))
            continue;
        if (reading->primer_count == MOST_PRIMER_COLUMNS)
            return fail_at_line(reading->file, reading->first->line,
                                "too many columns hold primers");
        reading->roles[reading->primer_count] = primer_name_parse(heading_of(reading, column)).role;
        reading->primer_columns[reading->primer_count++] = column;
    }
    enum primer_role *roles = reading->roles;
    if (reading->primer_count == 2 && roles[0] == ROLE_UNKNOWN && roles[1] == ROLE_UNKNOWN) {
        roles[0] = ROLE_FORWARD;
        roles[1] = ROLE_REVERSE;
        reading->assumes_roles = true;
    }
    if (reading->primer_count == 1)
        roles[0] = reading->list->wants_pairs ? role_of_only_column(reading) : ROLE_UNKNOWN;
    for (size_t index = 0; reading->list->wants_pairs && index < reading->primer_count; index++)
        if (reading->primer_count > 1 && roles[index] == ROLE_UNKNOWN)
            return fail_at_line(
                reading->file, reading->first->line,
                "several columns hold primers: add a header that calls them forward, "
                "reverse and probe");
    return reading->primer_count > 0 ||
           fail_at_line(reading->file, reading->first->line,
                        "the rows have their primers in different columns");
}

static void find_other_columns(struct table_reading *reading)
{
    reading->name_column = reading->direction_column = NO_COLUMN;
    int best = 0;
    for (size_t column = 0; column < reading->width; column++) {
        if (is_primer_column(reading, column))
            continue;
        if (reading->primer_count == 1 && column_passes(reading, column, holds_direction, true)) {
            reading->direction_column = column;
        } else if (rank_names(reading, column) > best) {
            best = rank_names(reading, column);
            reading->name_column = column;
        }
    }
    if (reading->primer_columns[0] == BED_SEQUENCE && reading->direction_column == BED_STRAND &&
        column_passes(reading, 1, holds_number, true) &&
        column_passes(reading, 2, holds_number, true))
        reading->name_column = BED_NAME;
}

static bool is_header(const struct table_reading *reading, const struct row *row)
{
    static const char *const words[] = {"seq", "primer", "oligo", "name", "forward", "reverse",
                                        "fwd", "left",   "5'",    "sond", "probe",   NULL};
    bool known = false;
    for (size_t column = 0; column < row->cell_count; column++) {
        const struct cell cell = table_cell(&reading->table, row, column);
        if (is_primer(cell, SHORTEST_PRIMER))
            return false;
        known |= mentions(cell.text, words) || direction_in(cell.text) != ROLE_UNKNOWN;
    }
    return known && (row->cell_count > 1 || reading->first->cell_count == 1);
}

/* Above the data, a row may be a header or a title, but also a primer that went wrong. */
static void pass_preamble(struct table_reading *reading)
{
    for (const struct row *row = reading->table.rows; row < reading->first; row++) {
        const char *letters = table_cell(&reading->table, row, reading->primer_columns[0]).letters;
        if (row->is_comment || (row == reading->header && letters[0] != '\0'))
            continue;
        if (is_iupac(letters)) {
            reading->first = row;
            break;
        }
        if (row->cell_count > 1 || reading->header == NULL)
            note_row(reading, row, "skipped as a title or a header, since it has no primer");
    }
}

static bool add_primer(const struct table_reading *reading, const struct row *row, size_t index,
                       const char *row_name)
{
    static const char *const suffixes[] = {"", "_F", "_R", "_P"};
    const struct text_table *table = &reading->table;
    const char *letters = table_cell(table, row, reading->primer_columns[index]).letters;
    const bool has_direction = primer_name_parse(row_name).role != ROLE_UNKNOWN;
    const bool is_by_column =
        reading->roles[index] != ROLE_UNKNOWN &&
        (reading->primer_count > 1 || (!has_direction && reading->direction_column == NO_COLUMN));
    enum primer_role role = is_by_column ? reading->roles[index] : ROLE_UNKNOWN;
    if (!is_by_column && !has_direction)
        role = direction_in(table_cell(table, row, reading->direction_column).text);
    const struct pattern_origin origin = {.file = reading->file,
                                          .line = row->line,
                                          .has_row_for_pair = is_by_column && !has_direction};
    char *name = NULL;
    const int length =
        row_name[0] == '\0' && is_by_column
            ? asprintf(&name, "line%zu%s", row->line, suffixes[role])
            : asprintf(&name, "%s%s", row_name, row_name[0] != '\0' ? suffixes[role] : "");
    if (length < 0)
        return report_no_memory();
    const bool added =
        pattern_list_add_primer(reading->list, bytes_of_text(letters), bytes_of_text(name), origin);
    free(name);
    return added;
}

/* Whether a column that is not searched has a primer in this row. */
static bool has_stray_primer(const struct table_reading *reading, const struct row *row)
{
    for (size_t column = 0, index = 0; column < row->cell_count; column++) {
        if (index < reading->primer_count && column == reading->primer_columns[index])
            index++;
        else if (!is_derived(reading, column) && !is_headed_name(reading, column) &&
                 is_primer(table_cell(&reading->table, row, column), SHORTEST_PRIMER))
            return true;
    }
    return false;
}

/* Gives a note for a row that could be read in another way. */
static void note_doubts(const struct table_reading *reading, const struct row *row,
                        const char *name)
{
    const char *primer = table_cell(&reading->table, row, reading->primer_columns[0]).text;
    if (has_stray_primer(reading, row))
        note_row(reading, row,
                 "a primer in a column of other things is not searched; give it a row of its own");
    if (reading->delimiter == ' ' && is_iupac(name) && strcspn(primer, " ") == strlen(name))
        note_row(
            reading, row,
            "its first block is taken as its name; if those are bases, put a name before them");
    if (reading->assumes_roles && reading->list->wants_pairs && row == reading->first &&
        primer_name_parse(name).role != ROLE_UNKNOWN)
        note_row(reading, row,
                 "its name has a direction, but its two sequences are taken as a pair; if they are "
                 "none, give each primer a row with one sequence");
}

static bool add_row(const struct table_reading *reading, const struct row *row, const char *name)
{
    const size_t before = reading->list->count;
    size_t in_columns = 0;
    for (size_t index = 0; index < reading->primer_count; index++) {
        const struct cell cell = table_cell(&reading->table, row, reading->primer_columns[index]);
        in_columns += is_primer(cell, SHORTEST_PRIMER);
        if (!is_missing(cell) && !add_primer(reading, row, index, name))
            return false;
    }
    if (in_columns == 0 && has_stray_primer(reading, row))
        return fail_at_line(reading->file, row->line,
                            "its primer stands in another column than the others");
    note_doubts(reading, row, name);
    return reading->list->count > before ||
           fail_at_line(reading->file, row->line,
                        "the row has no primer; to skip it, start it with #");
}

static bool add_rows(const struct table_reading *reading)
{
    const char *name = "";
    for (const struct row *row = reading->first; row < reading->end; row++) {
        /* Files get joined, each with its header. */
        const size_t column = reading->primer_columns[0];
        if (row->is_comment || (heading_of(reading, column)[0] != '\0' &&
                                strcmp(table_cell(&reading->table, row, column).text,
                                       heading_of(reading, column)) == 0))
            continue;
        /* A spreadsheet leaves the lower of two merged cells empty. */
        const char *own_name = table_cell(&reading->table, row, reading->name_column).text;
        if (own_name[0] != '\0' || reading->direction_column == NO_COLUMN)
            name = own_name;
        if (!add_row(reading, row, name))
            return false;
    }
    return true;
}

static bool read_table(struct table_reading *reading, const struct pattern_text *text)
{
    reading->shortest = SHORTEST_PRIMER;
    if (!split_best(reading, text))
        return false;
    reading->shortest = reading->first < reading->end ? SHORTEST_PRIMER : SHORTEST_SITE;
    if (reading->first == reading->end && !split_best(reading, text))
        return false;
    if (reading->table.unclosed_line > 0)
        return fail_at_line(reading->file, reading->table.unclosed_line,
                            "a quote opens here, and never closes");
    if (reading->first == reading->end)
        return fail_at_line(reading->file, reading->table.row_count > 0 ? reading->end[-1].line : 1,
                            "no column holds primers; a BED file needs them in its seventh");
    for (const struct row *row = reading->table.rows; row < reading->end; row++) {
        if (row < reading->first && is_header(reading, row))
            reading->header = row;
        if (row >= reading->first && !row->is_comment && row->cell_count > reading->width)
            reading->width = row->cell_count;
    }
    if (!find_primer_columns(reading))
        return false;
    pass_preamble(reading);
    find_other_columns(reading);
    return add_rows(reading);
}

bool primer_table_read(struct pattern_list *list, const struct pattern_text *text)
{
    struct table_reading reading = {.list = list, .file = text->name};
    const bool added = read_table(&reading, text);
    table_free(&reading.table);
    return added;
}
