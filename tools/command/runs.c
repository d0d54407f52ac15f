/* Asks each image and folder for runs of snapshots, and prints them. */
#include "runs.h"

#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    OPTION_JSON = 0x100,
    OPTION_SAME_AS
};

static int parse_and_run(const struct run_command *command, struct run_options *options, int count,
                         char **arguments)
{
    static const struct option known[] = {
        {"same-as", required_argument, NULL, OPTION_SAME_AS},
        {"ancestors", required_argument, NULL, SELECT_ANCESTORS},
        {"each", required_argument, NULL, SELECT_EACH},
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, OPTION_JSON},
        {"null", no_argument, NULL, '0'},
        {"since", required_argument, NULL, SELECT_SINCE},
        {"snapshots", required_argument, NULL, SELECT_SNAPSHOTS},
        {"under", required_argument, NULL, SELECT_UNDER},
        {"until", required_argument, NULL, SELECT_UNTIL},
        {NULL, 0, NULL, 0},
    };
    const struct option *taken = command->takes_same_as ? known : known + 1;
    int option;
    while ((option = getopt_long(count, arguments, ":h0", taken, NULL)) != -1) {
        if (option == 'h')
            return print_help(command->help);
        if (option == '?' || option == ':')
            return report_bad_option(command->name, option, arguments);
        if ((option == OPTION_SAME_AS &&
             take_once(command->name, "--same-as", optarg, &options->same_as) != 0) ||
            (option >= SELECT_UNDER &&
             selection_options_take(&options->where, command->name, option, optarg) != 0))
            return EXIT_USAGE;
        options->view.json |= option == OPTION_JSON;
        options->view.null_separated |= option == '0';
    }
    if (options->view.json && options->view.null_separated)
        report("-0 has no effect with --json");
    options->operands = arguments + optind;
    options->operand_count = (size_t)(count - optind);
    return command->run(options);
}

int runs_main(const struct run_command *command, int count, char **arguments)
{
    struct run_options options = {.view.terminal = isatty(STDOUT_FILENO) == 1};
    const int status = selection_options_start(&options.where, count)
                           ? parse_and_run(command, &options, count, arguments)
                           : RUNS_FAILED;
    selection_options_free(&options.where);
    return status;
}

/* ---- The output ---- */

struct run_printer {
    const struct run_options *options;
    run_finder find;
    const void *question;
    const gammafs_image *image;
    gammafs_view_options view; /* with the labels of that image and of its current folder */
    gammafs_error failure;     /* of the last line */
    bool has_run;
    bool found;
    bool failed;
};

static bool print_run(void *context, const gammafs_run *run)
{
    struct run_printer *printer = context;
    printer->has_run = true;
    printer->found |= run->state != GAMMAFS_STATE_AFTER;
    return gammafs_write_run(printer->image, run, &printer->view, write_to_stdout, NULL,
                             &printer->failure) == GAMMAFS_OK;
}

static void print_notice(void *context, const char *message)
{
    report_in(&((const struct run_printer *)context)->view, message);
}

static bool print_folder(void *context, gammafs_entry folder, const char *label)
{
    struct run_printer *printer = context;
    const gammafs_run_request request = {.under = folder,
                                         .selection = &printer->options->where.selection,
                                         .observer = {.notice = print_notice, .context = printer},
                                         .visit = print_run,
                                         .context = printer};
    gammafs_error error;
    printer->view.folder_label = label;
    if (printer->find(printer->image, printer->question, &request, &error) == GAMMAFS_OK)
        return true;
    printer->failed = true;
    if (ferror(stdout))
        return false;
    report_in(&printer->view,
              error.status == GAMMAFS_ERROR_CANCELLED ? printer->failure.message : error.message);
    return error.status != GAMMAFS_ERROR_ARGUMENT;
}

int runs_print(const struct run_options *options, char *const *images, size_t image_count,
               run_finder find, const void *question, const char *note_on_none)
{
    struct run_printer printer = {
        .options = options, .find = find, .question = question, .view = options->view};
    for (size_t index = 0; index < image_count && !ferror(stdout); index++) {
        gammafs_entry under = GAMMAFS_ROOT;
        gammafs_image *image = search_target_open(images[index], options->where.under, 0, &under);
        printer.image = image;
        printer.view.image_label = image_count > 1 ? images[index] : NULL;
        if (image == NULL || !visit_folders(image, under, &options->where, print_folder, &printer))
            printer.failed = true;
        gammafs_close(image);
    }
    if (finish_output(EXIT_SUCCESS) != EXIT_SUCCESS || printer.failed)
        return RUNS_FAILED;
    if (!printer.has_run && note_on_none != NULL)
        report("%s", note_on_none);
    return printer.found ? RUNS_FOUND : RUNS_NOT_FOUND;
}
