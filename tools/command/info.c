/* gammafs info: what an image holds and where its bytes go, for people or as JSON. */
#include "command.h"
#include "pack_options.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: gammafs info IMAGE [OPTION]...\n"
    "Show what an image holds, its index, and where its bytes go.\n"
    "\n"
    "      --snapshots        show what each snapshot adds that no earlier one holds\n"
    "      --segments         show the parts of the index, which `add` appends and merges\n"
    "      --json             write one JSON object, with the size of every "
    "section\n" HELP_OPTION_HELP;

enum {
    OPTION_JSON = 0x100,
    OPTION_SEGMENTS,
    OPTION_SNAPSHOTS
};

enum {
    BAR_WIDTH = 32 /* with its label and figures, a bar fits 80 columns */
};

/* The chart sums the sections by the start of their names. The last category takes the rest. */
static const struct category {
    const char *prefix;
    const char *label;
    bool is_optional; /* shown only where it has bytes, as it never has before format 3 */
} categories[] = {
    {"literals.", "literal text", false},
    {"tree.", "tree", false},
    {"search.", "search index", false},
    {"catalog.", "names, attributes", false},
    {"contents.", "file table", false},
    {"fasta.", "FASTA layout", false},
    {"parity", "parity", true},
    {"replaced", "replaced parts", true},
    {"", "container", false},
};

enum {
    CATEGORY_COUNT = sizeof categories / sizeof *categories
};

struct json_number {
    const char *key;
    uint64_t value;
};

/* Writes "KEY": "TEXT", or "KEY_base64": "..." for text that is not UTF-8. */
static void print_json_member(const char *key, gammafs_bytes text)
{
    const uint32_t escapes = json_escapes_for(text);
    printf("\"%s%s\": \"", key, escapes == ESCAPE_JSON ? "" : "_base64");
    write_escaped(stdout, text, escapes);
    putchar('"');
}

static void print_chart(const gammafs_image *image, uint64_t image_bytes)
{
    uint64_t sums[CATEGORY_COUNT] = {0};
    const char *name = NULL;
    uint64_t bytes = 0;
    for (uint32_t index = 0; gammafs_get_section(image, index, &name, &bytes); index++) {
        size_t category = 0;
        while (strncmp(name, categories[category].prefix, strlen(categories[category].prefix)) != 0)
            category++;
        sums[category] += bytes;
    }
    const bool colour = wants_colour(stdout);
    for (size_t category = 0; category < CATEGORY_COUNT; category++) {
        if (categories[category].is_optional && sums[category] == 0)
            continue;
        const double share =
            sums[category] < image_bytes ? (double)sums[category] / (double)image_bytes : 1;
        char size[SIZE_TEXT_BYTES];
        char bar[BAR_WIDTH + 2] = {0};
        memset(bar + 1, '#', (size_t)(share * BAR_WIDTH + 0.5));
        bar[0] = bar[1] == '#' ? ' ' : '\0';
        printf("%-18s %8s %5.1f%%%s%s%s\n", categories[category].label,
               format_size(sums[category], size), 100 * share, colour ? "\033[36m" : "", bar,
               colour ? "\033[m" : "");
    }
}

/* Format 1 has no --level, and what `info` prints for such an image must stay as it is. */
static bool has_level(const gammafs_info *info)
{
    return info->format_version > 1;
}

static void print_overview(const gammafs_image *image, const gammafs_info *info, uint64_t dead)
{
    char size[SIZE_TEXT_BYTES];
    printf("files       %" PRIu64 ", %" PRIu64 " distinct", info->files, info->distinct_files);
    if (info->fasta_files > 0)
        printf(", %" PRIu64 " of those FASTA", info->fasta_files);
    printf("\ninput       %s\n", format_size(info->bytes, size));
    printf("image       %s, format %" PRIu32 "\n", format_size(info->image_bytes, size),
           info->format_version);
    if (dead > 0)
        printf("dead        about %s (%.0f%%), which `gammafs compact` gives back\n",
               format_size(dead, size), 100 * (double)dead / (double)info->image_bytes);
    if (has_level(info))
        printf("level       %s\n", level_names[info->level]);
    printf("ratio       %.1fx\n", (double)info->bytes / (double)info->image_bytes);
    printf("text        n = %" PRIu64 ", of which %s in literal leaves\n", info->text_bytes,
           format_size(info->literal_bytes, size));
    printf("attractor   γ = %" PRIu64 ", from ", info->attractor_size);
    write_escaped(stdout, bytes_of_text(info->attractor), listing_escapes());
    printf("\nleaves      w = %" PRIu64 ", %" PRIu64 " of them pointers; %" PRIu32
           " levels down to %" PRIu64 " bytes\n\n",
           info->leaves, info->pointer_leaves, info->levels, info->leaf_bytes);
    print_chart(image, info->image_bytes);
}

