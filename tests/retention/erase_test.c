/* After `remove`, no byte of a secret is in the file, in any decoded section, or in the text. */
#include "support/random.h"
#include "trust/sample.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define IMAGE "i.gamma"

enum {
    NIGHTS = 12,
    SECRET_BYTES = 20000, /* of noise, which no codec hides */
    WINDOW_BYTES = 16,
    WINDOW_STEP = 500
};

enum place {
    IN_FILE = 1 << 0,
    IN_SECTION = 1 << 1,
    IN_TEXT = 1 << 2
};

struct secret {
    const char *name;
    const char *target; /* of a symlink beside it */
    uint8_t bytes[SECRET_BYTES];
};

static bool holds(const struct buffer *haystack, const void *needle, size_t length)
{
    return haystack->length > 0 &&
           memmem(haystack->bytes, haystack->length, needle, length) != NULL;
}

static bool holds_secret(const struct buffer *haystack, const struct secret *secret)
{
    for (size_t offset = 0; offset + WINDOW_BYTES <= SECRET_BYTES; offset += WINDOW_STEP)
        if (holds(haystack, secret->bytes + offset, WINDOW_BYTES))
            return true;
    return holds(haystack, secret->name, strlen(secret->name)) ||
           holds(haystack, secret->target, strlen(secret->target));
}

/* The low byte of every value in every section, one after another. */
static struct buffer decode_sections(int descriptor)
{
    struct parts parts = parts_read(descriptor);
    struct buffer decoded = {0};
    gammafs_error error = {0};
    for (const struct part *part = parts.sections; part < parts.sections + parts.count; part++)
        for (size_t row = 0; row < part->row_count; row++)
            for (size_t index = 0; index < part->rows[row].count; index++)
                append_byte(&decoded, (char)part->rows[row].values[index], &error);
    cr_assert(!failed(&error));
    parts_free(&parts);
    return decoded;
}

static struct buffer read_text(int descriptor)
{
    gammafs_image *image = open_sound(descriptor);
    gammafs_info info;
    gammafs_get_info(image, &info);
    struct buffer text = {.length = info.text_bytes};
    gammafs_error error = {0};
    cr_assert(buffer_reserve(&text, text.length, &error));
    cr_assert_eq(gammafs_read_text(image, 0, text.bytes, text.length, &error), GAMMAFS_OK);
    gammafs_close(image);
    return text;
}

/* Gives a set of places. */
static unsigned find_secret(const struct secret *secret)
{
    const int descriptor = open(IMAGE, O_RDONLY | O_CLOEXEC);
    cr_assert_geq(descriptor, 0);
    struct buffer places[] = {read_whole(descriptor), decode_sections(descriptor),
                              read_text(descriptor)};
    unsigned found = 0;
    for (unsigned place = 0; place < sizeof places / sizeof *places; place++) {
        found |= (unsigned)holds_secret(&places[place], secret) << place;
        buffer_free(&places[place]);
    }
    close(descriptor);
    return found;
}

static void plant(struct secret *secret, struct random *random)
{
    char path[100];
    for (size_t index = 0; index < SECRET_BYTES; index++)
        secret->bytes[index] = (uint8_t)random_next(random);
    (void)snprintf(path, sizeof path, "site/keys/%s", secret->name);
    scratch_write(path, secret->bytes, SECRET_BYTES);
    cr_assert_eq(symlink(secret->target, "site/keys/link"), 0);
}

static void take_away(const struct secret *secret)
{
    char path[100];
    (void)snprintf(path, sizeof path, "site/keys/%s", secret->name);
    cr_assert(unlink(path) == 0 && unlink("site/keys/link") == 0);
}

Test(remove, leaves_no_byte_of_what_it_removes_or_of_what_was_pruned, .init = scratch_enter,
     .fini = scratch_leave)
{
    static struct secret pruned = {"pruned-Qx7vKz2w.pem", "pruned-target-Hj4mWq9e", {0}};
    static struct secret removed = {"removed-Lp3nYt8c.pem", "removed-target-Bd6rXu1s", {0}};
    const gammafs_pack_options options = {.flags = GAMMAFS_PACK_NO_COMPACT, .threads = 1};
    struct random random = {26};
    gammafs_error error;
    cr_assert(mkdir("site", 0755) == 0 && mkdir("site/keys", 0755) == 0);
    plant(&pruned, &random);
    for (int night = 0; night < NIGHTS; night++) {
        char name[20];
        (void)snprintf(name, sizeof name, "night-%d", night);
        scratch_write("site/date", name, strlen(name));
        if (night == 2) {
            take_away(&pruned);
            plant(&removed, &random);
        }
        cr_assert_eq(
            gammafs_add(IMAGE, &(gammafs_source){.path = "site"}, name, &options, NULL, &error),
            GAMMAFS_OK, "%s", error.message);
        const gammafs_prune_request request = {.keep = {.last = 3}};
        cr_assert_eq(gammafs_prune(IMAGE, &request, &options, NULL, &error), GAMMAFS_OK, "%s",
                     error.message);
    }
    cr_assert_eq(find_secret(&pruned), IN_FILE | IN_SECTION | IN_TEXT);
    cr_assert_eq(find_secret(&removed), IN_FILE | IN_SECTION | IN_TEXT);

    const gammafs_removal removal = {.globs = (const char *[]){"keys/*"}, .glob_count = 1};
    cr_assert_eq(gammafs_remove_matching(IMAGE, &removal, &options, NULL, &error), GAMMAFS_OK, "%s",
                 error.message);
    cr_assert_eq(find_secret(&pruned), 0);
    cr_assert_eq(find_secret(&removed), 0);
}
