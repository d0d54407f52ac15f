/* What the subcommands share: messages, escaping, numbers and sizes, help, and opening an image. */
#include "command.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    /* Room for the library's longest message (1 KiB) and three paths of PATH_MAX. */
    MESSAGE_BYTES = 16 << 10
};

uint32_t listing_escapes(void)
{
    return isatty(STDOUT_FILENO) ? ESCAPE_NAME | ESCAPE_TERMINAL : ESCAPE_NAME;
}

void write_escaped(FILE *stream, gammafs_bytes text, uint32_t escapes)
{
    while (text.length > 0) {
        const struct escaped_piece piece = escape_next(&text, escapes | ESCAPE_BY_CODE);
        fwrite(piece.plain.bytes, 1, piece.plain.length, stream);
        if (piece.escape[0] != '\0')
            fputs(piece.escape, stream);
    }
}

void print_json_text(const char *key, gammafs_bytes text)
{
    const uint32_t escapes = json_escapes_for(text);
    printf("\"%s%s\":\"", key, escapes == ESCAPE_JSON ? "" : "_base64");
    write_escaped(stdout, text, escapes);
    putchar('"');
}

__attribute__((format(printf, 1, 0))) static void vreport(const char *format, va_list arguments)
{
    char message[MESSAGE_BYTES];
    vsnprintf(message, sizeof message, format, arguments);
    flockfile(stderr);
    if (isatty(STDERR_FILENO)) {
        fputs("gammafs: ", stderr);
        write_escaped(stderr, bytes_of_text(message), ESCAPE_TERMINAL);
        fputc('\n', stderr);
    } else {
        fprintf(stderr, "gammafs: %s\n", message);
    }
    funlockfile(stderr);
}

void report(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vreport(format, arguments);
    va_end(arguments);
}

int report_failure(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vreport(format, arguments);
    va_end(arguments);
    return EXIT_FAILURE;
}

void report_about(const char *label, const char *message)
{
    if (label == NULL || strncmp(message, label, strlen(label)) == 0)
        report("%s", message);
    else
        report("%s: %s", label, message);
}

int report_error(const gammafs_error *error)
{
    report("%s", error->message);
    return error->status == GAMMAFS_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILURE;
}

int report_usage(const char *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vreport(format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try 'gammafs %s --help'.\n", command);
    return EXIT_USAGE;
}

int report_bad_option(const char *command, int result, char *const *arguments)
{
    const char *argument = arguments[optind - 1];
    if (result == ':')
        return report_usage(command, "option '%s' needs a value", argument);
    /* Inside a cluster of short options, optind has not moved on yet. */
    const bool has_value = strncmp(argument, "--", 2) == 0 && strchr(argument, '=') != NULL;
    if (optopt > 0 && optopt <= UINT8_MAX && !has_value)
        return report_usage(command, "unknown option '-%c'", optopt);
    return report_usage(command, optopt == 0 ? "unknown option '%s'" : "unexpected value in '%s'",
                        argument);
}

int report_repeated(const char *command, const char *option)
{
    return report_usage(command, "%s is given twice with different values, and takes only one",
                        option);
}

int take_once(const char *command, const char *option, const char *value, const char **kept)
{
    if (*kept != NULL && strcmp(*kept, value) != 0)
        return report_repeated(command, option);
    *kept = value;
    return 0;
}

int take_threads(const char *command, const char *value, uint32_t *threads)
{
    uint64_t number = 0;
    if (!parse_number(value, &number) || number == 0 || number > UINT32_MAX)
        return report_usage(command, "-j needs a number of threads, not '%s'", value);
    if (*threads != 0 && *threads != number)
        return report_repeated(command, "-j");
    *threads = (uint32_t)number;
    return 0;
}

bool write_to_stdout(void *context, const void *bytes, size_t length)
{
    (void)context;
    return fwrite(bytes, 1, length, stdout) == length;
}

int finish_output(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    return report_failure("cannot write the output: %s", strerror(errno != 0 ? errno : EIO));
}

static const char *parse_digits(const char *text, uint64_t *value)
{
    const char *digit = text;
    for (*value = 0; *digit >= '0' && *digit <= '9'; digit++)
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, *digit - '0', value))
            return NULL;
    return digit == text ? NULL : digit;
}

bool parse_number(const char *text, uint64_t *value)
{
    const char *rest = parse_digits(text, value);
    return rest != NULL && *rest == '\0';
}

bool parse_size(const char *text, uint64_t *value)
{
    static const char units[] = "kKmMgGtT";
    const char *rest = parse_digits(text, value);
    if (rest == NULL || *rest == '\0')
        return rest != NULL;
    const char *unit = strchr(units, *rest++);
    if (unit == NULL || (*rest != '\0' && strcmp(rest, "B") != 0 && strcmp(rest, "iB") != 0))
        return false;
    return !__builtin_mul_overflow(*value, UINT64_C(1024) << (10 * ((unit - units) / 2)), value);
}

const char *format_size(uint64_t bytes, char text[SIZE_TEXT_BYTES])
{
    const char *unit = "kMGTPE";
    double value = (double)bytes / 1000;
    for (; value >= 999.5; unit++)
        value /= 1000;
    if (bytes < 1000)
        snprintf(text, SIZE_TEXT_BYTES, "%" PRIu64 " B", bytes);
    else
        snprintf(text, SIZE_TEXT_BYTES, "%.*f %cB", value < 99.95, value, *unit);
    return text;
}

const char *format_time(int64_t time, char text[TIME_TEXT_BYTES])
{
    const time_t seconds = time;
    struct tm parts;
    const size_t length = localtime_r(&seconds, &parts) != NULL
                              ? strftime(text, TIME_TEXT_BYTES - 1, "%FT%T%z", &parts)
                              : 0;
    if (length == 0) {
        /* A time beyond the calendar is given in seconds. */
        snprintf(text, TIME_TEXT_BYTES, "@%" PRId64, time);
    } else {
        /* strftime() writes the offset without its colon. */
        memmove(text + length - 1, text + length - 2, sizeof "00");
        text[length - 2] = ':';
    }
    return text;
}

bool wants_colour(FILE *stream)
{
    const char *no_colour = getenv("NO_COLOR");
    return (no_colour == NULL || *no_colour == '\0') && isatty(fileno(stream));
}

bool choose_kernels(gammafs_kernels *kernels)
{
    const char *name = getenv("GAMMAFS_KERNELS");
    if (name == NULL || *name == '\0' || strcmp(name, "auto") == 0) {
        *kernels = GAMMAFS_KERNELS_AUTO;
    } else if (strcmp(name, "portable") == 0) {
        *kernels = GAMMAFS_KERNELS_PORTABLE;
    } else if (strcmp(name, "avx2") == 0) {
        *kernels = GAMMAFS_KERNELS_AVX2;
    } else {
        report("GAMMAFS_KERNELS is '%s', and must be auto, portable or avx2", name);
        return false;
    }
    return true;
}

gammafs_image *open_image(const char *path, uint32_t threads)
{
    gammafs_open_options options = {.threads = threads, .observer = &notice_printer};
    gammafs_image *image = NULL;
    gammafs_error error;
    if (!choose_kernels(&options.kernels))
        return NULL;
    if (gammafs_open(path, &options, &image, &error) == GAMMAFS_OK)
        return image;
    report_error(&error);
    return NULL;
}

int print_help(const char *text)
{
    fputs(text, stdout);
    return finish_output(EXIT_SUCCESS);
}
