#include "support/fixture.h"
#include "support/remove_tree.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void join(char path[PATH_MAX], const char *directory, const char *name)
{
    cr_assert_lt(snprintf(path, PATH_MAX, "%s/%s", directory, name), PATH_MAX);
}

void fixture_check(gammafs_status status, const gammafs_error *error)
{
    if (status != GAMMAFS_OK)
        cr_assert_fail("status %d: %s", status, error->message);
}

void fixture_begin(struct fixture *fixture)
{
    const char *temporary = secure_getenv("TMPDIR");
    fixture->image = NULL;
    join(fixture->directory, temporary != NULL ? temporary : "/tmp", "gammafs-test-XXXXXX");
    cr_assert_not_null(mkdtemp(fixture->directory), "errno %d", errno);
    join(fixture->source, fixture->directory, "source");
    join(fixture->image_path, fixture->directory, "image.gamma");
    cr_assert_eq(mkdir(fixture->source, 0755), 0);
}

static void close_image(struct fixture *fixture)
{
    if (fixture->image != NULL)
        gammafs_close(fixture->image);
    fixture->image = NULL;
}

void fixture_remove_tree(const char *path)
{
    cr_expect(remove_tree(path), "cannot remove %s", path);
}

void fixture_end(struct fixture *fixture)
{
    close_image(fixture);
    fixture_remove_tree(fixture->directory);
}

const char *fixture_path(const struct fixture *fixture, const char *relative, char path[PATH_MAX])
{
    join(path, fixture->source, relative);
    for (char *slash = strchr(path + strlen(fixture->source) + 1, '/'); slash != NULL;
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0755) != 0 && errno != EEXIST)
            cr_assert_fail("cannot create %s: errno %d", path, errno);
        *slash = '/';
    }
    return path;
}

void fixture_write(const struct fixture *fixture, const char *relative, const void *bytes,
                   size_t length)
{
    char path[PATH_MAX];
    FILE *file = fopen(fixture_path(fixture, relative, path), "wbe");
    const bool written = file != NULL && (length == 0 || fwrite(bytes, length, 1, file) == 1);
    if (file == NULL || fclose(file) != 0 || !written)
        cr_assert_fail("cannot write %s: errno %d", path, errno);
}

void fixture_write_text(const struct fixture *fixture, const char *relative, const char *text)
{
    fixture_write(fixture, relative, text, strlen(text));
}

gammafs_image *fixture_pack(struct fixture *fixture, const gammafs_pack_options *options)
{
    gammafs_pack_options forced = options != NULL ? *options : (gammafs_pack_options){0};
    const gammafs_source source = {.path = fixture->source};
    gammafs_error error;
    forced.force = true;
    fixture_check(gammafs_pack(&source, fixture->image_path, &forced, NULL, &error), &error);
    return fixture_open(fixture, &(gammafs_open_options){.kernels = forced.kernels});
}

gammafs_image *fixture_open(struct fixture *fixture, const gammafs_open_options *options)
{
    gammafs_error error;
    close_image(fixture);
    fixture_check(gammafs_open(fixture->image_path, options, &fixture->image, &error), &error);
    return fixture->image;
}

gammafs_entry fixture_entry(const struct fixture *fixture, const char *relative)
{
    gammafs_entry entry = 0;
    gammafs_error error;
    fixture_check(gammafs_resolve(fixture->image, relative, &entry, &error), &error);
    return entry;
}

uint8_t *fixture_read(const struct fixture *fixture, const char *relative, size_t *length)
{
    const gammafs_entry entry = fixture_entry(fixture, relative);
    gammafs_stat stat;
    gammafs_error error;
    fixture_check(gammafs_get_stat(fixture->image, entry, &stat, &error), &error);
    uint8_t *bytes = calloc(stat.size + 1, 1);
    if (bytes == NULL)
        abort();
    fixture_check(gammafs_read(fixture->image, entry, 0, bytes, stat.size + 1, length, &error),
                  &error);
    return bytes;
}
