/* Any bytes as a file of primers: they give primers and pairs that the library takes, or a message.
 */
#include "command.h"
#include "fuzz.h"
#include "patterns/pattern_file.h"
#include "patterns/primer_pairs.h"
#include "trust/require.h"

#include <stdarg.h>
#include <sys/mman.h>
#include <unistd.h>

static char message[256];

/* In place of the command's, which prints. */
void report(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
}

static void read_primers(const char *path, bool wants_pairs)
{
    struct pattern_list list = {.without_notes = true, .wants_pairs = wants_pairs};
    message[0] = '\0';
    if (pattern_list_read(&list, path, true) && (!wants_pairs || primers_make_pairs(&list))) {
        const gammafs_query query = {.patterns = list.patterns,
                                     .pattern_count = list.count,
                                     .modes = GAMMAFS_MODE_DNA |
                                              (wants_pairs ? GAMMAFS_MODE_AMPLICONS : 0)};
        gammafs_error error;
        require(gammafs_check_query(&query, &error) == GAMMAFS_OK, "%s", error.message);
    } else {
        require(strncmp(message, path, strlen(path)) == 0, "a failure that names no file");
    }
    pattern_list_free(&list);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const int descriptor = memfd_create("primers", 0);
    require(descriptor >= 0 && write(descriptor, data, size) == (ssize_t)size, "no scratch file");
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    read_primers(path, false);
    read_primers(path, true);
    close(descriptor);
    return 0;
}
