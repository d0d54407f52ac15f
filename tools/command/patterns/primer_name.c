/* The last word of a name that tells a direction decides. Words are runs of letters. */
#include "patterns/primer_name.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define SEPARATORS "_-. :(/"

static enum primer_role role_of(const char *word, size_t length)
{
    static const char *const words[][8] = {
        [ROLE_FORWARD] = {"f", "fw", "fwd", "for", "fp", "forward", "left", "sense"},
        [ROLE_REVERSE] = {"r", "rv", "rev", "rp", "reverse", "right", "antisense"},
        [ROLE_PROBE] = {"p", "pr", "prb", "probe"}};
    for (enum primer_role role = ROLE_FORWARD; role <= ROLE_PROBE; role++)
        for (size_t index = 0; index < 8 && words[role][index] != NULL; index++)
            if (strlen(words[role][index]) == length &&
                strncasecmp(words[role][index], word, length) == 0)
                return role;
    return ROLE_UNKNOWN;
}

/* A word also starts at a capital after a small letter, as in "gapdhF". */
static size_t word_start(const char *name, size_t end)
{
    size_t start = end;
    while (start > 0 && isalpha((uint8_t)name[start - 1]) &&
           !(start < end && isupper((uint8_t)name[start]) && islower((uint8_t)name[start - 1])))
        start--;
    return start;
}

struct primer_name primer_name_parse(const char *name)
{
    const uint8_t *bytes = (const uint8_t *)name;
    for (size_t end = strlen(name); end > 0;) {
        const size_t start = word_start(name, end);
        const enum primer_role role = role_of(name + start, end - start);
        if (role == ROLE_UNKNOWN) {
            end = start < end ? start : end - 1;
            continue;
        }
        struct primer_name parsed = {
            role, {bytes, start}, {bytes + end, strspn(name + end, "0123456789")}};
        while (parsed.stem.length > 0 && strchr(SEPARATORS, name[parsed.stem.length - 1]) != NULL)
            parsed.stem.length--;
        if (start == 0) {
            const char *rest = name + end + parsed.number.length;
            rest += strspn(rest, SEPARATORS);
            parsed.stem = (gammafs_bytes){(const uint8_t *)rest, strlen(rest)};
        }
        return parsed;
    }
    return (struct primer_name){ROLE_UNKNOWN, {bytes, strlen(name)}, {bytes, 0}};
}
