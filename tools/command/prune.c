/* gammafs prune: drops the snapshots that no rule keeps. */
#include "command.h"
#include "pack_options.h"
#include "selection.h"

#include <stdlib.h>

static const char help[] =
    "Usage: gammafs prune IMAGE --keep-last COUNT [OPTION]...\n"
    "Drop the snapshots that no rule keeps, by the rules of `restic forget`, and print\n"
    "keep or drop before each name. Dropped text stays in the file until a compaction,\n"
    "which follows by itself once a third of the file is dead.\n"
    "\n"
    "      --snapshots SPEC   judge only these: a name, a glob or A..B; may be repeated\n"
    "  -n, --dry-run          only print, and change nothing\n"
    "      --json             write a JSON object for each snapshot\n";
static const char rules_help[] =
    "\n"
    "Rules, of which one is needed. They go by local time, and a COUNT may be unlimited:\n"
    "      --keep-last COUNT  the newest snapshots\n"
    "      --keep-hourly COUNT\n"
    "                         the newest of each of the last hours that have one\n"
    "      --keep-daily COUNT\n"
    "                         the same for days\n"
    "      --keep-weekly COUNT\n"
    "                         the same for weeks, which start on Monday\n"
    "      --keep-monthly COUNT\n"
    "                         the same for months\n"
    "      --keep-yearly COUNT\n"
    "                         the same for years\n"
    "      --keep-within DURATION\n"
    "                         all within this time of the newest, such as 14d or 1y6m2d12h\n";

enum {
    OPTION_KEEP_LAST = 0x100,
    OPTION_KEEP_HOURLY,
    OPTION_KEEP_DAILY,
    OPTION_KEEP_WEEKLY,
    OPTION_KEEP_MONTHLY,
    OPTION_KEEP_YEARLY,
    OPTION_KEEP_WITHIN
};

struct prune_arguments {
    struct pack_arguments pack; /* first, since the functions of a pack_command get its address */
    gammafs_prune_request request;
    const char *counts[OPTION_KEEP_WITHIN - OPTION_KEEP_LAST]; /* as they were typed */
    struct selection_options chosen;
};

static int take_count(struct prune_arguments *prune, int option)
{
    gammafs_retention *keep = &prune->request.keep;
    const struct {
        const char *name;
        uint64_t *count;
    } rules[] = {{"--keep-last", &keep->last},       {"--keep-hourly", &keep->hourly},
                 {"--keep-daily", &keep->daily},     {"--keep-weekly", &keep->weekly},
                 {"--keep-monthly", &keep->monthly}, {"--keep-yearly", &keep->yearly}};
    const int rule = option - OPTION_KEEP_LAST;
    if (strcmp(optarg, "unlimited") == 0 || strcmp(optarg, "-1") == 0)
        *rules[rule].count = GAMMAFS_KEEP_ALL;
    else if (!parse_number(optarg, rules[rule].count))
        return report_usage("prune", "%s needs a number or unlimited, not '%s'", rules[rule].name,
                            optarg);
    return take_once("prune", rules[rule].name, optarg, &prune->counts[rule]);
}

static int take_option(struct pack_arguments *pack, int option, char *const *arguments)
{
    struct prune_arguments *prune = (struct prune_arguments *)pack;
    if (option >= OPTION_KEEP_LAST && option <= OPTION_KEEP_YEARLY)
        return take_count(prune, option);
    if (option == OPTION_KEEP_WITHIN)
        return take_once("prune", "--keep-within", optarg, &prune->request.keep.within);
    if (option == SELECT_SNAPSHOTS)
        return selection_options_take(&prune->chosen, "prune", SELECT_SNAPSHOTS, optarg);
    if (option != 'n')
        return pack_arguments_take(pack, option, arguments);
    prune->request.dry_run = true;
    return 0;
}

/* Each line is flushed, so that no snapshot is dropped after its verdict was lost. */
static bool print_verdict(void *context, gammafs_bytes name, int64_t time, bool is_kept)
{
    const struct pack_arguments *pack = context;
    const char *verdict = is_kept ? "keep" : "drop";
    char text[TIME_TEXT_BYTES];
    if (pack->json) {
        printf("{\"action\":\"%s\",", verdict);
        print_json_text("name", name);
        printf(",\"time\":\"%s\"}\n", format_time(time, text));
    } else {
        printf("%s\t", verdict);
        write_escaped(stdout, name, listing_escapes() | ESCAPE_TAB);
        putchar('\n');
    }
    return fflush(stdout) == 0;
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    struct prune_arguments *prune = (struct prune_arguments *)pack;
    if (count != 1)
        return report_usage("prune", "expected one IMAGE; --snapshots chooses the snapshots");
    gammafs_prune_request request = prune->request;
    request.selection = &prune->chosen.selection;
    request.context = pack;
    if (pack->json || request.dry_run || !pack_arguments_are_quiet(pack))
        request.visit = print_verdict;
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_prune(operands[0], &request, &pack->options, &pack->result, &pack->error);
    if (ferror(stdout) || (request.dry_run && pack->error.status == GAMMAFS_OK)) {
        watch_end();
        return finish_output(EXIT_SUCCESS);
    }
    return pack_arguments_end(pack);
}

int command_prune(int count, char **arguments)
{
    static const struct option options[] = {
        {"dry-run", no_argument, NULL, 'n'},
        {"help", no_argument, NULL, 'h'},
        {"keep-daily", required_argument, NULL, OPTION_KEEP_DAILY},
        {"keep-hourly", required_argument, NULL, OPTION_KEEP_HOURLY},
        {"keep-last", required_argument, NULL, OPTION_KEEP_LAST},
        {"keep-monthly", required_argument, NULL, OPTION_KEEP_MONTHLY},
        {"keep-weekly", required_argument, NULL, OPTION_KEEP_WEEKLY},
        {"keep-within", required_argument, NULL, OPTION_KEEP_WITHIN},
        {"keep-yearly", required_argument, NULL, OPTION_KEEP_YEARLY},
        {"memory", required_argument, NULL, OPTION_MEMORY},
        {"snapshots", required_argument, NULL, SELECT_SNAPSHOTS},
        {"threads", required_argument, NULL, 'j'},
        NIGHTLY_LONG_OPTIONS,
        {0}};
    static const char *const parts[] = {
        help, nightly_options_help, resource_options_help, HELP_OPTION_HELP, rules_help, NULL};
    static const struct pack_command command = {"prune", ":hj:nq",    options,
                                                parts,   take_option, run};
    struct prune_arguments prune = {0};
    const int status = selection_options_start(&prune.chosen, count)
                           ? pack_command_run(&command, &prune.pack, count, arguments)
                           : EXIT_FAILURE;
    selection_options_free(&prune.chosen);
    return status;
}
