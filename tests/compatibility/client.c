/*
 * A program written against a released version of the library, which CHECK_VERSION names. It calls
 * every function, on the golden images in the current folder and on new images of their files.
 * This file has what all versions share, so it uses version 1 alone. library.sh runs the program.
 */
#include "client.h"

#include <err.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

void check(bool holds, const char *condition, const char *file, int line)
{
    if (!holds)
        errx(1, "%s:%d: not true: %s", file, line, condition);
}

void check_status(gammafs_status expected, gammafs_status status, const gammafs_error *error,
                  const char *call, const char *file, int line)
{
    if (status != expected || error->status != expected)
        errx(1, "%s:%d: status %d, not %d, from %s: %s", file, line, status, expected, call,
             status == GAMMAFS_OK ? "" : error->message);
}

bool append_output(void *context, const void *bytes, size_t length)
{
    struct output *output = context;
    CHECK(length < sizeof output->text - output->length);
    memcpy(output->text + output->length, bytes, length);
    output->length += length;
    return true;
}

bool take_hits(void *context, const gammafs_hit *batch, size_t count)
{
    struct hits *hits = context;
    if (count > 0)
        hits->last = batch[count - 1];
    hits->count += count;
    return true;
}

bool cancel(void *context)
{
    (void)context;
    return true;
}

void count_notice(void *context, const char *message)
{
    CHECK(message[0] != '\0');
    atomic_fetch_add((atomic_uint *)context, 1);
}

bool bytes_equal(gammafs_bytes bytes, const char *text)
{
    return bytes.length == strlen(text) && memcmp(bytes.bytes, text, bytes.length) == 0;
}

gammafs_pattern pattern_of(const char *text)
{
    return (gammafs_pattern){.bytes = (const uint8_t *)text, .length = strlen(text)};
}

gammafs_image *open_image(const char *path)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    EXPECT_OK(gammafs_open(path, NULL, &image, &error));
    return image;
}

gammafs_entry resolve(const gammafs_image *image, const char *path)
{
    gammafs_entry entry = 0;
    gammafs_error error;
    EXPECT_OK(gammafs_resolve(image, path, &entry, &error));
    return entry;
}

void expect_text(const struct output *output, const char *expected)
{
    if (strcmp(output->text, expected) != 0)
        errx(1, "'%s' in place of '%s'", output->text, expected);
}

void expect_view(const gammafs_image *image, const char *text, gammafs_query query,
                 gammafs_view_options options, const char *expected)
{
    const gammafs_pattern pattern = pattern_of(text);
    struct output output = {0};
    gammafs_error error;
    if (query.pattern_count == 0) {
        query.patterns = &pattern;
        query.pattern_count = 1;
    }
    EXPECT_OK(gammafs_write_view(image, &query, &options, append_output, &output, NULL, &error));
    expect_text(&output, expected);
}

static gammafs_image *repack(const gammafs_image *image, const char *folder)
{
    const gammafs_source source = {.kind = GAMMAFS_SOURCE_PATH, .path = folder};
    const gammafs_verify_options verify = {.against = &source};
    gammafs_image *repacked = NULL;
    gammafs_error error;
    int descriptor = -1;
    EXPECT_OK(gammafs_extract(image, folder, &(gammafs_extract_options){0}, &error));
    EXPECT_OK(gammafs_pack_temporary(&source, NULL, &descriptor, NULL, &error));
    EXPECT_OK(gammafs_open_descriptor(descriptor, folder, NULL, &repacked, &error));
    CHECK(close(descriptor) == 0);
    EXPECT_OK(gammafs_verify(repacked, &verify, &error));
    return repacked;
}

void check_both_images(void (*check_image)(const gammafs_image *), const char *path,
                       const char *folder)
{
    gammafs_image *golden = open_image(path);
    check_image(golden);
    gammafs_image *repacked = repack(golden, folder);
    gammafs_close(golden);
    check_image(repacked);
    gammafs_close(repacked);
}

int main(void)
{
    CHECK_VERSION();
    return 0;
}