/* Leaves the JSON object open, for more members. */
static void print_json(const gammafs_image *image, const gammafs_info *info, uint64_t dead)
{
    const struct json_number fields[] = {
        {"format_version", info->format_version},
        {"entries", info->entries},
        {"files", info->files},
        {"distinct_files", info->distinct_files},
        {"fasta_files", info->fasta_files},
        {"bytes", info->bytes},
        {"text_bytes", info->text_bytes},
        {"attractor_size", info->attractor_size},
        {"levels", info->levels},
        {"top_block_bytes", info->top_block_bytes},
        {"leaf_bytes", info->leaf_bytes},
        {"leaves", info->leaves},
        {"pointer_leaves", info->pointer_leaves},
        {"literal_bytes", info->literal_bytes},
        {"image_bytes", info->image_bytes},
    };
    puts("{");
    for (size_t index = 0; index < sizeof fields / sizeof *fields; index++)
        printf("  \"%s\": %" PRIu64 ",\n", fields[index].key, fields[index].value);
    if (has_level(info))
        printf("  \"level\": \"%s\",\n", level_names[info->level]);
    if (info->format_version > 2)
        printf("  \"parity_percent\": %" PRIu64 ",\n  \"dead_bytes\": %" PRIu64 ",\n",
               info->parity_percent, dead);
    printf("  \"has_private_entries\": %s,\n  ", info->has_private_entries ? "true" : "false");
    print_json_member("attractor", bytes_of_text(info->attractor));
    fputs(",\n  \"sections\": {", stdout);
    const char *name = NULL;
    uint64_t bytes = 0;
    for (uint32_t index = 0; gammafs_get_section(image, index, &name, &bytes); index++) {
        fputs(index == 0 ? "\n    \"" : ",\n    \"", stdout);
        write_escaped(stdout, bytes_of_text(name), ESCAPE_JSON);
        printf("\": %" PRIu64, bytes);
    }
    fputs("\n  }", stdout);
}

static void print_segments(const gammafs_image *image)
{
    puts("segment      text   literal  in image  leaf bytes  attractor");
    gammafs_segment segment;
    for (uint32_t index = 0; gammafs_get_segment(image, index, &segment); index++) {
        char sizes[3][SIZE_TEXT_BYTES];
        printf("%7" PRIu32 " %9s %9s %9s %11" PRIu64 "  ", index,
               format_size(segment.text_bytes, sizes[0]),
               format_size(segment.literal_bytes, sizes[1]),
               format_size(segment.image_bytes, sizes[2]), segment.leaf_bytes);
        write_escaped(stdout, bytes_of_text(segment.attractor), listing_escapes());
        putchar('\n');
    }
}

static void print_json_segments(const gammafs_image *image)
{
    fputs(",\n  \"segments\": [", stdout);
    gammafs_segment segment;
    for (uint32_t index = 0; gammafs_get_segment(image, index, &segment); index++) {
        const struct json_number numbers[] = {
            {"text_start", segment.text_start},
            {"text_bytes", segment.text_bytes},
            {"attractor_size", segment.attractor_size},
            {"levels", segment.levels},
            {"top_block_bytes", segment.top_block_bytes},
            {"leaf_bytes", segment.leaf_bytes},
            {"leaves", segment.leaves},
            {"pointer_leaves", segment.pointer_leaves},
            {"literal_bytes", segment.literal_bytes},
            {"image_bytes", segment.image_bytes},
        };
        fputs(index == 0 ? "\n    {" : ",\n    {", stdout);
        for (size_t number = 0; number < sizeof numbers / sizeof *numbers; number++)
            printf("\"%s\": %" PRIu64 ", ", numbers[number].key, numbers[number].value);
        print_json_member("attractor", bytes_of_text(segment.attractor));
        putchar('}');
    }
    fputs("\n  ]", stdout);
}

