/* What the benchmark's programs share. Any failure ends the program with a message. */
#ifndef GAMMAFS_BENCH_HELPER_H
#define GAMMAFS_BENCH_HELPER_H

#include "gammafs.h"

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <xxhash.h>

/* Apart from every status of the commands that time_command runs. */
enum {
    EXIT_HELPER = 125
};

static inline uint64_t number_argument(const char *text)
{
    char *end = NULL;
    errno = 0;
    const uint64_t value = strtoull(text, &end, 10);
    if (errno != 0 || end == text || *end != '\0' || *text == '-')
        errx(EXIT_HELPER, "%s: not a number", text);
    return value;
}

static inline void *resize(void *memory, uint64_t count, size_t size)
{
    memory = reallocarray(memory, count + 1, size);
    if (memory == NULL)
        errx(EXIT_HELPER, "out of memory");
    return memory;
}

static inline double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

struct dice {
    uint64_t seed;
    uint64_t throws;
};

/* From 0 up to, not including, `bound`. */
static inline uint64_t dice_below(struct dice *dice, uint64_t bound)
{
    dice->throws++;
    const uint64_t value = XXH3_64bits_withSeed(&dice->throws, sizeof dice->throws, dice->seed);
    return bound == 0 ? 0 : value % bound;
}

static inline void require(gammafs_status status, const gammafs_error *error)
{
    if (status != GAMMAFS_OK)
        errx(EXIT_HELPER, "%s", error->message);
}

static inline gammafs_image *open_on_one_thread(const char *path)
{
    const gammafs_open_options options = {.threads = 1};
    gammafs_image *image = NULL;
    gammafs_error error;
    require(gammafs_open(path, &options, &image, &error), &error);
    return image;
}

enum {
    /* Words are looked for in this much text at a time: about a screen of code. */
    WINDOW_BYTES = 2048
};

static inline bool is_word_byte(uint8_t byte)
{
    return isalnum(byte) || byte == '_';
}

/*
 * Finds the first word or identifier whose length is in the range, and gives that length, or 0.
 * One that touches an end of the window may be cut, and one that starts with a digit is a number.
 */
static inline size_t find_word(const uint8_t *window, size_t length, size_t min_length,
                               size_t max_length, size_t *start)
{
    for (size_t end = 0; end < length; end++) {
        for (*start = end; end < length && is_word_byte(window[end]);)
            end++;
        if (*start > 0 && end < length && end - *start >= min_length &&
            end - *start <= max_length && !isdigit(window[*start]))
            return end - *start;
    }
    return 0;
}

static inline void write_all(FILE *stream, const void *bytes, size_t length)
{
    if (fwrite(bytes, 1, length, stream) != length)
        err(EXIT_HELPER, "cannot write");
}

static inline void finish(FILE *stream)
{
    if (ferror(stream) || fclose(stream) != 0)
        err(EXIT_HELPER, "cannot write");
}

/* r-index reserves the bytes 0 and 1. Its text has this one for both, and no pattern has any. */
enum {
    RESERVED_STAND_IN = 2
};

#endif
