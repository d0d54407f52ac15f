/*
 * Times reads of 4 KiB, spread evenly over the bytes of the files that stdin lists as
 * "SIZE PATH\0". Prints the seconds, and a hash of all that it read.
 */
#include "helper.h"

#include <fcntl.h>
#include <unistd.h>

enum {
    READ_BYTES = 4096
};

struct file {
    uint64_t end; /* the sum of the sizes up to and with this file */
    char *path;
};

struct files {
    struct file *items;
    size_t count;
    uint64_t bytes;
};

static struct files read_list(void)
{
    struct files files = {0};
    size_t capacity = 0;
    char *line = NULL;
    size_t line_capacity = 0;
    while (getdelim(&line, &line_capacity, '\0', stdin) > 0) {
        char *path = line;
        files.bytes += number_argument(strsep(&path, " "));
        if (path == NULL || (path = strdup(path)) == NULL)
            errx(EXIT_HELPER, "cannot take the path of a file");
        if (files.count == capacity) {
            capacity = capacity * 2 + 1024;
            files.items = resize(files.items, capacity, sizeof *files.items);
        }
        files.items[files.count++] = (struct file){files.bytes, path};
    }
    free(line);
    if (files.bytes == 0)
        errx(EXIT_HELPER, "there is nothing to read");
    return files;
}

static uint64_t read_and_hash(const struct files *files, uint64_t position, uint64_t hash)
{
    size_t low = 0;
    for (size_t high = files->count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (files->items[middle].end <= position)
            low = middle + 1;
        else
            high = middle;
    }
    const uint64_t offset = position - (low == 0 ? 0 : files->items[low - 1].end);
    uint8_t bytes[READ_BYTES];
    const int descriptor = open(files->items[low].path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = descriptor < 0 ? -1
                                          : pread(descriptor, bytes, sizeof bytes,
                                                  (off_t)(offset - offset % READ_BYTES));
    if (length < 0 || close(descriptor) != 0)
        err(EXIT_HELPER, "%s", files->items[low].path);
    return XXH3_64bits_withSeed(bytes, (size_t)length, hash);
}

int main(int count, char **arguments)
{
    if (count != 4)
        errx(EXIT_HELPER, "usage: time_reads DIRECTORY SEED COUNT < LIST");
    if (chdir(arguments[1]) != 0)
        err(EXIT_HELPER, "%s", arguments[1]);
    struct dice dice = {.seed = number_argument(arguments[2])};
    const uint64_t reads = number_argument(arguments[3]);
    const struct files files = read_list();

    uint64_t hash = 0;
    const double start = seconds_now();
    for (uint64_t index = 0; index < reads; index++)
        hash = read_and_hash(&files, dice_below(&dice, files.bytes), hash);
    printf("%.6f\t%016" PRIx64 "\n", seconds_now() - start, hash);

    for (size_t index = 0; index < files.count; index++)
        free(files.items[index].path);
    free(files.items);
    finish(stdout);
    return 0;
}
