/* Tries each kind of revision in turn: `revision_kinds` has their order. */
#include "image/revisions.h"

#include "catalog/release_name.h"
#include "image/refs.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

#define HEX_DIGITS "0123456789abcdef"

enum {
    FEWEST_COMMIT_DIGITS = 7,
    SHA1_DIGITS = 40,
    MOST_COMMIT_DIGITS = 64, /* those of SHA-256 */
    MOST_LISTED_CANDIDATES = 8
};

static const struct snapshot *snapshot_at(const struct revisions *revisions, size_t index)
{
    return &revisions->snapshots->items[index];
}

static uint32_t type_of(const struct revisions *revisions, size_t index, gammafs_error *error)
{
    const gammafs_entry entry = snapshot_at(revisions, index)->entries.first;
    return catalog_mode(revisions->image->catalog, entry, error) & S_IFMT;
}

static bool is_commit_folder(const struct revisions *revisions, size_t index)
{
    return release_name_commit(snapshot_at(revisions, index)->name) != NULL;
}

bool revisions_have_commit_folders(const struct revisions *revisions)
{
    for (size_t index = 0; index < revisions->snapshots->count; index++)
        if (is_commit_folder(revisions, index))
            return true;
    return false;
}

static bool is_word(gammafs_bytes text, const char *word)
{
    return catalog_compare_bytes(text, bytes_of(word)) == 0;
}

static bool start_lineage(struct revisions *revisions, gammafs_error *error)
{
    return revisions->lineage.image != NULL ||
           lineage_start(&revisions->lineage, revisions->image, revisions->snapshots, error);
}

/* Gives NO_SNAPSHOT. */
static size_t fail_revision(const struct revisions *revisions, gammafs_bytes text,
                            const char *cause, gammafs_error *error)
{
    fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: '%.*s' %s",
         container_name(revisions->image->container), (int)minimum(text.length, GAMMAFS_MAX_NAME),
         (const char *)text.bytes, cause);
    return NO_SNAPSHOT;
}

/* Gives the one snapshot among the candidates, and frees them. Several are an error. */
static size_t choose_candidate(const struct revisions *revisions, gammafs_bytes text,
                               struct numbers *candidates, gammafs_error *error)
{
    const size_t chosen = candidates->count == 1 ? candidates->values[0] : NO_SNAPSHOT;
    if (candidates->count > 1) {
        struct buffer cause = {0};
        append_text(&cause, "is ambiguous; it may be", error);
        for (size_t index = 0; index < minimum(candidates->count, MOST_LISTED_CANDIDATES);
             index++) {
            const gammafs_bytes name = snapshot_at(revisions, candidates->values[index])->name;
            append_text(&cause, index == 0 ? " " : " or ", error);
            append_bytes(&cause, name.bytes, name.length, error);
        }
        append_text(&cause, candidates->count > MOST_LISTED_CANDIDATES ? " or others" : "", error);
        if (append_byte(&cause, '\0', error))
            fail_revision(revisions, text, (const char *)cause.bytes, error);
        buffer_free(&cause);
    }
    numbers_free(candidates);
    return failed(error) ? NO_SNAPSHOT : chosen;
}

/* ---- The last release ---- */

/*
 * The form of name that marks the releases among the snapshots of one type. A few names such as
 * "with-lua5.1" do not outweigh the versions beside them, nor does a stray "1" those like "p-5.1".
 */
static enum name_form find_release_form(const struct revisions *revisions, uint32_t type,
                                        gammafs_error *error)
{
    enum name_form best = NAME_WITHOUT_NUMBER;
    size_t versions = 0;
    size_t prefixed_versions = 0;
    /* Names that start with a letter come last, so from the end they are all counted first. */
    for (size_t index = revisions->snapshots->count; index-- > 0 && !failed(error);) {
        if (type_of(revisions, index, error) != type)
            continue;
        const struct release_name name =
            release_name_parse(revisions->snapshots->items[index].name);
        prefixed_versions += name.form == NAME_WITH_VERSION && !name.starts_with_number;
        if (name.form == NAME_IS_VERSION && ++versions >= prefixed_versions)
            return NAME_IS_VERSION;
        if (name.form != NAME_IS_VERSION && name.form > best)
            best = name.form;
    }
    return best;
}

