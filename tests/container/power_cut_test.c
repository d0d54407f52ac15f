/*
 * After a power cut at any moment of add, prune, remove or repair, the image is the old one or the
 * new one, whole, and the next add works. So is a copy that was made meanwhile, unless it says what
 * is wrong with it.
 */
#include "journal.h"
#include "support/interner.h"
#include "support/remove_tree.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    NIGHTS = 6,
    NIGHT_BYTES = 3000,
    /* A set of nights has a bit for each. The last is added after the cut. */
    NEXT_NIGHT = NIGHTS - 1,
    CUTS_PER_CALL = 15,
    UNREADABLE = 1 << NIGHTS,
    /* Beside the nights: the history has its second commit, with the refs and the message. */
    SECOND_COMMIT = 2 << NIGHTS
};

static const char path[] = "image.gamma";
static char folder[] = P_tmpdir "/gammafs-power-XXXXXX";
static uint8_t contents[NIGHTS][NIGHT_BYTES];
static gammafs_error error;

static void write_file(const char *name, const struct buffer *bytes)
{
    unlink(name);
    const int descriptor = open(name, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    replace_content(descriptor, bytes);
    close(descriptor);
}

static const char *night_path(uint32_t night, const char *rest)
{
    static char text[32];
    (void)snprintf(text, sizeof text, "night%u%s", night, rest);
    return text;
}

static gammafs_pack_options options_at(const int64_t *time)
{
    return (gammafs_pack_options){
        .threads = 1, .level = GAMMAFS_LEVEL_FAST, .flags = GAMMAFS_PACK_NO_COMPACT, .time = time};
}

static void add(uint32_t night)
{
    const int64_t time = 1900000000 + night;
    const gammafs_pack_options options = options_at(&time);
    gammafs_add(path, &(gammafs_source){.path = night_path(night, "")}, NULL, &options, NULL,
                &error);
    cr_assert(!failed(&error), "%s", error.message);
}

static void begin(void)
{
    umask(022);
    cr_assert(mkdtemp(folder) != NULL && chdir(folder) == 0 && mkdir("first", 0755) == 0);
    for (uint32_t night = 0; night < NIGHTS; night++) {
        fill_with_noise(contents[night], NIGHT_BYTES, &(struct random){night << 20});
        cr_assert_eq(mkdir(night_path(night, ""), 0755), 0);
        write_file(night_path(night, "/data"), &(struct buffer){contents[night], NIGHT_BYTES, 0});
    }
    /* Enough text that no night merges with its segment, so there is always something to keep. */
    static uint8_t filler[30000];
    fill_with_noise(filler, sizeof filler, &(struct random){1});
    write_file("night0/filler", &(struct buffer){filler, sizeof filler, 0});
    cr_assert(utimensat(AT_FDCWD, "night0", (struct timespec[2]){{1, 0}, {1, 0}}, 0) == 0 &&
              rename("night0", "first/night0") == 0);
    const gammafs_pack_options options = options_at(NULL);
    cr_assert_eq(gammafs_pack(&(gammafs_source){.path = "first"}, path, &options, NULL, &error), 0);
}

static void end(void)
{
    journal_free();
    remove_tree(folder);
}

TestSuite(power_cut, .init = begin, .fini = end);

static void roll(void)
{
    const int descriptor = open(path, O_RDWR | O_CLOEXEC);
    give_rolling_parity(descriptor);
    close(descriptor);
}

static bool exists(gammafs_image *image, const char *name)
{
    gammafs_entry entry = 0;
    gammafs_error cause;
    return gammafs_resolve(image, name, &entry, &cause) == GAMMAFS_OK;
}

static bool discard(void *context, const void *bytes, size_t length)
{
    (void)context;
    (void)bytes;
    (void)length;
    return true;
}

static bool has_second_commit(gammafs_image *image)
{
    if (!exists(image, "history"))
        return false;
    const gammafs_pattern pattern = {(const uint8_t *)"second", strlen("second"), NULL};
    const gammafs_query query = {
        .patterns = &pattern, .pattern_count = 1, .modes = GAMMAFS_MODE_MESSAGES};
    gammafs_search_stats stats;
    gammafs_error cause;
    cr_assert_eq(gammafs_write_view(image, &query, &(gammafs_view_options){0}, discard, NULL,
                                    &stats, &cause),
                 GAMMAFS_OK, "%s", cause.message);
    const bool has_message = stats.hits > 0;
    cr_assert(exists(image, "history/.at/HEAD/later") == has_message &&
              exists(image, "history/.at/new/later") == has_message &&
              exists(image, "history/.at/old") != has_message);
    return has_message;
}

/* Gives the set of nights, each of which has been read, or UNREADABLE with `error` set. */
static uint32_t examine(gammafs_damage *damage)
{
    gammafs_image *image = NULL;
    if (gammafs_open(path, &(gammafs_open_options){.threads = 1}, &image, &error) != GAMMAFS_OK)
        return UNREADABLE;
    uint32_t nights = 0;
    for (uint32_t night = 0; night < NIGHTS && nights != UNREADABLE; night++) {
        uint8_t bytes[NIGHT_BYTES + 1];
        gammafs_entry entry = 0;
        size_t length = 0;
        if (gammafs_resolve(image, night_path(night, "/data"), &entry, &error) ==
            GAMMAFS_ERROR_NOT_FOUND)
            continue;
        if (!failed(&error))
            gammafs_read(image, entry, 0, bytes, sizeof bytes, &length, &error);
        cr_assert(failed(&error) ||
                  (length == NIGHT_BYTES && memcmp(bytes, contents[night], length) == 0));
        nights = failed(&error) ? UNREADABLE : nights | 1U << night;
    }
    if (nights != UNREADABLE) {
        nights |= has_second_commit(image) ? SECOND_COMMIT : 0;
        gammafs_verify(image, &(gammafs_verify_options){.damage = damage}, &error);
    }
    gammafs_close(image);
    return nights;
}

struct outcomes {
    uint32_t before;
    uint32_t after;
    bool was_damaged;
    size_t seen_before;
    size_t seen_after;
};

static void check_survivor(struct outcomes *outcomes, size_t calls, bool is_finished,
                           bool is_garbled)
{
    gammafs_damage damage;
    const uint32_t nights = examine(&damage);
    cr_assert(nights == outcomes->after || (nights == outcomes->before && !is_finished),
              "nights %#x after %zu calls: %s", nights, calls, error.message);
    outcomes->seen_before += nights == outcomes->before;
    outcomes->seen_after += nights == outcomes->after;
    /* Bytes that nobody wrote cannot be told from damage, but they must cost nothing. */
    const bool may_be_damaged = is_garbled || (outcomes->was_damaged && !is_finished);
    cr_assert(!failed(&error) || (may_be_damaged && damage.is_mendable), "after %zu calls: %s",
              calls, error.message);
    if (failed(&error) && outcomes->was_damaged)
        cr_assert_eq(gammafs_repair(path, NULL, NULL, &error), GAMMAFS_OK, "%s", error.message);
    add(NEXT_NIGHT);
    cr_assert_eq(examine(&damage), nights | 1U << NEXT_NIGHT, "after %zu calls", calls);
    cr_assert(!failed(&error), "an add after %zu calls: %s", calls, error.message);
}

static void cut_everywhere(struct outcomes outcomes)
{
    const size_t count = journal_end();
    struct random random = {count};
    struct interner seen = {0};
    for (size_t calls = 0; calls <= count; calls++) {
        for (size_t cut = 0; cut < random_rounds(CUTS_PER_CALL); cut++) {
            bool is_garbled = false;
            struct buffer bytes = cut == 0 ? journal_seen_after(calls)
                                           : journal_cut_after(calls, &random, &is_garbled);
            const uint64_t known = interner_count(&seen);
            if (interner_number(&seen, bytes.bytes, bytes.length, &error) == known ||
                (calls == count && cut < 3)) {
                write_file(path, &bytes);
                check_survivor(&outcomes, calls, calls == count, is_garbled);
            }
            buffer_free(&bytes);
        }
    }
    interner_free(&seen);
    cr_assert(outcomes.seen_before > 0 && outcomes.seen_after > 0);
}

static void cut_add(void)
{
    add(1);
    journal_begin(path);
    add(2);
    cr_assert_not(journal_has_rename());
    cut_everywhere((struct outcomes){.before = 0x3, .after = 0x7});
}

Test(power_cut, in_add)
{
    cut_add();
}

Test(power_cut, in_add_with_rolling_parity)
{
    roll();
    cut_add();
}

static void commit_and_add(const char *changes)
{
    char command[256];
    (void)snprintf(command, sizeof command,
                   "export HOME=$PWD && git init -q history && cd history && "
                   "git config user.name test && git config user.email test && %s",
                   changes);
    /* NOLINTNEXTLINE(cert-env33-c): the commands are the constants of this file. */
    cr_assert_eq(system(command), 0);
    const gammafs_source source = {
        .kind = GAMMAFS_SOURCE_GIT, .path = "history", .flags = GAMMAFS_SOURCE_ALL_REFS};
    const gammafs_pack_options options = options_at(NULL);
    cr_assert_eq(gammafs_add(path, &source, "history", &options, NULL, &error), GAMMAFS_OK, "%s",
                 error.message);
}

Test(power_cut, in_an_add_that_moves_refs)
{
    commit_and_add("seq 9 >file && git add . && git commit -qm first && git branch old");
    journal_begin(path);
    commit_and_add("seq 8 >later && git add . && git commit -qm second && git tag new && "
                   "git branch -qD old");
    cr_assert_not(journal_has_rename());
    cut_everywhere((struct outcomes){.before = 0x1, .after = 0x1 | SECOND_COMMIT});
}

/* The first add is cut just after its switch, with the second slot and the parity left behind. */
Test(power_cut, in_the_add_that_follows_a_cut)
{
    roll();
    journal_begin(path);
    add(1);
    gammafs_damage damage;
    for (size_t calls = 0, count = journal_end(); calls == 0 || examine(&damage) != 0x3; calls++) {
        cr_assert_lt(calls, count);
        struct buffer bytes = journal_seen_after(calls);
        write_file(path, &bytes);
        buffer_free(&bytes);
    }
    journal_begin(path);
    add(2);
    cut_everywhere((struct outcomes){.before = 0x3, .after = 0x7});
}

Test(power_cut, in_prune)
{
    add(1);
    add(2);
    const gammafs_pack_options options = options_at(NULL);
    journal_begin(path);
    cr_assert_eq(
        gammafs_prune(path, &(gammafs_prune_request){.keep.last = 2}, &options, NULL, &error),
        GAMMAFS_OK, "%s", error.message);
    cr_assert_not(journal_has_rename());
    cut_everywhere((struct outcomes){.before = 0x7, .after = 0x6});
}

Test(power_cut, in_remove)
{
    add(1);
    const gammafs_pack_options options = options_at(NULL);
    journal_begin(path);
    cr_assert_eq(gammafs_remove(path, (const char *[]){"night0"}, 1, &options, NULL, &error), 0);
    cr_assert(journal_has_rename());
    cut_everywhere((struct outcomes){.before = 0x3, .after = 0x2});
}

static void cut_repair(bool refuses_writes)
{
    add(1);
    static const uint8_t zeros[4096];
    const int descriptor = open(path, O_RDWR | O_CLOEXEC);
    const off_t length = lseek(descriptor, 0, SEEK_END);
    cr_assert(pwrite(descriptor, zeros, sizeof zeros, 0) > 0 &&
              pwrite(descriptor, zeros, 2000, length - 9000) > 0);
    close(descriptor);
    journal_begin(path);
    if (refuses_writes)
        journal_refuse_writes(path);
    cr_assert_eq(gammafs_repair(path, NULL, NULL, &error), GAMMAFS_OK, "%s", error.message);
    cr_assert_eq(journal_has_rename(), refuses_writes);
    cut_everywhere((struct outcomes){.before = 0x3, .after = 0x3, .was_damaged = true});
}

Test(power_cut, in_repair)
{
    cut_repair(false);
}

Test(power_cut, in_repair_by_a_copy_of_a_file_that_takes_no_write)
{
    cut_repair(true);
}

/* A copy reads in order while the add goes on. Like rsync, it may take the length first. */
static struct buffer copy_during(size_t count, struct random *random, size_t *first_call)
{
    size_t calls = *first_call = random_below(random, count + 1);
    struct buffer file = journal_seen_after(calls);
    const size_t most = random_below(random, 2) == 0 ? file.length : SIZE_MAX;
    struct buffer copy = {0};
    do {
        calls += random_below(random, count - calls + 1);
        buffer_free(&file);
        file = journal_seen_after(calls);
        const size_t rest = excess(minimum(most, file.length), copy.length);
        const size_t step = minimum(rest, power_of_two(12 + (uint32_t)random_below(random, 8)));
        cr_assert(
            append_bytes(&copy, file.bytes + minimum(copy.length, file.length), step, &error));
    } while (copy.length < minimum(most, file.length));
    buffer_free(&file);
    return copy;
}

Test(power_cut, a_copy_made_during_an_add_is_whole_or_says_what_is_wrong)
{
    roll();
    journal_begin(path);
    add(1);
    const size_t count = journal_end();
    size_t tally[2] = {0};
    struct random random = {1};
    for (size_t round = 0; round < random_rounds(100); round++) {
        size_t first_call = 0;
        struct buffer copy = copy_during(count, &random, &first_call);
        write_file(path, &copy);
        buffer_free(&copy);
        gammafs_damage damage = {0};
        const uint32_t nights = examine(&damage);
        if (nights == UNREADABLE) {
            cr_assert_not_null(strstr(error.message, "cut short"), "%s", error.message);
            continue;
        }
        cr_assert(nights == 0x3 || (nights == 0x1 && first_call < count), "nights %#x", nights);
        cr_assert(!failed(&error) || damage.is_mendable, "%s", error.message);
        tally[nights == 0x3]++;
    }
    cr_assert(tally[0] > 0 && tally[1] > 0);
}
