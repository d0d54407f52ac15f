/* Reads dates and times in the forms of ISO 8601. */
#include "support/error.h"

#include <string.h>
#include <time.h>

enum {
    SECONDS_IN_MINUTE = 60,
    SECONDS_IN_HOUR = 3600,
    SECONDS_IN_DAY = 86400
};

/* A date and a time as they were written. */
struct written_time {
    struct tm parts;
    int64_t unit; /* the seconds in the last unit that was given */
    bool has_offset;
    int64_t offset; /* in seconds east of UTC */
};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static bool take_one_of(const char **text, const char *characters)
{
    const bool found = **text != '\0' && strchr(characters, **text) != NULL;
    *text += found;
    return found;
}

static bool take_digits(const char **text, int count, int most, int *value)
{
    for (*value = 0; count > 0; count--, (*text)++) {
        if (!is_digit(**text))
            return false;
        *value = *value * 10 + (**text - '0');
    }
    return *value <= most;
}

static bool take_date(const char **text, struct tm *parts)
{
    if (!take_digits(text, 4, 9999, &parts->tm_year))
        return false;
    const bool has_hyphens = take_one_of(text, "-");
    if (!take_digits(text, 2, 12, &parts->tm_mon) || take_one_of(text, "-") != has_hyphens ||
        !take_digits(text, 2, 31, &parts->tm_mday))
        return false;
    parts->tm_year -= 1900;
    parts->tm_mon--;
    /* timegm() moves a day that its month lacks into another month. */
    struct tm normalised = *parts;
    (void)timegm(&normalised);
    return parts->tm_mon >= 0 && normalised.tm_mon == parts->tm_mon;
}

/* Whether minutes or seconds follow, with or without a colon. */
static bool has_next_field(const char **text)
{
    return take_one_of(text, ":") || is_digit(**text);
}

static bool take_clock(const char **text, struct written_time *time)
{
    time->unit = SECONDS_IN_HOUR;
    if (!take_digits(text, 2, 23, &time->parts.tm_hour))
        return false;
    if (!has_next_field(text))
        return true;
    time->unit = SECONDS_IN_MINUTE;
    if (!take_digits(text, 2, 59, &time->parts.tm_min))
        return false;
    if (!has_next_field(text))
        return true;
    time->unit = 1;
    if (!take_digits(text, 2, 60, &time->parts.tm_sec))
        return false;
    if (!take_one_of(text, ".,"))
        return true;
    const size_t fraction = strspn(*text, "0123456789");
    *text += fraction;
    return fraction > 0;
}

/* git's `--date=iso` puts a space before the offset. */
static bool take_offset(const char **text, struct written_time *time)
{
    time->has_offset = **text != '\0';
    take_one_of(text, " ");
    if (!time->has_offset || take_one_of(text, "Zz"))
        return true;
    const int64_t sign = **text == '-' ? -1 : 1;
    int hours = 0;
    int minutes = 0;
    if (!take_one_of(text, "+-") || !take_digits(text, 2, 23, &hours) ||
        (has_next_field(text) && !take_digits(text, 2, 59, &minutes)))
        return false;
    time->offset = sign * (hours * SECONDS_IN_HOUR + minutes * SECONDS_IN_MINUTE);
    return true;
}

static int64_t local_seconds(struct tm parts)
{
    parts.tm_isdst = -1;
    return mktime(&parts);
}

gammafs_status gammafs_parse_time(const char *text, gammafs_period *period, gammafs_error *error)
{
    error_clear(error);
    struct written_time time = {.unit = SECONDS_IN_DAY};
    const char *rest = text;
    if (!take_date(&rest, &time.parts) ||
        (take_one_of(&rest, "Tt ") && !(take_clock(&rest, &time) && take_offset(&rest, &time))) ||
        *rest != '\0') {
        error_set(error, GAMMAFS_ERROR_ARGUMENT,
                  "'%s' is no date of ISO 8601 with a day, such as 2026-03-01, "
                  "2026-03-01T14:30 or 2026-03-01T14:30:00+01:00",
                  text);
        return error->status;
    }
    period->first = time.has_offset ? timegm(&time.parts) - time.offset : local_seconds(time.parts);
    period->last = period->first + time.unit - 1;
    /* A day is an hour shorter or longer when daylight saving starts or ends. */
    if (time.unit == SECONDS_IN_DAY) {
        time.parts.tm_mday++;
        period->last = local_seconds(time.parts) - 1;
    }
    return GAMMAFS_OK;
}