/*
 * The last release of one type, or NO_SNAPSHOT. A version with an unknown word, such as
 * 2.1-hotfix, is a release if it agrees with the last plain version about the leading "v".
 */
static size_t find_last_release(const struct revisions *revisions, uint32_t type,
                                gammafs_error *error)
{
    const enum name_form form = find_release_form(revisions, type, error);
    size_t last_with_word[2] = {NO_SNAPSHOT, NO_SNAPSHOT}; /* without the "v", and with it */
    for (size_t index = revisions->snapshots->count; index-- > 0 && !failed(error);) {
        if (type_of(revisions, index, error) != type)
            continue;
        const struct release_name name =
            release_name_parse(revisions->snapshots->items[index].name);
        size_t *with_word = &last_with_word[name.has_leading_v];
        if (form == NAME_IS_VERSION ? name.form == form : name.form >= form)
            return form == NAME_IS_VERSION && *with_word != NO_SNAPSHOT ? *with_word : index;
        if (name.starts_with_number && *with_word == NO_SNAPSHOT)
            *with_word = index;
    }
    return NO_SNAPSHOT;
}

/* A README beside the releases is no release, so a file counts only if there is no folder. */
static size_t find_latest(const struct revisions *revisions, gammafs_error *error)
{
    const size_t folder = find_last_release(revisions, S_IFDIR, error);
    return folder != NO_SNAPSHOT ? folder : find_last_release(revisions, S_IFREG, error);
}

/* ---- The kinds of revision ---- */

static size_t find_child(const struct revisions *revisions, gammafs_bytes name)
{
    for (size_t index = 0; index < revisions->snapshots->count; index++)
        if (catalog_compare_bytes(snapshot_at(revisions, index)->name, name) == 0)
            return index;
    return NO_SNAPSHOT;
}

/* The name "latest" means the last release, unless something other than a symlink has that name. */
static size_t find_name(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    const size_t named = find_child(revisions, text);
    if (is_word(text, REVISION_LATEST) &&
        (named == NO_SNAPSHOT || type_of(revisions, named, error) == S_IFLNK))
        return find_latest(revisions, error);
    return named;
}

/* The commit that is no parent of another. Only a history with one such commit tells its HEAD. */
static size_t find_tip(struct revisions *revisions, gammafs_error *error)
{
    const size_t count = revisions->snapshots->count;
    struct lineage *lineage = &revisions->lineage;
    if (!revisions_have_commit_folders(revisions) || !start_lineage(revisions, error))
        return NO_SNAPSHOT;
    bool *has_child = allocate_zeroed(count, sizeof *has_child, error);
    for (size_t index = 0; index < count && !failed(error); index++)
        if (is_commit_folder(revisions, index) &&
            lineage_find_commit_parents(lineage, index, error))
            for (size_t parent = 0; parent < lineage->parents.count; parent++)
                has_child[lineage->parents.values[parent]] = true;
    struct numbers tips = {0};
    for (size_t index = count; index-- > 0 && !failed(error);)
        if (!has_child[index] && is_commit_folder(revisions, index) &&
            !has_child[lineage_first_with_commit(lineage, index, error)])
            numbers_push(&tips, index, error);
    free(has_child);
    return choose_candidate(revisions, bytes_of(REVISION_HEAD), &tips, error);
}

bool revision_outranks_refs(gammafs_bytes text)
{
    bool is_commit = text.length == SHA1_DIGITS || text.length == MOST_COMMIT_DIGITS;
    for (size_t index = 0; is_commit && index < text.length; index++)
        is_commit = is_one_of(fold_byte(text.bytes[index]), HEX_DIGITS);
    return is_commit || is_word(text, REVISION_LATEST);
}

