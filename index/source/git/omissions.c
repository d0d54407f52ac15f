/* Knows the file layouts of gitattributes(5), gitsubmodules(7), Git LFS and git-annex. */
#include "source/git/omissions.h"

#include "format/catalog.h"
#include "source/common/names.h"
#include "source/git/revisions.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* The specification of Git LFS keeps a pointer below this size. */
    MAX_POINTER_BYTES = 1024,
    LFS_ID_DIGITS = 2 * SHA256_DIGEST_SIZE,
    /* For info/attributes. A committed .gitattributes has the same bound, in blobs.c. */
    MAX_ATTRIBUTES_BYTES = 1 << 20
};

static const char *const consequences[] = {
    [GIT_OMITS_CONVERSION] = "converts files on checkout; they are stored as they were committed",
    [GIT_OMITS_UNKNOWN_CONVERSION] =
        "may convert files on checkout; they are stored as they were committed",
    [GIT_OMITS_LFS_FILE] = "is stored as a pointer; its content in Git LFS is left out",
    [GIT_OMITS_ANNEXED_FILE] = "is stored as a pointer; its content in git-annex is left out"};

/* Whether a path exists. True in doubt, so that a lack of permission never makes `verify` pass. */
__attribute__((format(printf, 1, 2))) static bool may_exist(const char *format, ...)
{
    char path[PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    struct stat status;
    return length < 0 || (size_t)length >= sizeof path || lstat(path, &status) == 0 ||
           (errno != ENOENT && errno != ENOTDIR && errno != ENAMETOOLONG);
}

static const char *common_directory(const struct git_repository *repository)
{
    return (const char *)repository->common_directory.bytes;
}

/* ---- Blobs ---- */

static bool converts(const char *attribute, size_t length)
{
    static const char *const words[] = {"eol=crlf", "ident"};
    for (size_t index = 0; index < sizeof words / sizeof *words; index++)
        if (length == strlen(words[index]) && starts_with(attribute, words[index]))
            return true;
    return starts_with(attribute, "filter=") || starts_with(attribute, "working-tree-encoding=");
}

/* Each line is a comment, or a pattern and its attributes. */
enum git_blob_omission git_omission_of_attributes(const struct buffer *blob)
{
    static const char blanks[] = " \t\r";
    bool starts_line = true;
    for (const char *word = (const char *)blob->bytes; *word != '\0';) {
        word += strspn(word, blanks);
        const size_t length = strcspn(word, starts_line && *word == '#' ? "\n" : " \t\r\n");
        if (!starts_line && converts(word, length))
            return GIT_OMITS_CONVERSION;
        starts_line = *word == '\n';
        word += starts_line ? 1 : length;
    }
    return GIT_OMITS_NOTHING;
}

/* As for Git LFS, a relative `storage` starts at the common directory. */
static bool is_in_lfs_storage(const struct git_repository *repository, const char *storage,
                              const char *id)
{
    return *storage != '\0' && may_exist("%s/%s/objects/%.2s/%.2s/%.*s",
                                         *storage == '/' ? "" : common_directory(repository),
                                         storage, id, id + 2, LFS_ID_DIGITS, id);
}

/* Files stay in the default folder when lfs.storage is set later, so both are tried. */
static bool points_into_lfs(const struct git_repository *repository, const char *text)
{
    static const char key[] = "\noid sha256:";
    const char *line = starts_with(text, "version https://") ? strstr(text, key) : NULL;
    const char *id = line != NULL ? line + strlen(key) : "";
    return strspn(id, "0123456789abcdef") == LFS_ID_DIGITS &&
           (is_in_lfs_storage(repository, "lfs", id) ||
            is_in_lfs_storage(repository, (const char *)repository->lfs_storage.bytes, id));
}

/*
 * A locked file is a symlink into .git/annex/objects, and an unlocked one holds that path without
 * ".git". Where a key lies below it varies, so any annex with objects is taken to hold the file.
 */
static bool points_into_annex(const struct git_repository *repository, const char *text)
{
    while (starts_with(text, "../"))
        text += strlen("../");
    return (starts_with(text, ".git/annex/objects/") || starts_with(text, "/annex/objects/")) &&
           may_exist("%s/annex/objects", common_directory(repository));
}

enum git_blob_omission git_omission_of_pointer(const struct git_repository *repository,
                                               const struct buffer *blob)
{
    const char *text = (const char *)blob->bytes;
    if (blob->length < MAX_POINTER_BYTES && points_into_lfs(repository, text))
        return GIT_OMITS_LFS_FILE;
    return points_into_annex(repository, text) ? GIT_OMITS_ANNEXED_FILE : GIT_OMITS_NOTHING;
}

/* ---- Reports ---- */

/* The walk enters only the pieces that hold an omission, each once at each of its paths. */
struct omission_walk {
    const struct import_request *request;
    const struct git_repository *repository;
    const struct git_listings *listings;
    bool *omits;          /* for each piece, whether it holds an omission */
    struct interner seen; /* so that each omission is named once, and not for each revision */
    struct buffer key;
    struct buffer path;  /* from the revision's folder on */
    uint32_t gitmodules; /* of the revision */
};

static const char *current_path(const struct omission_walk *walk)
{
    return (const char *)walk->path.bytes;
}

/*
 * Remembers a fact about the current path, whatever its revision, and tells whether the fact is
 * new. Facts of different kinds differ in length. False after a failure too.
 */
static bool is_new_fact(struct omission_walk *walk, const void *fact, size_t length,
                        gammafs_error *error)
{
    const char *inside = strchrnul(current_path(walk), '/');
    const uint64_t count = interner_count(&walk->seen);
    walk->key.length = 0;
    return append_bytes(&walk->key, inside, strlen(inside) + 1, error) &&
           append_bytes(&walk->key, fact, length, error) &&
           interner_number(&walk->seen, walk->key.bytes, walk->key.length, error) == count;
}

static bool report_once(struct omission_walk *walk, bool is_data, const char *consequence,
                        gammafs_error *error)
{
    if (is_new_fact(walk, consequence, strlen(consequence), error))
        import_report_omission(walk->request, is_data ? OMITTED_DATA : OMITTED_METADATA,
                               "%s: %s %s", walk->request->source->path, current_path(walk),
                               consequence);
    return !failed(error);
}

/* Looks at info/attributes, which applies to every revision. */
static bool report_local_attributes(const struct omission_walk *walk, gammafs_error *error)
{
    char path[PATH_MAX + sizeof "/info/attributes"];
    (void)snprintf(path, sizeof path, "%s/info/attributes", common_directory(walk->repository));
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    enum git_blob_omission omission = GIT_OMITS_UNKNOWN_CONVERSION;
    struct buffer text = {0};
    const int file = status.st_size <= MAX_ATTRIBUTES_BYTES ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file >= 0) {
        if (reserve(&text.bytes, &text.capacity, (uint64_t)status.st_size + 1, 1, error) &&
            file_read_at(file, path, text.bytes, (size_t)status.st_size, 0, &text.length, error)) {
            text.bytes[text.length] = '\0';
            omission = git_omission_of_attributes(&text);
        }
        close(file);
    }
    buffer_free(&text);
    if (!failed(error) && omission != GIT_OMITS_NOTHING)
        import_report_omission(walk->request, OMITTED_METADATA, "%s: info/attributes %s",
                               walk->request->source->path, consequences[omission]);
    return !failed(error);
}

