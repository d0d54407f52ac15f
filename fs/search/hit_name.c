/* Writes and parses `path:offset`, the name of a hit's entry. */
#include "search/hit_name.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define CUT_MARK "%~"

enum {
    ESCAPE_LENGTH = 3,         /* %HH */
    NUMBER_ROOM = 32,          /* 20 digits of a 64-bit number, and the marks around them */
    MAX_CONTINUATION_BYTES = 3 /* in one UTF-8 character */
};

static const char *escape_at(const char *path, size_t index)
{
    if (path[index] == '/')
        return "%2F";
    if (path[index] == '%')
        return "%25";
    return index == 0 && path[index] == '.' ? "%2E" : NULL;
}

static size_t width_at(const char *path, size_t index)
{
    return escape_at(path, index) != NULL ? ESCAPE_LENGTH : 1;
}

static char *write_escaped(char *output, const char *path, size_t begin, size_t end)
{
    for (size_t index = begin; index < end; index++) {
        const char *escape = escape_at(path, index);
        if (escape != NULL)
            output = mempcpy(output, escape, ESCAPE_LENGTH);
        else
            *output++ = path[index];
    }
    return output;
}

/* The end of the longest start of the path that takes at most `room` bytes once escaped. */
static size_t head_end(const char *path, size_t room)
{
    size_t end = 0;
    while (path[end] != '\0' && width_at(path, end) <= room)
        room -= width_at(path, end++);
    return end;
}

static size_t tail_begin(const char *path, size_t length, size_t room)
{
    size_t begin = length;
    while (begin > 0 && width_at(path, begin - 1) <= room)
        room -= width_at(path, --begin);
    return begin;
}

static bool continues_character(char byte)
{
    return ((uint8_t)byte & 0xC0) == 0x80;
}

/* Cuts between characters, so that a UTF-8 path keeps a UTF-8 name. */
static char *write_shortened(char *output, const char *path, gammafs_entry entry, size_t room)
{
    char mark[NUMBER_ROOM];
    room -= (size_t)snprintf(mark, sizeof mark, "%s%" PRIu64 "~", CUT_MARK, entry);

    const size_t length = strlen(path);
    size_t head = head_end(path, room / 2);
    size_t tail = tail_begin(path, length, room / 2);
    for (int step = 0; step < MAX_CONTINUATION_BYTES; step++) {
        head -= continues_character(path[head]);
        tail += continues_character(path[tail]);
    }
    output = write_escaped(output, path, 0, head);
    output = stpcpy(output, mark);
    return write_escaped(output, path, tail, length);
}

void hit_name_write(char name[GAMMAFS_MAX_NAME + 1], const char *path, gammafs_entry entry,
                    uint64_t offset)
{
    char suffix[NUMBER_ROOM];
    const size_t suffix_length = (size_t)snprintf(suffix, sizeof suffix, ":%" PRIu64, offset);
    const size_t room = GAMMAFS_MAX_NAME - suffix_length;
    const size_t end = head_end(path, room);
    char *output = path[end] == '\0' ? write_escaped(name, path, 0, end)
                                     : write_shortened(name, path, entry, room);
    memcpy(output, suffix, suffix_length + 1);
}

/* Parses a decimal number that is followed by the character `last`. */
static bool parse_decimal(const char *text, char last, uint64_t *value)
{
    *value = 0;
    do {
        if (*text < '0' || *text > '9' || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, *text - '0', value))
            return false;
    } while (*++text != last);
    return true;
}

bool hit_name_parse(const char *name, struct hit_name *parsed)
{
    const char *colon = strrchr(name, ':');
    if (strlen(name) > GAMMAFS_MAX_NAME || colon == NULL ||
        !parse_decimal(colon + 1, '\0', &parsed->offset))
        return false;

    const char *mark = strstr(name, CUT_MARK);
    parsed->shortened = mark != NULL;
    if (parsed->shortened)
        return parse_decimal(mark + strlen(CUT_MARK), '~', &parsed->entry);

    size_t length = (size_t)(colon - name);
    memcpy(parsed->path, name, length);
    gammafs_error error;
    if (gammafs_unescape((uint8_t *)parsed->path, &length, &error) != GAMMAFS_OK)
        return false;
    parsed->path[length] = '\0';
    return true;
}
