/*
 * Reads a file to its end and saves its bytes. Prints the seconds from opening to closing it, and
 * zeros for the other two figures of time_command. A search in a mount is over before cat would
 * have started.
 */
#include "helper.h"

#include <fcntl.h>
#include <unistd.h>

enum {
    READ_BYTES = 128 << 10
};

int main(int count, char **arguments)
{
    if (count != 3)
        errx(EXIT_HELPER, "usage: time_file OUTPUT FILE");
    FILE *output = fopen(arguments[1], "we");
    if (output == NULL)
        err(EXIT_HELPER, "%s", arguments[1]);
    uint8_t bytes[READ_BYTES];
    const double start = seconds_now();
    const int file = open(arguments[2], O_RDONLY | O_CLOEXEC);
    ssize_t length = file;
    while (file >= 0 && (length = read(file, bytes, sizeof bytes)) > 0)
        write_all(output, bytes, (size_t)length);
    if (length < 0 || close(file) != 0)
        err(EXIT_HELPER, "%s", arguments[2]);
    printf("%.6f\t0\t0\n", seconds_now() - start);
    finish(output);
    finish(stdout);
    return 0;
}