/* Opens the refs of the snapshots' directory. Without a snapshot, none are stored. */
static bool open_refs(const struct revisions *revisions, struct folder_refs *refs,
                      gammafs_error *error)
{
    const struct catalog *catalog = revisions->image->catalog;
    struct cursor cursor;
    refs->are_stored = false;
    return revisions->snapshots->count == 0 ||
           (cursor_open(&cursor, catalog, snapshot_at(revisions, 0)->entries.first, error) &&
            cursor_open(&cursor, catalog, cursor.parent, error) &&
            folder_refs_open(refs, &cursor, error));
}

size_t revisions_index_of(const struct revisions *revisions, gammafs_entry entry)
{
    for (size_t index = 0; index < revisions->snapshots->count; index++)
        if (snapshot_at(revisions, index)->entries.first == entry)
            return index;
    return NO_SNAPSHOT;
}

/* The folder of a tag such as rel/1.0 has its name with the '/' escaped. */
static size_t find_escaped_name(struct revisions *revisions, gammafs_bytes text,
                                gammafs_error *error)
{
    struct buffer folder = {0};
    const size_t found = append_git_name(&folder, text, error) && folder.length > text.length
                             ? find_child(revisions, buffer_bytes(&folder))
                             : NO_SNAPSHOT;
    buffer_free(&folder);
    return found;
}

/* HEAD, tags and branches. Where no refs are stored, the commits themselves may tell HEAD. */
static size_t find_ref(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    struct folder_refs refs;
    gammafs_entry snapshot = GAMMAFS_ROOT;
    if (revision_outranks_refs(text) || !open_refs(revisions, &refs, error))
        return NO_SNAPSHOT;
    if (folder_refs_find(&refs, text, &snapshot, error))
        return revisions_index_of(revisions, snapshot);
    return !refs.are_stored && is_word(text, REVISION_HEAD) ? find_tip(revisions, error)
                                                            : NO_SNAPSHOT;
}

/* The folders of format 1 have only the digits in their names, so more digits cannot be checked. */
static bool is_commit_with(const struct revisions *revisions, size_t index, gammafs_bytes digits,
                           gammafs_error *error)
{
    const struct snapshot *snapshot = snapshot_at(revisions, index);
    const uint8_t *known = lineage_commit_digits(revisions->image, snapshot, error);
    if (known == NULL ||
        memcmp(known, digits.bytes, minimum(digits.length, COMMIT_FOLDER_DIGITS)) != 0)
        return false;
    const gammafs_bytes name =
        snapshot_find_xattr(revisions->image->catalog, snapshot, XATTR_GIT_COMMIT, error);
    return name.bytes == NULL ||
           (name.length >= digits.length && memcmp(name.bytes, digits.bytes, digits.length) == 0);
}

/* A commit may also be held as tags. Its own folder is then preferred, or else the first tag. */
static size_t find_commit(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    uint8_t digits[MOST_COMMIT_DIGITS];
    if (text.length < FEWEST_COMMIT_DIGITS || text.length > sizeof digits)
        return NO_SNAPSHOT;
    for (size_t index = 0; index < text.length; index++) {
        digits[index] = fold_byte(text.bytes[index]);
        if (!is_one_of(digits[index], HEX_DIGITS))
            return NO_SNAPSHOT;
    }
    struct interner commits = {0};
    struct numbers candidates = {0}; /* a snapshot for each of `commits` */
    for (size_t index = 0; index < revisions->snapshots->count && !failed(error); index++) {
        if (!is_commit_with(revisions, index, (gammafs_bytes){digits, text.length}, error))
            continue;
        const uint32_t commit = interner_number(
            &commits, lineage_commit_digits(revisions->image, snapshot_at(revisions, index), error),
            COMMIT_FOLDER_DIGITS, error);
        if (commit >= candidates.count)
            numbers_push(&candidates, index, error);
        else if (is_commit_folder(revisions, index))
            candidates.values[commit] = index;
    }
    interner_free(&commits);
    return choose_candidate(revisions, text, &candidates, error);
}

