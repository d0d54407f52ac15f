/*
 * gammafs_extract(): makes the directories, private at first, then saves the other entries on all
 * threads, and last gives the directories their attributes, the deepest first.
 */
#include "catalog/cursor.h"
#include "restore/save.h"
#include "support/bits.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* Not measured. Neighbouring files share directories, so a thread takes many at once. */
    FILES_PER_TASK = 64,
    /* From this size on, all threads write one file, which then fills 16 buffers (save.c). */
    LARGE_FILE_BYTES = 16 << 20,
    /* So that their open paths fit in the usual limit of 1,024 descriptors. */
    MAX_THREADS = 48
};

/* Entries with their inodes. Once they are sorted, the names of one file follow each other. */
struct planned_files {
    struct numbers inodes;
    struct numbers entries;
};

/* What is to be extracted, and where. */
struct extract_plan {
    struct extraction extraction;
    const char *target;
    int root;
    struct numbers chosen;      /* the entries that were asked for, ascending */
    struct numbers directories; /* that are to get their attributes, ascending */
    struct planned_files small;
    struct planned_files large;
};

/* Reports an entry that failed, and goes on unless the cause would fail all others too. */
static bool report_not_saved(struct extract_plan *plan, gammafs_entry entry, const char *what,
                             const gammafs_error *cause, gammafs_error *error)
{
    if (cause->status == GAMMAFS_ERROR_CANCELLED || cause->status == GAMMAFS_ERROR_MEMORY)
        return fail_with(error, cause);
    findings_add(&plan->extraction.findings, entry, what, cause);
    const int code = cause->system_code;
    if (code == ENOSPC || code == EDQUOT || code == EROFS)
        return fail_system(error, code, "%s: extraction stopped", plan->target);
    return true;
}

/* ---- Directories ---- */

static bool make_directory(struct extract_plan *plan, gammafs_entry entry, gammafs_error *error)
{
    struct entry_name name;
    const int parent = open_path_to_parent(&plan->extraction.writers[0].path, entry, &name, error);
    if (parent < 0)
        return false;
    if (mkdirat(parent, name.text, S_IRWXU) != 0) {
        struct stat old;
        if (errno != EEXIST || fstatat(parent, name.text, &old, AT_SYMLINK_NOFOLLOW) != 0)
            return fail_system(error, errno, "cannot create it");
        if (!plan->extraction.overwrite)
            return S_ISDIR(old.st_mode) || fail_exists(error);
        if (!S_ISDIR(old.st_mode) &&
            (unlinkat(parent, name.text, 0) != 0 || mkdirat(parent, name.text, S_IRWXU) != 0))
            return fail_system(error, errno, "cannot replace it");
        if (S_ISDIR(old.st_mode) && (old.st_mode & S_IRWXU) != S_IRWXU &&
            fchmodat(parent, name.text, (old.st_mode & ALLPERMS) | S_IRWXU, AT_SYMLINK_NOFOLLOW) !=
                0)
            return fail_system(error, errno, "cannot make it writable");
    }
    return numbers_push(&plan->directories, entry, error);
}

/*
 * A root that no source described, as in an image that `add` began, has 0 for its owner and time.
 * That is nobody's ownership, so a user who cannot set it has lost nothing.
 */
static void adopt_made_up_root(gammafs_stat *root)
{
    if (root->user != 0 || root->group != 0 || root->mtime_seconds != 0)
        return;
    root->user = geteuid();
    root->group = getegid();
}

static bool finish_directory(struct extract_plan *plan, gammafs_entry entry, gammafs_error *error)
{
    struct extraction *extraction = &plan->extraction;
    struct entry_name name = {"."};
    struct metadata metadata;
    if (!metadata_read(extraction->image, entry, &metadata, error))
        return false;
    if (entry == GAMMAFS_ROOT)
        adopt_made_up_root(&metadata.stat);
    const int parent = entry == GAMMAFS_ROOT
                           ? plan->root
                           : open_path_to_parent(&extraction->writers[0].path, entry, &name, error);
    if (parent < 0)
        return false;
    const int descriptor =
        openat(parent, name.text, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor < 0)
        return fail_system(error, errno, "cannot open it");
    const bool applied =
        metadata_apply(extraction->image, entry, &metadata, (struct destination){descriptor, NULL},
                       &extraction->losses, error);
    close(descriptor);
    if (applied)
        report_lost_attributes(extraction, entry, &metadata);
    return applied;
}

static bool finish_directories(struct extract_plan *plan, gammafs_error *error)
{
    bool going = true;
    for (size_t left = plan->directories.count; going && left > 0; left--) {
        const gammafs_entry entry = plan->directories.values[left - 1];
        gammafs_error cause;
        error_clear(&cause);
        going = finish_directory(plan, entry, &cause) ||
                report_not_saved(plan, entry, "attributes not saved", &cause, error);
    }
    return going;
}

/* ---- Choosing ---- */

