/*
 * Dates and the rules of `prune`, in a zone with daylight saving. The first line is a date, the
 * second a duration, and the rest gives the counts of the rules and the snapshots' times.
 */
#include "pack/retention.h"

#include "fuzz.h"
#include "trust/require.h"

#include <time.h>

enum {
    MOST_SNAPSHOTS = 40,
    /* Shortly before the clocks go back. */
    USUAL_START = 1761400000
};

/* The first second of a date without an offset, as libc writes it, has the same digits. */
static void check_digits(const char *text, int64_t first)
{
    const time_t seconds = first;
    struct tm parts;
    char digits[40];
    require(localtime_r(&seconds, &parts) != NULL, "%s is beyond the calendar", text);
    (void)snprintf(digits, sizeof digits, "%04d%02d%02d", parts.tm_year + 1900, parts.tm_mon + 1,
                   parts.tm_mday);
    for (const char *digit = digits; *digit != '\0'; digit++, text++) {
        text += *text == '-';
        require(*text == *digit, "read as %s", digits);
    }
}

static int64_t read_date(const char *text)
{
    gammafs_period period;
    gammafs_error error;
    if (gammafs_parse_time(text, &period, &error) != GAMMAFS_OK) {
        require(error.status == GAMMAFS_ERROR_ARGUMENT, "%s", error.message);
        return USUAL_START;
    }
    const int64_t seconds = period.last - period.first + 1;
    require(seconds == 1 || seconds == 60 || seconds == 3600 ||
                (seconds % 3600 == 0 && seconds / 3600 >= 23 && seconds / 3600 <= 25),
            "%s lasts %" PRId64 " s", text, seconds);
    if (strpbrk(text + strlen("2026-03-"), "Zz+-") == NULL)
        check_digits(text, period.first);
    return period.first;
}

static bool is_newer(const struct judged_snapshot *one, const struct judged_snapshot *other)
{
    return one->info.time != other->info.time ? one->info.time > other->info.time
                                              : one->info.serial > other->info.serial;
}

/* A time beyond the calendar is a period of its own. */
static void name_period(int64_t time, const char *format, char name[32])
{
    const time_t seconds = time;
    struct tm parts;
    if (localtime_r(&seconds, &parts) == NULL || strftime(name, 32, format, &parts) == 0)
        (void)snprintf(name, 32, "@%" PRId64, time);
}

/* Whether a rule keeps the snapshot: it is its period's newest, and few periods are newer. */
static bool keeps(const struct judged_snapshot *snapshots, size_t count, size_t judged,
                  const char *format, uint64_t periods)
{
    char names[MOST_SNAPSHOTS][32];
    uint64_t newer_periods = 0;
    name_period(snapshots[judged].info.time, format, names[count - 1]);
    for (size_t index = 0; index < count && periods > 0; index++) {
        if (!is_newer(&snapshots[index], &snapshots[judged]))
            continue;
        name_period(snapshots[index].info.time, format, names[newer_periods]);
        size_t same = 0;
        while (strcmp(names[same], names[newer_periods]) != 0)
            same++;
        newer_periods += same == newer_periods;
        if (strcmp(names[same], names[count - 1]) == 0)
            return false;
    }
    return newer_periods < periods;
}

static void check_verdicts(const gammafs_retention *rules, const struct judged_snapshot *snapshots,
                           size_t count)
{
    for (size_t judged = 0; judged < count; judged++) {
        uint64_t newer = 0;
        for (size_t index = 0; index < count; index++)
            newer += is_newer(&snapshots[index], &snapshots[judged]);
        const bool is_counted = newer < rules->last ||
                                keeps(snapshots, count, judged, "%F %H", rules->hourly) ||
                                keeps(snapshots, count, judged, "%F", rules->daily) ||
                                keeps(snapshots, count, judged, "%G %V", rules->weekly) ||
                                keeps(snapshots, count, judged, "%Y %m", rules->monthly) ||
                                keeps(snapshots, count, judged, "%Y", rules->yearly);
        require(snapshots[judged].is_kept ? is_counted || rules->within != NULL
                                          : !is_counted && newer > 0,
                "the wrong verdict on snapshot %zu", judged);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    require(setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1) == 0, "%m");
    tzset();
    gammafs_bytes input = {data, size};
    char *date = take_string(&input);
    char *duration = take_string(&input);
    int64_t time = read_date(date);
    gammafs_retention rules = {.within = duration[0] != '\0' ? duration : NULL};
    uint64_t *const counts[] = {&rules.last,   &rules.hourly,  &rules.daily,
                                &rules.weekly, &rules.monthly, &rules.yearly};
    for (size_t rule = 0; rule < sizeof counts / sizeof *counts; rule++)
        *counts[rule] = take_byte(&input) % 8;
    struct judged_snapshot snapshots[MOST_SNAPSHOTS];
    size_t count = 0;
    for (; count < MOST_SNAPSHOTS && input.length > 0; count++) {
        const int8_t step = (int8_t)take_byte(&input);
        time = (int64_t)((uint64_t)time + ((uint64_t)step << take_byte(&input) % 64));
        snapshots[count] = (struct judged_snapshot){.info = {.serial = count + 1, .time = time}};
    }
    gammafs_error error = {0};
    if (retention_check(&rules, &error) && retention_apply(&rules, snapshots, count, &error))
        check_verdicts(&rules, snapshots, count);
    require(!failed(&error) || error.status == GAMMAFS_ERROR_ARGUMENT, "%s", error.message);
    free(duration);
    free(date);
    return 0;
}
