/* Random source trees, and a comparison of an image with a tree through the system's own calls. */
#ifndef GAMMAFS_TESTS_PACK_SOURCE_TREE_H
#define GAMMAFS_TESTS_PACK_SOURCE_TREE_H

#include "support/fixture.h"
#include "support/random.h"

/*
 * Fills the folder `name` of the source with files, FASTA files, links and FIFOs. Snapshots share
 * most of their names and contents.
 */
void source_tree_write_snapshot(const struct fixture *fixture, const char *name,
                                struct random *random);
/* Everything below the source's root equals the open image, which also passes verification. */
void source_tree_expect_equal(const struct fixture *fixture);

/* A whole file. The caller frees it. */
uint8_t *source_tree_read_file(const char *path, size_t *length);
size_t source_tree_count_entries(const char *directory);
void source_tree_fill_with_words(uint8_t *bytes, size_t length, uint64_t seed);

#endif
