/* Expands a short name to a full one as gitrevisions(7) does, and shortens the other way. */
#include "image/refs.h"

#include "catalog/release_name.h"
#include "image/revisions.h"

/* The first rule that gives a ref wins. */
static const struct {
    const char *before;
    const char *after;
} rules[] = {{"", ""},
             {"refs%2F", ""},
             {"refs%2Ftags%2F", ""},
             {"refs%2Fheads%2F", ""},
             {"refs%2Fremotes%2F", ""},
             {"refs%2Fremotes%2F", "%2FHEAD"}};

enum {
    RULES = sizeof rules / sizeof *rules
};

bool folder_refs_open(struct folder_refs *refs, const struct cursor *folder, gammafs_error *error)
{
    refs->folder = *folder;
    refs->are_stored = folder->is_directory && annex_find_refs(folder, &refs->refs, error);
    return !failed(error);
}

/* `name` is escaped as the stored names are. */
static bool expand(const struct folder_refs *refs, gammafs_bytes name, struct stored_ref *ref,
                   gammafs_error *error)
{
    struct buffer full = {0};
    bool found = false;
    for (size_t rule = 0; rule < RULES && !found && !failed(error); rule++) {
        full.length = 0;
        found = append_text(&full, rules[rule].before, error) &&
                append_bytes(&full, name.bytes, name.length, error) &&
                append_text(&full, rules[rule].after, error) &&
                annex_find_ref(&refs->refs, buffer_bytes(&full), ref, error);
    }
    buffer_free(&full);
    return found;
}

/* Escapes a name as a user types it, in which a '/' may be "%2F" already. */
static bool escape_typed(gammafs_bytes text, struct buffer *escaped, gammafs_error *error)
{
    static const char slash[] = "%2F";
    for (const uint8_t *next; (next = memmem(text.bytes, text.length, slash, strlen(slash)));) {
        const size_t length = (size_t)(next - text.bytes);
        if (!append_git_name(escaped, (gammafs_bytes){text.bytes, length}, error) ||
            !append_text(escaped, slash, error))
            return false;
        text = (gammafs_bytes){next + strlen(slash), text.length - length - strlen(slash)};
    }
    return append_git_name(escaped, text, error);
}

bool folder_refs_find(const struct folder_refs *refs, gammafs_bytes text, gammafs_entry *snapshot,
                      gammafs_error *error)
{
    if (!refs->are_stored || text.length == 0)
        return false;
    struct stored_ref ref;
    struct buffer escaped = {0};
    const bool found = expand(refs, text, &ref, error) ||
                       (escape_typed(text, &escaped, error) && escaped.length > text.length &&
                        expand(refs, buffer_bytes(&escaped), &ref, error));
    buffer_free(&escaped);
    return found && annex_follow_ref(&refs->folder, &ref, snapshot, error);
}

/* Whether two snapshots hold one commit. The caller checks `error`. */
static bool is_same_commit(const struct cursor *named, gammafs_bytes commit_folder,
                           gammafs_error *error)
{
    const uint8_t *digits = release_name_commit(commit_folder);
    const gammafs_bytes commit = cursor_commit(named, error);
    return digits != NULL && commit.length >= COMMIT_FOLDER_DIGITS &&
           memcmp(commit.bytes, digits, COMMIT_FOLDER_DIGITS) == 0;
}

/* An empty result means that a snapshot stands for the ref. The caller checks `error`. */
static gammafs_bytes shorten(const struct folder_refs *refs, const struct stored_ref *ref,
                             gammafs_error *error)
{
    for (size_t rule = RULES; rule-- > 0 && !failed(error);) {
        const size_t length = strlen(rules[rule].before);
        if (*rules[rule].after != '\0' || ref->name.length <= length ||
            memcmp(ref->name.bytes, rules[rule].before, length) != 0)
            continue;
        const gammafs_bytes name = {ref->name.bytes + length, ref->name.length - length};
        struct cursor child = refs->folder;
        struct stored_ref first;
        if (cursor_enter(&child, name, error)) {
            if (is_same_commit(&child, ref->snapshot, error))
                break;
        } else if (!revision_outranks_refs(name) && expand(refs, name, &first, error) &&
                   first.entry == ref->entry) {
            return name;
        }
    }
    return (gammafs_bytes){0};
}

bool folder_refs_visit(const struct folder_refs *refs, gammafs_ref_function visit, void *context,
                       gammafs_error *error)
{
    for (uint64_t index = 0; refs->are_stored && index < refs->refs.children; index++) {
        struct stored_ref ref;
        gammafs_entry snapshot = GAMMAFS_ROOT;
        char text[GAMMAFS_MAX_NAME + 1];
        if (!annex_read_ref(&refs->refs, index, &ref, error) ||
            !annex_follow_ref(&refs->folder, &ref, &snapshot, error))
            return false;
        const gammafs_bytes name = shorten(refs, &ref, error);
        if (failed(error) ||
            (name.length > 0 && !visit(context, catalog_name_text(name, text), snapshot)))
            return fail_cancelled(error);
    }
    return true;
}