static int64_t time_of(const struct revisions *revisions, size_t index, gammafs_error *error)
{
    return snapshot_time(revisions->image->catalog, snapshot_at(revisions, index), error);
}

/* As `git rev-list -1 --first-parent --until`. The count of steps ends a forged circle. */
static size_t find_commit_until(struct revisions *revisions, size_t head, int64_t until,
                                gammafs_error *error)
{
    const struct numbers *parents = &revisions->lineage.parents;
    for (size_t commit = head, steps = 0; steps < revisions->snapshots->count; steps++) {
        if (time_of(revisions, commit, error) <= until)
            return commit;
        if (!start_lineage(revisions, error) ||
            !lineage_find_commit_parents(&revisions->lineage, commit, error) ||
            parents->count == 0 || revisions->lineage.first_missing_parent == 0)
            break;
        commit = parents->values[0];
    }
    return NO_SNAPSHOT;
}

/* Only snapshots of the latest one's type count, so a README beside the releases does not. */
static size_t find_release_until(const struct revisions *revisions, int64_t until,
                                 gammafs_error *error)
{
    const size_t latest = find_latest(revisions, error);
    if (latest == NO_SNAPSHOT)
        return NO_SNAPSHOT;
    const uint32_t type = type_of(revisions, latest, error);
    size_t best = NO_SNAPSHOT;
    int64_t best_time = INT64_MIN;
    for (size_t index = 0; index < revisions->snapshots->count && !failed(error); index++) {
        const int64_t time = time_of(revisions, index, error);
        if (time <= until && time >= best_time && type_of(revisions, index, error) == type) {
            best = index;
            best_time = time;
        }
    }
    return best;
}

static size_t find_date(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    char date[GAMMAFS_MAX_NAME + 1];
    gammafs_period period;
    gammafs_error no_date;
    if (!catalog_is_name(text) ||
        gammafs_parse_time(catalog_name_text(text, date), &period, &no_date) != GAMMAFS_OK)
        return NO_SNAPSHOT;
    const size_t head = revisions_have_commit_folders(revisions)
                            ? revisions_find(revisions, bytes_of(REVISION_HEAD), error)
                            : NO_SNAPSHOT;
    if (failed(error))
        return NO_SNAPSHOT;
    const size_t found = head != NO_SNAPSHOT
                             ? find_commit_until(revisions, head, period.last, error)
                             : find_release_until(revisions, period.last, error);
    return found != NO_SNAPSHOT
               ? found
               : fail_revision(revisions, text, "is earlier than every snapshot", error);
}

static size_t (*const revision_kinds[])(struct revisions *, gammafs_bytes, gammafs_error *) = {
    find_name, find_escaped_name, find_ref, find_commit, find_date};

static size_t find_without_steps(struct revisions *revisions, gammafs_bytes text,
                                 gammafs_error *error)
{
    const size_t count = sizeof revision_kinds / sizeof *revision_kinds;
    size_t found = NO_SNAPSHOT;
    for (size_t kind = 0; kind < count && found == NO_SNAPSHOT && !failed(error); kind++)
        found = revision_kinds[kind](revisions, text, error);
    return failed(error) ? NO_SNAPSHOT : found;
}

/* ---- Steps back, as in git: ~2 is the grandparent, and ^2 the second parent ---- */

/* A signature or a symlink between two folders is no release, so the type must be the same. */
static size_t find_release_before(const struct revisions *revisions, size_t snapshot,
                                  gammafs_error *error)
{
    const uint32_t type = type_of(revisions, snapshot, error);
    while (snapshot-- > 0 && !failed(error))
        if (type_of(revisions, snapshot, error) == type)
            return snapshot;
    return NO_SNAPSHOT;
}

