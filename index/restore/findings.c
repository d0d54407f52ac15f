/* Reports a fault of one entry under its path, and keeps the first for the final error. */
#include "restore/findings.h"

#include "catalog/catalog.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    MAX_SHOWN_PATH = 4096 /* bytes of a path's end: half a notice, so that the cause still fits */
};

void findings_add(struct findings *findings, gammafs_entry entry, const char *what,
                  const gammafs_error *cause)
{
    struct buffer path = {0};
    gammafs_error naming;
    error_clear(&naming);
    char number[64];
    const char *name = ".";
    if (!catalog_append_path(findings->image->catalog, GAMMAFS_ROOT, entry, &path, &naming) ||
        !buffer_append(&path, "", 1, &naming)) {
        (void)snprintf(number, sizeof number, "entry %" PRIu64 ", whose name is unreadable", entry);
        name = number;
    } else if (path.length > MAX_SHOWN_PATH) {
        uint8_t *end = path.bytes + path.length - MAX_SHOWN_PATH;
        end[0] = end[1] = end[2] = '.';
        name = (const char *)end;
    } else if (entry != GAMMAFS_ROOT) {
        name = (const char *)path.bytes;
    }
    const char *colon = cause->message[0] != '\0' ? ": " : "";
    job_notice(findings->job, "%s: %s%s%s", name, what, colon, cause->message);
    if (atomic_fetch_add(&findings->count, 1) == 0) {
        error_set(&findings->first, cause->status, "%s: %s%s%s", name, what, colon, cause->message);
        findings->first.system_code = cause->system_code;
    }
    buffer_free(&path);
}

bool fail_with(gammafs_error *error, const gammafs_error *cause)
{
    if (!failed(error))
        *error = *cause;
    return false;
}
