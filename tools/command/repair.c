/* gammafs repair: writes back what an image's parity mends. */
#include "command.h"
#include "pack_options.h"

#include <inttypes.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs repair IMAGE [OPTION]...\n"
    "Write back what the image's parity can mend, and name what it cannot. It fails if\n"
    "anything is lost. It may be interrupted, and the image may stay mounted.\n"
    "\n"
    "  -q, --quiet            say nothing unless the image is damaged\n" HELP_OPTION_THREADS
        HELP_OPTION_HELP;

static void print_summary(const char *path, const gammafs_repair_result *result)
{
    if (result->is_rewritten)
        printf("%s: repaired; a sound copy has taken its place\n", path);
    else if (result->mended_places > 0)
        printf("%s: repaired in %" PRIu64 " %s\n", path, result->mended_places,
               result->mended_places == 1 ? "place" : "places");
    else
        printf("%s: nothing to repair\n", path);
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count != 1)
        return report_usage("repair", "expected one IMAGE");
    gammafs_repair_result result;
    pack->options.observer = watch_begin();
    gammafs_repair(operands[0], &pack->options, &result, &pack->error);
    watch_end();
    if (pack->error.status != GAMMAFS_OK)
        return report_error(&pack->error);
    if (!pack_arguments_are_quiet(pack) || result.is_rewritten || result.mended_places > 0)
        print_summary(operands[0], &result);
    return finish_output(EXIT_SUCCESS);
}

int command_repair(int count, char **arguments)
{
    static const struct option options[] = {{"help", no_argument, NULL, 'h'},
                                            {"quiet", no_argument, NULL, 'q'},
                                            {"threads", required_argument, NULL, 'j'},
                                            {0}};
    static const char *const parts[] = {help, NULL};
    static const struct pack_command command = {
        "repair", ":hj:q", options, parts, pack_arguments_take, run};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