/* `which` counts from 0. A snapshot that is no commit has the release before it as its parent. */
static size_t find_parent(struct revisions *revisions, size_t child, uint64_t which,
                          gammafs_error *error)
{
    struct lineage *lineage = &revisions->lineage;
    if (lineage_commit_digits(revisions->image, snapshot_at(revisions, child), error) == NULL)
        return which == 0 ? find_release_before(revisions, child, error) : NO_SNAPSHOT;
    return start_lineage(revisions, error) && lineage_find_commit_parents(lineage, child, error) &&
                   which < minimum(lineage->parents.count, lineage->first_missing_parent)
               ? lineage->parents.values[which]
               : NO_SNAPSHOT;
}

static size_t start_of_steps(gammafs_bytes text)
{
    size_t start = text.length;
    for (size_t index = text.length; index > 0 && is_one_of(text.bytes[index - 1], "~^0123456789");)
        if (is_one_of(text.bytes[--index], "~^"))
            start = index;
    return start;
}

static size_t take_steps(struct revisions *revisions, size_t snapshot, gammafs_bytes steps,
                         gammafs_error *error)
{
    for (size_t index = 0; index < steps.length && snapshot != NO_SNAPSHOT;) {
        const bool chooses_parent = steps.bytes[index++] == '^';
        const size_t first_digit = index;
        uint64_t number = 0;
        for (; index < steps.length && !is_one_of(steps.bytes[index], "~^"); index++)
            number = minimum(10 * number + (steps.bytes[index] - '0'), UINT32_MAX);
        number = index == first_digit ? 1 : number;
        if (number > revisions->snapshots->count)
            return NO_SNAPSHOT;
        if (chooses_parent && number > 0)
            snapshot = find_parent(revisions, snapshot, number - 1, error);
        for (; !chooses_parent && number > 0 && snapshot != NO_SNAPSHOT; number--)
            snapshot = find_parent(revisions, snapshot, 0, error);
    }
    return snapshot;
}

/* ---- For the library ---- */

size_t revisions_find(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    /* A shell completes the name of a folder with a '/'. */
    while (text.length > 0 && text.bytes[text.length - 1] == '/')
        text.length--;
    size_t found = find_without_steps(revisions, text, error);
    const size_t start = start_of_steps(text);
    if (found != NO_SNAPSHOT || start == text.length)
        return found;
    found = revisions_follow_symlink(
        revisions, find_without_steps(revisions, (gammafs_bytes){text.bytes, start}, error), error);
    if (found == NO_SNAPSHOT)
        return NO_SNAPSHOT;
    found = take_steps(revisions, found, (gammafs_bytes){text.bytes + start, text.length - start},
                       error);
    return found != NO_SNAPSHOT ? found
                                : fail_revision(revisions, text, "is not in the image", error);
}

size_t revisions_follow_symlink(const struct revisions *revisions, size_t snapshot,
                                gammafs_error *error)
{
    if (snapshot == NO_SNAPSHOT || type_of(revisions, snapshot, error) != S_IFLNK)
        return snapshot;
    const struct gammafs_image *image = revisions->image;
    const struct snapshot *link = snapshot_at(revisions, snapshot);
    char name[GAMMAFS_MAX_NAME + 1];
    struct cursor cursor;
    gammafs_entry target = GAMMAFS_ROOT;
    if (!cursor_open(&cursor, image->catalog, link->entries.first, error) ||
        gammafs_follow_path(image, cursor.parent, catalog_name_text(link->name, name), &target,
                            NULL, error) != GAMMAFS_OK)
        return NO_SNAPSHOT;
    const size_t found = revisions_index_of(revisions, target);
    if (found != NO_SNAPSHOT)
        return found;
    fail(error, GAMMAFS_ERROR_NOT_FOUND,
         "%s: the symlink '%s' leads to no snapshot; search it with --under",
         container_name(image->container), name);
    return NO_SNAPSHOT;
}

size_t revisions_require(struct revisions *revisions, gammafs_bytes text, gammafs_error *error)
{
    const size_t found =
        revisions_follow_symlink(revisions, revisions_find(revisions, text, error), error);
    return found != NO_SNAPSHOT && !failed(error)
               ? found
               : fail_revision(revisions, text, "names no snapshot", error);
}

