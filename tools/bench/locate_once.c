/* Opens an image, locates the pattern that a file holds on one thread, and prints how often. */
#include "helper.h"

static bool count_positions(void *context, const uint64_t *positions, size_t count)
{
    (void)positions;
    *(uint64_t *)context += count;
    return true;
}

int main(int count, char **arguments)
{
    if (count != 3)
        errx(EXIT_HELPER, "usage: locate_once IMAGE PATTERN_FILE");
    uint8_t pattern[BUFSIZ];
    FILE *file = fopen(arguments[2], "re");
    if (file == NULL)
        err(EXIT_HELPER, "%s", arguments[2]);
    const size_t length = fread(pattern, 1, sizeof pattern, file);
    if (!feof(file) || fclose(file) != 0)
        errx(EXIT_HELPER, "%s: unreadable, or too long", arguments[2]);

    gammafs_image *image = open_on_one_thread(arguments[1]);
    gammafs_error error;
    uint64_t occurrences = 0;
    require(gammafs_locate(image, pattern, length, count_positions, &occurrences, NULL, &error),
            &error);
    printf("%" PRIu64 "\n", occurrences);
    gammafs_close(image);
    finish(stdout);
    return 0;
}
