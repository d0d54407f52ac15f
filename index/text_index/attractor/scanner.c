/* Splits an attractor file into lines and numbers, with errors that name the line. */
#include "text_index/attractor/scanner.h"

#include "support/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

void error_set_line(gammafs_error *error, const char *path, uint64_t line, const char *format, ...)
{
    char cause[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    error_set(error, GAMMAFS_ERROR_INPUT, "%s: line %" PRIu64 ": %s", path, line, cause);
}

/* Uses read(), so that the file may be a pipe. After a failure the file seems to have ended. */
static void refill(struct scanner *scanner)
{
    const struct attractor_request *request = scanner->request;
    ssize_t count = -1;
    job_progress(request->job, "reading the attractor", scanner->bytes_read, 0);
    while (count < 0 && !failed(scanner->error) && job_continues(request->job, scanner->error)) {
        count = read(scanner->descriptor, scanner->buffer, sizeof scanner->buffer);
        if (count < 0 && errno != EINTR)
            fail_system(scanner->error, errno, "%s: cannot read the attractor", request->path);
    }
    scanner->at_end = count <= 0;
    scanner->next = 0;
    scanner->filled = scanner->at_end ? 0 : (size_t)count;
    scanner->bytes_read += scanner->filled;
}

/* The end of the file ends its last line. */
static uint8_t peek(struct scanner *scanner)
{
    if (scanner->next == scanner->filled && !scanner->at_end)
        refill(scanner);
    return scanner->at_end ? '\n' : scanner->buffer[scanner->next];
}

static bool is_blank(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

bool scanner_has_word(struct scanner *scanner)
{
    while (is_blank(peek(scanner)))
        scanner->next++;
    if (peek(scanner) == '#') {
        while (peek(scanner) != '\n')
            scanner->next++;
    }
    return peek(scanner) != '\n';
}

bool scan_word(struct scanner *scanner, const char *what)
{
    if (!scanner_has_word(scanner))
        return fail_scan(scanner, "%s is missing", what);
    size_t length = 0;
    for (uint8_t byte = peek(scanner); !is_blank(byte) && byte != '\n' && byte != '#';
         byte = peek(scanner)) {
        if (byte < '!' || byte > '~')
            return fail_scan(scanner, "the byte 0x%02X is not ASCII text", byte);
        if (length + 1 == sizeof scanner->word)
            return fail_scan(scanner, "%s is too long", what);
        scanner->word[length++] = (char)byte;
        scanner->next++;
    }
    scanner->word[length] = '\0';
    return !failed(scanner->error);
}

bool scan_number(struct scanner *scanner, const char *what, uint64_t *value)
{
    *value = 0;
    if (!scan_word(scanner, what))
        return false;
    for (const char *digit = scanner->word; *digit != '\0'; digit++) {
        if (*digit < '0' || *digit > '9')
            return fail_scan(scanner, "%s must be a decimal number, not '%s'", what, scanner->word);
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, *digit - '0', value))
            return fail_scan(scanner, "%s overflows 64 bits", what);
    }
    return true;
}

bool scan_positive(struct scanner *scanner, const char *what, uint64_t *value)
{
    return scan_number(scanner, what, value) &&
           (*value > 0 || fail_scan(scanner, "%s must be at least 1", what));
}

bool scan_byte(struct scanner *scanner, uint8_t *byte)
{
    uint64_t value = 0;
    if (!scan_number(scanner, "the byte", &value))
        return false;
    *byte = (uint8_t)value;
    return value <= UINT8_MAX || fail_scan(scanner, "the byte %" PRIu64 " is above 255", value);
}

bool scanner_reserve(struct scanner *scanner, void *items, size_t *capacity, uint64_t needed,
                     size_t size, uint64_t memory)
{
    if (needed > memory / size)
        return fail(scanner->error, GAMMAFS_ERROR_MEMORY,
                    "%s: line %" PRIu64 ": the lines up to here fill the %" PRIu64
                    " MiB that they may use: raise --memory",
                    scanner->request->path, scanner->line, memory >> 20);
    return reserve(items, capacity, needed, size, scanner->error);
}

static void skip_byte_order_mark(struct scanner *scanner)
{
    static const uint8_t mark[] = {0xEF, 0xBB, 0xBF};
    if (peek(scanner) == mark[0] && scanner->filled >= sizeof mark &&
        memcmp(scanner->buffer, mark, sizeof mark) == 0)
        scanner->next = sizeof mark;
}

static bool scan_line(struct scanner *scanner, line_reader read_line, void *context)
{
    if (scanner_has_word(scanner) && !read_line(context, scanner))
        return false;
    if (scanner_has_word(scanner))
        return scan_word(scanner, "a word") &&
               fail_scan(scanner, "'%s' is one word too many", scanner->word);
    return true;
}

bool scan_lines(const struct attractor_request *request, line_reader read_line, void *context,
                gammafs_error *error)
{
    struct scanner scanner = {.request = request, .error = error, .line = 1};
    scanner.descriptor = open(request->path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (scanner.descriptor < 0)
        return fail_system(error, errno, "%s: cannot read the attractor", request->path);
    skip_byte_order_mark(&scanner);
    while (scan_line(&scanner, read_line, context) && !scanner.at_end) {
        scanner.next++;
        scanner.line++;
    }
    close(scanner.descriptor);
    return !failed(error);
}
