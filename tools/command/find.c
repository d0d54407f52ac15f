/* gammafs find: the runs of snapshots that have a name, or a file's bytes. */
#include "runs.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs find IMAGE GLOB [OPTION]...\n"
    "       gammafs find IMAGE --same-as FILE [OPTION]...\n"
    "List the first and the last snapshot, and the path, for each unbroken run of\n"
    "snapshots that has an entry with such a name, or with a / in GLOB such a path.\n"
    "The exit status is 0 with a run, 1 without, and 2 on an error.\n"
    "\n"
    "      --same-as FILE     find the files with these bytes instead; '-' is "
    "stdin\n" RUN_OPTIONS_HELP;

static gammafs_status find_names(const gammafs_image *image, const void *glob,
                                 const gammafs_run_request *request, gammafs_error *error)
{
    return gammafs_find_names(image, glob, request, error);
}

static gammafs_status find_copies(const gammafs_image *image, const void *bytes,
                                  const gammafs_run_request *request, gammafs_error *error)
{
    return gammafs_find_copies(image, *(const gammafs_bytes *)bytes, request, error);
}

/* A regular file may be larger than the memory. Gives NULL for what must be read instead. */
static void *map_file(const char *path, size_t *length)
{
    struct stat status;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return NULL;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return NULL;
    void *memory = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    if (memory == MAP_FAILED)
        return NULL;
    *length = (size_t)status.st_size;
    return memory;
}

static int run_find(const struct run_options *options)
{
    if (options->operand_count != (options->same_as != NULL ? 1 : 2))
        return report_usage("find", "expected IMAGE, and either --same-as or one GLOB in quotes");
    if (options->same_as == NULL)
        return runs_print(options, options->operands, 1, find_names, options->operands[1], NULL);
    size_t length = 0;
    char *mapped = map_file(options->same_as, &length);
    char *bytes = mapped;
    const int status = mapped != NULL || read_input(options->same_as, SIZE_MAX, &bytes, &length)
                           ? runs_print(options, options->operands, 1, find_copies,
                                        &(gammafs_bytes){(const uint8_t *)bytes, length}, NULL)
                           : RUNS_FAILED;
    if (mapped != NULL)
        munmap(mapped, length);
    else
        free(bytes);
    return status;
}

int command_find(int count, char **arguments)
{
    return runs_main(&(struct run_command){"find", help, true, run_find}, count, arguments);
}