static bool choose(struct extract_plan *plan, const gammafs_extract_options *options,
                   gammafs_error *error)
{
    if (options->path_count == 0)
        return numbers_push(&plan->chosen, GAMMAFS_ROOT, error);
    for (size_t index = 0; index < options->path_count; index++) {
        gammafs_entry entry = GAMMAFS_ROOT;
        if (gammafs_resolve(plan->extraction.image, options->paths[index], &entry, error) !=
                GAMMAFS_OK ||
            !numbers_push(&plan->chosen, entry, error))
            return false;
    }
    return numbers_sort(plan->chosen.values, plan->chosen.count, error);
}

static bool list_file(struct extract_plan *plan, gammafs_entry entry, const gammafs_stat *stat,
                      gammafs_error *error)
{
    struct planned_files *files = stat->size >= LARGE_FILE_BYTES ? &plan->large : &plan->small;
    if (S_ISREG(stat->mode) && stat->inode == entry)
        plan->extraction.total_bytes += stat->size;
    return numbers_push(&files->inodes, stat->inode, error) &&
           numbers_push(&files->entries, entry, error);
}

/*
 * Takes one entry, and moves `*entry` to the next that may be wanted. `goal` is the next chosen
 * entry, and all entries before `chosen_end` are wanted.
 */
static bool plan_entry(struct extract_plan *plan, gammafs_entry *entry, gammafs_entry goal,
                       gammafs_entry chosen_end, gammafs_error *error)
{
    const gammafs_entry own = (*entry)++;
    gammafs_error cause;
    gammafs_stat stat;
    if (gammafs_get_stat(plan->extraction.image, own, &stat, &cause) != GAMMAFS_OK &&
        stat.lost == 0)
        return own >= chosen_end || report_not_saved(plan, own, "not saved", &cause, error);
    error_clear(&cause);
    const bool wanted = own < chosen_end || stat.subtree_end > goal;
    if (wanted && !S_ISDIR(stat.mode))
        return list_file(plan, own, &stat, error);
    if (wanted && make_directory(plan, own, &cause))
        return true;
    /* After damage, what lies below is listed or saved entry by entry. */
    if (cause.status != GAMMAFS_ERROR_DAMAGED)
        *entry = maximum(*entry, stat.subtree_end);
    return !wanted ||
           report_not_saved(plan, own, "not saved, with all that it holds", &cause, error);
}

/* Makes the directories that lead to the chosen entries or lie below them, and lists the files. */
static bool plan_entries(struct extract_plan *plan, gammafs_error *error)
{
    const gammafs_image *image = plan->extraction.image;
    gammafs_entry entry = GAMMAFS_ROOT + 1;
    for (size_t index = 0; index < plan->chosen.count; index++) {
        const gammafs_entry goal = plan->chosen.values[index];
        struct cursor cursor = {.end = catalog_entry_count(image->catalog)};
        if (goal != GAMMAFS_ROOT && !cursor_open(&cursor, image->catalog, goal, error))
            return false;
        while (entry < cursor.end)
            if (!job_continues(&plan->extraction.job, error) ||
                !plan_entry(plan, &entry, goal, entry >= goal ? cursor.end : 0, error))
                return false;
    }
    return !failed(error);
}

/* ---- Files ---- */

static bool starts_file(const struct planned_files *files, size_t index)
{
    return index == 0 || index >= files->inodes.count ||
           files->inodes.values[index] != files->inodes.values[index - 1];
}

/*
 * Saves the files whose first names lie in [first, end), with all their names. The first name that
 * can be saved gets the content, and the others link to it.
 */
static bool save_files(struct extract_plan *plan, struct entry_writer *writer,
                       const struct planned_files *files, size_t first, size_t end,
                       gammafs_error *error)
{
    while (!starts_file(files, first))
        first++;
    while (!starts_file(files, end))
        end++;
    gammafs_entry original = GAMMAFS_ROOT;
    for (size_t index = first; index < minimum(end, files->entries.count); index++) {
        const gammafs_entry entry = files->entries.values[index];
        if (starts_file(files, index))
            original = GAMMAFS_ROOT;
        gammafs_error cause;
        error_clear(&cause);
        if (!save_entry(writer, entry, &original, &cause) &&
            !report_not_saved(plan, entry, "not saved", &cause, error))
            return false;
    }
    return true;
}

static bool save_small_files(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct extract_plan *plan = context;
    return save_files(plan, &plan->extraction.writers[worker], &plan->small, task * FILES_PER_TASK,
                      (task + 1) * FILES_PER_TASK, error);
}

static bool sort_files(struct planned_files *files, gammafs_error *error)
{
    return numbers_sort_pairs(files->inodes.values, files->entries.values, files->inodes.count,
                              error);
}

