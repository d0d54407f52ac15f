/* Counts the omitted metadata of an archive by kind, and reports each kind once. */
#include "source/archive/common/member.h"

#include <stdarg.h>
#include <stdio.h>

bool omission_log_add(struct omission_log *log, const char *member, gammafs_error *error,
                      const char *format, ...)
{
    char kind[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(kind, sizeof kind, format, arguments);
    va_end(arguments);
    uint64_t number = 0;
    if (!interner_add(&log->kinds, kind, strlen(kind) + 1, &number, error))
        return false;
    if (number == log->counts.count &&
        (!append_bytes(&log->first_members, member, strlen(member) + 1, error) ||
         !numbers_push(&log->counts, 0, error)))
        return false;
    log->counts.values[number]++;
    return true;
}

void omission_log_report(const struct omission_log *log)
{
    const char *member = (const char *)log->first_members.bytes;
    for (size_t number = 0; number < log->counts.count; number++) {
        char others[64] = "";
        if (log->counts.values[number] > 1)
            (void)snprintf(others, sizeof others, " (and %" PRIu64 " more like it)",
                           log->counts.values[number] - 1);
        import_report_omission(log->request, OMITTED_METADATA, "%s: %s: %s is left out%s",
                               log->archive, member,
                               (const char *)interner_get(&log->kinds, number).bytes, others);
        member += strlen(member) + 1;
    }
}

void omission_log_free(struct omission_log *log)
{
    interner_free(&log->kinds);
    numbers_free(&log->counts);
    buffer_free(&log->first_members);
}
