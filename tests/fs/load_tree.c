/* Generates the snapshots of the load test from seeds, and writes them as files. */
#include "load_tree.h"

#include "support/random.h"

#include <err.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* Lines of words from a small vocabulary. A later snapshot changes a few, in some of its files. */
static void generate_file(struct load_file *file, int snapshot, int number)
{
    struct random words = {number};
    const int version = snapshot / (1 + number % 3);
    const uint64_t count = number == 0 ? 40000 : 20 + random_below(&words, 2000);
    FILE *stream = open_memstream(&file->bytes, &file->length);
    if (stream == NULL)
        err(1, "open_memstream");
    for (uint64_t index = 0; index < count; index++) {
        const uint64_t word = random_below(&words, 3000);
        const int changed_in = 1 + (int)random_below(&words, 500);
        const uint64_t shown = changed_in <= version ? word + 3000 : word;
        fprintf(stream, "%x%c", (unsigned)(mix(shown + 1) >> (36 + shown % 12)),
                random_below(&words, 7) == 0 ? '\n' : ' ');
    }
    fputc('\n', stream);
    if (fclose(stream) != 0)
        err(1, "open_memstream");
}

void load_tree_generate(struct load_tree *tree)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++)
        for (int number = 0; number < FILES; number++)
            generate_file(&tree->files[snapshot][number], snapshot, number);
}

void load_tree_write(const struct load_tree *tree, const char *directory)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/v%d", directory, snapshot);
        if (mkdir(path, 0755) != 0)
            err(1, "%s", path);
        for (int number = 0; number < FILES; number++) {
            const struct load_file *file = &tree->files[snapshot][number];
            snprintf(path, sizeof path, "%s/v%d/f%d", directory, snapshot, number);
            FILE *stream = fopen(path, "w");
            if (stream == NULL || fwrite(file->bytes, file->length, 1, stream) != 1 ||
                fclose(stream) != 0)
                err(1, "%s", path);
        }
    }
}

void load_tree_free(struct load_tree *tree)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++)
        for (int number = 0; number < FILES; number++)
            free(tree->files[snapshot][number].bytes);
}