struct snapshot_table {
    const gammafs_image *image;
    bool json;
    uint32_t escapes;
    uint64_t rows;
    gammafs_error error; /* why a snapshot's name could not be read */
};

static bool print_snapshot(void *context, const gammafs_snapshot *snapshot)
{
    struct snapshot_table *table = context;
    gammafs_bytes name;
    if (gammafs_get_name(table->image, snapshot->entry, &name, &table->error) != GAMMAFS_OK)
        return false;
    if (table->json) {
        fputs(table->rows++ == 0 ? "\n    {" : ",\n    {", stdout);
        print_json_member("name", name);
        printf(", \"files\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"new_files\": %" PRIu64
               ", \"new_bytes\": %" PRIu64 "}",
               snapshot->files, snapshot->bytes, snapshot->new_files, snapshot->new_bytes);
        return true;
    }
    char size[SIZE_TEXT_BYTES];
    char new_size[SIZE_TEXT_BYTES];
    printf("%9" PRIu64 " %9s %10" PRIu64 " %9s  ", snapshot->files,
           format_size(snapshot->bytes, size), snapshot->new_files,
           format_size(snapshot->new_bytes, new_size));
    write_escaped(stdout, name, table->escapes);
    putchar('\n');
    return true;
}

static int print_snapshots(const gammafs_image *image, bool json)
{
    struct snapshot_table table = {.image = image, .json = json, .escapes = listing_escapes()};
    gammafs_error error;
    fputs(json ? ",\n  \"snapshots\": [" : "    files      size  new files  new size  snapshot\n",
          stdout);
    if (gammafs_list_snapshots(image, print_snapshot, &table, &error) != GAMMAFS_OK)
        return report_error(table.error.status != GAMMAFS_OK ? &table.error : &error);
    if (json)
        fputs("\n  ]", stdout);
    return EXIT_SUCCESS;
}

int command_info(int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, OPTION_JSON},
        {"segments", no_argument, NULL, OPTION_SEGMENTS},
        {"snapshots", no_argument, NULL, OPTION_SNAPSHOTS},
        {"s", no_argument, NULL, OPTION_SNAPSHOTS}, /* unique before --segments */
        {NULL, 0, NULL, 0},
    };
    bool json = false;
    bool segments = false;
    bool snapshots = false;
    int option;
    while ((option = getopt_long(count, arguments, ":h", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option == '?' || option == ':')
            return report_bad_option("info", option, arguments);
        json |= option == OPTION_JSON;
        segments |= option == OPTION_SEGMENTS;
        snapshots |= option == OPTION_SNAPSHOTS;
    }
    if (count - optind != 1)
        return report_usage("info", "expected one IMAGE");
    gammafs_image *image = open_image(arguments[optind], 0);
    if (image == NULL)
        return EXIT_FAILURE;
    gammafs_info info;
    gammafs_get_info(image, &info);
    uint64_t dead = 0;
    gammafs_error damage = {0};
    if (json || (!snapshots && !segments))
        gammafs_count_dead_bytes(image, &dead, &damage);
    if (json)
        print_json(image, &info, dead);
    else if (!snapshots && !segments)
        print_overview(image, &info, dead);
    if (segments)
        (json ? print_json_segments : print_segments)(image);
    if (segments && snapshots && !json)
        putchar('\n');
    int status = snapshots ? print_snapshots(image, json) : EXIT_SUCCESS;
    if (json && status == EXIT_SUCCESS)
        puts("\n}");
    if (damage.status != GAMMAFS_OK || gammafs_opened_whole(image, &damage) != GAMMAFS_OK) {
        report("%s; some figures may be missing or too low", damage.message);
        status = EXIT_FAILURE;
    }
    gammafs_close(image);
    return finish_output(status);
}