/* Marks one snapshot for each commit. The result is true if the image lacks one of the commits. */
static bool mark_commits(struct lineage *lineage, size_t commit, bool *marks, gammafs_error *error)
{
    struct numbers pending = {0};
    bool has_gap = false;
    marks[lineage_first_with_commit(lineage, commit, error)] = true;
    numbers_push(&pending, commit, error);
    while (pending.count > 0 &&
           lineage_find_commit_parents(lineage, pending.values[--pending.count], error)) {
        has_gap |= lineage->first_missing_parent != SIZE_MAX;
        for (size_t index = 0; index < lineage->parents.count; index++) {
            const size_t parent = lineage->parents.values[index];
            if (!marks[parent])
                numbers_push(&pending, parent, error);
            marks[parent] = true;
        }
    }
    numbers_free(&pending);
    return has_gap;
}

bool revisions_mark_ancestors(struct revisions *revisions, size_t snapshot, bool *marks,
                              gammafs_error *error)
{
    const struct snapshot *last = snapshot_at(revisions, snapshot);
    if (lineage_commit_digits(revisions->image, last, error) == NULL) {
        memset(marks, true, snapshot + 1);
        return !failed(error);
    }
    struct lineage *lineage = &revisions->lineage;
    const bool has_gap = start_lineage(revisions, error) &&
                         mark_commits(lineage, snapshot, marks, error) &&
                         !revisions_have_commit_folders(revisions);
    for (size_t index = 0; index < revisions->snapshots->count && !failed(error); index++) {
        marks[index] = marks[index] || marks[lineage_first_with_commit(lineage, index, error)];
        /* Release order would be a guess: 6.2.16 is before 7.0.0, and no ancestor of it. */
        if (has_gap && index < snapshot && !marks[index])
            fail_revision(revisions, last->name,
                          "has ancestors that the image cannot tell without the commits between "
                          "its tags; pack with --commits, or give --snapshots a range",
                          error);
    }
    return !failed(error);
}

void revisions_free(struct revisions *revisions)
{
    lineage_free(&revisions->lineage);
}

/* ---- Among the children of a directory ---- */

bool directory_revisions_open(struct directory_revisions *open, const struct gammafs_image *image,
                              gammafs_entry directory, gammafs_error *error)
{
    *open = (struct directory_revisions){.revisions = {image, &open->snapshots}};
    struct cursor cursor;
    /* A file is its own only snapshot, but has no child that a revision could name. */
    return cursor_begin_call(&cursor, image->catalog, directory, error) &&
           (!cursor.is_directory ||
            (snapshots_list(image->catalog, directory, &open->snapshots, error) &&
             snapshots_sort_by_release(&open->snapshots, error)));
}

void directory_revisions_close(struct directory_revisions *open)
{
    revisions_free(&open->revisions);
    snapshots_free(&open->snapshots);
}

/* A plain name needs no list of the snapshots, of which there may be a million. */
static bool find_plain_child(const struct cursor *directory, gammafs_bytes name,
                             gammafs_entry *child, gammafs_error *error)
{
    return directory->is_directory && cursor_find_child(directory, name, child, error) &&
           !S_ISLNK(catalog_mode(directory->catalog, *child, error));
}

/* Nor does a ref, unless a kind of revision that comes before refs may fit. */
static bool find_plain_ref(const struct cursor *directory, gammafs_bytes name, gammafs_entry *child,
                           gammafs_error *error)
{
    struct folder_refs refs;
    struct buffer escaped = {0};
    const bool found = !revision_outranks_refs(name) && folder_refs_open(&refs, directory, error) &&
                       refs.are_stored && append_git_name(&escaped, name, error) &&
                       !cursor_find_child(directory, name, child, error) &&
                       !cursor_find_child(directory, buffer_bytes(&escaped), child, error) &&
                       folder_refs_find(&refs, name, child, error);
    buffer_free(&escaped);
    return found;
}

