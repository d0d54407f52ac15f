/* Counts the snapshots of each line of the form SNAPSHOT/PATH:NUMBER:TEXT, whatever its number. */
#include "search/repeats.h"

#include <string.h>
#include <xxhash.h>

enum {
    MANY_SNAPSHOTS = 5
};

static size_t label_length(const char *label)
{
    return label != NULL ? strlen(label) + 1 : 0;
}

static void count_line(struct repeats *repeats, const char *snapshot)
{
    const char *path = snapshot + strcspn(snapshot, "/:");
    const char *numbers = strchr(path, ':');
    if (*path != '/' || numbers == NULL)
        return;
    const char *text = numbers + strspn(numbers, ":0123456789");
    while (*text != '\0' && text[-1] != ':')
        text--;
    const uint64_t hash =
        XXH3_64bits_withSeed(text, strlen(text), XXH3_64bits(path, (size_t)(numbers - path)));
    const uint64_t name = XXH3_64bits(snapshot, (size_t)(path - snapshot));
    struct repeated_line *slot = &repeats->slots[hash % REPEATS_SLOTS];
    if (slot->snapshots == 0 || (slot->hash == hash && slot->last_snapshot != name))
        *slot = (struct repeated_line){hash, name, slot->snapshots + 1};
    repeats->is_found |= slot->snapshots >= MANY_SNAPSHOTS;
}

void repeats_watch(struct repeats *repeats, const gammafs_view_options *options, const char *bytes,
                   size_t length)
{
    if ((options->view != GAMMAFS_VIEW_HITS && options->view != GAMMAFS_VIEW_LINES) ||
        (options->line_format & GAMMAFS_LINES_NO_PATH) != 0)
        return;
    const size_t labels = label_length(options->image_label) + label_length(options->folder_label);
    for (const char *next = bytes; next < bytes + length && !repeats->is_found; next++) {
        /* On a terminal, a search escapes the files' own ESC. Each colour code ends in m or K. */
        if (repeats->is_in_colour_code || *next == '\033') {
            repeats->is_in_colour_code = *next != 'm' && *next != 'K';
        } else if (*next == '\n') {
            repeats->line[repeats->length] = '\0';
            if (repeats->length > labels)
                count_line(repeats, repeats->line + labels);
            repeats->length = 0;
        } else if (repeats->length < REPEATS_LINE_BYTES) {
            repeats->line[repeats->length++] = *next;
        }
    }
}
