/* The command `gammafs`: finds the subcommand and runs it. */
#include "command.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct subcommand {
    const char *name;
    int (*run)(int count, char **arguments);
    const char *summary;
} subcommands[] = {
    {"mount", command_mount, "mount an image or a directory, with a .search in every folder"},
    {"unmount", command_unmount, "end a mount"},
    {"pack", command_pack, "make an image of a directory, an archive or git revisions"},
    {"add", command_add, "add a snapshot to an image"},
    {"prune", command_prune, "drop the snapshots that no rule keeps"},
    {"compact", command_compact, "give back the space of what was dropped"},
    {"remove", command_remove, "erase paths from an image"},
    {"upgrade", command_upgrade, "rewrite an image in the current format"},
    {"search", command_search, "search images without mounting them"},
    {"snapshots", command_snapshots, "list the snapshots, with their times and sizes"},
    {"ls", command_ls, "list a folder of an image"},
    {"cat", command_cat, "write a file of an image, or a part of it"},
    {"versions", command_versions, "list the distinct versions of one file"},
    {"diff", command_diff, "list what changed between two snapshots"},
    {"find", command_find, "list the snapshots that have a name, or a copy of a file"},
    {"affected", command_affected, "list the snapshots that have the code which a patch changes"},
    {"extract", command_extract, "copy files out of an image"},
    {"verify", command_verify, "check an image, or compare it with its source"},
    {"repair", command_repair, "mend a damaged image from its parity"},
    {"info", command_info, "show what an image holds and where its bytes go"},
};

enum {
    SUBCOMMAND_COUNT = sizeof subcommands / sizeof *subcommands
};

static void print_overview(FILE *stream)
{
    fputs("Usage: gammafs COMMAND [ARGUMENT]...\n"
          "A compressed, searchable, read-only filesystem for repetitive files.\n"
          "\n"
          "Commands:\n",
          stream);
    for (size_t index = 0; index < SUBCOMMAND_COUNT; index++)
        fprintf(stream, "  %-9s %s\n", subcommands[index].name, subcommands[index].summary);
    fputs("\n"
          "Options:\n"
          "  -h, --help      show this help; `gammafs COMMAND --help` shows a command's\n"
          "      --version   show the version\n",
          stream);
}

static const struct subcommand *find_subcommand(const char *name)
{
    for (size_t index = 0; index < SUBCOMMAND_COUNT; index++)
        if (strcmp(subcommands[index].name, name) == 0)
            return &subcommands[index];
    return NULL;
}

/*
 * A file that took the descriptor of a closed standard stream would receive our messages, so
 * /dev/null takes it first. It is opened in the wrong direction, to fail as the closed stream
 * would.
 */
static bool reserve_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 &&
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) != stream)
            return false;
    return true;
}

static int help(int count, char **arguments)
{
    const struct subcommand *subcommand = count > 2 ? find_subcommand(arguments[2]) : NULL;
    char option[] = "--help";
    if (subcommand != NULL)
        return subcommand->run(2, (char *[]){arguments[2], option, NULL});
    print_overview(stdout);
    return finish_output(EXIT_SUCCESS);
}

int main(int count, char **arguments)
{
    if (!reserve_standard_streams())
        return EXIT_FAILURE;
    if (count < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    const char *name = arguments[1];
    const struct subcommand *subcommand = find_subcommand(name);
    /* A link such as mount.fuse.gammafs may be given a source that is named like a subcommand. */
    const bool is_helper = strncmp(basename(arguments[0]), "mount.", strlen("mount.")) == 0;
    if ((is_helper || subcommand == NULL) && mount_helper_is_called(count, arguments))
        return command_mount_helper(count, arguments);
    if (subcommand != NULL)
        return subcommand->run(count - 1, arguments + 1);
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0)
        return help(count, arguments);
    if (strcmp(name, "--version") == 0) {
        printf("gammafs %s\n", gammafs_version());
        return finish_output(EXIT_SUCCESS);
    }
    report("unknown %s '%s'", name[0] == '-' ? "option" : "command", name);
    fputs("Try 'gammafs --help'.\n", stderr);
    return EXIT_USAGE;
}
