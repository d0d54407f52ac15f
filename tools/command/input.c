/* Reads a file that an operand or an option names, or the standard input, into memory. */
#include "command.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FIRST_READ_BYTES = 64 << 10
};

const char *input_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* Stops one byte past `most`. Gives false with errno. */
static bool read_descriptor(int descriptor, size_t most, char **bytes, size_t *length)
{
    for (size_t capacity = 0; *length <= most;) {
        if (*length == capacity) {
            capacity = 2 * capacity + FIRST_READ_BYTES;
            capacity = capacity > most ? most + 1 : capacity;
            char *larger = realloc(*bytes, capacity);
            if (larger == NULL)
                return false;
            *bytes = larger;
        }
        const ssize_t received =
            TEMP_FAILURE_RETRY(read(descriptor, *bytes + *length, capacity - *length));
        if (received <= 0)
            return received == 0;
        *length += (size_t)received;
    }
    return true;
}

bool read_input(const char *path, size_t most, char **bytes, size_t *length)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    const int descriptor = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    const bool is_read = descriptor >= 0 && read_descriptor(descriptor, most, bytes, length);
    if (!is_read)
        report("%s: %s", input_name(path), strerror(errno));
    else if (*length > most)
        report("%s: more than %zu MiB, the limit for such a file", input_name(path), most >> 20);
    if (descriptor >= 0 && !is_stdin)
        close(descriptor);
    return is_read && *length <= most;
}
