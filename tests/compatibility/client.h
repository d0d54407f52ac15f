/* What the parts of the client share. The first check that fails ends the program. */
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

/* A gammafs_write_function that appends to a struct output. */
bool append_output(void *context, const void *bytes, size_t length);
bool bytes_equal(gammafs_bytes bytes, const char *text);
gammafs_image *open_image(const char *path);
gammafs_entry resolve(const gammafs_image *image, const char *path);

/* Each takes an image of the files of the golden image of that name. */
void check_reading_tree(const gammafs_image *tree);
void check_reading_genomes(const gammafs_image *genomes);
void check_searching_tree(const gammafs_image *tree);
void check_searching_genomes(const gammafs_image *genomes);
void check_text_index(const gammafs_image *paper);

/* Extracts an image into `folder`, and packs that into a new one, which it opens. */
gammafs_image *repack(const gammafs_image *image, const char *folder);
/* Needs the folder that repack() made of the tree, and a git repository. */
void check_writing(void);

#endif
