#include "journal.h"

#include "trust/require.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SECTOR_BYTES = 512,
    MOST_CALLS = 1024
};

struct call {
    enum {
        CALL_WRITE,
        CALL_TRUNCATE,
        CALL_SYNC,
        CALL_RENAME
    } kind;
    ino_t file; /* of a rename, the one that gets the image's name */
    uint64_t offset;
    struct buffer bytes;
    int pin; /* keeps the number of the inode from being used again; or -1 */
};

static struct {
    bool is_recording;
    ino_t refusing_file;
    ino_t folder;
    ino_t first_file;
    struct buffer first_bytes;
    struct call calls[MOST_CALLS];
    size_t count;
} journal;

static ino_t inode_of(const char *path)
{
    struct stat status;
    require(stat(path, &status) == 0, "%s: %m", path);
    return status.st_ino;
}

static void record(struct call call, const char *path)
{
    require(journal.count < MOST_CALLS, "too many calls");
    call.file = inode_of(path);
    call.pin = open(path, O_PATH | O_CLOEXEC);
    journal.calls[journal.count++] = call;
}

static void record_on(int descriptor, struct call call)
{
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    record(call, path);
}

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
ssize_t __real_pwrite64(int descriptor, const void *bytes, size_t length, off_t offset);
int __real_ftruncate64(int descriptor, off_t length);
int __real_rename(const char *from, const char *to);

ssize_t __wrap_pwrite64(int descriptor, const void *bytes, size_t length, off_t offset)
{
    struct stat status;
    if (fstat(descriptor, &status) == 0 && status.st_ino == journal.refusing_file) {
        errno = EIO;
        return -1;
    }
    struct call call = {.kind = CALL_WRITE, .offset = (uint64_t)offset};
    gammafs_error error = {0};
    if (journal.is_recording) {
        require(append_bytes(&call.bytes, bytes, length, &error), "%s", error.message);
        record_on(descriptor, call);
    }
    return __real_pwrite64(descriptor, bytes, length, offset);
}

int __wrap_ftruncate64(int descriptor, off_t length)
{
    if (journal.is_recording)
        record_on(descriptor, (struct call){.kind = CALL_TRUNCATE, .offset = (uint64_t)length});
    return __real_ftruncate64(descriptor, length);
}

/* The power fails only in the model, so the disk need not be waited for. */
int __wrap_fsync(int descriptor)
{
    if (journal.is_recording)
        record_on(descriptor, (struct call){.kind = CALL_SYNC});
    return 0;
}

int __wrap_rename(const char *from, const char *to)
{
    if (journal.is_recording)
        record((struct call){.kind = CALL_RENAME}, from);
    return __real_rename(from, to);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

void journal_begin(const char *path)
{
    journal_free();
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    journal.first_bytes = read_whole(descriptor);
    close(descriptor);
    journal.first_file = inode_of(path);
    journal.folder = inode_of(".");
    journal.is_recording = true;
}

size_t journal_end(void)
{
    journal.is_recording = false;
    journal.refusing_file = 0;
    return journal.count;
}

void journal_free(void)
{
    for (; journal.count > 0; journal.count--) {
        buffer_free(&journal.calls[journal.count - 1].bytes);
        close(journal.calls[journal.count - 1].pin);
    }
    buffer_free(&journal.first_bytes);
}

void journal_refuse_writes(const char *path)
{
    journal.refusing_file = inode_of(path);
}

bool journal_has_rename(void)
{
    for (size_t index = 0; index < journal.count; index++)
        if (journal.calls[index].kind == CALL_RENAME)
            return true;
    return false;
}

static void resize(struct buffer *file, size_t length)
{
    gammafs_error error = {0};
    require(buffer_reserve(file, length + 1, &error), "%s", error.message);
    memset(file->bytes + file->length, 0, excess(length, file->length));
    file->length = length;
}

static void put(struct buffer *file, const struct call *call, size_t first, size_t end)
{
    resize(file, maximum(file->length, call->offset + end));
    memcpy(file->bytes + call->offset + first, call->bytes.bytes + first, end - first);
}

static void tear(struct buffer *file, const struct call *call, struct random *random,
                 bool *is_garbled)
{
    const bool garbles = random_below(random, 3) == 0;
    for (size_t first = 0, end = 0; first < call->bytes.length; first = end) {
        end = minimum(call->bytes.length,
                      first + SECTOR_BYTES - (call->offset + first) % SECTOR_BYTES);
        const uint64_t fate = random_below(random, 4);
        if (fate > 0)
            put(file, call, first, fate == 1 ? first + random_below(random, end - first) : end);
        if (fate == 2 && garbles) {
            fill_with_noise(file->bytes + call->offset + first, end - first, random);
            *is_garbled = true;
        }
    }
}

/* Whether a sync of `file` comes after the call `index`, and among the first `calls`. */
static bool is_synced(ino_t file, size_t index, size_t calls)
{
    while (++index < calls)
        if (journal.calls[index].kind == CALL_SYNC && journal.calls[index].file == file)
            return true;
    return false;
}

/* Without `random`, every call is kept. */
static struct buffer replay(size_t calls, struct random *random, bool *is_garbled)
{
    ino_t named = journal.first_file;
    for (size_t index = 0; index < calls; index++)
        if (journal.calls[index].kind == CALL_RENAME &&
            (random == NULL || is_synced(journal.folder, index, calls) ||
             random_below(random, 2) == 0))
            named = journal.calls[index].file;
    struct buffer file = {0};
    if (named == journal.first_file)
        put(&file, &(struct call){.bytes = journal.first_bytes}, 0, journal.first_bytes.length);
    for (size_t index = 0; index < calls; index++) {
        const struct call *call = &journal.calls[index];
        if (call->file != named || call->kind > CALL_TRUNCATE)
            continue;
        const uint64_t fate =
            random == NULL || is_synced(named, index, calls) ? 0 : random_below(random, 3);
        if (fate == 0 && call->kind == CALL_WRITE)
            put(&file, call, 0, call->bytes.length);
        else if (fate == 0)
            resize(&file, call->offset);
        else if (fate == 1)
            tear(&file, call, random, is_garbled);
    }
    return file;
}

struct buffer journal_seen_after(size_t calls)
{
    return replay(calls, NULL, NULL);
}

struct buffer journal_cut_after(size_t calls, struct random *random, bool *is_garbled)
{
    *is_garbled = false;
    return replay(calls, random, is_garbled);
}
