/* Reports a fault of one entry under its path, and keeps the first for the final error. */
#include "restore/findings.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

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
        !append_bytes(&path, "", 1, &naming)) {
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

const char *describe_lost(const char *before, uint32_t lost, char text[LOST_TEXT_BYTES])
{
    static const struct {
        uint32_t flag;
        const char *name;
    } attributes[] = {
        {GAMMAFS_LOST_MODE, "mode"},
        {GAMMAFS_LOST_OWNER, "owner"},
        {GAMMAFS_LOST_XATTRS, "extended attributes"},
        {GAMMAFS_LOST_TIME, "time"},
        {GAMMAFS_LOST_NANOSECONDS, "fraction of a second"},
        {GAMMAFS_LOST_INODE, "hard links"},
        {GAMMAFS_LOST_LINK_COUNT, "link count"},
    };
    text[0] = '\0';
    for (size_t index = 0; index < sizeof attributes / sizeof *attributes; index++) {
        const size_t used = strlen(text);
        if ((lost & attributes[index].flag) != 0)
            (void)snprintf(text + used, LOST_TEXT_BYTES - used, "%s %s", used == 0 ? before : ",",
                           attributes[index].name);
    }
    return text;
}
