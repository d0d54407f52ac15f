/* gammafs affected: the runs of snapshots that have the code which a patch changes. */
#include "runs.h"

#include <stdlib.h>

static const char help[] =
    "Usage: gammafs affected PATCH IMAGE... [OPTION]...\n"
    "List the runs of snapshots that have the code which a unified diff changes, at any\n"
    "path and white space aside: the state, the first and the last snapshot, and the path.\n"
    "The state is `before` or `after` the patch, or `partly`. A PATCH of '-' is stdin.\n"
    "The exit status is 0 if any run is `before` or `partly`, 1 if none is, and 2 on an error.\n"
    "\n" RUN_OPTIONS_HELP;

/* A mangled patch finds nothing either, and silence would pass for "not affected". */
static const char note_on_none[] =
    "no file has the old or the new lines of the patch; that proves no snapshot safe, since the "
    "code may differ too much, or the patch may have been altered on its way";

static gammafs_status find_affected(const gammafs_image *image, const void *patch,
                                    const gammafs_run_request *request, gammafs_error *error)
{
    return gammafs_find_affected(image, patch, request, error);
}

/* Reports a failure and gives NULL. */
static gammafs_patch *read_patch(const char *path)
{
    char *bytes = NULL;
    size_t length = 0;
    gammafs_patch *patch = NULL;
    gammafs_error error;
    if (read_input(path, GAMMAFS_MAX_PATCH, &bytes, &length) &&
        gammafs_patch_read((gammafs_bytes){(const uint8_t *)bytes, length}, input_name(path),
                           &notice_printer, &patch, &error) != GAMMAFS_OK)
        report("%s", error.message);
    free(bytes);
    return patch;
}

static int run_affected(const struct run_options *options)
{
    if (options->operand_count < 2)
        return report_usage("affected", "expected a PATCH and at least one IMAGE");
    gammafs_patch *patch = read_patch(options->operands[0]);
    const int status = patch == NULL
                           ? RUNS_FAILED
                           : runs_print(options, options->operands + 1, options->operand_count - 1,
                                        find_affected, patch, note_on_none);
    gammafs_patch_free(patch);
    return status;
}

int command_affected(int count, char **arguments)
{
    return runs_main(&(struct run_command){"affected", help, false, run_affected}, count,
                     arguments);
}