/* ---- Submodules ---- */

/* Each setting is "submodule.NAME.path", a newline, the value and a NUL. */
static bool holds_listed_module(const struct git_repository *repository,
                                const struct buffer *settings, const char *inside)
{
    static const char prefix[] = "submodule.";
    static const char suffix[] = ".path\n";
    const char *start = (const char *)settings->bytes;
    for (const char *next = start; next < start + settings->length; next += strlen(next) + 1) {
        const char *name = starts_with(next, prefix) ? next + strlen(prefix) : "";
        const char *end = strstr(name, suffix);
        if (end != NULL && strcmp(end + strlen(suffix), inside) == 0 &&
            may_exist("%s/modules/%.*s/HEAD", common_directory(repository), (int)(end - name),
                      name))
            return true;
    }
    return false;
}

/*
 * A submodule's repository is either in its folder of the work tree, or in modules/NAME. The name
 * is its first path unless the user chose another, and .gitmodules leads from the path to it.
 */
static bool find_submodule(const struct git_repository *repository, const char *inside,
                           const struct git_id *gitmodules, bool *held, gammafs_error *error)
{
    *held = may_exist("%s/%s/.git", repository->invocation.directory, inside) ||
            may_exist("%s/modules/%s/HEAD", common_directory(repository), inside);
    if (*held || gitmodules == NULL || !may_exist("%s/modules", common_directory(repository)))
        return true;
    const struct git_id_text blob = git_id_print(&repository->format, gitmodules);
    const char *const arguments[] = {"config", "--no-includes", "--null", "--list",
                                     "--blob", blob.digits,     NULL};
    struct buffer settings = {0};
    gammafs_error failure;
    error_clear(&failure);
    /* A .gitmodules that git cannot parse leaves the question open, and so counts as a yes. */
    *held = !git_repository_run(repository, arguments, ".gitmodules", &settings, &failure) ||
            holds_listed_module(repository, &settings, inside);
    buffer_free(&settings);
    if (failed(&failure) && failure.status != GAMMAFS_ERROR_INPUT)
        *error = failure;
    return !failed(error);
}

