/*
 * The catalog under random edits. The source folder goes through the same changes as the image, so
 * the system's own calls tell what each entry must be.
 */
#include "catalog/files.h"
#include "catalog/stored_pieces.h"
#include "pack/revision.h"
#include "source_tree.h"
#include "support/collect.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    NAMES = 200,     /* that a child of the root may have: enough for two levels of runs */
    WIDE_FILES = 40, /* enough for a listing to be cut into runs */
    NOTES = 60       /* in the annex */
};

/* The child of the root called "s" and this number. */
struct child {
    bool exists;
    bool is_tree;               /* and not a single file */
    gammafs_snapshot_info info; /* all zero until the image has shown it */
    uint64_t links;             /* the sum of the link counts of its files */
};

static struct fixture fixture;
static gammafs_error error;
static struct random dice;
static struct child children[NAMES];
static uint64_t last_serial;
static uint64_t notes[NOTES]; /* the text of each file of the annex, or 0 */
static const gammafs_pack_options options = {
    .threads = 1, .level = GAMMAFS_LEVEL_FAST, .flags = GAMMAFS_PACK_NO_COMPACT};

static void begin(void)
{
    umask(022);
    fixture_begin(&fixture);
    cr_assert_eq(chdir(fixture.source), 0);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(edits, .init = begin, .fini = end);

/* ---- The source ---- */

struct path {
    char text[PATH_MAX];
};

__attribute__((format(printf, 1, 2))) static struct path path_of(const char *format, ...)
{
    struct path path;
    va_list arguments;
    va_start(arguments, format);
    cr_assert_gt(vsnprintf(path.text, sizeof path.text, format, arguments), 0);
    va_end(arguments);
    return path;
}

/* With `shares_inodes`, each file of the copy is a hard link to the original. */
static void copy_tree(size_t from, size_t to, bool shares_inodes)
{
    struct path words[] = {path_of("cp"), path_of(shares_inodes ? "-al" : "-a"),
                           path_of("s%zu", from), path_of("s%zu", to)};
    char *arguments[] = {words[0].text, words[1].text, words[2].text, words[3].text, NULL};
    pid_t process = 0;
    int status = 0;
    cr_assert(posix_spawnp(&process, "cp", NULL, NULL, arguments, environ) == 0 &&
              waitpid(process, &status, 0) == process && status == 0);
    children[to] = (struct child){.exists = true, .is_tree = true};
}

static void set_time(const char *path, struct timespec time)
{
    cr_assert_eq(utimensat(AT_FDCWD, path, (struct timespec[]){time, time}, 0), 0, "%s", path);
}

/* Most files of the wide folder have one time, so that some of its runs inherit. */
static void write_tree(size_t child, size_t wide_files)
{
    source_tree_write_snapshot(&fixture, path_of("s%zu", child).text, &dice);
    for (size_t file = 0; file < wide_files; file++) {
        const struct path path = path_of("s%zu/wide/f%zu", child, file);
        fixture_write_text(&fixture, path.text, file % 9 == 0 ? "" : path_of("w%zu\n", file).text);
        set_time(path.text, (struct timespec){1000, file % 16 == 5 ? (long)file : 0});
    }
    children[child] = (struct child){.exists = true, .is_tree = true};
}

/* Changes one thing of a file in the wide folder. Where the system refuses that, nothing changes.
 */
static void change_file(size_t child)
{
    const struct path path = path_of("s%zu/wide/f%" PRIu64, child, random_below(&dice, WIDE_FILES));
    const struct path other = path_of("s%zu/src/link%" PRIu64, child, random_below(&dice, 9));
    const uint64_t value = random_below(&dice, 3);
    const uint64_t choice = random_below(&dice, 7);
    if (choice == 0)
        fixture_write_text(&fixture, path.text, path_of("only in s%zu.\n", child).text);
    else if (choice == 1)
        (void)chmod(path.text, (mode_t[]){0600, 0755, 0664}[value]);
    else if (choice == 2)
        (void)!chown(path.text, (uid_t)value, 7);
    else if (choice == 3)
        (void)setxattr(path.text, value == 0 ? "user.a" : "user.b", &value, value, 0);
    else if (choice == 4)
        (void)utimensat(AT_FDCWD, path.text, NULL, 0);
    else if (choice == 5)
        (void)!link(path.text, other.text);
    else
        (void)rename(path.text, path_of("%s.moved", path.text).text);
}

static size_t pick_child(bool exists, bool is_tree)
{
    size_t child = random_below(&dice, NAMES);
    while (children[child].exists != exists || (is_tree && !children[child].is_tree))
        child = (child + 1) % NAMES;
    return child;
}

static size_t count_trees(void)
{
    size_t count = 0;
    for (size_t child = 0; child < NAMES; child++)
        count += children[child].is_tree;
    return count;
}

/* ---- What the image must show ---- */

/* The names and values of a file's extended attributes, as one string. */
static struct path xattrs_of(const char *path)
{
    uint64_t values[2] = {0};
    const ssize_t first = lgetxattr(path, "user.a", &values[0], sizeof *values);
    const ssize_t second = lgetxattr(path, "user.b", &values[1], sizeof *values);
    return path_of("%zd %zd %" PRIu64, first, second, values[1]);
}

static struct path stored_xattrs_of(gammafs_entry entry, uint32_t count)
{
    uint64_t values[2] = {0};
    ssize_t lengths[2] = {-1, -1};
    for (uint32_t index = 0; index < count; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        fixture_check(gammafs_get_xattr(fixture.image, entry, index, &name, &value, &error),
                      &error);
        if (!bytes_start_with(name, "user."))
            continue;
        const size_t which = name.bytes[name.length - 1] == 'b';
        lengths[which] = (ssize_t)value.length;
        memcpy(&values[which], value.bytes, value.length);
    }
    return path_of("%zd %zd %" PRIu64, lengths[0], lengths[1], values[1]);
}

/* What source_tree_expect_equal() leaves out: extended attributes, and the times of folders. */
static void expect_other_attributes(uint64_t entries)
{
    for (gammafs_entry entry = 1; entry < entries; entry++) {
        char *path = NULL;
        gammafs_stat stored;
        struct stat status;
        fixture_check(gammafs_get_path(fixture.image, GAMMAFS_ROOT, entry, &path, &error), &error);
        fixture_check(gammafs_get_stat(fixture.image, entry, &stored, &error), &error);
        cr_assert(lstat(path, &status) == 0 && stored.mtime_seconds == status.st_mtim.tv_sec &&
                      stored.mtime_nanoseconds == status.st_mtim.tv_nsec &&
                      strcmp(xattrs_of(path).text, stored_xattrs_of(entry, stored.xattrs).text) ==
                          0,
                  "%s", path);
        free(path);
    }
}

/* A child counts as new once one of its files has lost a hard link, even in another child. */
static void renew_unlinked_children(uint64_t entries)
{
    uint64_t links[NAMES] = {0};
    for (gammafs_entry entry = 1; entry < entries; entry++) {
        char *path = NULL;
        struct stat status;
        fixture_check(gammafs_get_path(fixture.image, GAMMAFS_ROOT, entry, &path, &error), &error);
        if (lstat(path, &status) == 0 && !S_ISDIR(status.st_mode))
            links[strtoul(path + strlen("s"), NULL, 10)] += status.st_nlink;
        free(path);
    }
    for (size_t child = 0; child < NAMES; child++) {
        if (links[child] < children[child].links)
            children[child].info.serial = 0;
        children[child].links = links[child];
    }
}

/* A child keeps what the image once said of it, and a new one gets a serial that none has had. */
static void expect_serials(void)
{
    const uint64_t last_before = last_serial;
    for (size_t child = 0; child < NAMES; child++) {
        const struct path name = path_of("s%zu", child);
        gammafs_snapshot_info *known = &children[child].info;
        gammafs_snapshot_info info;
        bool has_name = false;
        fixture_check(gammafs_has_name(fixture.image, name.text, &has_name, &error), &error);
        cr_assert_eq(has_name, children[child].exists, "%s", name.text);
        if (!has_name)
            continue;
        fixture_check(gammafs_get_snapshot_info(fixture.image, fixture_entry(&fixture, name.text),
                                                &info, &error),
                      &error);
        cr_assert(known->serial == 0 ? info.serial > last_before
                                     : memcmp(known, &info, sizeof info) == 0,
                  "%s", name.text);
        cr_assert(known->time == 0 || known->time == info.time, "%s", name.text);
        *known = info;
        last_serial = maximum(last_serial, info.serial);
    }
}

static struct path note_path(size_t note)
{
    return path_of(note % 4 == 0 ? "a/b/n%zu" : "a/n%zu", note);
}

static bool find_note(const gammafs_image *image, size_t note, struct cursor *cursor)
{
    return cursor_open_annex(cursor, image->catalog, &error) &&
           cursor_follow(cursor, note_path(note).text, &error);
}

static void expect_notes(void)
{
    for (size_t note = 0; note < NOTES; note++) {
        const struct path text = path_of("hidden %" PRIu64, notes[note]);
        char stored[PATH_MAX] = "";
        struct cursor cursor;
        struct content content;
        cr_assert_eq(find_note(fixture.image, note, &cursor), notes[note] != 0, "note %zu", note);
        cr_assert(notes[note] == 0 || (cursor_get_content(&cursor, &content, &error) &&
                                       content_read(fixture.image->contents, &content, 0,
                                                    content.size, (uint8_t *)stored, &error) &&
                                       strcmp(stored, text.text) == 0));
    }
}

struct file_counts {
    uint64_t hits;
    struct interner distinct;
};

static struct file_counts count_in_source(uint64_t entries, const char *word)
{
    struct file_counts counts = {0};
    for (gammafs_entry entry = 1; entry < entries; entry++) {
        char *path = NULL;
        struct stat status;
        fixture_check(gammafs_get_path(fixture.image, GAMMAFS_ROOT, entry, &path, &error), &error);
        if (lstat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0) {
            size_t length = 0;
            uint8_t *bytes = source_tree_read_file(path, &length);
            counts.hits += strstr((char *)bytes, word) != NULL;
            interner_number(&counts.distinct, bytes, length, &error);
            free(bytes);
        }
        free(path);
    }
    return counts;
}

static uint64_t count_hits(const char *word)
{
    uint64_t hits = 0;
    const gammafs_pattern pattern = {(const uint8_t *)word, strlen(word), NULL};
    const gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    fixture_check(gammafs_search(fixture.image, &query, add_hits, &hits, NULL, &error), &error);
    return hits;
}

/* Neither the annex nor a dropped file shows in a search or a count. */
static void expect_only_live_contents(const gammafs_info *info)
{
    struct file_counts counts = count_in_source(info->entries, "only in");
    cr_assert_eq(count_hits("only in"), counts.hits);
    cr_assert_eq(count_hits("hidden"), 0);
    cr_assert_eq(info->distinct_files, interner_count(&counts.distinct));
    interner_free(&counts.distinct);
    uint8_t *held = catalog_find_held_contents(fixture.image->catalog, &error);
    uint64_t in_tree = 0;
    for (uint64_t content = 0; content < contents_count(fixture.image->contents); content++) {
        in_tree += (held[content] & HELD_BY_TREE) != 0;
        cr_assert_eq(catalog_holds_content(fixture.image->catalog, content, &error),
                     held[content] != 0);
    }
    cr_assert_eq(in_tree, info->distinct_files);
    free(held);
}

static bool differ_in_source(const char *first, const char *second, bool compares_times)
{
    struct stat one;
    struct stat other;
    if (lstat(first, &one) != 0 || lstat(second, &other) != 0)
        return (access(first, F_OK) == 0) != (access(second, F_OK) == 0);
    size_t lengths[2];
    uint8_t *bytes[] = {source_tree_read_file(first, &lengths[0]),
                        source_tree_read_file(second, &lengths[1])};
    const bool differ =
        strcmp((char *)bytes[0], (char *)bytes[1]) != 0 || one.st_mode != other.st_mode ||
        one.st_uid != other.st_uid || one.st_gid != other.st_gid ||
        strcmp(xattrs_of(first).text, xattrs_of(second).text) != 0 ||
        (compares_times && memcmp(&one.st_mtim, &other.st_mtim, sizeof one.st_mtim) != 0);
    free(bytes[0]);
    free(bytes[1]);
    return differ;
}

static bool note_change(void *context, const gammafs_change *change)
{
    char *rest = NULL;
    if (strncmp(change->path, "wide/f", strlen("wide/f")) == 0) {
        const size_t file = strtoul(change->path + strlen("wide/f"), &rest, 10);
        ((bool *)context)[file] |= *rest == '\0';
    }
    return true;
}

/* A diff skips what two snapshots share, and must still find each attribute that differs. */
static void expect_difference(size_t before, size_t after, bool compares_times)
{
    bool changed[WIDE_FILES] = {0};
    fixture_check(gammafs_diff(fixture.image, fixture_entry(&fixture, path_of("s%zu", before).text),
                               fixture_entry(&fixture, path_of("s%zu", after).text),
                               &(gammafs_diff_options){.times = compares_times}, note_change,
                               changed, &error),
                  &error);
    for (size_t file = 0; file < WIDE_FILES; file++)
        cr_assert_eq(changed[file],
                     differ_in_source(path_of("s%zu/wide/f%zu", before, file).text,
                                      path_of("s%zu/wide/f%zu", after, file).text, compares_times),
                     "s%zu and s%zu: f%zu", before, after, file);
}

static void expect_all(void)
{
    gammafs_info info;
    gammafs_get_info(fixture_open(&fixture, NULL), &info);
    source_tree_expect_equal(&fixture);
    expect_other_attributes(info.entries);
    renew_unlinked_children(info.entries);
    expect_serials();
    expect_notes();
    expect_only_live_contents(&info);
    for (size_t round = 0; round < 4; round++)
        expect_difference(pick_child(true, true), pick_child(true, true), round % 2 == 0);
}

/* ---- Edits ---- */

static void add_children(const size_t *added, size_t count)
{
    struct path names[NAMES];
    const char *paths[NAMES];
    for (size_t index = 0; index < count; index++) {
        names[index] = path_of("s%zu", added[index]);
        paths[index] = names[index].text;
    }
    gammafs_pack_options timed = options;
    const int64_t time = (int64_t)random_below(&dice, 2000000000) - 1000000000;
    timed.time = &time;
    const gammafs_source source = {
        .path = paths[0], .more_paths = paths + 1, .more_path_count = count - 1};
    fixture_check(gammafs_add(fixture.image_path, &source, NULL, &timed, NULL, &error), &error);
    for (size_t index = 0; index < count; index++)
        children[added[index]].info.time = time;
}

static void add_night(void)
{
    const size_t original = pick_child(true, true);
    const size_t night = pick_child(false, false);
    copy_tree(original, night, false);
    for (uint64_t changes = random_below(&dice, 5); changes > 0; changes--)
        change_file(night);
    add_children(&night, 1);
    fixture_open(&fixture, NULL);
    expect_difference(original, night, false);
}

static void add_files(void)
{
    size_t added[NAMES];
    size_t count = 0;
    for (size_t child = 0; child < NAMES; child++) {
        if (children[child].exists || child % 8 == 0 || random_below(&dice, 3) != 0)
            continue;
        fixture_write_text(&fixture, path_of("s%zu", child).text,
                           path_of("only in s%zu.\n", child).text);
        children[child].exists = true;
        added[count++] = child;
    }
    if (count > 0)
        add_children(added, count);
}

static collection_node put_folder(struct collection *collection, collection_node parent,
                                  const char *name)
{
    collection_node node = 0;
    cr_assert(collection_put(collection, parent, bytes_of(name),
                             &(struct attributes){.mode = S_IFDIR | 0755}, &node, &error));
    return node;
}

static void put_note(struct collection *collection, size_t note)
{
    collection_node folder = 0;
    struct attributes file = {.mode = S_IFREG | 0644};
    notes[note] = 1 + random_below(&dice, 100);
    const struct path text = path_of("hidden %" PRIu64, notes[note]);
    cr_assert(collection_annex(collection, &folder, &error) &&
              spool_store_bytes(collection->spool, (const uint8_t *)text.text, strlen(text.text),
                                NULL, &file.content, &error));
    folder = put_folder(collection, folder, "a");
    folder = note % 4 == 0 ? put_folder(collection, folder, "b") : folder;
    cr_assert(collection_put(collection, folder, bytes_of(path_of("n%zu", note).text), &file, NULL,
                             &error));
}

/* One edit drops a range of children and some notes, and writes other notes. */
static void drop_and_annotate(void)
{
    struct revision revision;
    cr_assert(revision_begin(&revision, fixture.image_path, &options, &error));
    const size_t first = random_below(&dice, NAMES);
    for (size_t child = first; child < minimum(first + 50, NAMES); child++) {
        const struct path name = path_of("s%zu", child);
        if (!children[child].exists || (children[child].is_tree && count_trees() == 1))
            continue;
        numbers_push(&revision.dropped, fixture_entry(&fixture, name.text), &error);
        fixture_remove_tree(name.text);
        children[child] = (struct child){0};
    }
    for (size_t note = 0; note < NOTES; note++) {
        struct cursor cursor;
        if (random_below(&dice, 5) != 0 || !find_note(revision.image, note, &cursor))
            continue;
        numbers_push(&revision.dropped, cursor.entry, &error);
        notes[note] = 0;
    }
    cr_assert(revision_load(&revision, &error), "%s", error.message);
    for (uint64_t count = random_below(&dice, NOTES); count > 0; count--)
        put_note(revision.packing.collection, random_below(&dice, NOTES));
    revision_commit(&revision, NULL, &error);
    fixture_check(revision_end(&revision, &error), &error);
}

/* The snapshot gets a new serial, and keeps its time. */
static void remove_inside(void)
{
    const size_t child = pick_child(true, true);
    const struct path folder = path_of("s%zu/wide", child);
    const struct path path = path_of("%s/f%" PRIu64, folder.text, random_below(&dice, WIDE_FILES));
    struct stat status;
    cr_assert_eq(stat(folder.text, &status), 0);
    if (unlink(path.text) != 0)
        return;
    set_time(folder.text, status.st_mtim);
    children[child].info.serial = 0;
    fixture_check(
        gammafs_remove(fixture.image_path, (const char *[]){path.text}, 1, &options, NULL, &error),
        &error);
}

static void compact(void)
{
    fixture_check(gammafs_compact(fixture.image_path, &options, NULL, &error), &error);
}

static void edit_at_random(uint64_t seed, bool links_snapshots)
{
    static void (*const edits[])(void) = {add_night,         add_night,     add_night,
                                          add_files,         add_files,     drop_and_annotate,
                                          drop_and_annotate, remove_inside, compact};
    dice = (struct random){seed};
    write_tree(40, WIDE_FILES);
    copy_tree(40, 96, links_snapshots);
    copy_tree(40, 160, links_snapshots);
    fixture_pack(&fixture, &options);
    expect_all();
    for (size_t round = 0; round < random_rounds(30); round++) {
        (count_trees() > 4 ? drop_and_annotate
                           : edits[random_below(&dice, sizeof edits / sizeof *edits)])();
        expect_all();
    }
}

Test(edits, keep_the_image_equal_to_its_source)
{
    edit_at_random(1, false);
}

Test(edits, keep_hard_links_between_snapshots)
{
    edit_at_random(2, true);
}

/* ---- What an edit costs ---- */

/* The slots and rows by which the catalog grows. */
static uint64_t cost_of_adding(size_t child)
{
    const struct catalog_ends before = catalog_ends(fixture.image->catalog);
    add_children(&child, 1);
    const struct catalog_ends after = catalog_ends(fixture_open(&fixture, NULL)->catalog);
    return after.slots - before.slots + after.rows - before.rows;
}

static void touch_wide_files(size_t child, size_t count)
{
    for (size_t file = 0; file < count; file++)
        set_time(path_of("s%zu/wide/f%zu", child, file).text,
                 (struct timespec){(time_t)child, (long)file});
}

Test(edits, cost_only_what_has_changed)
{
    enum {
        FILES = 1000,
        ROOT = 20 /* the root's piece and its rows, at most */
    };
    write_tree(1, FILES);
    touch_wide_files(1, FILES);
    fixture_pack(&fixture, &options);
    copy_tree(1, 2, false);
    cr_assert_leq(cost_of_adding(2), ROOT, "an equal tree");

    /* Another host has the same files with other times, and so needs only rows. */
    cr_assert_eq(rename("s2", "s3"), 0);
    touch_wide_files(3, FILES);
    const uint64_t slots = catalog_ends(fixture.image->catalog).slots;
    cr_assert_gt(cost_of_adding(3), FILES);
    cr_assert_leq(catalog_ends(fixture.image->catalog).slots, slots + ROOT / 2);

    /* The first host again, which is no longer the latest snapshot. */
    cr_assert(rename("s1", "s4") == 0 && rename("s4/wide", "s4/moved") == 0);
    fixture_write_text(&fixture, "s4/moved/f500", "changed");
    cr_assert_leq(cost_of_adding(4), FILES / 5, "a moved folder with one changed file");
}
