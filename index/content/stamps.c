/* Makes stamps, finds them in the base image, and writes the new ones. */
#include "content/stamps.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    FILE_CHUNK_SHIFT = 11,
    /* Two ticks of the slowest clock that Linux stamps files with. */
    FINE_MARGIN_MILLISECONDS = 20,
    /* For a time without a fraction: FAT counts in steps of two seconds. */
    COARSE_MARGIN_MILLISECONDS = 2100
};

static const struct hash_table table = {SECTION_STAMPS_HASHES, SECTION_STAMPS_ORDER, UINT64_MAX};

struct stamps {
    const struct contents *base;
    bool is_quick;
    struct timespec opened;
    uid_t user;               /* it decides which extended attributes are seen */
    struct hash_index *index; /* NULL unless stamps are to be found */
    struct column files;
    pthread_mutex_t lock;
    struct numbers new_hashes;
    struct numbers new_files; /* as SECTION_STAMPS_FILES, but with the spool's numbers */
};

/* A clock that cannot be read gives 1970, by which no stamp is settled. */
static struct timespec now(void)
{
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_REALTIME, &time);
    return time;
}

static double milliseconds_between(struct timespec earlier, struct timespec later)
{
    return ((double)later.tv_sec - (double)earlier.tv_sec) * 1e3 +
           (double)(later.tv_nsec - earlier.tv_nsec) / 1e6;
}

static bool open_files(const struct contents *contents, struct column *files, gammafs_error *error)
{
    const struct section_group sections = {contents_container(contents), ""};
    struct column hashes;
    *files = (struct column){0};
    return (!group_has_section(sections, SECTION_STAMPS_HASHES) &&
            !group_has_section(sections, SECTION_STAMPS_FILES)) ||
           (group_numbers(sections, SECTION_STAMPS_HASHES, &hashes, error) &&
            group_numbers(sections, SECTION_STAMPS_FILES, files, error) &&
            (files->count == hashes.count ||
             fail_damaged(error, sections.container, "the columns of stamps differ in length")));
}

struct stamps *stamps_open(const struct contents *base, bool is_quick, gammafs_error *error)
{
    struct stamps *stamps = allocate(1, sizeof *stamps, error);
    if (stamps == NULL)
        return NULL;
    *stamps = (struct stamps){
        .base = base, .is_quick = is_quick, .user = geteuid(), .lock = PTHREAD_MUTEX_INITIALIZER};
    stamps->opened = now();
    if (base != NULL && is_quick && open_files(base, &stamps->files, error) &&
        stamps->files.count > 0)
        stamps->index = hash_index_open(contents_container(base), &table, error);
    if (!failed(error))
        return stamps;
    stamps_close(stamps);
    return NULL;
}

void stamps_close(struct stamps *stamps)
{
    if (stamps == NULL)
        return;
    hash_index_close(stamps->index);
    pthread_mutex_destroy(&stamps->lock);
    numbers_free(&stamps->new_hashes);
    numbers_free(&stamps->new_files);
    free(stamps);
}

bool stamps_are_trusted(const struct stamps *stamps)
{
    return stamps != NULL && stamps->is_quick;
}

/*
 * The device is left out, since a snapshot of a volume has another one each night. The path then
 * tells the files of two file systems apart. Hard links are read once, so they share a stamp.
 */
uint64_t stamp_of(const struct stamps *stamps, const char *path, const struct stat *status,
                  uint64_t options)
{
    const uint64_t fields[] = {status->st_nlink > 1 ? 0 : XXH3_64bits(path, strlen(path)),
                               status->st_ino,
                               (uint64_t)status->st_size,
                               (uint64_t)status->st_mtim.tv_sec,
                               (uint64_t)status->st_mtim.tv_nsec,
                               (uint64_t)status->st_ctim.tv_sec,
                               (uint64_t)status->st_ctim.tv_nsec,
                               stamps->user,
                               options};
    return XXH3_64bits(fields, sizeof fields);
}