bool revision_find_child(const struct gammafs_image *image, const struct cursor *directory,
                         gammafs_bytes text, gammafs_entry *child, gammafs_error *error)
{
    if (find_plain_child(directory, text, child, error) ||
        find_plain_ref(directory, text, child, error) || failed(error))
        return !failed(error);
    struct directory_revisions open;
    const size_t found = directory_revisions_open(&open, image, directory->entry, error)
                             ? revisions_require(&open.revisions, text, error)
                             : NO_SNAPSHOT;
    if (found != NO_SNAPSHOT)
        *child = open.snapshots.items[found].entries.first;
    directory_revisions_close(&open);
    return found != NO_SNAPSHOT;
}

gammafs_status gammafs_find_revision(const gammafs_image *image, gammafs_entry under,
                                     const char *revision, gammafs_entry *snapshot,
                                     gammafs_error *error)
{
    struct cursor cursor;
    if (cursor_begin_call(&cursor, image->catalog, under, error))
        revision_find_child(image, &cursor, bytes_of(revision), snapshot, error);
    return error->status;
}

/*
 * Appends the path with a snapshot's name in place of its revision. The name of a ref may hold a
 * '/', so each start of the path is tried, the longest first: "origin" is a revision too. A path
 * without a revision is appended as it is.
 */
static bool append_named_path(struct revisions *revisions, const char *path, struct buffer *named,
                              gammafs_error *error)
{
    size_t length = minimum(strlen(path), GAMMAFS_MAX_NAME) + 1;
    size_t found = NO_SNAPSHOT;
    while (found == NO_SNAPSHOT && !failed(error) && --length > 0)
        if (path[length - 1] != '/' && (path[length] == '/' || path[length] == '\0'))
            found =
                revisions_find(revisions, (gammafs_bytes){(const uint8_t *)path, length}, error);
    if (found != NO_SNAPSHOT) {
        const gammafs_bytes name = snapshot_at(revisions, found)->name;
        append_bytes(named, name.bytes, name.length, error);
        path += length;
    }
    return append_bytes(named, path, strlen(path) + 1, error) && !failed(error);
}

gammafs_status gammafs_resolve_revision(const gammafs_image *image, gammafs_entry under,
                                        const char *path, gammafs_entry *entry,
                                        gammafs_error *error)
{
    const gammafs_bytes first = {(const uint8_t *)path, strcspn(path, "/")};
    struct cursor cursor;
    gammafs_entry child = GAMMAFS_ROOT;
    if (!cursor_begin_call(&cursor, image->catalog, under, error))
        return error->status;
    if (find_plain_child(&cursor, first, &child, error))
        return gammafs_follow_path(image, under, path, entry, NULL, error);
    struct directory_revisions open;
    struct buffer named = {0};
    if (directory_revisions_open(&open, image, under, error) &&
        append_named_path(&open.revisions, path, &named, error))
        gammafs_follow_path(image, under, (const char *)named.bytes, entry, NULL, error);
    buffer_free(&named);
    directory_revisions_close(&open);
    return error->status;
}

gammafs_status gammafs_get_previous_snapshot(const gammafs_image *image, gammafs_entry snapshot,
                                             gammafs_entry *previous, gammafs_error *error)
{
    struct cursor cursor;
    gammafs_bytes name;
    if (!cursor_begin_call(&cursor, image->catalog, snapshot, error) ||
        !cursor_name(&cursor, &name, error))
        return error->status;
    struct directory_revisions open;
    size_t found = directory_revisions_open(&open, image, cursor.parent, error)
                       ? find_child(&open.revisions, name)
                       : NO_SNAPSHOT;
    if (found != NO_SNAPSHOT && is_commit_folder(&open.revisions, found))
        found = find_parent(&open.revisions, found, 0, error);
    else if (found != NO_SNAPSHOT)
        found = find_release_before(&open.revisions, found, error);
    if (found != NO_SNAPSHOT)
        *previous = open.snapshots.items[found].entries.first;
    else
        fail_revision(&open.revisions, name, "has no snapshot before it", error);
    directory_revisions_close(&open);
    return error->status;
}
