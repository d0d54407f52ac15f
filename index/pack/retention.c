/* Goes through the snapshots from the newest to the oldest, and asks each rule about each. */
#include "pack/retention.h"

#include "catalog/release_name.h"
#include "support/interner.h"

#include <stdlib.h>
#include <time.h>

enum {
    /* Of each unit in a duration. More would overflow the fields of a struct tm. */
    MAX_DURATION_UNITS = 100000000,
    SECONDS_IN_HOUR = 3600,
    DAYS_IN_WEEK = 7
};

/* ---- Durations ---- */

#define DURATION_UNITS "ymdh"

enum duration_unit {
    DURATION_YEARS,
    DURATION_MONTHS,
    DURATION_DAYS,
    DURATION_HOURS,
    DURATION_UNIT_COUNT
};

struct duration {
    int counts[DURATION_UNIT_COUNT];
    bool is_zero;
};

/* `text` may be NULL, for no time at all. */
static bool parse_duration(const char *text, struct duration *duration, gammafs_error *error)
{
    *duration = (struct duration){.is_zero = true};
    for (const char *rest = text; rest != NULL && (*rest != '\0' || rest == text);) {
        const size_t digits = strspn(rest, "0123456789");
        const char *unit = rest[digits] != '\0' ? strchr(DURATION_UNITS, rest[digits]) : NULL;
        const unsigned long long count = strtoull(rest, NULL, 10);
        if (digits == 0 || unit == NULL || count > MAX_DURATION_UNITS ||
            duration->counts[unit - DURATION_UNITS] != 0)
            return fail(error, GAMMAFS_ERROR_ARGUMENT,
                        "--keep-within needs years, months, days or hours, such as 14d or "
                        "1y6m2d12h, not '%s'",
                        text);
        duration->counts[unit - DURATION_UNITS] = (int)count;
        duration->is_zero &= count == 0;
        rest += digits + 1;
    }
    return true;
}

/* Years, months and days go by the local calendar, and hours by the clock. */
static int64_t time_before(int64_t time, const struct duration *duration)
{
    const time_t seconds = time;
    struct tm parts;
    if (localtime_r(&seconds, &parts) == NULL)
        return INT64_MIN;
    parts.tm_year -= duration->counts[DURATION_YEARS];
    parts.tm_mon -= duration->counts[DURATION_MONTHS];
    parts.tm_mday -= duration->counts[DURATION_DAYS];
    parts.tm_isdst = -1;
    return mktime(&parts) - (int64_t)duration->counts[DURATION_HOURS] * SECONDS_IN_HOUR;
}

/* ---- Periods ---- */

enum period_unit {
    PERIOD_HOUR,
    PERIOD_DAY,
    PERIOD_WEEK,
    PERIOD_MONTH,
    PERIOD_YEAR
};

/* Equal numbers mean the same period. A time beyond the calendar has a period of its own. */
static int64_t period_of(int64_t time, enum period_unit unit)
{
    const time_t seconds = time;
    struct tm parts;
    if (localtime_r(&seconds, &parts) == NULL)
        return time;
    /* The start of the period, as if local time were UTC. A week is named by its Monday. */
    struct tm start = {.tm_year = parts.tm_year,
                       .tm_mon = unit < PERIOD_YEAR ? parts.tm_mon : 0,
                       .tm_mday = unit < PERIOD_MONTH ? parts.tm_mday : 1,
                       .tm_hour = unit == PERIOD_HOUR ? parts.tm_hour : 0};
    if (unit == PERIOD_WEEK)
        start.tm_mday -= (parts.tm_wday + DAYS_IN_WEEK - 1) % DAYS_IN_WEEK;
    return timegm(&start);
}

/* ---- The rules ---- */

static int compare_newest_first(const void *first, const void *second)
{
    const struct judged_snapshot *one = *(struct judged_snapshot *const *)first;
    const struct judged_snapshot *other = *(struct judged_snapshot *const *)second;
    if (one->info.time != other->info.time)
        return one->info.time < other->info.time ? 1 : -1;
    return (one->info.serial < other->info.serial) - (one->info.serial > other->info.serial);
}

/* Keeps the newest snapshot of each of the last `periods` periods that have one. */
static void keep_periods(struct judged_snapshot *const *newest_first, size_t count,
                         enum period_unit unit, uint64_t periods)
{
    int64_t previous = 0;
    for (size_t index = 0; index < count && periods > 0; index++) {
        const int64_t period = period_of(newest_first[index]->info.time, unit);
        if (index > 0 && period == previous)
            continue;
        newest_first[index]->is_kept = true;
        previous = period;
        periods--;
    }
}

