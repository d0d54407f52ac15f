/* What the clients of all versions share. The first check that fails ends the program. */
#ifndef GAMMAFS_TESTS_COMPATIBILITY_CLIENT_H
#define GAMMAFS_TESTS_COMPATIBILITY_CLIENT_H

#include <gammafs.h>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
/* `call` reports to the caller's variable `error`. */
#define EXPECT_STATUS(expected, call) \
    check_status(expected, call, &error, #call, __FILE__, __LINE__)
#define EXPECT_OK(call) EXPECT_STATUS(GAMMAFS_OK, call)

void check(bool holds, const char *condition, const char *file, int line);
void check_status(gammafs_status expected, gammafs_status status, const gammafs_error *error,
                  const char *call, const char *file, int line);

struct output {
    char text[4096];
    size_t length;
};

struct hits {
    gammafs_hit last;
    uint64_t count;
};

/* A gammafs_write_function that appends to a struct output. */
bool append_output(void *context, const void *bytes, size_t length);
/* A gammafs_hits_function that adds to a struct hits. */
bool take_hits(void *context, const gammafs_hit *batch, size_t count);
/* For an observer: `cancel` stops at once, and `count_notice` adds to an atomic_uint. */
bool cancel(void *context);
void count_notice(void *context, const char *message);

bool bytes_equal(gammafs_bytes bytes, const char *text);
gammafs_pattern pattern_of(const char *text);
gammafs_image *open_image(const char *path);
gammafs_entry resolve(const gammafs_image *image, const char *path);
void expect_text(const struct output *output, const char *expected);
/* `query` is for the one pattern `text`, unless it has patterns of its own. */
void expect_view(const gammafs_image *image, const char *text, gammafs_query query,
                 gammafs_view_options options, const char *expected);

/*
 * Checks the golden image at `path`, extracts it into `folder`, and checks a new image of that
 * folder in the same way.
 */
void check_both_images(void (*check_image)(const gammafs_image *), const char *path,
                       const char *folder);

/* Each version's client. It runs that of the version before, and then uses what its own added. */
void check_version_1(void);
void check_version_2(void);
void check_version_3(void);

#endif