bool stamp_is_settled(const struct stat *status)
{
    return milliseconds_between(status->st_ctim, now()) >=
           (status->st_ctim.tv_nsec == 0 ? COARSE_MARGIN_MILLISECONDS : FINE_MARGIN_MILLISECONDS);
}

bool stamp_await(const struct stamps *stamps, const struct stat *status)
{
    const double age = milliseconds_between(status->st_ctim, now());
    if (stamps == NULL || age < 0 || age >= FINE_MARGIN_MILLISECONDS ||
        milliseconds_between(status->st_ctim, stamps->opened) < 0)
        return false;
    /* After a signal the wait is short, and the file merely gets no stamp. */
    (void)usleep((useconds_t)(FINE_MARGIN_MILLISECONDS - age + 1) * 1000);
    return true;
}

bool stamps_find(const struct stamps *stamps, uint64_t stamp, uint64_t size,
                 struct stamped_file *file, gammafs_error *error)
{
    struct numbers places = {0};
    struct content content;
    const bool is_known = stamps->index != NULL &&
                          hash_index_find(stamps->index, stamp, 1, &places, error) &&
                          places.count > 0;
    const uint64_t value = is_known ? column_get(&stamps->files, places.values[0], error) : 0;
    numbers_free(&places);
    *file = (struct stamped_file){value / 2, value % 2 == 1};
    return is_known && content_get(stamps->base, file->content, &content, error) &&
           content.size == size;
}

/*
 * A stamp takes about ten bytes. Without --quick, only a new content is worth them: a copy of a
 * known file, as most files of a release are, costs far less than that.
 */
bool stamps_note(struct stamps *stamps, uint64_t stamp, struct stamped_file file,
                 gammafs_error *error)
{
    if (file.content == CONTENT_NONE ||
        (!stamps->is_quick && stamps->base != NULL && file.content < contents_count(stamps->base)))
        return true;
    pthread_mutex_lock(&stamps->lock);
    const bool noted = numbers_push(&stamps->new_hashes, stamp, error) &&
                       numbers_push(&stamps->new_files, 2 * file.content + file.has_xattrs, error);
    stamps->new_hashes.count = stamps->new_files.count;
    pthread_mutex_unlock(&stamps->lock);
    return noted;
}

bool stamps_write(struct stamps *stamps, content_renumberer renumber, const void *context,
                  struct layer_base base, struct writer *writer, gammafs_error *error)
{
    struct numbers none = {0};
    struct numbers *hashes = stamps != NULL ? &stamps->new_hashes : &none;
    struct numbers *files = stamps != NULL ? &stamps->new_files : &none;
    size_t kept = 0;
    for (size_t index = 0; index < files->count; index++) {
        const uint64_t content = renumber(context, files->values[index] / 2);
        hashes->values[kept] = hashes->values[index];
        files->values[kept] = 2 * content + files->values[index] % 2;
        kept += content != CONTENT_NONE;
    }
    hashes->count = files->count = kept;
    if (kept == 0 && !layer_base_has(base, table.hashes))
        return true;
    /* In the order of their contents the files take no space, and the threads leave no trace. */
    return numbers_sort_pairs(hashes->values, files->values, kept, error) &&
           numbers_sort_pairs(files->values, hashes->values, kept, error) &&
           hash_index_write(&table, base, hashes, writer, error) &&
           writer_extend_numbers(writer, SECTION_STAMPS_FILES, files->values, kept,
                                 FILE_CHUNK_SHIFT, error);
}

bool stamps_verify(const struct contents *contents, gammafs_error *error)
{
    struct column files;
    if (!open_files(contents, &files, error))
        return false;
    for (uint64_t place = 0; place < files.count && !failed(error); place++)
        if (column_get(&files, place, error) / 2 >= contents_count(contents))
            return fail_damaged(error, contents_container(contents), "a stamp leads to no file");
    return !failed(error) && hash_index_verify(contents_container(contents), &table, error);
}