static bool save_all(struct extract_plan *plan, gammafs_error *error)
{
    struct extraction *extraction = &plan->extraction;
    if (!sort_files(&plan->small, error) || !sort_files(&plan->large, error) ||
        !job_run(&extraction->job, divide_up(plan->small.entries.count, FILES_PER_TASK),
                 save_small_files, plan, error))
        return false;
    extraction->writers[0].owns_all_threads = true;
    return save_files(plan, &extraction->writers[0], &plan->large, 0, plan->large.entries.count,
                      error);
}

/* ---- The whole ---- */

/* A target that exists is the user's, and keeps its own attributes. */
static bool open_target(struct extract_plan *plan, gammafs_error *error)
{
    const bool made = mkdir(plan->target, S_IRWXU) == 0;
    if (!made && errno != EEXIST)
        return fail_system(error, errno, "%s: cannot create the directory", plan->target);
    plan->root = open(plan->target, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (plan->root < 0)
        return fail_system(error, errno, "%s: cannot open the directory", plan->target);
    if (made)
        return numbers_push(&plan->directories, GAMMAFS_ROOT, error);
    return faccessat(plan->root, ".", W_OK | X_OK, AT_EACCESS) == 0 ||
           fail_system(error, errno, "%s: cannot write in the directory", plan->target);
}

static bool make_writers(struct extract_plan *plan, gammafs_error *error)
{
    struct extraction *extraction = &plan->extraction;
    const struct open_path path = {.image = extraction->image, .root = plan->root};
    extraction->writers = allocate(extraction->job.threads, sizeof *extraction->writers, error);
    for (uint32_t worker = 0; extraction->writers != NULL && worker < extraction->job.threads;
         worker++)
        extraction->writers[worker] =
            (struct entry_writer){.extraction = extraction, .path = path, .original_path = path};
    return extraction->writers != NULL;
}

static void report_losses(const struct extract_plan *plan, const char *what, uint64_t count)
{
    if (count > 0)
        job_notice(&plan->extraction.job,
                   "%s: %s that this user or file system cannot set: %" PRIu64, plan->target, what,
                   count);
}

static void fail_with_findings(const struct extract_plan *plan, const struct findings *findings,
                               const char *what, gammafs_error *error)
{
    if (findings->count == 0)
        return;
    error_set(error, findings->first.status, "%s: %" PRIu64 " %s %s (the first: %s)", plan->target,
              (uint64_t)findings->count, findings->count == 1 ? "entry was" : "entries were", what,
              findings->first.message);
    error->system_code = findings->first.system_code;
}

static void report_outcome(const struct extract_plan *plan, gammafs_error *error)
{
    const struct extraction *extraction = &plan->extraction;
    report_losses(plan, "owners", extraction->losses.owners);
    report_losses(plan, "modes", extraction->losses.modes);
    report_losses(plan, "extended attributes", extraction->losses.xattrs);
    if (extraction->losses.hard_links > 0)
        job_notice(&extraction->job,
                   "%s: hard links that the file system cannot make, and that are copies: %" PRIu64,
                   plan->target, (uint64_t)extraction->losses.hard_links);
    const struct findings *incomplete = &extraction->incomplete;
    if (extraction->findings.count == 0) {
        fail_with_findings(plan, incomplete, "saved without some attribute", error);
        return;
    }
    if (incomplete->count > 0)
        job_notice(&extraction->job, "%s: entries saved without some attribute: %" PRIu64,
                   plan->target, (uint64_t)incomplete->count);
    fail_with_findings(plan, &extraction->findings, "not saved", error);
}

static void plan_free(struct extract_plan *plan)
{
    struct entry_writer *writers = plan->extraction.writers;
    for (uint32_t worker = 0; writers != NULL && worker < plan->extraction.job.threads; worker++) {
        open_path_close(&writers[worker].path);
        open_path_close(&writers[worker].original_path);
        free(writers[worker].buffer);
    }
    free(writers);
    numbers_free(&plan->chosen);
    numbers_free(&plan->directories);
    numbers_free(&plan->small.inodes);
    numbers_free(&plan->small.entries);
    numbers_free(&plan->large.inodes);
    numbers_free(&plan->large.entries);
    if (plan->root >= 0)
        close(plan->root);
}

gammafs_status gammafs_extract(const gammafs_image *image, const char *directory,
                               const gammafs_extract_options *options, gammafs_error *error)
{
    error_clear(error);
    const gammafs_extract_options given = options != NULL ? *options : (gammafs_extract_options){0};
    struct extract_plan plan = {
        .extraction = {.image = image,
                       .job = {.threads = (uint32_t)minimum(image->threads, MAX_THREADS),
                               .observer = given.observer},
                       .overwrite = given.overwrite,
                       .findings = {.image = image, .job = &plan.extraction.job},
                       .incomplete = {.image = image, .job = &plan.extraction.job}},
        .target = directory,
        .root = -1};
    if (choose(&plan, &given, error) && open_target(&plan, error) && make_writers(&plan, error) &&
        plan_entries(&plan, error) && save_all(&plan, error) && finish_directories(&plan, error))
        report_outcome(&plan, error);
    plan_free(&plan);
    return error->status;
}