/* A snapshot from a clock that ran ahead is kept, and does not push the others out. */
static void keep_within(struct judged_snapshot *const *newest_first, size_t count,
                        const struct duration *duration)
{
    const int64_t now = time(NULL);
    size_t index = 0;
    while (index < count && newest_first[index]->info.time > now)
        newest_first[index++]->is_kept = true;
    if (index == count)
        return;
    const int64_t start = time_before(newest_first[index]->info.time, duration);
    do
        newest_first[index++]->is_kept = true;
    while (index < count && newest_first[index]->info.time > start);
}

bool retention_has_periods(const gammafs_retention *rules)
{
    return (rules->hourly | rules->daily | rules->weekly | rules->monthly | rules->yearly) != 0;
}

bool retention_check(const gammafs_retention *rules, gammafs_error *error)
{
    struct duration within;
    return parse_duration(rules->within, &within, error) &&
           (!within.is_zero || rules->last != 0 || retention_has_periods(rules) ||
            fail(error, GAMMAFS_ERROR_ARGUMENT,
                 "no rule keeps a snapshot, and prune refuses to drop them all; give one, such "
                 "as --keep-last 1"));
}

bool retention_apply(const gammafs_retention *rules, struct judged_snapshot *snapshots,
                     size_t count, gammafs_error *error)
{
    struct duration within;
    if (!parse_duration(rules->within, &within, error))
        return false;
    struct judged_snapshot **newest_first =
        (struct judged_snapshot **)allocate(count, sizeof(struct judged_snapshot *), error);
    if (newest_first == NULL)
        return false;
    const struct judged_snapshot *end = snapshots + count;
    for (count = 0; snapshots < end; snapshots++) {
        snapshots->is_kept = snapshots->is_spared;
        if (!snapshots->is_spared)
            newest_first[count++] = snapshots;
    }
    qsort((void *)newest_first, count, sizeof(struct judged_snapshot *), compare_newest_first);
    tzset();
    for (size_t index = 0; index < count; index++)
        newest_first[index]->is_kept = index < rules->last;
    keep_periods(newest_first, count, PERIOD_HOUR, rules->hourly);
    keep_periods(newest_first, count, PERIOD_DAY, rules->daily);
    keep_periods(newest_first, count, PERIOD_WEEK, rules->weekly);
    keep_periods(newest_first, count, PERIOD_MONTH, rules->monthly);
    keep_periods(newest_first, count, PERIOD_YEAR, rules->yearly);
    if (!within.is_zero)
        keep_within(newest_first, count, &within);
    free((void *)newest_first);
    return true;
}

/* ---- Series ---- */

/* The snapshots of a series have one name, apart from its digits. */
static gammafs_bytes series_of(gammafs_bytes name, uint8_t room[GAMMAFS_MAX_NAME])
{
    size_t length = 0;
    for (size_t index = 0; index < name.length; index++)
        if (name.bytes[index] < '0' || name.bytes[index] > '9')
            room[length++] = name.bytes[index];
    return (gammafs_bytes){room, length};
}

bool retention_notice_lost_series(const struct judged_snapshot *snapshots, size_t count,
                                  const struct job *job, gammafs_error *error)
{
    struct interner kept_series = {0};
    struct interner kept_days = {0};
    uint8_t room[GAMMAFS_MAX_NAME];
    uint64_t number = 0;
    for (size_t index = 0; index < count && !failed(error); index++) {
        const int64_t day = period_of(snapshots[index].info.time, PERIOD_DAY);
        const gammafs_bytes series = series_of(snapshots[index].name, room);
        if (snapshots[index].is_kept &&
            interner_add(&kept_series, series.bytes, series.length, &number, error))
            interner_add(&kept_days, &day, sizeof day, &number, error);
    }
    for (size_t index = count; index-- > 0 && !failed(error);) {
        const gammafs_bytes name = snapshots[index].name;
        const int64_t day = period_of(snapshots[index].info.time, PERIOD_DAY);
        const gammafs_bytes series = series_of(name, room);
        if (series.length == name.length || release_name_commit(name) != NULL ||
            interner_find(&kept_series, series.bytes, series.length) != INTERNER_ABSENT ||
            interner_find(&kept_days, &day, sizeof day) == INTERNER_ABSENT)
            continue;
        job_notice(job,
                   "no snapshot named like %.*s is kept, since the rules count all snapshots "
                   "together; to keep several series, prune each with its own --snapshots",
                   (int)name.length, (const char *)name.bytes);
        break;
    }
    interner_free(&kept_series);
    interner_free(&kept_days);
    return !failed(error);
}
