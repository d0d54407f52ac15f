/*
 * Fails the Nth call of each kind, for every N, in the operation that the argument names. Each run
 * ends in an error with the old image whole, or in the very result of a run without a fault.
 */
#include "faults.h"
#include "operations.h"
#include "require.h"
#include "sample.h"
#include "support/collect.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const fault_names[FAULT_COUNT] = {
    [FAULT_ALLOCATION] = "allocation", [FAULT_FOREIGN_ALLOCATION] = "foreign allocation",
    [FAULT_WRITE] = "write",           [FAULT_SYNC] = "sync",
    [FAULT_RENAME] = "rename",         [FAULT_OPEN] = "open",
    [FAULT_CANCEL] = "cancel",         [FAULT_READ] = "read"};

/* Calls of each kind until one fails. At 0 or below, none does. */
static _Atomic int64_t countdowns[FAULT_COUNT];
static bool without_nameless_files;

bool fault_strikes(enum fault fault)
{
    if (fault == FAULT_NAMELESS)
        return without_nameless_files;
    /* Once asked to stop, the work is asked for good. */
    if (fault == FAULT_CANCEL && countdowns[fault] == -1)
        return true;
    int64_t left = countdowns[fault];
    while (left > 0 &&
           !atomic_compare_exchange_weak(&countdowns[fault], &left, left == 1 ? -1 : left - 1)) {
    }
    return left == 1;
}

static size_t count_entries(const char *path)
{
    DIR *folder = opendir(path);
    require(folder != NULL, "%s: %m", path);
    size_t count = 0;
    while (readdir(folder) != NULL)
        count++;
    closedir(folder);
    return count - 2;
}

