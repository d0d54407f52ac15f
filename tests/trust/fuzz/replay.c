/* Runs a fuzz target on each file of a folder, without libFuzzer. */
#include "fuzz.h"
#include "trust/require.h"

#include <glob.h>
#include <sys/stat.h>

static void replay(const char *path)
{
    struct stat status;
    FILE *file = fopen(path, "rb");
    require(file != NULL && fstat(fileno(file), &status) == 0, "cannot open %s", path);
    /* Of the exact size, so that a sanitizer sees a read past its end. */
    const size_t size = (size_t)status.st_size;
    uint8_t *data = malloc(maximum(size, 1));
    require(data != NULL && fread(data, 1, size, file) == size && fclose(file) == 0,
            "cannot read %s", path);
    fprintf(stderr, "%s\n", path);
    LLVMFuzzerTestOneInput(data, size);
    free(data);
}

int main(int argument_count, char **arguments)
{
    require(argument_count == 2, "usage: %s GLOB", arguments[0]);
    glob_t inputs;
    require(glob(arguments[1], 0, NULL, &inputs) == 0, "nothing matches %s", arguments[1]);
    for (size_t index = 0; index < inputs.gl_pathc; index++)
        replay(inputs.gl_pathv[index]);
    globfree(&inputs);
    return 0;
}