static bool report_submodule(struct omission_walk *walk, gammafs_error *error)
{
    const void *gitmodules =
        walk->gitmodules == 0
            ? NULL
            : interner_get(&walk->listings->gitmodules, walk->gitmodules - 1).bytes;
    bool held = false;
    if (!is_new_fact(walk, &walk->gitmodules, sizeof walk->gitmodules, error))
        return !failed(error);
    return find_submodule(walk->repository, strchr(current_path(walk), '/') + 1, gitmodules, &held,
                          error) &&
           report_once(walk, held,
                       held ? "is a submodule; its files, which this repository holds, are left out"
                            : "is a submodule, and is stored as an empty folder",
                       error);
}

/* ---- Finding the paths of omissions ---- */

static bool slot_omits(const struct omission_walk *walk, struct tree_slot slot)
{
    if (slot_has_piece(slot.kind))
        return walk->omits[slot.target];
    return slot.target == 0 ||
           walk->listings->blobs.items[slot.target - 1].omission != GIT_OMITS_NOTHING;
}

static bool report_slot(struct omission_walk *walk, struct tree_slot slot, gammafs_error *error)
{
    if (slot.target == 0)
        return report_submodule(walk, error);
    const enum git_blob_omission omission = walk->listings->blobs.items[slot.target - 1].omission;
    const bool is_data = omission == GIT_OMITS_LFS_FILE || omission == GIT_OMITS_ANNEXED_FILE;
    return report_once(walk, is_data, consequences[omission], error);
}

static bool visit_piece(struct omission_walk *walk, uint32_t piece, gammafs_error *error)
{
    const struct import_request *request = walk->request;
    const uint32_t visit[] = {piece, walk->gitmodules};
    if (!walk->omits[piece] || !is_new_fact(walk, visit, sizeof visit, error))
        return !failed(error);
    const struct tree_slots slots = shared_trees_slots(&walk->listings->trees, piece);
    const size_t length = walk->path.length;
    bool going = job_continues(request->job, error);
    for (size_t index = 0; going && index < slots.count; index++) {
        const struct tree_slot slot = slots.items[index];
        if (!slot_omits(walk, slot))
            continue;
        going = (slot.kind == SLOT_RUN ||
                 path_set(&walk->path, length, interner_get(&request->collection->names, slot.name),
                          error)) &&
                (slot_has_piece(slot.kind) ? visit_piece(walk, slot.target, error)
                                           : report_slot(walk, slot, error));
        walk->path.length = length;
        walk->path.bytes[length] = '\0';
    }
    return going;
}

bool git_omissions_report(const struct git_listings *listings,
                          const struct git_revisions *revisions, gammafs_error *error)
{
    const uint64_t count = shared_trees_count(&listings->trees);
    struct omission_walk walk = {.listings = listings,
                                 .request = listings->request,
                                 .repository = listings->reader.repository,
                                 .omits = allocate_zeroed(count, sizeof(bool), error)};
    bool going = walk.omits != NULL && report_local_attributes(&walk, error);
    for (uint64_t piece = 0; going && piece < count; piece++) {
        const struct tree_slots slots = shared_trees_slots(&listings->trees, piece);
        for (size_t index = 0; index < slots.count; index++)
            walk.omits[piece] |= slot_omits(&walk, slots.items[index]);
    }
    for (size_t index = 0; going && index < revisions->count; index++) {
        const struct git_revision *revision = &revisions->items[index];
        walk.gitmodules = revision->listing.gitmodules;
        going = path_set(&walk.path, 0, bytes_of(revision->folder), error) &&
                visit_piece(&walk, revision->listing.piece, error);
    }
    free(walk.omits);
    interner_free(&walk.seen);
    buffer_free(&walk.key);
    buffer_free(&walk.path);
    return going;
}