/* Empty when there is none. */
static struct buffer read_image(void)
{
    const int descriptor = open(IMAGE_PATH, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return (struct buffer){0};
    const struct buffer image = read_whole(descriptor);
    close(descriptor);
    return image;
}

struct trial {
    const struct operation *operation;
    struct buffer old_image;
    struct buffer new_image;
    bool is_in_place; /* the operation writes to the old file, and so renames nothing */
    uint64_t answer;
    uint64_t absorbed;
};

static bool is_repair(const struct trial *trial)
{
    return strcmp(trial->operation->name, "repair") == 0;
}

static void restore_image(const struct trial *trial)
{
    unlink(IMAGE_PATH);
    if (trial->old_image.length > 0)
        scratch_write(IMAGE_PATH, trial->old_image.bytes, trial->old_image.length);
}

/* What an append leaves undone is no damage, and the next writer completes it. */
static void settle_image(void)
{
    gammafs_repair_result result;
    gammafs_error error;
    require(gammafs_repair(IMAGE_PATH, NULL, &result, &error) == GAMMAFS_OK, "%s", error.message);
    require(result.mended_places == 0 && !result.is_rewritten, "the image was damaged");
}

static void check_outcome(struct trial *trial, enum fault fault, bool struck, uint64_t answer,
                          const gammafs_error *error)
{
    /* The folder is synced after the rename, and an append ends after its switch. Both say so. */
    const bool is_late = failed(error) && strstr(error->message, "new image is in place") != NULL;
    const bool replaced = !failed(error) || is_late;
    require(!is_late || fault == FAULT_SYNC || fault == FAULT_OPEN || fault == FAULT_WRITE, "%s",
            error->message);
    if (is_late)
        settle_image();
    struct buffer image = read_image();
    require(count_entries(IMAGE_FOLDER) == (image.length > 0), "a stray file");
    /* A repair has nothing to take back. */
    const bool is_mended = is_repair(trial) && buffers_equal(&image, &trial->new_image);
    require(is_mended || buffers_equal(&image, replaced ? &trial->new_image : &trial->old_image),
            "another image after '%s'", error->message);
    if (replaced || is_mended)
        restore_image(trial);
    buffer_free(&image);
    if (!failed(error)) {
        /*
         * qsort(), threads and PCRE2's JIT do without memory, the lock opens in two ways, and a
         * failed read ahead is followed by the read itself.
         */
        require(!struck || fault == FAULT_FOREIGN_ALLOCATION || fault == FAULT_OPEN ||
                    fault == FAULT_READ,
                "no error");
        require(answer == trial->answer, "another answer");
        trial->absorbed += struck;
        return;
    }
    const bool right_cause = fault == FAULT_CANCEL ? error->status == GAMMAFS_ERROR_CANCELLED
                                                   : error->status == GAMMAFS_ERROR_SYSTEM ||
                                                         error->status == GAMMAFS_ERROR_MEMORY;
    require(struck && right_cause && error->message[0] != '\0', "status %d: %s", error->status,
            error->message);
}

/* False when the operation makes fewer calls than `number`. */
static bool fail_call(struct trial *trial, enum fault fault, int64_t number)
{
    const size_t descriptors = count_entries("/proc/self/fd");
    const int64_t mappings = live_mappings();
    const int64_t blocks = live_heap_blocks();
    gammafs_error error = {0};
    countdowns[fault] = number;
    const uint64_t answer = trial->operation->run(&error);
    const bool struck = atomic_exchange(&countdowns[fault], 0) < 0;
    require(live_heap_blocks() <= blocks && live_mappings() == mappings &&
                count_entries("/proc/self/fd") == descriptors,
            "a leak after %s %" PRId64 ": %s", fault_names[fault], number, error.message);
    require(waitpid(-1, NULL, WNOHANG) < 0, "a child is left after %s %" PRId64 ": %s",
            fault_names[fault], number, error.message);
    check_outcome(trial, fault, struck, answer, &error);
    return struck;
}

static void fail_every_call(struct trial *trial, enum fault fault)
{
    int64_t count = 0;
    trial->absorbed = 0;
    while (fail_call(trial, fault, count + 1))
        count++;
    /* A repair decodes and compresses nothing, so no library allocates for it. */
    require(count > 0 || (fault != FAULT_ALLOCATION && !trial->operation->writes) ||
                (fault == FAULT_RENAME && trial->is_in_place) ||
                (fault == FAULT_FOREIGN_ALLOCATION && is_repair(trial)),
            "no %s was intercepted", fault_names[fault]);
    if (count > 0)
        printf("%s%s: %" PRId64 " %s faults, %" PRIu64 " of them harmless\n",
               trial->operation->name, without_nameless_files ? " without O_TMPFILE" : "", count,
               fault_names[fault], trial->absorbed);
}

int main(int argument_count, char **arguments)
{
    require(argument_count == 2, "usage: %s OPERATION", arguments[0]);
    scratch_enter();
    require(mkdir(IMAGE_FOLDER, 0755) == 0, "%m");
    struct trial trial = {.operation = operation_prepare(arguments[1])};
    trial.old_image = read_image();
    gammafs_error error = {0};
    const int old_file = open(IMAGE_PATH, O_RDONLY | O_CLOEXEC);
    trial.answer = trial.operation->run(&error);
    struct stat status;
    trial.is_in_place = old_file >= 0 && fstat(old_file, &status) == 0 && status.st_nlink > 0;
    if (old_file >= 0)
        close(old_file);
    require(!failed(&error), "%s", error.message);
    operation_check(trial.operation);
    trial.new_image = read_image();
    require(buffers_equal(&trial.old_image, &trial.new_image) != trial.operation->writes,
            "no change");
    restore_image(&trial);
    for (enum fault fault = 0; fault < FAULT_COUNT; fault++) {
        /* libarchive, libgit2 and zstd's trainer crash or leak when their own allocations fail. */
        const bool frail =
            fault == FAULT_FOREIGN_ALLOCATION &&
            (strcmp(arguments[1], "archive") == 0 || strcmp(arguments[1], "large") == 0 ||
             strcmp(arguments[1], "questions") == 0);
        /* A writer whose first read fails copies the image, which rightly gives other bytes. */
        const bool diverts = fault == FAULT_READ && trial.operation->writes;
        if (fault != FAULT_NAMELESS && !frail && !diverts)
            fail_every_call(&trial, fault);
    }
    without_nameless_files = true;
    for (enum fault fault = FAULT_WRITE; trial.operation->writes && fault <= FAULT_RENAME; fault++)
        fail_every_call(&trial, fault);
    buffer_free(&trial.old_image);
    buffer_free(&trial.new_image);
    return 0;
}
